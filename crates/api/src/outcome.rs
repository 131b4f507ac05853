//! What a check gives back.

use statefleet_diagnostics::Diagnostic;

/// What a search has found. If it is not complete, the counts are those so far.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<Action, State> {
    /// Whether every reachable state was expanded.
    pub is_complete: bool,
    /// Distinct states.
    pub states: u64,
    /// Steps from the expanded states.
    pub arcs: u64,
    /// The greatest distance from the initial state.
    pub depth: u64,
    /// Expanded states without a step.
    pub dead_states: u64,
    /// In the order of the requirements.
    pub verdicts: Vec<Verdict<Action, State>>,
}

/// The answer to one requirement.
#[derive(Debug)]
#[non_exhaustive]
pub struct Verdict<Action, State> {
    /// As the requirement was named.
    pub name: String,
    /// None if the search ended before it could tell.
    pub holds: Option<bool>,
    /// A shortest path from the initial state to a violation, or to the goal of a `reach`. Each
    /// action comes with the state after it.
    pub trace: Option<Vec<(Action, State)>>,
}

/// Why a check could not be made: a state does not serialise, the model has panicked, or the
/// machine has failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) Diagnostic);

impl<Action, State> Outcome<Action, State> {
    /// Whether the search is complete, and every requirement holds.
    pub fn holds(&self) -> bool {
        let mut verdicts = self.verdicts.iter();
        self.is_complete && verdicts.all(|verdict| verdict.holds == Some(true))
    }
}
