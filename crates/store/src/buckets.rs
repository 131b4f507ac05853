//! Distributes any number of records over ranges of their keys, within a memory budget. A record is
//! one word of data and then its key, which orders as a row does.
//!
//! Unlike a [`crate::Sorter`], it never compares two records, and it frees its disk while it is
//! read. A bucket is a chain of compressed blocks, each of which leads to the one before it.

use crate::block::{self, Encoder, GROUP_ROWS};
use crate::rows::{Width, with_width};
use crate::{Column, Error, Result, ScratchDb};
use statefleet_sys::Array;
use std::sync::Arc;

/// Adjacent buckets share one of this many files, which is freed when the last of them is read.
const FILES: usize = 8;
/// Records of one class are expected to resemble each other. Further classes share these.
const CLASSES: usize = 256;
const LEAST_BLOCK_BYTES: usize = 4 << 10;
const MOST_BLOCK_BYTES: usize = 64 << 10;
const ADDRESS_BYTES: usize = size_of::<[u64; 2]>();

pub struct Buckets {
    key_words: usize,
    class_shift: u32,
    /// The least key of each bucket. The first bucket also takes what lies below its own.
    first_keys: Vec<u64>,
    /// For each class, the bucket of its last record, which is likely to take the next one too.
    recent: [u32; CLASSES],
    /// Each bucket has `block_words` of this for the records that are in no block yet.
    buffers: Array<u64>,
    block_words: usize,
    filled: Vec<usize>,
    grouped: Vec<u64>,
    encoder: Encoder,
    files: BucketFiles,
}

/// The blocks of all buckets.
pub struct BucketFiles {
    record_words: usize,
    /// Each file has its length, and is gone once it has been released.
    files: Vec<Option<(Column<u8>, usize)>>,
    last_blocks: Vec<BlockAddress>,
}

/// Where a reader stands in a bucket. The default is its end.
#[derive(Clone, Copy, Default)]
pub struct BlockAddress {
    start: usize,
    len: usize,
}

impl Buckets {
    /// Returns the most buckets that a budget has room for.
    pub fn most(key_words: usize, budget_bytes: usize) -> usize {
        let block_bytes = LEAST_BLOCK_BYTES.max(16 * 8 * (1 + key_words));
        (budget_bytes / 2 / block_bytes).max(1)
    }

    /// Makes a bucket for each of the rising `first_keys`, of which there must be at least one. The
    /// bits of a record's data from `class_shift` up are its class. Once it is finished, it takes
    /// only an eighth of `budget_bytes`.
    pub fn new(
        first_keys: Vec<u64>,
        key_words: usize,
        class_shift: u32,
        budget_bytes: usize,
        scratch_db: &Arc<ScratchDb>,
    ) -> Result<Self> {
        let (count, record_words) = (first_keys.len() / key_words, 1 + key_words);
        let most_records = (MOST_BLOCK_BYTES / 8 / record_words).max(GROUP_ROWS);
        let records = (budget_bytes / 2 / count / 8 / record_words).clamp(1, most_records);
        let file_count = FILES.min(count);
        let file = |_| {
            Ok(Some((
                Column::new(budget_bytes / 8 / file_count, scratch_db)?,
                0,
            )))
        };
        Ok(Self {
            key_words,
            class_shift,
            first_keys,
            recent: [0; CLASSES],
            buffers: Array::zeroed(count * records * record_words)?,
            block_words: records * record_words,
            filled: vec![0; count],
            grouped: Vec::new(),
            encoder: Encoder::default(),
            files: BucketFiles {
                record_words,
                files: (0..file_count).map(file).collect::<Result<_>>()?,
                last_blocks: vec![BlockAddress::default(); count],
            },
        })
    }

    pub fn push(&mut self, records: &[u64]) -> Result<()> {
        with_width!(self.key_words, |width| {
            let mut rest = records;
            while let Some(full) = self.fill(&mut rest, width) {
                self.write_block(full, width)?;
            }
        });
        Ok(())
    }

    pub fn finish(mut self) -> Result<BucketFiles> {
        for bucket in 0..self.filled.len() {
            if self.filled[bucket] > 0 {
                self.write_block(bucket, self.key_words)?;
            }
        }
        Ok(self.files)
    }

    /// Moves records to their buffers until one is full, and returns that one.
    #[inline(always)]
    fn fill(&mut self, records: &mut &[u64], width: impl Width) -> Option<usize> {
        let (buffers, keys) = (&mut self.buffers[..], &self.first_keys[..]);
        let (stride, last) = (1 + width.get(), self.filled.len() - 1);
        while let Some(record) = records.split_off(..stride) {
            let recent = &mut self.recent[(record[0] >> self.class_shift) as usize % CLASSES];
            let (key, mut bucket) = (&record[1..], *recent as usize);
            if width.less(key, width.row(keys, bucket))
                || bucket < last && !width.less(key, width.row(keys, bucket + 1))
            {
                bucket = width.floor(keys, key);
                *recent = bucket as u32;
            }
            let filled = &mut self.filled[bucket];
            buffers[bucket * self.block_words + *filled..][..stride].copy_from_slice(record);
            *filled += stride;
            if *filled == self.block_words {
                return Some(bucket);
            }
        }
        None
    }

