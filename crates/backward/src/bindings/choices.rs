//! The ways to give more variables a value. Each tries all its cases, or returns false.

use super::{Aim, Attempt, Cut, Outcome, Partial};
use crate::rule::Effort;
use statefleet_cpnml::{Body, Solution, Span, Value, Variable};
use std::ops::Range;
use std::rc::Rc;

/// The largest colour set whose values are tried to invert an arc, or if it is declared with `all`.
const LARGEST_SET: u64 = 100_000;
/// The same for a variable that could as well stay unknown.
const LARGEST_IDLE_SET: u64 = 256;

type Chosen = Result<bool, Cut>;

impl Attempt<'_, '_> {
    /// False if nothing more can be bound.
    pub(super) fn choose(&mut self, partial: &mut Partial) -> Chosen {
        if self.effort == Effort::Evaluate {
            return Ok(false);
        }
        let enumerates = self.effort == Effort::Enumerate;
        Ok(self.equate(partial)?
            || self.solve_outputs(partial)?
            || self.aim(partial)?
            || enumerates && self.match_input(partial)?
            || self.solve_guard(partial)?
            || enumerates && self.enumerate(partial)?)
    }

    fn equate(&mut self, partial: &mut Partial) -> Chosen {
        for (index, (conjunct, _)) in self.rule.guard.iter().enumerate() {
            for (pattern, value) in &conjunct.equations {
                let binds = self.knows(value.variables()) && !self.knows(pattern.binds());
                if partial.is_tested[index] || !binds {
                    continue;
                }
                let mark = self.evaluator.mark();
                let matched = self.evaluate(value.span(), |evaluator| {
                    let value = evaluator.eval(value)?;
                    evaluator.matches(pattern, &value)
                });
                match matched {
                    Outcome::Value(true) => self.descend(partial.clone())?,
                    Outcome::Value(false) | Outcome::Raises => {}
                    Outcome::Unknown(cause) => {
                        self.evaluator.undo(mark);
                        partial.is_tested[index] = true;
                        partial.doubt(cause);
                        continue;
                    }
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// False if one of the solutions binds nothing.
    fn try_solutions(&mut self, solutions: Vec<Solution>, span: Span, partial: &Partial) -> Chosen {
        self.spend(10 * (1 + solutions.len() as u64))?;
        if solutions.iter().any(Vec::is_empty) {
            return Ok(false);
        }
        for solution in solutions {
            let mark = self.evaluator.mark();
            let is_legal = solution.into_iter().all(|(variable, value)| {
                let legal = self.evaluate(span, |e| e.legal(variable.colour_set(), &value));
                self.evaluator.bind(&variable, value);
                !self.rule.variables.contains(&variable)
                    || !matches!(legal, Outcome::Value(false) | Outcome::Raises)
            });
            if is_legal {
                self.descend(partial.clone())?;
            }
            self.evaluator.undo(mark);
        }
        Ok(true)
    }

    fn solve_outputs(&mut self, partial: &Partial) -> Chosen {
        for (output, aim) in self.rule.outputs.iter().zip(&partial.aims) {
            let Aim::Colour(counter) = *aim else { continue };
            let colour = self.binder.counters.colour(counter);
            let colour = colour.expect("only a colour is aimed at");
            let inverse = output.inverse(self.program);
            let solutions = match output.term.body {
                Body::Token(..) => self.evaluator.solve(inverse, colour),
                Body::Multiset(_) => self.evaluator.solve_member(inverse, colour),
                Body::TimedMultiset(_) => continue,
            };
            if self.try_solutions(solutions, output.term.expr().span(), partial)? {
                return Ok(true);
            }
        }
        if let Some((code, inverse)) = self.rule.code.as_ref().filter(|_| !partial.has_run_code)
            && let Some((action, result)) = code.action().zip(code.result(self.evaluator))
        {
            let solutions = (self.evaluator).solve(inverse.of(self.program, action), &result);
            return self.try_solutions(solutions, action.span(), partial);
        }
        Ok(false)
    }

    /// Lets an output give each wanted colour in turn, and then none.
    fn aim(&mut self, partial: &Partial) -> Chosen {
        let undecided = partial.aims.iter().position(|&aim| aim == Aim::Undecided);
        let Some(index) = undecided.filter(|_| self.wanted.is_some()) else {
            return Ok(false);
        };
        let colours = self.wanted_on(self.rule.outputs[index].place);
        for aim in colours.into_iter().map(Aim::Colour).chain([Aim::Other]) {
            let mut aimed = partial.clone();
            aimed.aims[index] = aim;
            self.descend(aimed)?;
        }
        Ok(true)
    }

    fn match_input(&mut self, partial: &Partial) -> Chosen {
        let inputs = self.rule.inputs.iter().enumerate();
        let matchable = inputs.filter_map(|(index, input)| {
            let binds = input.pattern()?.binds();
            let colours = self.binder.counters.colours(input.place)?.len();
            let is_joined = binds.iter().any(|v| self.evaluator.value(v).is_some());
            (!self.knows(binds)).then_some((!is_joined && colours > 1, colours, index))
        });
        let Some((_, colours, index)) = matchable.min() else {
            return Ok(false);
        };
        self.try_colours(index, 0..colours, partial).map(|()| true)
    }

    /// Matches an input's pattern with these of the colours that can arise on its place.
    pub(super) fn try_colours(
        &mut self,
        input: usize,
        range: Range<usize>,
        partial: &Partial,
    ) -> Result<(), Cut> {
        let input = &self.rule.inputs[input];
        let pattern = input.pattern().expect("only patterns are matched");
        for nth in range {
            self.spend(2)?;
            let counters = &self.binder.counters;
            let colour = counters.colours(input.place).map(|colours| colours[nth]);
            let colour = colour.and_then(|counter| counters.colour(counter)).cloned();
            let colour = colour.expect("the place is closed");
            let mark = self.evaluator.mark();
            match self.evaluate(input.term.expr().span(), |e| e.matches(pattern, &colour)) {
                Outcome::Value(true) => self.descend(partial.clone())?,
                Outcome::Value(false) | Outcome::Raises => {}
                Outcome::Unknown(_) => return Err(Cut::TooHard),
            }
            self.evaluator.undo(mark);
        }
        Ok(())
    }

    fn solve_guard(&mut self, partial: &Partial) -> Chosen {
        let guard = self.rule.guard.iter().zip(&partial.is_tested);
        for ((conjunct, inverse), _) in guard.filter(|(_, is_tested)| !**is_tested) {
            let inverse = inverse.of(self.program, &conjunct.test);
            let solutions = self.evaluator.solve(inverse, &Value::bool(true));
            if self.try_solutions(solutions, conjunct.test.span(), partial)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn enumerate(&mut self, partial: &Partial) -> Chosen {
        let rule = self.rule;
        let aimed = || {
            let outputs = rule.outputs.iter().zip(&partial.aims);
            outputs.filter_map(|(output, aim)| matches!(aim, Aim::Colour(_)).then_some(output))
        };
        let is_computed = |v: &Variable| {
            let mut code = rule.code.iter().filter(|_| aimed().next().is_some());
            code.any(|(code, _)| code.inputs().contains(v))
        };
        let mut smallest: Option<(u64, &Variable)> = None;
        for variable in &rule.variables {
            let set = variable.colour_set();
            if self.evaluator.value(variable).is_some() {
                continue;
            }
            let size = self.binder.sizes.entry(variable.clone());
            let size = *size.or_insert_with(|| self.evaluator.size(set).ok().flatten());
            let matters = set.declares_all()
                || is_computed(variable)
                || aimed().any(|output| output.variables.contains(variable));
            let largest = if matters {
                LARGEST_SET
            } else {
                LARGEST_IDLE_SET
            };
            let candidate = size.filter(|&size| size <= largest).zip(Some(variable));
            smallest = smallest.into_iter().chain(candidate).min();
        }
        let Some((_, variable)) = smallest else {
            return Ok(false);
        };
        for value in self.values(variable)?.iter() {
            let mark = self.evaluator.mark();
            self.evaluator.bind(variable, value.clone());
            self.descend(partial.clone())?;
            self.evaluator.undo(mark);
        }
        Ok(true)
    }

    fn values(&mut self, variable: &Variable) -> Result<Rc<[Value]>, Cut> {
        if !self.binder.values.contains_key(variable) {
            let values = self.evaluator.values(variable.colour_set());
            let values = values.map_err(|_| Cut::TooHard)?;
            self.binder.values.insert(variable.clone(), values.into());
        }
        Ok(Rc::clone(&self.binder.values[variable]))
    }
}
