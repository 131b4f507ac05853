//! What is asked of an analysis.

use crate::Answers;

use crate::plan::{Method, Plan};
use serde::{Deserialize, Serialize};
use statefleet_coordinator::{Checkpoint, Notes};
use statefleet_diagnostics::Diagnostic;
use statefleet_logic::{Condition, ConditionEvaluator, Properties, Property};
use statefleet_model::{Model, codec};
use std::path::PathBuf;

/// A state space of at most this many markings gets the full analysis unasked.
pub const FULL_BY_DEFAULT_STATES: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Depth {
    Basic,
    /// With components, home markings, liveness, fairness and multiset bounds.
    Full,
}

#[derive(Clone, Debug, Default)]
pub struct Wishes {
    pub depth: Option<Depth>,
    pub skips_fairness: bool,
    /// Whether the search goes on after a violation.
    pub keeps_going: bool,
    /// Whether only the states that the run has already are looked at.
    pub is_read_only: bool,
    pub properties: Properties,
    pub inquiry: Inquiry,
    pub exports: Vec<Export>,
    pub wants_overview: bool,
}

/// What this process may use.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// Its whole resident size.
    pub memory_bytes: u64,
    pub threads: usize,
}

/// Markings to be shown. They are numbered from 1, nearer ones first.
#[derive(Clone, Debug, Default)]
pub struct Inquiry {
    /// Counts the markings that meet the condition, and lists up to so many.
    pub matching: Option<(Condition, usize)>,
    pub shown: Vec<u64>,
    /// Shown with a shortest path.
    pub traced: Vec<u64>,
}

#[derive(Clone, Debug)]
pub struct Export {
    pub picture: Picture,
    pub path: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Picture {
    Dot {
        most_nodes: u64,
    },
    /// A node for each strongly connected component.
    DotOfComponents {
        most_nodes: u64,
    },
    Aldebaran,
}

impl Wishes {
    /// Type-checks every predicate, and returns the warnings.
    pub fn check(&self, model: &dyn Model) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        let listed = self.inquiry.matching.iter().map(|(condition, _)| condition);
        let conditions = self.properties.conditions().into_iter().chain(listed);
        Ok(
            ConditionEvaluator::new(model, &self.properties.declarations, conditions, 0)?
                .warnings(),
        )
    }

    /// The truth of each property, where a stored run has noted it. No state is looked at.
    pub fn noted_truths(&self, checkpoint: &Checkpoint, notes: &Notes) -> Vec<Option<bool>> {
        let (plan, mut answers) = (Plan::of(self, true), Answers::default());
        let (findings, untested) = notes.findings(&plan.queries);
        answers.take_up(&notes.answers);
        let methods = plan.methods.iter().zip(&self.properties.list);
        let truths = methods.map(|(method, property)| {
            let key = self.key(property);
            let decided = answers
                .decided
                .iter()
                .find(|(own, _)| *own == key)
                .map(|(_, truth)| *truth);
            match method {
                Method::Graph(..) => decided,
                // With several initial states, it was the graph that decided.
                _ if property.kind.is_for_every_initial_state && decided.is_some() => decided,
                Method::Sighting { query, .. } if untested.contains(query) => None,
                _ => method.value(&findings, checkpoint.is_complete())?.truth(),
            }
        });
        truths.collect()
    }

    pub(crate) fn key(&self, property: &Property) -> Vec<u8> {
        let Property {
            name, kind, text, ..
        } = property;
        codec::encode(&(&self.properties.declarations, name, kind.name, text))
    }
}

impl Inquiry {
    pub fn is_empty(&self) -> bool {
        self.matching.is_none() && self.shown.is_empty() && self.traced.is_empty()
    }
}
