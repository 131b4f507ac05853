//! What a manifest says about the search and about its questions.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Halt, Progress};
use statefleet_logic::{Finding, Findings, Queries};
use statefleet_model::{Tally, codec};

/// The counters of a consistent cut through the search. Run directories hold this type.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub states: u64,
    /// The greatest distance of a state from the initial ones.
    pub depth: u64,
    /// The level whose states were being found.
    pub next_level: u64,
    /// The tally of the states that have been expanded.
    pub tally: Tally,
    /// The time spent on the run, over all its starts.
    pub seconds: f64,
}

/// What a checkpoint holds for the run's caller. Run directories hold this type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notes {
    pub questions: Vec<u8>,
    /// Each query that all expanded states were tested against, encoded, with its answer so far.
    pub(crate) findings: Vec<(Vec<u8>, Option<Finding>)>,
    /// What is known about the finished search.
    pub answers: Vec<u8>,
    /// True if the questions still wait for work, even if the search is complete.
    pub is_unanswered: bool,
}

impl Checkpoint {
    /// Returns the number of states that are found but not expanded.
    pub fn frontier(&self) -> u64 {
        self.states - self.tally.expanded
    }

    pub fn progress(&self) -> Progress {
        Progress {
            states: self.states,
            frontier: self.frontier(),
            depth: self.depth,
            ..Progress::default()
        }
    }

    pub fn arcs(&self) -> u64 {
        self.tally.arcs.iter().sum()
    }

    pub fn is_complete(&self) -> bool {
        self.states > 0 && self.frontier() == 0
    }
}

/// Encodes each query. A release that encodes them differently finds no stored key, and tests the
/// states again.
fn keys(queries: &Queries) -> impl Iterator<Item = Vec<u8>> {
    (queries.list.iter()).map(|query| codec::encode(&(&queries.declarations, &query.goal)))
}

impl Notes {
    /// Notes how a start has ended, which found `earlier` notes. Returns true if anything changes.
    pub fn conclude(
        &mut self,
        halt: Option<&Halt>,
        earlier: Option<&Self>,
        has_searched: bool,
    ) -> bool {
        let before = self.clone();
        match (halt, earlier) {
            // A faulty question must not make every later start fail.
            (Some(Halt::Failed(error)), Some(earlier)) if error.kind.is_in_input() => {
                (self.questions, self.is_unanswered) =
                    (earlier.questions.clone(), earlier.is_unanswered);
            }
            (None, _) if has_searched => self.is_unanswered = false,
            _ => {}
        }
        *self != before
    }

    pub fn set_findings(&mut self, queries: &Queries, findings: &Findings) {
        let keys = keys(queries).enumerate();
        self.findings =
            Vec::from_iter(keys.map(|(query, key)| (key, findings.get(query).cloned())));
    }

    /// Returns the stored findings for `queries`, and the indices of the queries that the
    /// checkpoint's states were not tested against.
    pub fn findings(&self, queries: &Queries) -> (Findings, Vec<usize>) {
        let (mut findings, mut untested) = (Findings::default(), Vec::new());
        for (query, key) in keys(queries).enumerate() {
            match self.findings.iter().find(|(stored, _)| *stored == key) {
                Some((_, Some(finding))) => drop(findings.offer(query, finding.clone())),
                Some((_, None)) => {}
                None => untested.push(query),
            }
        }
        (findings, untested)
    }
}
