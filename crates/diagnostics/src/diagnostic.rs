//! An error as a user sees it: its kind, its cause and its place.

use crate::spelling;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ErrorKind {
    Usage,
    Syntax,
    Type,
    Unsupported,
    Evaluation,
    Limit,
    /// The environment has failed, so another attempt may succeed.
    Io,
    /// An invariant of statefleet itself is broken, so another attempt would fail too.
    Internal,
}

/// Where in a model an error lies.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// The file, or the flag (`--set N`) whose text is at fault.
    pub file: String,
    pub page: Option<String>,
    /// The node at fault, for example `transition Send, arc to Queue`.
    pub node: Option<String>,
    /// The line in the file, counted from 1.
    pub line: usize,
    /// The column in characters, counted from 1.
    pub column: usize,
    /// Whole lines of source text around the fault.
    pub excerpt: String,
    /// The line of the file on which `excerpt` begins.
    pub excerpt_line: usize,
    /// The bytes of `excerpt` to underline.
    pub underline: std::ops::Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub kind: ErrorKind,
    pub message: String,
    pub position: Option<Box<Position>>,
    /// Advice on how to correct the error.
    pub help: Option<String>,
    pub topic: Option<Topic>,
}

/// What a diagnostic is about, for code that adds to it and must not depend on its wording.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Topic {
    UndeclaredName,
    /// The message begins with this flag, such as `--set N`, and a colon.
    Flag(Box<str>),
}

impl ErrorKind {
    /// True if the model, a question or a flag must change for the error to go away.
    pub fn is_in_input(self) -> bool {
        !matches!(self, Self::Io | Self::Internal)
    }
}

impl Diagnostic {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            position: None,
            help: None,
            topic: None,
        }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub fn io(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Io, message)
    }

    /// Reports a broken invariant of statefleet, which no input should be able to cause.
    pub fn internal(what: impl fmt::Display) -> Self {
        let help = "this is a bug in statefleet: please report it, with the command and the model";
        Self::new(ErrorKind::Internal, format!("internal error: {what}")).with_help(help)
    }

    /// Reports bad usage of a flag with a name, such as `--set N`.
    pub fn of_flag(flag: &str, name: &str, problem: impl fmt::Display) -> Self {
        let topic = Some(Topic::Flag(format!("{flag} {name}").into()));
        Self {
            topic,
            ..Self::usage(format!("{flag} {name}: {problem}"))
        }
    }

    /// Reports a file that could not be written.
    pub fn unwritable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::io(format!("cannot write {}: {cause}", path.display()))
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    pub fn suggesting(mut self, name: &str, known: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.help = spelling::suggestion(name, known).or(self.help);
        self
    }

    pub fn at(mut self, position: Position) -> Self {
        self.position = Some(Box::new(position));
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(at) = &self.position {
            write!(f, "{}:{}:{}: ", at.file, at.line, at.column)?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// Lets `?` pass one error on where a function returns all that it has found.
impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}
