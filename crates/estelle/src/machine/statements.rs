//! Executes statements.

use super::{Machine, Output};
use crate::code::{Binder, Case, Coercion, Expr, ForLoop, Lvalue, OutputStatement, Statement};
use crate::limits::MAX_OUTCOMES;
use crate::text::Result;
use crate::types::Type;

impl Machine<'_> {
    pub(super) fn execute(&mut self, statement: &Statement) -> Result<()> {
        match statement {
            Statement::Sequence(parts) => {
                self.steps += parts.len();
                parts.iter().try_for_each(|part| self.execute(part))?;
            }
            Statement::Assign(lvalue, value) => self.assign(lvalue, value)?,
            Statement::Call(call) => self.call(call)?,
            Statement::If(condition, branches) => {
                let branch = usize::from(!self.holds(condition)?);
                self.execute(&branches[branch])?;
            }
            Statement::Case(case) => self.case(case)?,
            Statement::While(condition, body, span) => {
                while self.holds(condition)? {
                    self.tick(*span)?;
                    self.execute(body)?;
                }
            }
            Statement::Repeat(body, condition, span) => loop {
                self.tick(*span)?;
                self.execute(body)?;
                if self.holds(condition)? {
                    break;
                }
            },
            Statement::For(code) => self.for_loop(code)?,
            Statement::Output(code) => self.output(code)?,
            Statement::Init {
                child,
                body,
                arguments,
                span,
            } => {
                let (child, arguments) = (self.select(child)?, self.values(arguments)?);
                self.create(Some(child), *body, &arguments, *span)?;
            }
            Statement::Connect(ends) => self.connect(ends)?,
            Statement::Attach(ends) => self.attach(ends)?,
            Statement::All(binders, body) => drop(self.search(binders, &mut |machine| {
                machine.execute(body).map(|()| false)
            })?),
            Statement::ForOne(binders, condition, branches) => {
                let branch = usize::from(!self.bind_witness(binders, condition)?);
                self.execute(&branches[branch])?;
            }
        }
        Ok(())
    }

    fn values(&mut self, values: &[Coercion]) -> Result<Vec<i64>> {
        let start = self.memory.stack.len();
        values.iter().try_for_each(|value| self.push(value))?;
        Ok(self.memory.stack.split_off(start))
    }

    fn assign(&mut self, lvalue: &Lvalue, value: &Coercion) -> Result<()> {
        let start = self.memory.stack.len();
        self.push(value)?;
        let address = self.address(lvalue)?;
        for offset in 0..self.memory.stack.len() - start {
            let cell = self.memory.stack[start + offset];
            self.store(address + offset, cell, value.span)?;
        }
        self.memory.stack.truncate(start);
        Ok(())
    }

    fn case(&mut self, case: &Case) -> Result<()> {
        let value = self.ordinal(&case.selector)?;
        let has_value = |&(low, high): &(i64, i64)| (low..=high).contains(&value);
        let arm = case.arms.iter().find(|arm| arm.0.iter().any(has_value));
        match arm.map(|arm| &arm.1).or(case.otherwise.as_ref()) {
            Some(statement) => self.execute(statement),
            None => Err(case.span.runtime_error(format!(
                "this `case` has no label for {}",
                case.kind.show(value)
            ))),
        }
    }

    fn output(&mut self, code: &OutputStatement) -> Result<()> {
        let (port, arguments) = (self.select(&code.port)?, self.values(&code.arguments)?);
        let span = code.span;
        if self.is_in_guard {
            return Err(span.runtime_error("a `provided` clause must not send anything"));
        }
        if self.memory.outputs.len() == MAX_OUTCOMES {
            let message = format!("one transition sends more than {MAX_OUTCOMES} interactions");
            return Err(span.limit_error(message));
        }
        self.count_steps(arguments.len(), span)?;
        self.memory.outputs.push(Output {
            instance: self.instance,
            port,
            interaction: code.interaction,
            arguments,
        });
        Ok(())
    }

    fn for_loop(&mut self, code: &ForLoop) -> Result<()> {
        let (counter, step) = (&code.counter, code.step);
        let (mut value, last) = (self.ordinal(&code.first)?, self.ordinal(&code.last)?);
        while (last - value) * step >= 0 {
            self.tick(counter.span)?;
            if let Type::Ordinal(range) = &counter.ty {
                self.check_range(value, range, "value", counter.span)?;
            }
            let address = self.address(counter)?;
            self.store(address, value, counter.span)?;
            self.execute(&code.body)?;
            value += step;
        }
        Ok(())
    }

    /// Makes a free choice among the values that meet the condition. False if there are none.
    fn bind_witness(&mut self, binders: &[Binder], condition: &Expr) -> Result<bool> {
        let mut witnesses = Vec::new();
        self.search(binders, &mut |machine| {
            if machine.holds(condition)? {
                machine.steps += binders.len();
                witnesses.extend(binders.iter().map(|binder| *machine.bound(binder)));
            }
            Ok(false)
        })?;
        let chosen = match witnesses.len() / binders.len() {
            0 => return Ok(false),
            1 => 0,
            _ if self.is_in_guard => {
                return Err(binders[0]
                    .span
                    .runtime_error("a `provided` clause must not make a free choice"));
            }
            count => self.memory.choose(count),
        };
        for (binder, &value) in binders.iter().zip(&witnesses[chosen * binders.len()..]) {
            *self.bound(binder) = value;
        }
        Ok(true)
    }
}
