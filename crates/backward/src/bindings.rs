//! Finds the firings of a coloured transition: all of them, or those that give certain tokens.
//!
//! A variable gets its values from an equation in the guard, else by solving an output arc for a
//! wanted token, else from the colours that can arise on an input place, else from its colour set.
//! Failing all that it stays unknown, and one firing stands for all its values.

mod choices;
mod completion;
mod screening;

use crate::Stop;
use crate::counters::{Counter, Counters, Need};
use crate::firing::Firing;
use crate::rule::{Effort, Rule};
use crate::watch::Watch;
use rustc_hash::FxHashMap;
use statefleet_cpnml::{self as ml, Evaluator, Program, Value, Variable};
use statefleet_petri::flat::FlatNet;
use std::ops::Range;
use std::rc::Rc;

/// Limits on one search with one effort. Work is in steps of the evaluator.
const MOST_WORK: u64 = 30_000_000;
const MOST_FIRINGS: usize = 200_000;
const MOST_STEPS_OF_AN_INSCRIPTION: u64 = 5_000_000;
/// What it costs to go on with a partial binding, and to make a firing of a whole one.
const BRANCH_WORK: u64 = 20;
const FIRING_WORK: u64 = 60;

/// Which firings are wanted.
#[derive(Clone)]
pub(crate) enum Quest<'a> {
    All,
    /// Those in which an input takes one of these colours of its place.
    Taking(usize, Range<usize>),
    /// Those that give to one of these counters. What they give to others may be left out.
    Giving(&'a [Counter]),
}

pub(crate) struct Binder<'a> {
    pub net: &'a FlatNet,
    pub counters: Counters,
    pub watch: &'a Watch<'a>,
    /// Whether a firing may take a token that never arises.
    pub is_lenient: bool,
    evaluator: Option<Evaluator>,
    /// The values of each variable's colour set, where those have been needed.
    values: FxHashMap<Variable, Rc<[Value]>>,
    sizes: FxHashMap<Variable, Option<u64>>,
    own_work: u64,
}

/// One search.
struct Attempt<'s, 'a> {
    binder: &'s mut Binder<'a>,
    evaluator: &'s mut Evaluator,
    program: &'a Program,
    rule: &'s Rule<'a>,
    effort: Effort,
    /// As in [`Quest::Giving`].
    wanted: Option<&'s [Counter]>,
    work_limit: u64,
    found: Vec<Firing>,
}

/// What an output is to give.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    Undecided,
    /// This wanted colour. It cannot be evaluated yet.
    Colour(Counter),
    /// It was evaluated, and gives a wanted colour.
    Met,
    /// No wanted colour.
    Other,
}

/// What has been settled about a partial binding.
#[derive(Clone)]
struct Partial {
    is_tested: Vec<bool>,
    is_taken: Vec<bool>,
    aims: Vec<Aim>,
    has_run_code: bool,
    takes: Need,
    /// The first inscription whose value could not be told.
    doubt: Option<Rc<ml::Error>>,
}

enum Cut {
    TooHard,
    Stop(Stop),
}

/// The result of an evaluation.
enum Outcome<T> {
    Value(T),
    /// The binding cannot occur.
    Raises,
    /// It draws a random number, reads the clock or takes too long.
    Unknown(ml::Error),
}

fn remark(span: ml::Span, message: String) -> ml::Error {
    ml::Error::new(ml::ErrorKind::Unsupported, span, message)
}

impl<'a> Binder<'a> {
    pub fn new(net: &'a FlatNet, watch: &'a Watch<'a>) -> Self {
        let mut evaluator = net.program().map(Program::evaluator);
        if let Some(evaluator) = &mut evaluator {
            evaluator.limit_steps(Some(MOST_STEPS_OF_AN_INSCRIPTION));
        }
        Self {
            net,
            counters: Counters::new(net.places()),
            watch,
            is_lenient: false,
            evaluator,
            values: FxHashMap::default(),
            sizes: FxHashMap::default(),
            own_work: 0,
        }
    }