    fn write_block(&mut self, bucket: usize, width: impl Width) -> Result<()> {
        let (stride, filled) = (1 + width.get(), std::mem::take(&mut self.filled[bucket]));
        let records = self.buffers[bucket * self.block_words..][..filled].chunks_exact(stride);
        // A block stores each record's difference from the one before, so classes go together.
        let class = |record: &[u64]| (record[0] >> self.class_shift) as usize % CLASSES;
        let mut starts = [0; CLASSES];
        for record in records.clone() {
            starts[class(record)] += stride;
        }
        let mut end = 0;
        for start in &mut starts {
            end += std::mem::replace(start, end);
        }
        self.grouped.resize(filled, 0);
        for record in records {
            let start = &mut starts[class(record)];
            self.grouped[*start..][..stride].copy_from_slice(record);
            *start += stride;
        }
        self.files
            .append(bucket, self.encoder.encode(&self.grouped, stride))
    }
}

impl BucketFiles {
    /// Returns the place from which all of a bucket is read.
    pub fn start(&self, bucket: usize) -> BlockAddress {
        self.last_blocks[bucket]
    }

    /// Replaces `records` with some of a bucket's, and moves `at` on. Returns false at the end.
    pub fn read(
        &mut self,
        bucket: usize,
        at: &mut BlockAddress,
        records: &mut Vec<u64>,
    ) -> Result<bool> {
        records.clear();
        if at.len == 0 {
            return Ok(false);
        }
        let words = self.record_words;
        let bytes = self.file(bucket)?.0.slice(at.start..at.start + at.len)?;
        let (address, block) = bytes.split_at(ADDRESS_BYTES);
        let [start, len] = bytemuck::pod_read_unaligned::<[u64; 2]>(address).map(|n| n as usize);
        *at = BlockAddress { start, len };
        block::decode(block, words, records)?;
        Ok(true)
    }

    /// Frees the files that hold only buckets before this one.
    pub fn release_before(&mut self, bucket: usize) {
        let file = self.file_of(bucket);
        self.files[..file].fill_with(|| None);
    }

    fn append(&mut self, bucket: usize, block: &[u8]) -> Result<()> {
        let before = self.last_blocks[bucket];
        let (file, end) = self.file(bucket)?;
        let (start, len) = (*end, ADDRESS_BYTES + block.len());
        file.write(
            start,
            bytemuck::bytes_of(&[before.start as u64, before.len as u64]),
        )?;
        file.write(start + ADDRESS_BYTES, block)?;
        *end += len;
        self.last_blocks[bucket] = BlockAddress { start, len };
        Ok(())
    }

    fn file_of(&self, bucket: usize) -> usize {
        bucket * self.files.len() / self.last_blocks.len()
    }

    fn file(&mut self, bucket: usize) -> Result<&mut (Column<u8>, usize)> {
        let file = self.file_of(bucket);
        self.files[file].as_mut().ok_or(Error::Malformed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rows;

    #[test]
    fn each_record_comes_back_from_its_bucket_and_the_disk_is_freed_on_the_way() {
        for (key_words, count, budget) in [(1, 1, 0), (1, 20, 1 << 26), (2, 20, 50_000), (6, 9, 0)]
        {
            let folder = tempfile::tempdir().unwrap();
            let scratch_db = Arc::new(ScratchDb::new(folder.path()));
            let mut random = fastrand::Rng::with_seed(budget as u64);
            let words = 1 + key_words;
            let mut expected = Vec::from_iter((0..words * 30_000).map(|_| random.u64(..1000)));
            let first_key = |bucket| (1..key_words).map(|_| 0).chain([5 + 40 * bucket as u64]);
            let keys = (0..count).flat_map(first_key).collect();
            let mut buckets = Buckets::new(keys, key_words, 1, budget, &scratch_db).unwrap();
            for some in expected.chunks(words * 77) {
                buckets.push(some).unwrap();
            }

            let (mut files, mut all, mut some) = (buckets.finish().unwrap(), vec![], vec![]);
            let mut held = vec![scratch_db.disk_bytes().0];
            for bucket in 0..count {
                let mut at = files.start(bucket);
                while files.read(bucket, &mut at, &mut some).unwrap() {
                    for record in some.chunks(words) {
                        let own = record[key_words].saturating_sub(5) as usize / 40;
                        assert_eq!(own.min(count - 1), bucket);
                    }
                    all.extend_from_slice(&some);
                }
                files.release_before(bucket + 1);
                held.push(scratch_db.disk_bytes().0);
            }
            rows::sort(&mut all, words);
            rows::sort(&mut expected, words);
            assert!(all == expected, "{key_words} words, {count} buckets");
            assert_eq!((held[0] > 0, held[count]), (budget < 1 << 20, 0));
            assert!(count == 1 || held[0] == 0 || held[count / 2] < held[0]);
        }
    }
}
