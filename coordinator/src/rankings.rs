//! Finds the transitions and places that dominate a search.

use statefleet_diagnostics::Rankings;
use statefleet_model::{Numbering, Outline, Tally};
use std::collections::BTreeMap;

const MOST_RANKED: usize = 8;

pub fn rankings(outline: &Outline, tally: &Tally, numbering: &Numbering) -> Rankings {
    // A place that is split over several slots counts by the largest.
    let mut contents = BTreeMap::new();
    for (slot, name) in outline.slots.iter().enumerate() {
        let most = contents.entry(name).or_default();
        *most = (numbering.value_count(slot) as u64).max(*most);
    }
    let uppers = tally.bounds.places.iter().map(|range| range.upper);
    Rankings {
        all_arcs: tally.arcs.iter().sum(),
        by_arcs: largest(outline.transitions.iter().zip(tally.arcs.iter().copied())),
        by_tokens: largest(outline.places.iter().zip(uppers)),
        by_contents: largest(contents.into_iter().filter(|&(_, count)| count > 1)),
    }
}

fn largest<'a>(all: impl Iterator<Item = (&'a String, u64)>) -> Vec<(String, u64)> {
    let mut all = Vec::from_iter(all.filter(|&(_, amount)| amount > 0));
    all.sort_by_key(|&(_, amount)| std::cmp::Reverse(amount));
    let first = all.into_iter().take(MOST_RANKED);
    first.map(|(name, amount)| (name.clone(), amount)).collect()
}
