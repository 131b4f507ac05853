//! A table of whole rows. A bucket fills from its front, and a row of zeros is an empty place.

mod removal;

use super::{FIRST_BYTES, PREFETCH_DISTANCE, Room, fault_in};
use crate::Result;
use crate::rows::{TaggedRows, Width, prefetch, set_bits, with_width};
use crate::shard::{hash, scale};
use memmap2::MmapMut;
use statefleet_sys::memory::{prefer_huge_pages, reserve};

pub struct WideTable {
    memory: MmapMut,
    words: usize,
    buckets: usize,
    len: usize,
    has_zero_row: bool,
    probes: Vec<Probe>,
}

/// Returns the rows in a bucket. Two short rows share a cache line, which is searched without branches.
#[inline(always)]
fn bucket_rows(words: usize) -> usize {
    if words <= 4 { 2 } else { 1 }
}

/// Where a record of a batch starts, and the bucket to try for it.
#[derive(Clone, Copy, Default)]
struct Probe {
    start: usize,
    bucket: usize,
}

#[inline(always)]
fn holds(bucket: &[u64], row: &[u64], width: impl Width) -> bool {
    let mut is_present = false;
    for place in 0..bucket_rows(width.get()) {
        is_present |= width.equal(width.row(bucket, place), row);
    }
    is_present
}

/// Returns the first empty place of `bucket`, or its last place.
#[inline(always)]
fn first_free(bucket: &[u64], width: impl Width) -> usize {
    let mut used = 0;
    for place in 0..bucket_rows(width.get()) - 1 {
        used += usize::from(!width.is_zero(width.row(bucket, place)));
    }
    used
}

/// Tries each probe's bucket, and appends the rows that it adds there to `added`. Leaves in
/// `probes` those that must try the next bucket, so that those reads are prefetched too.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn try_buckets(
    table: &mut [u64],
    records: &[u64],
    are_tagged: bool,
    probes: &mut Vec<Probe>,
    added: &mut TaggedRows,
    width: impl Width,
) {
    let stride = bucket_rows(width.get()) * width.get();
    let buckets = table.len() / stride;
    let fetch = |table: &[u64], probe: Probe| {
        let stride = bucket_rows(width.get()) * width.get();
        prefetch(table, probe.bucket * stride);
        if stride != 8 {
            prefetch(table, probe.bucket * stride + stride - 1);
        }
    };
    let list = &mut probes[..];
    list.iter()
        .take(PREFETCH_DISTANCE)
        .for_each(|&probe| fetch(table, probe));
    let mut unfinished = 0;
    for first in (0..list.len()).step_by(64) {
        let mut absent = 0;
        for index in first..list.len().min(first + 64) {
            if let Some(&ahead) = list.get(index + PREFETCH_DISTANCE) {
                fetch(table, ahead);
            }
            let Probe { start, bucket } = list[index];
            let bucket = &table[bucket * stride..bucket * stride + stride];
            absent |= u64::from(!holds(bucket, &records[start..][..width.get()], width))
                << (index - first);
        }
        for index in set_bits(absent) {
            let probe = list[first + index];
            let row = &records[probe.start..][..width.get()];
            let bucket = &mut table[probe.bucket * stride..probe.bucket * stride + stride];
            // An earlier row of these 64 may have been the same.
            if holds(bucket, row, width) {
                continue;
            }
            let place = width.row_mut(bucket, first_free(bucket, width));
            if width.is_zero(place) {
                place.copy_from_slice(row);
                added.rows.extend_from_slice(row);
                added
                    .tags
                    .extend(are_tagged.then(|| records[probe.start + width.get()] as u16));
            } else {
                let next = probe.bucket + 1;
                let next = if next == buckets { 0 } else { next };
                prefetch(table, next * stride);
                list[unfinished] = Probe {
                    bucket: next,
                    ..probe
                };
                unfinished += 1;
            }
        }
    }
    probes.truncate(unfinished);
}

