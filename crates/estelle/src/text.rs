//! Places in a text, and faults at them.

use statefleet_diagnostics::{Diagnostic, ErrorKind, Position, Snippet};

/// An excerpt reaches no further than this from the start of the fault.
const EXCERPT_REACH_BYTES: usize = 400;

/// Bytes of a [`Text`], counted from its `base`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Text {
    name: String,
    content: String,
    /// The lines of the file before the content, and the content's bytes before the text proper.
    lines_before: usize,
    lead_bytes: usize,
    /// Where its spans begin, so that a predicate's differ from the specification's.
    base: usize,
}

/// A diagnostic that has not been given its file yet.
#[derive(Debug)]
pub struct Fault(Box<(Span, Diagnostic)>);

pub type Result<T> = std::result::Result<T, Fault>;

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span {
            start: self.start,
            end: last.end,
        }
    }

    pub fn fault(self, kind: ErrorKind, message: impl Into<String>) -> Fault {
        Fault(Box::new((self, Diagnostic::new(kind, message))))
    }

    pub fn syntax(self, message: impl Into<String>) -> Fault {
        self.fault(ErrorKind::Syntax, message)
    }

    pub fn mistyped(self, message: impl Into<String>) -> Fault {
        self.fault(ErrorKind::Type, message)
    }

    #[cold]
    pub fn failure(self, message: impl Into<String>) -> Fault {
        self.fault(ErrorKind::Evaluation, message)
    }

    #[cold]
    pub fn excess(self, message: impl Into<String>) -> Fault {
        self.fault(ErrorKind::Limit, message)
    }

    /// `what` begins the sentence.
    pub fn refusal(self, what: &str) -> Fault {
        let message =
            format!("{what} is outside the static subset of Estelle that statefleet verifies");
        self.fault(ErrorKind::Unsupported, message)
    }
}

impl Fault {
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.1.help = Some(help.into());
        self
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    pub fn suggesting<'a>(self, name: &str, known: impl Iterator<Item = &'a str>) -> Self {
        match statefleet_diagnostics::spelling::suggestion(name, known) {
            Some(help) => self.help(help),
            None => self,
        }
    }

    pub fn span(&self) -> Span {
        self.0.0
    }
}

impl Text {
    pub fn new(name: impl Into<String>, content: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            content: content.into(),
            ..Self::default()
        }
    }

    /// A text whose spans come after all of this one's.
    pub fn followed_by(&self, snippet: &Snippet) -> Self {
        Self {
            name: snippet.file.clone(),
            content: snippet.lead.clone() + &snippet.text,
            lines_before: snippet.line.saturating_sub(1),
            lead_bytes: snippet.lead.len(),
            base: self.whole().end + 1,
        }
    }

    pub fn whole(&self) -> Span {
        Span {
            start: self.base + self.lead_bytes,
            end: self.base + self.content.len(),
        }
    }

    pub fn has(&self, span: Span) -> bool {
        (self.base..=self.whole().end).contains(&span.start)
    }

    /// Nothing, if the span is another text's.
    pub fn at(&self, span: Span) -> &str {
        let range = span.start.wrapping_sub(self.base)..span.end.wrapping_sub(self.base);
        self.content.get(range).unwrap_or_default()
    }

    pub fn diagnostic(&self, fault: Fault) -> Diagnostic {
        let (span, diagnostic) = *fault.0;
        let content = &self.content;
        let start = content.floor_char_boundary(span.start.saturating_sub(self.base));
        let line_start = content[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = content[start..]
            .find('\n')
            .map_or(content.len(), |at| start + at);
        let first =
            content.ceil_char_boundary(line_start.max(start.saturating_sub(EXCERPT_REACH_BYTES)));
        let last = content.floor_char_boundary(line_end.min(start + EXCERPT_REACH_BYTES));
        let end =
            content.floor_char_boundary(span.end.saturating_sub(self.base).clamp(start, last));
        let line = self.lines_before + content[..start].matches('\n').count() + 1;
        diagnostic.at(Position {
            file: self.name.clone(),
            page: None,
            node: None,
            line,
            column: content[line_start..start].chars().count() + 1,
            excerpt: content[first..last].to_owned(),
            excerpt_line: line,
            underline: start - first..end - first,
        })
    }
}
