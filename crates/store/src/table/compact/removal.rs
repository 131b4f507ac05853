//! Removes rows from a compact table in place.

use super::{CompactTable, MOST_DISPLACEMENT, PositionLimits, used, with_cell};
use crate::rows::{TaggedRows, prefetch};
use crate::table::Removal;
use crate::table::cell::{BUCKET_BYTES, Bucket, Cell, home};

const STRIP_ROWS: usize = 32;

impl CompactTable {
    /// The rows that are apart have the places after those of the buckets, in their order.
    pub fn places(&self) -> usize {
        self.bucket_places() + self.apart.len()
    }

    fn bucket_places(&self) -> usize {
        self.bytes() / BUCKET_BYTES * (BUCKET_BYTES / self.cell_bytes)
    }

    pub fn select(&self, rows: &[u64], removal: &mut Removal) {
        with_cell!(self.cell_bytes, |C| self.select_cells::<C>(rows, removal));
    }

    fn select_cells<const C: usize>(&self, rows: &[u64], removal: &mut Removal) {
        let (table, words): (&[Bucket], _) = (self.memory.as_chunks().0, self.shape.words);
        let (mut strip, mut apart) = (Vec::with_capacity(STRIP_ROWS), None);
        for rows in rows.chunks(STRIP_ROWS * words) {
            strip.extend(rows.chunks_exact(words).map(|row| {
                let row = [row[0], row.get(1).copied().unwrap_or(0)];
                let (cell, position) = Cell::<C>::of(row);
                let home = home(position, self.buckets);
                prefetch(table, home);
                (row, cell, home)
            }));
            for (row, cell, home) in strip.drain(..) {
                if let Some(place) = find(table, cell, home) {
                    removal.add(place);
                } else if self.apart.contains(&row) {
                    let apart = apart.get_or_insert_with(|| Vec::from_iter(&self.apart));
                    removal.add(self.bucket_places() + apart.partition_point(|own| **own < row));
                }
            }
        }
    }

    pub fn remove(&mut self, removal: &Removal, keeps: &impl Fn(&[u64]) -> bool) {
        let words = self.shape.words;
        self.len = with_cell!(self.cell_bytes, |C| self.keep_cells::<C>(removal, keeps));
        // A bucket may now have room for a row that was apart, which would then be added twice.
        let apart = std::mem::take(&mut self.apart);
        for (row, place) in apart.iter().zip(self.bucket_places()..) {
            if !removal.has(place) && keeps(&row[..words]) {
                self.insert(&row[..words], false, &mut TaggedRows::default());
            }
        }
    }

    /// Moves each cell that stays as near to its home as it can now be, and returns their number.
    fn keep_cells<const C: usize>(
        &mut self,
        removal: &Removal,
        keeps: &impl Fn(&[u64]) -> bool,
    ) -> usize {
        let (buckets, high_bits, words) = (self.buckets, self.high_bits(), self.shape.words);
        let (table, limits) = (self.table(), PositionLimits::new(buckets));
        let (mut filled, mut kept) = (vec![0_u8; table.len()], 0);
        for index in 0..table.len() {
            let bucket = std::mem::replace(&mut table[index], [0; BUCKET_BYTES]);
            for place in 0..used::<C>(&bucket) {
                let cell = Cell::<C>::read(&bucket, place);
                let position = cell.position_below(limits.of(index), high_bits);
                if removal.has(index * Cell::<C>::PER_BUCKET + place)
                    || !keeps(&cell.row(position)[..words])
                {
                    continue;
                }
                let mut new = home(position, buckets);
                while usize::from(filled[new]) == Cell::<C>::PER_BUCKET {
                    new += 1;
                }
                cell.write(&mut table[new], filled[new].into());
                (filled[new], kept) = (filled[new] + 1, kept + 1);
            }
        }
        kept
    }
}

/// Returns the place of a cell among those of all buckets.
#[inline]
fn find<const C: usize>(table: &[Bucket], cell: Cell<C>, home: usize) -> Option<usize> {
    if cell.print() == 0 {
        return None;
    }
    for (index, bucket) in (home..).zip(&table[home..=home + MOST_DISPLACEMENT]) {
        let alike = Cell::<C>::places_with(bucket, cell.print());
        let mut places = crate::rows::set_bits(alike.into());
        if let Some(place) = places.find(|&place| cell.is_among(bucket, 1 << place)) {
            return Some(index * Cell::<C>::PER_BUCKET + place);
        } else if used::<C>(bucket) < Cell::<C>::PER_BUCKET {
            break;
        }
    }
    None
}
