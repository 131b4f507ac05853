//! The run's one numbering of values, and how it grows.
//!
//! When values take too much memory, the slots with the largest tables are *sealed*: they get
//! inline words, and number no more of the values that fit those. A value thus has a number either
//! from its first use or never, so each state still has just one row.

use crate::{Growth, GrowthRequest, Layout};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// A longer value is numbered even in a sealed slot, because every row pays for the longest inline
/// one. Stored rows depend on this limit, so it never changes.
const LONGEST_INLINE_BYTES: usize = 4096;

/// The layout, and for each slot the values that its numbers stand for.
///
/// A value is a byte string whose meaning only the model knows. Equal values must be equal bytes.
#[derive(Clone, Debug)]
pub struct Numbering {
    layout: Layout,
    tables: Vec<ValueTable>,
    memory_bytes: usize,
}

impl Numbering {
    pub fn new(layout: Layout) -> Self {
        Self {
            tables: vec![ValueTable::default(); layout.slot_count()],
            layout,
            memory_bytes: 0,
        }
    }

    /// Returns a numbering without bits or values, which [`Self::apply`] turns into a copy of
    /// another.
    pub fn blank(slot_count: usize) -> Self {
        Self::new(Layout::new(&vec![0; slot_count]))
    }

    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Returns the number of `value`, if it has one. That number always fits the slot.
    pub fn number(&self, slot: usize, value: &[u8]) -> Option<u64> {
        self.tables[slot].find(value).map(u64::from)
    }

    /// Returns true if `value` is to be kept inline, unless it has a number already.
    pub fn is_sealed_for(&self, slot: usize, value: &[u8]) -> bool {
        value.len() <= LONGEST_INLINE_BYTES && !self.layout.inline_words(slot).is_empty()
    }

    #[inline]
    pub fn value(&self, slot: usize, number: u64) -> &[u8] {
        self.tables[slot].get(number as u32)
    }

    /// A slot's numbers are `0..value_count(slot)`.
    #[inline]
    pub fn value_count(&self, slot: usize) -> usize {
        self.tables[slot].ends.len()
    }

    /// Returns how many pieces and values there are. It tells two stages of one numbering apart.
    pub fn additions(&self) -> u64 {
        let values = self.tables.iter().map(|table| table.ends.len());
        (self.layout.revision() + values.sum::<usize>()) as u64
    }

    pub fn memory_bytes(&self) -> usize {
        self.memory_bytes
    }

    /// Returns the slot whose values take the most memory, if any slot has values.
    pub fn largest_slot(&self) -> Option<usize> {
        (0..self.tables.len())
            .filter(|&slot| self.value_count(slot) > 0)
            .max_by_key(|&slot| self.tables[slot].memory_bytes())
    }

    /// Meets `requests`, and appends what that changed to `growth`.
    pub fn grow(&mut self, requests: GrowthRequest, growth: &mut Growth) {
        let revision = self.layout.revision();
        let mut inline_lengths = requests.inline_lengths;
        if requests.is_short_of_memory {
            let largest = self
                .largest_slot()
                .map_or(0, |slot| self.tables[slot].memory_bytes());
            for (slot, table) in self.tables.iter().enumerate() {
                let is_large = table.memory_bytes() > (self.memory_bytes / 16).min(largest / 2);
                if is_large && requests.sealable.contains(&(slot as u32)) {
                    self.layout.widen_inline(slot, 0);
                }
            }
        }
        let mut values = requests.values.into_iter().peekable();
        while let Some((slot, value)) = values.next() {
            if self.number(slot as usize, &value).is_some() {
            } else if self.is_sealed_for(slot as usize, &value) {
                let longest = inline_lengths.entry(slot).or_default();
                *longest = value.len().max(*longest);
            } else {
                self.add_value(slot as usize, &value);
                growth.values.push((slot, value));
            }
            if values.peek().is_none_or(|next| next.0 != slot) {
                let last = self.value_count(slot as usize).saturating_sub(1);
                self.make_room(slot as usize, last as u64);
            }
        }
        for (slot, count) in requests.counts {
            self.make_room(slot as usize, count);
        }
        for (slot, length) in inline_lengths {
            self.layout.widen_inline(slot as usize, length);
        }
        growth.pieces.extend(self.layout.pieces_since(revision));
    }

    /// Repeats growth from another process. Returns false if it does not follow from this
    /// numbering.
    #[must_use]
    pub fn apply(&mut self, growth: &Growth) -> bool {
        growth.pieces.iter().all(|&piece| self.layout.add(piece))
            && growth.values.iter().all(|(slot, value)| {
                let slot = *slot as usize;
                let is_new = slot < self.tables.len() && self.number(slot, value).is_none();
                if is_new {
                    self.add_value(slot, value);
                }
                is_new
            })
    }

    /// Decodes growth and applies it. Returns it, unless it is malformed or does not follow.
    pub fn apply_encoded(&mut self, bytes: &[u8]) -> Option<Growth> {
        let growth = crate::codec::decode(bytes).ok()?;
        self.apply(&growth).then_some(growth)
    }

    /// Returns the growth that leads from a blank numbering to this one.
    pub fn whole(&self) -> Growth {
        let values = self.tables.iter().zip(0..).flat_map(|(table, slot)| {
            (0..table.ends.len() as u32).map(move |number| (slot, table.get(number).to_vec()))
        });
        Growth {
            pieces: self.layout.pieces_since(0).to_vec(),
            values: values.collect(),
        }
    }

