//! The end of an edge, packed into a word.

use crate::learnt::STRIP;

const STATE_BITS: u32 = STRIP.ilog2();
/// This bit is set on an edge that lacks its flips, and on every path that has taken one.
pub(super) const LACKS_NUMBER: u64 = 1 << STATE_BITS;
/// A path passes these bits on to its extensions.
pub(super) const INHERITED: u64 = 2 * LACKS_NUMBER - 1;
const COLUMN_SHIFT: u32 = STATE_BITS + 1;
const COLUMN_BITS: u32 = 24 - COLUMN_SHIFT;
const LEAF_COLUMN: usize = (1 << COLUMN_BITS) - 1;
pub(super) const MOST_COLUMNS: usize = LEAF_COLUMN;
pub(super) const MOST_POSITIONS: usize = 1 << 16;
/// The numbers from this one on are for bundles, of which there may be as many.
pub(super) const MOST_NODES: usize = 1 << 23;

/// From the top: a node, the position of its transition, the column that it reads, [`LACKS_NUMBER`], and
/// on a path the state of the strip.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Target(pub u64);

impl Target {
    pub fn new(node: usize, position: usize, column: usize) -> Self {
        Self((node as u64) << 40 | (position as u64) << 24 | (column as u64) << COLUMN_SHIFT)
    }

    pub fn leaf(position: usize) -> Self {
        Self::new(0, position, LEAF_COLUMN)
    }

    #[inline(always)]
    pub fn node(self) -> usize {
        (self.0 >> 40) as usize
    }

    #[inline(always)]
    pub fn position(self) -> usize {
        usize::from((self.0 >> 24) as u16)
    }

    #[inline(always)]
    pub fn column(self) -> usize {
        (self.0 >> COLUMN_SHIFT) as usize & LEAF_COLUMN
    }

    #[inline(always)]
    pub fn state(self) -> usize {
        self.0 as usize % STRIP
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.column() == LEAF_COLUMN
    }

    pub fn bundle(self) -> Option<usize> {
        self.node().checked_sub(MOST_NODES)
    }
}
