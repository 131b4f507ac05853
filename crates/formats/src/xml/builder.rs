//! Builds a document from the tokens of a file.

use super::{Document, Node, NodeKind, reference};
use statefleet_diagnostics::{Diagnostic, File};
use std::ops::Range;
use std::sync::Arc;
use xmlparser::{ElementEnd, StrSpan, Token, Tokenizer};

impl<'a> Document<'a> {
    pub fn parse(file: &'a Arc<File>) -> Result<Self, Diagnostic> {
        Self::parse_as(file, file.content(), None)
    }

    /// Also takes a `<` or `&` that can only be an operator, and the second name of `misspelling`
    /// as the end tag of the first.
    pub fn parse_handwritten(
        file: &'a Arc<File>,
        misspelling: (&'static str, &'static str),
    ) -> Result<Self, Diagnostic> {
        let text = file.content();
        let is_operator = |at: usize, character: char| {
            let is_followed_by = |others: &str| {
                text[at + 1..].starts_with(|c: char| c.is_whitespace() || others.contains(c))
            };
            match character {
                '<' => is_followed_by("=>(-0123456789"),
                '&' => is_followed_by("&") || text[..at].ends_with('&'),
                _ => false,
            }
        };
        let masked = (text.char_indices()).map(|(at, c)| if is_operator(at, c) { '_' } else { c });
        Self::parse_as(file, &String::from_iter(masked), Some(misspelling))
    }

    /// Parses `text`, which has the markup of `file` at the same offsets.
    fn parse_as(
        file: &'a Arc<File>,
        text: &str,
        misspelling: Option<(&'static str, &'static str)>,
    ) -> Result<Self, Diagnostic> {
        let mut builder = Builder {
            document: Self {
                file,
                nodes: Vec::new(),
            },
            base: file.content().len() - file.content().trim_start().len(),
            open: Vec::new(),
            misspelling,
        };
        for token in Tokenizer::from(&text[builder.base..]) {
            builder.take(token.map_err(|error| builder.malformed(error))?)?;
        }
        let document = builder.document;
        if let Some(open) = builder.open.last() {
            let element = document.element(open.index);
            let message = format!("the file ends before this <{}> is closed", element.name());
            return Err(element.syntax_error(message));
        }
        if document.nodes.is_empty() {
            return Err(document.error(0..0, "the file has no XML element"));
        }
        Ok(document)
    }
}

struct Builder<'a> {
    document: Document<'a>,
    /// The length of the white space before the XML declaration, which the tokenizer does not see.
    base: usize,
    open: Vec<OpenElement>,
    misspelling: Option<(&'static str, &'static str)>,
}

struct OpenElement {
    index: usize,
    has_text: bool,
}

impl Builder<'_> {
    fn take(&mut self, token: Token) -> Result<(), Diagnostic> {
        match token {
            Token::ElementStart { local, .. } => {
                let index = self.push(NodeKind::Element, local, 0);
                let has_text = false;
                self.open.push(OpenElement { index, has_text });
            }
            Token::Attribute {
                prefix,
                local,
                value,
                span,
            } => {
                // The first release did not look at an attribute with a prefix, even a faulty one.
                if prefix.is_empty() {
                    self.check_references(value)?;
                }
                let name = self.push(NodeKind::Attribute, local, 1);
                self.document.nodes[name].start = self.range(span).start as u32;
                self.push(NodeKind::Escaped, value, 0);
            }
            Token::ElementEnd { end, .. } => match end {
                ElementEnd::Open => self.check_attributes()?,
                ElementEnd::Empty => {
                    self.check_attributes()?;
                    self.close(None)?;
                }
                ElementEnd::Close(_, name) => self.close(Some(name))?,
            },
            Token::Text { text } => {
                self.check_references(text)?;
                self.push_text(NodeKind::Escaped, text);
            }
            Token::Cdata { text, .. } => self.push_text(NodeKind::Verbatim, text),
            _ => {}
        }
        Ok(())
    }

    fn range(&self, span: StrSpan) -> Range<usize> {
        self.base + span.start()..self.base + span.end()
    }

    fn push(&mut self, kind: NodeKind, span: StrSpan, descendants: usize) -> usize {
        let (index, range) = (self.document.nodes.len(), self.range(span));
        self.document.nodes.push(Node {
            kind,
            start: range.start as u32,
            end: range.end as u32,
            after: (index + 1 + descendants) as u32,
        });
        index
    }

    fn push_text(&mut self, kind: NodeKind, text: StrSpan) {
        if let Some(parent) = self.open.last_mut() {
            parent.has_text |= !text.trim().is_empty();
            if parent.has_text {
                self.push(kind, text, 0);
            }
        }
    }

    fn close(&mut self, name: Option<StrSpan>) -> Result<(), Diagnostic> {
        let Some(OpenElement { index, .. }) = self.open.pop() else {
            return Ok(());
        };
        let opened = self.document.raw(index);
        let closes = |name: &str| name == opened || self.misspelling == Some((opened, name));
        if let Some(name) = name.filter(|name| !closes(name.as_str())) {
            let line = self.document.file.position(self.document.range(index)).line;
            let message = format!("</{name}> does not close the <{opened}> of line {line}");
            return Err(self.document.error(self.range(name), message));
        }
        self.document.nodes[index].after = self.document.nodes.len() as u32;
        Ok(())
    }

    fn check_attributes(&self) -> Result<(), Diagnostic> {
        let document = &self.document;
        let first = self.open.last().map_or(0, |open| open.index + 1);
        let mut names: Vec<usize> = (first..document.nodes.len()).step_by(2).collect();
        names.sort_by_key(|&index| document.raw(index));
        let is_repeat = |pair: &&[usize]| document.raw(pair[0]) == document.raw(pair[1]);
        match names.windows(2).find(is_repeat) {
            Some(pair) => {
                Err(document.error(document.range(pair[1]), "this attribute is repeated"))
            }
            None => Ok(()),
        }
    }

    fn check_references(&self, text: StrSpan) -> Result<(), Diagnostic> {
        let mut ampersands = text.match_indices('&').map(|(at, _)| at);
        let Some(at) = ampersands.find(|&at| reference(&text[at..]).is_none()) else {
            return Ok(());
        };
        let start = self.range(text).start + at;
        let message = "this is not a character reference or one of XML's five entities";
        Err(self.document.error(start..start + 1, message).with_help(
            "write `&amp;` for an ampersand; entities that a DTD declares are never expanded",
        ))
    }

    fn malformed(&self, error: xmlparser::Error) -> Diagnostic {
        let text = &self.document.file.content()[self.base..];
        let (row, column) = (error.pos().row as usize - 1, error.pos().col as usize - 1);
        let line_start: usize = text.split_inclusive('\n').take(row).map(str::len).sum();
        let before = text[line_start..].chars().take(column);
        let offset = self.base + line_start + before.map(char::len_utf8).sum::<usize>();
        // The tokenizer words it "WHAT at LINE:COLUMN cause WHY at LINE:COLUMN".
        let wording = error.to_string();
        let parts = wording.split(" cause ");
        let parts = parts.map(|part| part.rsplit_once(" at ").map_or(part, |(what, _)| what));
        let message = format!("broken XML: {}", parts.collect::<Vec<_>>().join(": "));
        self.document.error(offset..offset + 1, message)
    }
}
