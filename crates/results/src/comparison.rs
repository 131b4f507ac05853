//! How a run differs from the stored one that it started from.

use serde::Serialize;
use statefleet_model::EditedTransitions;

/// Compares a run with a stored one. A figure that is not known is `None`.
#[derive(Debug, Default, Serialize)]
pub struct Comparison {
    /// This is the stored run's directory.
    pub since: String,
    /// If nothing was reused, this says why.
    pub fallback: Option<String>,
    /// This says whether the stored search was complete.
    pub was_complete: Option<bool>,
    pub transitions: Option<EditedTransitions>,
    pub markings: ComparedMarkings,
    pub dead_markings: ComparedDead,
    pub requirements: Vec<ComparedRequirement>,
}

#[derive(Debug, Default, Serialize)]
pub struct ComparedMarkings {
    pub before: Option<u64>,
    /// So many markings took all their arcs from the stored run.
    pub reused: u64,
    /// This counts all other markings that were expanded.
    pub evaluated: u64,
    /// In so many of the `evaluated` markings, only the edited transitions were tried.
    pub patched: u64,
    pub added: Option<u64>,
    pub removed: Option<u64>,
    /// So many of the `removed` markings have merged with another.
    pub merged: Option<u64>,
    /// The earlier model expanded so many markings again, to find their arcs.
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

/// Says what has happened to the error that a requirement rules out.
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
