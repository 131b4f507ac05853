//! Errors after which a reader can go on, so that one pass finds them all.

use crate::limits;
use statefleet_diagnostics::Diagnostic;

#[derive(Debug, Default)]
pub struct Errors {
    distinct: Vec<Diagnostic>,
    /// The count includes repeats, since a faulty declaration is met again wherever it is used.
    count: usize,
}

impl Errors {
    /// Runs a reader. Returns what it has read, unless an error stopped it, and all its errors.
    pub fn collect<T>(
        read: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> (Option<T>, Vec<Diagnostic>) {
        let mut errors = Self::default();
        match read(&mut errors) {
            Ok(value) => (Some(value), errors.distinct),
            Err(last) => (None, errors.finish(Some(last))),
        }
    }

    /// Keeps the error, if there is one. Fails once there are too many to go on.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Result<Option<T>, Diagnostic> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) => self.add(error).map(|()| None),
        }
    }

    pub fn add(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        self.count += 1;
        if self.count >= limits::ERRORS {
            return Err(error);
        }
        self.push(error);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.distinct.is_empty()
    }

    /// Returns all errors, with the one that stopped the reader.
    pub fn finish(mut self, last: Option<Diagnostic>) -> Vec<Diagnostic> {
        last.into_iter().for_each(|error| self.push(error));
        self.distinct
    }

    fn push(&mut self, error: Diagnostic) {
        if !self.distinct.contains(&error) {
            self.distinct.push(error);
        }
    }
}

/// Collects warnings about input that is legal, but probably not meant.
#[derive(Default)]
pub struct Warnings(pub Vec<Diagnostic>);

impl Warnings {
    /// Takes a closure, because looking for a similar name takes time.
    pub fn add(&mut self, warning: impl FnOnce() -> Diagnostic) {
        if self.0.len() < limits::ERRORS {
            let warning = warning();
            if !self.0.contains(&warning) {
                self.0.push(warning);
            }
        }
    }
}
