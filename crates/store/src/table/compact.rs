//! A table for rows of one or two words, whose [cells](super::cell) are as narrow as its size allows.
//!
//! A row's position gives its home bucket. It lies there or in one of the next few, all before which
//! are full. The rare row that cannot is kept whole in a set apart.

mod removal;

use super::cell::{BUCKET_BYTES, Bucket, Cell, home};
use super::probes::{MOST_RECORDS, Probes, row_of};
use super::{FIRST_BYTES, LARGE_BYTES, Room, fault_in};
use crate::Result;
use crate::rows::{RowShape, TaggedRows, prefetch};

use memmap2::MmapMut;
use statefleet_sys::memory::{prefer_huge_pages, reserve};
use statefleet_sys::vectorised;
use std::collections::BTreeSet;

/// Rows with equal cells have homes at least 2 to this power apart.
const SPACING_BITS: u32 = 4;
/// A row lies at most so far beyond its home, so that it cannot be taken for such another.
pub(super) const MOST_DISPLACEMENT: usize = (1 << SPACING_BITS) - 2;
/// A home is found from 32 bits of a position, and this keeps the error of that well below a bucket.
const MOST_BUCKETS: usize = 1 << 30;
/// Changing to narrower cells takes a second table for a moment, so a larger table keeps its own. So does
/// one that may be near its final size.
const MOST_NARROWED_BYTES: usize = 64 << 20;

pub struct CompactTable {
    memory: MmapMut,
    shape: RowShape,
    cell_bytes: usize,
    /// So many buckets can be a home. A few more follow.
    buckets: usize,
    len: usize,
    /// The table held so many rows when they last gained bits.
    len_at_widening: usize,
    apart: BTreeSet<[u64; 2]>,
    probes: Box<Probes>,
}

/// Evaluates `$body` with the constant `$C` equal to `$bytes`.
macro_rules! with_cell {
    ($bytes:expr, |$C:ident| $body:expr) => {
        with_cell!(@each $bytes, $C, $body, 4 5 6 7 8 9 10 12 16)
    };
    (@each $bytes:expr, $C:ident, $body:expr, $($size:literal)*) => {
        match $bytes {
            $($size => {
                const $C: usize = $size;
                $body
            })*
            _ => unreachable!("no cell has that size"),
        }
    };
}

use with_cell;

fn bits(shape: RowShape) -> u32 {
    64 * (shape.words as u32 - 1) + shape.last_bits
}

/// Returns the narrowest cell for so many buckets.
fn cell_bytes(shape: RowShape, buckets: usize) -> usize {
    let given_bits = buckets.ilog2().saturating_sub(SPACING_BITS);
    let sizes: &[usize] = if shape.words == 1 {
        &[4, 5, 6, 7, 8]
    } else {
        &[8, 9, 10, 12, 16]
    };
    let size = sizes
        .iter()
        .find(|&&size| 8 * size as u32 + given_bits >= bits(shape));
    *size.expect("the widest cell holds a whole row")
}

fn capacity(buckets: usize, cell_bytes: usize) -> usize {
    let percent = if cell_bytes <= 8 { 86 } else { 80 };
    buckets * (BUCKET_BYTES / cell_bytes) * percent / 100
}

fn bytes(buckets: usize) -> usize {
    (buckets + MOST_DISPLACEMENT) * BUCKET_BYTES
}

