//! The binding search: every way in which one transition can occur, given the tokens on its places.
//!
//! Inhibitor arcs, resets and priorities are the caller's. An inscription that raises does not end
//! the search. Its binding becomes a *failure*, unless a test or a missing token rules it out.

mod demands;
mod index;
mod occurrence;

use super::schedule::{BindingStep, MatchStep};
use super::schema::Binding;
use super::{Bag, Net, TakenTokens, Transition};

use index::Indexes;
use rustc_hash::FxHashSet;
use statefleet_cpnml::{self as ml, ColourSet, Evaluator, Time, Token, Value};
use statefleet_diagnostics::{Diagnostic, ErrorKind, interrupt};
use std::ops::Range;
use std::sync::Arc;

/// One search may try so many values, and find so many bindings and tokens.
const MOST_WORK: u64 = 200_000_000;
const MOST_FOUND: usize = 8_000_000;

pub(crate) struct Occurrence {
    /// These are ranges of [`SearchResults::takes`] and [`SearchResults::gives`].
    takes: Range<usize>,
    gives: Range<usize>,
    pub failure: Option<Box<Diagnostic>>,
}

#[derive(Default)]
pub(crate) struct SearchResults {
    pub occurrences: Vec<Occurrence>,
    takes: Vec<TakenTokens>,
    gives: Vec<(usize, Token)>,
    /// Each occurrence has its binding here if [`BindingSearch::names_bindings`] is set.
    pub bindings: Vec<Binding>,
    /// Each occurrence has its variables' values here if [`BindingSearch::keeps_values`] is set.
    pub values: Vec<Vec<Option<Value>>>,
    /// This is the first later time at which an arc could take a token ahead of its stamp.
    pub next_early: Option<Time>,
    /// This is true if some occurrence depends on tokens that it does not take: an arc's
    /// coefficient was zero, or its tokens are unknown because an inscription raised.
    pub reads_untaken: bool,
}

impl SearchResults {
    /// Returns what an occurrence takes, sorted and with each token once.
    pub fn takes(&self, occurrence: &Occurrence) -> &[TakenTokens] {
        &self.takes[occurrence.takes.clone()]
    }

    /// Returns the tokens that an occurrence gives, each with its place.
    pub fn gives(&self, occurrence: &Occurrence) -> &[(usize, Token)] {
        &self.gives[occurrence.gives.clone()]
    }

    /// Returns what an occurrence of `transition` leaves on a place. Returns `None` if a count
    /// passes 64 bits.
    pub fn left_by(
        &self,
        transition: &Transition,
        occurrence: &Occurrence,
        (place, set): (usize, &ColourSet),
        before: &Bag,
        clock: Option<Time>,
    ) -> Option<Bag> {
        let takes = self.takes(occurrence).iter().filter(|t| t.place == place);
        let gives = self.gives(occurrence).iter().filter(|g| g.0 == place);
        let takes = Vec::from_iter(takes.copied());
        let mut left = before.after(set, &takes, gives.map(|given| &given.1))?;
        if transition.resets().any(|reset| reset == place) {
            left.tokens.retain(|token| token.stamp > clock);
        }
        Some(left)
    }
}

pub(crate) struct BindingSearch {
    pub found: SearchResults,
    pub names_bindings: bool,
    pub keeps_values: bool,
    evaluator: Evaluator,
    indexes: Indexes,
    demands: Vec<Demand>,
    tokens: Vec<Token>,
    tried: u64,
    /// Searches fail once [`Self::work`] passes this.
    work_limit: Option<u64>,
}

/// A need for tokens of one colour.
struct Demand {
    place: usize,
    /// The tokens of the colour are at these positions in the place's bag.
    tokens: Range<usize>,
    count: u64,
    /// No later stamp than this is accepted, if the place has stamps.
    latest: Option<Time>,
}

/// Records what has happened on the way to one partial binding.
#[derive(Clone, Copy, Default)]
struct Branch<'a> {
    raised: Option<&'a ml::Error>,
    reads_untaken: bool,
}

/// What stays the same throughout one search.
struct SearchContext<'a> {
    net: &'a Net,
    number: usize,
    transition: &'a Transition,
    bags: &'a [Arc<Bag>],
    clock: Option<Time>,
    tried_limit: u64,
}

impl BindingSearch {
    pub fn new(net: &Net) -> Self {
        Self {
            found: SearchResults::default(),
            names_bindings: false,
            keeps_values: false,
            evaluator: net.program.evaluator(),
            indexes: Indexes::new(net),
            demands: Vec::new(),
            tokens: Vec::new(),
            tried: 0,
            work_limit: None,
        }
    }

