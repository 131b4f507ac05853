//! Chooses how to split a place, from the contents that a trial has seen there.
//!
//! Finer parts make longer rows. Coarser ones keep taking new values, each of which must be
//! evaluated and numbered. Every candidate is priced on the samples, and the cheapest wins.

use super::trial::PlaceSamples;
use crate::coloured::encoded;
use crate::counts::bits_for;
use crate::slots::shared_part;
use rustc_hash::{FxBuildHasher, FxHashMap};
use statefleet_cpnml::ColourSet;
use statefleet_model::Backend;
use std::collections::BTreeSet;
use std::hash::BuildHasher;

/// A place that had fewer contents than this stays whole.
const FEWEST_CONTENTS: usize = 48;
const MOST_COUNTERS: usize = 1024;
const MOST_KEYS: usize = 64;
/// The colours or keys that the trial has missed share so many slots, which cost nothing until used.
pub(super) const SPARE_SLOTS: usize = 4;
/// A new value in every step costs as much as so many bits in every row.
const NEW_VALUE_BITS: f64 = 1000.0;

#[derive(Default)]
pub(super) struct Split {
    /// Each counter has its colour's bytes and its first width.
    pub counters: Vec<(Vec<u8>, u8)>,
    pub key_field: Option<u32>,
    pub keys: Vec<Vec<u8>>,
    /// Each multiset slot has its first width here.
    pub multiset_bits: Vec<u8>,
}

/// A split with its cost, in bits of a row.
type Priced = (Split, f64);

pub(super) fn choose(set: &ColourSet, samples: &PlaceSamples, backend: Backend) -> Split {
    let counters = || by_colour(set, samples);
    if backend == Backend::Counters
        && samples.steps > 0
        && let Some((split, _)) = counters()
    {
        return split;
    }
    let mut candidates = vec![by_hash(set, samples, 1)];
    if samples.contents.len() >= FEWEST_CONTENTS
        && samples.contents.keys().any(|content| content.len() > 1)
    {
        candidates.extend((0..set.fields().len()).filter_map(|field| by_key(set, samples, field)));
        candidates.extend(counters());
        candidates.extend([4, 16].map(|parts| by_hash(set, samples, parts)));
    }
    let cheapest = candidates.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
    cheapest.expect("a place can stay whole").0
}

fn by_hash(set: &ColourSet, samples: &PlaceSamples, parts: usize) -> Priced {
    let part_of = samples
        .colours
        .iter()
        .map(|colour| shared_part(&encoded(set, colour), parts));
    let (multiset_bits, cost) = price(samples, &Vec::from_iter(part_of), parts);
    (
        Split {
            multiset_bits,
            ..Split::default()
        },
        cost,
    )
}

fn by_key(set: &ColourSet, samples: &PlaceSamples, index: usize) -> Option<Priced> {
    let field = &set.fields()[index];
    let key_of = samples
        .colours
        .iter()
        .map(|colour| encoded(&field.set, colour.field(field.position)));
    let key_of = Vec::from_iter(key_of);
    let keys = Vec::from_iter(BTreeSet::from_iter(key_of.iter().cloned()));
    (2..=MOST_KEYS).contains(&keys.len()).then_some(())?;
    let part_of = key_of
        .iter()
        .map(|key| keys.partition_point(|other| other < key));
    let (multiset_bits, cost) = price(samples, &Vec::from_iter(part_of), keys.len() + SPARE_SLOTS);
    let key_field = Some(index as u32);
    Some((
        Split {
            key_field,
            keys,
            multiset_bits,
            counters: Vec::new(),
        },
        cost,
    ))
}

fn by_colour(set: &ColourSet, samples: &PlaceSamples) -> Option<Priced> {
    let colours = &samples.colours;
    (1..=MOST_COUNTERS).contains(&colours.len()).then_some(())?;
    let mut highest = vec![0; colours.len()];
    for &(colour, count) in samples.contents.keys().flatten() {
        highest[colour as usize] = count.max(highest[colour as usize]);
    }
    let mut order = Vec::from_iter(0..colours.len());
    let (_, cost) = price(samples, &order, colours.len());
    order.sort_by(|&a, &b| set.compare(&colours[a], &colours[b]));
    let counter = |index: usize| {
        (
            encoded(set, &colours[index]),
            bits_for(highest[index]) as u8,
        )
    };
    let split = Split {
        counters: order.into_iter().map(counter).collect(),
        multiset_bits: vec![0; SPARE_SLOTS],
        ..Split::default()
    };
    Some((split, cost))
}

/// Returns the bits that each of `parts` has needed, and the cost of all. `part_of` has the part of
/// each colour.
fn price(samples: &PlaceSamples, part_of: &[usize], parts: usize) -> (Vec<u8>, f64) {
    // A sum of hashes stands for a part's content. It maps to the step that first made it.
    let mut seen = vec![FxHashMap::<u64, usize>::default(); parts];
    let mut times_marked = vec![0; parts];
    let mut sums = FxHashMap::<usize, u64>::default();
    for (content, &step) in &samples.contents {
        for token in content {
            let hash = FxBuildHasher.hash_one(token);
            let sum = sums.entry(part_of[token.0 as usize]).or_default();
            *sum = sum.wrapping_add(hash.wrapping_mul(hash | 1));
        }
        for (part, sum) in sums.drain() {
            let first = seen[part].entry(sum).or_insert(step);
            *first = step.min(*first);
            times_marked[part] += 1;
        }
    }
    let (mut bits, mut cost) = (Vec::new(), 0.0);
    for (seen, times_marked) in seen.iter().zip(times_marked) {
        let values = seen.len() + usize::from(times_marked < samples.contents.len());
        // What was still new in the second half of the trial shows how the part goes on growing.
        let late = seen
            .values()
            .filter(|&&step| 2 * step > samples.steps)
            .count();
        bits.push(bits_for(values.saturating_sub(1) as u64) as u8);
        cost += ((values + 4 * late.saturating_sub(1)).max(1) as f64).log2();
        cost += NEW_VALUE_BITS * (2 * late) as f64 / samples.steps.max(1) as f64;
    }
    (bits, cost)
}
