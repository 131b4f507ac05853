//! Refutes fairness without a graph, by short depth-first searches on the model itself.
//!
//! A cycle without a transition shows that the transition is not fair if some state of the cycle
//! enables it, and not even just if all do. Such cycles are mostly easy to find, and each speaks of
//! every transition that it enables. Where none is found, nothing follows.

use crate::{BatchExpander, Error, OnProgress};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A transition's share of the effort is spread over at least this many searches.
const SEARCHES_PER_SHARE: u64 = 4;
const LEAST_SEARCH_STATES: u64 = 64;
/// A visited state takes this much beside its row.
const STATE_BYTES: usize = 128;

/// The weakest class of fairness that a transition is known not to have. Run directories hold this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Refuted {
    #[default]
    Nothing,
    Fair,
    Just,
}

#[derive(Clone, Copy)]
pub struct Effort {
    /// About this many states may be expanded in all.
    pub states: u64,
    pub memory_bytes: usize,
}

pub struct CycleSearch<'a> {
    expander: BatchExpander<'a>,
    words: usize,
    effort: Effort,
    expanded: u64,
    /// Each visited state has the depth at which it was entered, and its serial number.
    visited: FxHashMap<Box<[u64]>, (usize, u64)>,
    path: Vec<Step>,
    /// The arcs of the states on the path.
    transitions: Vec<u32>,
    targets: Vec<u64>,
}

/// A state on the path. The arc before `next` leads on.
struct Step {
    serial: u64,
    arcs: Range<usize>,
    next: usize,
    /// The depth of the last state up to here that enables the transition.
    last_enabling: usize,
}

impl<'a> CycleSearch<'a> {
    pub fn new(expander: BatchExpander<'a>, words: usize, effort: Effort) -> Self {
        Self {
            expander,
            words,
            effort,
            expanded: 0,
            visited: FxHashMap::default(),
            path: Vec::new(),
            transitions: Vec::new(),
            targets: Vec::new(),
        }
    }

