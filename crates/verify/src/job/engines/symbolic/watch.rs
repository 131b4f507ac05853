//! What is watched while the symbolic engine works: the stop signal, the clock and the memory. It also
//! tells the caller and the run directory of the progress.

use crate::Caller;
use statefleet_diagnostics::{Phase, Progress, StopReason};
use statefleet_results::Count;
use statefleet_rundir::{Journal, publish_progress};
use statefleet_symbolic as symbolic;
use statefleet_sys::{allocator, machine};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tokio::sync::watch;

/// Asking the system for the memory in use takes longer than many steps of the engine.
const READ_EVERY: Duration = Duration::from_millis(25);
const PUBLISH_EVERY: Duration = Duration::from_secs(1);

pub struct Watch {
    journal: Mutex<Journal>,
    progress: watch::Sender<Progress>,
    stop: watch::Receiver<bool>,
    deadline: Option<Instant>,
    memory_bytes: u64,
    lacks_memory: AtomicBool,
    /// The memory is next read at the first of these times, and the progress published at the second.
    due: Mutex<[Instant; 2]>,
}

impl Watch {
    pub fn new(
        journal: Journal,
        progress: watch::Sender<Progress>,
        caller: &Caller,
        time_limit: Option<Duration>,
        memory_bytes: u64,
    ) -> Self {
        allocator::map_large_blocks();
        progress.send_modify(|shown| shown.usage.workers = 1);
        Self {
            journal: Mutex::new(journal),
            progress,
            stop: caller.stop.clone(),
            deadline: time_limit.map(|limit| caller.started + limit),
            memory_bytes,
            lacks_memory: false.into(),
            due: Mutex::new([Instant::now(); 2]),
        }
    }

    pub fn journal(&self) -> MutexGuard<'_, Journal> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_journal(self) -> Journal {
        self.journal
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }

    pub fn stop_reason(&self) -> Option<StopReason> {
        let now = Instant::now();
        if let Ok(mut due) = self.due.try_lock()
            && now >= due[0]
        {
            due[0] = now + READ_EVERY;
            if machine::resident_bytes().0 > self.memory_bytes / 5 * 4 {
                allocator::trim();
            }
            let (resident, peak) = machine::resident_bytes();
            self.lacks_memory
                .store(resident > self.memory_bytes, Relaxed);
            self.progress.send_modify(|shown| {
                (shown.usage.memory_bytes, shown.usage.peak_memory_bytes) = (resident, peak);
            });
            if now >= due[1]
                && let Some(storage) = self
                    .journal
                    .try_lock()
                    .ok()
                    .and_then(|own| own.storage().cloned())
            {
                due[1] = now + PUBLISH_EVERY;
                publish_progress(&*storage, &self.progress.borrow().clone());
            }
        }
        let is_late = self.deadline.is_some_and(|deadline| now >= deadline);
        (self.stop.borrow().then_some(StopReason::Signal))
            .or(self
                .lacks_memory
                .load(Relaxed)
                .then_some(StopReason::Memory))
            .or(is_late.then_some(StopReason::TimeLimit))
    }

    pub fn show(&self, progress: symbolic::Progress) {
        self.progress.send_modify(|shown| match progress {
            symbolic::Progress::Exploring { markings, nodes } => {
                let (nodes, digits) = (nodes as u64, markings.to_string().len() as u32);
                shown.states = Count::from(markings.clone()).saturated();
                shown.phase = Phase::Saturating { nodes, digits };
            }
            symbolic::Progress::Analysing(stage, done, all) => {
                shown.phase = Phase::analysing(stage, done as u64, all as u64);
            }
        });
    }
}
