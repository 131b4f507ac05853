//! What an analysis finds.

use crate::progress::Progress;
use statefleet_diagnostics::Diagnostic;
use statefleet_graph::Refuted;
use statefleet_logic::{ComponentSummary, Fairness};
use statefleet_model::{MultisetBounds, Trace, codec};
use statefleet_results::{Marking, Overview, Verdict};

/// This must be raised when stored answers must not be trusted any more.
const VERSION: u32 = 1;

/// An answer that was not computed is `None` or empty.
#[derive(Debug, Default)]
pub struct Answers {
    pub structure: Option<ComponentSummary>,
    /// There is one class for each transition, or none if the graph has no cycle.
    pub fairness: Vec<Option<Fairness>>,
    /// There is one pair of bounds for each place.
    pub multisets: Vec<MultisetBounds>,
    /// The list has an entry for each property.
    pub verdicts: Vec<Verdict>,
    /// So many markings meet the condition of a listing.
    pub matches: Option<u64>,
    pub markings: Option<Vec<Marking>>,
    pub overview: Option<Overview>,
    /// This trace leads to the marking in which an evaluation has failed.
    pub trace_to_failure: Option<Trace>,
    /// These say why files were not exported. A failed export costs none of the other answers.
    pub export_errors: Vec<Diagnostic>,
    /// This is true if the full analysis was left out only for the size of the state space.
    pub is_abridged: bool,
    /// The graph has given these truths to the run's own properties, each under its key.
    pub(crate) decided: Vec<(Vec<u8>, bool)>,
    pub(crate) progress: Progress,
}

impl Answers {
    /// Encodes the answers that are long to find and short to store.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = codec::encode(&(VERSION, &self.structure, &self.fairness, &self.decided));
        if self.progress != Progress::default() {
            bytes.extend(codec::encode(&self.progress));
        }
        bytes
    }

    /// Reads stored answers. Those of earlier releases end sooner.
    pub(crate) fn restore(&mut self, stored: &[u8]) {
        let Ok(((VERSION, structure, fairness), used)) = codec::decode_start::<(u32, _, _)>(stored)
        else {
            return;
        };
        (self.structure, self.fairness) = (structure, fairness);
        if let Ok((decided, more)) = codec::decode_start(&stored[used..]) {
            self.decided = decided;
            self.progress = codec::decode(&stored[used + more..]).unwrap_or_default();
        }
    }

    pub(crate) fn has_anything_to_store(&self) -> bool {
        self.structure.is_some() || !self.decided.is_empty() || self.progress != Progress::default()
    }

    /// Returns the transitions whose fairness is still to be found. The structure must be known.
    pub(crate) fn open_fairness(&mut self, arcs: &[u64]) -> Vec<u32> {
        if !self.structure.as_ref().is_some_and(|found| found.has_cycle) {
            return Vec::new();
        }
        self.fairness.resize(arcs.len(), None);
        let mut open = Vec::new();
        for ((fairness, &arcs), transition) in self.fairness.iter_mut().zip(arcs).zip(0..) {
            if arcs == 0 {
                // There is a cycle without this transition, and no marking enables it.
                *fairness = Some(Fairness::Fair);
            }
            if self.progress.refuted.get(transition as usize) == Some(&Refuted::Just) {
                *fairness = Some(Fairness::None);
            }
            open.extend(fairness.is_none().then_some(transition));
        }
        open
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_notes_of_every_release_are_read() {
        let structure = Some(ComponentSummary {
            components: 3,
            arcs_between: 2,
            terminal_components: 1,
            home_markings: 5,
            has_cycle: true,
            live: vec![true, false],
        });
        let (fairness, decided) = (vec![Some(Fairness::Just), None], vec![(vec![7], true)]);
        let mut present = Answers {
            structure: structure.clone(),
            fairness: fairness.clone(),
            decided: decided.clone(),
            ..Answers::default()
        };
        present.progress.just.push(1);
        for (notes, decided_count, just_count) in [
            (codec::encode(&(1_u32, &structure, &fairness)), 0, 0),
            (
                codec::encode(&(1_u32, &structure, &fairness, &decided)),
                1,
                0,
            ),
            (present.encode(), 1, 1),
        ] {
            let mut read = Answers::default();
            read.restore(&notes);
            assert_eq!((&read.structure, &read.fairness), (&structure, &fairness));
            assert_eq!(read.decided, decided[..decided_count]);
            assert_eq!(read.progress.just, present.progress.just[..just_count]);
        }
    }
}
