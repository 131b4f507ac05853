//! An exact hash set of rows that grows in place.
//!
//! The whole limit is reserved as address space and touched only as the table grows. Buckets are in
//! the order of their hashes, so growing moves every row upward and needs no second table. Rows of one
//! or two words go into a `compact` table, which leaves out the bits that a row's position gives.
//! Longer ones go into a `wide` table.

mod cell;
mod compact;
mod probes;
mod wide;

use crate::Result;
use crate::rows::{RowShape, TaggedRows};
use compact::CompactTable;
use wide::WideTable;

/// How many probes are in flight: about what a core can have outstanding.
const PREFETCH_DISTANCE: usize = 24;
const FIRST_BYTES: usize = 16 << 10;
const SMALL_BYTES: usize = 4 << 20;
const LARGE_BYTES: usize = 12 << 20;
/// Wide rows fill a large table early in a search, so a table with fewer rows than this still doubles.
const MANY_ROWS: usize = 1_500_000;

/// What a table may grow to, and how fast.
#[derive(Clone, Copy)]
pub struct Room {
    pub limit_bytes: usize,
    /// True if there are likely as many rows to come as there are already.
    pub expects_many: bool,
}

impl Room {
    pub fn within(limit_bytes: usize) -> Self {
        Self {
            limit_bytes,
            expects_many: false,
        }
    }

    /// Large steps save time, and a small last one saves memory.
    fn grown(self, buckets: usize, bytes: usize, rows: usize) -> usize {
        match bytes {
            ..SMALL_BYTES => buckets * 4,
            _ if bytes < LARGE_BYTES || rows < MANY_ROWS || self.expects_many => buckets * 2,
            _ => buckets + buckets * 2 / 5,
        }
    }
}

/// Writes to each page of an empty table. A page that is read first faults twice, and the second
/// fault interrupts every other core.
fn fault_in(empty: &mut [u8]) {
    empty.iter_mut().step_by(4096).for_each(|byte| *byte = 0);
}

/// Has a bit for each place of a table, which is set if the row there is to go. Removing rows one by one
/// would repair the same buckets again and again.
pub struct Removal(Vec<u64>);

impl Removal {
    fn add(&mut self, place: usize) {
        self.0[place / 64] |= 1 << (place % 64);
    }

    fn has(&self, place: usize) -> bool {
        self.0[place / 64] >> (place % 64) & 1 == 1
    }
}

pub enum Table {
    Compact(CompactTable),
    Wide(WideTable),
}

macro_rules! either {
    ($table:expr, |$own:ident| $body:expr) => {
        match $table {
            Table::Compact($own) => $body,
            Table::Wide($own) => $body,
        }
    };
}

impl Table {
    pub fn new(shape: RowShape, limit_bytes: usize) -> Result<Self> {
        Ok(match shape.words {
            ..=2 => Self::Compact(CompactTable::new(shape, limit_bytes)?),
            words => Self::Wide(WideTable::new(words, limit_bytes)?),
        })
    }

    pub fn len(&self) -> usize {
        either!(self, |table| table.len())
    }

    pub fn bytes(&self) -> usize {
        either!(self, |table| table.bytes())
    }

    /// Returns the memory that [`Self::into_rows`] needs.
    pub fn bytes_as_rows(&self, words: usize) -> usize {
        self.bytes().max(self.len() * words * 8)
    }

    /// Prepares for rows with more bits in as many words. Returns false if that takes a new table.
    pub fn widen(&mut self, shape: RowShape) -> bool {
        match self {
            Self::Compact(table) => table.widen(shape),
            Self::Wide(_) => true,
        }
    }

    /// Returns the most rows that the table holds if it may take `limit_bytes`.
    pub fn capacity_within(&self, limit_bytes: usize) -> usize {
        either!(self, |table| table.capacity_within(limit_bytes))
    }

    /// Grows, as far as there is room, to hold `rows` rows.
    pub fn reserve(&mut self, rows: usize, room: Room) {
        either!(self, |table| table.reserve(rows, room))
    }

    /// Adds the rows of `records`, and appends those that were absent to `added`. There must be room
    /// for all. With `are_tagged`, each row is followed by a word with its tag.
    pub fn insert(&mut self, records: &[u64], are_tagged: bool, added: &mut TaggedRows) {
        either!(self, |table| table.insert(records, are_tagged, added))
    }

    /// Starts to remove rows. Until [`Self::remove`], the table must not change.
    pub fn begin_removal(&self) -> Removal {
        Removal(vec![0; either!(self, |table| table.places()).div_ceil(64)])
    }

    /// Adds those of `rows` that the table has to `removal`.
    pub fn select(&self, rows: &[u64], removal: &mut Removal) {
        either!(self, |table| table.select(rows, removal))
    }

