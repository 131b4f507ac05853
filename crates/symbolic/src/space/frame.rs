//! A node that is being saturated: its children by value, and the values whose children have grown.

use crate::budget::Result;
use crate::forest::{EMPTY, Edge, Forest, NodeId};
use std::collections::BinaryHeap;

/// Each level has one, since saturation only ever goes down while it has a node open.
#[derive(Default)]
pub(super) struct Frame {
    /// Each value has its child, and whether it is waiting.
    children: Vec<(NodeId, bool)>,
    present: Vec<u32>,
    /// The value that was numbered last goes first. That fires less often than a queue or a stack.
    waiting: BinaryHeap<u32>,
}

impl Frame {
    /// Takes the edges off the stack from `start`. All their values are waiting then.
    pub fn open(&mut self, forest: &mut Forest, start: usize) {
        for edge in forest.stack.drain(start..) {
            self.set(edge.value, edge.child);
        }
    }

    /// Puts the edges back on the stack, and leaves the frame empty.
    pub fn close(&mut self, forest: &mut Forest) {
        self.present.sort_unstable();
        for value in self.present.drain(..) {
            let (child, _) = std::mem::take(&mut self.children[value as usize]);
            forest.stack.push(Edge { value, child });
        }
        self.waiting.clear();
    }

    pub fn children(&self) -> impl Iterator<Item = NodeId> {
        self.present.iter().map(|&value| self.child(value))
    }

    #[inline]
    pub fn child(&self, value: u32) -> NodeId {
        self.children.get(value as usize).map_or(EMPTY, |own| own.0)
    }

    #[inline]
    pub fn next_waiting(&mut self) -> Option<Edge> {
        let value = self.waiting.pop()?;
        self.children[value as usize].1 = false;
        let child = self.child(value);
        Some(Edge { value, child })
    }

    /// Adds states below a value. If any are new, the value is waiting again.
    #[inline]
    pub fn add(&mut self, forest: &mut Forest, value: u32, states: NodeId) -> Result<()> {
        let before = self.child(value);
        let after = forest.union(before, states)?;
        if after != before {
            self.set(value, after);
        }
        Ok(())
    }

    #[inline]
    fn set(&mut self, value: u32, child: NodeId) {
        if self.children.len() <= value as usize {
            self.children.resize(value as usize + 1, (EMPTY, false));
        }
        let (before, was_waiting) =
            std::mem::replace(&mut self.children[value as usize], (child, true));
        if before == EMPTY {
            self.present.push(value);
        }
        if !was_waiting {
            self.waiting.push(value);
        }
    }
}
