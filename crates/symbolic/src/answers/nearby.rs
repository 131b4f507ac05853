//! Looks for what ends a run among the states near the initial ones.
//!
//! Saturation can find a million values of one counter in the time that a predicate takes for ten
//! thousand. A violation three steps from the start must not wait for them all to be tested. So a
//! *scout* searches breadth first, in a space of its own that has only the values which it has met.

use super::evidence::{Evidence, Witnesses};
use super::{Answers, Inquiry, PATIENCE_STEPS, ends_run};
use crate::budget::{Result, unless_too_costly};
use crate::race::{Race, Runner};
use crate::space::BreadthFirstSearch;
use num_bigint::BigUint;

const LEAST_BYTES: usize = 2 << 20;

pub struct Scout {
    /// Its set has the states that have been tested.
    pub runner: Box<Runner>,
    /// A state within this distance ends the run.
    pub fatal_distance: Option<usize>,
}

/// Searches for about so many `steps`, in the order of `leader` and in the memory that it leaves free.
pub fn scout(race: &Race, leader: &Runner, steps: u64) -> Result<Option<Scout>> {
    let forest = &leader.space.forest;
    let free_bytes = (forest.budget.memory_bytes).saturating_sub(forest.memory_bytes());
    let mut budget = race.budget(free_bytes.max(LEAST_BYTES));
    (budget.step_limit, budget.has_overtime) = (steps, forest.budget.has_overtime);
    let started = Runner::start(race, leader.order.clone(), budget);
    let Some(mut runner) = unless_too_costly(started)? else {
        return Ok(None);
    };
    let fatal_distance = unless_too_costly(search(race, &mut runner))?.flatten();
    runner.space.forest.budget.step_limit = u64::MAX;
    Ok(Some(Scout {
        runner,
        fatal_distance,
    }))
}

/// A test has a cost for each known value, so layers are tested together until their states have doubled.
fn search(race: &Race, runner: &mut Runner) -> Result<Option<usize>> {
    let mut search = BreadthFirstSearch::new(&runner.initial);
    let (mut tested, mut markings, mut has_more) = (runner.space.empty(), BigUint::ZERO, true);
    loop {
        let visited = search.visited.all(&mut runner.space)?;
        let untested = runner.space.difference(&visited, &tested)?;
        let is_fatal = ends_run(race, runner, &untested, true)?;
        (runner.set, tested) = (runner.space.without_halting(&visited)?, visited);
        if is_fatal || !has_more {
            return Ok(is_fatal.then_some(search.layers.len() - 1));
        }
        let wanted = &markings * 2_u8;
        while has_more && markings <= wanted {
            has_more = search.deepen(&mut runner.space, None)?;
            let last = &search.layers[search.layers.len() - 1];
            markings += runner.space.layers(last).count();
        }
    }
}

impl<'a> Inquiry<'a> {
    /// Saturation that has been stopped can have missed a nearer goal or failure than it has found.
    /// So the states on the way to those are tested too, unless that takes long.
    pub(super) fn decide_by_missed_states(
        &mut self,
        witnesses: &mut Witnesses<'a>,
        answers: &mut Answers,
    ) -> Result<()> {
        let properties = &self.race.questions.properties.list;
        let required = witnesses.iter().filter_map(|own| match own {
            (index, Evidence::Goal(_, goal)) if properties[*index].is_required => Some(goal),
            _ => None,
        });
        let goals = match self.conditions.failing.is_empty() {
            true => Vec::from_iter(required),
            false => vec![&self.conditions.failing],
        };
        let Some(near) = unless_too_costly(self.paths.states_up_to(self.space, &goals))? else {
            return Ok(());
        };
        let allowance = self.space.forest.budget.allow(PATIENCE_STEPS);
        let mut decide = || {
            let missed = self.space.difference(&near, &self.reached.all)?;
            let sources = self.space.sources(&missed)?;
            let failing = self.space.failing(&sources)?;
            self.conditions.failing = self.space.union(&self.conditions.failing, &failing)?;
            self.decide_by_states(&missed, &failing, witnesses, answers)
        };
        let decided = decide();
        self.space.forest.budget.end(allowance);
        unless_too_costly(decided).map(drop)
    }
}
