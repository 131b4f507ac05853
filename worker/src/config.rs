//! What a worker is given by the process that it runs in.

use crate::budget::Memory;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Model;
use statefleet_rundir::Storage;
use statefleet_sys::disk::DiskReserve;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Turns the bytes that the coordinator sent into a model.
pub type Loader = Arc<dyn Fn(&[u8]) -> Result<Arc<dyn Model>, Diagnostic> + Send + Sync>;

/// Opens the run directory that the coordinator has named.
pub type Opener = Arc<dyn Fn(&Path) -> statefleet_rundir::Result<Arc<dyn Storage>> + Send + Sync>;

#[derive(Clone)]
pub struct Config {
    pub lanes: usize,
    pub memory: Memory,
    /// The folder under which states are spilled.
    pub scratch: PathBuf,
    pub disk_reserve: DiskReserve,
    pub threads: Threads,
    pub loader: Loader,
    pub opener: Opener,
}

/// Where lanes run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    /// Each lane has a thread, so that computing never delays a heartbeat.
    Dedicated,
    /// Lanes are tasks of the caller's runtime, which a simulation needs in order to be
    /// reproducible.
    Shared,
}
