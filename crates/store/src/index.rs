//! Finds the position of a row in a list of rows, or the first if it has several.

use crate::Result;
use crate::rows::{Width, prefetch, with_width};
use crate::shard::{hash, scale};
use statefleet_sys::Array;
use std::ops::Deref;

/// The look-ups of this many rows are in flight together.
const STRIP: usize = 32;

type OnRepeat<'a> = &'a mut dyn FnMut(u32, u32);

pub struct Index<Rows> {
    rows: Rows,
    words: usize,
    /// An open-addressed table. An entry is a position plus one, below 32 more bits of the row's
    /// hash.
    entries: Array<u64>,
}

/// Returns the bits of a hash that an entry keeps. The high bits choose its place in the table, and
/// the lowest its shard.
#[inline(always)]
fn tag(hash: u64) -> u64 {
    hash << 32
}

impl Index<()> {
    pub const BYTES_PER_ROW: usize = 20;
    /// The position of a row that is not in the list.
    pub const ABSENT: u32 = u32::MAX;
}

impl<Rows: Deref<Target = [u64]>> Index<Rows> {
    /// Indexes `rows`, of which there must be fewer than `u32::MAX`.
    pub fn new(rows: Rows, words: usize) -> Result<Self> {
        Self::of_some(rows, words, &|_| true, &mut |_, _| {})
    }

    /// Indexes only the positions that pass `is_listed`. A row that comes again is shown to
    /// `on_repeat` with its first position and the later one.
    pub fn of_some(
        rows: Rows,
        words: usize,
        is_listed: &dyn Fn(usize) -> bool,
        on_repeat: OnRepeat,
    ) -> Result<Self> {
        Ok(Self {
            entries: entries(&rows, words, is_listed, on_repeat)?,
            rows,
            words,
        })
    }

    #[inline]
    pub fn rows(&self) -> &[u64] {
        &self.rows
    }

    /// Writes the position of each of `wanted`. Returns false if one is [`Index::ABSENT`].
    pub fn find_all(&self, wanted: &[u64], positions: &mut [u32]) -> bool {
        find_all(&self.entries, &self.rows, self.words, wanted, positions)
    }
}

fn entries(
    rows: &[u64],
    words: usize,
    is_listed: &dyn Fn(usize) -> bool,
    on_repeat: OnRepeat,
) -> Result<Array<u64>> {
    let mut entries = Array::zeroed(rows.len() / words * Index::BYTES_PER_ROW / 8 + 1)?;
    let table = &mut entries[..];
    with_width!(words, |w| fill(table, rows, is_listed, on_repeat, w));
    Ok(entries)
}

fn find_all(entries: &[u64], rows: &[u64], words: usize, wanted: &[u64], out: &mut [u32]) -> bool {
    with_width!(words, |width| find(entries, rows, wanted, out, width))
}

#[inline(always)]
fn hash_strip(entries: &[u64], strip: &[u64], width: impl Width) -> [u64; STRIP] {
    let mut hashes = [0; STRIP];
    let count = strip.len() / width.get();
    for (index, slot) in hashes.iter_mut().enumerate().take(count) {
        *slot = hash(width.row(strip, index), width);
        prefetch(entries, scale(*slot, entries.len()));
    }
    hashes
}

/// Returns the index of the entry for `row`, or of the empty entry where it would go.
#[inline(always)]
fn probe(entries: &[u64], rows: &[u64], row: &[u64], hash: u64, width: impl Width) -> usize {
    let mut at = scale(hash, entries.len());
    while entries[at] != 0 {
        if (entries[at] ^ tag(hash)) >> 32 == 0
            && width.equal(width.row(rows, entries[at] as u32 as usize - 1), row)
        {
            break;
        }
        at = if at + 1 == entries.len() { 0 } else { at + 1 };
    }
    at
}

fn fill(
    entries: &mut [u64],
    rows: &[u64],
    is_listed: &dyn Fn(usize) -> bool,
    on_repeat: OnRepeat,
    width: impl Width,
) {
    for (strip, first) in rows.chunks(STRIP * width.get()).zip((0..).step_by(STRIP)) {
        let hashes = hash_strip(entries, strip, width);
        for (&hash, position) in hashes[..strip.len() / width.get()].iter().zip(first..) {
            if is_listed(position) {
                let at = probe(entries, rows, width.row(rows, position), hash, width);
                match entries[at] as u32 {
                    0 => entries[at] = tag(hash) | (position as u64 + 1),
                    entry => on_repeat(entry - 1, position as u32),
                }
            }
        }
    }
}

fn find(
    entries: &[u64],
    rows: &[u64],
    wanted: &[u64],
    positions: &mut [u32],
    width: impl Width,
) -> bool {
    let mut has_all = true;
    for (strip, positions) in (wanted.chunks(STRIP * width.get())).zip(positions.chunks_mut(STRIP))
    {
        let hashes = hash_strip(entries, strip, width);
        for (index, (position, hash)) in positions.iter_mut().zip(hashes).enumerate() {
            let entry = entries[probe(entries, rows, width.row(strip, index), hash, width)];
            *position = (entry as u32).wrapping_sub(1);
            has_all &= entry != 0;
        }
    }
    has_all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_found_at_its_position_and_no_other_row_is() {
        for words in [1, 2, 5] {
            let rows = Vec::from_iter((0..1000).flat_map(|row| vec![row * 3; words]));
            let (index, mut positions) = (Index::new(&rows[..], words).unwrap(), vec![0; 1000]);
            assert!(index.find_all(&rows, &mut positions));
            assert_eq!(positions, Vec::from_iter(0..1000));
            assert!(!index.find_all(&vec![1; words], &mut [0]));
        }
    }

    #[test]
    fn a_repeated_row_is_found_at_its_first_listed_position() {
        let mut repeats = Vec::new();
        let on_repeat = &mut |first, later| repeats.push((first, later));
        let index =
            Index::of_some(vec![7, 8, 7, 7], 1, &|position| position > 1, on_repeat).unwrap();
        assert_eq!(repeats, [(2, 3)]);
        let mut positions = [0; 2];
        assert!(!index.find_all(&[8, 7], &mut positions));
        assert_eq!(positions, [Index::ABSENT, 2]);
    }
}
