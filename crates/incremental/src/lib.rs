//! Reuses a stored run after an edit of its model. It knows no language, and no other crate knows it.
//!
//! [`Reuse`] is the edited model with a memory. Its expander takes a state's arcs from the stored run
//! where the edit cannot have changed them, and evaluates the rest. An ordinary search then runs on
//! it, so whatever the edit has cut off, cycles included, is simply not reached.

mod arcs;
mod budget;
mod cache;
mod expander;
mod images;
mod memory;
mod pairing;
mod recovery;
mod reuse;
mod stored;

pub use budget::Allowance;
pub use reuse::Reuse;
pub use stored::Stored;

use budget::Budget;
use statefleet_diagnostics::Diagnostic;

/// Why a stored run is of no use, as a clause.
#[derive(Debug)]
pub struct Refusal(pub String);

type Result<T> = std::result::Result<T, Refusal>;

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
