//! Finds the slots' values for a given marking, which need not be one that the encoding allows.

use super::program::{SlotMeaning, SlotProgram};
use crate::backend::{MarkingEntry, Packer};
use crate::coloured::Bag;
use statefleet_cpnml::{ColourSet, Value};
use statefleet_model::{GrowthRequest, Image, Numbering};

#[derive(Clone, Copy)]
enum CounterLocation {
    Constant(u64),
    Count {
        slot: u32,
    },
    /// The counter's token gives the slot this code.
    Member {
        slot: u32,
        code: u32,
    },
    Implied {
        slot: u32,
    },
}

pub(super) struct CounterPacker<'a> {
    program: &'a SlotProgram,
    colours: &'a [Value],
    /// Each counter has its location here.
    locations: Vec<CounterLocation>,
}

impl<'a> CounterPacker<'a> {
    pub fn new(program: &'a SlotProgram, colours: &'a [Value]) -> Self {
        let mut locations = vec![CounterLocation::Constant(0); program.places.len()];
        for &(counter, tokens) in &program.constants {
            locations[counter as usize] = CounterLocation::Constant(tokens);
        }
        for (contents, slot) in program.slots.iter().zip(0..) {
            match &contents.meaning {
                SlotMeaning::Count { counter, .. } => {
                    locations[*counter as usize] = CounterLocation::Count { slot }
                }
                SlotMeaning::Codes(codes) => {
                    for (held, code) in codes.iter().zip(0..) {
                        for &(counter, _) in &held.held {
                            locations[counter as usize] = match held.member == Some(counter) {
                                true => CounterLocation::Member { slot, code },
                                false => CounterLocation::Implied { slot },
                            };
                        }
                    }
                }
            }
        }
        Self {
            program,
            colours,
            locations,
        }
    }
}

impl Packer for CounterPacker<'_> {
    fn accepts_partial_places(&self) -> bool {
        true
    }

    fn encode_place(
        &self,
        (place, set): (usize, &ColourSet),
        bag: &Bag,
        _: &Numbering,
        _: &mut GrowthRequest,
        entries: &mut Vec<MarkingEntry>,
    ) -> Image {
        let places = &self.program.places;
        let [first, end] =
            [place, place + 1].map(|end| places.partition_point(|&own| (own as usize) < end));
        let colours = &self.colours[first..end];
        for token in &bag.tokens {
            let Ok(at) = colours.binary_search_by(|colour| set.compare(colour, &token.value))
            else {
                return Image::Missing;
            };
            entries.push(MarkingEntry {
                location: first + at,
                amount: token.count,
            });
        }
        Image::Written
    }

    fn pack(&self, entries: &[MarkingEntry], values: &mut [u64]) -> bool {
        for entry in entries {
            match self.locations[entry.location] {
                CounterLocation::Count { slot } => values[slot as usize] = entry.amount,
                CounterLocation::Member { slot, code } => values[slot as usize] = code.into(),
                CounterLocation::Constant(_) | CounterLocation::Implied { .. } => {}
            }
        }
        // The values are right if they hold every entry, and no more counters than that.
        let program = self.program;
        let held = |slot: u32| match &program.slots[slot as usize].meaning {
            SlotMeaning::Codes(codes) => &codes[values[slot as usize] as usize].held[..],
            SlotMeaning::Count { .. } => &[],
        };
        let mut counted = 0;
        let are_held = entries
            .iter()
            .all(|entry| match self.locations[entry.location] {
                CounterLocation::Constant(tokens) => tokens == entry.amount,
                CounterLocation::Count { .. } => {
                    counted += 1;
                    true
                }
                CounterLocation::Member { slot, .. } | CounterLocation::Implied { slot } => {
                    held(slot).contains(&(entry.location as u32, entry.amount))
                }
            });
        let coded: usize = (0..values.len() as u32).map(|slot| held(slot).len()).sum();
        are_held && entries.len() == program.constants.len() + counted + coded
    }
}
