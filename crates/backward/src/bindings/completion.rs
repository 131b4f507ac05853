//! From a binding that cannot be extended to its firing, in which what is unknown may be anything.

use super::{Aim, Attempt, Outcome, Partial, remark};
use crate::counters::{Counter, Need, PLENTY, summed, without};
use crate::firing::{Blur, Firing};
use crate::rule::Summand;
use statefleet_cpnml::{self as ml, Body, Expr, Variable};
use std::rc::Rc;

impl Attempt<'_, '_> {
    /// `None` if an output fails.
    pub(super) fn complete(&mut self, mut partial: Partial) -> Option<Firing> {
        let rule = self.rule;
        let (mut gives, mut unknown) = (Vec::new(), Vec::new());
        for (index, output) in rule.outputs.iter().enumerate() {
            let tokens = self.knows(&output.variables).then(|| self.tokens(output));
            match tokens {
                Some(Outcome::Raises) => return None,
                Some(Outcome::Value(tokens)) => {
                    for token in tokens {
                        self.is_legal(output, &token.value).then_some(())?;
                        let counters = &mut self.binder.counters;
                        let counter = counters.of(output.place, &token.value);
                        counters.add(&mut gives, output.place, Some(counter), token.count);
                    }
                    continue;
                }
                Some(Outcome::Unknown(cause)) => partial.doubt(cause),
                None => {}
            }
            unknown.push((output, partial.aims[index]));
        }
        let inputs = rule.inputs.iter().zip(&partial.is_taken);
        for (input, _) in inputs.filter(|(_, is_taken)| !**is_taken) {
            let (counters, count) = (&self.binder.counters, input.count.unwrap_or(0));
            if count > 0 && counters.colours(input.place).is_some_and(<[_]>::is_empty) {
                return None;
            }
            counters.add(&mut partial.takes, input.place, None, count);
        }
        let mut blur = self.cause(&partial, &unknown).map(|cause| Blur {
            cause,
            surely_gives: summed(gives.clone()),
            unknown_on: Vec::new(),
        });
        for (output, aim) in unknown {
            let is_told = self.add_most(&mut gives, output, aim);
            if let Some(blur) = blur.as_mut().filter(|_| !is_told) {
                blur.unknown_on.push(output.place);
            }
        }
        let computed = rule.code.iter().flat_map(|(code, _)| code.outputs());
        let bound = |v: &Variable| Some((v.clone(), self.evaluator.value(v)?.clone()));
        let variables = rule.variables.iter().chain(computed);
        Some(Firing {
            transition: rule.transition,
            binding: variables.filter_map(bound).collect(),
            takes: summed(partial.takes),
            gives: summed(gives),
            blur: blur.map(Box::new),
            special: Rc::clone(&rule.special),
        })
    }

    /// Adds the most that an output without a value can give. False if that has unknown colours.
    fn add_most(&mut self, gives: &mut Need, output: &Summand, aim: Aim) -> bool {
        let (place, count) = (output.place, output.count.unwrap_or(PLENTY));
        let inverse = output.inverse(self.program);
        let possibilities = match output.term.body {
            Body::Token(..) => {
                let values = self.evaluator.possible_values(inverse).into_iter();
                Some(values.map(|value| vec![(value, count)]).collect())
            }
            Body::Multiset(_) => self.evaluator.possible_multisets(inverse),
            Body::TimedMultiset(_) => None,
        };
        let guesses: Vec<Counter> = match (aim, &output.term.body) {
            _ if self.wanted.is_none() => self.binder.counters.colours(place).unwrap_or(&[]).into(),
            (Aim::Other, _) => Vec::new(),
            (Aim::Colour(counter), Body::Token(..)) => vec![counter],
            _ => self.wanted_on(place),
        };
        let (mut most, mut is_told) = (Vec::new(), true);
        for possibility in possibilities.unwrap_or_else(|| vec![vec![(None, PLENTY)]]) {
            let mut given = Vec::new();
            for (colour, count) in possibility {
                let colours = match colour {
                    Some(colour) if !self.is_legal(output, &colour) => continue,
                    Some(colour) => {
                        let counter = self.binder.counters.of(place, &colour);
                        // Each wanted colour has a firing of its own, which aims at it.
                        let is_left_out = self.wanted.is_some() && !guesses.contains(&counter);
                        Vec::from_iter((!is_left_out).then_some(counter))
                    }
                    None => {
                        is_told = false;
                        guesses.clone()
                    }
                };
                given.extend(colours.into_iter().map(|counter| (counter, count)));
                self.binder.counters.add(&mut given, place, None, count);
            }
            most.extend(without(&summed(given), &most));
            most = summed(most);
        }
        gives.extend(most);
        is_told
    }

    /// The inscription that is most to blame for what is unknown, if anything is.
    fn cause(&self, partial: &Partial, unknown: &[(&Summand, Aim)]) -> Option<ml::Error> {
        if let Some(doubt) = &partial.doubt {
            return Some(ml::Error::clone(doubt));
        }
        let rule = self.rule;
        let transition = self.binder.net.transition_name(rule.transition);
        let blame = |what: String, expr: &Expr, variables: &[Variable]| {
            let open = (variables.iter()).filter(|v| self.evaluator.value(v).is_none());
            let open = Vec::from_iter(open.map(Variable::name)).join(", ");
            remark(expr.span(), format!("{what} cannot be inverted for {open}"))
        };
        let place = |summand: &Summand| self.binder.net.place_name(summand.place);
        let output = |(output, _): &(&Summand, Aim)| {
            let what = format!("the arc from {transition} to {}", place(output));
            blame(what, output.term.expr(), &output.variables)
        };
        let code = || {
            let (code, _) = rule.code.as_ref().filter(|_| !partial.has_run_code)?;
            let what = format!("the code segment of {transition}");
            Some(blame(what, code.action()?, code.inputs()))
        };
        let guard = || {
            let index = partial.is_tested.iter().position(|is_tested| !is_tested)?;
            let test = &rule.guard[index].0.test;
            let what = format!("the guard of {transition}");
            Some(blame(what, test, test.variables()))
        };
        let input = || {
            let input = &rule.inputs[partial.is_taken.iter().position(|is_taken| !is_taken)?];
            let what = format!("the arc from {} to {transition}", place(input));
            Some(blame(what, input.term.expr(), &input.variables))
        };
        let aimed = unknown.iter().find(|(_, aim)| *aim != Aim::Other);
        (aimed.map(output))
            .or_else(code)
            .or_else(guard)
            .or_else(|| unknown.first().map(output))
            .or_else(input)
    }
}
