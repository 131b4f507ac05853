//! What an unfinished analysis has found beside its answers, so that a resume need not find it
//! again. Run directories hold these types.

use serde::{Deserialize, Serialize};
use statefleet_graph::Refuted;
use statefleet_logic::Finding;
use statefleet_model::{MultisetBounds, Trace, codec};

/// The notes are written whole each time, so a larger part is found again instead.
const MOST_PART_BYTES: usize = 4 << 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub multisets: Option<Vec<MultisetBounds>>,
    verdicts: Vec<KeptVerdict>,
    /// Each transition has an entry once the short searches for cycles are over.
    pub refuted: Vec<Refuted>,
    /// These transitions are known to be at least just.
    pub just: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeptVerdict {
    /// This is the key of the property.
    pub key: Vec<u8>,
    pub truth: bool,
    pub evidence: Option<Evidence>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Evidence {
    /// The trace to this state is still to be found.
    State(Finding),
    Trace(Trace),
}

fn is_small(part: &impl Serialize) -> bool {
    codec::encode(part).len() <= MOST_PART_BYTES
}

impl Progress {
    pub fn keep_multisets(&mut self, multisets: &[MultisetBounds]) {
        self.multisets = is_small(&multisets).then(|| multisets.to_vec());
    }

    pub fn keep_verdict(&mut self, verdict: KeptVerdict) {
        if !matches!(&verdict.evidence, Some(Evidence::Trace(trace)) if !is_small(trace)) {
            self.verdicts.push(verdict);
        }
    }

    pub fn verdict(&self, key: &[u8]) -> Option<&KeptVerdict> {
        self.verdicts.iter().find(|verdict| verdict.key == key)
    }
}
