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
        for &(transition, arcs) in &expansion.skipped {
            self.arcs[transition as usize] += u64::from(arcs);
        }
        // This is `is_dead` for each source, in a form that compiles to vector instructions.
        let (ends, has_skipped) = (&expansion.ends[..], &expansion.has_skipped[..]);
        let first = usize::from(!ends.is_empty() && expansion.is_dead(0));
        let are_empty = ends.windows(2).map(|pair| pair[0] == pair[1]);
        let others: u32 = match has_skipped.get(1..) {
            Some(has_skipped) => are_empty
                .zip(has_skipped)
                .map(|(is_empty, &has_skipped)| u32::from(is_empty & !has_skipped))
                .sum(),
            None => are_empty.map(u32::from).sum(),
        };
        let without_arcs = first + others as usize;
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