impl WideTable {
    pub fn new(words: usize, limit_bytes: usize) -> Result<Self> {
        let bucket_bytes = bucket_rows(words) * words * 8;
        let least = 32 * bucket_bytes;
        // Sorting wide rows indexes them with 32 bits.
        let most = match words {
            ..=4 => usize::MAX,
            _ => bucket_bytes << 32,
        };
        let memory = reserve(limit_bytes.clamp(least, most), least)?;
        let buckets = FIRST_BYTES.clamp(least, memory.len()) / bucket_bytes;
        Ok(Self {
            memory,
            words,
            buckets,
            len: 0,
            has_zero_row: false,
            probes: Vec::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.buckets * self.bucket_bytes()
    }

    pub fn capacity_within(&self, limit_bytes: usize) -> usize {
        self.capacity(self.buckets_within(limit_bytes))
    }

    pub fn reserve(&mut self, rows: usize, room: Room) {
        let limit_bytes = room.limit_bytes;
        if rows <= self.capacity(self.buckets) {
            return;
        }

        let needed = rows.div_ceil(self.capacity(100)) * 100;
        let buckets = room
            .grown(self.buckets, self.bytes(), rows)
            .max(needed)
            .min(self.buckets_within(limit_bytes));
        if buckets > self.buckets {
            prefer_huge_pages(self.memory.as_ptr(), buckets * self.bucket_bytes());
            with_width!(self.words, |width| self.grow(buckets, width));
        }
    }

    pub fn insert(&mut self, records: &[u64], are_tagged: bool, added: &mut TaggedRows) {
        let places = self.buckets * bucket_rows(self.words);
        let has_room = self.len + records.len() / (self.words + usize::from(are_tagged)) < places;
        assert!(has_room, "a full table would be probed forever");
        let before = added.rows.len();
        with_width!(self.words, |width| self
            .insert_all(records, are_tagged, added, width));
        self.len += (added.rows.len() - before) / self.words;
    }

    pub fn into_rows<T>(mut self, take: impl FnOnce(&mut [u64]) -> T) -> T {
        let places = self.buckets * bucket_rows(self.words);
        let table: &mut [u64] = bytemuck::cast_slice_mut(&mut self.memory);
        let mut kept = 0;
        with_width!(self.words, |width| {
            for place in 0..places {
                width.copy(table, place, kept);
                kept += usize::from(!width.is_zero(width.row(table, kept)));
            }
        });
        table[kept * self.words..][..self.words].fill(0);
        take(&mut table[..(kept + usize::from(self.has_zero_row)) * self.words])
    }

    fn bucket_bytes(&self) -> usize {
        bucket_rows(self.words) * self.words * 8
    }

    fn buckets_within(&self, limit_bytes: usize) -> usize {
        (limit_bytes.min(self.memory.len()) / self.bucket_bytes()).max(self.buckets)
    }

    fn capacity(&self, buckets: usize) -> usize {
        buckets * bucket_rows(self.words) * 78 / 100
    }

    fn insert_all(
        &mut self,
        records: &[u64],
        are_tagged: bool,
        added: &mut TaggedRows,
        width: impl Width,
    ) {
        let stride = width.get() + usize::from(are_tagged);
        self.probes.resize(records.len() / stride, Probe::default());
        let (buckets, mut has_zero_row) = (self.buckets, false);
        let row = |start: usize| &records[start..][..width.get()];
        for (probe, start) in self.probes.iter_mut().zip((0..).step_by(stride)) {
            has_zero_row |= width.is_zero(row(start));
            *probe = Probe {
                start,
                bucket: scale(hash(row(start), width), buckets),
            };
        }
        if has_zero_row {
            let zeros = self
                .probes
                .extract_if(.., |probe| width.is_zero(row(probe.start)))
                .last();
            if let Some(zero) = zeros
                && !std::mem::replace(&mut self.has_zero_row, true)
            {
                added.rows.extend_from_slice(row(zero.start));
                added
                    .tags
                    .extend(are_tagged.then(|| records[zero.start + width.get()] as u16));
            }
        }
        let bytes = self.bytes();
        let table = bytemuck::cast_slice_mut(&mut self.memory[..bytes]);
        while !self.probes.is_empty() {
            try_buckets(table, records, are_tagged, &mut self.probes, added, width);
        }
    }

    fn grow(&mut self, buckets: usize, width: impl Width) {
        let places = bucket_rows(width.get());
        let stride = places * width.get();
        let table: &mut [u64] = &mut bytemuck::cast_slice_mut(&mut self.memory)[..buckets * stride];
        let old_buckets = std::mem::replace(&mut self.buckets, buckets);
        if self.len == 0 {
            return fault_in(bytemuck::cast_slice_mut(table));
        }
        // Rows that would land among buckets which have not moved yet.
        let mut postponed = Vec::new();
        // This counts the rows in each new bucket.
        let mut used = vec![0_u8; buckets];
        let mut lifted = vec![0; 64 * width.get()];
        let mut homes = [0; 64];
        for first in (0..old_buckets).step_by(64 / places).rev() {
            let old = &mut table[first * stride..old_buckets.min(first + 64 / places) * stride];
            let mut occupied = 0;
            for (place, home) in homes.iter_mut().enumerate().take(old.len() / width.get()) {
                let row = width.row(old, place);
                occupied |= u64::from(!width.is_zero(row)) << place;
                *home = scale(hash(row, width), buckets);
            }
            lifted[..old.len()].copy_from_slice(old);
            old.fill(0);
            for place in set_bits(occupied) {
                let (row, mut new) = (width.row(&lifted, place), homes[place]);
                while new < buckets && usize::from(used[new]) == places {
                    new += 1;
                }
                if new < first || new == buckets {
                    postponed.extend_from_slice(row);
                } else {
                    width
                        .row_mut(table, new * places + usize::from(used[new]))
                        .copy_from_slice(row);
                    used[new] += 1;
                }
            }
        }
        self.insert_all(&postponed, false, &mut TaggedRows::default(), width);
    }
}
