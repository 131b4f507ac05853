//! The stored graph in the present model's terms.

use crate::ReuseCounts;
use crate::arcs::StoredArcs;
use crate::error::Result;
use crate::images::Images;
use crate::pairing::{Pairing, TransitionMatch};
use rustc_hash::FxHashMap;
use statefleet_graph::Arc;
use statefleet_model::Numbering;
use statefleet_store::Index;
use statefleet_sys::Array;

pub struct StoredGraph {
    pub numbering: Numbering,
    pub pairing: Pairing,
    arcs: StoredArcs,
    index: Index<Array<u64>>,
    /// This says for each state whether it has an image. It is `None` if all have one.
    has_image: Option<Vec<bool>>,
    /// The first state with an image counts the later ones with that image: all, and the dead.
    merged: FxHashMap<u32, (u32, u32)>,
}

impl StoredGraph {
    pub fn new(arcs: StoredArcs, images: Images, pairing: Pairing) -> Result<Self> {
        let (numbering, exist) = (images.numbering, images.exist);
        let mut merged = FxHashMap::<u32, (u32, u32)>::default();
        let on_repeat = &mut |first, later| {
            let (all, dead) = merged.entry(first).or_default();
            (*all, *dead) = (*all + 1, *dead + u32::from(arcs.is_dead(later)));
        };
        let words = numbering.layout().words();
        Ok(Self {
            index: Index::of_some(images.rows, words, &|state| exist[state], on_repeat)?,
            merged,
            has_image: exist.contains(&false).then_some(exist),
            numbering,
            pairing,
            arcs,
        })
    }

    #[inline]
    fn has_image(&self, state: usize) -> bool {
        self.has_image.as_ref().is_none_or(|has| has[state])
    }

    #[inline]
    pub fn image(&self, state: usize) -> &[u64] {
        let words = self.numbering.layout().words();
        &self.index.rows()[state * words..][..words]
    }

    /// Writes the stored state of each of `rows`, or [`Index::ABSENT`]. Rows may have grown to
    /// `words`.
    pub fn find(&self, rows: &[u64], words: usize, states: &mut [u32]) {
        let own_words = self.numbering.layout().words();
        if words == own_words {
            self.index.find_all(rows, states);
            return;
        }
        for (row, state) in rows.chunks_exact(words).zip(states) {
            let (row, more) = row.split_at(own_words);
            *state = Index::ABSENT;
            if more.iter().all(|&word| word == 0) {
                self.index.find_all(row, std::slice::from_mut(state));
            }
        }
    }

    /// Returns true if the state's kept arcs are valid, unless a new transition outranks them.
    #[inline]
    pub fn is_reusable(&self, state: u32) -> bool {
        let stands = |arc: Arc| match self.pairing.matches[arc.label as usize] {
            TransitionMatch::Kept(_) => self.has_image(arc.target as usize),
            TransitionMatch::Gone {
                has_priority_conflicts,
            } => !has_priority_conflicts,
        };
        state != Index::ABSENT
            && self.arcs.is_expanded[state as usize]
            && self.arcs.graph.arcs(state).all(stands)
    }

    /// Visits the present transition and the target of each arc that a reusable state keeps.
    #[inline]
    pub fn for_each_kept(&self, state: u32, mut visit: impl FnMut(u32, usize)) {
        for arc in self.arcs.graph.arcs(state) {
            if let TransitionMatch::Kept(present) = self.pairing.matches[arc.label as usize] {
                visit(present, arc.target as usize);
            }
        }
    }

    /// Counts what has become of an expanded stored state, and of those that merged with it.
    #[inline]
    pub fn count(&self, state: u32, is_dead: bool, counts: &mut ReuseCounts) {
        let (merged, merged_dead) = self.merged.get(&state).copied().unwrap_or_default();
        counts.merged += u64::from(merged);
        if is_dead {
            let were_dead = u64::from(merged_dead) + u64::from(self.arcs.is_dead(state));
            counts.still_dead += were_dead.min(1);
            counts.kept_dead += were_dead;
        }
    }
}
