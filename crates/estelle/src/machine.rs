//! The interpreter.
//!
//! An address below [`STACK`] is a cell of an instance. The others are cells of frames, above which
//! lie the arrays, records and sets that are on their way somewhere.

mod expressions;
mod linking;
mod statements;

pub use linking::{InitialState, initialize};

use crate::code::{
    Argument, Binder, Call, Domain, Lvalue, Program, STATE_CELL, Selector, Storage, TransitionRule,
};
use crate::instances::Instance;
use crate::limits::{MAX_CALL_DEPTH, MAX_STEPS, MAX_TOTAL_CELLS, with_stack};
use crate::text::{Result, Span};
use crate::types::{Ordinal, UNSET};
use statefleet_diagnostics::interrupt;
use std::borrow::Cow;

const STACK: usize = MAX_TOTAL_CELLS;

#[derive(Default)]
pub struct Memory {
    /// The cells of all instances. Those of an instance begin at its `base`.
    pub cells: Vec<i64>,
    stack: Vec<i64>,
    /// Where the visible frame of each level begins.
    display: Vec<usize>,
    pub outputs: Vec<Output>,
    /// Each free choice of the present run: what was taken, of how many.
    choices: Vec<(usize, usize)>,
    chosen: usize,
}

pub struct Output {
    pub instance: usize,
    pub port: usize,
    pub interaction: usize,
    pub arguments: Vec<i64>,
}

pub struct Machine<'a> {
    program: &'a Program,
    /// The instances change only during initialisation.
    pub instances: Cow<'a, [Instance]>,
    pub memory: &'a mut Memory,
    /// The instance that is running.
    pub instance: usize,
    pub observations: &'a [i64],
    is_in_guard: bool,
    steps: usize,
    calls: usize,
}

impl Memory {
    /// After a run, turns to the next way of making its free choices. False if that was the last.
    pub fn choose_again(&mut self) -> bool {
        self.chosen = 0;
        while let Some((taken, count)) = self.choices.pop() {
            if taken + 1 < count {
                self.choices.push((taken + 1, count));
                return true;
            }
        }
        false
    }

    fn choose(&mut self, count: usize) -> usize {
        if self.chosen == self.choices.len() {
            self.choices.push((0, count));
        }
        self.chosen += 1;
        self.choices[self.chosen - 1].0
    }

    /// Returns the frame of the running transition.
    pub fn frame(&mut self) -> &mut [i64] {
        &mut self.stack[self.display[0]..]
    }

