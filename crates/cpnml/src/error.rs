//! Errors, and the places in source text that they point at.

use std::fmt;

/// A text, and the number by which spans refer to it.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// The caller's choice; `u32::MAX` is reserved.
    pub id: u32,
    pub text: &'a str,
}

/// A range of bytes in the text of a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Somewhere in the library. An error there is moved to the model's call.
    pub(crate) const LIBRARY: Span = Span {
        source: u32::MAX,
        start: 0,
        end: 0,
    };

    pub(crate) fn is_library(self) -> bool {
        self.source == Span::LIBRARY.source
    }

    pub(crate) fn to(self, last: Span) -> Span {
        Span {
            end: last.end.max(self.start),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ErrorKind {
    Syntax,
    Type,
    /// A construct with no reproducible state space.
    Unsupported,
    Evaluation,
    Limit,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    pub help: Option<String>,
    pub span: Span,
    /// This is true if the error is that nothing declares the name at `span`.
    pub is_undeclared_name: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(kind: ErrorKind, span: Span, message: impl Into<String>) -> Error {
        Error {
            kind,
            message: message.into(),
            help: None,
            span,
            is_undeclared_name: false,
        }
    }

    pub(crate) fn syntax(span: Span, message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Syntax, span, message)
    }

    pub(crate) fn typing(span: Span, message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Type, span, message)
    }

    pub(crate) fn evaluation(span: Span, message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Evaluation, span, message)
    }

    pub(crate) fn limit(span: Span, message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Limit, span, message)
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Error {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
