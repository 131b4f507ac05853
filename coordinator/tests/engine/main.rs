//! The coordinator and real workers against a naive search, on seeded random machines.

mod claims;
mod directory;
mod embedded;
mod faulty_store;
mod machine;
mod schedule;
mod simulation;

use machine::Machine;
use statefleet_coordinator::{Failure, Fleet, Run, RunConfig, RunLimits, RunModel, RunOutcome};
use statefleet_logic::{Findings, Queries};
use statefleet_model::codec;
use statefleet_rundir::RunDirectory;
use statefleet_worker::{Config, Memory, Threads};
use std::path::Path;
use std::sync::Arc;
use tempfile::TempDir;
use tokio::sync::watch;

/// Makes a folder in memory where possible, because these tests sync thousands of times.
fn temporary_folder() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap()
}

fn config(lanes: usize, state_bytes: usize, threads: Threads, scratch: &Path) -> Config {
    Config {
        lanes,
        memory: Memory::States { bytes: state_bytes },
        scratch: scratch.to_owned(),
        disk_reserve: Default::default(),
        threads,
        loader: Arc::new(|bytes| Ok(Arc::new(codec::decode::<Machine>(bytes).unwrap()))),
        opener: Arc::new(statefleet_rundir::open_storage),
    }
}

fn job(machine: &Machine, directory: RunDirectory, limits: RunLimits) -> RunConfig {
    RunConfig {
        model: RunModel {
            model: Arc::new(machine.clone()),
            bytes: codec::encode(machine).into(),
        },
        fallback: None,
        stored_model: codec::encode(machine).into(),
        directory: Some(directory),
        lazy_directory: None,
        questions: None,
        limits,
        stop: watch::channel(false).1,
        progress: watch::Sender::default(),
    }
}

/// Runs a search without queries.
async fn search(fleet: &mut Fleet, job: RunConfig) -> Result<RunOutcome, Failure> {
    let mut run = Run::open(fleet, job)?;
    let mut halt = run
        .search(Queries::default(), Findings::default())
        .await
        .err();
    if let Some(failing_state) = &run.findings().failing_state {
        halt = Some(failing_state.diagnostic.clone().into());
    }
    run.close(halt)
}
