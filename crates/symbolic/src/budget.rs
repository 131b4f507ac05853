//! What an operation on diagrams may use, and the ways in which it ends early.

use statefleet_diagnostics::{Diagnostic, StopReason, interrupt};
use statefleet_model::LearningError;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// A step is about the work for one edge, which takes some tens of nanoseconds.
const STEPS_BETWEEN_POLLS: u64 = 1 << 13;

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
    pub ignores_time_limit: bool,
    stopper: Arc<Stopper>,
}

/// Some work may take steps up to a limit, after which the outer limit holds again.
pub struct Allowance {
    limit: u64,
    outer_limit: u64,
}

impl From<Diagnostic> for Abort {
    fn from(error: Diagnostic) -> Self {
        interrupt::cause_of(&error).map_or_else(|| Self::Failed(Box::new(error)), Self::Stopped)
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
            ignores_time_limit: false,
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
        } else if used_bytes > self.memory_bytes {
            return Err(Abort::Stopped(StopReason::Memory));
        }
        let counts = |reason: &_| !self.ignores_time_limit || *reason != StopReason::TimeLimit;
        let mut reason = (self.stopper.reason)().filter(counts);
        if let Some(pause_at) = self.pause_at {
            self.is_pausing |= reason.is_some() || Instant::now() >= pause_at;
            reason = interrupt::reason();
        }
        reason.map_or(Ok(()), |reason| Err(Abort::Stopped(reason)))
    }
}
