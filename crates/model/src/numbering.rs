//! The run's one numbering of values, and how it grows.

use crate::{Layout, Piece};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

/// The layout, and for each slot the values that its numbers stand for.
///
/// A value is a byte string whose meaning only the model knows. Equal values must be equal bytes.
#[derive(Clone, Debug)]
pub struct Numbering {
    layout: Layout,
    tables: Vec<ValueTable>,
    memory_bytes: usize,
}

/// What parked states need before they can be expanded. It is ordered, so growth is reproducible.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct GrowthRequest {
    counts: BTreeMap<u32, u64>,
    values: BTreeSet<(u32, Vec<u8>)>,
    value_bytes: usize,
}

/// Additions to a numbering, to be repeated in every process and kept in checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Growth {
    pieces: Vec<Piece>,
    values: Vec<(u32, Vec<u8>)>,
}

impl GrowthRequest {
    /// Asks for `slot` to be wide enough for `count`.
    pub fn count(&mut self, slot: usize, count: u64) {
        let largest = self.counts.entry(slot as u32).or_default();
        *largest = count.max(*largest);
    }

    /// Asks for a number for `value`, and for the bits to store that number.
    pub fn value(&mut self, slot: usize, value: Vec<u8>) {
        let bytes = value.len() + 64;
        if self.values.insert((slot as u32, value)) {
            self.value_bytes += bytes;
        }
    }

    pub fn merge(&mut self, other: GrowthRequest) {
        for (slot, count) in other.counts {
            self.count(slot as usize, count);
        }
        for (slot, value) in other.values {
            self.value(slot as usize, value);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty() && self.values.is_empty()
    }

    #[inline]
    pub fn memory_bytes(&self) -> usize {
        self.value_bytes
    }

    /// Returns whether every slot named here is one of `slot_count`.
    pub fn fits_slots(&self, slot_count: usize) -> bool {
        let of_values = self.values.iter().map(|(slot, _)| slot);
        let mut slots = self.counts.keys().chain(of_values);
        slots.all(|&slot| (slot as usize) < slot_count)
    }
}

impl Growth {
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.values.is_empty()
    }

    /// Adds growth that came after this.
    pub fn append(&mut self, mut later: Growth) {
        self.pieces.append(&mut later.pieces);
        self.values.append(&mut later.values);
    }

    /// Returns the slot of each new piece and value.
    pub fn slots(&self) -> impl Iterator<Item = usize> {
        let of_pieces = self.pieces.iter().map(|piece| piece.slot as usize);
        of_pieces.chain(self.values.iter().map(|(slot, _)| *slot as usize))
    }

    /// Cuts this growth into parts of about `bytes`, to be applied in order.
    pub fn split(mut self, bytes: usize) -> Vec<Growth> {
        let values = std::mem::take(&mut self.values);
        let (mut parts, mut part, mut filled) = (Vec::new(), self, 0);
        for value in values {
            if filled >= bytes {
                parts.push(std::mem::take(&mut part));
                filled = 0;
            }
            filled += value.1.len() + 32;
            part.values.push(value);
        }
        parts.extend((!part.is_empty()).then_some(part));
        parts
    }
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

    #[inline]
    pub fn value(&self, slot: usize, number: u64) -> &[u8] {
        self.tables[slot].get(number as u32)
    }

    /// A slot's numbers are `0..value_count(slot)`.
    #[inline]
    pub fn value_count(&self, slot: usize) -> usize {
        self.tables[slot].ends.len()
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
        let mut values = requests.values.into_iter().peekable();
        while let Some((slot, value)) = values.next() {
            if self.number(slot as usize, &value).is_none() {
                self.add_value(slot as usize, &value);
                growth.values.push((slot, value));
            }
            if values.peek().is_none_or(|next| next.0 != slot) {
                self.make_room(slot as usize, self.value_count(slot as usize) as u64 - 1);
            }
        }
        for (slot, count) in requests.counts {
            self.make_room(slot as usize, count);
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
