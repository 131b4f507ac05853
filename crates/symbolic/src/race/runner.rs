//! One order of a race, with the states that it has found.

use super::Race;
use super::pace::Pace;
use crate::StoredDiagram;
use crate::answers::has_violation;
use crate::budget::{Abort, Result};
use crate::conditions::Conditions;
use crate::forest::Set;
use crate::order::Order;
use crate::space::Space;
use num_bigint::BigUint;
use statefleet_diagnostics::StopReason;
use std::time::{Duration, Instant};

/// Where a violation ends the run, no level may at first take values deeper than this. Otherwise an
/// unbounded place could keep all other events waiting for ever.
const FIRST_DEPTH_BOUND: u32 = 64;
const DEPTH_BOUND_GROWTH: u32 = 8;
/// A run that ends sooner than this never stops at a violation, so it always has its figures.
const FIRST_LOOK_STEPS: u64 = 4_000_000;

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
}

impl Runner {
    pub fn start(race: &Race, order: Order, memory_bytes: usize) -> Result<Box<Self>> {
        let (numbering, _) = race.model.start()?;
        let mut space = Space::new(
            race.subject,
            &order.variables,
            numbering,
            race.budget(memory_bytes),
        );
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
        if race.questions.can_end_early() {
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

    /// Looks whether a state that has been found ends the run. That gets a share of the work so far.
    pub fn shows_violation(&mut self, race: &Race) -> Result<bool> {
        let budget = &mut self.space.forest.budget;
        let is_possible = race.questions.can_end_early() || self.space.relations.can_fail();
        if budget.steps < self.next_look_steps || !is_possible {
            return Ok(false);
        }
        self.next_look_steps = 2 * budget.steps;
        let allowance = budget.allow(budget.steps / 2);
        let outcome = has_violation(race.model, race.questions, self);
        self.space.forest.budget.end(allowance);
        match outcome {
            Err(Abort::GivenUp | Abort::Stopped(StopReason::Memory)) => Ok(false),
            other => other,
        }
    }
}
