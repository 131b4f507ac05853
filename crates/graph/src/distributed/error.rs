//! Why a part of the graph cannot finish an operation.

use statefleet_diagnostics::Diagnostic;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// This machine is at fault, so another worker may succeed.
    #[error(transparent)]
    Store(#[from] statefleet_store::Error),
    #[error(transparent)]
    Fatal(#[from] Diagnostic),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(super) fn internal(what: &str) -> Self {
        Diagnostic::internal(what).into()
    }
}
