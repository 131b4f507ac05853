//! Puts a job's questions to a set of reachable states.
//!
//! What is cheap or can make the run fail comes first, so that a stop costs the least: failures,
//! figures, truth values, traces, and then the full analysis.

mod ctl;
mod evidence;
mod figures;
pub(crate) mod nearby;
mod paths;
mod terminal;
mod traces;

use crate::budget::{Abort, Result, unless_too_costly};
use crate::conditions::Conditions;
use crate::forest::Set;
use crate::race::{Race, Runner};
use crate::run::Progress;
use crate::space::{Sources, Space, Sum};
use evidence::{Evidence, Witnesses};
use num_bigint::BigUint;
use paths::Paths;
use statefleet_diagnostics::{Stage, StopReason};
use statefleet_logic::{Claim, Condition, Properties, Property};
use statefleet_model::{Bounds, Model, MultisetBounds, Trace};
use traces::TraceBuilder;

/// A search that was stopped gets so many more steps to find out what its states prove.
const STEPS_AFTER_A_STOP: u64 = 20_000_000;
const OPTIONAL_STEPS: u64 = 200_000_000;
/// If testing all states takes more steps than this, a scout gets at least as many to go first.
const PATIENCE_STEPS: u64 = 8_000_000;

pub struct Questions<'a> {
    pub properties: &'a Properties,
    /// If true, the search goes on after a violation.
    pub keeps_going: bool,
    /// A state space gets the full analysis if this says so of its number of markings.
    pub is_full: &'a (dyn Fn(&BigUint) -> bool + Sync),
}

/// An answer that was not computed is `None` or empty. No figure is of less than all states.
#[derive(Default)]
pub struct Answers {
    pub states: Option<BigUint>,
    pub dead_markings: Option<BigUint>,
    /// This has the number of arcs of each transition.
    pub arcs: Option<Vec<BigUint>>,
    pub bounds: Option<Bounds>,
    pub multisets: Vec<MultisetBounds>,
    pub structure: Option<Structure>,
    /// There is one for each property.
    pub verdicts: Vec<Verdict>,
    /// This leads to the marking in which an evaluation has failed.
    pub trace_to_failure: Option<Trace>,
}

pub struct Structure {
    pub home_markings: BigUint,
    /// For each transition, true if it is live.
    pub live: Vec<bool>,
}

#[derive(Clone, Default)]
pub struct Verdict {
    pub decision: Option<Decision>,
    pub trace: Option<Trace>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Truth(bool),
    Number(u64),
}

/// The work of answering, with all that its parts share.
struct Inquiry<'a> {
    race: &'a Race<'a>,
    space: &'a mut Space,
    conditions: &'a mut Conditions,
    paths: Paths,
    traces: TraceBuilder<'a>,
    reached: Sources,
    initial: Set,
    has_one_initial: bool,
    is_complete: bool,
    /// So many steps are left for the traces that no requirement needs.
    optional_steps: u64,
}

impl Answers {
    pub(crate) fn undecided(questions: &Questions) -> Self {
        Self {
            verdicts: vec![Verdict::default(); questions.properties.list.len()],
            ..Self::default()
        }
    }
}

impl Questions<'_> {
    /// Returns what a state meets if it ends the run by violating `property`.
    fn decisive<'p>(&self, property: &'p Property) -> Option<&'p Condition> {
        let (if_found, condition) = property.as_reachability(true)?;
        (property.is_required && !if_found && !self.keeps_going).then_some(condition)
    }

    pub(crate) fn can_end_early(&self) -> bool {
        self.properties
            .list
            .iter()
            .any(|own| self.decisive(own).is_some())
    }

    /// Returns true if one reachable state can decide a requirement.
    pub(crate) fn seeks_required_states(&self) -> bool {
        let mut all = self.properties.list.iter();
        all.any(|own| own.is_required && own.as_reachability(true).is_some())
    }

    /// Returns true if a state is sought by a predicate, which can fail and is slow to test.
    pub(crate) fn has_predicates(&self) -> bool {
        let all = self.properties.list.iter();
        (all.filter_map(|own| own.as_reachability(true))).any(|own| has_predicate(own.1))
    }
}

/// Returns a runner's space with the evaluator of conditions, which is made when it is first needed.
fn equip<'r>(
    model: &dyn Model,
    questions: &Questions,
    runner: &'r mut Runner,
) -> Result<(&'r mut Space, &'r mut Conditions)> {
    let conditions = match runner.conditions.take() {
        Some(conditions) => conditions,
        None => Conditions::new(model, questions.properties, &mut runner.space)?,
    };
    Ok((&mut runner.space, runner.conditions.insert(conditions)))
}

fn has_predicate(condition: &Condition) -> bool {
    !condition.predicates().is_empty()
}

fn has_one_initial(runner: &Runner) -> bool {
    runner.space.layers(&runner.initial).count() == 1_u8.into()
}

