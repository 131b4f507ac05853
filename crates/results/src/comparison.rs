//! How a run differs from the stored one that it started from.

use serde::Serialize;
use statefleet_model::EditedTransitions;

/// What is not known is None.
#[derive(Debug, Default, Serialize)]
pub struct Comparison {
    /// The stored run's directory.
    pub since: String,
    /// Why nothing was reused.
    pub fallback: Option<String>,
    /// Whether the stored search was complete.
    pub was_complete: Option<bool>,
    pub transitions: Option<EditedTransitions>,
    pub markings: ComparedMarkings,
    pub dead_markings: ComparedDead,
    pub requirements: Vec<ComparedRequirement>,
}

#[derive(Debug, Default, Serialize)]
pub struct ComparedMarkings {
    pub before: Option<u64>,
    /// Those whose arcs all come from the stored run.
    pub reused: u64,
    /// All others that were expanded.
    pub evaluated: u64,
    /// Those of `evaluated` in which only the edited transitions were.
    pub patched: u64,
    pub added: Option<u64>,
    pub removed: Option<u64>,
    /// Those of `removed` that have become one with another.
    pub merged: Option<u64>,
    /// Those that the earlier model expanded again, to find their arcs.
    pub recovered: u64,
}

#[derive(Debug, Default, Serialize)]
pub struct ComparedDead {
    pub before: Option<u64>,
    pub appeared: Option<u64>,
    pub went: Option<u64>,
}

#[derive(Debug, Serialize)]
pub struct ComparedRequirement {
    pub name: String,
    pub before: Option<bool>,
    pub now: Option<bool>,
    change: Option<Change>,
}

/// Of the error that a requirement rules out.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
enum Change {
    Appeared,
    Went,
}

impl ComparedRequirement {
    pub fn new(name: String, before: Option<bool>, now: Option<bool>) -> Self {
        let change = match (before, now) {
            (Some(true), Some(false)) => Some(Change::Appeared),
            (Some(false), Some(true)) => Some(Change::Went),
            _ => None,
        };
        Self {
            name,
            before,
            now,
            change,
        }
    }
}
