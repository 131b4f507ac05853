//! Progress and stops for the work that the coordinator's process does by itself.

use statefleet_diagnostics::{Phase, Progress, Stage, StopReason};
use statefleet_rundir::{Storage, publish_progress};
use statefleet_sys::machine;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use tokio::sync::watch;

pub const PUBLISH_EVERY: Duration = Duration::from_secs(1);

/// Lets work that this process does by itself, on any thread, show progress and notice a stop.
pub struct ProgressReporter {
    stop: watch::Receiver<bool>,
    deadline: Option<Instant>,
    progress: watch::Sender<Progress>,
    directory: Option<Arc<dyn Storage>>,
    published: Mutex<Instant>,
}

impl ProgressReporter {
    /// Makes a reporter. With a run `directory`, `status` sees the progress too.
    pub fn new(
        stop: watch::Receiver<bool>,
        deadline: Option<Instant>,
        progress: watch::Sender<Progress>,
        directory: Option<Arc<dyn Storage>>,
    ) -> Self {
        Self {
            stop,
            deadline,
            progress,
            directory,
            published: Mutex::new(Instant::now()),
        }
    }

    /// Shows that `done` out of `whole` is finished. Fails when the work should stop.
    pub fn report(&self, stage: Stage, done: u64, whole: u64) -> Result<(), StopReason> {
        let now = Instant::now();
        let (sender, phase) = (&self.progress, Phase::analysing(stage, done, whole));
        sender.send_modify(|progress| progress.phase = phase);
        let published = self.published.lock();
        let mut published = published.unwrap_or_else(PoisonError::into_inner);
        if now >= *published + PUBLISH_EVERY {
            *published = now;
            sender
                .send_modify(|progress| progress.usage.memory_bytes = machine::resident_bytes().0);
            if let Some(directory) = &self.directory {
                publish_progress(&**directory, &sender.borrow());
            }
        }
        if *self.stop.borrow() {
            return Err(StopReason::Signal);
        }
        self.deadline
            .filter(|&deadline| now >= deadline)
            .map_or(Ok(()), |_| Err(StopReason::TimeLimit))
    }

    /// Returns a reporter that only a signal stops, for what a stopped run still owes its user.
    pub fn without_deadline(self) -> Self {
        Self {
            deadline: None,
            ..self
        }
    }
}
