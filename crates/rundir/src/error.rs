//! What can go wrong with a run directory.

use statefleet_diagnostics::{Diagnostic, Halt, StopReason};
use std::io;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Damaged(String),
    #[error("no space is left for {}", .0.display())]
    Full(PathBuf),
    #[error("{0}")]
    Refused(String),
    #[error("another statefleet has taken over the run in {}", .0.display())]
    TakenOver(PathBuf),
    /// The path is no run directory, or could never be one.
    #[error("{0}")]
    Usage(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub fn damaged(path: &Path, how: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("{} {how}", path.display()))
    }

    pub fn inconsistent(what: &str) -> Error {
        Error::Damaged(format!(
            "the run directory's {what} pass their checksums but do not fit the model"
        ))
    }

    pub(crate) fn in_use(path: &Path) -> Self {
        Self::Refused(format!(
            "{} is in use by another statefleet",
            path.display()
        ))
    }

    pub fn at(path: &Path) -> impl Fn(io::Error) -> Self {
        move |error| match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                Self::Full(path.to_owned())
            }
            _ => Self::Refused(format!("cannot use {}: {error}", path.display())),
        }
    }

    pub fn reading(path: &Path, error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::damaged(path, "is missing"),
            io::ErrorKind::UnexpectedEof => Self::damaged(path, "is truncated"),
            _ => Self::at(path)(error),
        }
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        match error {
            Error::Usage(message) => Diagnostic::usage(message),
            _ => Diagnostic::io(error.to_string()),
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        if let Error::Full(_) = error {
            log::warn!("{error}");
            return StopReason::DiskFull.into();
        }
        Self::Failed(error.into())
    }
}
