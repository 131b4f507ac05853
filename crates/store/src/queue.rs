//! One level of the frontier: blocks in memory, and in files once they exceed a budget.

use crate::scratch_db::BlockFile;
use crate::{Result, ScratchDb, block};
use std::collections::VecDeque;

/// What the allocator and the list add to each block.
const BLOCK_OVERHEAD_BYTES: usize = 48;

#[derive(Default)]
pub struct Queue {
    blocks: VecDeque<Vec<u8>>,
    memory_bytes: usize,
    files: Vec<(BlockFile, usize)>,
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
        budget_bytes: usize,
        scratch_db: &ScratchDb,
    ) -> Result<()> {
        if self.memory_bytes > budget_bytes {
            let file =
                scratch_db.write(|put| self.blocks.drain(..).try_for_each(|block| put(&block)))?;
            self.files.push((file, 0));
            self.memory_bytes = 0;
        }
        self.len += block::row_count(block)? as u64;
        self.memory_bytes += block.len() + BLOCK_OVERHEAD_BYTES;
        self.blocks.push_back(block.to_vec());
        Ok(())
    }

    pub fn pop(&mut self) -> Result<Option<Vec<u8>>> {
        let block = if let Some(block) = self.blocks.pop_front() {
            self.memory_bytes -= block.len() + BLOCK_OVERHEAD_BYTES;
            block
        } else if let Some((file, taken)) = self.files.last_mut() {
            let mut block = Vec::new();
            file.read(*taken, &mut block)?;
            *taken += 1;
            if *taken == file.len() {
                self.files.pop();
            }
            block
        } else {
            return Ok(None);
        };
        self.len -= block::row_count(&block)? as u64;
        Ok(Some(block))
    }

    /// Returns every block, without removing any.
    pub fn blocks(&self) -> impl Iterator<Item = Result<Vec<u8>>> + Send {
        let on_disk = self.files.iter().flat_map(|(file, taken)| {
            (*taken..file.len()).map(|index| {
                let mut block = Vec::new();
                file.read(index, &mut block).map(|()| block)
            })
        });
        self.blocks.iter().cloned().map(Ok).chain(on_disk)
    }
}