/// Returns true if one of `states` fails, or violates a decisive property. With `tests_all`, the
/// predicates of the other properties are tested too, to see whether they fail.
pub(crate) fn ends_run(
    race: &Race,
    runner: &mut Runner,
    states: &Set,
    tests_all: bool,
) -> Result<bool> {
    let (questions, has_one_initial) = (race.questions, has_one_initial(runner));
    let (space, conditions) = equip(race.model, questions, runner)?;
    let sources = space.sources(states)?;
    if !space.failing(&sources)?.is_empty() {
        return Ok(true);
    }
    for property in &questions.properties.list {
        let is_decisive = questions.decisive(property).is_some();
        if let Some((_, condition)) = property.as_reachability(has_one_initial)
            && (is_decisive || tests_all && has_predicate(condition))
        {
            let is_met = !conditions.meeting(space, condition, states)?.is_empty();
            if is_met && is_decisive || !conditions.failing.is_empty() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Fills in `answers` as far as it gets. Unless `is_complete`, it says only what a path proves.
pub(crate) fn answer(
    race: &Race,
    runner: &mut Runner,
    is_complete: bool,
    answers: &mut Answers,
) -> Result<()> {
    let (properties, budget) = (
        &race.questions.properties.list,
        &mut runner.space.forest.budget,
    );
    let stop = (race.stopper.reason)().filter(|_| !is_complete);
    let is_late = stop.is_some();
    if is_late && properties.is_empty() {
        return Ok(());
    } else if is_late {
        (budget.has_overtime, budget.step_limit) = (true, budget.steps + STEPS_AFTER_A_STOP);
    }
    let outcome = answer_nearest_first(race, runner, is_complete, answers);
    for (property, verdict) in properties.iter().zip(&mut answers.verdicts) {
        if !is_complete && property.is_required && verdict.trace.is_none() {
            verdict.decision = None;
        }
    }
    match (outcome, stop) {
        (Err(Abort::GivenUp), Some(reason)) => Err(Abort::Stopped(reason)),
        (other, _) => other,
    }
}

/// Asks all states. Where that takes long, the states near the start get a turn in between.
fn answer_nearest_first(
    race: &Race,
    runner: &mut Runner,
    is_complete: bool,
    answers: &mut Answers,
) -> Result<()> {
    let patience = race.questions.has_predicates().then_some(PATIENCE_STEPS);
    let steps = runner.scouting_steps().max(PATIENCE_STEPS);
    let first = Inquiry::new(race, runner, is_complete);
    match first.and_then(|mut inquiry| inquiry.answer(patience, answers)) {
        Ok(false) => {}
        // A diagram that has filled the memory leaves no room to test it.
        Err(Abort::Stopped(StopReason::Memory)) if !is_complete && patience.is_some() => {}
        other => return other.map(drop),
    }
    answers.verdicts.fill(Verdict::default());
    if let Some(mut scout) = nearby::scout(race, runner, steps)? {
        let asked = Inquiry::new(race, &mut scout.runner, false)
            .and_then(|mut inquiry| inquiry.answer(None, answers));
        if unless_too_costly(asked)?.is_some() && scout.fatal_distance.is_some() {
            return Err(Abort::Stopped(StopReason::Violation));
        }
    }
    Inquiry::new(race, runner, is_complete)?.answer(None, answers)?;
    Ok(())
}

impl<'a> Inquiry<'a> {
    fn new(race: &'a Race, runner: &'a mut Runner, is_complete: bool) -> Result<Self> {
        let (reached, initial) = (runner.reached()?, runner.initial.clone());
        let has_one_initial = has_one_initial(runner);
        let (space, conditions) = equip(race.model, race.questions, runner)?;
        Ok(Self {
            race,
            paths: Paths::new(&initial, space.forest.budget.steps, is_complete),
            traces: TraceBuilder::new(race.model, race.questions.properties),
            reached: space.sources(&reached)?,
            has_one_initial,
            initial,
            space,
            conditions,
            is_complete,
            optional_steps: OPTIONAL_STEPS,
        })
    }

    fn report(&self, stage: Stage, done: usize, all: usize) {
        (self.race.caller.on_progress)(Progress::Analysing(stage, done, all));
    }

    /// Returns false if it has given up, because testing the states takes more steps than `patience`.
    fn answer(&mut self, patience: Option<u64>, answers: &mut Answers) -> Result<bool> {
        let failing = self.space.failing(&self.reached)?;
        self.conditions.failing = self.space.union(&self.conditions.failing, &failing)?;
        if self.is_complete && failing.is_empty() && answers.states.is_none() {
            self.report(Stage::Counting, 0, 1);
            figures::count(self.space, &self.reached, answers)?;
        }
        let (mut witnesses, all) = (Vec::new(), self.reached.all.clone());
        let allowance = (self.space.forest.budget).allow(patience.unwrap_or(u64::MAX));
        let mut decided = self.decide_by_states(&all, &failing, &mut witnesses, answers);
        self.space.forest.budget.end(allowance);
        if patience.is_some() && matches!(decided, Err(Abort::GivenUp)) {
            return Ok(false);
        } else if decided.is_ok() && !self.is_complete {
            decided = self.decide_by_missed_states(&mut witnesses, answers);
        }
        self.conclude(decided, witnesses, answers)?;
        Ok(true)
    }

    /// Does all that follows the tests of single states, which have ended as `decided` says.
    fn conclude(
        &mut self,
        decided: Result<()>,
        witnesses: Witnesses<'a>,
        answers: &mut Answers,
    ) -> Result<()> {
        let questions = self.race.questions;
        let properties = &questions.properties.list;
        let is_violation = |(index, _): &(usize, Evidence)| {
            properties[*index].is_required
                && answers.verdicts[*index].decision == Some(Decision::Truth(false))
        };
        let (violations, mut witnesses): (Vec<_>, Vec<_>) =
            witnesses.into_iter().partition(is_violation);
        if !self.conditions.failing.is_empty() {
            *answers = Answers::undecided(questions);
            return self.with_overtime(|own| own.fail(&violations, answers));
        } else if !matches!(decided, Err(Abort::Stopped(StopReason::Signal))) {
            self.with_overtime(|own| own.attach_traces(&violations, answers))?;
        }
        decided?;
        if self.is_complete {
            self.decide_the_rest(&mut witnesses, answers)?;
        }
        if !self.conditions.failing.is_empty() {
            // The search would have stopped at the violation, and never come to these formulas.
            return match violations.is_empty() || questions.keeps_going {
                true => self.with_overtime(|own| own.fail(&[], answers)),
                false => Err(Abort::Stopped(StopReason::Violation)),
            };
        }
        self.attach_traces(&witnesses, answers)?;
        if self.is_complete && answers.states.as_ref().is_some_and(questions.is_full) {
            self.report(Stage::Bounds, 0, 1);
            answers.multisets =
                figures::multisets(self.race.model, self.space, &self.reached.all, answers)?;
            self.report(Stage::Components, 0, 1);
            answers.structure = Some(terminal::structure(self.space, &self.reached)?);
        }
        Ok(())
    }

    /// Decides the properties for which one of the `asked` states is enough. None of those in which an
    /// inscription is `failing` counts, and none in which the property's own predicate is.
    fn decide_by_states(
        &mut self,
        asked: &Set,
        failing: &Set,
        witnesses: &mut Witnesses<'a>,
        answers: &mut Answers,
    ) -> Result<()> {
        let properties = &self.race.questions.properties.list;
        for (index, property) in properties.iter().enumerate() {
            let Some((if_found, condition)) = property.as_reachability(self.has_one_initial) else {
                continue;
            };
            self.report(Stage::Formulas, index, properties.len());
            let others = std::mem::replace(&mut self.conditions.failing, failing.clone());
            let met = self.conditions.meeting(self.space, condition, asked);
            let own = std::mem::replace(&mut self.conditions.failing, others);
            let goal = self.space.difference(&met?, &own)?;
            self.conditions.failing = self.space.union(&self.conditions.failing, &own)?;
            let is_found = !goal.is_empty();
            if is_found || self.is_complete {
                answers.verdicts[index].decision = Some(Decision::Truth(is_found == if_found));
            }
            match witnesses.iter_mut().find(|own| own.0 == index) {
                Some((_, Evidence::Goal(_, known))) => *known = self.space.union(known, &goal)?,
                _ => witnesses.extend(is_found.then_some((index, Evidence::Goal(condition, goal)))),
            }
        }
        Ok(())
    }

    /// Decides the properties that need every state, until a predicate fails.
    fn decide_the_rest(
        &mut self,
        witnesses: &mut Witnesses<'a>,
        answers: &mut Answers,
    ) -> Result<()> {
        let properties = &self.race.questions.properties.list;
        for (index, property) in properties.iter().enumerate() {
            if answers.verdicts[index].decision.is_some() {
                continue;
            }
            self.report(Stage::Formulas, index, properties.len());
            let space = &mut *self.space;
            answers.verdicts[index].decision = Some(match &property.claim {
                Claim::Bound(places) => {
                    let mut sum = Sum::default();
                    let constant = space.add_tokens(&mut sum, places, 1)?;
                    let (_, most) = sum.range(&space.layers(&self.reached.all));
                    Decision::Number(figures::clamped(constant + most))
                }
                Claim::Holds(formula) => {
                    let checked = ctl::check(space, self.conditions, &self.reached, formula)?;
                    if !self.conditions.failing.is_empty() {
                        break;
                    }
                    let failing = space.difference(&self.initial, &checked.holds)?;
                    witnesses.push((index, Evidence::Formula(checked)));
                    Decision::Truth(failing.is_empty())
                }
            });
        }
        Ok(())
    }
}
