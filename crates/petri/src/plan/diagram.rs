//! Chooses the slots of a net for decision diagrams. Nothing here affects an answer.
//!
//! The length of a row does not matter to a diagram. What matters is that a firing touches few slots
//! and that those have few values, so places are split as finely as they can be.

use super::choice::{place_by_place, try_to_unfold};
use super::splitting::{SPARE_SLOTS, Split};
use super::trial::PlaceSamples;
use super::{NetStructure, PlacePlan, Plan, SlotContents};
use crate::coloured::{Bag, PossibleColours, encoded};
use crate::flat::NetKind;
use crate::ground::GroundNet;
use crate::plain;
use statefleet_cpnml::ColourSet;
use statefleet_model::Backend;
use std::collections::BTreeSet;

/// A place that had no more contents than this in the trial stays whole.
const MOST_WHOLE_CONTENTS: usize = 12;
const MOST_PARTS: usize = 1024;
/// A place that may hold no more colours than this gets a counter for each, seen or not.
const MOST_UNSEEN_COLOURS: usize = 256;

/// Returns a plan with only counts, multisets and the clock, and the ground net if it unfolds.
pub(crate) fn for_diagrams(net: &NetKind, backend: Backend) -> (Plan, Option<GroundNet>) {
    let net = match net {
        NetKind::Plain(net) => return of_counters(plain::ground(net), Vec::new()),
        NetKind::Coloured(net) => net,
    };
    let mut possible = PossibleColours::initial(net);
    if let Some(ground) = try_to_unfold(net, &mut possible, backend) {
        return of_counters(ground, possible.stored(net));
    }
    let split = |place: usize, samples: &PlaceSamples| {
        let (set, contents) = (&net.places[place].set, &samples.contents);
        // The trial is short where each step is costly.
        let most_contents = MOST_WHOLE_CONTENTS.min(samples.steps / 2).max(1);
        let is_worth_it =
            contents.len() > most_contents && contents.keys().any(|own| own.len() > 1);
        let split = is_worth_it.then(|| {
            by_key(set, samples).or_else(|| by_colour(set, samples, &possible.bags[place]))
        });
        split.flatten().unwrap_or_else(|| Split {
            multiset_bits: vec![0],
            ..Split::default()
        })
    };
    (place_by_place(net, None, backend, split), None)
}

fn of_counters(ground: GroundNet, places: Vec<PlacePlan>) -> (Plan, Option<GroundNet>) {
    let writers = NetStructure::of(&ground).writers.into_iter().zip(0..);
    let changing = writers.filter(|(writers, _)| !writers.is_empty());
    let slots = changing.map(|(_, counter)| SlotContents::Count { counter, bits: 1 });
    (Plan::unfolded(places, slots.collect()), Some(ground))
}

/// Splits by a field of which no value was ever seen on two tokens at once.
fn by_key(set: &ColourSet, samples: &PlaceSamples) -> Option<Split> {
    let splits = set.fields().iter().zip(0..).filter_map(|(field, index)| {
        let colours = samples.colours.iter();
        let key_of =
            Vec::from_iter(colours.map(|own| encoded(&field.set, own.field(field.position))));
        let has_each_once = |content: &Vec<(u32, u64)>| {
            let mut met = BTreeSet::new();
            (content.iter()).all(|&(colour, _)| met.insert(&key_of[colour as usize]))
        };
        let keys = Vec::from_iter(BTreeSet::from_iter(key_of.iter().cloned()));
        (keys.len() <= MOST_PARTS && samples.contents.keys().all(has_each_once)).then(|| Split {
            key_field: Some(index),
            multiset_bits: vec![0; keys.len() + SPARE_SLOTS],
            keys,
            counters: Vec::new(),
        })
    });
    splits.min_by_key(|split| split.keys.len())
}

fn by_colour(set: &ColourSet, samples: &PlaceSamples, possible: &Bag) -> Option<Split> {
    let mut colours = Vec::from_iter(&samples.colours);
    if possible.tokens.len() <= MOST_UNSEEN_COLOURS {
        colours.extend(possible.tokens.iter().map(|token| &token.value));
    }
    colours.sort_by(|a, b| set.compare(a, b));
    colours.dedup();
    (colours.len() <= MOST_PARTS).then(|| Split {
        counters: Vec::from_iter(colours.iter().map(|colour| (encoded(set, colour), 1))),
        multiset_bits: vec![0; SPARE_SLOTS],
        ..Split::default()
    })
}
