//! What an operation on diagrams may use, and the ways in which it ends early.

use statefleet_diagnostics::{Diagnostic, Halt, StopReason, interrupt};
use statefleet_model::LearningError;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// A step is about the work for one edge, which takes some tens of nanoseconds.
const STEPS_BETWEEN_POLLS: u64 = 1 << 13;
/// Work that is owed after the time limit gets so many steps, or this part of all before if that is more.
const LEAST_OVERTIME_STEPS: u64 = 30_000_000;
const OVERTIME_DIVISOR: u64 = 8;

pub type Result<T> = std::result::Result<T, Abort>;

#[derive(Debug)]
pub enum Abort {
    Stopped(StopReason),
    /// A limit on steps has been reached, or another order has won.
    GivenUp,
    /// See [`LearningError::NeedsWholePlaces`].
    NeedsWholePlaces(usize),
    Failed(Box<Diagnostic>),
}

/// All the orders of a run share this.
pub struct Stopper {
    pub reason: Arc<dyn Fn() -> Option<StopReason> + Send + Sync>,
    pub is_race_over: AtomicBool,
}

pub struct Budget {
    pub steps: u64,
    next_poll: u64,
    pub step_limit: u64,
    pub memory_bytes: usize,
    /// With this, a stop or a full memory makes saturation pause, which keeps what it has found.
    pub pause_at: Option<Instant>,
    pub is_pausing: bool,
    /// If true, work may go on for a while after the time limit.
    pub has_overtime: bool,
    overtime_end: Option<u64>,
    stopper: Arc<Stopper>,
}

/// Some work may take steps up to a limit, after which the outer limit holds again.
pub struct Allowance {
    limit: u64,
    outer_limit: u64,
}

/// Returns `None` for work that has lacked steps or memory.
pub fn unless_too_costly<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Abort::GivenUp | Abort::Stopped(StopReason::Memory)) => Ok(None),
        other => other.map(Some),
    }
}

impl From<Diagnostic> for Abort {
    fn from(error: Diagnostic) -> Self {
        interrupt::cause_of(&error).map_or_else(|| Self::Failed(Box::new(error)), Self::Stopped)
    }
}

impl From<Halt> for Abort {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stopped(reason) => Self::Stopped(reason),
            Halt::Failed(error) => error.into(),
        }
    }
}

impl From<LearningError> for Abort {
    fn from(error: LearningError) -> Self {
        match error {
            LearningError::NeedsWholePlaces(transition) => Self::NeedsWholePlaces(transition),
            LearningError::Failed(error) => error.into(),
        }
    }
}

impl Budget {
    pub fn new(stopper: &Arc<Stopper>, memory_bytes: usize) -> Self {
        Self {
            steps: 0,
            next_poll: 0,
            step_limit: u64::MAX,
            memory_bytes,
            pause_at: None,
            is_pausing: false,
            has_overtime: false,
            overtime_end: None,
            stopper: Arc::clone(stopper),
        }
    }

    /// Lets the work from now on take at most so many steps.
    pub fn allow(&mut self, steps: u64) -> Allowance {
        let (limit, outer_limit) = (self.steps.saturating_add(steps), self.step_limit);
        self.step_limit = limit.min(outer_limit);
        Allowance { limit, outer_limit }
    }

    /// Ends an allowance, and returns how many of its steps are left.
    pub fn end(&mut self, allowance: Allowance) -> u64 {
        self.step_limit = allowance.outer_limit;
        allowance.limit.saturating_sub(self.steps)
    }

    /// Lets no more work pause, and returns true if some has.
    pub fn end_slice(&mut self) -> bool {
        self.pause_at = None;
        std::mem::take(&mut self.is_pausing)
    }

    /// Counts steps, and returns true if it is time to [poll](Self::poll).
    #[inline]
    pub fn spend(&mut self, steps: usize) -> bool {
        self.steps += steps as u64;
        self.steps >= self.next_poll
    }

    pub fn poll(&mut self, used_bytes: usize) -> Result<()> {
        self.next_poll = self.steps + STEPS_BETWEEN_POLLS;
        if self.steps > self.step_limit || self.stopper.is_race_over.load(Relaxed) {
            return Err(Abort::GivenUp);
        }
        let mut reason = (self.stopper.reason)();
        if self.has_overtime && reason == Some(StopReason::TimeLimit) {
            let overtime = LEAST_OVERTIME_STEPS.max(self.steps / OVERTIME_DIVISOR);
            let end = *self.overtime_end.get_or_insert(self.steps + overtime);
            reason = reason.filter(|_| self.steps > end);
        }
        if let Some(pause_at) = self.pause_at {
            self.is_pausing |= reason.is_some() || Instant::now() >= pause_at;
            reason = interrupt::reason();
        }
        // A lack of memory comes last, since a collection answers it and the work goes on.
        let reason = reason.or((used_bytes > self.memory_bytes).then_some(StopReason::Memory));
        reason.map_or(Ok(()), |reason| Err(Abort::Stopped(reason)))
    }
}