    /// Removes the selected rows, and those that `keeps` refuses, in one pass over the table.
    pub fn remove(&mut self, removal: Removal, keeps: impl Fn(&[u64]) -> bool) {
        either!(self, |table| table.remove(&removal, &keeps))
    }

    /// Gives up hashing, and hands the rows to `take` in the table's own memory.
    pub fn into_rows<T>(self, take: impl FnOnce(&mut [u64]) -> T) -> T {
        either!(self, |table| table.into_rows(take))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    /// Makes rows whose high bits vary while the low ones repeat, and the other way round.
    fn random_row(random: &mut fastrand::Rng, shape: RowShape) -> Vec<u64> {
        let key = random.u64(..60_000) / random.u64(1..50);
        let spread = [
            key,
            key.reverse_bits(),
            key.wrapping_mul(0x9e37_79b9_7f4a_7c15),
        ][random.usize(..3)];
        let mut row =
            Vec::from_iter((0..shape.words).map(|word| spread.rotate_left(word as u32 * 7)));
        row[shape.words - 1] >>= 64 - shape.last_bits;
        row
    }

    fn remove_and_add_again(
        table: &mut Table,
        all: &BTreeSet<Vec<u64>>,
        shape: RowShape,
        random: &mut fastrand::Rng,
    ) {
        let mut removal = table.begin_removal();
        let selected = BTreeSet::from_iter((0..20_000).map(|_| random_row(random, shape)));
        table.select(
            &Vec::from_iter(selected.iter().flatten().copied()),
            &mut removal,
        );
        let keeps = |row: &[u64]| row[0] % 5 != 1;
        table.remove(removal, keeps);
        let gone = all
            .iter()
            .filter(|row| selected.contains(*row) || !keeps(row));
        let gone = BTreeSet::from_iter(gone.map(|row| &row[..]));
        assert_eq!(table.len(), all.len() - gone.len(), "{shape:?}");
        let mut added = TaggedRows::default();
        all.iter()
            .for_each(|row| table.insert(row, false, &mut added));
        assert!(
            BTreeSet::from_iter(added.rows.chunks(shape.words)) == gone,
            "{shape:?}"
        );
    }

    #[test]
    fn it_is_a_set_through_every_growth() {
        let narrow = [9, 32, 36, 41, 47, 52, 60, 64].map(|bits| (1, bits));
        let double = [1, 12, 20, 35, 64].map(|bits| (2, bits));
        for (words, last_bits) in narrow.into_iter().chain(double).chain([(3, 64), (6, 64)]) {
            let (mut random, shape) = (
                fastrand::Rng::with_seed(last_bits.into()),
                RowShape { words, last_bits },
            );
            let (mut table, mut expected) = (Table::new(shape, 1 << 24).unwrap(), BTreeSet::new());
            for _ in 0..300 {
                let mut batch = Vec::from_iter((0..200).map(|_| random_row(&mut random, shape)));
                let records = batch
                    .iter()
                    .flat_map(|row| [&row[..], &[row[0] % 1000]].concat());
                let mut added = TaggedRows::default();
                table.reserve(table.len() + batch.len(), Room::within(usize::MAX));
                table.insert(&Vec::from_iter(records), true, &mut added);
                assert!(
                    added
                        .rows
                        .chunks(words)
                        .map(|row| row[0] % 1000)
                        .eq(added.tags.iter().map(|&tag| tag.into()))
                );
                batch.retain(|row| expected.insert(row.clone()));
                batch.sort();
                let mut added = Vec::from_iter(added.rows.chunks(words));
                added.sort();
                assert_eq!(added, batch, "{shape:?}");
            }
            assert!(expected.contains(&vec![0; words]) && table.len() == expected.len());
            remove_and_add_again(&mut table, &expected, shape, &mut random);
            let found: Vec<_> = table.into_rows(|r| r.chunks(words).map(<[u64]>::to_vec).collect());
            assert_eq!(found.len(), expected.len());
            assert_eq!(BTreeSet::from_iter(found), expected, "{shape:?}");
        }
    }

    #[test]
    fn a_full_table_gives_its_rows_back_within_its_limit() {
        for last_bits in [30, 44, 64] {
            let mut table = Table::new(
                RowShape {
                    words: 1,
                    last_bits,
                },
                1 << 20,
            )
            .unwrap();
            let rows = Vec::from_iter(
                (0..table.capacity_within(1 << 20) as u64).map(|n| n << (last_bits - 18)),
            );
            for batch in rows.chunks(1000) {
                table.reserve(table.len() + batch.len(), Room::within(1 << 20));
                table.insert(batch, false, &mut TaggedRows::default());
            }
            assert!(rows.len() > 100_000 && table.bytes_as_rows(1) <= 1 << 20);
            table.into_rows(|found| {
                found.sort_unstable();
                assert!(found == rows);
            });
        }
    }
}
