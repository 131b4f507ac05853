//! What is learnt about states while they are expanded. Merging is commutative, so the result
//! does not depend on who expanded what.

use crate::{Bounds, Expansion};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub expanded: u64,
    pub dead_markings: u64,
    /// The number of arcs of each transition.
    pub arcs: Vec<u64>,
    pub bounds: Bounds,
}

impl Tally {
    pub fn new(transition_count: usize) -> Self {
        Self {
            arcs: vec![0; transition_count],
            ..Self::default()
        }
    }

    /// Counts the closed sources of `expansion` and their arcs.
    pub fn count(&mut self, expansion: &Expansion) {
        for &transition in &expansion.transitions {
            self.arcs[transition as usize] += 1;
        }
        let (mut without_arcs, mut start) = (0, 0);
        for &end in &expansion.ends {
            without_arcs += usize::from(end == start);
            start = end;
        }
        self.dead_markings += (without_arcs - expansion.parked.len()) as u64;
        self.expanded += (expansion.ends.len() - expansion.parked.len()) as u64;
    }

    pub fn merge(&mut self, other: &Tally) {
        self.expanded += other.expanded;
        self.dead_markings += other.dead_markings;
        self.arcs.resize(self.arcs.len().max(other.arcs.len()), 0);
        for (own, other) in self.arcs.iter_mut().zip(&other.arcs) {
            *own += other;
        }
        self.bounds.merge(&other.bounds);
    }
}
