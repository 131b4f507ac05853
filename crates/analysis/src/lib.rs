//! Components, properties and traces. It knows no language, and no form of the report.
//!
//! [`analyse`] leads a run to its [`Answers`]. What can be decided from single states is watched for
//! during the search. The rest needs the graph: a [`Graph`] in this process where that fits, and
//! otherwise a survey by the workers. Stored states are read back through an [`Archive`].

mod answers;
mod archive;
mod components;
mod ctl;
mod evidence;
mod export;
mod fairness;
mod graph;
mod labelled;
mod language;
mod listing;
mod overview;
mod path_search;
mod plan;
mod session;
mod survey;
mod threads;
mod trace;
mod whole;
mod wishes;

pub use answers::{Answers, Fairness, Listing, Marking};

pub use answers::Structure;

pub use answers::{Value, Verdict};
pub use archive::Archive;
pub use graph::Graph;
pub use language::{Comparison, LanguageWishes, Lens, Observation, observe};
pub use overview::{Overview, SketchNode};
pub use session::analyse;
pub use trace::Narrator;
pub use wishes::{Depth, Export, FULL_BY_DEFAULT_STATES, Inquiry, Picture, Room, Wishes};

use statefleet_coordinator::Halt;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_logic::FailingState;

/// Why a part of the analysis has no result.
#[derive(Debug)]
pub enum Error {
    Halt(Halt),
    /// An evaluation failed in this reachable state.
    FailingState(Box<FailingState>),
}

pub type Result<T> = std::result::Result<T, Error>;

impl<E: Into<Halt>> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Halt(error.into())
    }
}

fn internal(what: &str) -> Diagnostic {
    Diagnostic::new(ErrorKind::Io, format!("internal error: {what}"))
}

fn first_error(mut errors: Vec<Diagnostic>) -> Diagnostic {
    errors.swap_remove(0)
}
