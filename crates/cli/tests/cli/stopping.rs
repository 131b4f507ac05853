//! Limits and signals stop a run resumably, and it never claims more than it knows.

use crate::harness::{Finished, Folder, signal, wait_until};
use rustix::process::Signal;
use serde_json::Value;
use std::fs::File;
use std::process::Command;

#[track_caller]
fn stopped(run: &Finished, reason: &str) -> Value {
    let result = run.json(3);
    assert_eq!(
        [&result["status"], &result["stop_reason"]],
        ["incomplete", reason]
    );
    let command = format!(
        "statefleet resume {}",
        result["run"]["directory"].as_str().unwrap()
    );
    assert!(run.stderr.contains(&command), "{}", run.stderr);
    result
}

#[test]
fn an_unbounded_net_stops_at_its_limits() {
    let folder = Folder::new();
    for flags in ["", "--local-workers 2"] {
        let result = stopped(
            &folder.run(&format!(
                "check endless.cnet --json --max-states 5000 {flags}"
            )),
            "max-states",
        );
        let states = result["states"].as_u64().unwrap();
        assert!((5001..5500).contains(&states), "{states}");
        assert!(result["dead_markings"] == 0 && result["frontier"] != 0);

        let line = format!(
            "resume {} --json --time-limit 1s {flags}",
            result["run"]["directory"]
        );
        assert_eq!(
            stopped(&folder.run(&line), "time-limit")["run"]["resumed_states"],
            states
        );
    }
    assert_eq!(folder.processes(), [0; 0]);
}

#[test]
fn a_partial_report_calls_nothing_dead() {
    let folder = Folder::new();
    let partial = folder.run("check wtp.cnet --max-states 20").stdout;
    assert!(
        partial.contains("Status: Partial") && partial.contains("None found yet"),
        "{partial}"
    );
    assert!(!partial.contains("Dead Transition"), "{partial}");
    let full = folder.run("check wtp.cnet").stdout;
    assert!(
        full.contains("Nodes:  1515\n     Arcs:   6002")
            && full.contains("Dead Markings\n     1 marking\n"),
        "{full}"
    );
}

#[test]
fn values_that_fill_the_memory_end_the_run_and_name_their_place() {
    let folder = Folder::new();
    folder.write(
        "queue.cnet",
        "colset BIT = int with 0..1; colset BITS = list BIT; var b : BIT; var bits : BITS;
         place Steady : BIT = 0; place Queue : BITS = [];
         transition Add { in Queue : bits; out Queue : b :: bits; }",
    );
    let line = "check queue.cnet --threads 1";
    let result = stopped(
        &folder.run(&format!("{line} {} --json", folder.least_memory(line))),
        "memory",
    );
    assert_eq!(result["growing_places"][0], "Queue");

    let line = "check queue.cnet --threads 1 --dir run";
    stopped(
        &folder.run(&format!("{line} --max-states 200000 --json")),
        "max-states",
    );
    let refused = folder.run(&format!("{line} {}", folder.least_memory(line)));
    assert!(
        refused.code == 2
            && refused
                .stderr
                .contains("too small for the distinct contents"),
        "{}",
        refused.stderr
    );
}

#[test]
fn a_level_may_bring_more_new_values_than_fit_in_a_message() {
    let folder = Folder::new();
    folder.write(
        "large.cnet",
        "colset N = int with 1..20; colset PAIR = product N * N; colset TEXT = string;
         colset UNIT = unit; var a, b, c : N; var text : TEXT;
         val filler = String.implode (List.tabulate (4000, fn _ => #\"x\"));
         place Start : UNIT = (); place Chosen : PAIR; place Text : TEXT = \"\";
         transition Choose { in Start : (); out Chosen : (a, b); }
         transition Write {
           in Chosen : (a, b); in Text : text;
           out Text : text ^ filler ^ Int.toString (10000 * a + 100 * b + c);
         }",
    );
    let result = folder.run("check large.cnet --threads 1 --json").json(0);
    assert_eq!(result["states"], 1 + 400 + 8000);
}

#[test]
fn each_signal_leads_to_a_checkpoint() {
    let folder = Folder::new();
    let mut found = 0;
    for (sent, to_workers_too) in [
        (Signal::INT, false),
        (Signal::TERM, true),
        (Signal::USR1, true),
    ] {
        let run = folder.start(
            "check endless.cnet --dir run --json --local-workers 2 --checkpoint-every 100ms",
        );
        found = folder.await_checkpoint("run", found);
        signal(run.id(), sent);
        if to_workers_too {
            folder
                .processes()
                .into_iter()
                .filter(|&id| id != run.id())
                .for_each(|id| signal(id, sent));
        }
        let result = stopped(&run.finish(), "signal");
        assert!(
            result["states"].as_u64().unwrap() >= found && result["run"]["recoveries"] == 0,
            "{result}"
        );
        found = folder.checkpointed("run");
        assert_eq!(result["states"], found);
        assert_eq!(folder.processes(), [0; 0]);
    }
}

#[test]
fn a_second_interrupt_does_not_wait_for_the_checkpoint() {
    let folder = Folder::new();
    // Reading its token from a pipe that stays empty, the run cannot get to a checkpoint.
    let pipe = folder.path("token");
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let mut run = folder.start("check endless.cnet --listen 127.0.0.1:0 --token-file token");
    let _open_once_read = File::options().write(true).open(pipe).unwrap();
    signal(run.id(), Signal::INT);
    run.await_line("Ctrl-C again", 1);
    signal(run.id(), Signal::INT);
    assert_eq!(run.finish().code, 3);
}

#[test]
fn local_workers_are_restarted_and_end_with_a_killed_coordinator() {
    let folder = Folder::new();
    let mut run =
        folder.start("check endless.cnet --dir run --local-workers 2 --checkpoint-every 100ms");
    let found = folder.await_checkpoint("run", 0);
    let workers = Vec::from_iter(folder.processes().into_iter().filter(|&id| id != run.id()));
    if cfg!(target_os = "linux") {
        workers.iter().for_each(|&id| signal(id, Signal::KILL));
        run.await_line("lost worker", 2);
    }
    folder.await_checkpoint("run", found.max(folder.checkpointed("run")));
    drop(run);
    wait_until("the workers to end", || {
        folder.processes().is_empty().then_some(())
    });
}

#[test]
fn a_token_that_doubles_stops_the_run_within_its_memory() {
    let folder = Folder::new();
    let net = "colset N = int; colset L = list N; var l : L; place Queue : L = [1];
        transition Double { in Queue : l; out Queue : l ^^ l; }";
    folder.write("doubling.cnet", net);
    for flags in ["--threads 1", "--local-workers 1 --threads 1"] {
        let run = folder.run(&format!("check doubling.cnet --memory 96M --json {flags}"));
        let result = run.json(3);
        assert!(
            result["stop_reason"] == "memory" && result["growing_places"][0] == "Queue",
            "{result}"
        );
        assert!(run.run_figure("peak_memory_bytes") < 106 << 20, "{result}");
    }
}