impl CompactTable {
    pub fn new(shape: RowShape, limit_bytes: usize) -> Result<Self> {
        let least = bytes(32);
        let memory = reserve(limit_bytes.clamp(least, bytes(MOST_BUCKETS)), least)?;
        let buckets = FIRST_BYTES.min(memory.len()) / BUCKET_BYTES - MOST_DISPLACEMENT;
        Ok(Self {
            memory,
            shape,
            cell_bytes: cell_bytes(shape, buckets),
            buckets,
            len: 0,
            len_at_widening: 0,
            apart: BTreeSet::new(),
            probes: Box::default(),
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        bytes(self.buckets)
    }

    pub fn widen(&mut self, shape: RowShape) -> bool {
        let fits = cell_bytes(shape, self.buckets) <= self.cell_bytes;
        if fits {
            (self.shape, self.len_at_widening) = (shape, self.len);
        }
        fits
    }

    /// Narrow cells do not raise this above what fits as whole rows, since a spill sorts those in place.
    /// Room is left for the batch that passes the capacity.
    pub fn capacity_within(&self, limit_bytes: usize) -> usize {
        let buckets = self.buckets_within(limit_bytes);
        let whole_rows = bytes(buckets) / (8 * self.shape.words);
        capacity(buckets, self.cell_bytes).min(whole_rows - whole_rows / 12)
    }

    fn buckets_within(&self, limit_bytes: usize) -> usize {
        let all = limit_bytes.min(self.memory.len()) / BUCKET_BYTES;
        all.saturating_sub(MOST_DISPLACEMENT).max(self.buckets)
    }

    pub fn reserve(&mut self, rows: usize, room: Room) {
        let limit_bytes = room.limit_bytes;
        if rows <= capacity(self.buckets, self.cell_bytes) {
            return;
        }
        let needed = rows.div_ceil(capacity(100, self.cell_bytes)) * 100;
        let most_narrowed_bytes = match room.expects_many {
            true => MOST_NARROWED_BYTES,
            false => LARGE_BYTES,
        };
        // Rows that have just gained bits will soon outgrow narrower cells, which takes another copy.
        let may_narrow =
            self.bytes() <= most_narrowed_bytes && self.len >= 2 * self.len_at_widening;
        let (mut buckets, most) = (
            room.grown(self.buckets, self.bytes(), rows).max(needed),
            self.buckets_within(limit_bytes),
        );
        // Narrower cells take a copy, which is the smaller the sooner it is made.
        let rounded = buckets.next_power_of_two();
        if may_narrow
            && cell_bytes(self.shape, rounded)
                < cell_bytes(self.shape, buckets).min(self.cell_bytes)
        {
            buckets = rounded;
        }
        let buckets = buckets.min(most);
        if buckets == self.buckets {
            return;
        }
        let narrowest = cell_bytes(self.shape, buckets);
        let may_copy = self.len == 0 || may_narrow && self.bytes() + bytes(buckets) <= limit_bytes;
        if narrowest < self.cell_bytes
            && may_copy
            && let Ok(mut memory) = reserve(self.memory.len(), self.memory.len())
        {
            prefer_huge_pages(memory.as_ptr(), bytes(buckets));
            fault_in(&mut memory[..bytes(buckets)]);
            let fresh = Self {
                memory,
                cell_bytes: narrowest,
                buckets,
                len: 0,
                apart: BTreeSet::new(),
                probes: Box::default(),
                ..*self
            };
            let former = std::mem::replace(self, fresh);
            with_cell!(former.cell_bytes, |C| former.copy_to::<C>(self));
            return;
        }
        prefer_huge_pages(self.memory.as_ptr(), bytes(buckets));
        with_cell!(self.cell_bytes, |C| self.grow::<C>(buckets));
    }

    pub fn insert(&mut self, records: &[u64], are_tagged: bool, added: &mut TaggedRows) {
        let (stride, before) = (self.shape.words + usize::from(are_tagged), added.rows.len());
        for records in records.chunks(stride * MOST_RECORDS) {
            with_cell!(self.cell_bytes, |C| match (self.shape.words, are_tagged) {
                (1, false) if C <= 8 => self.insert_some::<C, 1, 1>(records, added),
                (1, true) if C <= 8 => self.insert_some::<C, 1, 2>(records, added),
                (_, false) if C >= 8 => self.insert_some::<C, 2, 2>(records, added),
                (_, true) if C >= 8 => self.insert_some::<C, 2, 3>(records, added),
                _ => unreachable!("the cells are for rows of this length"),
            });
        }
        self.len += (added.rows.len() - before) / self.shape.words;
    }

    pub fn into_rows<T>(mut self, take: impl FnOnce(&mut [u64]) -> T) -> T {
        let (words, all) = (self.shape.words, self.bytes() / BUCKET_BYTES);
        let end = (self.len * words)
            .max(self.bytes() / 8)
            .min(self.memory.len() / 8);
        // Rows are written downward from the end, but never over buckets that are still to be read.
        let (mut start, mut waiting) = (
            end,
            Vec::from_iter(self.apart.iter().flat_map(|row| &row[..words]).copied()),
        );
        for index in (0..all).rev() {
            with_cell!(self.cell_bytes, |C| self
                .push_rows::<C>(index, &mut waiting));
            let room = (start - index * BUCKET_BYTES / 8) / words * words;
            let written = waiting.len().min(room);
            let table: &mut [u64] = bytemuck::cast_slice_mut(&mut self.memory);
            table[start - written..start].copy_from_slice(&waiting[waiting.len() - written..]);
            waiting.truncate(waiting.len() - written);
            start -= written;
        }
        let rows = &mut bytemuck::cast_slice_mut(&mut self.memory)[start..end];
        if waiting.is_empty() {
            return take(rows);
        }
        // The table has been filled far past its capacity.
        waiting.extend_from_slice(rows);
        drop(self);
        take(&mut waiting)
    }

    fn table(&mut self) -> &mut [Bucket] {
        let bytes = self.bytes();
        self.memory[..bytes].as_chunks_mut().0
    }

    fn high_bits(&self) -> u32 {
        bits(self.shape).saturating_sub(8 * self.cell_bytes as u32)
    }

    fn push_rows<const C: usize>(&self, index: usize, rows: &mut Vec<u64>) {
        let (bucket, high_bits) = (&self.memory.as_chunks().0[index], self.high_bits());
        let limit = PositionLimits::new(self.buckets).of(index);
        for place in 0..used::<C>(bucket) {
            let cell = Cell::<C>::read(bucket, place);
            rows.extend_from_slice(
                &cell.row(cell.position_below(limit, high_bits))[..self.shape.words],
            );
        }
    }

    fn copy_to<const C: usize>(&self, other: &mut Self) {
        let mut rows = Vec::from_iter(
            self.apart
                .iter()
                .flat_map(|row| &row[..self.shape.words])
                .copied(),
        );
        let (all, mut added) = (self.bytes() / BUCKET_BYTES, TaggedRows::default());
        for first in (0..all).step_by(256) {
            (first..all.min(first + 256)).for_each(|index| self.push_rows::<C>(index, &mut rows));
            other.insert(&rows, false, &mut added);
            rows.clear();
            added.clear();
        }
    }

    /// `W` is the length of a row, and `R` that of a record.
    fn insert_some<const C: usize, const W: usize, const R: usize>(
        &mut self,
        records: &[u64],
        added: &mut TaggedRows,
    ) {
        let (records, bytes) = (records.as_chunks::<R>().0, self.bytes());
        let stray_bits = records
            .iter()
            .fold(0, |bits, record| bits | record[W - 1])
            .unbounded_shr(self.shape.last_bits);
        assert!(stray_bits == 0, "a row has bits beyond its layout");
        let homeless =
            self.probes
                .insert::<C, W, R>(self.memory[..bytes].as_chunks_mut().0, records, added);
        for record in homeless
            .into_iter()
            .map(|index| &records[usize::from(index)])
        {
            if self.apart.insert(row_of::<W, R>(record)) {
                added.rows.extend_from_slice(&record[..W]);
                added.tags.extend(record.get(W).map(|&tag| tag as u16));
            }
        }
    }

    fn grow<const C: usize>(&mut self, buckets: usize) {
        let (old_buckets, high_bits, words) = (
            std::mem::replace(&mut self.buckets, buckets),
            self.high_bits(),
            self.shape.words,
        );
        if self.len == 0 {
            return fault_in(self.table().as_flattened_mut());
        }
        // These rows were apart, or would land among buckets which have not moved yet.
        let mut postponed = Vec::from_iter(std::mem::take(&mut self.apart));
        vectorised(
            #[inline(always)]
            || move_cells::<C>(self.table(), old_buckets, high_bits, &mut postponed),
        );
        self.len -= postponed.len();
        let rows = Vec::from_iter(postponed.iter().flat_map(|row| &row[..words]).copied());
        self.insert(&rows, false, &mut TaggedRows::default());
    }
}

/// Gives each bucket a position that is a little beyond those of all rows that can lie in it.
struct PositionLimits {
    step: u64,
}

impl PositionLimits {
    fn new(buckets: usize) -> Self {
        Self {
            step: u64::MAX / buckets as u64,
        }
    }

    #[inline(always)]
    fn of(&self, bucket: usize) -> u64 {
        (self.step.saturating_mul(bucket as u64 + 1)).saturating_add(1 << 33)
    }
}

/// A bucket fills from its front.
#[inline(always)]
fn used<const C: usize>(bucket: &Bucket) -> usize {
    (Cell::<C>::places_with(bucket, 0) | 1 << Cell::<C>::PER_BUCKET).trailing_zeros() as usize
}

/// Moves each cell from its place among `old_buckets` to that among all of `table`, from the top down.
#[inline(always)]
fn move_cells<const C: usize>(
    table: &mut [Bucket],
    old_buckets: usize,
    high_bits: u32,
    postponed: &mut Vec<[u64; 2]>,
) {
    let (buckets, limits) = (
        table.len() - MOST_DISPLACEMENT,
        PositionLimits::new(old_buckets),
    );
    // Reading a bucket that has just been written to would wait for those writes.
    let mut filled = vec![0_u8; table.len()];
    let mut lifted = [(Cell::<C>::default(), 0); 256];
    for first in (0..old_buckets + MOST_DISPLACEMENT).step_by(16).rev() {
        // The processor does not foresee short runs upward that follow each other downward.
        let ahead = first.saturating_sub(32);
        let targets = (ahead * buckets / old_buckets..).take(16 * buckets / old_buckets + 1);
        for index in (ahead..ahead + 16).chain(targets.take(64)) {
            prefetch(table, index);
        }
        let mut count = 0;
        for (index, bucket) in (first..old_buckets + MOST_DISPLACEMENT)
            .zip(&mut table[first..])
            .take(16)
        {
            let limit = limits.of(index);
            for place in 0..Cell::<C>::PER_BUCKET {
                let cell = Cell::<C>::read(bucket, place);
                lifted[(count + place) % 256] = (cell, cell.position_below(limit, high_bits));
            }
            count += used::<C>(bucket);
            *bucket = [0; BUCKET_BYTES];
        }
        for &(cell, position) in &lifted[..count] {
            let home = home(position, buckets);
            let mut new = home;
            while usize::from(filled[new]) == Cell::<C>::PER_BUCKET
                && new < home + MOST_DISPLACEMENT
            {
                new += 1;
            }
            let place = usize::from(filled[new]);
            if home < first || place >= Cell::<C>::PER_BUCKET {
                postponed.push(cell.row(position));
            } else {
                cell.write(&mut table[new], place);
                filled[new] += 1;
            }
        }
    }
}