    /// Searches from `seeds`, which are rows of a finished search, for the sake of the `open`
    /// transitions. Raises the entries of `refuted`, of which each transition has one. Progress
    /// counts expanded states.
    pub fn run(
        &mut self,
        seeds: &[u64],
        open: &[u32],
        refuted: &mut [Refuted],
        on_progress: OnProgress,
    ) -> Result<(), Error> {
        for (goal, most_expanded) in [
            (Refuted::Just, self.effort.states / 4 * 3),
            (Refuted::Fair, self.effort.states),
        ] {
            let share = most_expanded.saturating_sub(self.expanded) / open.len().max(1) as u64;
            let search_states = (share / SEARCHES_PER_SHARE).max(LEAST_SEARCH_STATES);
            let mut allowances = vec![0; refuted.len()];
            for &transition in open {
                allowances[transition as usize] = share.max(1);
            }
            for seed in seeds.chunks_exact(self.words) {
                on_progress(self.expanded)?;
                self.clear();
                self.expand(seed)?;
                let mut enabled = self.transitions.clone();
                enabled.dedup();
                for transition in enabled {
                    let (before, allowance) = (self.expanded, &mut allowances[transition as usize]);
                    if *allowance > 0
                        && refuted[transition as usize] < goal
                        && before < most_expanded
                    {
                        let last = before.saturating_add(search_states);
                        if let Some(depth) =
                            self.search(seed, transition, goal, last, on_progress)?
                        {
                            self.note_cycle(depth, refuted);
                        }
                        *allowance = allowance.saturating_sub(self.expanded - before);
                    }
                }
                if self.expanded >= most_expanded {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Looks for a cycle that refutes `goal`, until `last` states have been expanded in all. If it
    /// finds one, that is the path from the returned depth on.
    fn search(
        &mut self,
        seed: &[u64],
        transition: u32,
        goal: Refuted,
        last: u64,
        on_progress: OnProgress,
    ) -> Result<Option<usize>, Error> {
        self.clear();
        let mut row = seed.to_vec();
        while self.expanded < last && self.memory_bytes() < self.effort.memory_bytes {
            if self.expanded.is_multiple_of(1024) {
                on_progress(self.expanded)?;
            }
            if let Some(depth) = self.enter(&row, transition, goal)? {
                return Ok(Some(depth));
            }
            let Some(arc) = self.next_arc(transition) else {
                break;
            };
            row.copy_from_slice(self.target(arc));
        }
        Ok(None)
    }

    /// Visits a state, and returns the depth to which it closes a wanted cycle.
    fn enter(
        &mut self,
        row: &[u64],
        transition: u32,
        goal: Refuted,
    ) -> Result<Option<usize>, Error> {
        let (arcs, depth) = (self.expand(row)?, self.path.len());
        self.visited.insert(row.into(), (depth, self.expanded));
        let last_enabling = match self.path.last() {
            _ if self.transitions[arcs.clone()].contains(&transition) => depth,
            Some(before) if goal == Refuted::Fair => before.last_enabling,
            _ => {
                self.drop_arcs(arcs.start);
                return Ok(None);
            }
        };
        self.path.push(Step {
            serial: self.expanded,
            arcs: arcs.clone(),
            next: arcs.start,
            last_enabling,
        });
        for arc in arcs.filter(|&arc| self.transitions[arc] != transition) {
            if let Some(&(start, serial)) = self.visited.get(self.target(arc))
                && start <= last_enabling
                && self.path[start].serial == serial
            {
                self.path[depth].next = arc + 1;
                return Ok(Some(start));
            }
        }
        Ok(None)
    }

    /// Backs up until an arc of another transition leads to a new state, and returns that arc.
    fn next_arc(&mut self, transition: u32) -> Option<usize> {
        loop {
            let step = self.path.last_mut()?;
            let (arc, arcs) = (step.next, step.arcs.clone());
            step.next += 1;
            if arc == arcs.end {
                self.path.pop();
                self.drop_arcs(arcs.start);
            } else if self.transitions[arc] != transition
                && !self.visited.contains_key(self.target(arc))
            {
                return Some(arc);
            }
        }
    }

    fn note_cycle(&self, depth: usize, refuted: &mut [Refuted]) {
        let cycle = &self.path[depth..];
        // Each transition has the number of states that enable it, and the last of them.
        let mut enabling = FxHashMap::<u32, (usize, u64)>::default();
        for step in cycle {
            for &transition in &self.transitions[step.arcs.clone()] {
                let (count, last) = enabling.entry(transition).or_default();
                *count += usize::from(std::mem::replace(last, step.serial) != step.serial);
            }
        }
        for step in cycle {
            enabling.remove(&self.transitions[step.next - 1]);
        }
        for (transition, (count, _)) in enabling {
            let class = if count == cycle.len() {
                Refuted::Just
            } else {
                Refuted::Fair
            };
            refuted[transition as usize] = class.max(refuted[transition as usize]);
        }
    }

    /// Appends the arcs of a state, and returns their positions.
    fn expand(&mut self, row: &[u64]) -> Result<Range<usize>, Error> {
        let first = self.transitions.len();
        self.expander.walk(
            row,
            |_| 0,
            |_, batch| {
                for (transition, target) in batch.arcs(0) {
                    self.transitions.push(transition);
                    self.targets.extend_from_slice(target);
                }
                Ok(())
            },
        )?;
        self.expanded += 1;
        Ok(first..self.transitions.len())
    }

    fn target(&self, arc: usize) -> &[u64] {
        &self.targets[arc * self.words..][..self.words]
    }

    fn drop_arcs(&mut self, first: usize) {
        self.transitions.truncate(first);
        self.targets.truncate(first * self.words);
    }

    fn clear(&mut self) {
        // Clearing a table costs as much as its largest content, and most searches are short.
        self.visited = FxHashMap::default();
        self.path.clear();
        self.drop_arcs(0);
    }

    /// Counts twice what grows by doubling.
    fn memory_bytes(&self) -> usize {
        let arc_bytes = size_of_val(&self.targets[..]) + size_of_val(&self.transitions[..]);
        self.visited.len() * (8 * self.words + STATE_BYTES) + 2 * arc_bytes
    }
}
