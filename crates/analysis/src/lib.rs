//! Puts a job's questions to a search. It knows no language, and no form of the report.
//!
//! [`analyse`] leads a run to its [`Answers`]. What single states decide is watched for during the
//! search. The rest needs the graph, which is built in this process where that fits, and otherwise
//! by the workers. Stored states are read back through an [`Archive`].

mod answers;
mod archive;
mod export;
mod graph;
mod labelled;
mod language;
mod listing;
mod overview;
mod plan;
mod session;
mod survey;
mod trace;
mod wishes;

pub use answers::Answers;
pub use archive::Archive;
pub use graph::Graph;
pub use labelled::Lens;
pub use language::{LanguageWishes, observe, observe_automaton};
pub use plan::stored_truths;
pub use session::analyse;
pub use trace::Narrator;
pub use wishes::{Depth, Export, Inquiry, Picture, Room, Wishes};
