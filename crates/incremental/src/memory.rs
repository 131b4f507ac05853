//! The stored graph in the present model's terms, with a mark for what the search has made of each state.

use crate::Result;
use crate::arcs::Arcs;
use crate::images::Images;
use crate::pairing::{Fate, Pairing};
use statefleet_model::Numbering;
use statefleet_store::Index;
use statefleet_sys::Array;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

const UNREACHED: u8 = 0;
const DEAD: u8 = 4;

/// How a stored state got its present arcs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    /// All from the stored run.
    Reused = 1,
    /// Those of new transitions were evaluated.
    Patched = 2,
    Evaluated = 3,
}

pub struct Memory {
    pub numbering: Numbering,
    pub pairing: Pairing,
    arcs: Arcs,
    index: Index<Array<u64>>,
    /// By state, unless all have one.
    has_image: Option<Vec<bool>>,
    marks: Vec<AtomicU8>,
}

/// Stored states by what has become of them. One that was expanded twice counts once.
#[derive(Default)]
pub struct Census {
    pub reused: u64,
    pub patched: u64,
    pub evaluated: u64,
    /// Reached, but as one with another stored state.
    pub merged: u64,
    /// Present dead states that the stored run knew to be dead.
    pub still_dead: u64,
    /// Stored dead states that are not both reached and dead.
    pub dead_no_more: u64,
}

impl Memory {
    pub fn new(arcs: Arcs, images: Images, pairing: Pairing) -> Result<Self> {
        let Images {
            numbering,
            rows,
            exist,
        } = images;
        Ok(Self {
            index: Index::of_some(rows, numbering.layout().words(), &|state| exist[state])?,
            marks: exist.iter().map(|_| AtomicU8::new(UNREACHED)).collect(),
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

    /// Writes the stored state of each of `rows`, or [`Index::ABSENT`]. Rows may have grown to `words`.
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

    /// Whether the state's arcs of kept transitions stand, unless a new transition outranks them.
    #[inline]
    pub fn is_sound(&self, state: u32) -> bool {
        let stands = |(transition, target): (usize, usize)| match self.pairing.fates[transition] {
            Fate::Kept(_) => self.has_image(target),
            Fate::Gone {
                has_priority_conflicts,
            } => !has_priority_conflicts,
        };
        state != Index::ABSENT
            && (self.arcs.of(state as usize)).is_some_and(|mut arcs| arcs.all(stands))
    }

    /// Shows the present transition and the target of each arc that a sound state keeps.
    #[inline]
    pub fn for_each_kept(&self, state: u32, mut visit: impl FnMut(u32, usize)) {
        let Some(arcs) = self.arcs.of(state as usize) else {
            return;
        };
        for (transition, target) in arcs {
            if let Fate::Kept(present) = self.pairing.fates[transition] {
                visit(present, target);
            }
        }
    }

    #[inline]
    pub fn mark(&self, state: u32, treatment: Treatment, is_dead: bool) {
        if let Some(mark) = self.marks.get(state as usize)
            && mark.load(Relaxed) == UNREACHED
        {
            mark.store(treatment as u8 | if is_dead { DEAD } else { 0 }, Relaxed);
        }
    }

    pub fn census(&self) -> Census {
        let (mut census, mut still_dead) = (Census::default(), Vec::new());
        for state in 0..self.marks.len() {
            let mut stand_in = [state as u32];
            let own = self.marks[state].load(Relaxed);
            if own == UNREACHED && self.has_image(state) {
                self.index.find_all(self.image(state), &mut stand_in);
            }
            let mark = self.marks[stand_in[0] as usize].load(Relaxed);
            let is = |treatment: Treatment| u64::from(own & !DEAD == treatment as u8);
            census.reused += is(Treatment::Reused);
            census.patched += is(Treatment::Patched);
            census.evaluated += is(Treatment::Evaluated);
            census.merged += u64::from(own == UNREACHED && mark != UNREACHED);
            if self.arcs.of(state).is_some_and(|arcs| arcs.len() == 0) {
                match mark & DEAD {
                    0 => census.dead_no_more += 1,
                    _ => still_dead.push(stand_in[0]),
                }
            }
        }
        still_dead.sort_unstable();
        still_dead.dedup();
        census.still_dead = still_dead.len() as u64;
        census
    }
}