    /// Makes searches end in a `Limit` error once they have done about `work` in all.
    pub fn limit_work(&mut self, work: u64) {
        self.work_limit = Some(work);
        self.evaluator.limit_steps(Some(work));
    }

    /// Returns the work of all searches so far, in units of some tens of nanoseconds.
    pub fn work(&self) -> u64 {
        self.tried + self.evaluator.steps_used()
    }

    /// Fills `self.found`. Of `bags`, only the transition's input places are read.
    pub fn run(
        &mut self,
        net: &Net,
        transition: usize,
        bags: &[Arc<Bag>],
        clock: Option<Time>,
    ) -> Result<(), Diagnostic> {
        let found = &mut self.found;
        found.occurrences.clear();
        found.takes.clear();
        found.gives.clear();
        found.bindings.clear();
        found.values.clear();
        found.next_early = None;
        found.reads_untaken = false;
        self.demands.clear();
        self.evaluator.undo(0);
        clock.inspect(|&now| self.evaluator.set_clock(now));
        let context = SearchContext {
            net,
            number: transition,
            transition: &net.transitions[transition],
            bags,
            clock,
            tried_limit: self.tried + MOST_WORK,
        };
        self.descend(&context, 0, Branch::default())?;
        // An inscription that raises can leave variables open, and so hide a place that rules it out.
        let has_failure = self
            .found
            .occurrences
            .iter()
            .any(|occurrence| occurrence.failure.is_some());
        if has_failure
            && !context
                .transition
                .inputs()
                .all(|place| self.may_take_from(net, transition, place, &bags[place]))
        {
            self.found.occurrences.clear();
            self.found.bindings.clear();
            self.found.values.clear();
        }
        Ok(())
    }

    /// Returns false only if no binding of the transition is enabled while `place` holds `bag`.
    pub fn may_enable(&mut self, net: &Net, transition: usize, place: usize, bag: &Bag) -> bool {
        let is_inhibiting = net.places[place].time.is_none() && !bag.tokens.is_empty();
        !(is_inhibiting
            && net.transitions[transition]
                .inhibitors()
                .any(|other| other == place))
            && self.may_take_from(net, transition, place, bag)
    }

    fn may_take_from(&mut self, net: &Net, transition: usize, place: usize, bag: &Bag) -> bool {
        let transition = &net.transitions[transition];
        let inputs = transition.schema.inputs.iter();
        let mut inputs = inputs.filter(|input| transition.places[input.place] == place);
        inputs.all(|input| {
            self.evaluator.undo(0);
            match (input.count, input.pattern()) {
                (None, _) => true,
                _ if bag.tokens.is_empty() => false,
                // Any inscription may read the clock.
                _ if net.time.is_some() => true,
                (_, Some(pattern)) => bag.tokens.iter().any(|token| {
                    self.evaluator.undo(0);
                    let matches = self.evaluator.matches(pattern, &token.value);
                    matches.map_or(true, |matches| matches && self.guard_may_hold(transition))
                        || interrupt::reason().is_some()
                }),
                (_, None) => match &input.term.body {
                    ml::TermBody::Token(colour, _) if colour.variables().is_empty() => {
                        let is_there = |value| !bag.find(&net.places[place].set, &value).is_empty();
                        self.evaluator.eval(colour).map_or(true, is_there)
                    }
                    _ => true,
                },
            }
        })
    }

    /// Tests the guard's conjuncts up to the first that the present binding does not decide.
    fn guard_may_hold(&mut self, transition: &Transition) -> bool {
        for conjunct in &transition.schema.guard {
            if (conjunct.test.variables().iter()).any(|v| self.evaluator.value(v).is_none()) {
                break;
            }
            match self.evaluator.eval(&conjunct.test) {
                Ok(holds) if holds.as_bool() => {}
                result => return result.is_err(),
            }
        }
        true
    }

