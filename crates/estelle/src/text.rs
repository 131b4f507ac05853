//! Spans of a text, and the errors that point at them.

use statefleet_diagnostics::{Diagnostic, ErrorKind, Snippet, Topic};

/// Bytes of a [`Text`], counted from its `base`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

/// The text of a specification, a predicate or a flag.
#[derive(Clone, Debug)]
pub struct Text {
    content: statefleet_diagnostics::Text,
    /// The offset at which its spans begin, so that a predicate's differ from the specification's.
    base: usize,
}

/// A diagnostic that has not been given its file yet.
#[derive(Debug)]
pub struct SpannedError(Box<(Span, Diagnostic)>);

pub type Result<T> = std::result::Result<T, SpannedError>;

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span {
            start: self.start,
            end: last.end,
        }
    }

    pub fn error(self, kind: ErrorKind, message: impl Into<String>) -> SpannedError {
        SpannedError(Box::new((self, Diagnostic::new(kind, message))))
    }

    pub fn undeclared(self, message: String) -> SpannedError {
        let mut error = self.type_error(message);
        error.0.1.topic = Some(Topic::UndeclaredName);
        error
    }

    pub fn syntax_error(self, message: impl Into<String>) -> SpannedError {
        self.error(ErrorKind::Syntax, message)
    }

    pub fn type_error(self, message: impl Into<String>) -> SpannedError {
        self.error(ErrorKind::Type, message)
    }

    #[cold]
    pub fn runtime_error(self, message: impl Into<String>) -> SpannedError {
        self.error(ErrorKind::Evaluation, message)
    }

    #[cold]
    pub fn limit_error(self, message: impl Into<String>) -> SpannedError {
        self.error(ErrorKind::Limit, message)
    }

    /// Reports a construct outside the supported subset. `what` begins the sentence.
    pub fn unsupported(self, what: &str) -> SpannedError {
        let message =
            format!("{what} is outside the static subset of Estelle that statefleet verifies");
        self.error(ErrorKind::Unsupported, message)
    }

    pub fn internal_error(self, what: &str) -> SpannedError {
        SpannedError(Box::new((self, Diagnostic::internal(what))))
    }
}

impl SpannedError {
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.1.help = Some(help.into());
        self
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    pub fn suggesting(mut self, name: &str, known: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.0.1 = self.0.1.suggesting(name, known);
        self
    }

    pub fn span(&self) -> Span {
        self.0.0
    }
}

impl Default for Text {
    fn default() -> Self {
        Self::new("", "")
    }
}

impl Text {
    pub fn new(name: impl Into<String>, content: &str) -> Self {
        let content = statefleet_diagnostics::Text::whole(name, content);
        Self { content, base: 0 }
    }

    /// Makes a text of `snippet` whose spans come after all the spans of this text.
    pub fn followed_by(&self, snippet: &Snippet) -> Self {
        Self {
            content: statefleet_diagnostics::Text::of_snippet(snippet),
            base: self.whole().end + 1,
        }
    }

    pub fn whole(&self) -> Span {
        Span {
            start: self.base,
            end: self.base + self.content.as_str().len(),
        }
    }

    pub fn has(&self, span: Span) -> bool {
        (self.base..=self.whole().end).contains(&span.start)
    }

    /// Returns the text of `span`, or an empty string if the span belongs to another text.
    pub fn at(&self, span: Span) -> &str {
        let range = span.start.wrapping_sub(self.base)..span.end.wrapping_sub(self.base);
        self.content.as_str().get(range).unwrap_or_default()
    }

    /// Gives an error its position. A span may cover whole statements, so only its first line
    /// shows.
    pub fn diagnostic(&self, error: SpannedError) -> Diagnostic {
        let (span, diagnostic) = *error.0;
        let start = span.start.saturating_sub(self.base);
        let mut at = self.content.position(start..start);
        let first = at.underline.start;
        at.underline.end =
            (at.excerpt).floor_char_boundary(first + span.end.saturating_sub(span.start));
        diagnostic.at(at)
    }
}

pub fn comma_list(items: impl Iterator<Item: std::borrow::Borrow<str>>) -> String {
    Vec::from_iter(items).join(", ")
}
