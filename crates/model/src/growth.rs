//! Requests to a numbering, and the additions that meet them.

use crate::Piece;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// What parked states need before they can be expanded. It is ordered, so growth is reproducible.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct GrowthRequest {
    pub(crate) counts: BTreeMap<u32, u64>,
    pub(crate) values: BTreeSet<(u32, Vec<u8>)>,
    value_bytes: usize,
    /// The longest string that each slot is to hold inline.
    pub(crate) inline_lengths: BTreeMap<u32, usize>,
    /// The model can keep the values of these slots inline.
    pub(crate) sealable: BTreeSet<u32>,
    /// True if some worker has no memory to spare for more values.
    pub is_short_of_memory: bool,
}

/// Additions to a numbering, to be repeated in every process and kept in checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Growth {
    pub(crate) pieces: Vec<Piece>,
    pub(crate) values: Vec<(u32, Vec<u8>)>,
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

    /// Asks for a number for `value`, or else for room to keep it inline.
    pub fn value_or_inline(&mut self, slot: usize, value: Vec<u8>) {
        self.sealable.insert(slot as u32);
        self.value(slot, value);
    }

    /// Asks for the inline words that a string of `length` bytes takes.
    pub fn inline(&mut self, slot: usize, length: usize) {
        let longest = self.inline_lengths.entry(slot as u32).or_default();
        *longest = length.max(*longest);
    }

    pub fn merge(&mut self, other: GrowthRequest) {
        self.sealable.extend(other.sealable);
        self.is_short_of_memory |= other.is_short_of_memory;
        for (slot, length) in other.inline_lengths {
            self.inline(slot as usize, length);
        }
        for (slot, count) in other.counts {
            self.count(slot as usize, count);
        }
        for (slot, value) in other.values {
            self.value(slot as usize, value);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty() && self.values.is_empty() && self.inline_lengths.is_empty()
    }

    #[inline]
    pub fn memory_bytes(&self) -> usize {
        self.value_bytes
    }

    /// Returns whether every slot named here is one of `slot_count`.
    pub fn fits_slots(&self, slot_count: usize) -> bool {
        let of_values = self.values.iter().map(|(slot, _)| slot);
        let mut slots = self
            .counts
            .keys()
            .chain(self.inline_lengths.keys())
            .chain(of_values);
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
