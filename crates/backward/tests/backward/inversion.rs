//! Arcs from a place whose colours have no end, so that only inverting them can decide.

use crate::support::{ask, line, sequence, value};
use statefleet_backward::Answer;
use statefleet_diagnostics::StopReason;

const DECLARATIONS: &str = r#"
    colset INT = int; colset BIG = intinf; colset TEXT = string; colset LIST = list INT;
    colset PAIR = product INT * INT; colset SMALL = int with 0 .. 5000;
    colset ENTRY = record b : INT * a : INT; colset SUM = union Left : INT + Right : PAIR + Neither;
    var x, y : INT; var s : SMALL; var l : LIST; var text : TEXT;
    fun twice x = x * 2; fun shift by (x, _) = x + by;
    fun sign 0 = Neither | sign x = if x < 0 then Right (x, 0) else Left x;"#;

/// `Count` takes every natural number in turn.
fn counting(set: &str, arcs: &str) -> String {
    format!(
        "{DECLARATIONS} place Count : INT = 0; place Out : {set};
         transition Next {{ in Count : x; out Count : x + 1; }}
         transition Emit {{ {arcs} }}"
    )
}

#[test]
fn functions_are_solved_for_their_variable() {
    for (set, arc, possible, steps, impossible) in [
        ("INT", "x + 4", "9", 6, "~1073741823"),
        ("INT", "twice x + 1", "15", 8, "14"),
        ("INT", "shift 3 (twice x, x)", "11", 5, "12"),
        ("INT", "~(3 * x) - 1", "~10", 4, "~11"),
        ("INT", "0 * x", "0", 1, "1"),
        ("INT", "abs (2 * x)", "6", 4, "~6"),
        ("INT", "twice (x div 3)", "4", 7, "5"),
        ("INT", "let val y = x + 1 in y * 5 end", "20", 4, "21"),
        ("PAIR", "(x + 1, x * x)", "(4, 9)", 4, "(4, 10)"),
        (
            "ENTRY",
            "{b = x, a = x + 2}",
            "{a = 5, b = 3}",
            4,
            "{a = 3, b = 5}",
        ),
        ("SUM", "sign x", "Left 2", 3, "Left 0"),
        ("LIST", "[7] ^^ [x, x + 1]", "[7, 2, 3]", 3, "[7, 2, 4]"),
        (
            "INT",
            "if x > 2 then 2`(twice x) ++ 1`1 else empty",
            "2`8",
            5,
            "4",
        ),
    ] {
        let net = counting(set, &format!("in Count : x; out Out : {arc};"));
        let found = sequence(&net, &format!("Out={possible}"));
        assert_eq!(found.steps.len(), steps, "{arc}");
        let refuted = ask(&net, &format!("Out={impossible}"));
        assert!(matches!(refuted.answer, Answer::Unreachable(_)), "{arc}");
        assert_eq!(refuted.progress.replayed, 0, "{arc}");
    }
}

#[test]
fn guards_and_code_segments_are_solved_too() {
    for arcs in [
        "in Count : x; guard y = 3 * x; out Out : y;",
        "in Count : x; code { input (x); output (y); action 3 * x } out Out : y;",
    ] {
        let net = counting("INT", arcs);
        assert_eq!(sequence(&net, "Out=12").steps.len(), 5);
        assert_eq!(value(&net, "Out=13"), Some(false));
    }
}

#[test]
fn a_finite_colour_set_is_enumerated() {
    let net = counting("INT", "in Count : s; out Out : s * s mod 7;");
    assert_eq!(sequence(&net, "Out=2").steps.len(), 4);
    let refuted = ask(&net, "Out=3");
    assert!(matches!(refuted.answer, Answer::Unreachable(_)) && refuted.progress.replayed == 0);
}

#[test]
fn both_roots_of_a_square_are_kept() {
    let net = "colset N = int with ~3 .. 3; colset INT = int; var n : N;
        place In : N = ~3; place Out : INT; transition T { in In : n; out Out : n * n; }";
    assert_eq!(
        line(&sequence(net, "Out=9").steps[0].occurrence.binding),
        "n=(~3)"
    );
}

