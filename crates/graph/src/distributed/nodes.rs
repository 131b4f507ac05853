//! What a part stores for its nodes and arcs.
//!
//! ```text
//! id     = index, then the owner's lane          40 bits
//! arc    = transition:24 id:40                   the id is that of the other end
//! colour = level:24 scrambled id:40              the least one wins
//! ```

use super::Result;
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

/// One bit of the summary of pending nodes covers this many nodes.
const CHUNK_NODES: usize = 64;

/// The arcs of each node, in one direction.
pub struct Lists {
    pub ends: Column<u64>,
    pub arcs: Column<u64>,
}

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
    pub predecessors: Lists,
    pub successors: Lists,
    /// The transition whose arcs do not count.
    pub ignored: Option<u32>,
    /// A bit for each chunk that may have a pending node.
    pending: Vec<u64>,
    pending_chunks: usize,
}

pub fn arc(transition: u32, id: u64) -> u64 {
    u64::from(transition) << ID_BITS | id
}

pub fn transition_of(arc: u64) -> u32 {
    (arc >> ID_BITS) as u32
}

impl Lists {
    #[inline]
    pub fn of(&mut self, node: usize) -> Result<Range<usize>> {
        let start = node
            .checked_sub(1)
            .map_or(Ok(0), |before| self.ends.get(before))?;
        Ok(start as usize..self.ends.get(node)? as usize)
    }
}

impl Nodes {
    /// Takes up to five eighths of `budget_bytes`, and a quarter until the arcs are gathered.
    pub fn new(
        lane: usize,
        lanes: usize,
        row_words: usize,
        budget_bytes: usize,
        scratch_db: &Arc<ScratchDb>,
    ) -> Result<Self> {
        // Most columns are read in order, for which a few pages are enough.
        let streamed = budget_bytes / 64;
        let lists = || -> Result<Lists> {
            Ok(Lists {
                ends: Column::new(streamed, scratch_db)?,
                arcs: Column::new(streamed, scratch_db)?,
            })
        };
        Ok(Self {
            count: 0,
            row_words,
            lane: lane as u64,
            lane_bits: lanes.next_power_of_two().ilog2(),
            rows: Column::new(streamed, scratch_db)?,
            levels: Column::new(streamed, scratch_db)?,
            flags: Column::new(budget_bytes / 4, scratch_db)?,
            degrees: Column::new(budget_bytes / 8, scratch_db)?,
            colours: Column::new(budget_bytes / 8, scratch_db)?,
            predecessors: lists()?,
            successors: lists()?,
            ignored: None,
            pending: Vec::new(),
            pending_chunks: 0,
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

    pub fn read_rows(&mut self, nodes: Range<usize>, rows: &mut Vec<u64>) -> Result<()> {
        rows.clear();
        for index in nodes.start * self.row_words..nodes.end * self.row_words {
            rows.push(self.rows.get(index)?);
        }
        Ok(())
    }

    pub fn enables(&mut self, node: usize, transition: u32) -> Result<bool> {
        for index in self.successors.of(node)? {
            if transition_of(self.successors.arcs.get(index)?) == transition {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    pub fn set_flags(&mut self, node: usize, flags: u8) -> Result<()> {
        if self.flags.get(node)? != flags {
            *self.flags.get_mut(node)? = flags;
        }
        if flags & PENDING != 0 {
            let chunk = node / CHUNK_NODES;
            if self.pending.is_empty() {
                self.pending = vec![0; self.count.div_ceil(64 * CHUNK_NODES)];
            }
            let (chunks, bit) = (&mut self.pending[chunk / 64], 1 << (chunk % 64));
            self.pending_chunks += usize::from(*chunks & bit == 0);
            *chunks |= bit;
        }
        Ok(())
    }

    pub fn has_pending(&self) -> bool {
        self.pending_chunks > 0
    }

    /// Lists the pending nodes of the first chunk from `*cursor` on that may have any, last first,
    /// and makes them not pending. Returns false at the end of the nodes.
    pub fn take_pending(&mut self, cursor: &mut usize, taken: &mut Vec<usize>) -> Result<bool> {
        let ahead = &self.pending[*cursor..];
        let Some(skipped) = ahead.iter().position(|&chunks| chunks != 0) else {
            *cursor = 0;
            return Ok(false);
        };
        *cursor += skipped;
        let chunks = &mut self.pending[*cursor];
        let first = (*cursor * 64 + chunks.trailing_zeros() as usize) * CHUNK_NODES;
        *chunks &= *chunks - 1;
        self.pending_chunks -= 1;
        for node in (first..self.count.min(first + CHUNK_NODES)).rev() {
            if self.flags.get(node)? & PENDING != 0 {
                *self.flags.get_mut(node)? &= !PENDING;
                taken.push(node);
            }
        }
        Ok(true)
    }
}
