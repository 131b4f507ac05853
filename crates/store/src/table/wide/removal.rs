//! Removes rows from a wide table in place.
//!
//! A bucket fills from its front, so a row lies at the first place from its home on that was free.

use super::{WideTable, bucket_rows};
use crate::rows::{Width, prefetch};
use crate::shard::{hash, scale};
use crate::table::Removal;

const STRIP_ROWS: usize = 32;

impl WideTable {
    /// The last place stands for the row of zeros.
    pub fn places(&self) -> usize {
        self.bucket_places() + 1
    }

    fn bucket_places(&self) -> usize {
        self.buckets * bucket_rows(self.words)
    }

    fn home_place(&self, row: &[u64]) -> usize {
        scale(hash(row, self.words), self.buckets) * bucket_rows(self.words)
    }

    fn rows(&self) -> &[u64] {
        bytemuck::cast_slice(&self.memory[..self.bytes()])
    }

    /// Returns the place from `home` on that holds `row` or is free.
    fn place_for(&self, row: &[u64], home: usize) -> usize {
        let (words, mut places) = (self.words, (home..self.bucket_places()).chain(0..home));
        let ends_search = |own: &[u64]| words.equal(own, row) || words.is_zero(own);
        let place = places.find(|&place| ends_search(words.row(self.rows(), place)));
        place.expect("a table is never full")
    }

    pub fn select(&self, rows: &[u64], removal: &mut Removal) {
        let (words, mut homes) = (self.words, Vec::with_capacity(STRIP_ROWS));
        for rows in rows.chunks(STRIP_ROWS * words) {
            homes.extend(rows.chunks_exact(words).map(|row| self.home_place(row)));
            (homes.iter()).for_each(|home| prefetch(self.rows(), home * words));
            for (row, home) in rows.chunks_exact(words).zip(homes.drain(..)) {
                removal.add(match words.is_zero(row) {
                    true => self.bucket_places(),
                    false => self.place_for(row, home),
                });
            }
        }
    }

    pub fn remove(&mut self, removal: &Removal, keeps: &impl Fn(&[u64]) -> bool) {
        let (words, places) = (self.words, self.bucket_places());
        let mut row = vec![0; words];
        self.has_zero_row &= !removal.has(places) && keeps(&row);
        self.len = usize::from(self.has_zero_row);
        // No row has passed a free place, so from one on each row's home comes before the row.
        let free = self.place_for(&row, 0);
        for place in (free..places).chain(0..free) {
            row.copy_from_slice(words.row(self.rows(), place));
            if words.is_zero(&row) {
                continue;
            }
            self.row_mut(place).fill(0);
            if !removal.has(place) && keeps(&row) {
                let new = self.place_for(&row, self.home_place(&row));
                self.row_mut(new).copy_from_slice(&row);
                self.len += 1;
            }
        }
    }

    fn row_mut(&mut self, place: usize) -> &mut [u64] {
        (self.words).row_mut(bytemuck::cast_slice_mut(&mut self.memory), place)
    }
}
