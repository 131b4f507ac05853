//! Tells which places keep growing, so that a stopped run can say why it may never end.

use crate::space::Space;
use crate::variable::Variable;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

const MOST_GROWING_PLACES: usize = 3;
/// A bounded place takes new contents too, but seldom so many.
const LEAST_CONTENTS: usize = 256;

/// Names the places that have many contents, and took a new one in the second half of the work.
pub fn places(space: &Space) -> Vec<String> {
    let is_growing = |own: &&Variable| own.grown_at >= space.forest.budget.steps / 2;
    let mut slots = Vec::new();
    for variable in space.variables.iter().filter(is_growing) {
        for (&slot, position) in variable.slots.iter().zip(0..) {
            let values =
                (0..variable.values.len() as u32).filter(|&own| variable.depth(own).is_some());
            let mut contents = Vec::from_iter(values.map(|own| variable.part(own, position)));
            contents.sort_unstable();
            let contents = contents.chunk_by(u64::eq).count();
            slots.extend((contents >= LEAST_CONTENTS).then_some((Reverse(contents), slot)));
        }
    }
    slots.sort_unstable();
    let mut met = FxHashSet::default();
    let names = slots
        .iter()
        .map(|&(_, slot)| &space.subject.outline.slots[slot]);
    Vec::from_iter(
        names
            .filter(|&name| met.insert(name))
            .take(MOST_GROWING_PLACES)
            .cloned(),
    )
}
