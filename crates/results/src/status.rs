//! How far a run is, as its directory tells.

use crate::Count;
use statefleet_diagnostics::Progress;
use std::time::SystemTime;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunState {
    Running,
    Stopped,
    Finished,
}

pub struct RunStatus {
    pub activity: RunState,
    pub model: String,
    /// These flags have changed the model.
    pub parameters: Vec<String>,
    /// These are the present figures of a running search, or else those of the checkpoint.
    pub progress: Progress,
    /// True for a run of the symbolic engine, which has no frontier and no depth.
    pub is_symbolic: bool,
    pub checkpoint_states: Count,
    pub checkpoint_seconds: f64,
    pub checkpoint_time: Option<SystemTime>,
}

impl RunStatus {
    /// Returns how many markings have been found, as far as that is known exactly.
    pub fn states(&self) -> Count {
        match self.progress.states {
            u64::MAX => self.checkpoint_states.clone(),
            states => states.into(),
        }
    }
}

impl RunState {
    pub fn new(is_live: bool, is_finished: bool) -> Self {
        match (is_live, is_finished) {
            (true, _) => Self::Running,
            (false, true) => Self::Finished,
            (false, false) => Self::Stopped,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Stopped => "stopped",
            Self::Finished => "finished",
        }
    }
}
