//! What the search found, in the names of a report.

use crate::Progress;
use statefleet_diagnostics::{Diagnostic, StopReason};
use statefleet_model::{Places, Trace};

#[derive(Debug)]
pub struct Explanation {
    pub answer: Answer,
    /// The nearest ones. If there is a firing sequence that the search found, those along it.
    pub predecessors: Vec<Predecessor>,
    pub progress: Progress,
}

#[derive(Debug)]
pub enum Answer {
    Reachable(Trace),
    Unreachable(Proof),
    /// With what could not be inverted.
    Unknown(Diagnostic),
    Stopped(StopReason),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// The marking itself is ruled out.
    Bound(DeadEnd),
    /// The initial marking covers none of the predecessors.
    Predecessors,
    /// It covers some, but no firing sequence leads through them.
    Replay,
}

/// Why no reachable marking covers a partly known one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeadEnd {
    /// One of its tokens never arises.
    Colour,
    /// Two of its tokens are never there together.
    Pair,
    /// It has more tokens than a place invariant allows.
    Invariant,
}

/// The least tokens from which one firing leads to another partly known marking.
#[derive(Debug)]
pub struct Predecessor {
    /// The number of that other one. The target is 0, and predecessors count from 1.
    pub leads_to: usize,
    pub transition: String,
    /// Without the variables that may have any value.
    pub binding: Vec<(String, String)>,
    pub places: Places,
    /// What the firing gives beyond the tokens that were known: the paper's marking enhancement.
    pub assumed: Places,
    pub dead_end: Option<DeadEnd>,
}
