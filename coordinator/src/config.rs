//! What goes into a run, and what comes out of it.

use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, Progress, StopReason, Usage};
use statefleet_model::Model;
use statefleet_rundir::{Checkpoint, RunDirectory};
use statefleet_sys::disk::DiskReserve;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

/// A model as the coordinator has it, and as it is sent to workers.
pub struct RunModel {
    pub model: Arc<dyn Model>,
    /// The workers' loader turns these into the model.
    pub bytes: Bytes,
}

pub struct RunConfig {
    pub model: RunModel,
    /// The run goes on with this model if a worker cannot use the first. It has the same rows.
    pub fallback: Option<RunModel>,
    /// The run directory keeps these bytes as its model.
    pub stored_model: Bytes,
    /// The run directory. Without one, it is made when first needed, and removed on completion.
    pub directory: Option<RunDirectory>,
    /// The path at which to make a directory when one is needed. One that is made there stays.
    pub lazy_directory: Option<PathBuf>,
    /// The questions to store for whoever resumes the run. None keeps what the directory has.
    pub questions: Option<Vec<u8>>,
    pub limits: RunLimits,
    /// Becomes true when the run should checkpoint and stop.
    pub stop: watch::Receiver<bool>,
    pub progress: watch::Sender<Progress>,
}

#[derive(Clone, Debug)]
pub struct RunLimits {
    /// How many workers to wait for at the start. After a loss, one is enough.
    pub min_workers: usize,
    pub checkpoint_every: Duration,
    pub max_states: Option<u64>,
    pub time_limit: Option<Duration>,
    /// The most states that a lane expands in a round.
    pub round_states: u64,
    /// The longest that a lane expands in a round, by its own clock.
    pub round_time: Option<Duration>,
    /// True if [`Progress`] has its detail, which costs a tally every second.
    pub shows_detail: bool,
    pub disk_reserve: DiskReserve,
    /// The most hops from one worker to another. By default that follows from their number.
    pub hops: Option<u32>,
}

impl Default for RunLimits {
    fn default() -> Self {
        Self {
            min_workers: 1,
            checkpoint_every: Duration::from_secs(60),
            max_states: None,
            time_limit: None,
            round_states: u64::MAX,
            round_time: Some(Duration::from_millis(250)),
            shows_detail: false,
            disk_reserve: DiskReserve::default(),
            hops: None,
        }
    }
}

#[derive(Debug)]
pub struct RunOutcome {
    pub checkpoint: Checkpoint,
    /// Why the search, or the work after it, was left unfinished.
    pub stop_reason: Option<StopReason>,
    /// The places that were still taking new values or larger counts, the fastest first.
    pub growing: Vec<String>,
    pub usage: Usage,
    /// What the model's wrappers have counted in this start, among the checkpoint's states.
    pub counters: BTreeMap<String, u64>,
    /// Why the search went on with the fallback model, if it did.
    pub fallback: Option<String>,
    /// Where the run can be resumed or looked at.
    pub directory: Option<PathBuf>,
}

#[derive(Debug)]
pub struct Failure {
    pub diagnostic: Diagnostic,
    /// The directory with a checkpoint, if the fault was not the model's.
    pub directory: Option<PathBuf>,
}
