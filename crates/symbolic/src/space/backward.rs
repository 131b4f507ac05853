//! Constrained saturation backward (Zhao and Ciardo): the states of a set from which a goal is reached
//! without leaving that set.

use super::{Sources, Space};
use crate::budget::Result;
use crate::forest::{EMPTY, NodeId, Set};
use crate::trie::{END, Move, TrieId};
use std::sync::Arc;

impl Space {
    /// Returns `goal`, and the states of `before` that have a path to it through `before`.
    pub fn reaching(&mut self, before: &Set, goal: &Set) -> Result<Set> {
        let (sources, mut found) = (self.sources(before)?, goal.clone());
        let within = &sources.of_class[0];
        // Saturation takes the steps that no priority holds back, and the loop takes the others.
        let (mut inside, mut new) = (
            self.intersection(within, goal)?,
            self.steps_to(&sources, goal)?,
        );
        loop {
            inside = self.union(&inside, &new)?;
            inside = self.operation(|space| space.saturate_backward(within.id(), inside.id()))?;
            found = self.union(&found, &inside)?;
            if sources.of_class.len() == 1 {
                return Ok(found);
            }
            new = self.steps_to(&sources, &found)?;
            if new.is_empty() {
                return Ok(found);
            }
        }
    }

    /// Returns the states outside `set` that have an arc into it.
    fn steps_to(&mut self, sources: &Sources, set: &Set) -> Result<Set> {
        let predecessors = self.predecessors(sources, set)?;
        self.difference(&predecessors, set)
    }

    /// `node` must be a subset of `within`.
    pub(super) fn saturate_backward(&mut self, within: NodeId, node: NodeId) -> Result<NodeId> {
        if node == EMPTY || node == within {
            return Ok(node);
        } else if let Some(&known) = self.forest.caches.backward_saturation.get(&(within, node)) {
            return Ok(known);
        }
        let start = self.push_children(node, |space, value, child| {
            space.saturate_backward(space.forest.child(within, value), child)
        })?;
        let closed = self.close_backward(within, start)?;
        (self.forest.caches.backward_saturation).insert((within, node), closed);
        Ok(closed)
    }

    fn fire_backward(&mut self, within: NodeId, targets: NodeId, trie: TrieId) -> Result<NodeId> {
        if within == EMPTY || targets == EMPTY {
            return Ok(EMPTY);
        } else if trie == END {
            let common = self.forest.intersection(within, targets)?;
            self.pinned.push(common);
            let closed = self.saturate_backward(within, common);
            self.pinned.pop();
            return closed;
        } else if let Some(&known) = self
            .forest
            .caches
            .backward_firing
            .get(&(within, targets, trie))
        {
            return Ok(known);
        }
        if self.forest.wants_collection {
            self.collect();
        }
        let start = self.push_sources(within, targets, trie, Self::fire_backward)?;
        let closed = self.close_backward(within, start)?;
        (self.forest.caches.backward_firing).insert((within, targets, trie), closed);
        Ok(closed)
    }

    /// Saturates the node whose edges are on the stack from `start`. Their children are saturated.
    fn close_backward(&mut self, within: NodeId, start: usize) -> Result<NodeId> {
        let level = self.forest.level(within);
        if self.forest.stack.len() > start && self.saturating[level] != END {
            self.open_frame(level, start);
            let moves = self.moves_by_target(within)?;
            while let Some(target) = self.frame().0.next_waiting() {
                self.pinned.push(target.child);
                let first = moves.partition_point(|own| own.to < target.value);
                for own in moves[first..]
                    .iter()
                    .take_while(|own| own.to == target.value)
                {
                    self.forest.spend(1)?;
                    if self.frame().0.child(own.from) != own.child {
                        let found = self.fire_backward(own.child, target.child, own.next)?;
                        let (frame, forest) = self.frame();
                        frame.add(forest, own.from, found)?;
                    }
                }
                self.pinned.pop();
            }
            self.close_frame(level);
        }
        Ok(self.forest.make(level, start))
    }

    /// Returns the moves that saturation makes from a node, sorted by the values that they lead to.
    fn moves_by_target(&mut self, node: NodeId) -> Result<Arc<[Move]>> {
        if let Some(known) = self.forest.caches.moves.get(&node) {
            return Ok(Arc::clone(known));
        }
        let first = self.push_moves_of_node(self.saturating[self.forest.level(node)], node)?;
        self.moves[first..].sort_unstable_by_key(|own| own.to);
        let (moves, caches) = (
            Arc::from_iter(self.moves.drain(first..)),
            &mut self.forest.caches,
        );
        caches.move_bytes += 32 + size_of_val(&*moves);
        caches.moves.insert(node, Arc::clone(&moves));
        Ok(moves)
    }
}
