//! A sorted set of states on disk, with an index of its blocks in memory.

use crate::block::{Encoder, GROUP_ROWS, Groups};
use crate::merge::SortedRows;
use crate::rows::{Width, set_bits, with_width};
use crate::scratch_db::BlockFile;
use crate::{Result, ScratchDb, block, rows};

pub struct Run {
    file: BlockFile,
    words: usize,
    len: usize,
    /// The first and the last row of each block.
    firsts: Vec<u64>,
    lasts: Vec<u64>,
    /// The block that was read last, with its index. A narrow search asks for it level after level.
    last_read: Option<(usize, Vec<u8>)>,
}

impl Run {
    /// Writes a run of the states of `rows` and of `others`, which are in falling order of size.
    /// The rows must be sorted, distinct and not empty.
    pub fn union(
        scratch_db: &ScratchDb,
        rows: &[u64],
        words: usize,
        others: &[Run],
    ) -> Result<Self> {
        let mut all = Self::merged(rows, words, others);
        Self::write(scratch_db, words, |put| {
            while let rows @ [_, ..] = all.peek(words)? {
                put(rows)?;
                let taken_words = rows.len();
                all.advance(taken_words);
            }
            Ok(())
        })
    }

    /// Writes a run of the states of `runs` that `thin` leaves, if there are any. It is given all of
    /// them in order, some at a time.
    pub fn thinned_union(
        scratch_db: &ScratchDb,
        words: usize,
        runs: &[Run],
        mut thin: impl FnMut(&mut Vec<u64>) -> Result<()>,
    ) -> Result<Option<Self>> {
        let (mut all, mut some) = (Self::merged(&[], words, runs), Vec::new());
        let (capacity, mut left) = (block::capacity_words(words), Vec::new());
        let mut refill = |left: &mut Vec<u64>| {
            while left.len() < capacity
                && let rows @ [_, ..] = all.peek(words)?
            {
                rows.clone_into(&mut some);
                all.advance(some.len());
                thin(&mut some)?;
                left.extend_from_slice(&some);
            }
            Result::Ok(!left.is_empty())
        };
        if !refill(&mut left)? {
            return Ok(None);
        }
        let run = Self::write(scratch_db, words, |put| {
            while refill(&mut left)? {
                put(left.drain(..left.len().min(capacity)).as_slice())?;
            }
            Ok(())
        });
        run.map(Some)
    }

    fn merged<'a>(rows: &'a [u64], words: usize, runs: &'a [Run]) -> SortedRows<'a> {
        (runs.iter().rev()).fold(SortedRows::Memory(rows), |smaller, run| {
            smaller.with_file(&run.file, words)
        })
    }

    /// Makes a run of the rows that `fill` passes to its argument, a block at a time.
    fn write(
        scratch_db: &ScratchDb,
        words: usize,
        fill: impl FnOnce(&mut dyn FnMut(&[u64]) -> Result<()>) -> Result<()>,
    ) -> Result<Self> {
        let (mut firsts, mut lasts, mut len) = (Vec::new(), Vec::new(), 0);
        let mut encoder = Encoder::default();
        let file = scratch_db.write(|put| {
            fill(&mut |rows| {
                firsts.extend_from_slice(&rows[..words]);
                lasts.extend_from_slice(&rows[rows.len() - words..]);
                len += rows.len() / words;
                put(encoder.encode(rows, words))
            })
        })?;
        Ok(Self {
            file,
            words,
            len,
            firsts,
            lasts,
            last_read: None,
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns the memory that the run's index takes, together with RocksDB's own index.
    pub fn memory_bytes(&self) -> usize {
        (self.firsts.len() + self.lasts.len()) * 8 + self.file.len() * 32
    }

    pub fn widen(&mut self, words: usize) {
        self.firsts = rows::padded(&self.firsts, self.words, words);
        self.lasts = rows::padded(&self.lasts, self.words, words);
        self.words = words;
    }

    /// Removes this run's states from the sorted `rows`, and returns how many words remain at the
    /// front. Reads only the blocks, and decodes only the groups, in which a row could be. Any `tags` move with their rows.
    pub fn subtract_from(&mut self, rows: &mut [u64], tags: &mut [u16]) -> Result<usize> {
        with_width!(self.words, |width| self.subtract(rows, tags, width))
    }

    #[inline(always)]
    fn subtract(&mut self, rows: &mut [u64], tags: &mut [u16], width: impl Width) -> Result<usize> {
        let count = rows.len() / width.get();
        let (mut next, mut kept, mut index) = (0, 0, 0);
        let (mut group, mut head) = (Vec::new(), Vec::new());
        let mut read = None;
        let mut keep = |rows: &mut [u64], from: usize, to: usize| {
            width.copy(rows, from, to);
            if !tags.is_empty() {
                tags[to] = tags[from];
            }
        };
        while next < count {
            index += width.floor(&self.firsts[index * width.get()..], width.row(rows, next));
            let first = width.row(&self.firsts, index);
            let last = width.row(&self.lasts, index);
            if width.less(width.row(rows, next), first) || width.less(last, width.row(rows, next)) {
                keep(rows, next, kept);
                (next, kept) = (next + 1, kept + 1);
                continue;
            }
            let mut groups = Groups::of(match &self.last_read {
                Some((last_index, block)) if *last_index == index => block,
                _ => &read.insert((index, self.file.block(index)?)).1,
            })?;
            while !groups.is_empty() && next < count && !width.less(last, width.row(rows, next)) {
                let current = groups.clone();
                groups.skip()?;
                head.clear();
                if !groups.is_empty() {
                    groups.peek(1, width, &mut head)?;
                }
                let belongs = |row: &[u64]| match head.get(..width.get()) {
                    Some(following) => width.less(row, following),
                    None => !width.less(last, row),
                };
                if !belongs(width.row(rows, next)) {
                    continue;
                }
                group.clear();
                current.peek(usize::MAX, width, &mut group)?;
                while next < count && belongs(width.row(rows, next)) {
                    let (start, mut absent) = (next, 0);
                    while next < count.min(start + 64) && belongs(width.row(rows, next)) {
                        let is_absent = !contains(&group, width.row(rows, next), width);
                        absent |= u64::from(is_absent) << (next - start);
                        next += 1;
                    }
                    for offset in set_bits(absent) {
                        keep(rows, start + offset, kept);
                        kept += 1;
                    }
                }
            }
        }
        if let Some((index, block)) = read {
            self.last_read = Some((index, block.to_vec()));
        }
        Ok(kept * width.get())
    }
}

#[inline(always)]
fn contains(group: &[u64], wanted: &[u64], width: impl Width) -> bool {
    // Nearly all groups are whole, and with a known length the search is unrolled.
    let floor = match group.get(..GROUP_ROWS * width.get()) {
        Some(whole) => width.floor(whole, wanted),
        None => width.floor(group, wanted),
    };
    width.equal(width.row(group, floor), wanted)
}
