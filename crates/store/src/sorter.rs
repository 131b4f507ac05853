//! Sorts any number of records within a memory budget. Records order as rows do, by their last word
//! first.

use crate::block::Encoder;
use crate::cursor::Cursor;
use crate::rows::Width;
use crate::scratch_db::BlockFile;
use crate::{Result, ScratchDb, block, rows};
use statefleet_sys::Array;
use std::sync::Arc;

pub struct Sorter {
    scratch_db: Arc<ScratchDb>,
    words: usize,
    budget_bytes: usize,
    buffer: Array<u64>,
    filled: usize,
    files: Vec<BlockFile>,
}

/// Hands out the records in order.
pub struct Sorted {
    words: usize,
    inputs: Vec<(BlockFile, Cursor)>,
    /// If nothing went to disk, this has the sorted records and the range of those still to be
    /// read.
    buffer: Option<(Array<u64>, std::ops::Range<usize>)>,
}

impl Sorter {
    pub fn new(words: usize, budget_bytes: usize, scratch_db: &Arc<ScratchDb>) -> Result<Self> {
        // Sorting wide records takes an index of 32 bits beside each.
        let records =
            (budget_bytes / (8 * words + if words > 4 { 4 } else { 0 })).clamp(16, 1 << 28);
        Ok(Self {
            scratch_db: Arc::clone(scratch_db),
            words,
            budget_bytes,
            buffer: Array::zeroed(records * words)?,
            filled: 0,
            files: Vec::new(),
        })
    }

    pub fn push(&mut self, mut records: &[u64]) -> Result<()> {
        while !records.is_empty() {
            if self.filled == self.buffer.len() {
                self.spill()?;
            }
            let (some, rest) = records.split_at(records.len().min(self.buffer.len() - self.filled));
            self.buffer[self.filled..][..some.len()].copy_from_slice(some);
            (self.filled, records) = (self.filled + some.len(), rest);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted> {
        let words = self.words;
        if self.files.is_empty() {
            rows::sort(&mut self.buffer[..self.filled], words);
            return Ok(Sorted {
                buffer: Some((self.buffer, 0..self.filled)),
                ..Sorted::of(Vec::new(), words)
            });
        }
        self.spill()?;
        drop(self.buffer);
        // Each input holds a block, and the records that are sorted together may take as much
        // again.
        let most_inputs = (self.budget_bytes / (3 * 8 * block::capacity_words(words))).max(4);
        while self.files.len() > most_inputs {
            let count = most_inputs.min(self.files.len() - most_inputs + 1);
            let mut merging = Sorted::of(self.files.drain(..count).collect(), words);
            let (mut records, mut encoder) = (Vec::new(), Encoder::default());
            self.files.push(self.scratch_db.write(|put| {
                while merging.read(&mut records)? {
                    let mut blocks = records.chunks(block::capacity_words(words));
                    blocks.try_for_each(|records| put(encoder.encode(records, words)))?;
                }
                Ok(())
            })?);
        }
        Ok(Sorted::of(self.files, words))
    }

    fn spill(&mut self) -> Result<()> {
        let words = self.words;
        let records = &mut self.buffer[..std::mem::take(&mut self.filled)];
        rows::sort(records, words);
        let mut encoder = Encoder::default();
        let mut blocks = records.chunks(block::capacity_words(words));
        let file = self
            .scratch_db
            .write(|put| blocks.try_for_each(|records| put(encoder.encode(records, words))));
        self.files.push(file?);
        Ok(())
    }
}

impl Sorted {
    fn of(files: Vec<BlockFile>, words: usize) -> Self {
        let inputs = files.into_iter().map(|file| (file, Cursor::default()));
        Self {
            words,
            inputs: inputs.collect(),
            buffer: None,
        }
    }

    /// Replaces `records` with the next few. Returns false if there are none.
    pub fn read(&mut self, records: &mut Vec<u64>) -> Result<bool> {
        let words = self.words;
        records.clear();
        if let Some((buffer, left)) = &mut self.buffer {
            let end = left.end.min(left.start + block::capacity_words(words));
            records.extend_from_slice(&buffer[std::mem::replace(&mut left.start, end)..end]);
            return Ok(!records.is_empty());
        }
        for (file, cursor) in &mut self.inputs {
            cursor.refill(file, words)?;
        }
        self.inputs.retain(|(_, cursor)| !cursor.rest().is_empty());

        // No unread block has anything below the least of the last records that were read.
        let rests = self.inputs.iter().map(|(_, cursor)| cursor.rest());
        let lasts = rests.map(|rest| &rest[rest.len() - words..]);
        let least = lasts.reduce(|a, b| if words.less(b, a) { b } else { a });
        let Some(bound) = least.map(<[u64]>::to_vec) else {
            return Ok(false);
        };
        for (_, cursor) in &mut self.inputs {
            let rest = cursor.rest();
            if !words.less(&bound, rest) {
                let end = (words.floor(rest, &bound) + 1) * words;
                records.extend_from_slice(&rest[..end]);
                cursor.taken += end;
            }
        }
        rows::sort(records, words);
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_sorted_with_their_repeats() {
        for (words, count, budget) in [
            (1, 0, 0),
            (2, 900, 1 << 20),
            (2, 60_000, 100_000),
            (6, 9000, 20_000),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let scratch_db = Arc::new(ScratchDb::new(folder.path()));
            let mut random = fastrand::Rng::with_seed(count as u64);
            let mut expected = Vec::from_iter((0..words * count).map(|_| random.u64(..200)));
            let mut sorter = Sorter::new(words, budget, &scratch_db).unwrap();
            expected
                .chunks(words * 77)
                .try_for_each(|some| sorter.push(some))
                .unwrap();
            let (mut sorted, mut all, mut some) =
                (sorter.finish().unwrap(), Vec::new(), Vec::new());
            while sorted.read(&mut some).unwrap() {
                all.extend_from_slice(&some);
            }
            rows::sort(&mut expected, words);
            assert!(all == expected, "{words} words, {count} records");
            assert_eq!(scratch_db.disk_bytes().1 > 0, words * count * 8 > budget);
        }
    }
}
