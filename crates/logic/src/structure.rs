//! The standard properties of a state space that follow from its cycles.

use serde::{Deserialize, Serialize};

/// What follows from the strongly connected components.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ComponentSummary {
    pub components: u64,
    pub arcs_between: u64,
    pub terminal_components: u64,
    pub home_markings: u64,
    pub has_cycle: bool,
    /// For each transition, true if it is live.
    pub live: Vec<bool>,
}

/// The strongest kind of fairness that holds for a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fairness {
    Impartial,
    Fair,
    Just,
    None,
}
