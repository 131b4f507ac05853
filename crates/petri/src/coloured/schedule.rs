//! Orders the steps by which the search binds a transition's variables.
//!
//! Every test comes as early as its variables allow. Variables get their values from equations in
//! the guard, else from patterns on input arcs, and only failing both from their colour sets.

use super::checker::Checker;
use super::schema::TransitionSchema;
use statefleet_cpnml::{Conjunct, Expr, Pattern, Term, TermBody, Value, Variable};
use statefleet_diagnostics::{ErrorKind, Text};
use std::collections::BTreeSet;

/// The largest colour set over which CPN Tools lets a variable range unasked.
const SMALL_SET: u64 = 100;

/// One summand of an input arc.
pub(crate) struct InputTerm {
    /// This is a place of the page, not of the flat net.
    pub place: usize,
    pub term: Term,
    /// The term takes so many tokens of one colour, if that number is fixed and not zero.
    pub count: Option<u64>,
}

#[derive(Clone)]
pub(crate) enum BindingStep {
    /// Tries each colour on a place against the pattern of an input.
    Match(MatchStep),
    Equate(Pattern, Expr),
    Enumerate(Variable, Vec<Value>),
    /// Evaluates the conjunct of the guard with this index.
    Test(usize),
    /// Evaluates an input and looks for its tokens.
    Take {
        input: usize,
        /// This is true if an earlier [`BindingStep::Match`] has bound variables from the input.
        is_matched: bool,
    },
}

#[derive(Clone)]
pub(crate) struct MatchStep {
    pub input: usize,
    /// Of the pattern's variables, the `known` have values by now and the `fresh` get them here.
    pub known: Vec<Variable>,
    pub fresh: Vec<Variable>,
    /// So many matching tokens are taken. It is `None` if a later [`BindingStep::Take`] takes them.
    pub takes: Option<u64>,
}

impl InputTerm {
    pub fn pattern(&self) -> Option<&Pattern> {
        match &self.term.body {
            TermBody::Token(_, pattern) => pattern.as_ref(),
            _ => None,
        }
    }
}

/// Takes the index of an input, and whether some variable of its pattern is bound already. Of two
/// patterns, that with the lower cost is matched first.
pub(crate) type CostOfMatch<'a> = &'a dyn Fn(usize, bool) -> u32;

struct Scheduler<'a> {
    terms: &'a [InputTerm],
    guard: &'a [Conjunct],

    cost_of_match: CostOfMatch<'a>,
    bound: BTreeSet<Variable>,
    /// These inputs and conjuncts have no step yet.
    inputs: Vec<(usize, Vec<Variable>)>,
    conjuncts: Vec<usize>,
    /// These inputs have a [`BindingStep::Match`].
    matched: Vec<usize>,
    steps: Vec<BindingStep>,
}

/// Returns `None` after an error.
pub(super) fn steps(
    checker: &mut Checker,
    terms: &[InputTerm],
    guard: &[Conjunct],
    variables: &BTreeSet<Variable>,
    name: &Text,
) -> Option<Vec<BindingStep>> {
    let mut scheduler = Scheduler::new(terms, guard, &|_, _| 0);
    loop {
        scheduler.add_ready_tests();
        let unbound: Vec<Variable> = variables.difference(&scheduler.bound).cloned().collect();
        if unbound.is_empty() {
            return Some(scheduler.steps);
        }
        // A pattern whose coefficient may be zero need not match any token, so it comes last.
        let is_bound = scheduler.add_equation()
            || scheduler.add_match(|input| input.count.is_some())
            || scheduler.add_enumeration(checker, &unbound)?
            || scheduler.add_match(|_| true);
        if !is_bound {
            for variable in unbound {
                let (variable, set) = (variable.name(), variable.colour_set().name());
                let message = format!(
                    "nothing binds the variable {variable}, \
                     and its colour set {set} has more than {SMALL_SET} values"
                );
                let help = format!(
                    "use {variable} in a pattern on an input arc, or put `{variable} = …` in the guard"
                );
                checker
                    .errors
                    .push(name.error(ErrorKind::Type, message).with_help(help));
            }
            return None;
        }
    }
}

/// Returns steps that find the same bindings as the schema's own, but match patterns in the order
/// of their cost where that is possible. Returns `None` if some pattern binds from a token that it leaves for
/// a later step to take.
pub(crate) fn reordered_steps(
    schema: &TransitionSchema,
    cost_of_match: CostOfMatch,
) -> Option<Vec<BindingStep>> {
    let takes_at_once = |steps: &[BindingStep]| {
        !(steps.iter())
            .any(|step| matches!(step, BindingStep::Match(MatchStep { takes: None, .. })))
    };
    takes_at_once(&schema.steps).then_some(())?;
    let mut scheduler = Scheduler::new(&schema.inputs, &schema.guard, cost_of_match);
    loop {
        scheduler.add_ready_tests();
        if scheduler.add_equation() || scheduler.add_match(|input| input.count.is_some()) {
            continue;
        }
        let enumeration = schema.steps.iter().find(|step| {
            matches!(step, BindingStep::Enumerate(variable, _) if scheduler.bound.insert(variable.clone()))
        });
        let Some(enumeration) = enumeration else {
            // An equation that raises has other consequences than a test that does.
            let equations = |steps: &[BindingStep]| {
                steps
                    .iter()
                    .filter(|step| matches!(step, BindingStep::Equate(..)))
                    .count()
            };
            let is_alike = scheduler.inputs.is_empty()
                && scheduler.conjuncts.is_empty()
                && takes_at_once(&scheduler.steps)
                && equations(&scheduler.steps) == equations(&schema.steps);
            return Some(if is_alike {
                scheduler.steps
            } else {
                schema.steps.clone()
            });
        };
        scheduler.steps.push(enumeration.clone());
    }
}