    /// Runs the steps from `first` on.
    fn descend(
        &mut self,
        context: &SearchContext,
        first: usize,
        branch: Branch,
    ) -> Result<(), Diagnostic> {
        let schema = &*context.transition.schema;
        let (mut raised_here, mut reads_untaken) = (None, branch.reads_untaken);
        for (position, step) in schema.steps.iter().enumerate().skip(first) {
            self.count_try(context)?;
            let raised = branch.raised.or(raised_here.as_ref());
            let branch = Branch {
                raised,
                reads_untaken,
            };
            let outcome = match step {
                BindingStep::Match(step) => {
                    return self.try_tokens(context, position, step, branch);
                }
                BindingStep::Enumerate(variable, values) => {
                    let (mark, demands) = (self.evaluator.mark(), self.demands.len());
                    for value in values {
                        self.evaluator.bind(variable, value.clone());
                        self.descend(context, position + 1, branch)?;
                        self.evaluator.undo(mark);
                        self.demands.truncate(demands);
                    }
                    return Ok(());
                }
                BindingStep::Equate(pattern, value) => (self.evaluator.eval(value))
                    .and_then(|value| self.evaluator.matches(pattern, &value)),
                BindingStep::Test(conjunct) => {
                    (self.evaluator.eval(&schema.guard[*conjunct].test)).map(|v| v.as_bool())
                }
                BindingStep::Take { input, is_matched } => {
                    let (input, demands) = (&schema.inputs[*input], self.demands.len());
                    let outcome = self.demand(context, input);
                    let needs_a_token = *is_matched || input.count.is_some();
                    reads_untaken |= needs_a_token && self.demands.len() == demands;
                    outcome
                }
            };
            match outcome {
                Ok(true) => {}
                Ok(false) => return Ok(()),
                Err(error) => {
                    raised_here = raised_here.or(Some(self.unless_limit(context, error)?))
                }
            }
        }
        let raised = branch.raised.or(raised_here.as_ref());
        self.occur(
            context,
            Branch {
                raised,
                reads_untaken,
            },
        )
    }

    fn count_try(&mut self, context: &SearchContext) -> Result<(), Diagnostic> {
        interrupt::check()?;
        self.tried += 1;
        let found = &self.found;
        if self.tried <= context.tried_limit
            && found.occurrences.len() + found.takes.len() + found.gives.len() <= MOST_FOUND
            && self.work_limit.is_none_or(|limit| self.work() <= limit)
        {
            return Ok(());
        }
        let name = &context.transition.name;
        let message = format!("transition {name} has too many bindings to try in one marking");
        let help = "bind its variables with patterns on input arcs or equations in the guard";
        Err(Diagnostic::new(ErrorKind::Limit, message).with_help(help))
    }

    fn try_tokens(
        &mut self,
        context: &SearchContext,
        position: usize,
        step: &MatchStep,
        branch: Branch,
    ) -> Result<(), Diagnostic> {
        let input = &context.transition.schema.inputs[step.input];
        let pattern = input.pattern().expect("only patterns are matched");
        let place = context.transition.places[input.place];
        let bag = &context.bags[place];
        // An equation that raised has left its variables open, and the guard's tests of them
        // undone.
        let is_unbound = |variable| self.evaluator.value(variable).is_none();
        let reads_untaken =
            branch.reads_untaken || branch.raised.is_some() && step.known.iter().any(is_unbound);
        let key = (context.number, position);
        let (indexes, tried) = (&mut self.indexes, &mut self.tried);
        let listed = indexes.candidates(key, bag, pattern, &step.known, &self.evaluator, tried);
        let (mark, demands) = (self.evaluator.mark(), self.demands.len());
        // Where the pattern leaves something open, several colours can give one binding.
        let mut met: FxHashSet<Vec<Option<Value>>> = FxHashSet::default();
        let mut end = 0;
        for nth in 0..listed.as_ref().map_or(bag.tokens.len(), |l| l.len()) {
            let start = listed.as_ref().map_or(nth, |listed| listed[nth] as usize);
            if start < end {
                continue;
            }
            self.count_try(context)?;
            let token = &bag.tokens[start];
            let is_same = |t: &&Token| t.stamp.is_some() && t.value == token.value;
            end = start + 1 + bag.tokens[start + 1..].iter().take_while(is_same).count();
            let (count, error) = match self.evaluator.matches(pattern, &token.value) {
                Ok(false) => continue,
                Ok(true) => (step.takes, None),
                Err(error) => (Some(1), Some(self.unless_limit(context, error)?)),
            };
            let is_open = match count {
                Some(count) => {
                    let demand = Demand {
                        place,
                        tokens: start..end,
                        count,
                        latest: token.stamp.and(context.clock),
                    };
                    self.add_demand(context, demand)
                }
                None => {
                    let values = step.fresh.iter().map(|v| self.evaluator.value(v).cloned());
                    met.insert(values.collect())
                }
            };
            if is_open {
                let raised = branch.raised.or(error.as_ref());
                self.descend(
                    context,
                    position + 1,
                    Branch {
                        raised,
                        reads_untaken,
                    },
                )?;
            }
            self.evaluator.undo(mark);
            self.demands.truncate(demands);
        }
        Ok(())
    }
}
