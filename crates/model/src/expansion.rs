//! The arcs that leave a batch of states.

use crate::{Bounds, Growth, GrowthRequest, Numbering};
use statefleet_diagnostics::Diagnostic;
use std::collections::BTreeMap;

/// The most states that an expander is given at once when their arcs are inspected.
pub const BATCH_ROWS: usize = 256;

/// A batch ends when its targets have this many words, so that it stays in the second-level cache.
const FULL_WORDS: usize = 4096;
/// A batch ends when the new values that it requests take this much memory.
pub const FULL_REQUEST_BYTES: usize = 256 << 10;

/// Names the transition of the arc by which a state was first reached, as its index plus one. It is 0
/// where that is not known.
pub type ArrivalTag = u16;

/// The arcs of a batch, which an expander adds one source state after another. It is reused, so it
/// allocates only at first.
#[derive(Debug, Default)]
pub struct Expansion {
    /// The target row of each arc.
    pub targets: Vec<u64>,
    /// The transition of each arc. Two bindings with one effect are two arcs.
    pub transitions: Vec<u32>,
    /// For each source that was taken, the number of arcs up to and including its own.
    pub ends: Vec<u32>,
    /// The sources, as indices into `ends`, that wait for the numbering to grow.
    pub parked: Vec<u32>,
    /// The growth that the parked sources need. `clear` keeps it.
    pub requests: GrowthRequest,
    /// What a wrapper has counted about the closed sources. The engine adds these up, by name,
    /// over all states and workers, and counts each state once.
    pub counters: BTreeMap<&'static str, u64>,
    /// A breadth-first search may give a tag for each source here, which `clear` keeps. The expander
    /// may then *skip* arcs whose targets the search is sure to find by the end of the level anyway.
    pub arrivals: Vec<ArrivalTag>,
    /// Transitions, each with a number of arcs that were skipped from closed sources.
    pub skipped: Vec<(u32, u32)>,
    /// For each source, whether any of its arcs were skipped. It is empty if none were.
    pub has_skipped: Vec<bool>,
}

impl Expansion {
    pub fn clear(&mut self) {
        self.targets.clear();
        self.transitions.clear();
        self.ends.clear();
        self.parked.clear();
        self.counters.clear();
        self.skipped.clear();
        self.has_skipped.clear();
    }

    /// Replaces the content with the arcs of at least the first of `rows`, or says which row fails.
    pub fn fill(
        &mut self,
        expander: &mut dyn Expander,
        numbering: &Numbering,
        rows: &[u64],
    ) -> Result<(), EvaluationError> {
        self.clear();
        let Err(diagnostic) = expander.expand(numbering, rows, self) else {
            return Ok(());
        };
        // An expander works on several rows at once, and need not know which one it was.
        self.arrivals.clear();
        let mut singly = rows.chunks_exact(numbering.layout().words()).enumerate();
        let first = singly.find_map(|(source, row)| {
            self.clear();
            Some((source, expander.expand(numbering, row, self).err()?))
        });
        let (source, diagnostic) = first.unwrap_or((0, diagnostic));
        Err(EvaluationError { source, diagnostic })
    }

    /// Returns the positions of a source's arcs in `transitions`.
    #[inline]
    pub fn arcs(&self, source: usize) -> std::ops::Range<usize> {
        let start = source.checked_sub(1).map_or(0, |before| self.ends[before]);
        start as usize..self.ends[source] as usize
    }

    /// Returns true if a closed source has no arcs, not even skipped ones.
    #[inline]
    pub fn is_dead(&self, source: usize) -> bool {
        self.arcs(source).is_empty() & (self.has_skipped.get(source) != Some(&true))
    }

    #[inline]
    pub fn push(&mut self, transition: u32, target: &[u64]) {
        self.transitions.push(transition);
        self.targets.extend_from_slice(target);
    }

    /// Ends the current source: the arcs pushed since the last one are all of its arcs.
    #[inline]
    pub fn close(&mut self) {
        self.ends.push(self.transitions.len() as u32);
    }

    /// Ends the current source and drops its arcs. Everything it lacks must be in `requests`.
    pub fn park(&mut self, row_words: usize) {
        self.drop_open_arcs(row_words);
        self.parked.push(self.ends.len() as u32);
        self.close();
    }

    /// Drops the arcs that have been pushed for the current source.
    pub fn drop_open_arcs(&mut self, row_words: usize) {
        let kept = self.ends.last().map_or(0, |&end| end as usize);
        self.transitions.truncate(kept);
        self.targets.truncate(kept * row_words);
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.targets.len() >= FULL_WORDS || self.requests.memory_bytes() >= FULL_REQUEST_BYTES
    }
}

/// Computes successors. The numbering that it is shown only ever grows.
pub trait Expander: Send {
    /// Takes each row of `rows` in order, and either pushes all its arcs and closes it, or parks
    /// it. May return early, after at least one row, once `out.is_full()`.
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic>;

    /// Returns true if it pays to give this expander [`Expansion::arrivals`]. All expanders of a model
    /// must agree.
    fn skips_arcs(&self) -> bool {
        false
    }

    /// Returns the token bounds over all states closed so far. Parked states may be included.
    fn bounds(&mut self, numbering: &Numbering) -> Bounds;

    /// Returns the heap memory in use. It is called every round, so it must be cheap.
    fn memory_bytes(&self) -> usize;
}

/// Expands the one state whose slots have `values`, and grows `numbering` as far as that takes.
/// Returns the state's row with its arcs.
pub fn successors(
    expander: &mut dyn Expander,
    numbering: &mut Numbering,
    values: &[u64],
) -> Result<(Vec<u64>, Expansion), Diagnostic> {
    loop {
        let row = numbering.pack(values.iter().copied().enumerate());
        let mut expansion = Expansion::default();
        expander.expand(numbering, &row, &mut expansion)?;
        if expansion.parked.is_empty() {
            return Ok((row, expansion));
        }
        numbering.grow(expansion.requests, &mut Growth::default());
    }
}

/// The failure of an inscription or a predicate in one state of a batch.
#[derive(Debug)]
pub struct EvaluationError {
    pub source: usize,
    pub diagnostic: Diagnostic,
}
