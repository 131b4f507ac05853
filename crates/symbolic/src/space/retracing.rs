//! Finds a path by retracing saturation, which is affordable wherever saturation was.
//!
//! On one level, *rings* are made: each adds the targets of that level's events, and all that follows
//! from those by the events of lower levels. The first ring that has a state tells which event of this
//! level came last. The steps after that event are retraced in the same way, one level down.
//!
//! Backward saturation is retraced alike, with every event turned round.

use super::{Sources, Space, State, Visited};
use crate::budget::{Abort, Result};
use crate::forest::{NodeId, Set};
use statefleet_diagnostics::{Diagnostic, StopReason};
use std::time::{Duration, Instant};

/// A ring is made in slices of growing length, until it has the state.
const FIRST_SLICE: Duration = Duration::from_millis(20);

enum Direction<'a> {
    Forward,
    /// The steps start in `sources`. Those of the present level start in `within`.
    Backward {
        sources: &'a Sources,
        within: Set,
    },
}

struct Ring {
    /// These states are one step from the ring before, and in no earlier one.
    entered: Set,
    /// This adds what follows from them by the events of lower levels.
    closed: Set,
}

/// The states that have been retraced, and the last one.
struct Way {
    passed: Vec<State>,
    state: State,
}

pub fn no_path() -> Abort {
    Diagnostic::internal("a reachable marking has no path").into()
}

impl Space {
    /// Returns a path from a state of `initial` to `end`, which must have been reached from there.
    ///
    /// Unless the search `is_complete`, more may be reachable than can ever be found. So the path is
    /// looked for among the values that are known.
    pub fn retrace(&mut self, initial: &Set, end: State, is_complete: bool) -> Result<Vec<State>> {
        if !is_complete {
            self.keep_to_known_values(true);
        }
        let way = self.retrace_all(&Direction::Forward, initial, end);
        if !is_complete {
            self.keep_to_known_values(false);
        }
        Ok(way?.into_iter().rev().collect())
    }

    /// Returns a path from `start` through `before` to a state of `goal`, if there is one.
    pub fn retrace_backward(
        &mut self,
        start: State,
        before: &Set,
        goal: &Set,
    ) -> Result<Option<Vec<State>>> {
        let (reaching, sources) = (self.reaching(before, goal)?, &self.sources(before)?);
        let within = sources.of_class[0].clone();
        let has_path = self.contains(&reaching, &start);
        let retrace = || self.retrace_all(&Direction::Backward { sources, within }, goal, start);
        has_path.then(retrace).transpose()
    }

    fn keep_to_known_values(&mut self, keeps: bool) {
        self.keeps_to_known_values = keeps;
        self.forest.forget_saturation();
        self.forest.caches.image = Default::default();
    }

    /// Lists the states from `state` to one of `origin`, from which saturation has started.
    fn retrace_all(
        &mut self,
        direction: &Direction,
        origin: &Set,
        state: State,
    ) -> Result<Vec<State>> {
        let (passed, above_all) = (Vec::new(), self.top() + 1);
        let mut way = Way { passed, state };
        self.retrace_to(direction, above_all, origin.clone(), &mut way)?;
        way.passed.push(way.state);
        Ok(way.passed)
    }

    /// Extends `way`, by the events up to `level`, until it is in `origin`. The level above the highest
    /// has the events that saturation leaves out.
    fn retrace_to(
        &mut self,
        direction: &Direction,
        level: usize,
        origin: Set,
        way: &mut Way,
    ) -> Result<()> {
        let end = level.min(self.top()) + 1;
        let mut rings = self.rings(direction, level, origin, &way.state[..end])?;
        while let Some(Ring { entered, .. }) = &rings.pop() {
            if !self.contains(entered, &way.state[..end]) {
                let value = way.state.get(level).copied();
                let (direction, origin) = self.descend(direction, entered, value)?;
                self.retrace_to(&direction, level - 1, origin, way)?;
            }
            let Some(Ring { closed: before, .. }) = rings.last() else {
                break;
            };
            let single = self.singleton(&way.state[..end]);
            let neighbours = match direction {
                Direction::Forward => self.sources_at(level, before, &single)?,
                Direction::Backward { .. } => {
                    let targets = self.targets_at(level, &single)?;
                    self.intersection(&targets, before)?
                }
            };
            way.passed.push(way.state.clone());
            way.state[..end].copy_from_slice(&self.pick_shallow(&neighbours).ok_or_else(no_path)?);
        }
        Ok(())
    }

