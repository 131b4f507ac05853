//! Remembers something under the bits of a few slots, within a budget.

use rustc_hash::FxHashMap;
use statefleet_model::Layout;
use std::collections::BTreeMap;

/// The table and the allocator add this much to a key, with room for the table to double.
const ENTRY_BYTES: usize = 128;
/// A decoded token takes about this much memory.
pub(crate) const TOKEN_BYTES: usize = 400;

pub(crate) struct SlotCache<T> {
    slots: Vec<usize>,
    revision: Option<usize>,
    /// The key is made of these words of the row, each masked to the slots' bits.
    parts: Vec<(usize, u64)>,
    /// This is the key of the last look-up.
    key: Vec<u64>,
    known: FxHashMap<Box<[u64]>, T>,
    bytes: usize,
    most_bytes: usize,
}

impl<T> SlotCache<T> {
    pub fn new(slots: Vec<usize>, most_bytes: usize) -> Self {
        Self {
            slots,
            revision: None,
            parts: Vec::new(),
            key: Vec::new(),
            known: FxHashMap::default(),
            bytes: 0,
            most_bytes,
        }
    }

    /// `more` is part of the key, and always has the same length.
    #[inline]
    pub fn get(&mut self, layout: &Layout, row: &[u64], more: &[u64]) -> Option<&T> {
        if self.revision != Some(layout.revision()) {
            self.set_layout(layout);
        }
        self.key.clear();
        self.key
            .extend(self.parts.iter().map(|&(word, mask)| row[word] & mask));
        self.key.extend_from_slice(more);
        self.known.get(&self.key[..])
    }

    /// Stores `value`, which holds `heap_bytes`, for the look-up that has just failed.
    pub fn insert(&mut self, value: T, heap_bytes: usize) {
        if self.bytes > self.most_bytes {
            self.clear();
        }
        self.bytes += ENTRY_BYTES + 8 * self.key.len() + heap_bytes;
        self.known.insert(self.key[..].into(), value);
    }

    fn clear(&mut self) {
        self.known.clear();
        self.bytes = 0;
    }

    #[cold]
    fn set_layout(&mut self, layout: &Layout) {
        let mut masks = BTreeMap::new();
        for piece in self.slots.iter().flat_map(|&slot| layout.pieces(slot)) {
            *masks.entry(piece.word as usize).or_default() |= piece.mask() << piece.shift;
        }
        (self.parts, self.revision) = (masks.into_iter().collect(), Some(layout.revision()));
        self.clear();
    }
}
