//! The arcs of each node in one direction, as compressed blocks in a column.
//!
//! Most chunks of nodes have one block. One with many arcs has a chain of them, and a node may have
//! arcs in each. So no list has to fit in memory, either to be written or to be read.

use super::Result;
use super::arc_block::{Block, Encoder, MOST_ARCS, PADDING_BYTES};
use super::nodes::CHUNK_NODES;
use statefleet_store::{Column, ScratchDb};
use std::sync::Arc;

const LENGTH_BITS: u32 = 16;

pub struct Lists {
    /// The link to each chunk's last block.
    last_blocks: Column<u64>,
    /// Each block follows the link to the one before it in its chunk.
    bytes: Column<u8>,
    len: usize,
    cache_bytes: usize,
    encoder: Encoder,
    encoded: Vec<u8>,
}

/// The start of a block, above its length. The default leads nowhere.
#[derive(Clone, Copy, Default)]
pub struct Link(u64);

impl Link {
    pub fn is_end(self) -> bool {
        self.0 == 0
    }
}

impl Lists {
    pub fn new(budget_bytes: usize, scratch_db: &Arc<ScratchDb>) -> Result<Self> {
        let cache_bytes = budget_bytes / 16 * 15;
        Ok(Self {
            last_blocks: Column::new(budget_bytes / 16, scratch_db)?,
            bytes: Column::new(cache_bytes, scratch_db)?,
            len: 0,
            cache_bytes,
            encoder: Encoder::default(),
            encoded: Vec::new(),
        })
    }

    /// Adds arcs to a chunk. Its node `n` gets those from `starts[n]` up to the next start, or none
    /// if there is no next.
    pub fn add(&mut self, chunk: usize, arcs: &[u64], starts: &[u32]) -> Result<()> {
        let (all_start, all_end) = (starts[0] as usize, starts[starts.len() - 1] as usize);
        for first in (all_start..all_end).step_by(MOST_ARCS) {
            let end = all_end.min(first + MOST_ARCS);
            let mut within = [(end - first) as u64; CHUNK_NODES + 1];
            for (within, &start) in within.iter_mut().zip(starts) {
                *within = ((start as usize).clamp(first, end) - first) as u64;
            }
            let last = self.last_blocks.get_mut(chunk)?;
            self.encoded.clear();
            self.encoded.extend(last.to_le_bytes());
            self.encoder
                .encode(&arcs[first..end], &within, &mut self.encoded);
            *last = (self.len as u64) << LENGTH_BITS | self.encoded.len() as u64;
            self.bytes.write(self.len, &self.encoded)?;
            self.len += self.encoded.len();
        }
        Ok(())
    }

    #[inline]
    pub fn start(&mut self, chunk: usize) -> Result<Link> {
        Ok(Link(self.last_blocks.get(chunk)?))
    }

    /// Returns the block that `link` leads to, and moves the link on.
    #[inline]
    pub fn follow(&mut self, link: &mut Link) -> Result<Block<'_>> {
        let (start, len) = ((link.0 >> LENGTH_BITS) as usize, usize::from(link.0 as u16));
        let bytes = self.bytes.slice(start..start + len + PADDING_BYTES)?;
        let (before, block) = bytes.split_first_chunk().expect("a block follows a link");
        *link = Link(u64::from_le_bytes(*before));
        Ok(Block::new(block))
    }

    /// Returns how many adjacent nodes of all `count` can expect their arcs to stay in memory.
    pub fn cached_nodes(&self, count: usize) -> usize {
        // Some nodes have more arcs than the mean.
        let share = 0.75 * self.cache_bytes as f64 / self.len.max(1) as f64;
        (share.min(1.0) * count as f64) as usize
    }
}
