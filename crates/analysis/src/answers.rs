//! What an analysis finds.

use statefleet_diagnostics::Diagnostic;
use statefleet_logic::{ComponentSummary, Fairness};
use statefleet_model::{MultisetBounds, Trace, codec};
use statefleet_results::{Marking, Overview, Verdict};

/// Raised when stored answers must not be trusted any more.
const STORED_VERSION: u32 = 1;

/// What was not computed is None or empty.
#[derive(Debug, Default)]
pub struct Answers {
    pub structure: Option<ComponentSummary>,
    /// By transition. Empty if the graph has no cycle.
    pub fairness: Vec<Option<Fairness>>,
    /// By place.
    pub multisets: Vec<MultisetBounds>,
    /// By property.
    pub verdicts: Vec<Verdict>,
    /// How many markings meet the condition of a listing.
    pub matches: Option<u64>,
    pub markings: Option<Vec<Marking>>,
    pub overview: Option<Overview>,
    /// To the marking in which an evaluation has failed.
    pub trace_to_failure: Option<Trace>,
    /// Why files were not exported. That costs none of the other answers.
    pub export_errors: Vec<Diagnostic>,
    /// Whether the full analysis was left out only for the size of the state space.
    pub is_abridged: bool,
    /// What the graph has said of the run's own properties, each under its key.
    pub(crate) decided: Vec<(Vec<u8>, bool)>,
}

impl Answers {
    /// The parts that are long to find and short to store.
    pub(crate) fn encode(&self) -> Vec<u8> {
        codec::encode(&(
            STORED_VERSION,
            &self.structure,
            &self.fairness,
            &self.decided,
        ))
    }

    pub(crate) fn restore(&mut self, stored: &[u8]) {
        if let Ok((STORED_VERSION, structure, fairness, decided)) =
            codec::decode::<(u32, _, _, _)>(stored)
        {
            (self.structure, self.fairness, self.decided) = (structure, fairness, decided);
        } else if let Ok((STORED_VERSION, structure, fairness)) =
            codec::decode::<(u32, _, _)>(stored)
        {
            (self.structure, self.fairness) = (structure, fairness);
        }
    }

    /// The transitions whose fairness is still to be found. The structure must be known.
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
