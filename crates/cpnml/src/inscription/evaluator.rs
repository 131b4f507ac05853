//! Runs compiled inscriptions under a binding of CPN variables.

use std::sync::Arc;

use super::pattern::PatternTest;
use super::{ArcExpression, CodeSegment, Expr, Pattern, Term, TermBody, Token};
use crate::compile::CompiledExpr;
use crate::deep::ensure_stack;
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::program::Program;
use crate::run::code::Primitive;
use crate::run::partial::{Demand, PartialBinding, PartialInput};
use crate::run::{Context, EvalResult, Machine, Tables};
use crate::time::Time;
use crate::value::{ColourSet, Value, Variable};

/// One thread's working state: the current binding, the clock, and the machine's stacks.
pub struct Evaluator {
    tables: Arc<Tables>,
    machine: Machine,
    clock: Time,
    /// By the variable's index.
    binding: Vec<Option<Value>>,
    /// What each `bind` replaced.
    trail: Vec<(usize, Option<Value>)>,
    step_limit: u64,
    steps_used: u64,
    has_read_clock: bool,
}

struct MatchState<'a> {
    tests: std::slice::Iter<'a, PatternTest>,
    computed: Vec<(&'a Expr, &'a Value)>,
}

impl Program {
    /// It runs what this program, its ancestors and all their children compile, now or later.
    pub fn evaluator(&self) -> Evaluator {
        Evaluator {
            tables: self.tables.clone(),
            machine: Machine::default(),
            clock: Time::zero(self.tables.time),
            binding: Vec::new(),
            trail: Vec::new(),
            step_limit: limits::STEPS,
            steps_used: 0,
            has_read_clock: false,
        }
    }
}

fn time_out_of_range(span: Span) -> Error {
    Error::evaluation(span, "this time is out of range")
}

impl Evaluator {
    /// Sets what `time ()` returns, and what delays are added to. It starts at zero.
    pub fn set_clock(&mut self, now: Time) {
        self.clock = now;
    }

    /// Sets the steps that each evaluation may take; `None` is the default.
    pub fn limit_steps(&mut self, steps: Option<u64>) {
        self.step_limit = steps.unwrap_or(limits::STEPS);
    }

    /// Returns the steps of all evaluations so far.
    pub fn steps_used(&self) -> u64 {
        self.steps_used
    }

    /// Does not check that the value is legal.
    pub fn bind(&mut self, variable: &Variable, value: Value) {
        if self.binding.len() <= variable.index() {
            self.binding.resize(variable.index() + 1, None);
        }
        let earlier = self.binding[variable.index()].replace(value);
        self.trail.push((variable.index(), earlier));
    }

    pub fn value(&self, variable: &Variable) -> Option<&Value> {
        self.binding.get(variable.index())?.as_ref()
    }

