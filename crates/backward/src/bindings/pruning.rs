//! Evaluates whatever a partial binding decides, to rule the binding out early.

use super::{BindingSearch, Evaluated, OutputGoal, PartialBinding};
use crate::counters::Counter;
use crate::transition::ArcTerm;
use statefleet_cpnml::{self as ml, Token, Value};
use std::rc::Rc;

impl PartialBinding {
    pub(super) fn note_unknown(&mut self, cause: ml::Error) {
        self.first_unknown.get_or_insert_with(|| Rc::new(cause));
    }
}

impl BindingSearch<'_, '_> {
    pub(super) fn passes_tests(&mut self, partial: &mut PartialBinding) -> bool {
        self.guard_holds(partial)
            && self.inputs_arise(partial)
            && self.code_agrees(partial)
            && self.outputs_meet_goals(partial)
    }

    pub(super) fn tokens(&mut self, arc_term: &ArcTerm) -> Evaluated<Vec<Token>> {
        let mut tokens = Vec::new();
        self.evaluate(arc_term.term.expr().span(), |evaluator| {
            evaluator.term(&arc_term.term, &mut tokens).map(|()| tokens)
        })
    }

    pub(super) fn wanted_on(&self, place: usize) -> Vec<Counter> {
        let counters = &self.finder.counters;
        let wanted = self.wanted.into_iter().flatten().copied();
        (wanted.filter(|&c| counters.place(c) == place && counters.colour(c).is_some())).collect()
    }

    fn guard_holds(&mut self, partial: &mut PartialBinding) -> bool {
        for (index, (conjunct, _)) in self.transition.guard.iter().enumerate() {
            let test = &conjunct.test;
            if !partial.is_tested[index] && self.knows(test.variables()) {
                partial.is_tested[index] = true;
                match self.evaluate(test.span(), |evaluator| evaluator.eval(test)) {
                    Evaluated::Value(truth) if truth.as_bool() => {}
                    Evaluated::Unknown(cause) => partial.note_unknown(cause),
                    _ => return false,
                }
            }
        }
        true
    }

    fn inputs_arise(&mut self, partial: &mut PartialBinding) -> bool {
        for (index, input) in self.transition.inputs.iter().enumerate() {
            if partial.is_taken[index] || !self.knows(&input.variables) {
                continue;
            }
            let tokens = match self.tokens(input) {
                Evaluated::Value(tokens) => tokens,
                Evaluated::Raises => return false,
                Evaluated::Unknown(cause) => {
                    partial.note_unknown(cause);
                    continue;
                }
            };
            partial.is_taken[index] = true;
            for token in tokens {
                let (place, counters) = (input.place, &self.finder.counters);
                let known = counters.find(place, &token.value);
                let counter = match known.filter(|&counter| counters.may_arise(counter)) {
                    Some(counter) if !counters.is_open(place) => counter,
                    _ if !counters.is_open(place) && !self.finder.allows_impossible_tokens => {
                        return false;
                    }
                    _ if !self.is_legal(input, &token.value) => return false,
                    _ => self.finder.counters.of(place, &token.value),
                };
                (self.finder.counters).add(&mut partial.takes, place, Some(counter), token.count);
            }
        }
        true
    }

    /// Returns false only if the place cannot hold the colour.
    pub(super) fn is_legal(&mut self, arc_term: &ArcTerm, colour: &Value) -> bool {
        let set = self.finder.net.colour_set(arc_term.place);
        let legal = self.evaluate(arc_term.term.expr().span(), |e| e.legal(set, colour));
        !matches!(legal, Evaluated::Value(false) | Evaluated::Raises)
    }

    fn code_agrees(&mut self, partial: &mut PartialBinding) -> bool {
        let Some((code, _)) = &self.transition.code else {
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
            Evaluated::Value(()) => (outputs().zip(solved))
                .all(|(v, solved)| solved.is_none() || solved.as_ref() == self.evaluator.value(v)),
            Evaluated::Raises => false,
            Evaluated::Unknown(cause) => {
                self.evaluator.undo(mark);
                partial.note_unknown(cause);
                true
            }
        }
    }

    /// Returns false if an output misses its goal, or none is left that could give a wanted token.
    fn outputs_meet_goals(&mut self, partial: &mut PartialBinding) -> bool {
        let Some(wanted) = self.wanted else {
            return true;
        };
        for (output, goal) in self.transition.outputs.iter().zip(&mut partial.goals) {
            let colours = match *goal {
                OutputGoal::Undecided => self.wanted_on(output.place),
                OutputGoal::Colour(counter) => vec![counter],
                OutputGoal::Met | OutputGoal::Other => continue,
            };
            if colours.is_empty() {
                *goal = OutputGoal::Other;
            } else if self.knows(&output.variables) {
                let tokens = match self.tokens(output) {
                    Evaluated::Value(tokens) => tokens,
                    Evaluated::Raises => return false,
                    Evaluated::Unknown(_) => continue,
                };
                let find = |token: &Token| self.finder.counters.find(output.place, &token.value);
                *goal = match tokens.iter().filter_map(find).any(|c| colours.contains(&c)) {
                    true => OutputGoal::Met,
                    false if *goal == OutputGoal::Undecided => OutputGoal::Other,
                    false => return false,
                };
            }
        }
        let is_total_wanted = |output: &ArcTerm| wanted.contains(&(output.place as Counter));
        partial.goals.iter().any(|&goal| goal != OutputGoal::Other)
            || self.transition.outputs.iter().any(is_total_wanted)
    }
}
