//! The versions of a reader's understanding, and what a reader has to say beside its errors.
//!
//! A run's markings mean something only under the reading that found them. So a stored model keeps
//! its reading, and a reader makes each correction only where [`Remarks::corrects`] allows it.

use crate::errors::{Errors, Warnings};
use statefleet_diagnostics::Diagnostic;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reading {
    /// The first release skipped whatever XML it did not know.
    First,
    #[default]
    Current,
}

#[derive(Default)]
pub struct Remarks {
    reading: Reading,
    pub warnings: Warnings,
    /// The places where an outdated reading differs from the current one.
    pub misreadings: Warnings,
}

impl Remarks {
    pub fn new(reading: Reading) -> Self {
        Self {
            reading,
            ..Self::default()
        }
    }

    /// Returns true if the reader should do what the first reading did not. Otherwise it records
    /// the `misreading`.
    pub fn corrects(&mut self, misreading: impl FnOnce() -> Diagnostic) -> bool {
        if self.reading == Reading::First {
            self.misreadings.add(misreading);
        }
        self.reading == Reading::Current
    }

    /// Adds an error about something that the first reading skipped.
    pub fn refuse(&mut self, error: Diagnostic, errors: &mut Errors) -> Result<(), Diagnostic> {
        match self.corrects(|| error.clone()) {
            true => errors.add(error),
            false => Ok(()),
        }
    }
}
