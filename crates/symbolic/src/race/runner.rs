//! One order of a race, with the states that it has found.

use super::Race;
use super::pace::Pace;
use crate::StoredDiagram;
use crate::answers::{ends_run, nearby};
use crate::budget::{Abort, Budget, Result, unless_too_costly};
use crate::conditions::Conditions;
use crate::forest::Set;
use crate::order::Order;
use crate::space::{BreadthFirstSearch, Space};
use num_bigint::BigUint;
use statefleet_diagnostics::StopReason;
use std::time::{Duration, Instant};

/// Where one state can decide a requirement, no level may at first take values deeper than this. Otherwise an
/// unbounded place could keep all other events waiting for ever.
const FIRST_DEPTH_BOUND: u32 = 64;
const DEPTH_BOUND_GROWTH: u32 = 8;
/// A run that ends sooner than this never stops at a violation, so it always has its figures.
const FIRST_LOOK_STEPS: u64 = 4_000_000;
/// Each of a look's two parts gets at most this part of the steps so far.
const LOOK_DIVISOR: u64 = 4;

/// After more collections than this in one slice, an order asks for more memory.
const MOST_COLLECTIONS: u64 = 2;

pub struct Runner {
    pub order: Order,
    pub space: Space,
    pub initial: Set,
    /// These states have been found, apart from those with halting values.
    pub set: Set,
    pub markings: BigUint,
    pub nodes: usize,
    pub spent: Duration,
    pub pace: Pace,
    /// It needs this much memory to get on.
    pub wanted_bytes: usize,
    pub conditions: Option<Conditions>,
    next_look_steps: u64,
    /// True if the last look could not afford to test all states.
    relies_on_scout: bool,
}

impl Runner {
    pub fn start(race: &Race, order: Order, budget: Budget) -> Result<Box<Self>> {
        let (numbering, _) = race.model.start()?;
        let mut space = Space::new(race.subject, &order.variables, numbering, budget);
        space.add_first_events()?;
        let nothing = space.empty();
        Self::new(race, order, space, &nothing)
    }

    pub fn resume(race: &Race, stored: &StoredDiagram) -> Result<Box<Self>> {
        let (first, _) = race.model.start()?;
        let (space, set) = stored.restore(race.subject, &first, race.budget(race.memory_bytes))?;
        Self::new(race, stored.order.clone(), space, &set)
    }

    fn new(race: &Race, order: Order, mut space: Space, found: &Set) -> Result<Box<Self>> {
        let ((numbering, rows), mut initial) = (race.model.start()?, space.empty());
        for row in rows.chunks_exact(numbering.layout().words()) {
            let state = space.reach(&numbering.unpack(row))?;
            initial = space.union(&initial, &state)?;
        }
        let set = space.without_halting(&initial)?;
        if race.questions.seeks_required_states() {
            space.depth_bound = FIRST_DEPTH_BOUND;
        }
        let mut runner = Box::new(Self {
            set: space.union(&set, found)?,
            order,
            space,
            initial,
            markings: BigUint::ZERO,
            nodes: 0,
            spent: Duration::ZERO,
            pace: Pace::default(),
            wanted_bytes: 0,
            conditions: None,
            next_look_steps: FIRST_LOOK_STEPS,
            relies_on_scout: false,
        });
        runner.measure();
        Ok(runner)
    }

    fn measure(&mut self) {
        let layers = self.space.layers(&self.set);
        (self.markings, self.nodes) = (layers.count(), layers.nodes());
        self.space.account(true);
        self.wanted_bytes = self.space.forest.memory_bytes();
    }

    /// Saturates for about `slice`, with `memory_bytes` of the race's `all_bytes`. Returns true if every state has been found.
    pub fn run(&mut self, slice: Duration, memory_bytes: usize, all_bytes: usize) -> Result<bool> {
        let (started, budget) = (Instant::now(), &mut self.space.forest.budget);
        (budget.memory_bytes, budget.pause_at) = (memory_bytes, Some(started + slice));
        let collections_before = self.space.forest.collections;
        let outcome = self.advance();
        let forest = &mut self.space.forest;
        forest.budget.end_slice();
        let collections = forest.collections - collections_before;
        let lacks_memory = match outcome {
            Err(Abort::Stopped(StopReason::Memory)) => true,
            Ok(is_complete) => !is_complete && collections > 0 && forest.is_full(),
            Err(other) => return Err(other),
        };
        self.measure();
        if lacks_memory {
            self.wanted_bytes = memory_bytes.saturating_mul(2);
        } else if collections > MOST_COLLECTIONS {
            // It can do without, so the other orders keep some memory.
            self.wanted_bytes = (memory_bytes.saturating_mul(2)).min(all_bytes / 4 * 3);
        }
        self.spent += started.elapsed();
        let values = self.space.meaning.numbering.additions();
        self.pace.note(self.spent, &self.markings, values);
        Ok(matches!(outcome, Ok(true)))
    }

    fn advance(&mut self) -> Result<bool> {
        while self.space.advance(&mut self.set)? {
            if !std::mem::take(&mut self.space.has_met_bound) {
                self.space.depth_bound = u32::MAX;
                return Ok(true);
            }
            self.space.depth_bound = self.space.depth_bound.saturating_mul(DEPTH_BOUND_GROWTH);
            self.space.forest.forget_saturation();
        }
        Ok(false)
    }

    /// Returns every state that has been found.
    pub fn reached(&mut self) -> Result<Set> {
        let set = self.space.with_halting(&self.set)?;
        self.space.union(&set, &self.initial)
    }

    /// Returns the steps for a scout. Unless the looks rely on it, its share falls as the run gets longer.
    pub fn scouting_steps(&self) -> u64 {
        let steps = self.space.forest.budget.steps;
        match self.relies_on_scout {
            true => steps / LOOK_DIVISOR,
            false => steps.saturating_mul(FIRST_LOOK_STEPS).isqrt() / LOOK_DIVISOR,
        }
    }

    /// Looks whether a state ends the run, near the start and among all that have been found. That gets
    /// a share of the work so far.
    pub fn shows_violation(&mut self, race: &Race) -> Result<bool> {
        let steps = self.space.forest.budget.steps;
        if steps < self.next_look_steps {
            return Ok(false);
        }
        self.next_look_steps = 2 * steps;
        let can_end = race.questions.can_end_early() || self.space.relations.can_fail();
        let mut look = || {
            if race.questions.has_predicates()
                && let Some(scout) = nearby::scout(race, self, self.scouting_steps())?
                && let Some(distance) = scout.fatal_distance
            {
                self.add_states_within(distance)?;
                return Ok(true);
            } else if !can_end {
                return Ok(false);
            }
            let allowance = self.space.forest.budget.allow(steps / LOOK_DIVISOR);
            let outcome = (self.reached()).and_then(|all| ends_run(race, self, &all, false));
            self.space.forest.budget.end(allowance);
            self.relies_on_scout = outcome.is_err();
            outcome
        };
        Ok(unless_too_costly(look())? == Some(true))
    }

    /// Adds what a scout has seen, so that a checkpoint has it too.
    fn add_states_within(&mut self, distance: usize) -> Result<()> {
        let mut search = BreadthFirstSearch::new(&self.initial);
        for _ in 0..distance {
            search.deepen(&mut self.space, None)?;
        }
        let near = search.visited.all(&mut self.space)?;
        let near = self.space.without_halting(&near)?;
        self.set = self.space.union(&self.set, &near)?;
        self.measure();
        Ok(())
    }
}
