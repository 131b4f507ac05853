//! What a check gives back.

use statefleet_diagnostics::Diagnostic;

/// An outcome is what a search has found. If that is not complete, the counts are those so far.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<Action, State> {
    /// This is true if every reachable state was expanded.
    pub is_complete: bool,
    /// So many distinct states were found.
    pub states: u64,
    /// So many steps lead from the expanded states.
    pub arcs: u64,
    /// This is the greatest distance from the initial state.
    pub depth: u64,
    /// So many expanded states have no step.
    pub dead_states: u64,
    /// The verdicts are in the order of the requirements.
    pub verdicts: Vec<Verdict<Action, State>>,
}

/// A verdict is the answer to one requirement.
#[derive(Debug)]
#[non_exhaustive]
pub struct Verdict<Action, State> {
    /// This is the name that the requirement was given.
    pub name: String,
    /// This is `None` if the search ended before it could tell.
    pub holds: Option<bool>,
    /// This is a shortest path from the initial state to a violation, or to the goal of a `reach`.
    /// Each action comes with the state after it.
    pub trace: Option<Vec<(Action, State)>>,
}

/// An error says why a check could not be made: a state does not serialise, the model has panicked,
/// or the machine has failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) Diagnostic);

impl<Action, State> Outcome<Action, State> {
    /// Returns true if the search is complete, and every requirement holds.
    pub fn holds(&self) -> bool {
        let mut verdicts = self.verdicts.iter();
        self.is_complete && verdicts.all(|verdict| verdict.holds == Some(true))
    }
}
