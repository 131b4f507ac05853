//! The small parts of `.cnet`: tokens, names, braces, and embedded CPN ML.

use crate::names::{display_name, title};
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_petri::description::scan::{Kind, ScanError, Scanner, Token};
use std::ops::Range;
use std::sync::Arc;

pub struct Parser<'a> {
    pub file: &'a Arc<File>,
    pub scanner: Scanner<'a>,
    /// The bodies of requirements are in this language.
    pub predicates: &'static Lexicon,
    /// The module and node that errors name.
    pub page: Option<Arc<str>>,
    pub node: Option<Arc<str>>,
}

impl<'a> Parser<'a> {
    /// Calls `statement` with the first token of each statement between braces.
    pub fn braced(
        &mut self,
        mut statement: impl FnMut(&mut Self, Token<'a>) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let open = self.expect("{")?;
        loop {
            match self.next()? {
                Token { text: "}", .. } => return Ok(()),
                token if token.kind == Kind::End => {
                    return Err(self.error(open.fault("this `{` is not closed")));
                }
                keyword => statement(self, keyword)?,
            }
        }
    }

    /// Skips what is a comment only in the language of the predicates, such as Pascal's `{ … }`.
    pub fn skip_foreign_comments(&mut self) {
        if let Ok(brace @ Token { text: "{", .. }) = self.peek()
            && let Ok(next) = (self.predicates.token)(self.file.content(), brace.start)
        {
            self.scanner.offset = next.start;
        }
    }

    /// Reads CPN ML between braces.
    pub fn block(&mut self) -> Result<Text, Diagnostic> {
        self.scanner.offset = self.expect("{")?.start;
        let group = self.scanner.tree().map_err(|fault| self.error(fault))?;
        Ok(self.trimmed(group.start + 1..group.end() - 1))
    }

    /// Reads `introducer` and an expression, or neither, and then `;`.
    pub fn optional_expression(
        &mut self,
        introducer: &str,
        keyword: Token<'a>,
        siblings: &[&str],
    ) -> Result<Option<Text>, Diagnostic> {
        if self.accept(introducer)? {
            return self.expression(keyword, siblings).map(Some);
        }
        let end = self.next()?;
        if end.text == ";" {
            return Ok(None);
        }
        Err(self.unexpected(end, &format!("`{introducer}` or `;`")))
    }

    pub fn expression(
        &mut self,
        keyword: Token<'a>,
        siblings: &[&str],
    ) -> Result<Text, Diagnostic> {
        let start = self.scanner.offset;
        let semicolon = self.skip_ml(keyword, siblings)?;
        let text = self.trimmed(start..semicolon.start);
        if text.is_blank() {
            return Err(self.unexpected(semicolon, "an expression"));
        }
        Ok(text)
    }

    /// Skips CPN ML and the `;` that ends it, which is returned.
    pub fn skip_ml(
        &mut self,
        keyword: Token<'a>,
        siblings: &[&str],
    ) -> Result<Token<'a>, Diagnostic> {
        let mut previous = keyword;
        loop {
            let tree = self.scanner.tree().map_err(|fault| self.error(fault))?;
            if tree.text == ";" {
                return Ok(tree);
            }
            if self.scanner.is_closer(tree) && tree.text != "}" {
                return Err(self.error(tree.fault(format!("this `{}` closes nothing", tree.text))));
            }
            let is_sibling = siblings.contains(&tree.text) && self.is_aligned(tree, keyword);
            if is_sibling || tree.kind == Kind::End || self.scanner.is_closer(tree) {
                return Err(self.error(previous.fault("expected `;` after this")));
            }
            previous = tree;
        }
    }

    /// True if both tokens begin their lines at one depth, as a statement and the next one do.
    fn is_aligned(&self, one: Token, other: Token) -> bool {
        let indent = |token: Token| {
            let before = self.file.content()[..token.start].trim_end_matches([' ', '\t']);
            (before.is_empty() || before.ends_with('\n')).then_some(token.start - before.len())
        };
        indent(one).is_some_and(|depth| indent(other) == Some(depth))
    }

