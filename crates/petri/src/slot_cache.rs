//! Remembers something under the values of a few slots, within a budget.

use crate::slots::Slots;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use statefleet_model::Layout;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::Arc;

/// The table takes this much for an entry, with room for it to double.
const INDEX_BYTES: usize = 18;
/// A decoded token takes about this much memory.
pub(crate) const TOKEN_BYTES: usize = 400;

pub(crate) struct SlotCache<T> {
    slots: Arc<Slots>,
    key_slots: Vec<usize>,
    revision: Option<usize>,
    /// In a dense row, the key is made of these words, each masked to the slots' bits.
    parts: Vec<(usize, u64)>,
    /// This is the key of the last look-up.
    key: Vec<u64>,
    /// Each entry has its key in `keys`, its value in `values`, and its position in `index`.
    keys: Vec<u64>,
    values: Vec<T>,
    index: HashTable<u32>,
    bytes: usize,
    most_bytes: usize,
}

fn hash(key: &[u64]) -> u64 {
    (key.iter()).fold(0, |hash, word| FxBuildHasher.hash_one(hash ^ word))
}

impl<T> SlotCache<T> {
    pub fn new(slots: &Arc<Slots>, key_slots: Vec<usize>, most_bytes: usize) -> Self {
        Self {
            slots: Arc::clone(slots),
            key_slots,
            revision: None,
            parts: Vec::new(),
            key: Vec::new(),
            keys: Vec::new(),
            values: Vec::new(),
            index: HashTable::new(),
            bytes: 0,
            most_bytes: most_bytes.min(u32::MAX as usize),
        }
    }

    /// Keys the cache on all slots of `places`.
    pub fn of_places(
        slots: &Arc<Slots>,
        places: impl IntoIterator<Item = usize>,
        most_bytes: usize,
    ) -> Self {
        let key_slots = places.into_iter().flat_map(|place| slots.of_place(place));
        Self::new(slots, key_slots.copied().collect(), most_bytes)
    }

    /// `more` is part of the key, and has the same length for as long as the layout is the same.
    #[inline]
    pub fn get(&mut self, layout: &Layout, row: &[u64], more: &[u64]) -> Option<&T> {
        if self.revision != Some(layout.revision()) {
            self.set_layout(layout, more.len());
        }
        self.key.clear();
        if self.slots.is_sparse {
            self.slots
                .append_key(layout, row, &self.key_slots, &mut self.key);
        }
        self.key
            .extend(self.parts.iter().map(|&(word, mask)| row[word] & mask));
        self.key.extend(more.iter().copied());
        let is_key = |&entry: &u32| {
            let stored = &self.keys[entry as usize * self.key.len()..];
            self.key
                .iter()
                .zip(stored)
                .all(|(own, stored)| own == stored)
        };
        let entry = self.index.find(hash(&self.key), is_key)?;
        Some(&self.values[*entry as usize])
    }

    /// Stores `value`, which holds `heap_bytes`, for the look-up that has just failed.
    pub fn insert(&mut self, value: T, heap_bytes: usize) {
        if self.bytes > self.most_bytes {
            self.clear();
        }
        let words = self.key.len();
        self.bytes += INDEX_BYTES + 2 * (8 * words + size_of::<T>()) + heap_bytes;
        self.keys.extend_from_slice(&self.key);
        let rehash = |&entry: &u32| hash(&self.keys[entry as usize * words..][..words]);
        self.index
            .insert_unique(hash(&self.key), self.values.len() as u32, rehash);
        self.values.push(value);
    }

    fn clear(&mut self) {
        self.keys.clear();
        self.values.clear();
        self.index.clear();
        self.bytes = 0;
    }

    /// New bits are zero in every stored key, so entries stay for as long as the key has its words.
    #[cold]
    fn set_layout(&mut self, layout: &Layout, more_words: usize) {
        let mut masks = BTreeMap::new();
        let dense_slots = self.key_slots.iter().filter(|_| !self.slots.is_sparse);
        for (word, mask) in dense_slots.flat_map(|&slot| layout.masks(slot)) {
            *masks.entry(word).or_default() |= mask;
        }
        if masks.len() != self.parts.len() || masks.len() + more_words != self.key.len() {
            self.clear();
        }
        (self.parts, self.revision) = (masks.into_iter().collect(), Some(layout.revision()));
    }
}
