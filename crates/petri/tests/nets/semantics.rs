//! Small nets whose state spaces are worked out in the comments.

use crate::cnet::{compile, describe, overrides, space};
use crate::explore::{ROOMY, explore};
use statefleet_model::Range;
use statefleet_petri::description::Description;
use statefleet_petri::{Overrides, inspect, unfold};

const INT: &str = "colset INT = int; var n, m : INT;";
const TIMED: &str = "colset T = int timed; var n, m : T;";

/// Each marking as its places' texts, joined by `|`.
fn markings(text: &str) -> Vec<String> {
    space(text).markings.iter().map(|m| m.join(" | ")).collect()
}

#[test]
fn bindings_count_and_equal_tokens_do_not() {
    // n is 1 or 2, whatever the number of 1s, and b is free: four arcs to two markings.
    let net = format!(
        "{INT} colset B = bool; var b : B; place Go = 1; place P : INT = 5`1 ++ 1`2;
         transition T {{ in Go; in P : n; guard b orelse not b; }}"
    );
    assert_eq!(space(&net).counts(), (3, 4, 2));
}

#[test]
fn two_patterns_on_one_place_need_two_tokens() {
    // (1,1), (1,2) and (2,1), but not (2,2).
    let net = format!("{INT} place P : INT = 2`1 ++ 1`2; transition T {{ in P : 1`n ++ 1`m; }}");
    assert_eq!(space(&net).counts(), (3, 3, 2));
}

#[test]
fn patterns_that_need_each_other_give_each_binding_once() {
    // Only n = 1 and m = 5 fit, though two tokens start with 1.
    let net = format!(
        "{INT} colset PAIR = product INT * INT;
         place A : PAIR = [(1, 6), (1, 7)]; place B : PAIR = [(5, 2), (6, 3)];
         transition T {{ in A : (n, m + 1); in B : (m, n + 1); }}"
    );
    assert_eq!(markings(&net)[1], "1`(1,7) | 1`(6,3)");
    assert_eq!(space(&net).counts(), (2, 1, 1));
}

#[test]
fn a_coefficient_of_zero_needs_no_token() {
    // k = 0 with each of three colours, and k = 1 with the one that is there.
    let net = "colset K = int with 0 .. 1; colset C = with a | b | c; var k : K; var x : C;
               place Go = 1; place P : C = a; transition T { in Go; in P : k`x; }";
    assert_eq!(space(net).counts(), (3, 4, 2));
}

#[test]
fn a_variable_of_a_large_set_needs_its_token_even_with_a_coefficient_of_zero() {
    // Peek occurs before Drop, and not after it.
    let net = format!(
        "{INT} place P : INT = 7; place K : INT = 0; transition Drop {{ in P : n; }}
         transition Peek {{ in K : m; in P : m`n; }}"
    );
    assert_eq!(space(&net).counts(), (4, 3, 2));
}

#[test]
fn equations_and_code_segments_bind_variables() {
    let net = format!(
        "{INT} var k : INT; place P : INT = 3; place Q : INT;
         transition T {{ in P : n; guard [m = n * n]; out Q : k;
                         code {{ input (m); output (k); action m + 1 }} }}"
    );
    assert_eq!(markings(&net), ["1`3 | empty", "empty | 1`10"]);
}

#[test]
fn a_variable_binds_only_legal_values() {
    let net = format!(
        "{INT} colset SMALL = int with 1 .. 2; var s : SMALL;
         place P : INT = [1, 2, 3]; transition T {{ in P : s; }}"
    );
    assert_eq!(space(&net).counts(), (4, 4, 1));
}

#[test]
fn a_large_constant_place_is_searched_by_its_index() {
    let net = format!(
        "{INT} colset PAIR = product INT * INT; place Next : INT = 0;
         place Table : PAIR = List.tabulate (600, fn i => (i div 2, i div 2 + 1 + i mod 2));
         transition T {{ in Next : n; read Table : (n, m); out Next : m; }}"
    );
    // Each of 0 to 299 has two successors, and 300 and 301 have none.
    assert_eq!(space(&net).counts(), (302, 600, 2));
}

