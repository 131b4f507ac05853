//! Keeps the tokens of the slot values that were decoded last.

use super::Slots;
use crate::coloured::Bag;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Numbering;
use std::sync::Arc;

/// Decoded values take about this many times the memory of their bytes.
pub(crate) const DECODED_GROWTH: usize = 12;

pub(crate) struct BagCache {
    /// Each key has one cell that it may occupy.
    cells: Vec<Option<CachedBag>>,
    pub bytes: usize,
    most_bytes: usize,
    /// So many bytes have been decoded in all.
    pub decoded_bytes: u64,
}

struct CachedBag {
    /// This is the place, the slot and its value.
    key: (usize, usize, u64),
    bag: Arc<Bag>,
    bytes: usize,
}

impl BagCache {
    pub fn new(cache_bytes: usize) -> Self {
        let cells = (cache_bytes / 4096).clamp(16, 4096).next_power_of_two();
        Self {
            cells: (0..cells).map(|_| None).collect(),
            bytes: 0,
            most_bytes: cache_bytes,
            decoded_bytes: 0,
        }
    }

    pub fn clear(&mut self) {
        self.cells.fill_with(|| None);
        self.bytes = 0;
    }

    /// Works like [`Slots::tokens`].
    pub fn tokens(
        &mut self,
        slots: &Slots,
        numbering: &Numbering,
        place: usize,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        let position = (slot ^ place << 5)
            .wrapping_mul(2_654_435_761)
            .wrapping_add(value as usize);
        let (key, last) = ((place, slot, value), self.cells.len() - 1);
        if let Some(cell) = &self.cells[position & last]
            && cell.key == key
        {
            return Ok(Arc::clone(&cell.bag));
        } else if self.bytes > self.most_bytes {
            self.clear();
        }
        let (bag, encoded) = slots.tokens(numbering, place, slot, value)?;
        let fresh = CachedBag {
            key,
            bag: Arc::clone(&bag),
            bytes: 128 + DECODED_GROWTH * encoded,
        };
        self.bytes += fresh.bytes;
        self.decoded_bytes += encoded as u64;
        let cell = &mut self.cells[position & last];
        self.bytes -= cell.replace(fresh).map_or(0, |old| old.bytes);
        Ok(bag)
    }

    /// Returns the tokens on a place whose slots have these values.
    pub fn bag_of_values(
        &mut self,
        slots: &Slots,
        numbering: &Numbering,
        place: usize,
        values: &[u64],
    ) -> Result<Arc<Bag>, Diagnostic> {
        let mut values = values.iter().copied();
        slots.join(place, |slot| {
            let value = values.next().expect("each slot has a value");
            self.tokens(slots, numbering, place, slot, value)
        })
    }

    /// Works like [`Slots::bag`].
    pub fn bag(
        &mut self,
        slots: &Slots,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
    ) -> Result<Arc<Bag>, Diagnostic> {
        slots.joined(numbering, row, place, |slot, value| {
            self.tokens(slots, numbering, place, slot, value)
        })
    }
}