    #[inline]
    fn at(&self, address: usize) -> &[i64] {
        match address.checked_sub(STACK) {
            Some(cell) => &self.stack[cell..],
            None => &self.cells[address..],
        }
    }
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, instances: &'a [Instance], memory: &'a mut Memory) -> Self {
        memory.stack.clear();
        memory.display.resize(1, 0);
        memory.outputs.clear();
        memory.choices.clear();
        memory.chosen = 0;
        Self {
            program,
            instances: instances.into(),
            memory,
            instance: 0,
            observations: &[],
            is_in_guard: false,
            steps: 0,
            calls: 0,
        }
    }

    /// Gives `rule` a fresh frame, in place of whatever lies from `start` on the stack.
    pub fn open_frame(&mut self, rule: &TransitionRule, start: usize) {
        self.memory.display[0] = start;
        self.memory.stack.truncate(start);
        self.memory.stack.resize(start + rule.frame_cells, UNSET);
    }

    pub fn is_provided(&mut self, rule: &TransitionRule) -> Result<bool> {
        self.is_in_guard = true;
        let holds = rule
            .provided
            .as_ref()
            .map_or(Ok(true), |condition| self.holds(condition));
        self.is_in_guard = false;
        holds
    }

    /// Runs the block of `rule`, whose frame must be open, and enters its `to` state.
    pub fn run(&mut self, rule: &TransitionRule) -> Result<()> {
        self.tick(rule.span)?;
        self.execute(&rule.block)?;
        if let Some(state) = rule.to {
            self.memory.cells[self.instances[self.instance].base + STATE_CELL] = state as i64;
        }
        Ok(())
    }

    #[inline]
    fn tick(&mut self, span: Span) -> Result<()> {
        self.count_steps(1, span)
    }

    #[inline]
    pub fn count_steps(&mut self, steps: usize, span: Span) -> Result<()> {
        self.steps += steps;
        if interrupt::reason().is_some() {
            return Err(span.limit_error(interrupt::MESSAGE));
        }
        if self.steps > MAX_STEPS {
            return Err(span.limit_error(format!("this has not ended after {MAX_STEPS} steps")));
        }
        Ok(())
    }

    fn text(&self, span: Span) -> String {
        match self.program.text.at(span) {
            "" => "this".into(),
            text => format!("`{text}`"),
        }
    }

    fn check_range(&self, value: i64, range: &Ordinal, what: &str, span: Span) -> Result<()> {
        if range.has(value) {
            return Ok(());
        }
        Err(span.runtime_error(format!(
            "the {what} {} is outside {}",
            range.kind.show(value),
            range.range()
        )))
    }

    #[inline]
    pub fn select(&mut self, selector: &Selector) -> Result<usize> {
        let mut number = selector.offset;
        for index in &selector.indices {
            let value = self.ordinal(&index.value)?;
            self.check_range(value, &index.range, "index", index.span)?;
            number += (value - index.range.low) as usize * index.stride;
        }
        Ok(number)
    }

    #[inline]
    fn address(&mut self, lvalue: &Lvalue) -> Result<usize> {
        let base = match &lvalue.storage {
            Storage::Module => self.instances[self.instance].base,
            Storage::Frame { level } => STACK + self.memory.display[*level],
            Storage::Reference { level, cell, .. } => {
                self.memory.stack[self.memory.display[*level] + cell] as usize
            }
            Storage::Instance(number) => {
                let number = self.ordinal(number)? as usize;
                self.instances[number].base
            }
        };
        Ok(base + self.select(&lvalue.selector)?)
    }

    #[inline]
    fn store(&mut self, address: usize, value: i64, span: Span) -> Result<()> {
        match address.checked_sub(STACK) {
            Some(cell) => self.memory.stack[cell] = value,
            None if self.is_in_guard => {
                return Err(span.runtime_error(
                    "a `provided` clause must not change a variable of the module",
                ));
            }
            None => self.memory.cells[address] = value,
        }
        Ok(())
    }

    /// Leaves the wanted part of a function's result on the stack.
    fn call(&mut self, call: &Call) -> Result<()> {
        let routine = &self.program.routines[call.routine];
        let start = self.memory.stack.len();
        if self.calls == MAX_CALL_DEPTH || start > MAX_TOTAL_CELLS {
            return Err(call
                .span
                .limit_error(format!("calls of {} are nested too deeply", routine.name)));
        }
        self.count_steps(1 + routine.frame_cells / 16, call.span)?;
        for argument in &call.arguments {
            match argument {
                Argument::Value(value) => self.push(value)?,
                Argument::Reference(lvalue) => {
                    let address = self.address(lvalue)?;
                    self.memory.stack.push(address as i64);
                }
            }
        }
        self.memory.stack.resize(start + routine.frame_cells, UNSET);
        let display = &mut self.memory.display;
        display.resize(display.len().max(routine.level + 1), 0);
        let outer = std::mem::replace(&mut display[routine.level], start);
        self.calls += 1;
        if let Some(block) = &routine.block {
            with_stack(|| self.execute(block))?;
        }
        self.calls -= 1;
        self.memory.display[routine.level] = outer;
        let mut kept = 0;
        if let (Some((offset, _)), Some((selector, ty))) = (&routine.result, &call.part) {
            let first = start + offset + self.select(selector)?;
            kept = ty.cells();
            self.memory.stack.copy_within(first..first + kept, start);
        }
        self.memory.stack.truncate(start + kept);
        Ok(())
    }

    /// Binds each combination of values in rising order, until `visit` returns true.
    pub fn search(
        &mut self,
        binders: &[Binder],
        visit: &mut dyn FnMut(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        let Some((binder, rest)) = binders.split_first() else {
            return visit(self);
        };
        let (values, header) = match &binder.domain {
            Domain::Range(low, high) => (self.ordinal(low)?..=self.ordinal(high)?, None),
            Domain::Children(header) => (
                self.instance as i64 + 1..=self.instances.len() as i64 - 1,
                Some(*header),
            ),
        };
        for value in values {
            self.tick(binder.span)?;
            let is_child = |header| {
                let other = &self.instances[value as usize];
                other.parent == Some(self.instance)
                    && self.program.bodies[other.body].header == header
            };
            if header.is_none_or(is_child) {
                *self.bound(binder) = value;
                if with_stack(|| self.search(rest, visit))? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn bound(&mut self, binder: &Binder) -> &mut i64 {
        &mut self.memory.stack[self.memory.display[binder.level] + binder.cell]
    }
}
