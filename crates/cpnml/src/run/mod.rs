//! Instructions, and the stack machine that runs them, whose frames are on the heap.
//!
//! This file has the [`Context`], which says what one evaluation may use: steps, memory, the clock,
//! and the right to assign.

pub mod code;
mod fault;
mod machine;
pub mod matcher;
mod members;
pub mod partial;
pub mod symbolic;
mod tables;

pub use fault::{BuiltinException, EvalError, EvalResult, exception_name, new_exception};
pub use machine::Machine;
pub use tables::{Library, Tables};

use crate::limits;
use crate::refusal::Refusal;
use crate::time::Time;
use crate::value::{CONS_BYTES, Cell, CellContents, Repr, VALUE_BYTES, Value};
use rustc_hash::FxHashSet;
use statefleet_diagnostics::interrupt;
use std::cmp::Ordering;
use std::sync::atomic::{self, AtomicU64};
use std::sync::{Arc, MutexGuard};

/// Live data is measured each time this much more has been allocated.
const MEASURE_EVERY_BYTES: usize = limits::MEMORY_BYTES / 2;
/// Allocating takes about as long as one instruction for this many bytes.
const BYTES_PER_STEP: usize = 8;
const STEPS_BETWEEN_POLLS: i64 = 1 << 16;

pub struct Context<'a> {
    pub tables: &'a Tables,
    clock: Time,
    pub has_read_clock: bool,
    /// So many steps are left. Below zero, the evaluation must stop.
    pub steps: i64,
    step_limit: i64,
    /// When fewer steps are left, the interrupt is looked at.
    next_poll: i64,
    /// This much was allocated since live data was last measured.
    allocated_bytes: usize,
    /// A declaration may assign to any cell.
    declaring: bool,
    /// This marks the cells that this evaluation made. It is 0 before the first.
    owner: u64,
    reentries: usize,
    /// If there is one, it has the variables, of which some are not known.
    pub partial: Option<Box<partial::PartialBinding>>,
}

