//! Counters and lists that grow far, or for ever: the symbolic engine's violations, errors and traces.

use super::{COUNTER, DIALS};
use crate::harness::Folder;
use serde_json::Value;

const HEAP: &str = "place Heap; transition Pile { out Heap; }";
const LIST: &str =
    "colset INT = int; colset LIST = list INT; var l : LIST; place Log : LIST = 1`[];
transition Note { in Log : l; out Log : 0 :: l; }";
const RESENDER: &str = "place Ready = 1; place Sent; place Queue;
transition Send { in Ready; out Sent; out Queue; }
transition Timeout { in Sent; out Ready; } transition Receive { in Queue; }";

/// Its only dead marking is 2^51 steps away.
const BINARY_COUNTER: &str = "colset POSITION = int with 0 .. 50; colset BIT = int with 0 .. 1;
colset DIGIT = product POSITION * BIT; var i : POSITION;
place Bits : DIGIT = List.tabulate (50, fn i => (i, 0)); place Carry : POSITION = 0;
transition Raise { in Carry : i; in Bits : (i, 0); out Bits : (i, 1); out Carry : 0; }
transition Clear { in Carry : i; in Bits : (i, 1); out Bits : (i, 0); out Carry : i + 1; }";

fn check(net: &str, flags: &str, code: i32) -> Value {
    let folder = Folder::new();
    folder.write("net.cnet", net);
    let line = format!("check net.cnet --engine symbolic --json {flags}");
    folder.run(&line).json(code)
}

fn steps(owner: &Value) -> usize {
    owner["trace"].as_array().unwrap().len()
}

#[test]
fn a_near_violation_does_not_wait_for_countless_values() {
    for (net, invariant, distance) in [
        (HEAP, "Heap < 3", 3),
        (COUNTER, "hd Count < 3", 3),
        (LIST, "length (hd Log) < 3", 3),
        (RESENDER, "Queue < 3", 5),
    ] {
        let flags = format!("--invariant '{invariant}' --memory 400M");
        let result = check(net, &flags, 1);
        assert_eq!(result["stop_reason"], "violation", "{invariant}");
        assert_eq!(steps(&result["properties"][0]), distance);
    }
    let flags = "--invariant 'Queue < 3' --keep-going --memory 100M";
    let result = check(RESENDER, flags, 1);
    assert_eq!(result["stop_reason"], "memory");
    assert_eq!(steps(&result["properties"][0]), 5);
}

#[test]
fn a_near_marking_decides_a_predicate_that_is_too_costly_for_all() {
    let no_twos = "List.all (fn i => cf ((i, 2), Dials) = 0) (DIAL.all ())";
    let result = check(DIALS, &format!("--set N=15 --invariant '{no_twos}'"), 1);
    assert_eq!(steps(&result["properties"][0]), 2);

    let raising = "List.all (fn (i, d) => 1 div (i + d - 42) < 5) Dials";
    let result = check(DIALS, &format!("--invariant '{raising}'"), 2);
    assert_eq!(steps(&result["error"]), 2);
}

#[test]
fn a_failing_predicate_ends_an_endless_run_that_keeps_going() {
    let flags = "--invariant 'Heap < 2' --reach '1 div (Heap - 3) = 5' --keep-going --memory 400M";
    let result = check(HEAP, flags, 2);
    assert_eq!(steps(&result["error"]), 3);
    assert_eq!(steps(&result["properties"][0]), 2);
}

#[test]
fn a_stored_run_has_the_violation_that_has_ended_it() {
    let folder = Folder::new();
    folder.write("net.cnet", RESENDER);
    let check = "check net.cnet --engine symbolic --invariant 'Queue < 3' --dir run";
    for command in [check, "report run"] {
        let result = folder.run(&format!("{command} --json")).json(1);
        assert_eq!(steps(&result["properties"][0]), 5);
    }
}

#[test]
fn a_long_trace_needs_memory_in_proportion_to_its_length() {
    let net = "place Left = 30000; place Right;
        transition There { in Left; out Right; } transition Back { in Right; out Left; }";
    let flags = "--invariant 'Right < 20000' --ctl 'not E[Left > 0 U Right = 20000]'";
    let result = check(net, &format!("{flags} --keep-going --memory 300M"), 1);
    assert_eq!(result["status"], "complete");
    let lengths = [0, 1].map(|index| steps(&result["properties"][index]));
    assert_eq!(lengths, [20_000; 2]);
}

#[test]
fn a_trace_that_can_never_be_made_ends_at_a_limit_and_the_verdict_stands() {
    let result = check(BINARY_COUNTER, "--deadlock-free --memory 150M", 1);
    let verdict = &result["properties"][0];
    assert_eq!(result["stop_reason"], "memory");
    assert_eq!(
        [&verdict["value"], &verdict["trace"]],
        [&false.into(), &Value::Null]
    );
}
