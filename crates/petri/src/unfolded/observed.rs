//! Token bounds, worked out from the values that each slot was seen to take.

use super::program::SlotProgram;
use crate::slots::SlotMeaning;
use rustc_hash::FxHashMap;
use statefleet_model::{Bounds, Range};

/// The neutral element of [`Range::union`].
const UNSEEN: Range = Range {
    lower: u64::MAX,
    upper: 0,
};

pub(super) struct ObservedBounds {
    slots: Vec<ObservedValues>,
    /// These bound the tokens on each of the program's spread places, without the constant ones.
    pub spread: Vec<Range>,
    /// This is the most tokens in a marking, without the constant ones, once a state has been seen.
    pub most_tokens: Option<u64>,
}

enum ObservedValues {
    Counts(Range),
    Codes(Vec<bool>),
}

impl ObservedBounds {
    pub fn new(program: &SlotProgram) -> Self {
        let slots = program.slots.all.iter().map(|slot| match &slot.meaning {
            SlotMeaning::Codes(codes) => ObservedValues::Codes(vec![false; codes.len()]),
            _ => ObservedValues::Counts(UNSEEN),
        });
        Self {
            slots: slots.collect(),
            spread: vec![UNSEEN; program.spread_places.len()],
            most_tokens: None,
        }
    }

    #[inline]
    pub fn record(&mut self, slot: usize, value: u64) {
        match &mut self.slots[slot] {
            ObservedValues::Counts(range) => *range = range.union(Range::of(value)),
            ObservedValues::Codes(seen) => seen[value as usize] = true,
        }
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + size_of_val(&self.spread[..])
    }

    pub fn bounds(&self, program: &SlotProgram) -> Bounds {
        let Some(mut most_tokens) = self.most_tokens else {
            return Bounds::default();
        };
        let mut places = vec![Range::of(0); program.slots.place_count()];
        let mut most_of_one_colour = 0;
        let mut set = |place: u32, range: Range| places[place as usize] = range;
        for (slot, seen) in program.slots.all.iter().zip(&self.slots) {
            match (&slot.meaning, seen) {
                (SlotMeaning::Count { counter, .. }, ObservedValues::Counts(range)) => {
                    set(program.slots.counters[*counter as usize].place, *range);
                    most_of_one_colour = range.upper.max(most_of_one_colour);
                }
                (SlotMeaning::Codes(codes), ObservedValues::Codes(seen)) => {
                    let seen = codes.iter().zip(seen).filter(|(_, seen)| **seen);
                    let held: Vec<&[(u32, u64)]> = seen.map(|(code, _)| &code.held[..]).collect();
                    let counts = held.iter().flat_map(|held| held.iter().map(|(_, n)| *n));
                    most_of_one_colour = counts.fold(most_of_one_colour, u64::max);
                    place_ranges(program, &held).for_each(|(place, range)| set(place, range));
                }
                _ => {}
            }
        }
        for (&place, &range) in program.spread_places.iter().zip(&self.spread) {
            set(place, range);
        }
        let counters = program.slots.counters.iter().zip(&program.slots.locations);
        for (counter, _) in counters.filter(|(_, location)| location.slot().is_none()) {
            let (range, tokens) = (&mut places[counter.place as usize], counter.initial);
            range.lower = range.lower.saturating_add(tokens);
            range.upper = range.upper.saturating_add(tokens);
            most_of_one_colour = most_of_one_colour.max(tokens);
            most_tokens = most_tokens.saturating_add(tokens);
        }
        Bounds {
            places,
            max_tokens_of_one_colour: most_of_one_colour,
            max_tokens_in_marking: most_tokens,
        }
    }
}

/// Returns the tokens on each place that occurs in `codes`, each of which lists its counters'
/// tokens.
fn place_ranges(
    program: &SlotProgram,
    codes: &[&[(u32, u64)]],
) -> impl Iterator<Item = (u32, Range)> {
    let mut ranges: FxHashMap<u32, (Range, usize)> = FxHashMap::default();
    for held in codes {
        let mut sums: FxHashMap<u32, u64> = FxHashMap::default();
        for &(counter, tokens) in *held {
            *sums
                .entry(program.slots.counters[counter as usize].place)
                .or_default() += tokens;
        }
        for (place, sum) in sums {
            let (range, occurrences) = ranges.entry(place).or_insert((UNSEEN, 0));
            *range = range.union(Range::of(sum));
            *occurrences += 1;
        }
    }
    let all = codes.len();
    ranges.into_iter().map(move |(place, (range, seen))| {
        let lower = if seen == all { range.lower } else { 0 };
        (place, Range { lower, ..range })
    })
}
