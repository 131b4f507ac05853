//! The union of sorted sets of rows, made a piece at a time.
//!
//! Unions nest, so rows pass through any number of merges with one reading and one writing.

use crate::cursor::Cursor;
use crate::rows::{Width, with_width};
use crate::scratch_db::BlockFile;
use crate::{Result, block};

/// Sorted, distinct rows that are read from the front.
pub enum SortedRows<'a> {
    Memory(&'a [u64]),
    File(&'a BlockFile, Cursor),
    Union(Box<Union<'a>>),
}

pub struct Union<'a> {
    left: SortedRows<'a>,
    right: SortedRows<'a>,
    merged: Vec<u64>,
    /// The words of `merged` that are still to be read.
    unread: std::ops::Range<usize>,
}

impl<'a> SortedRows<'a> {
    pub fn with_file(self, file: &'a BlockFile, words: usize) -> Self {
        Self::Union(Box::new(Union {
            left: self,
            right: Self::File(file, Cursor::default()),
            merged: vec![0; block::capacity_words(words)],
            unread: 0..0,
        }))
    }

    /// Returns the next rows, at most a block of them. None means the end.
    pub fn peek(&mut self, words: usize) -> Result<&[u64]> {
        match self {
            Self::Memory(rows) => Ok(&rows[..rows.len().min(block::capacity_words(words))]),
            Self::File(file, cursor) => cursor.refill(file, words).map(|()| cursor.rest()),
            Self::Union(union) => {
                if union.unread.is_empty() {
                    union.unread = 0..union.merge_block(words)?;
                }
                Ok(&union.merged[union.unread.clone()])
            }
        }
    }

    pub fn advance(&mut self, taken_words: usize) {
        match self {
            Self::Memory(rows) => *rows = &rows[taken_words..],
            Self::File(_, cursor) => cursor.taken += taken_words,
            Self::Union(union) => union.unread.start += taken_words,
        }
    }
}

impl Union<'_> {
    /// Fills `merged` as far as there are rows, and returns how many words that is.
    fn merge_block(&mut self, words: usize) -> Result<usize> {
        let mut filled = 0;
        loop {
            let (left, right) = (self.left.peek(words)?, self.right.peek(words)?);
            let out = &mut self.merged[filled..];
            let (from_left, from_right, written) = if left.is_empty() || right.is_empty() {
                let rest = if left.is_empty() { right } else { left };
                let count = rest.len().min(out.len());
                out[..count].copy_from_slice(&rest[..count]);
                (count.min(left.len()), count.min(right.len()), count)
            } else {
                with_width!(words, |width| merge(left, right, out, width))
            };
            if written == 0 {
                return Ok(filled);
            }
            self.left.advance(from_left);
            self.right.advance(from_right);
            filled += written;
        }
    }
}

/// Merges until one of the three slices ends, and returns how many words of each have been used.
#[inline(always)]
fn merge(left: &[u64], right: &[u64], out: &mut [u64], width: impl Width) -> (usize, usize, usize) {
    let words = width.get();
    let (mut from_left, mut from_right, mut filled) = (0, 0, 0);
    while from_left < left.len() && from_right < right.len() && filled < out.len() {
        let (x, y) = (&left[from_left..][..words], &right[from_right..][..words]);
        let (take_left, take_right) = (!width.less(y, x), !width.less(x, y));
        out[filled..][..words].copy_from_slice(std::hint::select_unpredictable(take_left, x, y));
        filled += words;
        from_left += words * usize::from(take_left);
        from_right += words * usize::from(take_right);
    }
    (from_left, from_right, filled)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ScratchDb;
    use crate::block::Encoder;
    use std::collections::BTreeSet;

    /// Makes sorted rows whose last word is one of `keys`.
    fn rows_of(keys: &BTreeSet<u64>, words: usize) -> Vec<u64> {
        let row = |&key: &u64| (0..words).rev().map(move |word| key >> word);
        keys.iter().flat_map(row).collect()
    }

    #[test]
    fn nested_unions_have_each_row_once() {
        let folder = tempfile::tempdir().unwrap();
        let scratch_db = ScratchDb::new(folder.path());
        let mut random = fastrand::Rng::with_seed(3);
        let sets = [
            (900, 0..40_000),
            (1, 0..9),
            (20_000, 30_000..90_000),
            (30_000, 0..50_000),
        ]
        .map(|(count, keys)| BTreeSet::from_iter((0..count).map(|_| random.u64(keys.clone()))));
        for words in [1, 2, 5] {
            let files = Vec::from_iter(sets[1..].iter().map(|keys| {
                let (rows, mut encoder) = (rows_of(keys, words), Encoder::default());
                let mut blocks = rows.chunks(block::capacity_words(words));
                let written = scratch_db
                    .write(|put| blocks.try_for_each(|rows| put(encoder.encode(rows, words))));
                written.unwrap()
            }));
            let first = rows_of(&sets[0], words);
            let mut union = (files.iter()).fold(SortedRows::Memory(&first), |union, file| {
                union.with_file(file, words)
            });
            let mut all = Vec::new();
            while let rows @ [_, ..] = union.peek(words).unwrap() {
                all.extend_from_slice(rows);
                let taken_words = rows.len();
                union.advance(taken_words);
            }
            let keys = BTreeSet::from_iter(sets.iter().flatten().copied());
            assert!(all == rows_of(&keys, words), "{words} words");
        }
    }
}