impl<'a> Context<'a> {
    pub fn new(tables: &'a Tables, clock: Time, step_limit: u64) -> Context<'a> {
        let steps = step_limit.try_into().unwrap_or(i64::MAX);
        Context {
            tables,
            clock,
            has_read_clock: false,
            steps,
            step_limit: steps,
            next_poll: (steps - STEPS_BETWEEN_POLLS).max(0),
            allocated_bytes: 0,
            declaring: false,
            owner: 0,
            reentries: 0,
            partial: None,
        }
    }

    /// Makes a context for use before exploration, at time zero.
    pub fn at_start(tables: &'a Tables, declaring: bool) -> Context<'a> {
        let steps = tables.declaration_steps.load(atomic::Ordering::Relaxed);
        Context {
            declaring,
            ..Context::new(tables, Time::zero(tables.time), steps)
        }
    }

    /// Ends an evaluation begun by `at_start`.
    pub fn finish_at_start(self) {
        if self.steps < 0 {
            let fewer = (self.step_limit as u64 / 10).max(limits::FEWEST_STEPS);
            self.tables
                .declaration_steps
                .store(fewer, atomic::Ordering::Relaxed);
        }
    }

    pub fn clock(&mut self) -> Time {
        self.has_read_clock = true;
        self.clock
    }

    pub fn steps_used(&self) -> u64 {
        self.step_limit.abs_diff(self.steps.max(0))
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> EvalResult<()> {
        self.steps = self.steps.saturating_sub_unsigned(steps as u64);
        if self.steps < 0 {
            Err(self.out_of_steps())
        } else {
            Ok(())
        }
    }

    #[cold]
    fn out_of_steps(&self) -> EvalError {
        EvalError::limit(format!(
            "this evaluation did not end within {} steps",
            self.step_limit
        ))
    }

    #[cold]
    pub fn out_of_memory() -> EvalError {
        EvalError::limit(format!(
            "this evaluation needs more than {} MiB of memory",
            limits::MEMORY_BYTES >> 20
        ))
    }

    /// Accounts for `count` things of `bytes` each, before they are made.
    #[inline]
    pub fn allocate(&mut self, count: usize, bytes: usize) -> EvalResult<()> {
        let bytes = count.saturating_mul(bytes);
        self.allocated_bytes = self.allocated_bytes.saturating_add(bytes);
        // The second test catches a primitive that allocates too much in small pieces.
        if bytes > limits::MEMORY_BYTES
            || self.allocated_bytes > limits::MEMORY_BYTES + MEASURE_EVERY_BYTES
        {
            return Err(Context::out_of_memory());
        }
        self.spend(bytes / BYTES_PER_STEP)
    }

    /// Fails if a limit is passed. `roots` are all the values that the evaluation still holds.
    #[inline]
    pub fn check(&mut self, roots: &[Value]) -> EvalResult<()> {
        if self.allocated_bytes > MEASURE_EVERY_BYTES {
            self.allocated_bytes = 0;
            if live_bytes(roots) > limits::MEMORY_BYTES {
                return Err(Context::out_of_memory());
            }
        }
        if self.steps < self.next_poll {
            return self.poll();
        }
        Ok(())
    }

    #[cold]
    fn poll(&mut self) -> EvalResult<()> {
        self.next_poll = self.steps.saturating_sub(STEPS_BETWEEN_POLLS).max(0);

        match interrupt::reason() {
            Some(_) => Err(EvalError::limit(interrupt::MESSAGE.into())),
            None => self.spend(0),
        }
    }

    /// Fails if the value is too large to store, which undoes its sharing.
    pub fn check_unshared_size(&mut self, value: &Value) -> EvalResult<()> {
        let mut bytes = 0;
        let fits = value.walk(&mut |part| {
            bytes += part.block().map_or(0, |block| block.1);
            bytes <= limits::MEMORY_BYTES
        });
        if fits {
            self.spend(bytes / VALUE_BYTES)
        } else {
            Err(Context::out_of_memory())
        }
    }

    #[inline]
    pub fn compare(&mut self, a: &Value, b: &Value) -> EvalResult<Ordering> {
        let order = a.compare(b, &mut self.steps);
        self.spend(0).map(|()| order)
    }

    /// Returns the elements, followed by the list `tail`.
    pub fn list(&mut self, elements: Vec<Value>, tail: Value) -> EvalResult {
        self.allocate(elements.len(), CONS_BYTES)?;
        Ok(Value::list(elements, tail))
    }

    pub fn text(&mut self, bytes: &[u8]) -> EvalResult {
        self.allocate(bytes.len() + VALUE_BYTES, 1)?;
        Ok(Value::text(bytes))
    }

    pub fn string(&mut self, text: &str) -> EvalResult {
        self.text(&crate::notation::to_bytes(text))
    }

    pub fn new_cell(&mut self, items: Vec<Value>) -> EvalResult {
        static NEXT_OWNER: AtomicU64 = AtomicU64::new(1);
        self.allocate(items.len() + 3, VALUE_BYTES)?;
        if self.declaring {
            self.tables.has_cells.store(true, atomic::Ordering::Relaxed);
        }
        if self.owner == 0 {
            self.owner = NEXT_OWNER.fetch_add(1, atomic::Ordering::Relaxed);
        }
        Ok(Value(Repr::Cell(Arc::new(Cell::new(self.owner, items)))))
    }

    /// Returns the contents of a reference or array, unless a failed declaration invalidated them.
    pub fn read(cell: &Value) -> EvalResult<MutexGuard<'_, CellContents>> {
        let Repr::Cell(cell) = &cell.0 else {
            return Err(BuiltinException::Match.into());
        };
        let contents = cell.lock();
        match &contents.invalidated_by {
            Some(error) => Err((**error).clone().into()),
            None => Ok(contents),
        }
    }

    /// `name` is the assigning function, for the refusal.
    pub fn write<'c>(
        &self,
        cell: &'c Value,
        name: &str,
    ) -> EvalResult<MutexGuard<'c, CellContents>> {
        match &cell.0 {
            Repr::Cell(cell) if self.declaring || cell.owner == self.owner => Ok(cell.lock()),
            _ => Err(EvalError::refused(Refusal::Assignment, name)),
        }
    }

    /// Calls an ML function from a primitive.
    pub fn call(&mut self, function: &Value, argument: &Value) -> EvalResult {
        if self.reentries >= limits::REENTRY {
            return Err(EvalError::limit(format!(
                "subset predicates call one another more than {} deep",
                limits::REENTRY
            )));
        }
        // The inner machine measures only its own data, so it must not reset the caller's count.
        let allocated_bytes = std::mem::take(&mut self.allocated_bytes);
        self.reentries += 1;
        let outcome =
            crate::deep::ensure_stack(|| Machine::default().apply(self, function, argument));
        self.reentries -= 1;
        self.allocated_bytes = allocated_bytes;
        outcome
    }
}

#[cold]
fn live_bytes(roots: &[Value]) -> usize {
    let mut bytes = roots.len() * VALUE_BYTES;
    let mut seen = FxHashSet::default();
    // Cells' items are cloned to get at them, so the blocks that they point at count as shared.
    let mut behind_cells: Vec<Value> = Vec::new();
    let is_boxed = |value: &&Value| !matches!(value.0, Repr::Int(_));
    let mut measure = |root: &Value, behind_cells: &mut Vec<Value>| {
        let mut pending = vec![root];
        while let Some(value) = pending.pop() {
            if let Some((address, size, shared)) = value.block()
                && (!shared || seen.insert(address))
            {
                bytes += size;
                pending.extend(value.fields().iter().rev());
                if let Repr::Cell(cell) = &value.0 {
                    behind_cells.extend(cell.lock().items.iter().filter(is_boxed).cloned());
                }
            }
        }
    };
    (roots.iter().filter(is_boxed)).for_each(|root| measure(root, &mut behind_cells));
    while let Some(value) = behind_cells.pop() {
        measure(&value, &mut behind_cells);
    }
    bytes
}
