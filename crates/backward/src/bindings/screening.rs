//! Evaluates whatever a partial binding decides, to rule the binding out early.

use super::{Aim, Attempt, Outcome, Partial};
use crate::counters::Counter;
use crate::rule::Summand;
use statefleet_cpnml::{self as ml, Token, Value};
use std::rc::Rc;

impl Partial {
    pub(super) fn doubt(&mut self, cause: ml::Error) {
        self.doubt.get_or_insert_with(|| Rc::new(cause));
    }
}

impl Attempt<'_, '_> {
    pub(super) fn passes_tests(&mut self, partial: &mut Partial) -> bool {
        self.guard_holds(partial)
            && self.inputs_arise(partial)
            && self.code_agrees(partial)
            && self.outputs_meet_aims(partial)
    }

    pub(super) fn tokens(&mut self, summand: &Summand) -> Outcome<Vec<Token>> {
        let mut tokens = Vec::new();
        self.evaluate(summand.term.expr().span(), |evaluator| {
            evaluator.term(&summand.term, &mut tokens).map(|()| tokens)
        })
    }

    /// The wanted colours of a place.
    pub(super) fn wanted_on(&self, place: usize) -> Vec<Counter> {
        let counters = &self.binder.counters;
        let wanted = self.wanted.into_iter().flatten().copied();
        (wanted.filter(|&c| counters.place(c) == place && counters.colour(c).is_some())).collect()
    }

    fn guard_holds(&mut self, partial: &mut Partial) -> bool {
        for (index, (conjunct, _)) in self.rule.guard.iter().enumerate() {
            let test = &conjunct.test;
            if !partial.is_tested[index] && self.knows(test.variables()) {
                partial.is_tested[index] = true;
                match self.evaluate(test.span(), |evaluator| evaluator.eval(test)) {
                    Outcome::Value(truth) if truth.as_bool() => {}
                    Outcome::Unknown(cause) => partial.doubt(cause),
                    _ => return false,
                }
            }
        }
        true
    }

    fn inputs_arise(&mut self, partial: &mut Partial) -> bool {
        for (index, input) in self.rule.inputs.iter().enumerate() {
            if partial.is_taken[index] || !self.knows(&input.variables) {
                continue;
            }
            let tokens = match self.tokens(input) {
                Outcome::Value(tokens) => tokens,
                Outcome::Raises => return false,
                Outcome::Unknown(cause) => {
                    partial.doubt(cause);
                    continue;
                }
            };
            partial.is_taken[index] = true;
            for token in tokens {
                let (place, counters) = (input.place, &self.binder.counters);
                let known = counters.find(place, &token.value);
                let counter = match known.filter(|&counter| counters.may_arise(counter)) {
                    Some(counter) if !counters.is_open(place) => counter,
                    _ if !counters.is_open(place) && !self.binder.is_lenient => return false,
                    _ if !self.is_legal(input, &token.value) => return false,
                    _ => self.binder.counters.of(place, &token.value),
                };
                (self.binder.counters).add(&mut partial.takes, place, Some(counter), token.count);
            }
        }
        true
    }

    /// False only if the place cannot hold the colour.
    pub(super) fn is_legal(&mut self, summand: &Summand, colour: &Value) -> bool {
        let set = self.binder.net.colour_set(summand.place);
        let legal = self.evaluate(summand.term.expr().span(), |e| e.legal(set, colour));
        !matches!(legal, Outcome::Value(false) | Outcome::Raises)
    }

    fn code_agrees(&mut self, partial: &mut Partial) -> bool {
        let Some((code, _)) = &self.rule.code else {
            return true;
        };
        let is_ready = !partial.has_run_code && self.knows(code.inputs());
        let Some(action) = code.action().filter(|_| is_ready) else {
            return true;
        };
        partial.has_run_code = true;
        let outputs = || code.outputs().iter();
        let solved = Vec::from_iter(outputs().map(|v| self.evaluator.value(v).cloned()));
        let mark = self.evaluator.mark();
        match self.evaluate(action.span(), |evaluator| evaluator.run(code)) {
            Outcome::Value(()) => (outputs().zip(solved))
                .all(|(v, solved)| solved.is_none() || solved.as_ref() == self.evaluator.value(v)),
            Outcome::Raises => false,
            Outcome::Unknown(cause) => {
                self.evaluator.undo(mark);
                partial.doubt(cause);
                true
            }
        }
    }

    /// Also false if no output is left that could give something wanted.
    fn outputs_meet_aims(&mut self, partial: &mut Partial) -> bool {
        let Some(wanted) = self.wanted else {
            return true;
        };
        for (output, aim) in self.rule.outputs.iter().zip(&mut partial.aims) {
            let colours = match *aim {
                Aim::Undecided => self.wanted_on(output.place),
                Aim::Colour(counter) => vec![counter],
                Aim::Met | Aim::Other => continue,
            };
            if colours.is_empty() {
                *aim = Aim::Other;
            } else if self.knows(&output.variables) {
                let tokens = match self.tokens(output) {
                    Outcome::Value(tokens) => tokens,
                    Outcome::Raises => return false,
                    Outcome::Unknown(_) => continue,
                };
                let find = |token: &Token| self.binder.counters.find(output.place, &token.value);
                *aim = match tokens.iter().filter_map(find).any(|c| colours.contains(&c)) {
                    true => Aim::Met,
                    false if *aim == Aim::Undecided => Aim::Other,
                    false => return false,
                };
            }
        }
        let is_total_wanted = |output: &Summand| wanted.contains(&(output.place as Counter));
        partial.aims.iter().any(|&aim| aim != Aim::Other)
            || self.rule.outputs.iter().any(is_total_wanted)
    }
}
