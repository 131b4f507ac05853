//! Paths through the reachable states.
//!
//! A breadth-first search on sets gives shortest paths, but its sets can be far larger than the
//! saturated one. If the search from the initial states takes too long, a path to a goal is completed
//! backward instead, one state at a time, and may be longer than it need be.

use super::ctl;
use crate::budget::{Abort, Result};
use crate::forest::Set;
use crate::space::{Sources, Space, State};
use statefleet_diagnostics::{Diagnostic, StopReason};
use statefleet_logic::{CheckedFormula, PathFinder};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The search from the initial states gets so many steps, for all goals together.
const BREADTH_FIRST_STEPS: u64 = 100_000_000;

#[derive(Clone)]
pub struct Path {
    pub states: Vec<State>,
    /// If the path ends in a cycle, this many steps come before it.
    pub loop_start: Option<usize>,
}

/// A breadth-first search. Each layer has the states at one distance.
struct Search {
    layers: Vec<Set>,
    visited: Set,
}

pub struct Paths {
    from_initial: Search,
    steps_left: u64,
}

struct Finder<'a> {
    paths: &'a mut Paths,
    space: &'a mut Space,
    reached: &'a Sources,
}

fn no_path() -> Abort {
    Diagnostic::internal("a reachable marking has no path").into()
}

impl Path {
    fn last(&self) -> &State {
        &self.states[self.states.len() - 1]
    }
}

impl Search {
    fn new(start: &Set) -> Self {
        Self {
            layers: vec![start.clone()],
            visited: start.clone(),
        }
    }

    /// Adds the new successors of the last layer that are in `passable`. Returns false if there are none.
    fn deepen(&mut self, space: &mut Space, passable: Option<&Set>) -> Result<bool> {
        let mut next = space.successors(&self.layers[self.layers.len() - 1])?;
        if let Some(passable) = passable {
            next = space.intersection(&next, passable)?;
        }
        next = space.difference(&next, &self.visited)?;
        self.visited = space.union(&self.visited, &next)?;
        self.layers.extend((!next.is_empty()).then(|| next.clone()));
        Ok(!next.is_empty())
    }

    /// Returns a shortest way to `goal` through the layers from `first` on, if they have one.
    fn way_to(&self, space: &mut Space, goal: &Set, first: usize) -> Result<Option<Vec<State>>> {
        for distance in first..self.layers.len() {
            let ends = space.intersection(&self.layers[distance], goal)?;
            let Some(end) = space.pick_shallow(&ends) else {
                continue;
            };
            let mut states = vec![end];
            for layer in self.layers[..distance].iter().rev() {
                let (sources, child) = (
                    space.sources(layer)?,
                    space.singleton(&states[states.len() - 1]),
                );
                let parents = space.predecessors(&sources, &child)?;
                states.push(space.pick_shallow(&parents).ok_or_else(no_path)?);
            }
            states.reverse();
            return Ok(Some(states));
        }
        Ok(None)
    }

    /// Goes on until there is a way to `goal`, or no new state.
    fn find(
        &mut self,
        space: &mut Space,
        passable: Option<&Set>,
        goal: &Set,
    ) -> Result<Option<Vec<State>>> {
        let mut first = 0;
        loop {
            let way = self.way_to(space, goal, first)?;
            first = self.layers.len();
            if way.is_some() || !self.deepen(space, passable)? {
                return Ok(way);
            }
        }
    }
}

impl Paths {
    pub fn new(initial: &Set) -> Self {
        Self {
            from_initial: Search::new(initial),
            steps_left: BREADTH_FIRST_STEPS,
        }
    }

    /// Returns a path from an initial state to `goal`, which must have a state of `reached`.
    pub fn nearest(&mut self, space: &mut Space, reached: &Sources, goal: &Set) -> Result<Path> {
        let allowance = space.forest.budget.allow(self.steps_left);
        let found = self.from_initial.find(space, None, goal);
        self.steps_left = space.forest.budget.end(allowance);
        let states = match found {
            Err(Abort::GivenUp | Abort::Stopped(StopReason::Memory)) => {
                self.backward(space, reached, goal)?
            }
            other => other?.ok_or_else(no_path)?,
        };
        Ok(Path {
            states,
            loop_start: None,
        })
    }

