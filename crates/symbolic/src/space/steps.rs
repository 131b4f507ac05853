//! Single steps from a set of states and back to it, and the states in which events are enabled.

use super::Space;
use crate::budget::Result;
use crate::forest::{EMPTY, Edge, NodeId, Set};
use crate::trie::{END, Relation, Root, TrieId};
use std::sync::Arc;

/// A set of states, with those of them in which the events of each priority class may occur.
pub struct Sources {
    pub all: Set,
    pub of_class: Vec<Set>,
}

/// Splits roots into those below a level and those on it.
fn split(roots: &[Root], level: usize) -> (&[Root], &[Root]) {
    roots.split_at(roots.partition_point(|root| (root.0 as usize) < level))
}

impl Space {
    pub fn sources(&mut self, set: &Set) -> Result<Sources> {
        let mut of_class = vec![self.without_halting(set)?];
        self.learn(&of_class[0])?;
        for class in &Arc::clone(&self.subject).decomposition.lower_classes {
            let rivals = self.guards_of(class.rivals.iter().copied());
            of_class.push(self.disabling(&of_class[class.below as usize], &rivals)?);
        }
        let all = set.clone();
        Ok(Sources { all, of_class })
    }

    pub fn successors(&mut self, set: &Set) -> Result<Set> {
        let (sources, mut all) = (self.sources(set)?, self.empty());
        for (class, sources) in sources.of_class.iter().enumerate() {
            let targets = self.image(sources, &self.arcs_of(class))?;
            all = self.union(&all, &targets)?;
        }
        Ok(all)
    }

    /// Returns the states of `sources` that have an arc to one of `targets`.
    pub fn predecessors(&mut self, sources: &Sources, targets: &Set) -> Result<Set> {
        let mut all = self.empty();
        for (class, sources) in sources.of_class.iter().enumerate() {
            let arcs = self.arcs_of(class);
            let mut found =
                self.operation(|space| space.step_back(sources.id(), targets.id(), &arcs.roots))?;
            if arcs.always > 0 {
                let staying = self.intersection(sources, targets)?;
                found = self.union(&found, &staying)?;
            }
            all = self.union(&all, &found)?;
        }
        Ok(all)
    }

    pub fn dead(&mut self, sources: &Sources) -> Result<Set> {
        self.complete_guards();
        let enabled = self.enabling(sources, |space, class| {
            space.relations.of_class[class].guards.clone()
        })?;
        self.difference(&sources.all, &enabled)
    }

    /// Returns the states in which one of `transitions` can occur.
    pub fn enabled(&mut self, sources: &Sources, transitions: &[u32]) -> Result<Set> {
        let subject = Arc::clone(&self.subject);
        self.enabling(sources, |space, class| {
            let is_own =
                |&own: &u32| subject.decomposition.class_of[own as usize] as usize == class;
            space.guards_of(transitions.iter().copied().filter(is_own))
        })
    }

    /// Returns the states in which an inscription fails.
    pub fn failing(&mut self, sources: &Sources) -> Result<Set> {
        self.enabling(sources, |space, class| {
            space.relations.of_class[class].failures.clone()
        })
    }

    /// Returns the states in which one of the events can occur that `events` gives for each class.
    fn enabling(
        &mut self,
        sources: &Sources,
        events: impl Fn(&mut Self, usize) -> Relation,
    ) -> Result<Set> {
        let mut all = self.empty();
        for (class, sources) in sources.of_class.iter().enumerate() {
            let events = events(self, class);
            let disabled = self.disabling(sources, &events)?;
            let enabled = self.difference(sources, &disabled)?;
            all = self.union(&all, &enabled)?;
        }
        Ok(all)
    }

    fn guards_of(&mut self, transitions: impl Iterator<Item = u32>) -> Relation {
        self.complete_guards();
        Relation::joined(transitions.map(|own| &self.relations.guards[own as usize]))
    }

    fn arcs_of(&self, class: usize) -> Relation {
        let relations = &self.relations.of_class[class];
        Relation::joined([&relations.changes, &relations.loops])
    }

    pub fn without_halting(&mut self, set: &Set) -> Result<Set> {
        match self.meaning.has_halting_values {
            true => self.operation(|space| space.drop_halting(set.id())),
            false => Ok(set.clone()),
        }
    }

    fn drop_halting(&mut self, node: NodeId) -> Result<NodeId> {
        let level = self.forest.level(node);
        // Saturation never adds a halting value.
        if self.forest.is_saturated(node) {
            return Ok(node);
        }
        self.once((node, 0), |space| {
            space.map_children(node, |space, value, child| {
                match space.variables[level].values[value as usize].halts {
                    true => Ok(EMPTY),
                    false => space.drop_halting(child),
                }
            })
        })
    }

    /// Returns the states of `set` that none of `events` applies to.
    fn disabling(&mut self, set: &Set, events: &Relation) -> Result<Set> {
        match events.always {
            0 => self.operation(|space| space.drop_enabled(set.id(), &events.roots)),
            _ => Ok(self.empty()),
        }
    }

    fn drop_enabled(&mut self, node: NodeId, roots: &[Root]) -> Result<NodeId> {
        if roots.is_empty() || node == EMPTY {
            return Ok(node);
        }
        let (below, own) = split(roots, self.forest.level(node));
        self.once((node, 0), |space| {
            let rest =
                space.map_children(node, |space, _, child| space.drop_enabled(child, below))?;
            own.iter()
                .try_fold(rest, |rest, root| space.drop_matching(rest, root.1))
        })
    }

