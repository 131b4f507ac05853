//! The reasons for a full run.

use statefleet_diagnostics::Diagnostic;

/// Why a stored run is of no use, as a clause.
#[derive(Debug)]
pub struct Refusal(pub String);

pub type Result<T> = std::result::Result<T, Refusal>;

impl From<Diagnostic> for Refusal {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(diagnostic.message)
    }
}

impl From<statefleet_store::Error> for Refusal {
    fn from(error: statefleet_store::Error) -> Self {
        Self(error.to_string())
    }
}

pub fn misfit() -> Refusal {
    Refusal("the stored run is not what this release finds for its model".into())
}

pub fn stopped() -> Refusal {
    Refusal("it was stopped while it read the stored run".into())
}
