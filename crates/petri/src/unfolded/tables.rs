//! Builds the look-up tables of the dense kernel for one layout.
//!
//! A row is read as *columns*, each of which yields a small index. A chunk is a run of whole slots
//! within a word, and its index is its bits. A count that is too wide or is split has a column of
//! its own. Its index is that count, capped at the largest one that any firing tells apart.

use super::program::{SlotProgram, SlotTest};
use crate::slots::SlotMeaning;
use statefleet_model::{Layout, Piece};
use std::collections::BTreeMap;

/// Larger tables miss the cache so often that the anchored kernel is as fast.
const MOST_TABLE_BYTES: usize = 16 << 20;
const MOST_WIDE_ENTRIES: u64 = 1 << 12;
/// One vector addition sums so many places.
pub(super) const LANES: usize = 8;

pub(super) struct Tables<const B: usize> {
    pub chunks: Vec<Chunk>,
    pub wide_counts: Vec<WideCount>,
    /// There is an entry for each index of each chunk.
    pub cells: Vec<ChunkEntry>,
    /// A block is `64 * B` firings. The first has a table for every column, at the column's `base`.
    pub first_block: [u64; B],
    pub other_blocks: Vec<Block<B>>,
    /// A mask has the firings of a block that an index does not disable.
    pub masks: Vec<[u64; B]>,
    /// There is one sum for every `LANES` spread places.
    pub sums: Vec<PlaceSums>,
    pub lanes: Vec<[u16; LANES]>,
    /// These are the slots of each chunk, as pieces shifted to within its index.
    pub fields: Vec<Vec<Piece>>,
    /// These slots have no bits yet, and so are in no column.
    pub empty_slots: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Chunk {
    pub word: u32,
    pub shift: u32,
    pub mask: u32,
    pub base: u32,
}

pub(super) struct WideCount {
    pub slot: usize,
    pub cap: u64,
    pub base: u32,
}

#[derive(Clone, Copy)]
pub(super) struct ChunkEntry {
    pub tokens: u32,
    pub is_seen: bool,
}

/// A table that starts at `base`, for the column with this number. Wide counts follow the chunks.
#[derive(Clone, Copy)]
pub(super) struct Lookup {
    pub column: u32,
    pub base: u32,
}

pub(super) struct Block<const B: usize> {
    pub firings: [u64; B],
    pub lookups: Vec<Lookup>,
}

#[derive(Default)]
pub(super) struct PlaceSums {
    pub lookups: Vec<Lookup>,
    /// Each of these wide counts is added to the given lane.
    pub wide_counts: Vec<(usize, usize)>,
}

impl<const B: usize> Tables<B> {
    /// Returns `None` if tables would take more than `most_bytes`, or be slower than going without.
    pub fn new(program: &SlotProgram, layout: &Layout, most_bytes: usize) -> Option<Self> {
        let widest: &[u32] = match program.firings.len() {
            0..=128 => &[12, 8, 4],
            129..=1024 => &[10, 7, 4],
            _ => &[8, 4],
        };
        widest.iter().find_map(|&widest| {
            let mut builder = TableBuilder::new(program, layout, widest)?;
            builder.bytes_left = most_bytes.min(MOST_TABLE_BYTES);
            builder.build()
        })
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.masks[..]) + size_of_val(&self.lanes[..])
    }
}

/// Returns the value of `field` within a column's index.
pub(super) fn extract(field: Piece, index: usize) -> u64 {
    index as u64 >> field.shift & field.mask()
}

struct Column {
    fields: Vec<Piece>,
    entries: usize,
}

struct TableBuilder<'a> {
    program: &'a SlotProgram,
    layout: &'a Layout,
    columns: Vec<Column>,
    /// The chunks start at these pieces. The columns after them are wide counts.
    starts: Vec<Piece>,
    /// This maps each slot to its column. A slot without bits has none.
    column_of: Vec<Option<usize>>,
    bytes_left: usize,
}

impl<'a> TableBuilder<'a> {
    fn new(program: &'a SlotProgram, layout: &'a Layout, widest: u32) -> Option<Self> {
        let (mut narrow, mut wide) = (Vec::new(), Vec::new());
        for (index, slot) in program.slots.all.iter().enumerate() {
            let is_coded = matches!(slot.meaning, SlotMeaning::Codes(_));
            match *layout.pieces(index) {
                [] => {}
                [piece] if is_coded || u32::from(piece.bits) <= widest => narrow.push(piece),
                _ => wide.push(index),
            }
        }
        narrow.sort_unstable_by_key(|piece| (piece.word, piece.shift));
        // Of the cuts into equally few chunks, that with the smallest tables.
        let runs = (1..=widest)
            .map(|bits| cut(&narrow, bits))
            .min_by_key(Vec::len)?;

        let (mut columns, mut starts) = (Vec::new(), Vec::new());
        for run in runs {
            let within = |piece: &Piece| Piece {
                shift: piece.shift - run[0].shift,
                ..*piece
            };
            let fields: Vec<Piece> = run.iter().map(within).collect();
            let bits = fields.last().map_or(0, |last| last.shift + last.bits);
            let entries = 1_usize.checked_shl(bits.into())?;
            columns.push(Column { fields, entries });
            starts.push(run[0]);
        }
        let caps = caps(program);
        for slot in wide {
            (caps[slot] < MOST_WIDE_ENTRIES).then_some(())?;
            let whole = Piece {
                slot: slot as u32,
                word: 0,
                shift: 0,
                bits: crate::counts::bits_for(caps[slot]).max(1) as u8,
            };
            columns.push(Column {
                fields: vec![whole],
                entries: caps[slot] as usize + 1,
            });
        }
        let mut column_of = vec![None; program.slots.all.len()];
        for (index, column) in columns.iter().enumerate() {
            (column.fields.iter()).for_each(|field| column_of[field.slot as usize] = Some(index));
        }
        Some(Self {
            program,
            layout,
            columns,
            starts,
            column_of,
            bytes_left: 0,
        })
    }