    fn drop_matching(&mut self, node: NodeId, trie: TrieId) -> Result<NodeId> {
        if trie == END || node == EMPTY {
            return Ok(EMPTY);
        } else if let Some(&known) = self.forest.caches.disabling.get(&(node, trie)) {
            return Ok(known);
        }
        let is_skipped = self.forest.level(node) > self.tries[trie].level as usize;
        let rest = self.map_children(node, |space, value, mut child| {
            if is_skipped {
                return space.drop_matching(child, trie);
            }
            let first = space.moves.len();
            space.push_moves(trie, Edge { value, child })?;
            for index in first..space.moves.len() {
                child = space.drop_matching(child, space.moves[index].next)?;
            }
            space.moves.truncate(first);
            Ok(child)
        })?;
        self.forest.caches.disabling.insert((node, trie), rest);
        Ok(rest)
    }

    pub(super) fn image(&mut self, set: &Set, events: &Relation) -> Result<Set> {
        let targets = self.operation(|space| space.step(set.id(), &events.roots))?;
        match events.always {
            0 => Ok(targets),
            _ => self.union(&targets, set),
        }
    }

    fn step(&mut self, node: NodeId, roots: &[Root]) -> Result<NodeId> {
        if roots.is_empty() || node == EMPTY {
            return Ok(EMPTY);
        }
        let (below, own) = split(roots, self.forest.level(node));
        self.once((node, 0), |space| {
            let targets = space.map_children(node, |space, _, child| space.step(child, below))?;
            own.iter().try_fold(targets, |targets, root| {
                let more = space.follow(node, root.1)?;
                space.forest.union(targets, more)
            })
        })
    }

    pub(super) fn follow(&mut self, node: NodeId, trie: TrieId) -> Result<NodeId> {
        if trie == END {
            return Ok(node);
        } else if let Some(&known) = self.forest.caches.image.get(&(node, trie)) {
            return Ok(known);
        }
        let (level, start) = (self.forest.level(node), self.forest.stack.len());
        if level > self.tries[trie].level as usize {
            self.push_children(node, |space, _, child| space.follow(child, trie))?;
        } else {
            let first = self.push_moves_of_node(trie, node)?;
            for index in first..self.moves.len() {
                let own = self.moves[index];
                if self.keeps_to_known_values && self.variables[level].depth(own.to).is_none() {
                    continue;
                }
                let targets = self.follow(own.child, own.next)?;
                if targets != EMPTY {
                    self.confirm_move(level, own.from, own.to)?;
                    self.forest.push(own.to, targets);
                }
            }
            self.moves.truncate(first);
            self.forest.normalise(start)?;
        }
        let targets = self.forest.make(level, start);
        self.forest.caches.image.insert((node, trie), targets);
        Ok(targets)
    }

    fn step_back(&mut self, within: NodeId, targets: NodeId, roots: &[Root]) -> Result<NodeId> {
        if roots.is_empty() || within == EMPTY || targets == EMPTY {
            return Ok(EMPTY);
        }
        let (below, own) = split(roots, self.forest.level(within));
        self.once((within, targets), |space| {
            let found = space.map_children(targets, |space, value, child| {
                space.step_back(space.forest.child(within, value), child, below)
            })?;
            own.iter().try_fold(found, |found, root| {
                let more = space.follow_back(within, targets, root.1)?;
                space.forest.union(found, more)
            })
        })
    }

    pub(super) fn follow_back(
        &mut self,
        within: NodeId,
        targets: NodeId,
        trie: TrieId,
    ) -> Result<NodeId> {
        if within == EMPTY || targets == EMPTY {
            return Ok(EMPTY);
        } else if trie == END {
            return self.forest.intersection(within, targets);
        } else if let Some(&known) = self.forest.caches.preimage.get(&(within, targets, trie)) {
            return Ok(known);
        }
        let start = self.push_sources(within, targets, trie, Self::follow_back)?;
        let found = self.forest.make(self.forest.level(within), start);
        (self.forest.caches.preimage).insert((within, targets, trie), found);
        Ok(found)
    }

    /// Pushes the edges of `within` that lead to `targets` by a trie, as far as `recurse` says that
    /// their children do. Returns where they start.
    #[inline]
    pub(super) fn push_sources(
        &mut self,
        within: NodeId,
        targets: NodeId,
        trie: TrieId,
        recurse: impl Fn(&mut Self, NodeId, NodeId, TrieId) -> Result<NodeId>,
    ) -> Result<usize> {
        let level = self.forest.level(within);
        if level > self.tries[trie].level as usize {
            return self.push_children(targets, |space, value, child| {
                recurse(space, space.forest.child(within, value), child, trie)
            });
        }
        let (start, first) = (
            self.forest.stack.len(),
            self.push_moves_of_node(trie, within)?,
        );
        for index in first..self.moves.len() {
            let own = self.moves[index];
            let (child, filter) = (self.forest.child(targets, own.to), &self.move_filter);
            if child == EMPTY || filter.as_ref().is_some_and(|it| !it.allows(level, own)) {
                continue;
            }
            let found = recurse(self, own.child, child, own.next)?;
            self.forest.push(own.from, found);
            if found != EMPTY
                && let Some(filter) = &mut self.move_filter
                && filter.note(level, own)
            {
                self.account(false);
            }
        }
        self.moves.truncate(first);
        self.forest.normalise(start)?;
        Ok(start)
    }
}
