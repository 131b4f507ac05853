//! Union, intersection and difference.

use super::{EMPTY, Forest, NodeId};
use crate::budget::Result;

impl Forest {
    #[inline]
    pub fn union(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        if a == b || a == EMPTY || b == EMPTY {
            return Ok(a.max(b));
        }
        self.union_of_distinct(a.min(b), a.max(b))
    }

    fn union_of_distinct(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        if let Some(&known) = self.caches.union.get(&(a, b)) {
            return Ok(known);
        }
        let (mut left, mut right, start) = (self.positions(a), self.positions(b), self.stack.len());
        self.spend(2 + left.len() + right.len())?;
        while !left.is_empty() && !right.is_empty() {
            let (first, second) = (self.edges[left.start], self.edges[right.start]);
            left.start += usize::from(first.value <= second.value);
            right.start += usize::from(second.value <= first.value);
            if first.value == second.value {
                let child = self.union(first.child, second.child)?;
                self.push(first.value, child);
            } else {
                (self.stack).push(if first.value < second.value {
                    first
                } else {
                    second
                });
            }
        }
        self.stack.extend_from_slice(&self.edges[left]);
        self.stack.extend_from_slice(&self.edges[right]);
        let union = self.make(self.level(a), start);
        if self.is_saturated(a) && self.is_saturated(b) {
            self.mark_saturated(union);
        }
        self.caches.union.insert((a, b), union);
        Ok(union)
    }

    pub fn intersection(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        let (a, b) = (a.min(b), a.max(b));
        if a == b || a == EMPTY {
            return Ok(a);
        } else if let Some(&known) = self.caches.intersection.get(&(a, b)) {
            return Ok(known);
        }
        let is_narrower = self.edges(a).len() <= self.edges(b).len();
        let (narrow, wide) = if is_narrower { (a, b) } else { (b, a) };
        let common = self.combine(narrow, wide, Self::intersection)?;
        self.caches.intersection.insert((a, b), common);
        Ok(common)
    }

    pub fn difference(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        if a == b || a == EMPTY {
            return Ok(EMPTY);
        } else if b == EMPTY {
            return Ok(a);
        } else if let Some(&known) = self.caches.difference.get(&(a, b)) {
            return Ok(known);
        }
        let rest = self.combine(a, b, Self::difference)?;
        self.caches.difference.insert((a, b), rest);
        Ok(rest)
    }

    /// Makes a node with the values of `a`, whose children are combined with those of `b`.
    fn combine(
        &mut self,
        a: NodeId,
        b: NodeId,
        operation: impl Fn(&mut Self, NodeId, NodeId) -> Result<NodeId>,
    ) -> Result<NodeId> {
        let start = self.stack.len();
        self.spend(2 + self.edges(a).len())?;
        for position in self.positions(a) {
            let edge = self.edges[position];
            let child = operation(self, edge.child, self.child(b, edge.value))?;
            self.push(edge.value, child);
        }
        Ok(self.make(self.level(a), start))
    }

    /// Takes the edges off the stack from `start`, and returns their node on a level that a projection
    /// keeps. For one that it leaves out, they all have one value, and it returns their children's union.
    pub fn make_projected(&mut self, level: Option<usize>, start: usize) -> Result<NodeId> {
        self.normalise(start)?;
        Ok(match level {
            Some(level) => self.make(level, start),
            None => self
                .stack
                .drain(start..)
                .next()
                .map_or(EMPTY, |only| only.child),
        })
    }

    /// Sorts the edges on the stack from `start`, and unites those that have the same value.
    #[inline]
    pub fn normalise(&mut self, start: usize) -> Result<()> {
        if self.stack[start..].is_sorted_by(|a, b| a.value < b.value) {
            return Ok(());
        }
        self.stack[start..].sort_unstable_by_key(|edge| (edge.value, edge.child));
        let mut last = start;
        for next in start + 1..self.stack.len() {
            let edge = self.stack[next];
            if edge.value == self.stack[last].value {
                self.stack[last].child = self.union(self.stack[last].child, edge.child)?;
            } else {
                last += 1;
                self.stack[last] = edge;
            }
        }
        self.stack.truncate(last + 1);
        Ok(())
    }
}
