//! A run directory is all that a run needs, whoever goes on with it.

use crate::harness::{Folder, free_address, signal};
use rustix::process::Signal;
use std::fs;
use std::path::Path;

/// 62,847 markings.
const MEDIUM: &str = "wtp.cnet --set RCR_MAX=2 --set AEC_MAX=2 --set USER_ACK=true";

pub fn copy(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for file in fs::read_dir(from).unwrap().flatten() {
        fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}

#[test]
fn a_run_stopped_on_three_workers_finishes_on_any_number() {
    let folder = Folder::new();
    let expected = folder.run(&format!("check {MEDIUM} --json")).answer();
    let stopped = folder
        .run(&format!(
            "check {MEDIUM} --json --dir run --local-workers 3 --max-states 30000"
        ))
        .json(3);
    fs::remove_file(folder.path("wtp.cnet")).unwrap();
    for (index, flags) in ["--local-workers 1", "--local-workers 5", "--threads 3"]
        .iter()
        .enumerate()
    {
        copy(&folder.path("run"), &folder.path(&format!("copy {index}")));
        let resumed = folder.run(&format!("resume 'copy {index}' --json {flags}"));
        assert_eq!(resumed.answer(), expected, "{flags}");
        assert_eq!(resumed.run_figure("resumed_states"), stopped["states"]);
    }
    assert_eq!(folder.run("resume 'copy 0' --json").answer(), expected);
    assert_eq!(
        folder.run("status 'copy 0' --json").json(0)["state"],
        "finished"
    );
    assert_eq!(folder.run("status run --json").json(0)["state"], "stopped");
}

#[test]
fn check_goes_on_with_its_own_run_and_refuses_another() {
    let folder = Folder::new();
    folder
        .run("check wtp.cnet --set RCR_MAX=2 --dir run --json --max-states 1000")
        .json(3);
    let refused = folder.run("check wtp.cnet --set RCR_MAX=3 --dir run");
    assert!(
        refused.code == 2 && refused.stderr.contains("RCR_MAX"),
        "{}",
        refused.stderr
    );
    assert_eq!(
        folder
            .run("check endless.cnet --set RCR_MAX=2 --dir run")
            .code,
        2
    );
    let finished = folder.run("check wtp.cnet --set RCR_MAX=2 --dir run --json");
    assert!(finished.json(0)["states"] == 18_322 && finished.run_figure("resumed_states") > 1000);
}

#[test]
fn a_directory_that_was_not_asked_for_goes_when_the_run_completes() {
    let folder = Folder::new();
    let before = folder.names(".");
    let run = folder.run(&format!("check {MEDIUM} --json --checkpoint-every 1ms"));
    assert!(run.json(0)["run"]["directory"].is_null());
    assert_eq!(folder.names("."), before);
}

#[test]
fn stored_runs_of_formats_1_and_3_resume() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored-runs");
    for (name, states, arcs) in [
        ("format-1-counters", 2839, 12_017),
        ("format-1-values", 511, 510),
        ("format-3-workers", 2839, 12_017),
    ] {
        let folder = Folder::new();
        copy(&fixtures.join(name), &folder.path("run"));
        let resumed = folder.run("resume run --json --local-workers 2");
        let result = resumed.json(0);
        assert_eq!(
            [&result["states"], &result["arcs"]],
            [states, arcs],
            "{name}"
        );
        assert!(
            (1..states).contains(&resumed.run_figure("resumed_states")),
            "{name}"
        );
    }
}

#[test]
fn a_stored_run_of_format_2_keeps_its_requirements() {
    let folder = Folder::new();
    let fixture = "tests/stored-runs/format-2-requirements";
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join(fixture),
        &folder.path("run"),
    );
    let result = folder.run("resume run --json").json(1);
    let values = [0, 1, 2].map(|index| &result["properties"][index]["value"]);
    assert_eq!(values, [true, false, true]);
    assert!(result["scc"]["nodes"] == 2 && result["transitions"]["Left"]["fairness"].is_null());
}

/// The run holds the tables, so this fails if they come to give a net with other markings.
#[test]
fn a_stored_run_of_state_tables_resumes() {
    let folder = Folder::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored-runs/format-2-tables");
    copy(&fixture, &folder.path("run"));
    let resumed = folder.run("resume run --json");
    let result = resumed.json(0);
    assert_eq!([&result["states"], &result["arcs"]], [1522, 5415]);
    assert!((1..1522).contains(&resumed.run_figure("resumed_states")));
}

/// The run holds the specification, so this fails if its states come to be packed in another way.
#[test]
fn a_stored_run_of_estelle_resumes() {
    let folder = Folder::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored-runs/format-2-estelle");
    copy(&fixture, &folder.path("run"));
    let resumed = folder.run("resume run --json");
    let result = resumed.json(0);
    assert_eq!([&result["states"], &result["arcs"]], [1944, 4422]);
    assert!((1..1944).contains(&resumed.run_figure("resumed_states")));
}

#[test]
fn workers_come_go_and_outlive_their_coordinator() {
    let folder = Folder::new();
    let address = free_address();
    let worker = format!("worker --join {address}");
    let first = folder.start(&worker);
    let line = format!(
        "check endless.cnet --dir run --json --listen {address} --threads 1 --checkpoint-every 100ms"
    );
    let mut run = folder.start(&line);
    folder.await_checkpoint("run", 0);
    assert_eq!(folder.run("status run --json").json(0)["state"], "running");
    assert_eq!(
        folder.run("resume run").code,
        4,
        "a second coordinator got in"
    );

    let mut second = folder.start(&worker);
    run.await_line("going on with 2 workers", 1);
    signal(first.id(), Signal::TERM);
    assert_eq!(first.finish().code, 0);
    folder.await_checkpoint("run", folder.checkpointed("run"));
    signal(run.id(), Signal::TERM);
    assert_eq!(run.finish().json(3)["run"]["recoveries"], 0);

    assert_eq!(
        folder
            .run(&format!("check wtp.cnet --json --listen {address}"))
            .json(0)["states"],
        1515
    );
    assert!(second.is_running());
}

#[test]
fn a_worker_that_its_peers_cannot_reach_is_left_out() {
    let folder = Folder::new();
    let (address, nobody) = (free_address(), free_address());
    let _good = folder.start(&format!("worker --join {address}"));
    let _misnamed = folder.start(&format!("worker --join {address} --advertise {nobody}"));
    let run = folder.run(&format!(
        "check wtp.cnet --json --listen {address} --min-workers 2"
    ));
    assert!(
        run.json(0)["states"] == 1515 && run.stderr.contains(&format!("cannot send to {nobody}"))
    );
    assert_eq!(run.run_figure("workers"), 1);
}