    fn spend<T>(&mut self, entries: usize) -> Option<()> {
        let bytes = entries.checked_mul(size_of::<T>())?;
        self.bytes_left = self.bytes_left.checked_sub(bytes)?;
        Some(())
    }

    fn build<const B: usize>(mut self) -> Option<Tables<B>> {
        let mut masks = Vec::new();
        let first = self.block(0, &mut masks)?;
        let other_blocks: Option<Vec<Block<B>>> = (1..self.program.firings.len().div_ceil(64 * B))
            .map(|block| self.block(block, &mut masks))
            .collect();
        let other_blocks = other_blocks?;
        let lookups: usize = other_blocks.iter().map(|b| 1 + b.lookups.len()).sum();
        (lookups <= self.anchored_cost()).then_some(())?;

        let mut lanes = Vec::new();
        let sums = self.sums(&mut lanes)?;
        let cells = self.cells()?;
        let mut columns = self.columns.into_iter().zip(first.lookups);
        let (mut chunks, mut fields) = (Vec::new(), Vec::new());
        for (start, (column, lookup)) in self.starts.iter().zip(&mut columns) {
            chunks.push(Chunk {
                word: start.word,
                shift: start.shift.into(),
                mask: column.entries as u32 - 1,
                base: lookup.base,
            });
            fields.push(column.fields);
        }
        let wide_counts = columns.map(|(column, lookup)| WideCount {
            slot: column.fields[0].slot as usize,
            cap: column.entries as u64 - 1,
            base: lookup.base,
        });
        Some(Tables {
            chunks,
            wide_counts: wide_counts.collect(),
            cells,
            first_block: first.firings,
            other_blocks,
            masks,
            sums,
            lanes,
            fields,
            empty_slots: (0..self.column_of.len())
                .filter(|&slot| self.column_of[slot].is_none())
                .collect(),
        })
    }

    /// Estimates what the anchored kernel spends on a state, counted in table look-ups.
    fn anchored_cost(&self) -> usize {
        let slots = &self.program.slots.all;
        let tested = self.program.firings.iter().map(|firing| {
            match (firing.tests.first()).map(|(slot, test)| (&slots[*slot as usize].meaning, test))
            {
                Some((SlotMeaning::Codes(codes), SlotTest::Is(_))) => 1.0 / codes.len() as f64,
                Some((_, SlotTest::Within(1.., _))) => 0.5,
                _ => 1.0,
            }
        });
        8 + 3 * (slots.len() + tested.sum::<f64>() as usize)
    }

    fn block<const B: usize>(
        &mut self,
        block: usize,
        masks: &mut Vec<[u64; B]>,
    ) -> Option<Block<B>> {
        let mut firings = [0; B];
        let mut tests: BTreeMap<u32, Vec<(usize, &SlotTest)>> = BTreeMap::new();
        let program = self.program;
        let own = program.firings[block * 64 * B..].iter().take(64 * B);
        for (bit, firing) in own.enumerate() {
            let is_stored = |slot: &u32| self.column_of[*slot as usize].is_some();
            if (firing.tests.iter()).all(|(slot, test)| is_stored(slot) || test.allows(0)) {
                firings[bit / 64] |= 1 << (bit % 64);
                for (slot, test) in &firing.tests {
                    tests.entry(*slot).or_default().push((bit, test));
                }
            }
        }
        let mut columns: Vec<usize> = match block {
            0 => (0..self.columns.len()).collect(),
            _ => Vec::from_iter(tests.keys().filter_map(|&s| self.column_of[s as usize])),
        };
        columns.sort_unstable();
        columns.dedup();

        let mut lookups = Vec::new();
        for column in columns {
            self.spend::<[u64; B]>(self.columns[column].entries)?;
            let base = masks.len();
            masks.resize(base + self.columns[column].entries, firings);
            for &field in &self.columns[column].fields {
                if let Some(tests) = tests.get(&field.slot) {
                    let allowed = allowed_by_value::<B>(tests, 1 << field.bits);
                    for (index, mask) in masks[base..].iter_mut().enumerate() {
                        *mask = and(*mask, allowed[extract(field, index) as usize]);
                    }
                }
            }
            lookups.push(Lookup {
                column: column as u32,
                base: base as u32,
            });
        }
        Some(Block { firings, lookups })
    }