    /// A running total.
    pub fn work(&self) -> u64 {
        self.own_work + self.evaluator.as_ref().map_or(0, Evaluator::steps_used)
    }

    /// `None` if that takes too much. With the least effort it never does.
    pub fn try_firings(
        &mut self,
        rule: &Rule<'a>,
        quest: &Quest,
        effort: Effort,
    ) -> Result<Option<Vec<Firing>>, Stop> {
        let work_limit = self.work() + MOST_WORK;
        let parts = self.evaluator.take().zip(self.net.program());
        let (mut evaluator, program) = parts.expect("only a coloured net has rules");
        evaluator.undo(0);
        let mut attempt = Attempt {
            binder: self,
            evaluator: &mut evaluator,
            program,
            rule,
            effort,
            wanted: match quest {
                Quest::Giving(wanted) => Some(wanted),
                _ => None,
            },
            work_limit,
            found: Vec::new(),
        };
        let start = Partial {
            is_tested: vec![false; rule.guard.len()],
            is_taken: vec![false; rule.inputs.len()],
            aims: vec![Aim::Undecided; rule.outputs.len()],
            has_run_code: rule.code.is_none(),
            takes: Vec::new(),
            doubt: None,
        };
        let outcome = match quest {
            Quest::Taking(input, colours) if effort == Effort::Enumerate => {
                attempt.try_colours(*input, colours.clone(), &start)
            }
            _ => attempt.descend(start),
        };
        let found = attempt.found;
        self.evaluator = Some(evaluator);
        match outcome {
            Ok(()) => Ok(Some(found)),
            Err(Cut::TooHard) => Ok(None),
            Err(Cut::Stop(stop)) => Err(stop),
        }
    }

    /// With `effort`, which is lowered as far as need be.
    pub fn firings(
        &mut self,
        rule: &Rule<'a>,
        quest: &Quest,
        effort: &mut Effort,
    ) -> Result<Vec<Firing>, Stop> {
        loop {
            if let Some(found) = self.try_firings(rule, quest, *effort)? {
                return Ok(found);
            }
            *effort = match effort {
                Effort::Enumerate => Effort::Solve,
                _ => Effort::Evaluate,
            };
        }
    }
}

impl Attempt<'_, '_> {
    fn spend(&mut self, work: u64) -> Result<(), Cut> {
        self.binder.own_work += work;
        self.binder.watch.tick().map_err(Cut::Stop)?;
        let work = self.binder.own_work + self.evaluator.steps_used();
        let is_over = work > self.work_limit || self.found.len() > MOST_FIRINGS;
        match is_over && self.effort > Effort::Evaluate {
            true => Err(Cut::TooHard),
            false => Ok(()),
        }
    }

    fn knows(&self, variables: &[Variable]) -> bool {
        variables.iter().all(|v| self.evaluator.value(v).is_some())
    }

    fn evaluate<T>(
        &mut self,
        span: ml::Span,
        how: impl FnOnce(&mut Evaluator) -> Result<T, ml::Error>,
    ) -> Outcome<T> {
        let result = how(self.evaluator);
        if self.evaluator.has_read_clock() && self.binder.net.is_timed() {
            return Outcome::Unknown(remark(span, "this inscription depends on the clock".into()));
        }
        match result {
            Ok(value) => Outcome::Value(value),
            Err(error) if error.kind == ml::ErrorKind::Evaluation => Outcome::Raises,
            Err(error) => Outcome::Unknown(error),
        }
    }

    /// Finds the firings that extend the present binding, and leaves that as it was.
    fn descend(&mut self, mut partial: Partial) -> Result<(), Cut> {
        self.spend(BRANCH_WORK)?;
        let mark = self.evaluator.mark();
        if self.passes_tests(&mut partial) && !self.choose(&mut partial)? {
            self.spend(FIRING_WORK)?;
            let firing = self.complete(partial);
            self.found.extend(firing);
        }
        self.evaluator.undo(mark);
        Ok(())
    }
}