    /// Returns the number of `value`, which it gets if it has none. This is for a numbering that no
    /// other process shares.
    pub fn intern(&mut self, slot: usize, value: &[u8]) -> u64 {
        self.number(slot, value).unwrap_or_else(|| {
            let number = self.value_count(slot) as u64;
            self.add_value(slot, value);
            self.make_room(slot, number);
            number
        })
    }

    /// Returns the row in which slots have these values and the others 0. Slots are widened for it.
    pub fn pack(&mut self, values: impl Iterator<Item = (usize, u64)> + Clone) -> Vec<u64> {
        (values.clone()).for_each(|(slot, value)| self.make_room(slot, value));
        self.row(values).expect("there is room")
    }

    /// Works like [`Self::pack`], but returns `None` if a value does not fit.
    pub fn row(&self, mut values: impl Iterator<Item = (usize, u64)>) -> Option<Vec<u64>> {
        let mut row = vec![0; self.layout.words()];
        let fits = values.all(|(slot, value)| self.layout.set(&mut row, slot, value));
        fits.then_some(row)
    }

    /// Returns the value of each slot.
    pub fn unpack(&self, row: &[u64]) -> Vec<u64> {
        Vec::from_iter((0..self.layout.slot_count()).map(|slot| self.layout.get(row, slot)))
    }

    fn make_room(&mut self, slot: usize, largest: u64) {
        self.layout.widen(slot, u64::BITS - largest.leading_zeros());
    }

    fn add_value(&mut self, slot: usize, value: &[u8]) {
        let table = &mut self.tables[slot];
        self.memory_bytes -= table.memory_bytes();
        table.add(value);
        self.memory_bytes += table.memory_bytes();
    }
}

#[derive(Clone, Debug, Default)]
struct ValueTable {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
}

fn nth<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    let number = number as usize;
    let start = number.checked_sub(1).map_or(0, |before| ends[before]);
    &bytes[start..ends[number]]
}

impl ValueTable {
    fn get(&self, number: u32) -> &[u8] {
        nth(&self.bytes, &self.ends, number)
    }

    fn find(&self, value: &[u8]) -> Option<u32> {
        let hash = FxBuildHasher.hash_one(value);
        let is_value = |&number: &u32| self.get(number) == value;
        self.numbers.find(hash, is_value).copied()
    }

    fn add(&mut self, value: &[u8]) {
        let (bytes, ends) = (&mut self.bytes, &mut self.ends);
        let number = u32::try_from(ends.len()).expect("memory runs out long before numbers do");
        bytes.extend_from_slice(value);
        ends.push(bytes.len());
        let hash = |&number: &u32| FxBuildHasher.hash_one(nth(bytes, ends, number));
        self.numbers.insert_unique(hash(&number), number, hash);
    }

    fn memory_bytes(&self) -> usize {
        self.bytes.len() + self.ends.len() * size_of::<usize>() + self.numbers.capacity() * 6
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grown(values: &[&str]) -> (Numbering, Growth) {
        let (mut numbering, mut requests, mut growth) = (
            Numbering::blank(2),
            GrowthRequest::default(),
            Growth::default(),
        );
        values
            .iter()
            .for_each(|value| requests.value(1, value.as_bytes().to_vec()));
        requests.count(0, 9);
        numbering.grow(requests, &mut growth);
        (numbering, growth)
    }

    #[test]
    fn numbers_do_not_depend_on_the_order_of_requests() {
        let (numbering, growth) = grown(&["b", "c", "a", "b"]);
        assert_eq!(growth, grown(&["c", "a", "b"]).1);
        assert_eq!(numbering.number(1, b"c"), Some(2));
        assert_eq!(
            (numbering.layout().bits(0), numbering.layout().bits(1)),
            (4, 2)
        );
    }

    #[test]
    fn a_sealed_slot_keeps_its_numbers_and_gives_new_ones_only_to_long_values() {
        let (mut numbering, mut growth) = grown(&["a", "b"]);
        let (long, mut requests) = (vec![0; LONGEST_INLINE_BYTES + 1], GrowthRequest::default());
        requests.is_short_of_memory = true;
        for value in [&b"b"[..], b"twelve bytes", &long] {
            requests.value_or_inline(1, value.to_vec());
        }
        numbering.grow(requests, &mut growth);
        let mut copy = Numbering::blank(2);
        assert!(copy.apply(&growth));
        let numbers = [&b"b"[..], b"twelve bytes", &long].map(|value| copy.number(1, value));
        assert_eq!(numbers, [Some(1), None, Some(2)]);
        assert_eq!(copy.layout().inline_words(1), [1, 2]);
    }

    #[test]
    fn growth_in_parts_makes_a_copy_and_applies_only_once() {
        let (numbering, growth) = grown(&["a", "b", "c"]);
        let mut copy = Numbering::blank(2);
        let parts = numbering.whole().split(1);
        assert_eq!(parts.len(), 3);
        assert!(parts.iter().all(|part| copy.apply(part)));
        assert_eq!(
            (copy.layout(), copy.value(1, 1)),
            (numbering.layout(), &b"b"[..])
        );
        assert!(!copy.apply(&growth));
    }
}