    /// Returns the direction and the origin for the next level down, where a state has `value` on this.
    fn descend<'a>(
        &mut self,
        direction: &Direction<'a>,
        entered: &Set,
        value: Option<u32>,
    ) -> Result<(Direction<'a>, Set)> {
        let saturable = self.saturable(direction, entered)?;
        let mut below = |set: &Set| match value {
            Some(value) => self.forest.hold(self.forest.child(set.id(), value)),
            None => set.clone(),
        };
        let direction = match direction {
            Direction::Forward => Direction::Forward,
            Direction::Backward { sources, within } => Direction::Backward {
                sources,
                within: below(within),
            },
        };
        Ok((direction, below(&saturable)))
    }

    /// Returns the states of `set` that saturation may start from.
    fn saturable(&mut self, direction: &Direction, set: &Set) -> Result<Set> {
        match direction {
            Direction::Forward => self.without_halting(set),
            Direction::Backward { within, .. } => self.intersection(set, within),
        }
    }

    /// The last ring is the first that has `state`.
    fn rings(
        &mut self,
        direction: &Direction,
        level: usize,
        origin: Set,
        state: &[u32],
    ) -> Result<Vec<Ring>> {
        let (mut rings, mut entered, mut visited) = (Vec::new(), origin, Visited::default());
        while !entered.is_empty() {
            let added = self.close_below(direction, level, &entered, state)?;
            visited.add(&added);
            rings.push(Ring {
                entered,
                closed: added.clone(),
            });
            let next = match direction {
                _ if self.contains(&added, state) => return Ok(rings),
                Direction::Forward => self.targets_at(level, &added)?,
                Direction::Backward { sources, .. } if level > self.top() => {
                    self.predecessors(sources, &added)?
                }
                Direction::Backward { within, .. } => self.sources_at(level, within, &added)?,
            };
            entered = visited.new_among(self, &next)?;
        }
        Err(no_path())
    }

    /// Adds to `set` what follows by the events below `level`. It may stop early once it has `state`.
    fn close_below(
        &mut self,
        direction: &Direction,
        level: usize,
        set: &Set,
        state: &[u32],
    ) -> Result<Set> {
        if self.contains(set, state) {
            return Ok(set.clone());
        }
        let (mut grown, mut slice) = (self.saturable(direction, set)?, FIRST_SLICE);
        loop {
            // Backward saturation cannot pause, and stays within a set anyway.
            let can_pause = matches!(direction, Direction::Forward);
            self.forest.budget.pause_at = can_pause.then(|| Instant::now() + slice);
            let outcome =
                self.operation(|space| space.saturate_below(direction, level, grown.id()));
            let has_paused = self.forest.budget.end_slice();
            (grown, slice) = (outcome?, 2 * slice);
            if !has_paused || self.contains(&grown, state) {
                return self.union(&grown, set);
            } else if self.forest.is_full() {
                return Err(Abort::Stopped(StopReason::Memory));
            }
            self.forest.poll()?;
        }
    }

    fn saturate_below(
        &mut self,
        direction: &Direction,
        level: usize,
        node: NodeId,
    ) -> Result<NodeId> {
        match (direction, level > self.top()) {
            (Direction::Forward, true) => self.saturate(node),
            (Direction::Forward, false) => {
                self.map_children(node, |space, _, child| space.saturate(child))
            }
            (Direction::Backward { within, .. }, true) => self.saturate_backward(within.id(), node),
            (Direction::Backward { within, .. }, false) => {
                self.map_children(node, |space, value, child| {
                    space.saturate_backward(space.forest.child(within.id(), value), child)
                })
            }
        }
    }

    fn targets_at(&mut self, level: usize, set: &Set) -> Result<Set> {
        if level > self.top() {
            return self.successors(set);
        }
        self.learn(set)?;
        let targets = self.operation(|space| space.follow(set.id(), space.saturating[level]))?;
        self.without_halting(&targets)
    }

    fn sources_at(&mut self, level: usize, within: &Set, targets: &Set) -> Result<Set> {
        match self.saturating.get(level) {
            Some(&trie) => {
                self.operation(|space| space.follow_back(within.id(), targets.id(), trie))
            }
            None => self
                .sources(within)
                .and_then(|own| self.predecessors(&own, targets)),
        }
    }
}

#[cfg(test)]
mod tests;
