//! Finds the firings of a coloured transition: all of them, or those that give certain tokens.
//!
//! A variable gets its values from an equation in the guard, else by solving an output arc for a
//! wanted token, else from the colours that can arise on an input place, else from its colour set.
//! Failing all that it stays unknown, and one firing stands for all its values.

mod choices;
mod completion;
mod pruning;

use crate::counters::{Counter, Counters, TokenCounts};
use crate::firing::Firing;
use crate::tracker::ProgressTracker;
use crate::transition::{Effort, InvertibleTransition};
use rustc_hash::FxHashMap;
use statefleet_cpnml::{self as ml, Evaluator, Program, Value, Variable};
use statefleet_diagnostics::StopReason;
use statefleet_petri::flat::FlatNet;
use std::ops::Range;
use std::rc::Rc;

/// These limit one search at one level of effort. Work is counted in steps of the evaluator.
const MOST_WORK: u64 = 30_000_000;
const MOST_FIRINGS: usize = 200_000;
const MOST_STEPS_OF_AN_INSCRIPTION: u64 = 5_000_000;
/// These are the costs of extending a partial binding and of making a firing from a complete one.
const BRANCH_WORK: u64 = 20;
const FIRING_WORK: u64 = 60;

/// Selects the firings of a transition that a search is to find.
#[derive(Clone)]
pub(crate) enum FiringQuery<'a> {
    All,
    /// The input with this index must take one of these colours of its place.
    Taking(usize, Range<usize>),
    /// A firing must give to one of these counters. What it gives to others may be left out.
    Giving(&'a [Counter]),
}

pub(crate) struct FiringFinder<'a> {
    pub net: &'a FlatNet,
    pub counters: Counters,
    pub tracker: &'a ProgressTracker<'a>,
    /// If this is true, a firing may take a token that never arises.
    pub allows_impossible_tokens: bool,
    evaluator: Option<Evaluator>,
    /// This caches the values of each variable's colour set.
    values: FxHashMap<Variable, Rc<[Value]>>,
    sizes: FxHashMap<Variable, Option<u64>>,
    own_work: u64,
}

/// The state of one search for the firings of one transition.
struct BindingSearch<'s, 'a> {
    finder: &'s mut FiringFinder<'a>,
    evaluator: &'s mut Evaluator,
    program: &'a Program,
    transition: &'s InvertibleTransition<'a>,
    effort: Effort,
    /// These are the counters of a [`FiringQuery::Giving`].
    wanted: Option<&'s [Counter]>,
    work_limit: u64,
    found: Vec<Firing>,
}

/// Says which of the wanted colours an output arc has to give.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OutputGoal {
    Undecided,
    /// The arc must give this colour, but cannot be evaluated yet.
    Colour(Counter),
    /// The arc was evaluated, and gives a wanted colour.
    Met,
    /// The arc gives none of the wanted colours.
    Other,
}

/// Records which inscriptions have been evaluated while only some variables have values.
#[derive(Clone)]
struct PartialBinding {
    is_tested: Vec<bool>,
    is_taken: Vec<bool>,
    goals: Vec<OutputGoal>,
    has_run_code: bool,
    takes: TokenCounts,
    /// This is the first inscription whose value could not be computed.
    first_unknown: Option<Rc<ml::Error>>,
}

enum Abort {
    TooHard,
    StopReason(StopReason),
}

enum Evaluated<T> {
    Value(T),
    /// The inscription raises an exception, so the binding cannot occur.
    Raises,
    /// The inscription draws a random number, reads the clock or takes too long.
    Unknown(ml::Error),
}

fn unsupported(span: ml::Span, message: String) -> ml::Error {
    ml::Error::new(ml::ErrorKind::Unsupported, span, message)
}

