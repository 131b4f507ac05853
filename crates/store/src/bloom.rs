//! A filter over the spilled states. It proves most new states new without a read from disk.

use crate::rows::{Width, prefetch, with_width};
use crate::shard::{hash, scale};

/// With fewer bits a state than this, the filter says "perhaps" too often to be worth its time.
const LEAST_BITS_PER_ROW: usize = 2;
const BATCH_ROWS: usize = 32;

pub struct Bloom {
    cells: Vec<u64>,
    rows: usize,
}

impl Bloom {
    pub fn new(bytes: usize) -> Self {
        Self {
            cells: vec![0; (bytes / 8).max(1)],
            rows: 0,
        }
    }

    pub fn bytes(&self) -> usize {
        self.cells.len() * 8
    }

    pub fn has_room_for(&self, rows: usize) -> bool {
        (self.rows + rows) * LEAST_BITS_PER_ROW <= self.cells.len() * 64
    }

    pub fn add(&mut self, rows: &[u64], words: usize) {
        self.rows += rows.len() / words;
        for batch in rows.chunks(BATCH_ROWS * words) {
            for (cell, bits) in with_width!(words, |width| self.locate(batch, width)) {
                self.cells[cell] |= bits;
            }
        }
    }

    /// Moves the rows that may have been added to the front, and returns how many words they take.
    /// Rows of one word may have `tags`, which move with them.
    pub fn move_possible_repeats_to_front(
        &self,
        rows: &mut [u64],
        tags: &mut [u16],
        words: usize,
    ) -> usize {
        let mut front = 0;
        with_width!(words, |width| {
            for start in (0..rows.len()).step_by(BATCH_ROWS * words) {
                let end = rows.len().min(start + BATCH_ROWS * words);
                let located = self.locate(&rows[start..end], width);
                for (at, (cell, bits)) in (start..end).step_by(words).zip(located) {
                    // If this row is certainly new, the swap only exchanges it with another such
                    // row.
                    for word in 0..width.get() {
                        rows.swap(front + word, at + word);
                    }
                    if !tags.is_empty() {
                        tags.swap(front, at);
                    }
                    front += words * usize::from(self.cells[cell] & bits == bits);
                }
            }
        });
        front
    }

    /// Returns each row's cell and bits, and prefetches the cells. Entries past the batch have no
    /// bits.
    #[inline]
    fn locate(&self, batch: &[u64], width: impl Width) -> [(usize, u64); BATCH_ROWS] {
        let mut located = [(0, 0); BATCH_ROWS];
        for (entry, row) in located.iter_mut().zip(batch.chunks_exact(width.get())) {
            let hash = hash(row, width);
            let bit = |shift: u32| 1 << (hash >> shift & 63);
            *entry = (scale(hash, self.cells.len()), bit(16) | bit(22) | bit(28));
            prefetch(&self.cells, entry.0);
        }
        located
    }
}
