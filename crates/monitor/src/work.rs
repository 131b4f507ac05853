//! What this process is working on.

use statefleet_diagnostics::Progress;
use statefleet_results::Outcome;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Default)]
pub struct Work {
    pub title: String,
    pub runs: Vec<FollowedRun>,
    /// For a sweep, this counts the cells by their last outcome.
    pub cells: Vec<(Outcome, usize)>,
    /// For a sweep, these are the worst cells, each with its parameters and what is wrong.
    pub failed_cells: Vec<(Outcome, String, String)>,
}

#[derive(Clone)]
pub struct FollowedRun {
    /// In a sweep, these are the id and the parameters of the run's cell.
    pub cell: Option<(String, String)>,
    pub progress: Progress,
}

static WORK: Mutex<Option<Work>> = Mutex::new(None);

pub(crate) fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn work() -> Work {
    locked(&WORK).clone().unwrap_or_default()
}

pub fn follow(work: Work) {
    *locked(&WORK) = Some(work);
}

/// Updates the only run of the work that is followed.
pub fn follow_progress(progress: Progress) {
    locked(&WORK).get_or_insert_default().runs = vec![FollowedRun {
        cell: None,
        progress,
    }];
}

impl FollowedRun {
    pub(crate) fn id(&self) -> Option<String> {
        Some(self.cell.as_ref()?.0.clone())
    }
}