#[test]
fn a_counter_keeps_its_values_apart_from_other_multisets() {
    // Each of 0 to 300 alone, doubled, negated and beside ~1. And no token at all.
    let net = format!(
        "{INT} place Go = 1; place P : INT = 0;
         transition Up {{ read Go; in P : n; guard n < 300; out P : n + 1; }}
         transition Double {{ in Go; in P : n; out P : 2`n; }}
         transition Negate {{ in Go; in P : n; out P : ~n; }}
         transition Join {{ in Go; out P : ~1; }}
         transition Drop {{ in Go; in P : n; }}"
    );
    assert_eq!(
        space(&net).counts(),
        (4 * 301 + 1, 300 + 4 * 301, 3 * 301 + 1)
    );
    assert!(markings(&net).contains(&"empty | 1`(~1)++1`200".to_owned()));
}

#[test]
fn a_deep_counter_gets_a_new_value_at_every_level() {
    let net = format!(
        "{INT} place P : INT = 0; transition T {{ in P : n; guard n < 5000; out P : n + 1; }}"
    );
    assert_eq!(space(&net).counts(), (5001, 5000, 1));
}

#[test]
fn long_rows_and_many_transitions_work_in_the_cached_back_end() {
    // A token walks along 150 places, and may stop at each. The counts spread over many words.
    let mut net = format!("{INT} place Stopped : INT; place P0 : INT = 0;");
    for p in 0..150 {
        net += &format!(
            "place P{0} : INT; place Count{p};
             transition Go{p} {{ in P{p} : n; out P{0} : n + 1; out Count{p} : 9; }}
             transition Stop{p} {{ in P{p} : n; out Stopped : n; }}",
            p + 1
        );
    }
    assert_eq!(space(&net).counts(), (301, 300, 151));
}

#[test]
fn priorities_apply_over_the_whole_net() {
    // Both urgent tokens go first, in one order as they are equal; then the other one.
    let net = "place A = 2; place B = 1;
               transition Slow { in B; } transition Urgent { in A; priority 100; }";
    assert_eq!(
        markings(net),
        [
            "1`() | 1`()",
            "2`() | 1`()",
            "empty | 1`()",
            "empty | empty"
        ]
    );
}

#[test]
fn a_reset_also_removes_the_outputs() {
    let net = format!(
        "{INT} place Go = 1; place P : INT = [1, 2]; place Done;
         transition Clear {{ in Go; out P : 7; reset P; }}
         transition After {{ inhibit P; inhibit Done; out Done; }}"
    );
    let expected = [
        "1`() | 1`1++1`2 | empty",
        "empty | empty | 1`()",
        "empty | empty | empty",
    ];
    assert_eq!(markings(&net), expected);
}

#[test]
fn a_fusion_set_is_one_place_under_each_of_its_names() {
    // Three users share two tokens, which count once: any set of at most two users holds them.
    let net = "module User { place Pool fusion F = 2; place Idle = 1;
                             transition Take { in Pool; in Idle; } }
               instance A : User; instance B : User; instance C : User;";
    let found = space(net);
    assert_eq!(found.counts(), (1 + 3 + 3, 3 + 6, 3));
    assert_eq!(
        found.tally.bounds.places[3..],
        [Range { lower: 0, upper: 2 }; 3]
    );
    assert_eq!(found.tally.bounds.max_tokens_in_marking, 5);
}

const NESTED: &str = r#"
    colset INT = int; var n : INT; val start = 1;
    module Leaf { port In : INT = 99; place Own : INT; transition Move { in In : n; out Own : n; } }
    module Mid { port In : INT; instance x : Leaf (In); }
    module Top { place P : INT = start; place Q : INT = 2; place "3rd" = 1;
                 instance a : Mid (In = P); instance "Z" : Leaf (In = Q); }
    top Top;"#;

#[test]
fn instances_are_numbered_by_the_names_of_their_substitutions() {
    // "Z" sorts before "x", so the leaf on Q is instance 1. Ports and "3rd" are not reported.
    let outline = compile(NESTED, None).model.outline().clone();
    assert_eq!(
        outline.places,
        ["Leaf'Own 1", "Leaf'Own 2", "Top'P 1", "Top'Q 1"]
    );
    assert_eq!(outline.transitions, ["Leaf'Move 1", "Leaf'Move 2"]);
    assert_eq!(markings(NESTED)[0], "1`2 | 1`1 | empty | empty");
    assert_eq!(space(NESTED).tally.bounds.max_tokens_in_marking, 3);
}

#[test]
fn overrides_replace_values_and_markings() {
    let first_marking = |set, mark| {
        let net =
            statefleet_petri::compile(&describe(NESTED), &overrides(set, mark), None).unwrap();
        let (numbering, row) = net.model.start().unwrap();
        net.model.marking(&numbering, &row).join(" | ")
    };
    assert_eq!(
        first_marking(&[("start", "7")], &[("Q", "")]),
        "empty | empty | 1`7 | empty"
    );
    assert_eq!(
        first_marking(&[], &[("Leaf'Own", "4")]),
        "1`4 | 1`4 | 1`1 | 1`2"
    );
    assert_eq!(
        first_marking(&[], &[("Leaf'Own 2", "4"), ("Mid'In", "2`start")]),
        "empty | 1`4 | 2`1 | 1`2"
    );
}

#[test]
fn two_ports_on_one_socket_share_its_tokens() {
    let net = "module M { port A; port B; transition T { in A; in B; } }
               place P = 3; instance I : M (A = P, B = P);";
    assert_eq!(markings(net), ["1`()", "3`()"]);
}

#[test]
fn nodes_whose_names_collide_are_told_apart() {
    let net = r#"module M { place "P!" = 1; place "P?"; transition "1" { in "P!"; } transition "2" {} } top M;"#;
    let compiled = compile(net, None);
    assert_eq!(compiled.model.outline().places, ["M'P 1", "M'P_2 1"]);
    assert_eq!(
        compiled.model.outline().transitions,
        ["M'unnamed 1", "M'unnamed_2 1"]
    );
    assert_eq!(compiled.warnings.len(), 1);
}

