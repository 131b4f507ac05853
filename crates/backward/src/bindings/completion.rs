//! From a binding that cannot be extended to its firing, in which what is unknown may be anything.

use super::{BindingSearch, Evaluated, OutputGoal, PartialBinding, unsupported};
use crate::counters::{Counter, TokenCounts, UNBOUNDED, summed, without};
use crate::firing::{Firing, Uncertainty};
use crate::transition::ArcTerm;
use statefleet_cpnml::{self as ml, Expr, TermBody, Variable};
use std::rc::Rc;

impl BindingSearch<'_, '_> {
    /// Returns `None` if an output fails.
    pub(super) fn complete(&mut self, mut partial: PartialBinding) -> Option<Firing> {
        let transition = self.transition;
        let (mut gives, mut unknown) = (Vec::new(), Vec::new());
        for (index, output) in transition.outputs.iter().enumerate() {
            let tokens = self.knows(&output.variables).then(|| self.tokens(output));
            match tokens {
                Some(Evaluated::Raises) => return None,
                Some(Evaluated::Value(tokens)) => {
                    for token in tokens {
                        self.is_legal(output, &token.value).then_some(())?;
                        let counters = &mut self.finder.counters;
                        let counter = counters.of(output.place, &token.value);
                        counters.add(&mut gives, output.place, Some(counter), token.count);
                    }
                    continue;
                }
                Some(Evaluated::Unknown(cause)) => partial.note_unknown(cause),
                None => {}
            }
            unknown.push((output, partial.goals[index]));
        }
        let inputs = transition.inputs.iter().zip(&partial.is_taken);
        for (input, _) in inputs.filter(|(_, is_taken)| !**is_taken) {
            let (counters, count) = (&self.finder.counters, input.count.unwrap_or(0));
            if count > 0 && counters.colours(input.place).is_some_and(<[_]>::is_empty) {
                return None;
            }
            counters.add(&mut partial.takes, input.place, None, count);
        }
        let mut uncertainty = self.cause(&partial, &unknown).map(|cause| Uncertainty {
            cause,
            surely_gives: summed(gives.clone()),
            unknown_on: Vec::new(),
        });
        for (output, goal) in unknown {
            let are_colours_known = self.add_most(&mut gives, output, goal);
            if let Some(uncertainty) = uncertainty.as_mut().filter(|_| !are_colours_known) {
                uncertainty.unknown_on.push(output.place);
            }
        }
        let computed = transition.code.iter().flat_map(|(code, _)| code.outputs());
        let bound = |v: &Variable| Some((v.clone(), self.evaluator.value(v)?.clone()));
        let variables = transition.variables.iter().chain(computed);
        Some(Firing {
            transition: transition.number,
            binding: variables.filter_map(bound).collect(),
            takes: summed(partial.takes),
            gives: summed(gives),
            uncertainty: uncertainty.map(Box::new),
            special: Rc::clone(&transition.special),
        })
    }

    /// Adds the most that an output without a value can give. Returns false if that has unknown
    /// colours.
    fn add_most(&mut self, gives: &mut TokenCounts, output: &ArcTerm, goal: OutputGoal) -> bool {
        let (place, count) = (output.place, output.count.unwrap_or(UNBOUNDED));
        let inverse = output.inverse(self.program);
        let possibilities = match output.term.body {
            TermBody::Token(..) => {
                let values = self.evaluator.possible_values(inverse).into_iter();
                Some(values.map(|value| vec![(value, count)]).collect())
            }
            TermBody::Multiset(_) => self.evaluator.possible_multisets(inverse),
            TermBody::TimedMultiset(_) => None,
        };
        let guesses: Vec<Counter> = match (goal, &output.term.body) {
            _ if self.wanted.is_none() => self.finder.counters.colours(place).unwrap_or(&[]).into(),
            (OutputGoal::Other, _) => Vec::new(),
            (OutputGoal::Colour(counter), TermBody::Token(..)) => vec![counter],
            _ => self.wanted_on(place),
        };
        let (mut most, mut are_colours_known) = (Vec::new(), true);
        for possibility in possibilities.unwrap_or_else(|| vec![vec![(None, UNBOUNDED)]]) {
            let mut given = Vec::new();
            for (colour, count) in possibility {
                let colours = match colour {
                    Some(colour) if !self.is_legal(output, &colour) => continue,
                    Some(colour) => {
                        let counter = self.finder.counters.of(place, &colour);
                        // Each wanted colour has a firing of its own, with that colour as its goal.
                        let is_left_out = self.wanted.is_some() && !guesses.contains(&counter);
                        Vec::from_iter((!is_left_out).then_some(counter))
                    }
                    None => {
                        are_colours_known = false;
                        guesses.clone()
                    }
                };
                given.extend(colours.into_iter().map(|counter| (counter, count)));
                self.finder.counters.add(&mut given, place, None, count);
            }
            most.extend(without(&summed(given), &most));
            most = summed(most);
        }
        gives.extend(most);
        are_colours_known
    }

    /// Returns the inscription that is most to blame for what is unknown, if anything is.
    fn cause(
        &self,
        partial: &PartialBinding,
        unknown: &[(&ArcTerm, OutputGoal)],
    ) -> Option<ml::Error> {
        if let Some(first_unknown) = &partial.first_unknown {
            return Some(ml::Error::clone(first_unknown));
        }
        let transition = self.transition;
        let name = self.finder.net.transition_name(transition.number);
        let blame = |what: String, expr: &Expr, variables: &[Variable]| {
            let open = (variables.iter()).filter(|v| self.evaluator.value(v).is_none());
            let open = Vec::from_iter(open.map(Variable::name)).join(", ");
            unsupported(expr.span(), format!("{what} cannot be inverted for {open}"))
        };
        let place = |arc_term: &ArcTerm| self.finder.net.place_name(arc_term.place);
        let output = |(output, _): &(&ArcTerm, OutputGoal)| {
            let what = format!("the arc from {name} to {}", place(output));
            blame(what, output.term.expr(), &output.variables)
        };
        let code = || {
            let (code, _) = transition.code.as_ref().filter(|_| !partial.has_run_code)?;
            let what = format!("the code segment of {name}");
            Some(blame(what, code.action()?, code.inputs()))
        };
        let guard = || {
            let index = partial.is_tested.iter().position(|is_tested| !is_tested)?;
            let test = &transition.guard[index].0.test;
            let what = format!("the guard of {name}");
            Some(blame(what, test, test.variables()))
        };
        let input = || {
            let input =
                &transition.inputs[partial.is_taken.iter().position(|is_taken| !is_taken)?];
            let what = format!("the arc from {} to {name}", place(input));
            Some(blame(what, input.term.expr(), &input.variables))
        };
        let with_goal = unknown.iter().find(|(_, goal)| *goal != OutputGoal::Other);
        (with_goal.map(output))
            .or_else(code)
            .or_else(guard)
            .or_else(|| unknown.first().map(output))
            .or_else(input)
    }
}
