//! What goes into a run, and what comes out of it.

use crate::{Progress, RunDirectory};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_logic::Finding;
use statefleet_model::{Model, Tally};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

pub struct Job {
    pub model: Arc<dyn Model>,
    /// What the workers' loader turns into `model`.
    pub model_bytes: Bytes,
    /// Without one, a directory is made when first needed, and removed on completion.
    pub directory: Option<RunDirectory>,
    /// Where to make that directory instead. One that is made there stays.
    pub home: Option<PathBuf>,
    /// Stored for whoever resumes the run. None keeps what the directory has.
    pub questions: Option<Vec<u8>>,
    pub limits: Limits,
    /// Becomes true when the run should checkpoint and stop.
    pub stop: watch::Receiver<bool>,
    pub progress: watch::Sender<Progress>,
}

#[derive(Clone, Debug)]
pub struct Limits {
    /// How many workers to wait for at the start. After a loss, one is enough.
    pub min_workers: usize,
    pub checkpoint_every: Duration,
    pub max_states: Option<u64>,
    pub time_limit: Option<Duration>,
    /// The most states that a lane expands in a round.
    pub round_states: u64,
    /// The longest that a lane expands in a round, by its own clock.
    pub round_time: Option<Duration>,
    /// Whether [`Progress`] has its detail, which costs a tally every second.
    pub shows_detail: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            min_workers: 1,
            checkpoint_every: Duration::from_secs(60),
            max_states: None,
            time_limit: None,
            round_states: u64::MAX,
            round_time: Some(Duration::from_millis(250)),
            shows_detail: false,
        }
    }
}

/// The counters of a consistent cut through the search. Run directories hold this type.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub states: u64,
    /// The greatest distance of a state from the initial ones.
    pub depth: u64,
    /// The level whose states were being found.
    pub next_level: u64,
    /// Of the states that have been expanded.
    pub tally: Tally,
    /// Spent on the run in all its starts.
    pub seconds: f64,
}

/// What a checkpoint holds for the run's caller. Run directories hold this type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notes {
    pub questions: Vec<u8>,
    /// Each query that all expanded states were tested against, encoded, with its answer so far.
    pub(crate) findings: Vec<(Vec<u8>, Option<Finding>)>,
    /// What is known about the finished search.
    pub answers: Vec<u8>,
    /// Whether the questions still wait for work, even if the search is complete.
    pub(crate) is_unanswered: bool,
}

impl Checkpoint {
    /// States that are found but not expanded.
    pub fn frontier(&self) -> u64 {
        self.states - self.tally.expanded
    }

    pub fn is_complete(&self) -> bool {
        self.states > 0 && self.frontier() == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StopReason {
    MaxStates,
    TimeLimit,
    Signal,
    DiskFull,
    /// What cannot be spilled fills the memory.
    Memory,
    /// A decisive query has found its state, or an evaluation has failed.
    Violation,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub workers: usize,
    /// Of the largest worker.
    pub memory_bytes: u64,
    pub peak_memory_bytes: u64,
    /// On the workers' scratch disks now.
    pub disk_bytes: u64,
    pub spilled_bytes: u64,
    /// Successors sent from worker to worker.
    pub sent_bytes: u64,
    pub rounds: u64,
    pub resumed_states: u64,
    pub recoveries: u64,
}

#[derive(Debug)]
pub struct Outcome {
    pub checkpoint: Checkpoint,
    /// Why the search, or the work after it, was left unfinished.
    pub stop_reason: Option<StopReason>,
    /// The places that were still taking new values or larger counts, the fastest first.
    pub growing: Vec<String>,
    pub usage: Usage,
    /// Where the run can be resumed or looked at.
    pub directory: Option<PathBuf>,
}

#[derive(Debug)]
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// A directory with a checkpoint, when the fault was not the model's.
    pub directory: Option<PathBuf>,
}
