//! One level of the frontier: blocks in memory, and in files once they exceed a budget.
//!
//! An entry is a block with its length before it, and then one byte or two for each tag, if there are any.

use crate::scratch_db::BlockFile;
use crate::{Result, ScratchDb, TaggedRows, block};
use statefleet_model::{ArrivalTag, varint};
use std::collections::VecDeque;
use std::sync::Arc;

/// What the allocator and the list add to each block.
const BLOCK_OVERHEAD_BYTES: usize = 48;

/// A clone shares the files.
#[derive(Clone, Default)]
pub struct Queue {
    blocks: VecDeque<Vec<u8>>,
    memory_bytes: usize,
    files: Vec<(Arc<BlockFile>, usize)>,
    len: u64,
}

impl Queue {
    /// Returns the number of states.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn push(
        &mut self,
        block: &[u8],
        tags: &[ArrivalTag],
        budget_bytes: usize,
        scratch_db: &ScratchDb,
    ) -> Result<()> {
        self.spill_above(budget_bytes, scratch_db)?;
        self.len += block::row_count(block)? as u64;
        let is_wide = tags.iter().fold(0, |bits, tag| bits | tag) > u8::MAX.into();
        let mut entry = Vec::with_capacity(5 + block.len() + (tags.len() << usize::from(is_wide)));
        varint::put(block.len() as u64, &mut entry);
        entry.extend_from_slice(block);
        match is_wide {
            true => entry.extend_from_slice(bytemuck::cast_slice(tags)),
            false => entry.extend(tags.iter().map(|&tag| tag as u8)),
        }
        self.memory_bytes += entry.len() + BLOCK_OVERHEAD_BYTES;
        self.blocks.push_back(entry);
        Ok(())
    }

    /// Returns a clone that has at most `budget_bytes` in memory.
    pub fn snapshot(&mut self, budget_bytes: usize, scratch_db: &ScratchDb) -> Result<Self> {
        self.spill_above(budget_bytes, scratch_db)?;
        Ok(self.clone())
    }

    fn spill_above(&mut self, budget_bytes: usize, scratch_db: &ScratchDb) -> Result<()> {
        if self.memory_bytes > budget_bytes {
            let file =
                scratch_db.write(|put| self.blocks.drain(..).try_for_each(|block| put(&block)))?;
            self.files.push((Arc::new(file), 0));
            self.memory_bytes = 0;
        }
        Ok(())
    }

    /// Moves a block to `out`, which must be empty. Returns false if there is none.
    pub fn pop(&mut self, words: usize, out: &mut TaggedRows) -> Result<bool> {
        let entry = if let Some(block) = self.blocks.pop_front() {
            self.memory_bytes -= block.len() + BLOCK_OVERHEAD_BYTES;
            block
        } else if let Some((file, taken)) = self.files.last_mut() {
            let block = file.block(*taken)?.to_vec();
            *taken += 1;
            if *taken == file.len() {
                self.files.pop();
            }
            block
        } else {
            return Ok(false);
        };
        let mut tags = &entry[..];
        block::decode(block::take_sized(&mut tags)?, words, &mut out.rows)?;
        let rows = out.rows.len() / words;
        match tags.len() > rows {
            true => out.tags.extend(
                tags.as_chunks()
                    .0
                    .iter()
                    .map(|&pair| ArrivalTag::from_le_bytes(pair)),
            ),
            false => out
                .tags
                .extend(tags.iter().map(|&tag| ArrivalTag::from(tag))),
        }
        self.len -= rows as u64;
        Ok(true)
    }

    /// Returns every block, without removing any.
    pub fn blocks(&self) -> impl Iterator<Item = Result<Vec<u8>>> + Send {
        let on_disk = self.files.iter().flat_map(|(file, taken)| {
            (*taken..file.len()).map(|index| file.block(index).map(|block| block.to_vec()))
        });
        let entries = self.blocks.iter().cloned().map(Ok).chain(on_disk);
        entries.map(|entry| Ok(block::take_sized(&mut &entry?[..])?.to_vec()))
    }
}
