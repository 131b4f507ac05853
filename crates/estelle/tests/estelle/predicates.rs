//! Predicates over instances, variables and queues.

use crate::explore::{ROOMY, compile, explore, keeping, specification};
use statefleet_estelle::Options;

/// Each node sends once. So it is in `idle`, or in `done` with its message waiting or taken.
const STAR: &str = "specification star systemactivity; default common queue;
    const n = 2; type id = 1..n; function twice(k: integer): integer; begin twice := 2 * k end;
    channel c(leaf, centre); by leaf: hello(who: id); bye;
    module h activity (me: id); ip p: c(leaf); end;
    body b for h; var mood: (calm, glad); state idle, done; stateset terminal = [done];
      initialize to idle begin mood := calm end;
      trans from idle to done name greet: begin mood := glad; output p.hello(me) end;
    end;
    module g activity; ip p: array [id] of c(centre); end;
    body d for g; var seen: set of id; state done, idle; initialize to done begin seen := [] end;
      trans any i: id do when p[i].hello begin seen := seen + [who] end;
    end;
    modvar node: array [id] of h; hub: g;
    initialize begin init hub with d; all i: id do begin init node[i] with b(i); connect node[i].p to hub.p[i] end end;
    end.";

#[test]
fn predicates_see_states_variables_queues_and_arcs() {
    let cases = [
        ("true", 10),
        ("node[1].state = idle", 3),
        ("hub.state = done", 10),
        ("(hub.state = done) and (NODE[n].State = Done)", 7),
        ("node[1].done and (node[2].state in terminal)", 5),
        ("node[1].state = node[2].state", 6),
        ("node[2].mood = glad", 7),
        (
            "exist i: id suchthat (node[i].idle and (node[i mod n + 1].me in hub.seen))",
            2,
        ),
        ("twice(length(hub.p[1]) + length(hub.p[2].hello)) = 4", 2),
        ("length(hub.p[1].bye) + length(node[1].p) > 0", 0),
        ("enabled(node[1].greet)", 3),
        ("enabled(hub)", 6),
        ("dead and deadlock and not unspecified_reception", 1),
    ];
    let (predicates, expected): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    for cache_bytes in [ROOMY, 0] {
        assert_eq!(
            explore(&*compile(STAR, &keeping()), &predicates, cache_bytes)
                .unwrap()
                .matches,
            expected
        );
    }
}

#[test]
fn a_predicate_never_sees_a_variable_that_was_reset() {
    let (predicate, mut options) = ("node[2].Mood = glad", Options::default());
    let error = explore(&*compile(STAR, &options), &[predicate], ROOMY).unwrap_err();
    assert!(error.message.contains("forgets `Mood`"), "{error}");
    options.kept_variables =
        specification(STAR, &options).reset_variables(&format!("{predicate} hub.seen"));
    assert_eq!(Vec::from_iter(&options.kept_variables), ["mood"]);
    assert_eq!(
        explore(&*compile(STAR, &options), &[predicate], ROOMY)
            .unwrap()
            .matches,
        [7]
    );
}

#[test]
fn a_mistake_in_a_predicate_is_pointed_at() {
    for (predicate, expected) in [
        (
            "hub.sen = []",
            "--find:1:5: hub has no variable or state `sen`",
        ),
        ("seen = []", "--find:1:1: the name `seen` is not declared"),
        ("node[3].idle", "--find:1:6: expected a constant in 1..2"),
        (
            "length(hub) = 0",
            "--find:1:8: expected an interaction point",
        ),
        (
            "enabled(hub.greet)",
            "--find:1:13: hub has no transition `greet`",
        ),
        ("node[1].me", "--find:1:1: expected a value of type boolean"),
        (
            "true and (1 div length(hub.p[1]) = 1)",
            "--find:1:11: division by zero, in a property",
        ),
        (
            "twice(maxint) = 0",
            "test.estl:2:86: the result is beyond maxint, in a property",
        ),
    ] {
        let error = explore(&*compile(STAR, &keeping()), &[predicate], ROOMY).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}

#[test]
fn a_name_that_bodies_declare_differently_is_never_guessed() {
    let body = |name: &str, max: u32| {
        format!(
            "body {name} for m; const max = {max}; both = 3; type low = 0..max; var x: integer;
             function top: integer; begin top := max end; initialize begin x := 3 end; end;"
        )
    };
    let text = format!(
        "specification s; const max = 5; module m; end; {} {} modvar a, b: m;
         initialize begin init a with small; init b with large end; end.",
        body("small", 1),
        body("large", 9)
    );
    let model = compile(&text, &keeping());
    let matches = |predicate| explore(&*model, &[predicate], ROOMY).map(|space| space.matches[0]);
    for (predicate, expected) in [
        ("a.x <= max", 0),
        ("b.x <= max", 1),
        ("max = 5", 1),
        ("(both = a.x) and (both = b.x)", 1),
        ("(a.max = 1) and (s.max = 5) and (b.max > a.x)", 1),
        ("exist max: 3..3 suchthat (max = a.x)", 1),
    ] {
        assert_eq!(matches(predicate).unwrap(), expected, "{predicate}");
    }
    for predicate in [
        "max >= a.x",
        "(a.x = 0) or (max > b.x)",
        "top = 9",
        "exist i: low suchthat (i = a.x)",
    ] {
        let error = matches(predicate).unwrap_err();
        assert!(error.message.contains("is ambiguous"), "{error}");
    }
}
