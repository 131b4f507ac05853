//! What a part stores for its nodes, and how it names them.
//!
//! ```text
//! id     = index, then the owner's lane          40 bits
//! arc    = transition:24 id:40                   the id is that of the other end
//! colour = level:24 scrambled id:40              the least one wins
//! ```

use super::Result;
use super::pending::{PendingChunks, Sweep};
use statefleet_store::{Column, ScratchDb};
use std::ops::Range;
use std::sync::Arc;

pub const ID_BITS: u32 = 40;
pub const ID_MASK: u64 = (1 << ID_BITS) - 1;
/// Deeper nodes count as this deep when colours are chosen, which costs only time.
pub const DEEPEST_LEVEL: u32 = (1 << 24) - 2;
/// Stands for the colour of a node that is a component by itself.
pub const NO_COLOUR: u64 = u64::MAX;

pub const OPEN: u8 = 1;
pub const PENDING: u8 = 2;
pub const MARKED: u8 = 4;
/// The node has a colour of the present round of colouring.
pub const PAINTED: u8 = 8;
/// The node was closed by colour, which now names its component.
pub const FLOODED: u8 = 16;
/// The node has an arc within its component.
pub const CYCLIC: u8 = 32;
/// The node lies on a cycle of the whole graph.
pub const ON_CYCLE: u8 = 64;
/// The node enables the ignored transition.
pub const ENABLING: u8 = 128;

/// This many adjacent nodes share their blocks of arcs, and send together.
pub const CHUNK_NODES: usize = u64::BITS as usize;

pub struct Nodes {
    pub count: usize,
    pub row_words: usize,
    lane: u64,
    lane_bits: u32,
    pub rows: Column<u64>,
    pub levels: Column<u32>,
    pub flags: Column<u8>,
    /// The number of each node's arcs to other open nodes.
    pub degrees: Column<u32>,
    pub colours: Column<u64>,
    /// The transition whose arcs do not count.
    pub ignored: Option<u32>,
    pending: PendingChunks,
}

pub fn arc(transition: u32, id: u64) -> u64 {
    u64::from(transition) << ID_BITS | id
}

pub fn transition_of(arc: u64) -> u32 {
    (arc >> ID_BITS) as u32
}

impl Nodes {
    /// Takes up to half of `budget_bytes`, and five 32nds until the arcs are gathered.
    pub fn new(
        lane: usize,
        lanes: usize,
        row_words: usize,
        budget_bytes: usize,
        scratch_db: &Arc<ScratchDb>,
    ) -> Result<Self> {
        // Most columns are read in order, for which a few pages are enough.
        let streamed = budget_bytes / 64;
        Ok(Self {
            count: 0,
            row_words,
            lane: lane as u64,
            lane_bits: lanes.next_power_of_two().ilog2(),
            rows: Column::new(streamed, scratch_db)?,
            levels: Column::new(streamed, scratch_db)?,
            flags: Column::new(budget_bytes / 32 * 7, scratch_db)?,
            degrees: Column::new(budget_bytes / 8, scratch_db)?,
            colours: Column::new(budget_bytes / 8, scratch_db)?,
            ignored: None,
            pending: PendingChunks::default(),
        })
    }

    #[inline]
    pub fn id(&self, node: usize) -> u64 {
        (node as u64) << self.lane_bits | self.lane
    }

    /// Returns the lane and index of an arc's other end.
    #[inline]
    pub fn end_of(&self, arc: u64) -> (usize, u64) {
        let id = arc & ID_MASK;
        let lane = id & ((1 << self.lane_bits) - 1);
        (lane as usize, id >> self.lane_bits)
    }

    /// Returns a node's first colour. Nodes near the initial ones get the least colours, because
    /// components mostly follow each other in that order, and each then keeps a colour of its own.
    #[inline]
    pub fn own_colour(&mut self, node: usize) -> Result<u64> {
        let level = self.levels.get(node)?.min(DEEPEST_LEVEL);
        // This bijection keeps the order of rows within a level from forming long chains.
        let scrambled = self.id(node).wrapping_mul(0x9e_3779_b97f) & ID_MASK;
        Ok(u64::from(level) << ID_BITS | scrambled)
    }

    /// Returns the colour that names a closed node's component.
    #[inline]
    pub fn component(&mut self, node: usize) -> Result<u64> {
        match self.flags.get(node)? & FLOODED {
            0 => Ok(NO_COLOUR),
            _ => Ok(self.colours.get(node)?),
        }
    }

    #[inline]
    pub fn rows_of(&mut self, nodes: Range<usize>) -> Result<&[u64]> {
        let words = nodes.start * self.row_words..nodes.end * self.row_words;
        Ok(self.rows.slice(words)?)
    }

    #[inline]
    pub fn set_flags(&mut self, node: usize, flags: u8) -> Result<()> {
        if self.flags.get(node)? != flags {
            *self.flags.get_mut(node)? = flags;
        }
        if flags & PENDING != 0 {
            self.pending.insert(node / CHUNK_NODES);
        }
        Ok(())
    }

    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Returns the sweep's next chunk with a bit for each of its pending nodes, and makes those not
    /// pending.
    #[inline]
    pub fn take_pending(&mut self, sweep: &mut Sweep) -> Result<Option<(usize, u64)>> {
        let Some(chunk) = self.pending.take(sweep) else {
            return Ok(None);
        };
        let flags = self
            .flags
            .slice_mut(chunk * CHUNK_NODES..(chunk + 1) * CHUNK_NODES)?;
        let mut taken = 0;
        for (index, eight) in flags.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let word = u64::from_le_bytes(*eight);
            let pending = word & u64::from_le_bytes([PENDING; 8]);
            *eight = (word ^ pending).to_le_bytes();
            // The product gathers the lowest bit of each byte in the highest byte.
            let gathered = (pending / u64::from(PENDING)).wrapping_mul(0x0102_0408_1020_4080);
            taken |= gathered >> 56 << (8 * index);
        }
        Ok(Some((chunk, taken)))
    }
}
