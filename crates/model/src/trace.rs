//! Paths through a state space, in the names and notation of the model.

use crate::Numbering;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;

/// Pairs of a place's name and its tokens, as a user would write them.
pub type Places = Vec<(String, String)>;

/// A path from an initial marking, of which every step has been replayed on the model. The notes
/// of an unfinished analysis hold this type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trace {
    /// The places that hold tokens at first. It is None if the model has only one initial marking.
    pub start: Option<Places>,
    /// The first marking of each place that holds tokens then, or that a step changes.
    pub first: Places,
    pub steps: Vec<TraceStep>,
    /// If the steps end in a cycle, this many come before it.
    pub loop_start: Option<usize>,
    /// The places that hold tokens at the end.
    pub end: Places,
    /// What is at fault in the last marking, if the model can say.
    pub cause: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TraceStep {
    pub transition: String,
    pub occurrence: Occurrence,
    /// The places that the step changes, with their new markings.
    pub changes: Places,
}

/// One way in which a transition occurs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Occurrence {
    /// Each variable's name and value.
    pub binding: Vec<(String, String)>,
    /// The clock, in a timed model.
    pub time: Option<String>,
    /// The occurrence's observable label, if labels were asked for.
    pub label: Option<String>,
}

/// Fires transitions by the language's own rule, without the expander's tables and caches.
pub trait Replayer {
    /// Returns every way in which `transition` leads from `source` to `target`.
    fn replay(
        &mut self,
        numbering: &Numbering,
        source: &[u64],
        transition: usize,
        target: &[u64],
    ) -> Result<Vec<Occurrence>, Diagnostic>;
}
