//! Inserts a batch of records into the buckets of a compact table.
//!
//! A record is a row of `W` words and perhaps a tag, which makes `R` words. The work is cut into short
//! loops without unpredictable branches, each of which goes over the whole batch or a part of it.

use super::PREFETCH_DISTANCE;
use super::cell::{Bucket, Cell, home};
use super::compact::MOST_DISPLACEMENT;
use crate::rows::{TaggedRows, prefetch, set_bits};

/// This is a power of two, so that a masked index needs no bounds check.
pub(super) const MOST_RECORDS: usize = 2048;

/// The records that still look for their place, each with its cell and the bucket to try.
pub(super) struct Probes {
    scrambled: [u64; MOST_RECORDS],
    extra: [u64; MOST_RECORDS],
    buckets: [u32; MOST_RECORDS],
    records: [u16; MOST_RECORDS],
    /// These records have been added.
    added: [u16; MOST_RECORDS],
}

impl Default for Probes {
    fn default() -> Self {
        let (words, indices) = ([0; MOST_RECORDS], [0; MOST_RECORDS]);
        Self {
            scrambled: words,
            extra: words,
            buckets: [0; MOST_RECORDS],
            records: indices,
            added: indices,
        }
    }
}

#[inline(always)]
pub(super) fn row_of<const W: usize, const R: usize>(record: &[u64; R]) -> [u64; 2] {
    std::array::from_fn(|word| if word < W { record[word] } else { 0 })
}

impl Probes {
    /// Appends the records that it adds to `added`. Returns the indices of those that no bucket takes.
    pub fn insert<const C: usize, const W: usize, const R: usize>(
        &mut self,
        table: &mut [Bucket],
        records: &[[u64; R]],
        added: &mut TaggedRows,
    ) -> Vec<u16> {
        let (mut count, mut homeless, mut added_count) = (records.len(), Vec::new(), 0);
        if !prepare::<C, W, R>(self, records, table.len() - MOST_DISPLACEMENT) {
            count = 0;
            for index in 0..records.len() {
                match self.cell::<C>(index).print() {
                    0 => homeless.push(index as u16),
                    _ => count += self.keep::<C>(index, count, 0),
                }
            }
        }
        for _ in 0..=MOST_DISPLACEMENT {
            if count > 0 {
                (count, added_count) = try_buckets::<C>(self, table, count, added_count);
            }
        }
        homeless.extend_from_slice(&self.records[..count]);

        let (indices, start) = (&self.added[..added_count], added.rows.len());
        added.rows.resize(start + W * added_count, 0);
        for (row, &index) in added.rows[start..]
            .as_chunks_mut::<W>()
            .0
            .iter_mut()
            .zip(indices)
        {
            row.copy_from_slice(&records[usize::from(index)][..W]);
        }
        if R > W {
            added.tags.extend(
                indices
                    .iter()
                    .map(|&index| records[usize::from(index)][R - 1] as u16),
            );
        }
        homeless
    }

    #[inline(always)]
    fn cell<const C: usize>(&self, index: usize) -> Cell<C> {
        let extra = if C > 8 {
            self.extra[index % MOST_RECORDS]
        } else {
            0
        };
        Cell {
            scrambled: self.scrambled[index % MOST_RECORDS],
            extra,
        }
    }

    /// Moves a probe to an earlier index and so many buckets on. Returns 1, for counting.
    #[inline(always)]
    fn keep<const C: usize>(&mut self, from: usize, to: usize, steps: u32) -> usize {
        let (from, to) = (from % MOST_RECORDS, to % MOST_RECORDS);
        self.scrambled[to] = self.scrambled[from];
        if C > 8 {
            self.extra[to] = self.extra[from];
        }
        (self.buckets[to], self.records[to]) = (self.buckets[from] + steps, self.records[from]);
        1
    }
}

/// Makes a probe for each record. Returns false if some cell cannot be stored.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512bw+avx512vl", "x86_64+avx2"))]
fn prepare<const C: usize, const W: usize, const R: usize>(
    probes: &mut Probes,
    records: &[[u64; R]],
    buckets: usize,
) -> bool {
    let mut are_storable = true;
    for (index, record) in records[..records.len().min(MOST_RECORDS)]
        .iter()
        .enumerate()
    {
        let (cell, position) = Cell::<C>::of(row_of::<W, R>(record));
        probes.scrambled[index] = cell.scrambled;
        if C > 8 {
            probes.extra[index] = cell.extra;
        }
        (probes.buckets[index], probes.records[index]) =
            (home(position, buckets) as u32, index as u16);
        are_storable &= cell.print() != 0;
    }
    are_storable
}

/// Tries the bucket of each of the first `count` probes, and keeps those that must try the next one, so
/// that those reads are prefetched too. Returns their number, and the new length of `probes.added`.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn try_buckets<const C: usize>(
    probes: &mut Probes,
    table: &mut [Bucket],
    count: usize,
    mut added: usize,
) -> (usize, usize) {
    let bucket_of = |probes: &Probes, index: usize| probes.buckets[index % MOST_RECORDS] as usize;
    (0..count.min(PREFETCH_DISTANCE)).for_each(|index| prefetch(table, bucket_of(probes, index)));
    let mut unfinished = 0;
    for first in (0..count).step_by(64) {
        let (end, mut present) = (count.min(first + 64), 0_u64);
        for index in first..end {
            prefetch(
                table,
                bucket_of(probes, (index + PREFETCH_DISTANCE).min(count - 1)),
            );
            let (cell, bucket) = (probes.cell::<C>(index), &table[bucket_of(probes, index)]);
            present = present << 1
                | u64::from(cell.is_among(bucket, Cell::<C>::places_with(bucket, cell.print())));
        }
        let mut full = 0;
        for offset in set_bits((!present).reverse_bits() >> (64 - (end - first))) {
            let (cell, bucket) = (
                probes.cell::<C>(first + offset),
                &mut table[bucket_of(probes, first + offset)],
            );
            let (alike, empty) = (
                Cell::<C>::places_with(bucket, cell.print()),
                Cell::<C>::places_with(bucket, 0),
            );
            // An earlier record of these 64 may have been the same.
            if alike != 0 && cell.is_among(bucket, alike) {
                continue;
            }
            // A full bucket gets its last cell written back, which costs less than a branch.
            let place = (empty | 1 << (Cell::<C>::PER_BUCKET - 1)).trailing_zeros() as usize;
            std::hint::select_unpredictable(
                empty != 0,
                cell,
                Cell::read(bucket, Cell::<C>::PER_BUCKET - 1),
            )
            .write(bucket, place);
            probes.added[added % MOST_RECORDS] = probes.records[(first + offset) % MOST_RECORDS];
            added += usize::from(empty != 0);
            full |= u64::from(empty == 0) << offset;
        }
        for offset in set_bits(full) {
            prefetch(table, bucket_of(probes, first + offset) + 1);
            unfinished += probes.keep::<C>(first + offset, unfinished, 1);
        }
    }
    (unfinished, added)
}