impl<'a> FiringFinder<'a> {
    pub fn new(net: &'a FlatNet, tracker: &'a ProgressTracker<'a>) -> Self {
        let mut evaluator = net.program().map(Program::evaluator);
        if let Some(evaluator) = &mut evaluator {
            evaluator.limit_steps(Some(MOST_STEPS_OF_AN_INSCRIPTION));
        }
        Self {
            net,
            counters: Counters::new(net.places()),
            tracker,
            allows_impossible_tokens: false,
            evaluator,
            values: FxHashMap::default(),
            sizes: FxHashMap::default(),
            own_work: 0,
        }
    }

    /// Returns the work of all searches so far.
    pub fn work(&self) -> u64 {
        self.own_work + self.evaluator.as_ref().map_or(0, Evaluator::steps_used)
    }

    /// Returns `None` if the search takes too much work, which it never does at the least effort.
    pub fn try_firings(
        &mut self,
        transition: &InvertibleTransition<'a>,
        query: &FiringQuery,
        effort: Effort,
    ) -> Result<Option<Vec<Firing>>, StopReason> {
        let work_limit = self.work() + MOST_WORK;
        let parts = self.evaluator.take().zip(self.net.program());
        let (mut evaluator, program) = parts.expect("only a coloured net has rules");
        evaluator.undo(0);
        let mut search = BindingSearch {
            finder: self,
            evaluator: &mut evaluator,
            program,
            transition,
            effort,
            wanted: match query {
                FiringQuery::Giving(wanted) => Some(wanted),
                _ => None,
            },
            work_limit,
            found: Vec::new(),
        };
        let start = PartialBinding {
            is_tested: vec![false; transition.guard.len()],
            is_taken: vec![false; transition.inputs.len()],
            goals: vec![OutputGoal::Undecided; transition.outputs.len()],
            has_run_code: transition.code.is_none(),
            takes: Vec::new(),
            first_unknown: None,
        };
        let outcome = match query {
            FiringQuery::Taking(input, colours) if effort == Effort::Enumerate => {
                search.try_colours(*input, colours.clone(), &start)
            }
            _ => search.descend(start),
        };
        let found = search.found;
        self.evaluator = Some(evaluator);
        match outcome {
            Ok(()) => Ok(Some(found)),
            Err(Abort::TooHard) => Ok(None),
            Err(Abort::StopReason(stop)) => Err(stop),
        }
    }

    /// Finds the firings, lowering `effort` until the search stays within its limits.
    pub fn firings(
        &mut self,
        transition: &InvertibleTransition<'a>,
        query: &FiringQuery,
        effort: &mut Effort,
    ) -> Result<Vec<Firing>, StopReason> {
        loop {
            if let Some(found) = self.try_firings(transition, query, *effort)? {
                return Ok(found);
            }
            *effort = match effort {
                Effort::Enumerate => Effort::Solve,
                _ => Effort::Evaluate,
            };
        }
    }
}

impl BindingSearch<'_, '_> {
    fn spend(&mut self, work: u64) -> Result<(), Abort> {
        self.finder.own_work += work;
        self.finder.tracker.tick().map_err(Abort::StopReason)?;
        let work = self.finder.own_work + self.evaluator.steps_used();
        let is_over = work > self.work_limit || self.found.len() > MOST_FIRINGS;
        match is_over && self.effort > Effort::Evaluate {
            true => Err(Abort::TooHard),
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
    ) -> Evaluated<T> {
        let result = how(self.evaluator);
        if self.evaluator.has_read_clock() && self.finder.net.is_timed() {
            return Evaluated::Unknown(unsupported(
                span,
                "this inscription depends on the clock".into(),
            ));
        }
        match result {
            Ok(value) => Evaluated::Value(value),
            Err(error) if error.kind == ml::ErrorKind::Evaluation => Evaluated::Raises,
            Err(error) => Evaluated::Unknown(error),
        }
    }

    /// Finds the firings that extend the present binding, and leaves that as it was.
    fn descend(&mut self, mut partial: PartialBinding) -> Result<(), Abort> {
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
