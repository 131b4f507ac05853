//! Faulty nets, and faults that exploration never reaches.

use crate::cnet::{describe, overrides, space, try_space};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_petri::{Overrides, compile, unfold};

const INT: &str =
    "colset INT = int; colset SMALL = int with 0 .. 2; var n, m : INT; var s : SMALL;";

fn errors_with(text: &str, overrides: &Overrides) -> Vec<Diagnostic> {
    let result = compile(&describe(&format!("{INT}\n{text}")), overrides, None);
    result.err().expect(text)
}

fn run_error(text: &str) -> Diagnostic {
    try_space(&format!("{INT}\n{text}"), 999).expect_err(text)
}

#[test]
fn each_fault_of_a_net_gives_one_error() {
    use ErrorKind::*;
    for (text, kind, words) in [
        (
            "place P : INT; transition T { out P : n; }",
            Type,
            "nothing binds the variable n",
        ),
        (
            "place P : INT; transition T { in P; }",
            Syntax,
            "needs an inscription",
        ),
        (
            "place P : INT; transition T { inhibit P : 1; }",
            Syntax,
            "cannot have an inscription",
        ),
        ("place P : INT = n;", Type, "cannot use the variable n"),
        (
            "place P : SMALL = 3;",
            Evaluation,
            "3 is not in colour set SMALL",
        ),
        (
            "transition T { priority s; }",
            Type,
            "cannot use the variable s",
        ),
        (
            "transition T { priority 5 - intTime (); }",
            Type,
            "cannot read the clock",
        ),
        (
            "transition T { label Int.toString s; }",
            Type,
            "the label uses s",
        ),
        (
            "place P : INT fusion F = 1; place Q : INT fusion F = 2;",
            Type,
            "initial marking differs",
        ),
        (
            "place P : INT fusion F; place Q fusion F;",
            Type,
            "has colour set UNIT",
        ),
        (
            "module M { port P; } place P : INT; instance A : M (P); instance B : M (P);",
            Type,
            "its socket P",
        ),
        (
            "module M { instance I : M; } top M;",
            Type,
            "contains itself",
        ),
        (
            "val bad = 1 + true; place P : INT = bad; place Q : INT = bad;",
            Type,
            "",
        ),
        (
            "place P : INT; transition T { in P : n; code { input (); output (n); action 1 } }",
            Type,
            "n is an output of the code segment",
        ),
    ] {
        let errors = errors_with(text, &Overrides::default());
        let [error] = &errors[..] else {
            panic!("{text}: {errors:?}");
        };
        assert!(
            error.kind == kind && error.message.contains(words),
            "{text}: {error:?}"
        );
        assert_eq!(error.position.as_ref().unwrap().line, 2, "{text}");
    }
}