    /// Searches backward from a state of `goal` until it meets the search from the initial states. The
    /// states whose values were found soonest go first.
    fn backward(&mut self, space: &mut Space, reached: &Sources, goal: &Set) -> Result<Vec<State>> {
        if let Some(way) = self.from_initial.way_to(space, goal, 0)? {
            return Ok(way);
        }
        let depth = |space: &Space, state: &State| {
            let levels = space.variables.iter().zip(state).skip(1);
            levels
                .map(|(own, &value)| u64::from(own.depth(value).unwrap_or(0)))
                .sum::<u64>()
        };
        // Each state has the position of the one that it leads to.
        let mut found = vec![(space.pick_shallow(goal).ok_or_else(no_path)?, None)];
        let (mut open, mut seen) = (
            BinaryHeap::from([(Reverse(0), 0)]),
            space.singleton(&found[0].0),
        );
        while let Some((_, position)) = open.pop() {
            let child = space.singleton(&found[position].0);
            let parents = space.predecessors(reached, &child)?;
            if !space
                .intersection(&parents, &self.from_initial.visited)?
                .is_empty()
            {
                let mut way = self
                    .from_initial
                    .way_to(space, &parents, 0)?
                    .ok_or_else(no_path)?;
                let rest = std::iter::successors(Some(position), |&own| found[own].1);
                way.extend(rest.map(|own| found[own].0.clone()));
                return Ok(way);
            }
            let mut new = space.difference(&parents, &seen)?;
            seen = space.union(&seen, &new)?;
            while let Some(parent) = space.pick_shallow(&new) {
                let single = space.singleton(&parent);
                new = space.difference(&new, &single)?;
                open.push((Reverse(depth(space, &parent)), found.len()));
                found.push((parent, Some(position)));
            }
            if found.len() * (64 + size_of_val(&found[0].0[..]))
                > space.forest.budget.memory_bytes / 4
            {
                return Err(Abort::Stopped(StopReason::Memory));
            }
        }
        Err(no_path())
    }

    /// Returns the path that shows a formula's value, from an initial state where it fails if there is one.
    pub fn witness(
        &mut self,
        space: &mut Space,
        reached: &Sources,
        checked: &CheckedFormula<Set>,
    ) -> Result<Option<Path>> {
        let initial = &self.from_initial.layers[0];
        let failing = space.difference(initial, &checked.holds)?;
        let start = space
            .pick_shallow(&failing)
            .or_else(|| space.pick_shallow(initial));
        let mut path = Path {
            states: vec![start.ok_or_else(no_path)?],
            loop_start: None,
        };
        let finder = &mut Finder {
            paths: self,
            space,
            reached,
        };
        Ok(checked.explain(finder, &mut path)?.then_some(path))
    }
}

impl Finder<'_> {
    fn successors(&mut self, state: &State, within: &Set) -> Result<Set> {
        let single = self.space.singleton(state);
        let all = self.space.successors(&single)?;
        self.space.intersection(&all, within)
    }

    /// Returns a state on a cycle within `staying`, each state of which has a successor there.
    fn on_cycle(&mut self, mut state: State, staying: &Set) -> Result<State> {
        let mut passed = self.space.empty();
        loop {
            let single = self.space.singleton(&state);
            passed = self.space.union(&passed, &single)?;
            let next = self.successors(&state, staying)?;
            let again = self.space.intersection(&next, &passed)?;
            if let Some(entry) = self.space.pick_shallow(&again) {
                return Ok(entry);
            }
            state = self.space.pick_shallow(&next).ok_or_else(no_path)?;
        }
    }
}

impl PathFinder for Finder<'_> {
    type Set = Set;
    type Path = Path;
    type Error = Abort;

    fn steps(&self, path: &Path) -> usize {
        path.states.len() - 1
    }

    fn ends_in(&self, path: &Path, set: &Set) -> bool {
        self.space.contains(set, path.last())
    }

    fn step(&mut self, path: &mut Path, goal: &Set) -> Result<bool> {
        let targets = self.successors(path.last(), goal)?;
        path.states.extend(self.space.pick_shallow(&targets));
        Ok(!targets.is_empty())
    }

    fn walk(&mut self, path: &mut Path, passable: &Set, goal: &Set) -> Result<bool> {
        let start = self.space.singleton(path.last());
        let way = if start == self.paths.from_initial.layers[0]
            && *passable == self.reached.all
            && !goal.is_empty()
        {
            Some(self.paths.nearest(self.space, self.reached, goal)?.states)
        } else {
            let passable = self.space.union(passable, goal)?;
            Search::new(&start).find(self.space, Some(&passable), goal)?
        };
        Ok(way
            .map(|way| path.states.extend_from_slice(&way[1..]))
            .is_some())
    }

    fn walk_to_end(&mut self, path: &mut Path, avoided: &Set, before: &Set) -> Result<bool> {
        let passable = self.space.difference(&self.reached.all, avoided)?;
        let ends = ctl::ends(self.space, &passable, before)?;
        let ending = self.space.reaching(&passable, &ends)?;
        Ok(self.ends_in(path, &ending) && self.walk(path, &ending, &ends)?)
    }

    fn circle(&mut self, path: &mut Path, avoided: &Set) -> Result<bool> {
        let passable = self.space.difference(&self.reached.all, avoided)?;
        let staying = ctl::staying(self.space, &passable)?;
        if !self.ends_in(path, &staying) {
            return Ok(false);
        }
        let entry = self.on_cycle(path.last().clone(), &staying)?;
        let entry = self.space.singleton(&entry);
        let last_sources = self.space.sources(&staying)?;
        let last = self.space.predecessors(&last_sources, &entry)?;
        let has_entered = self.walk(path, &staying, &entry)?;
        path.loop_start = Some(self.steps(path));
        Ok(has_entered && self.walk(path, &staying, &last)? && self.step(path, &entry)?)
    }
}