    /// Returns the tokens under one index of a chunk. See [`SlotProgram::count_tokens`].
    fn count_tokens(&self, chunk: usize, index: usize, mut add: impl FnMut(usize, u64)) -> u64 {
        let fields = self.columns[chunk].fields.iter();
        let tokens = |field: &Piece| {
            self.program
                .count_tokens(field.slot as usize, extract(*field, index), &mut add)
        };
        fields.map(tokens).sum()
    }

    fn cells(&mut self) -> Option<Vec<ChunkEntry>> {
        let mut cells = Vec::new();
        for chunk in 0..self.starts.len() {
            self.spend::<ChunkEntry>(self.columns[chunk].entries)?;
            for index in 0..self.columns[chunk].entries {
                cells.push(ChunkEntry {
                    tokens: self.count_tokens(chunk, index, |_, _| {}).try_into().ok()?,
                    is_seen: false,
                });
            }
        }
        Some(cells)
    }

    /// Returns `None` if the tables are too large, or a place can hold more tokens than a lane.
    fn sums(&mut self, lanes: &mut Vec<[u16; LANES]>) -> Option<Vec<PlaceSums>> {
        let places = self.program.spread_places.len();
        let mut sums: Vec<PlaceSums> = (0..places.div_ceil(LANES))
            .map(|_| PlaceSums::default())
            .collect();
        let mut capacities = vec![0_u64; places];
        for chunk in (0..self.starts.len()).filter(|_| places > 0) {
            let entries = self.columns[chunk].entries;
            let mut tables: BTreeMap<usize, Vec<[u64; LANES]>> = BTreeMap::new();
            for index in 0..entries {
                self.count_tokens(chunk, index, |place, tokens| {
                    let blank = || vec![[0; LANES]; entries];
                    tables.entry(place / LANES).or_insert_with(blank)[index][place % LANES] +=
                        tokens;
                });
                (tables.len() * entries * size_of::<[u16; LANES]>() <= self.bytes_left)
                    .then_some(())?;
            }
            for (sum, table) in tables {
                self.spend::<[u16; LANES]>(entries)?;
                sums[sum].lookups.push(Lookup {
                    column: chunk as u32,
                    base: lanes.len() as u32,
                });
                for (lane, capacity) in capacities[sum * LANES..].iter_mut().take(LANES).enumerate()
                {
                    *capacity += table.iter().map(|entry| entry[lane]).max().unwrap_or(0);
                }
                lanes.extend(table.iter().map(|entry| entry.map(|tokens| tokens as u16)));
            }
        }
        for (wide, column) in self.columns[self.starts.len()..].iter().enumerate() {
            let slot = column.fields[0].slot as usize;
            let largest = u64::MAX >> (64 - self.layout.bits(slot));
            self.program.count_tokens(slot, largest, |place, tokens| {
                sums[place / LANES].wide_counts.push((wide, place % LANES));
                capacities[place] = capacities[place].saturating_add(tokens);
            });
        }
        let fits = capacities.iter().all(|&tokens| tokens <= u16::MAX.into());
        fits.then_some(sums)
    }
}

#[inline]
pub(super) fn and<const B: usize>(a: [u64; B], b: [u64; B]) -> [u64; B] {
    std::array::from_fn(|word| a[word] & b[word])
}

/// Cuts pieces in row order into runs that span at most `bits`, or are a single piece.
fn cut(mut pieces: &[Piece], bits: u32) -> Vec<&[Piece]> {
    let mut runs = Vec::new();
    while let Some(first) = pieces.first() {
        let fits = |piece: &&Piece| {
            piece.word == first.word && u32::from(piece.shift + piece.bits - first.shift) <= bits
        };
        let (run, rest) = pieces.split_at(pieces.iter().take_while(fits).count().max(1));
        runs.push(run);
        pieces = rest;
    }
    runs
}

/// Returns for each count the value from which on all its tests give the same answers.
fn caps(program: &SlotProgram) -> Vec<u64> {
    let mut caps = vec![0; program.slots.all.len()];
    for (slot, test) in program.firings.iter().flat_map(|firing| &firing.tests) {
        if let SlotTest::Within(lowest, highest) = *test {
            let cap = &mut caps[*slot as usize];
            *cap = lowest.max(highest.wrapping_add(1)).max(*cap);
        }
    }
    caps
}

/// Returns for each value of a slot the firings that `tests` do not disable.
fn allowed_by_value<const B: usize>(tests: &[(usize, &SlotTest)], values: usize) -> Vec<[u64; B]> {
    let mut untested = [u64::MAX; B];
    (tests.iter()).for_each(|(bit, _)| untested[bit / 64] &= !(1 << (bit % 64)));
    let mut allowed = vec![untested; values];
    for &(bit, test) in tests {
        let candidates = match *test {
            SlotTest::Is(code) => code as usize..code as usize + 1,
            _ => 0..values,
        };
        for value in candidates.filter(|&value| test.allows(value as u64)) {
            allowed[value][bit / 64] |= 1 << (bit % 64);
        }
    }
    allowed
}
