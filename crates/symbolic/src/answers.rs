//! Puts a job's questions to a set of reachable states.
//!
//! What is cheap or can make the run fail comes first, so that a stop costs the least: failures,
//! figures, truth values, traces, and then the full analysis.

mod ctl;
mod evidence;
mod figures;
mod paths;
mod terminal;
mod traces;

use crate::budget::{Abort, Result};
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

/// Returns true if one of the states that a runner has found fails, or violates a decisive property.
pub(crate) fn has_violation(
    model: &dyn Model,
    questions: &Questions,
    runner: &mut Runner,
) -> Result<bool> {
    let reached = runner.reached()?;
    let (space, conditions) = equip(model, questions, runner)?;
    let sources = space.sources(&reached)?;
    let mut found = space.failing(&sources)?;
    for condition in questions
        .properties
        .list
        .iter()
        .filter_map(|own| questions.decisive(own))
    {
        if found.is_empty() {
            found = conditions.meeting(space, condition, &reached)?;
        }
    }
    Ok(!found.is_empty() || !conditions.failing.is_empty())
}

/// Fills in `answers` as far as it gets. Unless `is_complete`, it says only what a path proves.
pub(crate) fn answer(
    race: &Race,
    runner: &mut Runner,
    is_complete: bool,
    answers: &mut Answers,
) -> Result<()> {
    let is_late = !is_complete && (race.stopper.reason)().is_some();
    let budget = &mut runner.space.forest.budget;
    if is_late {
        (budget.ignores_time_limit, budget.step_limit) = (true, budget.steps + STEPS_AFTER_A_STOP);
    }
    let answering = || {
        let (reached, initial) = (runner.reached()?, runner.initial.clone());
        let (space, conditions) = equip(race.model, race.questions, runner)?;
        let mut inquiry = Inquiry {
            race,
            paths: Paths::new(&initial, space.forest.budget.steps, is_complete),
            traces: TraceBuilder::new(race.model, race.questions.properties),
            reached: space.sources(&reached)?,
            has_one_initial: space.layers(&initial).count() == 1_u8.into(),
            initial,
            space,
            conditions,
            is_complete,
            optional_steps: OPTIONAL_STEPS,
        };
        inquiry.answer(answers)
    };
    let asks_anything = is_complete || !race.questions.properties.list.is_empty() || !is_late;
    match asks_anything.then(answering) {
        None | Some(Err(Abort::GivenUp)) if is_late => Ok(()),
        other => other.unwrap_or(Ok(())),
    }
}

impl<'a> Inquiry<'a> {
    fn report(&self, stage: Stage, done: usize, all: usize) {
        (self.race.caller.on_progress)(Progress::Analysing(stage, done, all));
    }

    fn answer(&mut self, answers: &mut Answers) -> Result<()> {
        let (questions, failing) = (self.race.questions, self.space.failing(&self.reached)?);
        self.conditions.failing = self.space.union(&self.conditions.failing, &failing)?;
        if self.is_complete && failing.is_empty() {
            self.report(Stage::Counting, 0, 1);
            figures::count(self.space, &self.reached, answers)?;
        }
        let (properties, mut witnesses) = (&questions.properties.list, Vec::new());
        let decided = self.decide_by_states(&failing, &mut witnesses, answers);
        let is_violation = |(index, _): &(usize, Evidence)| {
            properties[*index].is_required
                && answers.verdicts[*index].decision == Some(Decision::Truth(false))
        };
        let (violations, mut witnesses): (Vec<_>, Vec<_>) =
            witnesses.into_iter().partition(is_violation);
        if !self.conditions.failing.is_empty() {
            *answers = Answers::undecided(questions);
            return self.untimed(|own| own.fail(&violations, answers));
        } else if !matches!(decided, Err(Abort::Stopped(StopReason::Signal))) {
            self.untimed(|own| own.attach_traces(&violations, answers))?;
        }
        decided?;
        if self.is_complete {
            self.decide_the_rest(&mut witnesses, answers)?;
        }
        if !self.conditions.failing.is_empty() {
            // The search would have stopped at the violation, and never come to these formulas.
            return match violations.is_empty() || questions.keeps_going {
                true => self.untimed(|own| own.fail(&[], answers)),
                false => Err(Abort::Stopped(StopReason::Violation)),
            };
        }
        self.attach_traces(&witnesses, answers)?;
        if answers.states.as_ref().is_some_and(questions.is_full) {
            self.report(Stage::Bounds, 0, 1);
            answers.multisets =
                figures::multisets(self.race.model, self.space, &self.reached.all, answers)?;
            self.report(Stage::Components, 0, 1);
            answers.structure = Some(terminal::structure(self.space, &self.reached)?);
        }
        Ok(())
    }

    /// Decides the properties for which one reachable state is enough. None of those in which an
    /// inscription is `failing` counts, and none in which the property's own predicate is.
    fn decide_by_states(
        &mut self,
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
            let met = self
                .conditions
                .meeting(self.space, condition, &self.reached.all);
            let own = std::mem::replace(&mut self.conditions.failing, others);
            let goal = self.space.difference(&met?, &own)?;
            self.conditions.failing = self.space.union(&self.conditions.failing, &own)?;
            let is_found = !goal.is_empty();
            answers.verdicts[index].decision =
                (is_found || self.is_complete).then_some(Decision::Truth(is_found == if_found));
            witnesses.extend(is_found.then_some((index, Evidence::Goal(condition, goal))));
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