    /// Returns a point to which [`undo`](Self::undo) can return. The empty binding is 0.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for (index, earlier) in self.trail.drain(mark.min(self.trail.len())..).rev() {
            self.binding[index] = earlier;
        }
    }

    fn unbound<'a>(&self, expr: &'a Expr) -> Option<&'a Variable> {
        expr.variables()
            .iter()
            .find(|variable| self.value(variable).is_none())
    }

    /// Runs one evaluation under the limits.
    fn limited<T>(
        &mut self,
        span: Span,
        work: impl FnOnce(&mut Context, &mut Machine, &[Option<Value>]) -> EvalResult<T>,
    ) -> Result<T> {
        let mut context = Context::new(&self.tables, self.clock, self.step_limit);
        let outcome = work(&mut context, &mut self.machine, &self.binding);
        self.steps_used += context.steps_used();
        self.has_read_clock |= context.has_read_clock;
        outcome.map_err(|fault| fault.at(span))
    }

    /// Returns true if an expression has read the clock since this was last asked.
    pub fn has_read_clock(&mut self) -> bool {
        std::mem::take(&mut self.has_read_clock)
    }

    /// Returns `None` if it raises.
    pub(super) fn primitive(&mut self, primitive: &Primitive, operands: &[Value]) -> Option<Value> {
        self.limited(Span::LIBRARY, |context, _, _| {
            (primitive.run)(context, operands)
        })
        .ok()
    }

    pub fn eval(&mut self, expr: &Expr) -> Result<Value> {
        if let Some(variable) = self.unbound(expr) {
            return Err(Error::evaluation(
                expr.span,
                format!("the variable `{}` has no value here", variable.name()),
            ));
        }
        match &expr.compiled {
            CompiledExpr::Constant(value) if value.fields().is_empty() => Ok(value.clone()),
            CompiledExpr::Variable(index) => Ok(self.binding[*index].clone().unwrap_or_default()),
            compiled => self.limited(expr.span, |context, machine, binding| {
                let value = match compiled {
                    CompiledExpr::Function(function) => {
                        machine.run(context, *function, binding, expr.span)?
                    }
                    CompiledExpr::Constant(value) => value.clone(),
                    CompiledExpr::Variable(_) => unreachable!("handled above"),
                };
                context.check_unshared_size(&value)?;
                Ok(value)
            }),
        }
    }

    /// Evaluates `expr` as far as `inputs` allow, which stand for all its variables. A demand names
    /// an input by its position.
    pub fn eval_partly<'a>(
        &mut self,
        expr: &Expr,
        inputs: impl IntoIterator<Item = (&'a Variable, PartialInput<'a>)>,
    ) -> Result<std::result::Result<Value, Demand>> {
        let mut partial = Box::<PartialBinding>::default();
        (inputs.into_iter()).for_each(|(variable, input)| partial.add(variable.index(), input));
        self.limited(expr.span, |context, machine, _| {
            let partial = context.partial.insert(partial);
            let outcome = match &expr.compiled {
                CompiledExpr::Constant(value) => Ok(value.clone()),
                CompiledExpr::Variable(index) => partial.variable(*index),
                CompiledExpr::Function(function) => {
                    (machine.run(context, *function, &[], expr.span)).map_err(Into::into)
                }
            };
            match context.partial.take().and_then(|partial| partial.demand) {
                Some(demand) => Ok(Err(demand)),
                None => outcome.map(Ok),
            }
        })
    }

    /// Returns the delay itself, without the clock.
    pub fn delay(&mut self, expr: &Expr) -> Result<Time> {
        let delay = self.eval(expr)?;
        Time::from_value(self.tables.time, &delay).ok_or_else(|| time_out_of_range(expr.span))
    }

    /// Appends the term's tokens. Equal ones are not always merged, and none is checked to be
    /// legal.
    pub fn term(&mut self, term: &Term, out: &mut Vec<Token>) -> Result<()> {
        let count = match &term.count {
            Some(count) => self.eval(count)?.as_int(),
            None => 1,
        };
        let body = term.expr();
        let value = self.eval(body)?;
        let stamp = match &term.delay {
            Some(delay) => Some(
                self.delay(delay)?
                    .checked_add(self.clock)
                    .ok_or_else(|| time_out_of_range(delay.span))?,
            ),
            None => None,
        };
        match term.body {
            TermBody::Token(..) if count > 0 => out.push(Token {
                value,
                count: count as u64,
                stamp,
            }),
            TermBody::Token(..) => {}
            TermBody::Multiset(_) => {
                let first = out.len();
                for value in value.elements() {
                    match out[first..].last_mut() {
                        Some(last) if last.value == *value => last.count += 1,
                        _ => out.push(Token {
                            value: value.clone(),
                            count: 1,
                            stamp,
                        }),
                    }
                }
            }
            TermBody::TimedMultiset(_) => {
                for pair in value.elements().map(|timed| timed.field(0)) {
                    let stamp = Time::from_value(self.tables.time, pair.field(1))
                        .ok_or_else(|| time_out_of_range(body.span))?;
                    out.push(Token {
                        value: pair.field(0).clone(),
                        count: 1,
                        stamp: Some(stamp),
                    });
                }
            }
        }
        Ok(())
    }

    /// As [`term`](Self::term), for each term.
    pub fn tokens(&mut self, tokens: &ArcExpression, out: &mut Vec<Token>) -> Result<()> {
        (tokens.terms.iter()).try_for_each(|term| self.term(term, out))
    }

    /// Binds the pattern's unbound variables, to legal values only, and compares all else. An inner
    /// expression that still has an unbound variable is skipped. Unless the result is true, the
    /// binding stays as it was.
    pub fn matches(&mut self, pattern: &Pattern, value: &Value) -> Result<bool> {
        let mark = self.mark();
        let mut matching = MatchState {
            tests: pattern.0.tests.iter(),
            computed: Vec::new(),
        };
        let mut outcome = self.match_next(&mut matching, value);
        for (expr, part) in matching.computed {
            if outcome == Ok(true) && self.unbound(expr).is_none() {
                outcome = self.eval(expr).map(|value| value == *part);
            }
        }
        if outcome != Ok(true) {
            self.undo(mark);
        }
        outcome
    }

    /// Returns the value that a tuple or record pattern demands of the field at `position`, if the
    /// binding decides it.
    pub fn demanded_field(&mut self, pattern: &Pattern, position: usize) -> Option<Value> {
        match &pattern.0.tests[*pattern.0.field_starts.get(position)?] {
            PatternTest::Variable(variable) => self.value(variable).cloned(),
            PatternTest::Equal(constant) => Some(constant.clone()),
            PatternTest::Computed(expr) => self.eval(expr).ok(),
            PatternTest::Fields | PatternTest::Tagged(_) => None,
        }
    }

    fn match_next<'a>(
        &mut self,
        matching: &mut MatchState<'a>,
        mut value: &'a Value,
    ) -> Result<bool> {
        loop {
            match matching.tests.next() {
                Some(PatternTest::Variable(variable)) => {
                    if let Some(bound) = self.value(variable) {
                        return Ok(bound == value);
                    }
                    self.bind(variable, value.clone());
                    return self.legal(variable.colour_set(), value);
                }
                Some(PatternTest::Equal(constant)) => return Ok(constant == value),
                Some(PatternTest::Computed(expr)) => {
                    matching.computed.push((expr, value));
                    return Ok(true);
                }
                Some(PatternTest::Tagged(tag)) if value.tag() == *tag as usize => {
                    value = value.field(0)
                }
                Some(PatternTest::Fields)
                    if let Some((last, others)) = value.fields().split_last() =>
                {
                    for field in others {
                        if !ensure_stack(|| self.match_next(matching, field))? {
                            return Ok(false);
                        }
                    }
                    value = last;
                }
                _ => return Ok(false),
            }
        }
    }

    /// Runs the action, and binds the outputs.
    pub fn run(&mut self, code: &CodeSegment) -> Result<()> {
        let Some(action) = &code.action else {
            return Ok(());
        };
        let result = self.eval(action)?;
        let results = match code.outputs.len() {
            1 => std::slice::from_ref(&result),
            _ => result.fields(),
        };
        for (output, value) in code.outputs.iter().zip(results) {
            self.bind(output, value.clone());
        }
        Ok(())
    }

    /// Returns true if a place or variable of the colour set can hold the value. Like CPN Tools,
    /// this does not look into a colour set whose only restrictions lie inside unbounded lists.
    pub fn legal(&mut self, set: &ColourSet, value: &Value) -> Result<bool> {
        Ok(!set.is_restricted()
            || self.limited(set.0.span, |context, _, _| set.contains(context, value))?)
    }

    /// Returns `None` if the colour set is infinite, or has more values than fit in the result.
    pub fn size(&mut self, set: &ColourSet) -> Result<Option<u64>> {
        self.limited(set.0.span, |context, _, _| set.size(context))
    }

    /// Returns all values, in the colour set's order.
    pub fn values(&mut self, set: &ColourSet) -> Result<Vec<Value>> {
        if self.size(set)?.is_none() {
            let message = format!("colour set {} has too many values to list", set.name());
            return Err(Error::limit(set.0.span, message));
        }
        let mut values = self.limited(set.0.span, |context, _, _| set.members(context))?;
        values.sort_by(|a, b| set.compare(a, b));
        Ok(values)
    }
}
