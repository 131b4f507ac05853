//! Finds the row of a given marking, which need not be one that the plan allows.
//!
//! That takes two steps, of which the first can be cached: tokens become entries, and all entries
//! of a marking become a row.

use super::{CounterLocation, SlotMeaning, Slots, sparse_row};
use crate::coloured::Bag;
use statefleet_model::{GrowthRequest, Image, Layout, Numbering};

#[derive(Clone, Copy)]
pub(crate) enum MarkingEntry {
    Counter { counter: u32, tokens: u64 },
    Slot { slot: u32, value: u64 },
}

pub(crate) struct Packer<'a> {
    slots: &'a Slots,
    /// So many counters always have tokens.
    constants: usize,
    values: Vec<u64>,
}

impl<'a> Packer<'a> {
    pub fn new(slots: &'a Slots) -> Self {
        let counters = slots.counters.iter().zip(&slots.locations);
        let constants = counters.filter(|(counter, at)| counter.initial > 0 && at.slot().is_none());
        Self {
            slots,
            constants: constants.count(),
            values: vec![0; slots.all.len()],
        }
    }

    /// Appends the entries for a place's tokens. If the place has only counters, its colours may
    /// come a few at a time.
    pub fn encode_place(
        &self,
        place: usize,
        bag: &Bag,
        numbering: &Numbering,
        requests: &mut GrowthRequest,
        entries: &mut Vec<MarkingEntry>,
    ) -> Image {
        let (slots, mut image) = (self.slots, Image::Written);
        if slots.has_only_counters(place) {
            for token in &bag.tokens {
                let Some(counter) = slots.counter_of(place, &token.value) else {
                    return Image::Missing;
                };
                entries.push(MarkingEntry::Counter {
                    counter: counter as u32,
                    tokens: token.count,
                });
            }
            return image;
        }
        for (slot, part) in slots.split(place, bag) {
            let value = slots.value_of(slot, &part);
            match value.number(numbering, slot, requests) {
                Some(value) => entries.push(MarkingEntry::Slot {
                    slot: slot as u32,
                    value,
                }),
                None if value.stays_inline(numbering, slot) => return Image::Missing,
                None => image = Image::Parked,
            }
        }
        image
    }

    /// Writes the row for all the entries of a marking.
    pub fn pack(
        &mut self,
        entries: &[MarkingEntry],
        layout: &Layout,
        row: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Image {
        if !self.find_values(entries) {
            return Image::Missing;
        }
        let (mut fits, values) = (true, self.values.iter().copied().enumerate());
        if self.slots.is_sparse {
            let differing = values.filter(|&(slot, value)| value != self.slots.all[slot].initial);
            fits = sparse_row::write(layout, row, differing, &mut Vec::new(), requests);
        } else {
            for (slot, value) in values {
                if !layout.set(row, slot, value) {
                    requests.count(slot, value);
                    fits = false;
                }
            }
        }
        if fits { Image::Written } else { Image::Parked }
    }

    /// Returns false if no values stand for the marking.
    fn find_values(&mut self, entries: &[MarkingEntry]) -> bool {
        let (slots, values) = (self.slots, &mut self.values);
        values.fill(0);
        for &entry in entries {
            match entry {
                MarkingEntry::Slot { slot, value } => values[slot as usize] = value,
                MarkingEntry::Counter { counter, tokens } => {
                    match slots.locations[counter as usize] {
                        CounterLocation::Count { slot } => values[slot as usize] = tokens,
                        CounterLocation::Member { slot, code } => {
                            values[slot as usize] = code.into()
                        }
                        CounterLocation::Constant | CounterLocation::Implied { .. } => {}
                    }
                }
            }
        }
        // The values are right if they hold every entry, and no more counters than that.
        let held = |slot: usize| match &slots.all[slot].meaning {
            SlotMeaning::Codes(codes) => &codes[values[slot] as usize].held[..],
            _ => &[],
        };
        let mut in_own_slots = 0;
        let are_held = entries.iter().all(|&entry| {
            let MarkingEntry::Counter { counter, tokens } = entry else {
                in_own_slots += 1;
                return true;
            };
            match slots.locations[counter as usize] {
                CounterLocation::Constant => tokens == slots.counters[counter as usize].initial,
                CounterLocation::Count { .. } => {
                    in_own_slots += 1;
                    true
                }
                CounterLocation::Member { slot, .. } | CounterLocation::Implied { slot } => {
                    held(slot as usize).contains(&(counter, tokens))
                }
            }
        });
        let coded: usize = (0..values.len()).map(|slot| held(slot).len()).sum();
        are_held && entries.len() == self.constants + in_own_slots + coded
    }
}
