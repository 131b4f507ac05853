//! A stop is honoured within one long evaluation. Each of these would go on for hours.

use crate::harness::{Folder, signal};
use rustix::process::Signal;

/// Each call takes nearly all the steps that one evaluation may.
const SLOW: &str =
    "colset N = int with 0..9999; var a : N; colset B = int with 0..99; var b, c : B;
fun count 0 = true | count n = count (n - 1);
fun slow n = count (10000000 + n);
";
const SEARCH: &str = "colset INT = int; var i : INT; place Go : INT = 0;
transition Fast { guard i < 3; in Go : i; out Go : i + 1; }
transition Slow { guard i = 3 andalso not (slow (b + c)); in Go : i; }";

fn folder(net: &str) -> Folder {
    let folder = Folder::new();
    folder.write("net.cnet", &format!("{SLOW}{net}"));
    folder
}

fn slow_markings() -> Folder {
    folder(&String::from_iter((0..9999).map(|n| {
        format!("place P{n} : N = if slow {n} then 0 else 1;\n")
    })))
}

#[test]
fn the_time_limit_ends_an_initial_marking() {
    let folder = slow_markings();
    folder.write("grid.toml", "model = 'net.cnet'");
    for line in [
        "check net.cnet",
        "language net.cnet",
        "explain net.cnet --marking P0=0",
        "sweep grid.toml --dir out",
    ] {
        let result = folder
            .run(&format!("{line} --time-limit 100ms --json"))
            .json(3);
        assert_eq!(result["stop_reason"], "time-limit", "{line}");
    }
}

#[test]
fn a_signal_ends_an_initial_marking_and_the_wait_is_not_silent() {
    let folder = slow_markings();
    let mut run = folder.start("check net.cnet --json --dir run");
    run.await_line("s] ", 1);
    signal(run.id(), Signal::TERM);
    assert_eq!(run.finish().json(3)["stop_reason"], "signal");
    assert!(!folder.path("run").exists());
}

#[test]
fn a_stop_ends_a_binding_search_and_keeps_the_markings_before_it() {
    let folder = folder(SEARCH);
    for (run, flags) in [
        ("alone", "--threads 1"),
        ("lanes", "--threads 2"),
        ("workers", "--local-workers 2"),
    ] {
        let mut process = folder.start(&format!("check net.cnet --json --dir {run} {flags}"));
        process.await_line("exploring", 1);
        signal(process.id(), Signal::TERM);
        let result = process.finish().json(3);
        assert_eq!(
            (&result["states"], &result["frontier"]),
            (&4.into(), &1.into()),
            "{flags}"
        );
        let resumed = folder
            .run(&format!("resume {run} --json --time-limit 100ms {flags}"))
            .json(3);
        assert_eq!(
            (&resumed["states"], &resumed["stop_reason"]),
            (&4.into(), &"time-limit".into()),
            "{flags}"
        );
    }
}

#[test]
fn an_interrupted_predicate_is_not_stored_as_a_failure() {
    let folder =
        folder("place Go : N = 0; transition T { guard a < 9999; in Go : a; out Go : a + 1; }");
    assert_eq!(folder.run("check net.cnet --dir run").code, 0);
    let slow = "--invariant 'slow (hd Go)' --time-limit 100ms --json";
    for line in [
        format!("report run {slow}"),
        format!("resume run {slow}"),
        "resume run --time-limit 100ms --json".into(),
    ] {
        assert_eq!(
            folder.run(&line).json(3)["stop_reason"],
            "time-limit",
            "{line}"
        );
    }
}

#[test]
fn the_time_limit_ends_the_making_of_very_many_large_successors() {
    let folder = folder(
        "colset INT = int; var i : INT; place Many : INT = List.tabulate (200000, fn n => n);
        transition Raise { in Many : i; out Many : i + 1; }",
    );
    let run = folder
        .shell("ulimit -v 8000000; statefleet check net.cnet --threads 1 --time-limit 1s --json");
    assert_eq!(run.json(3)["stop_reason"], "time-limit");
}
