//! Puts a job's questions to a search. It knows no language, and no form of the report.
//!
//! [`analyse`] leads a run to its [`Answers`]. What single states decide is tested during the
//! search. The rest needs the graph, which is built in this process where that fits, and otherwise
//! by the workers.

mod analyse;
mod answers;
mod context;
mod distributed;
mod export;
mod graph_tasks;
mod labelled;
mod language;
mod listing;
mod options;
mod overview;
mod plan;
mod progress;
mod sample;
mod state_graph;
mod stored_states;
mod trace;
mod worker_tasks;

pub use analyse::analyse;
pub use answers::Answers;
pub use labelled::ObservationRules;
pub use language::{LanguageOptions, observe, observe_automaton};
pub use options::{
    AnalysisOptions, AnalysisResources, Depth, Export, ExportFormat, ListingOptions,
};
pub use plan::stored_truths;
use state_graph::StateGraph;
use stored_states::StoredStates;
use trace::TraceBuilder;
