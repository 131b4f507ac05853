//! Counts what the search has found, and ends it at a limit.

use statefleet_diagnostics::StopReason;
use std::cell::Cell;

/// The caller is asked once in so many small pieces of work.
const TICKS_PER_POLL: u32 = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// This counts the partly known markings that the search has kept, the target included.
    pub markings: u64,
    /// This is the most steps from a kept marking to the target.
    pub depth: u64,
    /// This counts the whole markings visited in looking for a sequence that replays.
    pub replayed: u64,
}

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// This limits the kept and the replayed markings together.
    pub max_states: u64,
    /// The search calls this often, and stops if it gives a reason.
    pub poll: &'a dyn Fn(Progress) -> Option<StopReason>,
}

pub(crate) struct ProgressTracker<'a> {
    limits: Limits<'a>,
    progress: Cell<Progress>,
    ticks: Cell<u32>,
}

impl<'a> ProgressTracker<'a> {
    pub fn new(limits: Limits<'a>) -> Self {
        Self {
            limits,
            progress: Cell::default(),
            ticks: Cell::new(0),
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.get()
    }

    pub fn poll(&self) -> Result<(), StopReason> {
        (self.limits.poll)(self.progress()).map_or(Ok(()), Err)
    }

    pub fn tick(&self) -> Result<(), StopReason> {
        self.ticks.set((self.ticks.get() + 1) % TICKS_PER_POLL);
        match self.ticks.get() {
            0 => self.poll(),
            _ => Ok(()),
        }
    }

    pub fn count(&self, change: impl FnOnce(&mut Progress)) -> Result<(), StopReason> {
        let mut progress = self.progress();
        change(&mut progress);
        self.progress.set(progress);
        match progress.markings + progress.replayed > self.limits.max_states {
            true => Err(StopReason::MaxStates),
            false => Ok(()),
        }
    }
}