    /// After an error, goes to the next line that starts with one of `keywords`.
    pub fn resume_after(&mut self, offset: usize, keywords: &[&str]) {
        let content = self.file.content();
        let offset = offset.min(content.len());
        let mut line_starts = content[offset..]
            .match_indices('\n')
            .map(|(at, _)| offset + at + 1);
        let next = line_starts.find(|&start| {
            let word = content[start..].split(char::is_whitespace).next();
            word.is_some_and(|word| keywords.contains(&word))
        });
        self.scanner.offset = next.unwrap_or(content.len());
    }

    pub fn node_name(&mut self, kind: &str) -> Result<Text, Diagnostic> {
        let name = self.name(&format!("the {kind}"))?;
        self.node = Some(title(kind, name.as_str()));
        Ok(name.within(self.page.clone(), self.node.clone()))
    }

    pub fn name(&mut self, of: &str) -> Result<Text, Diagnostic> {
        let token = self.next()?;
        if !is_name(token) {
            return Err(self.unexpected(token, &format!("the name of {of}")));
        }
        if token.kind == Kind::Word {
            return Ok(self.text(token.range()));
        }
        let Some(name) = token.unquoted().filter(|name| !name.is_empty()) else {
            let message = r#"a quoted name is not empty, and its only escapes are \" \\ \n \t"#;
            return Err(self.error(token.fault(message)));
        };
        Ok(Text::standing_for(self.file, token.start, name)
            .within(self.page.clone(), self.node.clone()))
    }

    /// Reads `introducer` and a name, if `introducer` comes next.
    pub fn name_after(&mut self, introducer: &str, of: &str) -> Result<Option<Text>, Diagnostic> {
        self.accept(introducer)?.then(|| self.name(of)).transpose()
    }

    pub fn text(&self, range: Range<usize>) -> Text {
        Text::slice(self.file, range).within(self.page.clone(), self.node.clone())
    }

    fn trimmed(&self, range: Range<usize>) -> Text {
        let rest = self.file.content()[range.clone()].trim_start();
        let start = range.end - rest.len();
        self.text(start..start + rest.trim_end().len())
    }

    pub fn next(&mut self) -> Result<Token<'a>, Diagnostic> {
        self.scanner.token().map_err(|fault| self.error(fault))
    }

    pub fn peek(&self) -> Result<Token<'a>, Diagnostic> {
        let mut ahead = self.scanner.clone();
        ahead.token().map_err(|fault| self.error(fault))
    }

    pub fn accept(&mut self, text: &str) -> Result<bool, Diagnostic> {
        let is_next = self.peek()?.text == text;
        if is_next {
            self.next()?;
        }
        Ok(is_next)
    }

    pub fn expect(&mut self, text: &str) -> Result<Token<'a>, Diagnostic> {
        match self.next()? {
            token if token.text == text => Ok(token),
            token => Err(self.unexpected(token, &format!("`{text}`"))),
        }
    }

    pub fn unexpected(&self, token: Token, expected: &str) -> Diagnostic {
        self.error(token.fault(match token.kind {
            Kind::End => format!("expected {expected}, but the file ends"),
            _ => format!("expected {expected}, found `{}`", display_name(token.text)),
        }))
    }

    pub fn unknown(&self, token: Token, keywords: &[&str]) -> Diagnostic {
        let known = keywords.join(", ");
        let help = format!("here a statement starts with one of: {known}");
        let error = self.unexpected(token, "a statement").with_help(help);
        if !token.is_identifier() {
            return error;
        }
        error.suggesting(token.text, keywords)
    }

    pub fn error(&self, fault: ScanError) -> Diagnostic {
        self.text(fault.range)
            .error(ErrorKind::Syntax, fault.message)
    }
}

pub fn is_name(token: Token) -> bool {
    token.is_identifier() || token.kind == Kind::Quoted
}