#[test]
fn all_errors_come_in_one_pass_with_their_nodes() {
    let net = "module M { place P : INT = true; place Q : NOSUCH;
                 transition T { guard 1; in P : \"x\"; in Q : n; } } top M;";
    let errors = errors_with(net, &overrides(&[("nosuch", "1")], &[]));
    let nodes = errors
        .iter()
        .filter_map(|e| e.position.as_ref()?.node.as_ref());
    assert_eq!((errors.len(), nodes.count()), (5, 4), "{errors:?}");
}

#[test]
fn a_missing_file_comes_before_the_names_that_it_lacks() {
    let net = "use \"sizes.sml\"; place P : INT = size;";
    let errors = errors_with(net, &Overrides::default());
    assert!(errors[0].message.contains("sizes.sml"), "{errors:?}");
}

#[test]
fn unknown_and_ambiguous_names_are_usage_errors() {
    let net = "val limit = 1; module A { place Queue; } module B { place Queue; } top A; top B;";
    let wrong = overrides(&[("limti", "2")], &[("Queue", ""), ("A'Queu", "")]);
    let errors = errors_with(net, &wrong);
    assert!(errors.iter().all(|error| error.kind == ErrorKind::Usage));
    let helps: Vec<_> = errors.iter().filter_map(|e| e.help.as_deref()).collect();
    assert_eq!(
        helps,
        [
            "did you mean `limit`?",
            "name one of A'Queue, B'Queue",
            "did you mean `A'Queue`?"
        ]
    );
}

#[test]
fn pages_that_double_at_every_level_are_refused() {
    let level = |n| {
        format!(
            "module M{n} {{ instance A : M{0}; instance B : M{0}; }}",
            n + 1
        )
    };
    let net = (0..80).map(level).collect::<String>() + "module M80 { place P; } top M0;";
    assert_eq!(
        errors_with(&net, &Overrides::default())[0].kind,
        ErrorKind::Limit
    );
}

#[test]
fn a_reachable_fault_names_its_binding() {
    let counter = "place P : SMALL = 0; transition Up { in P : s; out P : s + 1; }";
    let error = run_error(counter);
    assert_eq!(error.kind, ErrorKind::Evaluation);
    assert_eq!(
        error.message,
        "3 is not in colour set SMALL of place P, in transition Up with s=2"
    );
    for inscription in [
        "guard 1 div n = 0;",
        "guard m = 1 div n;",
        "in P : 1 div n;",
        "out P : 1 div n;",
    ] {
        let error = run_error(&format!(
            "place P : INT = 0; transition T {{ in P : n; {inscription} }}"
        ));
        assert!(
            error.message.ends_with("in transition T with n=0"),
            "{error}"
        );
    }
    let random = "place P : INT = 0; transition T { in P : n; out P : discrete (1, 6); }";
    assert_eq!(run_error(random).kind, ErrorKind::Unsupported);
}

#[test]
fn an_unreachable_fault_is_none() {
    for (text, markings) in [
        // The fuel runs out before the counter does.
        (
            "place P : SMALL = 0; place F = 2; transition T { in F; in P : s; out P : s + 1; }",
            3,
        ),
        // The guard raises for a binding that lacks a token.
        (
            "place P : INT = 0; place Q : INT = 1; transition T { in P : n; in Q : n + 2; guard 1 div n = 0; }",
            1,
        ),
        // An arc raises for a binding from two tokens that are never there together.
        (
            "colset PAIR = product INT * INT; place P : PAIR = (1, 5); place Q : PAIR;
             transition Move { in P : (n, m); out Q : (0, 2); }
             transition Join { in P : (n, 10 div m); in Q : (m, n + 1); }",
            2,
        ),
        // An arc raises, but its place has no token of any colour.
        (
            "place P : INT = 0; place Q : INT; transition T { in P : n; in Q : 1 div n; }",
            1,
        ),
        // An equation raises, but the guard rules out the only token that its variable could be in.
        (
            "colset PAIR = product INT * INT; place P : INT = 0; place Q : PAIR = (1, 1);
             transition T { in P : n; in Q : (m, s); guard [m > 3, m = 1 div n]; }",
            1,
        ),
        // Something more urgent always comes first.
        (
            "place P : INT = 0; transition A { read P : n; priority 1; } transition B { out P : 1 div 0; }",
            1,
        ),
        // Saturation gives up on this loop, which no marking enables.
        (
            "fun loop n = loop n : int; place P : INT = 0; transition T { inhibit P; out P : loop 1; }",
            1,
        ),
    ] {
        assert_eq!(
            space(&format!("{INT} {text}")).counts().0,
            markings,
            "{text}"
        );
    }
}

#[test]
fn nets_without_an_unfolding_say_why() {
    for (text, words) in [
        ("transition A {} transition B { priority 1; }", "priorities"),
        ("colset T = unit timed; place P : T = ()@1;", "time"),
        (
            "place P : INT = 7; transition T { in P : 0`n; }",
            "T can bind a variable from a token that it does not take",
        ),
        (
            "colset S = string; var x : S; place P : S = \"a\"; transition T { in P : x; out P : x ^ x; }",
            "too many",
        ),
        (
            "place P : SMALL = 0; transition T { in P : s; out P : s + 1; }",
            "s=2",
        ),
    ] {
        let errors = unfold(&describe(&format!("{INT} {text}")), &Overrides::default());
        assert!(errors.unwrap_err()[0].message.contains(words), "{text}");
    }
}

#[test]
fn a_layered_pattern_and_an_empty_marking_are_no_faults() {
    let net = "colset PAIR = product INT * INT; colset MORE = list INT with 1 .. 3; var p : PAIR;
        place P : PAIR = 1`(1, 1) ++ 1`(1, 2); place Q : MORE = empty;
        transition T { in P : p as (n, n); out Q : [n]; }";
    assert_eq!(space(&format!("{INT} {net}")).counts().0, 2);
}
