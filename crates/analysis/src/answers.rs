//! What an analysis finds.

use statefleet_diagnostics::Diagnostic;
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
}

impl Answers {
    /// Encodes the answers that are long to find and short to store.
    pub(crate) fn encode(&self) -> Vec<u8> {
        codec::encode(&(VERSION, &self.structure, &self.fairness, &self.decided))
    }

    pub(crate) fn restore(&mut self, stored: &[u8]) {
        if let Ok((VERSION, structure, fairness, decided)) = codec::decode::<(u32, _, _, _)>(stored)
        {
            (self.structure, self.fairness, self.decided) = (structure, fairness, decided);
        } else if let Ok((VERSION, structure, fairness)) = codec::decode::<(u32, _, _)>(stored) {
            (self.structure, self.fairness) = (structure, fairness);
        }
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
            open.extend(fairness.is_none().then_some(transition));
        }
        open
    }
}