#[test]
fn the_clock_moves_only_when_nothing_is_enabled() {
    // 1 moves at time 0 and is ready at 0 + 2 + 3. 2 moves at 4. Only then can 1 leave, at 5.
    let net = format!(
        "{TIMED} place P : T = 1`1@0 +++ 1`2@4; place Q : T;
         transition Move {{ time @+2; in P : n; out Q : n @+ 3; }} transition Leave {{ in Q : n; }}"
    );
    let expected = [
        "1`1@0+++1`2@4 | empty",
        "1`2@4 | 1`1@5",
        "empty | 1`1@5+++1`2@9",
        "empty | 1`2@9",
        "empty | empty",
    ];
    assert_eq!(markings(&net), expected);
    assert_eq!(space(&net).counts(), (5, 4, 1));
    let storage = compile(&net, None).model.outline().storage.clone();
    assert!(storage.contains(&statefleet_model::PlaceStorage::Numbered));
}

#[test]
fn the_clock_is_part_of_the_state() {
    // Either branch ends with no tokens, one at time 1 and one at time 2.
    let net = format!(
        "{TIMED} place Go = 1; place P : T; transition End {{ in P : n; }}
         transition A {{ in Go; out P : 0 @+ 1; }} transition B {{ in Go; out P : 0 @+ 2; }}"
    );
    assert_eq!(space(&net).counts(), (5, 4, 2));
}

#[test]
fn a_coefficient_that_reads_the_clock_has_its_present_value() {
    // At time 1 it asks for two tokens.
    for (tokens, counts) in [(1, (1, 0, 1)), (3, (2, 1, 1))] {
        let net = format!(
            "{TIMED} place Go : T = 0@1; place P : T = {tokens}`7;
             transition Take {{ in Go : m; in P : (intTime () + 1)`n; }}"
        );
        assert_eq!(space(&net).counts(), counts);
        assert!(markings(&net).iter().any(|m| m.ends_with("| 1`7@0")));
    }
}

#[test]
fn of_ready_tokens_the_latest_is_taken() {
    let net = format!(
        "{TIMED} place Go : T = 0@5; place P : T = 1`1@2 +++ 1`1@4 +++ 1`1@6;
         transition Take {{ in Go : m; in P : n; }}"
    );
    assert_eq!(markings(&net)[1], "empty | 1`1@2+++1`1@6");
}

#[test]
fn an_input_delay_takes_a_token_ahead_of_its_stamp() {
    let net = format!(
        "{TIMED} place P : T = 1@10; place Q : T; transition Early {{ in P : n @+ 3; out Q : n; }}"
    );
    assert_eq!(markings(&net), ["1`1@10 | empty", "empty | 1`1@7"]);
}

#[test]
fn inhibitors_and_resets_ignore_tokens_that_are_not_ready() {
    let inhibited =
        format!("{TIMED} place Go = 1; place P : T = 1@3; transition T {{ in Go; inhibit P; }}");
    assert_eq!(space(&inhibited).counts(), (2, 1, 1));
    let reset = format!(
        "{TIMED} place Go = 1; place P : T = 1`1@0 +++ 1`2@3; transition T {{ in Go; reset P; }}"
    );
    assert_eq!(markings(&reset)[1], "empty | 1`2@3");
}

#[test]
fn an_unfolding_has_the_same_state_space() {
    let net = "colset C = with a | b; var x, y : C; place P : C = C.all (); place Q : C; place Go = 2;
               transition T { in P : x; in Go; out Q : y; } transition Back { in Q : a; reset Q; out Go; }";
    let plain = unfold(&describe(net), &Overrides::default()).unwrap();
    let names: Vec<&str> = plain.places.iter().map(|place| &*place.name).collect();
    assert_eq!(names, ["P_a", "P_b", "Q_a", "Q_b", "Go"]);
    assert_eq!(
        (&*plain.transitions[1].name, &*plain.transitions[4].name),
        ("T_x=a,y=b", "Back")
    );
    let plain = statefleet_petri::compile(&Description::Plain(plain), &Overrides::default(), None);
    let found = explore(&*plain.unwrap().model, ROOMY, 999)
        .unwrap()
        .unwrap();
    assert_eq!(found.counts(), space(net).counts());
}

#[test]
fn a_summary_lists_parameters_and_warns_of_unused_faults() {
    let net = format!(
        "{INT} val size = 2 + 1; val broken = 1 + true; place P : INT = size;
         transition T {{ in P : n; label Int.toString n; }}"
    );
    let summary = inspect(&describe(&net), &Overrides::default()).unwrap();
    let size = &summary.parameters[0];
    assert_eq!(
        [&size.name, &size.type_name, &size.value],
        ["size", "int", "3"]
    );
    assert_eq!(summary.places[0].colour_set, "INT");
    assert_eq!(
        summary.transitions[0].label.as_deref(),
        Some("Int.toString n")
    );
    assert_eq!(summary.warnings.len(), 1);
}
