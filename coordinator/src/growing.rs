//! Tells which places keep growing, so that a stopped run can say why it may never end.

use statefleet_model::{Bounds, Growth, Outline};
use std::cmp::Reverse;
use std::collections::BTreeMap;

const MOST_GROWING_PLACES: usize = 3;
/// A bounded place also takes its first few tokens at some time.
const LEAST_RISE: u64 = 4;

#[derive(Default)]
pub struct GrowthWatch {
    /// The slot whose values filled the memory.
    pub largest_slot: Option<usize>,
    /// How often each slot has taken a new value or a further bit.
    slots: BTreeMap<usize, Trend>,
    /// How far the upper bound of each place has risen.
    places: BTreeMap<usize, Trend>,
    upper_bounds: Vec<u64>,
    states_at_bounds: u64,
}

#[derive(Clone, Copy, Default)]
struct Trend {
    amount: u64,
    /// The number of states when it last grew.
    last_states: u64,
}

impl Trend {
    fn add(&mut self, amount: u64, states: u64) {
        (self.amount, self.last_states) = (self.amount.saturating_add(amount), states);
    }
}

/// Lists what has grown by `amount` and still did at `states`, with the most growth first.
fn ranked(
    trends: &BTreeMap<usize, Trend>,
    amount: u64,
    states: u64,
) -> impl Iterator<Item = usize> {
    let mut recent = Vec::from_iter(trends);
    recent.retain(|(_, trend)| trend.amount >= amount && trend.last_states >= states);
    recent.sort_by_key(|(_, trend)| Reverse(trend.amount));
    recent.into_iter().map(|(&index, _)| index)
}

impl GrowthWatch {
    pub fn note_growth(&mut self, growth: &Growth, states: u64) {
        for slot in growth.slots() {
            self.slots.entry(slot).or_default().add(1, states);
        }
    }

    /// A count can rise for long within the bits that it has, so the bounds are looked at whenever
    /// the states have doubled.
    pub fn wants_bounds(&self, states: u64) -> bool {
        states / 2 >= self.states_at_bounds
    }

    pub fn note_bounds(&mut self, bounds: &Bounds, states: u64) {
        for (place, (now, before)) in bounds.places.iter().zip(&self.upper_bounds).enumerate() {
            if now.upper > *before {
                self.places
                    .entry(place)
                    .or_default()
                    .add(now.upper - before, states);
            }
        }
        self.upper_bounds = bounds.places.iter().map(|range| range.upper).collect();
        self.states_at_bounds = states;
    }

    /// A count gains bits ever more rarely, so a slot's growth counts in all but the first 64th of
    /// the states.
    pub fn growing_places(&self, outline: &Outline, states: u64) -> Vec<String> {
        let slots = self
            .largest_slot
            .into_iter()
            .chain(ranked(&self.slots, 1, states / 64));
        let of_slots = slots
            .map(|slot| &outline.slots[slot])
            .filter(|name| !name.is_empty());
        let of_bounds =
            ranked(&self.places, LEAST_RISE, states / 2).map(|place| &outline.places[place]);
        let mut places = Vec::new();
        for name in of_slots.chain(of_bounds) {
            if places.len() < MOST_GROWING_PLACES && !places.contains(name) {
                places.push(name.clone());
            }
        }
        places
    }
}