#[test]
fn growing_lists_and_strings_are_cut_up() {
    let net = format!(
        r#"{DECLARATIONS} place Queue : LIST = []; place Word : TEXT = "";
         transition Push {{ in Queue : l; out Queue : l ^^ [1, 2]; }}
         transition Spell {{ in Word : text; out Word : "a" ^ text ^ "b"; }}"#
    );
    assert_eq!(
        sequence(&net, r#"Queue=[1,2,1,2]; Word="aaabbb""#)
            .steps
            .len(),
        5
    );
    assert_eq!(value(&net, "Queue=[1,2,2]"), Some(false));
    assert_eq!(value(&net, r#"Word="abab""#), Some(false));
}

#[test]
fn what_overflows_or_leaves_its_colour_set_does_not_occur() {
    let net = "colset INT = int; colset BIT = int with 0 .. 1; var x : INT;
        place Count : INT = 1073741822; place Bit : BIT; place Done;
        transition Next { in Count : x; out Count : x + 1; }
        transition Narrow { in Count : x; out Bit : x; out Done; }";
    assert_eq!(value(net, "Count=1073741823"), Some(true));
    assert_eq!(value(net, "Count=~1073741824"), Some(false));
    assert_eq!(value(net, "Done=1"), Some(false));
}

#[test]
fn a_handled_exception_gives_a_value() {
    let arcs = "in Count : x; out Out : (if x = 3 then raise Div else twice x) handle Div => 7;";
    assert_eq!(sequence(&counting("INT", arcs), "Out=7").steps.len(), 4);
}

#[test]
fn a_variable_that_no_output_tells_is_any_value() {
    let net = counting("INT", "in Count : x; out Out : 1;");
    assert_eq!(
        line(&ask(&net, "Out=1").predecessors[0].places),
        "Count=1`_"
    );
    assert_eq!(value(&net, "Out=2`1"), Some(false));
}

#[test]
fn an_arc_that_cannot_be_inverted_is_named() {
    let net = counting("INT", "in Count : x; out Out : x * x mod 7;");
    assert_eq!(sequence(&net, "Out=2").steps.len(), 4);
    let mentions = crate::support::mentions("Out=3");
    let (net, mut meanings) = crate::support::source(&net).flatten(&mentions).unwrap();
    let mut target = statefleet_backward::Target::default();
    target.add(&net, meanings.remove(0), false).unwrap();
    let mut limits = crate::support::limits();
    limits.max_states = u64::MAX;
    let Answer::Unknown(obstacle) = statefleet_backward::explain(&net, &target, limits).answer
    else {
        panic!("no square is 3 modulo 7, but only a proof could tell");
    };
    assert_eq!(
        obstacle.message,
        "the arc from Emit to Out cannot be inverted for x"
    );
    assert!(obstacle.position.is_some());
}

#[test]
fn a_random_number_is_never_taken_for_none() {
    let net = "colset INT = int; place Go = 1; place Out : INT;
        transition Draw { in Go; out Out : discrete (1, 6); }";
    assert!(matches!(ask(net, "Out=3").answer, Answer::Unknown(_)));
    assert_eq!(value(net, "Out=[3, 4]"), Some(false));
}

#[test]
fn a_counter_is_not_undone_below_its_start() {
    let net = format!(
        "{DECLARATIONS} place Even : INT = 4; place Pair : PAIR = (0, 0);
         transition Rise {{ in Even : x; out Even : x + 2; }}
         transition Part {{ in Pair : (x, y); out Pair : (x + 3, y - 1); }}"
    );
    assert_eq!(sequence(&net, "Even=10; Pair=(6, ~2)").steps.len(), 5);
    assert_eq!(
        [value(&net, "Even=101"), value(&net, "Pair=(7, ~2)")],
        [Some(false); 2]
    );
}

#[test]
fn an_endless_descent_ends_at_the_limit() {
    let both_ways = counting("INT", "in Count : x; out Count : x - 2;").replace("x + 1", "x + 2");
    let answer = ask(&both_ways, "Count=1").answer;
    assert!(
        matches!(answer, Answer::Stopped(StopReason::MaxStates)),
        "{answer:?}"
    );
}
