//! What a search looks for, and how its answers are kept in checkpoints.

use crate::Notes;
use statefleet_logic::{Finding, Findings, Queries};
use statefleet_model::codec;

#[derive(Default)]
pub struct Quest {
    pub queries: Queries,
    /// Among the states of the last checkpoint.
    pub findings: Findings,
}

/// A release that encodes queries differently finds none of these, and tests the states again.
fn keys(queries: &Queries) -> impl Iterator<Item = Vec<u8>> {
    (queries.list.iter()).map(|query| codec::encode(&(&queries.declarations, &query.goal)))
}

impl Quest {
    pub fn notes(&self, findings: &Findings) -> Vec<(Vec<u8>, Option<Finding>)> {
        let keys = keys(&self.queries).enumerate();
        keys.map(|(query, key)| (key, findings.get(query).cloned()))
            .collect()
    }
}

impl Notes {
    /// What the checkpoint knows of `queries`, and those that its states were not tested against.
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
