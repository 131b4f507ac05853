//! The ways to give more variables a value. Each tries all its cases, or returns false.

use super::{Abort, BindingSearch, Evaluated, OutputGoal, PartialBinding};
use crate::transition::Effort;
use statefleet_cpnml::{Solution, Span, TermBody, Value, Variable};
use std::ops::Range;
use std::rc::Rc;

/// A colour set up to this size is enumerated to invert an arc, or if it is declared with `all`.
const LARGEST_SET: u64 = 100_000;
/// A colour set up to this size is enumerated even for a variable that could stay unknown.
const LARGEST_IDLE_SET: u64 = 256;

type ChoiceResult = Result<bool, Abort>;

impl BindingSearch<'_, '_> {
    /// Returns false if nothing more can be bound.
    pub(super) fn choose(&mut self, partial: &mut PartialBinding) -> ChoiceResult {
        if self.effort == Effort::Evaluate {
            return Ok(false);
        }
        let enumerates = self.effort == Effort::Enumerate;
        Ok(self.equate(partial)?
            || self.solve_outputs(partial)?
            || self.choose_goal(partial)?
            || enumerates && self.match_input(partial)?
            || self.solve_guard(partial)?
            || enumerates && self.enumerate(partial)?)
    }

    fn equate(&mut self, partial: &mut PartialBinding) -> ChoiceResult {
        for (index, (conjunct, _)) in self.transition.guard.iter().enumerate() {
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
                    Evaluated::Value(true) => self.descend(partial.clone())?,
                    Evaluated::Value(false) | Evaluated::Raises => {}
                    Evaluated::Unknown(cause) => {
                        self.evaluator.undo(mark);
                        partial.is_tested[index] = true;
                        partial.note_unknown(cause);
                        continue;
                    }
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns false if one of the solutions binds nothing.
    fn try_solutions(
        &mut self,
        solutions: Vec<Solution>,
        span: Span,
        partial: &PartialBinding,
    ) -> ChoiceResult {
        self.spend(10 * (1 + solutions.len() as u64))?;
        if solutions.iter().any(Vec::is_empty) {
            return Ok(false);
        }
        for solution in solutions {
            let mark = self.evaluator.mark();
            let is_legal = solution.into_iter().all(|(variable, value)| {
                let legal = self.evaluate(span, |e| e.legal(variable.colour_set(), &value));
                self.evaluator.bind(&variable, value);
                !self.transition.variables.contains(&variable)
                    || !matches!(legal, Evaluated::Value(false) | Evaluated::Raises)
            });
            if is_legal {
                self.descend(partial.clone())?;
            }
            self.evaluator.undo(mark);
        }
        Ok(true)
    }

    fn solve_outputs(&mut self, partial: &PartialBinding) -> ChoiceResult {
        for (output, goal) in self.transition.outputs.iter().zip(&partial.goals) {
            let OutputGoal::Colour(counter) = *goal else {
                continue;
            };
            let colour = self.finder.counters.colour(counter);
            let colour = colour.expect("only a colour is a goal");
            let inverse = output.inverse(self.program);
            let solutions = match output.term.body {
                TermBody::Token(..) => self.evaluator.solve(inverse, colour),
                TermBody::Multiset(_) => self.evaluator.solve_member(inverse, colour),
                TermBody::TimedMultiset(_) => continue,
            };
            if self.try_solutions(solutions, output.term.expr().span(), partial)? {
                return Ok(true);
            }
        }
        if let Some((code, inverse)) = self
            .transition
            .code
            .as_ref()
            .filter(|_| !partial.has_run_code)
            && let Some((action, result)) = code.action().zip(code.result(self.evaluator))
        {
            let solutions = (self.evaluator).solve(inverse.of(self.program, action), &result);
            return self.try_solutions(solutions, action.span(), partial);
        }
        Ok(false)
    }

    /// Lets an output give each wanted colour in turn, and then none.
    fn choose_goal(&mut self, partial: &PartialBinding) -> ChoiceResult {
        let undecided = partial
            .goals
            .iter()
            .position(|&goal| goal == OutputGoal::Undecided);
        let Some(index) = undecided.filter(|_| self.wanted.is_some()) else {
            return Ok(false);
        };
        let colours = self.wanted_on(self.transition.outputs[index].place);
        for goal in colours
            .into_iter()
            .map(OutputGoal::Colour)
            .chain([OutputGoal::Other])
        {
            let mut with_goal = partial.clone();
            with_goal.goals[index] = goal;
            self.descend(with_goal)?;
        }
        Ok(true)
    }

    fn match_input(&mut self, partial: &PartialBinding) -> ChoiceResult {
        let inputs = self.transition.inputs.iter().enumerate();
        let matchable = inputs.filter_map(|(index, input)| {
            let binds = input.pattern()?.binds();
            let colours = self.finder.counters.colours(input.place)?.len();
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
        partial: &PartialBinding,
    ) -> Result<(), Abort> {
        let input = &self.transition.inputs[input];
        let pattern = input.pattern().expect("only patterns are matched");
        for nth in range {
            self.spend(2)?;
            let counters = &self.finder.counters;
            let colour = counters.colours(input.place).map(|colours| colours[nth]);
            let colour = colour.and_then(|counter| counters.colour(counter)).cloned();
            let colour = colour.expect("the place is closed");
            let mark = self.evaluator.mark();
            match self.evaluate(input.term.expr().span(), |e| e.matches(pattern, &colour)) {
                Evaluated::Value(true) => self.descend(partial.clone())?,
                Evaluated::Value(false) | Evaluated::Raises => {}
                Evaluated::Unknown(_) => return Err(Abort::TooHard),
            }
            self.evaluator.undo(mark);
        }
        Ok(())
    }

    fn solve_guard(&mut self, partial: &PartialBinding) -> ChoiceResult {
        let guard = self.transition.guard.iter().zip(&partial.is_tested);
        for ((conjunct, inverse), _) in guard.filter(|(_, is_tested)| !**is_tested) {
            let inverse = inverse.of(self.program, &conjunct.test);
            let solutions = self.evaluator.solve(inverse, &Value::bool(true));
            if self.try_solutions(solutions, conjunct.test.span(), partial)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn enumerate(&mut self, partial: &PartialBinding) -> ChoiceResult {
        let transition = self.transition;
        let with_goal = || {
            let outputs = transition.outputs.iter().zip(&partial.goals);
            outputs.filter_map(|(output, goal)| {
                matches!(goal, OutputGoal::Colour(_)).then_some(output)
            })
        };
        let is_computed = |v: &Variable| {
            let mut code = transition
                .code
                .iter()
                .filter(|_| with_goal().next().is_some());
            code.any(|(code, _)| code.inputs().contains(v))
        };
        let mut smallest: Option<(u64, &Variable)> = None;
        for variable in &transition.variables {
            let set = variable.colour_set();
            if self.evaluator.value(variable).is_some() {
                continue;
            }
            let size = self.finder.sizes.entry(variable.clone());
            let size = *size.or_insert_with(|| self.evaluator.size(set).ok().flatten());
            let matters = set.declares_all()
                || is_computed(variable)
                || with_goal().any(|output| output.variables.contains(variable));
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

    fn values(&mut self, variable: &Variable) -> Result<Rc<[Value]>, Abort> {
        if !self.finder.values.contains_key(variable) {
            let values = self.evaluator.values(variable.colour_set());
            let values = values.map_err(|_| Abort::TooHard)?;
            self.finder.values.insert(variable.clone(), values.into());
        }
        Ok(Rc::clone(&self.finder.values[variable]))
    }
}
