//! The edges that have been learnt, under their node and the value of its slot.
//!
//! An edge is its [`Target`] and then the flips of each word of the row. An entry of the table is a
//! header and room for one edge, so that most look-ups touch one cache line. Other entries point
//! into a list.

use super::target::Target;
use statefleet_diagnostics::Diagnostic;
use statefleet_sys::Array;
use std::ops::Range;

/// A key holds a slot's value in so many bits.
pub(super) const VALUE_BITS: u32 = 32;
const FEWEST_ENTRIES: usize = 64;

/// A header is the key, shifted left by a byte, and one of these. An unused one is zero.
pub(super) const ONE_EDGE: u64 = 1;
pub(super) const NO_EDGE: u64 = 2;
pub(super) const LISTED: u64 = 4;
/// This is added to `LISTED` while some edges lack their flips.
pub(super) const INCOMPLETE: u64 = 8;
/// This is added to `LISTED` if the entry is complete, and all its edges lead to leaves.
pub(super) const ONLY_LEAVES: u64 = 16;

pub(super) struct EdgeTable {
    /// This is the length of an edge.
    stride: usize,
    pub entries: Array<u64>,
    capacity: usize,
    len: usize,
    pub listed: Vec<u64>,
}

#[inline(always)]
pub(super) fn key(node: Target, value: u32) -> u64 {
    (node.node() as u64) << VALUE_BITS | u64::from(value)
}

/// The table for a hot loop, which knows `stride` as a constant.
#[derive(Clone, Copy)]
pub(super) struct EdgeView<'a> {
    pub entries: &'a [u64],
    capacity: usize,
    stride: usize,
}

impl EdgeView<'_> {
    #[inline(always)]
    pub fn range(self, at: usize) -> Range<usize> {
        let word = self.entries[at + 1];
        (word >> 32) as usize..word as u32 as usize
    }

    /// Returns where the search for a key starts.
    #[inline(always)]
    pub fn home(self, key: u64) -> usize {
        let hash = (key ^ key >> 23).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash * self.capacity as u64) >> 32) as usize * (self.stride + 1)
    }

    #[inline(always)]
    pub fn locate(self, key: u64, mut at: usize) -> usize {
        while self.entries[at] >> 8 != key && self.entries[at] != 0 {
            at += self.stride + 1;
            if at == self.entries.len() {
                at = 0;
            }
        }
        at
    }
}

impl EdgeTable {
    pub fn new(row_words: usize) -> Result<Self, Diagnostic> {
        Self::with_capacity(row_words + 1, FEWEST_ENTRIES)
    }

    fn with_capacity(stride: usize, capacity: usize) -> Result<Self, Diagnostic> {
        let entries = Array::zeroed(capacity * (stride + 1))?;
        Ok(Self {
            stride,
            entries,
            capacity,
            len: 0,
            listed: Vec::new(),
        })
    }

    pub fn memory_bytes(&self) -> usize {
        8 * (self.entries.len() + self.listed.capacity())
    }

    #[inline(always)]
    pub fn view(&self, stride: usize) -> EdgeView<'_> {
        EdgeView {
            entries: &self.entries,
            capacity: self.capacity,
            stride,
        }
    }

    /// Returns where the entry of a key is, or the unused one where it would go.
    pub fn locate(&self, key: u64) -> usize {
        let view = self.view(self.stride);
        view.locate(key, view.home(key))
    }

    /// Returns where the edges of a listed entry are in `listed`.
    pub fn range(&self, at: usize) -> Range<usize> {
        self.view(self.stride).range(at)
    }

    /// Makes these edges of `listed` the entry of a key, and returns where that is.
    pub fn set(
        &mut self,
        key: u64,
        edges: Range<usize>,
        is_complete: bool,
    ) -> Result<usize, Diagnostic> {
        // A small table is kept emptier, so that the first probe nearly always decides.
        let eighths = match self.capacity {
            ..4096 => 1,
            4096..65_536 => 2,
            _ => 5,
        };
        if self.len * 8 >= self.capacity * eighths {
            self.grow()?;
        }
        let at = self.locate(key);
        self.len += usize::from(self.entries[at] == 0);
        let kind = match edges.len() / self.stride {
            _ if !is_complete => LISTED | INCOMPLETE,
            0 => NO_EDGE,
            1 => ONE_EDGE,
            _ if self.listed[edges.clone()]
                .iter()
                .step_by(self.stride)
                .all(|&edge| Target(edge).is_leaf()) =>
            {
                LISTED | ONLY_LEAVES
            }
            _ => LISTED,
        };
        self.entries[at] = key << 8 | kind;
        // The place of a missing edge is read like an edge, so it must name a position that exists.
        self.entries[at + 1] = if kind == NO_EDGE {
            0
        } else {
            (edges.start << 32 | edges.end) as u64
        };
        if kind == ONE_EDGE {
            self.entries[at + 1..][..self.stride].copy_from_slice(&self.listed[edges.clone()]);
            if edges.end == self.listed.len() {
                self.listed.truncate(edges.start);
            }
        }
        Ok(at)
    }

    /// Returns the edges of the entry at `at`.
    pub fn edges(&self, at: usize) -> &[u64] {
        match self.entries[at] & (ONE_EDGE | LISTED) {
            ONE_EDGE => &self.entries[at + 1..][..self.stride],
            LISTED => &self.listed[self.range(at)],
            _ => &[],
        }
    }

    fn grow(&mut self) -> Result<(), Diagnostic> {
        let (stride, mut fresh) = (
            self.stride,
            Self::with_capacity(self.stride, 2 * self.capacity)?,
        );
        for entry in self.entries.chunks_exact(stride + 1) {
            let key = entry[0] >> 8;
            if entry[0] != 0 {
                let at = fresh.locate(key);
                fresh.entries[at..][..=stride].copy_from_slice(entry);
                fresh.len += 1;
            }
        }
        fresh.listed = std::mem::take(&mut self.listed);
        *self = fresh;
        Ok(())
    }
}
