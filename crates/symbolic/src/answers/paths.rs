//! Paths through the reachable states.
//!
//! A breadth-first search on sets gives shortest paths, but its sets can be far larger than the
//! saturated one. If the search takes too long, saturation is retraced instead, and that
//! path may be longer than it need be.

use super::ctl;
use crate::budget::{Abort, Result, unless_too_costly};
use crate::forest::Set;
use crate::space::{BreadthFirstSearch, Sources, Space, State, Visited, no_path};
use statefleet_diagnostics::StopReason;
use statefleet_logic::{CheckedFormula, PathFinder};

/// The searches for all goals together get as many steps as saturation took, within these limits.
const LEAST_BREADTH_FIRST_STEPS: u64 = 20_000_000;
const MOST_BREADTH_FIRST_STEPS: u64 = 100_000_000;
/// So many pairs of a retraced path's states are tested for an arc between them.
const SHORTCUT_TESTS: usize = 1 << 24;

#[derive(Clone)]
pub struct Path {
    pub states: Vec<State>,
    /// If the path ends in a cycle, this many steps come before it.
    pub loop_start: Option<usize>,
}

pub struct Paths {
    from_initial: BreadthFirstSearch,
    steps_left: u64,
    is_complete: bool,
}

struct Finder<'a> {
    paths: &'a mut Paths,
    space: &'a mut Space,
    reached: &'a Sources,
}

impl Path {
    fn last(&self) -> &State {
        &self.states[self.states.len() - 1]
    }
}

fn successors_within(space: &mut Space, state: &State, within: &Set) -> Result<Set> {
    let single = space.singleton(state);
    let all = space.successors(&single)?;
    space.intersection(&all, within)
}

/// Runs a breadth-first search. Returns `None` if it lacks steps or memory.
fn within_steps<T>(
    space: &mut Space,
    steps_left: &mut u64,
    search: impl FnOnce(&mut Space) -> Result<T>,
) -> Result<Option<T>> {
    // A trace may be owed after the time limit, but not a shortest one.
    let is_owed = std::mem::take(&mut space.forest.budget.has_overtime);
    let allowance = space.forest.budget.allow(*steps_left);
    let found = search(space);
    *steps_left = space.forest.budget.end(allowance);
    space.forest.budget.has_overtime = is_owed;
    match found {
        Err(Abort::Stopped(StopReason::TimeLimit)) if is_owed => Ok(None),
        other => unless_too_costly(other),
    }
}

/// Leaves out the states of a way that one step can skip, and all after the first of `goal`.
fn shortened(space: &mut Space, long: &[State], goal: &Set) -> Result<Vec<State>> {
    let (mut way, mut position) = (vec![long[0].clone()], 0);
    let longest_shortcut = SHORTCUT_TESTS.div_ceil(long.len());
    while !space.contains(goal, &long[position]) {
        let single = space.singleton(&long[position]);
        let next = space.successors(&single)?;
        let mut ahead = long[position + 1..].iter().take(longest_shortcut);
        let skipped = ahead.rposition(|state| space.contains(&next, state));
        position += 1 + skipped.ok_or_else(no_path)?;
        way.push(long[position].clone());
    }
    Ok(way)
}

impl Paths {
    pub fn new(initial: &Set, saturation_steps: u64, is_complete: bool) -> Self {
        Self {
            from_initial: BreadthFirstSearch::new(initial),
            is_complete,
            steps_left: saturation_steps.clamp(LEAST_BREADTH_FIRST_STEPS, MOST_BREADTH_FIRST_STEPS),
        }
    }

    /// Returns a path from an initial state to `goal`, which must have a state that has been found.
    pub fn nearest(&mut self, space: &mut Space, goal: &Set) -> Result<Path> {
        let search = |space: &mut Space| self.from_initial.find(space, None, goal);
        let states = match within_steps(space, &mut self.steps_left, search)? {
            Some(way) => way.ok_or_else(no_path)?,
            None => self.retrace(space, goal)?,
        };
        Ok(Path {
            states,
            loop_start: None,
        })
    }

    /// Returns the states that are no further away than the nearest of each goal, as far as the steps last.
    pub fn states_up_to(&mut self, space: &mut Space, goals: &[&Set]) -> Result<Set> {
        for goal in goals {
            let search = |space: &mut Space| self.from_initial.deepen_to(space, None, goal);
            within_steps(space, &mut self.steps_left, search)?;
        }
        self.from_initial.visited.all(space)
    }

    /// Retraces saturation to a state of `goal`. The search from the initial states gives the start.
    fn retrace(&mut self, space: &mut Space, goal: &Set) -> Result<Vec<State>> {
        let BreadthFirstSearch { layers, visited } = &self.from_initial;
        if let Some(way) = self.from_initial.way_to(space, goal)? {
            return Ok(way);
        }
        let end = space.shallowest(goal).ok_or_else(no_path)?;
        let long = space.retrace(&layers[0], end, self.is_complete)?;
        let last_near = long
            .iter()
            .rposition(|state| visited.contains(space, state));
        let rest = shortened(space, &long[last_near.ok_or_else(no_path)?..], goal)?;
        let meeting = space.singleton(&rest[0]);
        let way = self.from_initial.way_to(space, &meeting)?;
        Ok([&way.ok_or_else(no_path)?, &rest[1..]].concat())
    }

    /// Returns a way from `start` through `passable` to `goal`, if there is one.
    fn between(
        &mut self,
        space: &mut Space,
        start: &State,
        passable: &Set,
        goal: &Set,
    ) -> Result<Option<Vec<State>>> {
        let (single, allowed) = (space.singleton(start), space.union(passable, goal)?);
        let search =
            |space: &mut Space| BreadthFirstSearch::new(&single).find(space, Some(&allowed), goal);
        if let Some(way) = within_steps(space, &mut self.steps_left, search)? {
            return Ok(way);
        }
        let way = space.retrace_backward(start.clone(), passable, goal)?;
        way.map(|way| shortened(space, &way, goal)).transpose()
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
    /// Returns a state on a cycle within `staying`, each state of which has a successor there.
    fn on_cycle(&mut self, mut state: State, staying: &Set) -> Result<State> {
        let mut passed = Visited::default();
        loop {
            passed.add(&self.space.singleton(&state));
            let next = successors_within(self.space, &state, staying)?;
            let new = passed.new_among(self.space, &next)?;
            let again = self.space.difference(&next, &new)?;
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
        let targets = successors_within(self.space, path.last(), goal)?;
        path.states.extend(self.space.pick_shallow(&targets));
        Ok(!targets.is_empty())
    }

    fn walk(&mut self, path: &mut Path, passable: &Set, goal: &Set) -> Result<bool> {
        let start = self.space.singleton(path.last());
        let way = if start == self.paths.from_initial.layers[0]
            && *passable == self.reached.all
            && !goal.is_empty()
        {
            Some(self.paths.nearest(self.space, goal)?.states)
        } else {
            self.paths
                .between(self.space, path.last(), passable, goal)?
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
        let staying = self.space.staying(&passable)?;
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
