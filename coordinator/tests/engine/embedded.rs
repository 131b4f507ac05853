//! One embedded worker, with real threads.

use crate::machine::{Answer, Machine};
use crate::{config, job, temporary_folder};
use statefleet_coordinator::{Fleet, RunLimits, RunOutcome};
use statefleet_diagnostics::{Diagnostic, StopReason};
use statefleet_rundir::RunDirectory;
use statefleet_worker::Threads;
use std::path::Path;

pub const AMPLE_BYTES: usize = 64 << 20;

pub fn explore(
    machine: &Machine,
    path: &Path,
    lanes: usize,
    state_bytes: usize,
    limits: RunLimits,
) -> Result<RunOutcome, Diagnostic> {
    explore_in(
        machine,
        RunDirectory::open(path)?,
        lanes,
        state_bytes,
        limits,
    )
}

pub fn explore_in(
    machine: &Machine,
    directory: RunDirectory,
    lanes: usize,
    state_bytes: usize,
    limits: RunLimits,
) -> Result<RunOutcome, Diagnostic> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap();
    let scratch = temporary_folder();
    let result = runtime.block_on(async {
        let mut fleet = Fleet::default();
        fleet.embed(config(
            lanes,
            state_bytes,
            Threads::Dedicated,
            scratch.path(),
        ));
        let result = crate::search(&mut fleet, job(machine, directory, limits)).await;
        fleet.close().await;
        result
    });
    assert_eq!(
        scratch.path().read_dir().unwrap().count(),
        0,
        "scratch files were left behind"
    );
    result.map_err(|failure| failure.diagnostic)
}

#[test]
fn threads_and_budgets_do_not_change_the_answer() {
    for seed in 0..4 {
        let (machine, answer) = Machine::random(&mut fastrand::Rng::with_seed(seed), 5000);
        for (lanes, state_bytes) in [
            (1, AMPLE_BYTES),
            (3, AMPLE_BYTES),
            (1, 16 << 10),
            (2, 40 << 10),
        ] {
            let folder = temporary_folder();
            let outcome = explore(
                &machine,
                folder.path(),
                lanes,
                state_bytes,
                RunLimits::default(),
            )
            .unwrap();
            assert_eq!(
                Answer::from(&outcome.checkpoint),
                answer,
                "seed {seed}, {lanes} lanes, {state_bytes} bytes"
            );
            assert_eq!(
                outcome.usage.spilled_bytes > 0,
                state_bytes < AMPLE_BYTES,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_run_that_is_stopped_again_and_again_gives_the_same_answer() {
    for seed in 100..104 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (machine, answer) = Machine::random(&mut random, 5000);
        let folder = temporary_folder();
        let (mut found, mut stops) = (0, 0);
        let outcome = loop {
            let limits = RunLimits {
                max_states: Some(found + random.u64(1..answer.states / 4)),
                ..RunLimits::default()
            };
            let state_bytes = random.choice([24 << 10, AMPLE_BYTES]).unwrap();
            let outcome = explore(
                &machine,
                folder.path(),
                random.usize(1..4),
                state_bytes,
                limits,
            )
            .unwrap();
            assert_eq!(outcome.usage.resumed_states, found);
            if outcome.stop_reason != Some(StopReason::MaxStates) {
                break outcome;
            }
            (found, stops) = (outcome.checkpoint.states, stops + 1);
        };
        assert_eq!(Answer::from(&outcome.checkpoint), answer, "seed {seed}");
        assert!(stops >= 2, "seed {seed}");
    }
}