impl<'a> Scheduler<'a> {
    fn new(terms: &'a [InputTerm], guard: &'a [Conjunct], cost_of_match: CostOfMatch<'a>) -> Self {
        let needs = terms.iter().map(|input| input.term.variables());
        Self {
            terms,
            guard,
            cost_of_match,
            bound: BTreeSet::new(),
            inputs: needs.enumerate().collect(),
            conjuncts: (0..guard.len()).collect(),
            matched: Vec::new(),
            steps: Vec::new(),
        }
    }

    fn knows(&self, variables: &[Variable]) -> bool {
        variables.iter().all(|v| self.bound.contains(v))
    }

    /// Returns true if a match would compare all of `pattern`.
    fn decides(&self, pattern: &Pattern) -> bool {
        let is_known = |needed| self.bound.contains(needed) || pattern.binds().contains(needed);
        pattern.needs().iter().all(is_known)
    }

    fn add_ready_tests(&mut self) {
        let Self { guard, bound, .. } = self;
        let knows = |variables: &[Variable]| variables.iter().all(|v| bound.contains(v));
        let conjuncts = (self.conjuncts).extract_if(.., |c| knows(guard[*c].test.variables()));
        self.steps.extend(conjuncts.map(BindingStep::Test));
        for (input, _) in self.inputs.extract_if(.., |(_, needs)| knows(needs)) {
            let is_matched = self.matched.contains(&input);
            self.steps.push(BindingStep::Take { input, is_matched });
        }
    }

    fn add_equation(&mut self) -> bool {
        let mut conjuncts = self.conjuncts.iter().enumerate();
        let found = conjuncts.find_map(|(position, &conjunct)| {
            let mut equations = self.guard[conjunct].equations.iter();
            let equation = equations.find(|(pattern, value)| {
                self.knows(value.variables())
                    && self.decides(pattern)
                    && !self.knows(pattern.binds())
            });
            Some((position, equation?))
        });
        let Some((position, (pattern, value))) = found else {
            return false;
        };
        self.conjuncts.remove(position);
        self.bound.extend(pattern.binds().iter().cloned());
        self.steps
            .push(BindingStep::Equate(pattern.clone(), value.clone()));
        true
    }

    fn add_match(&mut self, may_bind: impl Fn(&InputTerm) -> bool) -> bool {
        let matches = self.inputs.iter().filter_map(|&(index, _)| {
            let input = &self.terms[index];
            let pattern = input.pattern().filter(|_| may_bind(input))?;
            let (known, fresh): (Vec<_>, Vec<_>) =
                (pattern.binds().iter().cloned()).partition(|v| self.bound.contains(v));
            let is_all = self.decides(pattern) && input.term.delay.is_none();
            (!fresh.is_empty()).then_some(MatchStep {
                input: index,
                known,
                fresh,
                takes: input.count.filter(|_| is_all),
            })
        });
        let best = matches.min_by_key(|step| {
            let cost = (self.cost_of_match)(step.input, !step.known.is_empty());
            (
                step.takes.is_none(),
                cost,
                step.known.is_empty(),
                step.fresh.len(),
            )
        });
        let Some(best) = best else {
            return false;
        };
        if best.takes.is_some() {
            self.inputs.retain(|(input, _)| *input != best.input);
        }
        self.bound.extend(best.fresh.iter().cloned());
        self.matched.push(best.input);
        self.steps.push(BindingStep::Match(best));
        true
    }

    /// Returns `None` after an error.
    fn add_enumeration(&mut self, checker: &mut Checker, unbound: &[Variable]) -> Option<bool> {
        let guard = &self.guard;
        let equations = || self.conjuncts.iter().flat_map(|&c| &guard[c].equations);
        let mut candidates: Vec<&Variable> = unbound.iter().collect();
        // An equation may yet spare a variable the enumeration.
        candidates.sort_by_key(|v| equations().any(|(pattern, _)| pattern.binds().contains(v)));
        for variable in candidates {
            let set = variable.colour_set();
            let size = checker.evaluator.size(set).ok().flatten();
            if set.declares_all() || size.is_some_and(|size| size <= SMALL_SET) {
                let values = checker.evaluate(|evaluator| evaluator.values(set))?;
                self.bound.insert(variable.clone());
                self.steps
                    .push(BindingStep::Enumerate(variable.clone(), values));
                return Some(true);
            }
        }
        Some(false)
    }
}
