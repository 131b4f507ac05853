//! A coloured transition, with each inscription ready to be run in both directions.

use crate::firing::SpecialArcs;
use statefleet_cpnml::{
    CodeSegment, Conjunct, Expr, Inverse, Pattern, Program, Term, TermBody, Variable,
};
use statefleet_petri::flat::Inscriptions;
use std::cell::{Cell, OnceCell};
use std::collections::BTreeSet;
use std::rc::Rc;

/// How much is tried to find a transition's bindings. Less effort leaves more values unknown.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    Evaluate,
    Solve,
    Enumerate,
}

pub(crate) struct InvertibleTransition<'a> {
    pub number: usize,
    pub inputs: Vec<ArcTerm>,
    pub outputs: Vec<ArcTerm>,
    pub guard: Vec<(&'a Conjunct, LazyInverse)>,
    pub code: Option<(&'a CodeSegment, LazyInverse)>,
    /// These exclude the code segment's outputs, which need not lie in their colour sets.
    pub variables: Vec<Variable>,
    pub special: Rc<SpecialArcs>,
    /// This is lowered for good when inverting the transition takes too much work.
    pub effort: Cell<Effort>,
}

#[derive(Default)]
pub(crate) struct LazyInverse(OnceCell<Inverse>);

/// Part of an arc's inscription, without its delay.
pub(crate) struct ArcTerm {
    pub place: usize,
    pub term: Term,
    pub variables: Vec<Variable>,
    /// This is the number of tokens, if that does not depend on the binding.
    pub count: Option<u64>,
    inverse: LazyInverse,
}

impl LazyInverse {
    pub fn of(&self, program: &Program, expr: &Expr) -> &Inverse {
        self.0.get_or_init(|| program.inverse(expr))
    }
}

impl ArcTerm {
    fn new(program: &Program, place: usize, term: &Term) -> Self {
        let term = Term {
            delay: None,
            ..term.clone()
        };
        let fixed = |count: &Expr| {
            let mut evaluator = program.evaluator();
            let count = evaluator.eval(count).ok()?.as_int().max(0) as u64;
            (!evaluator.has_read_clock()).then_some(count)
        };
        Self {
            place,
            variables: term.variables(),
            count: match term.body {
                TermBody::Token(..) => term.count.as_ref().map_or(Some(1), fixed),
                _ => None,
            },
            term,
            inverse: LazyInverse::default(),
        }
    }

    pub fn inverse(&self, program: &Program) -> &Inverse {
        self.inverse.of(program, self.term.expr())
    }

    /// Returns the pattern that some token on the place must match.
    pub fn pattern(&self) -> Option<&Pattern> {
        match &self.term.body {
            TermBody::Token(_, pattern) if self.count > Some(0) => pattern.as_ref(),
            _ => None,
        }
    }
}

impl<'a> InvertibleTransition<'a> {
    pub fn new(number: usize, arcs: Inscriptions<'a>, program: &Program, is_timed: bool) -> Self {
        // In a timed net these arcs pass over tokens that are not ready, so they say nothing here.
        let special = match is_timed {
            true => SpecialArcs::default(),
            false => SpecialArcs {
                inhibitors: arcs.inhibitors.iter().map(|&place| (place, 0)).collect(),
                resets: arcs.resets,
            },
        };
        let arc_term = |&(place, term): &(usize, &Term)| ArcTerm::new(program, place, term);
        let inputs = Vec::from_iter(arcs.inputs.iter().map(arc_term));
        // A reset comes after the outputs, and removes them too.
        let lasting = (arcs.outputs.iter()).filter(|arc| !special.resets.contains(&arc.0));
        let outputs = Vec::from_iter(lasting.map(arc_term));
        let mut variables = BTreeSet::new();
        variables.extend(inputs.iter().chain(&outputs).flat_map(|s| &s.variables));
        variables.extend(arcs.guard.iter().flat_map(|c| c.test.variables()));
        variables.extend(arcs.code.iter().flat_map(|code| code.inputs()));
        variables.retain(|v| arcs.code.is_none_or(|code| !code.outputs().contains(v)));
        Self {
            number,
            variables: variables.into_iter().cloned().collect(),
            inputs,
            outputs,
            guard: (arcs.guard.iter().map(|c| (c, LazyInverse::default()))).collect(),
            code: arcs.code.map(|code| (code, LazyInverse::default())),
            special: Rc::new(special),
            effort: Cell::new(Effort::Enumerate),
        }
    }
}
