//! Saturation (Ciardo, Lüttgen and Siminiceanu): a node is closed under all events whose highest level is
//! its own before anything is made of it.
//!
//! A pause makes every open node return what it has. That is a set of reachable states, each with a
//! path inside the set, and the nodes that were finished stay marked. So work goes on from there.

use super::Space;
use crate::budget::Result;
use crate::forest::{EMPTY, NodeId, Set};
use crate::trie::{END, Move, TrieId};

impl Space {
    /// Adds to `set` what can be reached from it, apart from states with halting values. Returns false
    /// after a pause.
    pub fn advance(&mut self, set: &mut Set) -> Result<bool> {
        self.forest.budget.is_pausing = false;
        loop {
            *set = self.operation(|space| space.saturate(set.id()))?;
            if self.forest.budget.is_pausing {
                return Ok(false);
            } else if self.relations.of_class.len() == 1 {
                return Ok(true);
            }
            // Whether an event of a lower priority may occur depends on levels that it does not touch.
            let (sources, mut grown) = (self.sources(set)?, set.clone());
            for (class, sources) in sources.of_class.iter().enumerate().skip(1) {
                let targets =
                    self.image(sources, &self.relations.of_class[class].changes.clone())?;
                let targets = self.without_halting(&targets)?;
                grown = self.union(&grown, &targets)?;
            }
            if std::mem::replace(set, grown) == *set {
                return Ok(true);
            }
        }
    }

    /// Adds the states with halting values that follow those of `set`.
    pub fn with_halting(&mut self, set: &Set) -> Result<Set> {
        if !self.meaning.has_halting_values {
            return Ok(set.clone());
        }
        let targets = self.successors(set)?;
        self.union(set, &targets)
    }

    pub(super) fn saturate(&mut self, node: NodeId) -> Result<NodeId> {
        if self.forest.is_saturated(node) {
            return Ok(node);
        } else if let Some(&known) = self.forest.caches.saturation.get(&(node, 0)) {
            return Ok(known);
        } else if self.forest.budget.is_pausing {
            return Ok(node);
        }
        let start = self.push_children(node, |space, _, child| space.saturate(child))?;
        let closed = self.close(self.forest.level(node), start)?;
        if !self.forest.budget.is_pausing {
            self.forest.caches.saturation.insert((node, 0), closed);
        }
        Ok(closed)
    }

    /// Returns the saturated targets of the rest of some events, from a saturated node.
    #[inline]
    fn fire(&mut self, node: NodeId, trie: TrieId) -> Result<NodeId> {
        if trie == END {
            return Ok(node);
        }
        match self.forest.caches.firing.get(&(node, trie)) {
            Some(&known) => Ok(known),
            None if self.forest.budget.is_pausing => Ok(EMPTY),
            None => self.fire_anew(node, trie),
        }
    }

    fn fire_anew(&mut self, node: NodeId, trie: TrieId) -> Result<NodeId> {
        if self.forest.wants_collection {
            self.collect();
        }
        let (level, start) = (self.forest.level(node), self.forest.stack.len());
        if level > self.tries[trie].level as usize {
            self.push_children(node, |space, _, child| space.fire(child, trie))?;
        } else {
            let first = self.push_moves_of_node(trie, node)?;
            for index in first..self.moves.len() {
                let own = self.moves[index];
                let targets = self.fire_move(level, own)?;
                self.forest.push(own.to, targets);
            }
            self.moves.truncate(first);
            self.forest.normalise(start)?;
        }
        let closed = self.close(level, start)?;
        if !self.forest.budget.is_pausing {
            self.forest.caches.firing.insert((node, trie), closed);
        }
        Ok(closed)
    }

    /// Returns what a move puts below its new value.
    #[inline]
    fn fire_move(&mut self, level: usize, own: Move) -> Result<NodeId> {
        let variable = &self.variables[level];
        let target = &variable.values[own.to as usize];
        if target.halts {
            return Ok(EMPTY);
        } else if target.depth.is_some() {
            return self.fire(own.child, own.next);
        } else if self.keeps_to_known_values {
            return Ok(EMPTY);
        } else if variable.depth(own.from) >= Some(self.depth_bound) {
            self.has_met_bound = true;
            return Ok(EMPTY);
        }
        let targets = self.fire(own.child, own.next)?;
        if targets != EMPTY {
            self.confirm_move(level, own.from, own.to)?;
        }
        Ok(targets)
    }

    /// Saturates the node whose edges are on the stack from `start`. Their children are saturated.
    fn close(&mut self, level: usize, start: usize) -> Result<NodeId> {
        if self.forest.stack.len() == start {
            return Ok(EMPTY);
        } else if self.saturating[level] != END || self.projections.start_at(level) {
            let known = self.forest.find(level, start);
            if let Some(known) = known.filter(|&known| self.forest.is_saturated(known)) {
                self.forest.stack.truncate(start);
                return Ok(known);
            }
            self.fire_to_fixpoint(level, start)?;
        }
        let node = self.forest.make(level, start);
        if !self.forest.budget.is_pausing {
            self.forest.mark_saturated(node);
        }
        Ok(node)
    }

    fn fire_to_fixpoint(&mut self, level: usize, start: usize) -> Result<()> {
        let first = self.moves.len();
        self.open_frame(level, start);
        while !self.forest.budget.is_pausing
            && let Some(edge) = self.frame().0.next_waiting()
        {
            self.learn_from(level, edge)?;
            self.push_moves(self.saturating[level], edge)?;
            self.forest.spend(1 + self.moves.len() - first)?;
            for index in first..self.moves.len() {
                let own = self.moves[index];
                let targets = self.fire_move(level, own)?;
                let (frame, forest) = self.frame();
                frame.add(forest, own.to, targets)?;
            }
            self.moves.truncate(first);
        }
        self.close_frame(level);
        Ok(())
    }
}
