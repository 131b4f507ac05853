//! A small breadth-first search over the model contract.

use rustc_hash::FxHashSet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, Growth, Model, Tally};

pub const ROOMY: usize = 16 << 20;

#[derive(Debug, PartialEq, Eq)]
pub struct Space {
    pub tally: Tally,
    /// The text of every place in every marking, sorted.
    pub markings: Vec<Vec<String>>,
}

impl Space {
    /// Markings, arcs and dead markings.
    pub fn counts(&self) -> (u64, u64, u64) {
        let tally = &self.tally;
        (tally.expanded, tally.arcs.iter().sum(), tally.dead_markings)
    }
}

/// `None` if there are more than `most_states`.
pub fn explore(
    model: &dyn Model,
    cache_bytes: usize,
    most_states: usize,
) -> Result<Option<Space>, Diagnostic> {
    explore_sealing(model, cache_bytes, most_states, usize::MAX)
}

/// Works like [`explore`], and is short of memory for values once it has seen `roomy_states`.
pub fn explore_sealing(
    model: &dyn Model,
    cache_bytes: usize,
    most_states: usize,
    roomy_states: usize,
) -> Result<Option<Space>, Diagnostic> {
    let (mut numbering, mut level) = model.start()?;
    let mut expander = model.expander(cache_bytes);
    let mut tally = Tally::new(model.outline().transitions.len());
    let mut seen: FxHashSet<Vec<u64>> = FxHashSet::from_iter([unpadded(&level)]);
    let mut out = Expansion::default();
    while !level.is_empty() {
        let words = numbering.layout().words();
        let (mut rows, mut next) = (&level[..], Vec::new());
        while !rows.is_empty() {
            out.clear();
            expander.expand(&numbering, rows, &mut out)?;
            tally.count(&out);
            assert!(out.parked.is_empty() || !out.requests.is_empty());
            let parked = out.parked.iter();
            next.extend(parked.map(|&row| rows[row as usize * words..][..words].to_vec()));
            let new = (out.targets.chunks(words)).filter(|row| seen.insert(unpadded(row)));
            next.extend(new.map(<[u64]>::to_vec));
            rows = &rows[out.ends.len() * words..];
        }
        if seen.len() > most_states {
            return Ok(None);
        }
        out.requests.is_short_of_memory = seen.len() > roomy_states;
        numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
        let words = numbering.layout().words();
        level = next.into_iter().flat_map(|r| padded(r, words)).collect();
    }
    tally.bounds = expander.bounds(&numbering);
    let words = numbering.layout().words();
    let text = |row| model.marking(&numbering, &padded(row, words));
    let mut markings: Vec<_> = seen.into_iter().map(text).collect();
    markings.sort();
    Ok(Some(Space { tally, markings }))
}

pub fn unpadded(row: &[u64]) -> Vec<u64> {
    let length = row.iter().rposition(|&word| word != 0);
    row[..length.map_or(0, |last| last + 1)].to_vec()
}

pub fn padded(mut row: Vec<u64>, words: usize) -> Vec<u64> {
    row.resize(words, 0);
    row
}
