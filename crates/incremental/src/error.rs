//! The reasons for a full run.

use statefleet_diagnostics::Diagnostic;

/// Says in a clause why a stored run is of no use.
#[derive(Debug)]
pub struct NotReusable(pub String);

pub type Result<T, E = NotReusable> = std::result::Result<T, E>;

impl From<Diagnostic> for NotReusable {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(diagnostic.message)
    }
}

impl From<statefleet_store::Error> for NotReusable {
    fn from(error: statefleet_store::Error) -> Self {
        Self(error.to_string())
    }
}

pub fn mismatch() -> NotReusable {
    NotReusable("the stored run is not what this release finds for its model".into())
}

pub fn stopped() -> NotReusable {
    NotReusable("it was stopped while it read the stored run".into())
}

/// Fails unless the stored run is consistent.
pub fn require(is_consistent: bool) -> Result<()> {
    is_consistent.then_some(()).ok_or_else(mismatch)
}
