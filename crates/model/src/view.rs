//! The ways in which a model lets others look at its states and arcs.

use crate::{Expansion, Numbering, Range};
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;

/// States that have just been expanded.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub numbering: &'a Numbering,
    /// The source rows that `expansion` has taken.
    pub rows: &'a [u64],
    pub expansion: &'a Expansion,
}

/// Evaluates the predicates that it was made for, and counts tokens.
pub trait Observer: Send {
    /// Returns whether a predicate holds in the state `source` of the batch, which must not be
    /// parked.
    fn test(&mut self, predicate: usize, batch: Batch, source: usize) -> Result<bool, Diagnostic>;

    /// Adds the tokens on a place to `counts`, which has an entry for each state of the batch.
    fn count_tokens(
        &mut self,
        place: usize,
        batch: Batch,
        counts: &mut [u64],
    ) -> Result<(), Diagnostic>;

    /// Returns false if no predicate asks more of a state's arcs than whether it is dead.
    fn reads_arcs(&self) -> bool {
        true
    }

    /// Returns the warnings about the predicates' text.
    fn warnings(&self) -> Vec<Diagnostic>;
}

/// The terms of the greatest multiset that a place always holds, and of the least that holds all
/// its markings. A bound is None if it has too many colours to keep.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct MultisetBounds {
    pub lower: Option<Vec<String>>,
    pub upper: Option<Vec<String>>,
}

pub trait MultisetCollector: Send {
    /// Only the values that each slot takes count, and not how the rows combine them.
    fn note(&mut self, numbering: &Numbering, rows: &[u64]);

    /// Returns the bounds of each place of the outline, over all states that were noted.
    fn bounds(&self, numbering: &Numbering) -> Result<Vec<MultisetBounds>, Diagnostic>;
}

impl MultisetBounds {
    /// Returns the bounds of a place without colours.
    pub fn of_black_tokens(range: Range) -> Self {
        let black = |count: u64| Some(Vec::from_iter((count > 0).then(|| format!("{count}`()"))));
        Self {
            lower: black(range.lower),
            upper: black(range.upper),
        }
    }
}

impl<'a> Batch<'a> {
    /// Makes a batch from the `rows` that were given to the expander.
    pub fn new(numbering: &'a Numbering, rows: &'a [u64], expansion: &'a Expansion) -> Self {
        Self {
            numbering,
            rows: &rows[..expansion.ends.len() * numbering.layout().words()],
            expansion,
        }
    }

    #[inline]
    pub fn sources(self) -> usize {
        self.expansion.ends.len()
    }

    #[inline]
    pub fn row(self, source: usize) -> &'a [u64] {
        let words = self.numbering.layout().words();
        &self.rows[source * words..][..words]
    }

    /// Returns the transition and target of each arc of a source.
    #[inline]
    pub fn arcs(self, source: usize) -> impl Iterator<Item = (u32, &'a [u64])> {
        let (arcs, words) = (self.expansion.arcs(source), self.numbering.layout().words());
        let targets = self.expansion.targets[arcs.start * words..].chunks_exact(words);
        let transitions = &self.expansion.transitions[arcs];
        transitions.iter().copied().zip(targets)
    }
}
