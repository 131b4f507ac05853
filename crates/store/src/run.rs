//! A sorted set of states on disk, with an index of its blocks in memory.

use crate::block::{Encoder, Groups};
use crate::cursor::Cursor;
use crate::rows::{Width, with_width};
use crate::scratch_db::BlockFile;
use crate::{Result, ScratchDb, block, rows};

pub struct Run {
    file: BlockFile,
    words: usize,
    len: usize,
    /// The first and the last row of each block.
    firsts: Vec<u64>,
    lasts: Vec<u64>,
    /// The index of the block that was read last. A narrow search asks for it level after level.
    open: Option<usize>,
    block: Vec<u8>,
}

impl Run {
    /// Writes a run of `rows`, which must be sorted, distinct and not empty.
    pub fn from_rows(scratch_db: &ScratchDb, rows: &[u64], words: usize) -> Result<Self> {
        Self::write(scratch_db, words, |put| {
            rows.chunks(block::capacity_words(words)).try_for_each(put)
        })
    }

    pub fn merge(scratch_db: &ScratchDb, a: &Run, b: &Run) -> Result<Self> {
        Self::write(scratch_db, a.words, |put| {
            with_width!(a.words, |width| merge(&a.file, &b.file, put, width))
        })
    }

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
            open: None,
            block: Vec::new(),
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
            if self.open != Some(index) {
                self.open = None;
                self.file.read(index, &mut self.block)?;
                self.open = Some(index);
            }
            let mut groups = Groups::of(&self.block)?;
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
                    let wanted = width.row(rows, next);
                    let present =
                        width.equal(width.row(&group, width.floor(&group, wanted)), wanted);
                    keep(rows, next, kept);
                    (next, kept) = (next + 1, kept + usize::from(!present));
                }
            }
        }
        Ok(kept * width.get())
    }
}

#[inline(always)]
fn merge(
    a_file: &BlockFile,
    b_file: &BlockFile,
    put: &mut dyn FnMut(&[u64]) -> Result<()>,
    width: impl Width,
) -> Result<()> {
    let words = width.get();
    let mut out = vec![0; block::capacity_words(words)];
    let mut filled = 0;
    let (mut a, mut b, mut buffer) = (Cursor::default(), Cursor::default(), Vec::new());
    loop {
        a.refill(a_file, words, &mut buffer)?;
        b.refill(b_file, words, &mut buffer)?;
        let (left, right) = (a.rest(), b.rest());
        let (mut from_left, mut from_right) = (0, 0);
        if left.is_empty() && right.is_empty() {
            return if filled == 0 {
                Ok(())
            } else {
                put(&out[..filled])
            };
        } else if left.is_empty() || right.is_empty() {
            let (rest, taken) = if left.is_empty() {
                (right, &mut from_right)
            } else {
                (left, &mut from_left)
            };
            *taken = rest.len().min(out.len() - filled);
            out[filled..filled + *taken].copy_from_slice(&rest[..*taken]);
            filled += *taken;
        }
        while from_left < left.len() && from_right < right.len() && filled < out.len() {
            let (x, y) = (&left[from_left..][..words], &right[from_right..][..words]);
            let (take_left, take_right) = (!width.less(y, x), !width.less(x, y));
            out[filled..][..words]
                .copy_from_slice(std::hint::select_unpredictable(take_left, x, y));
            filled += words;
            from_left += words * usize::from(take_left);
            from_right += words * usize::from(take_right);
        }
        a.taken += from_left;
        b.taken += from_right;
        if filled == out.len() {
            put(&out)?;
            filled = 0;
        }
    }
}
