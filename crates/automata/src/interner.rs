//! Numbers slices from 0, and keeps each once.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};

pub(crate) struct Interner<T> {
    items: Vec<T>,
    starts: Vec<usize>,
    hashes: Vec<u64>,
    table: HashTable<u32>,
}

impl<T: Copy + Eq + Hash> Interner<T> {
    pub fn new() -> Self {
        Self {
            items: Vec::new(),
            starts: vec![0],
            hashes: Vec::new(),
            table: HashTable::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    pub fn get(&self, number: u32) -> &[T] {
        &self.items[self.starts[number as usize]..self.starts[number as usize + 1]]
    }

    pub fn number(&mut self, slice: &[T]) -> u32 {
        let hash = FxBuildHasher.hash_one(slice);
        let is_it =
            |&n: &u32| self.items[self.starts[n as usize]..self.starts[n as usize + 1]] == *slice;
        match self.table.entry(hash, is_it, |&n| self.hashes[n as usize]) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let number = *entry.insert(self.hashes.len() as u32).get();
                self.items.extend_from_slice(slice);
                self.starts.push(self.items.len());
                self.hashes.push(hash);
                number
            }
        }
    }

    /// The result includes room for the table to double.
    pub fn memory_bytes(&self) -> usize {
        size_of_val(&*self.items) + 34 * self.len()
    }
}
