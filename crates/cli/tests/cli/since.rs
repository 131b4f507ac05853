//! `check --since`: what each kind of edit affects, and how that is reported.

mod directories;
mod workers;

use crate::edits::answer;
use crate::harness::Folder;
use serde_json::{Value, json};

/// A ring of four markings, from which `Leave` leads to a cycle of two.
const RING: &str = "colset N = int with 0 .. 3; var n : N;
fun next n = (n + 1) mod 4;
place Ring : N = 0; place Side : N;
transition Step { in Ring : n; out Ring : next n; }
transition Leave { in Ring : 2; out Side : 0; }
transition Spin { in Side : n; out Side : 1 - n; }
";
const HALT: &str = "transition Halt { in Ring : 3; }\n";

/// With the run of `model` in `old`, and `edited` in its place.
fn edited(model: &str, flags: &str, edited: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.cnet", model);
    folder.run(&format!("check m.cnet --dir old {flags}"));
    folder.write("m.cnet", edited);
    folder
}

/// The section of a run that answers as a fresh one does.
#[track_caller]
fn compared(folder: &Folder, flags: &str, own_flags: &str) -> Value {
    let run = folder.run(&format!("check m.cnet --json {flags} {own_flags}"));
    let fresh = folder.run(&format!("check m.cnet --json {flags}"));
    assert_eq!(answer(&run), answer(&fresh));
    run.json(run.code)["incremental"].take()
}

fn counts(section: &Value) -> [u64; 4] {
    ["reused", "evaluated", "added", "removed"]
        .map(|key| section["markings"][key].as_u64().unwrap())
}

#[test]
fn an_added_transition_is_evaluated_only_where_it_occurs_and_its_errors_appear() {
    let flags = "--deadlock-free --ctl 'AG EF size Side = 1' --keep-going";
    let folder = edited(RING, flags, &[RING, HALT].concat());
    let appeared = |name| json!({"name": name, "before": true, "now": false, "change": "appeared"});
    let expected = json!({
        "since": "old", "fallback": null, "was_complete": true,
        "transitions": {"kept": 3, "changed": [], "added": ["Halt"], "removed": []},
        "markings": {
            "before": 6, "reused": 5, "evaluated": 2, "patched": 1,
            "added": 1, "removed": 0, "merged": 0, "recovered": 6
        },
        "dead_markings": {"before": 0, "appeared": 1, "went": 0},
        "requirements": [appeared("deadlock-free"), appeared("ctl")]
    });
    assert_eq!(compared(&folder, flags, "--since old"), expected);
    let text = folder
        .run(&format!("check m.cnet --since old {flags}"))
        .stdout;
    for line in [
        "Changes Since old",
        "Reused:          5",
        "deadlock-free: an error APPEARED",
    ] {
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn a_run_that_stopped_at_its_violation_is_reused_by_the_repair() {
    let early = "transition Halt { in Ring : 1; }";
    let folder = edited(&[RING, early].concat(), "--deadlock-free", RING);
    let section = compared(&folder, "--invariant true --deadlock-free", "--since old");
    assert_eq!(section["was_complete"], false);
    assert!(counts(&section)[0] >= 2, "{section}");
    assert_eq!(
        section["dead_markings"],
        json!({"before": 1, "appeared": 0, "went": 1})
    );
    let expected = json!([
        {"name": "deadlock-free", "before": false, "now": true, "change": "went"},
        {"name": "invariant", "before": null, "now": true, "change": null}
    ]);
    assert_eq!(section["requirements"], expected);
}

#[test]
fn a_cycle_that_is_cut_off_is_removed_without_any_evaluation() {
    let folder = edited(
        RING,
        "",
        &RING
            .replace("transition Leave", "(*")
            .replace("Side : 0; }", "*)"),
    );
    assert_eq!(counts(&compared(&folder, "", "--since old")), [4, 0, 0, 2]);
}

#[test]
fn a_priority_takes_away_the_arcs_of_transitions_that_have_not_changed() {
    let urgent = [
        RING,
        "transition Skip { priority 1; in Ring : 2; out Ring : 0; }",
    ]
    .concat();
    let folder = edited(RING, "", &urgent);
    assert_eq!(
        counts(&compared(&folder, "", "--since old --dir new")),
        [2, 1, 0, 3]
    );
    folder.write("m.cnet", RING);
    assert_eq!(counts(&compared(&folder, "", "--since new")), [2, 4, 3, 0]);
}

#[test]
fn a_declaration_changes_just_the_transitions_that_depend_on_it() {
    let model = "val START = 0; colset E = with a | b; var e : E; colset N = int; var n : N;
        fun flip a = b | flip _ = a; fun rank e = E.ord e + START;
        place P : E = a; place Q : N = 0; place R : E = a;
        transition Flip { in P : e; out P : flip e; }
        transition Rank { read P : e; in Q : n; out Q : rank e; }
        transition Any { in R : a; out R : e; }
        transition Rest { read Q : 1; }";
    for (from, to, flags, changed) in [
        ("= b |", "= (* same *)\n b |", "", json!([])),
        ("Flip", "Flop", "", json!([])),
        ("var n : N;", "var m, n : N; val other = 1;", "", json!([])),
        ("_ = a", "_ = b", "", json!(["Flip"])),
        ("", "", "--set START=1", json!(["Rank"])),
        ("with a", "with c | a", "", json!(["Rank", "Any"])),
        ("a | b;", "b | a;", "", json!(["Flip", "Rank", "Any"])),
    ] {
        let folder = edited(model, "", &model.replacen(from, to, 1));
        let section = compared(&folder, flags, "--since old");
        assert_eq!(section["transitions"]["changed"], changed, "{to}");
    }
}

#[test]
fn a_declaration_that_acts_from_afar_is_noticed() {
    let net = "colset N = int; var n : N; place P : N = 0;
        transition Up { in P : n; guard n < limit (); out P : n + 1; }";
    for (declarations, from, to) in [
        (
            "globref most = 1; fun limit () = !most; val _ = most := 3;",
            ":= 3",
            ":= 5",
        ),
        (
            "fun % (a, b) = a - b; infix 6 %; fun limit () = 9 % 4 % 2;",
            "infix ",
            "infixr ",
        ),
        (
            "structure S = struct val k = 2 end; open S; fun limit () = k;",
            "= 2",
            "= 4",
        ),
        (
            "colset E = with a | b; structure S = E; fun limit () = S.size ();",
            "| b",
            "| b | c",
        ),
        (
            "fun limit () = Int.abs 3; (* more *)",
            "(* more *)",
            "fun limit () = 1;",
        ),
    ] {
        let folder = edited(
            &[declarations, net].concat(),
            "",
            &[&declarations.replace(from, to), net].concat(),
        );
        let section = compared(&folder, "", "--since old");
        assert_eq!(
            section["fallback"], "the edit affects every transition",
            "{to}"
        );
    }
}

#[test]
fn a_deleted_place_merges_markings_and_a_new_one_splits_none() {
    let flag = "place Off = 1; place On; transition Set { in Off; out On; }";
    let folder = edited(
        &[RING, flag].concat(),
        "",
        &[RING, "place Idle = 2;"].concat(),
    );
    let section = compared(&folder, "", "--since old");
    assert_eq!(
        (counts(&section), &section["markings"]["merged"]),
        ([6, 0, 0, 6], &json!(6))
    );
}

#[test]
fn a_fault_comes_with_its_trace_and_the_failed_run_is_reused_by_the_repair() {
    let faulty = [
        RING,
        "transition Over { in Ring : n; guard n = 3; out Ring : n + 1; }",
    ]
    .concat();
    let folder = edited(RING, "", &faulty);
    let failed = folder.run("check m.cnet --since old --dir new --json");
    assert_eq!(answer(&failed), json!([2, "evaluation", 3]));
    folder.write("m.cnet", RING);
    assert!(counts(&compared(&folder, "", "--since new"))[0] >= 3);
}

#[test]
fn the_repair_of_an_estelle_specification_takes_its_error_away() {
    let folder = Folder::new();
    folder.write("m.estl", include_str!("../../../../models/booking.estl"));
    folder.run("check m.estl --dir old --json").json(1);
    folder.write(
        "m.estl",
        include_str!("../../../../models/booking-repaired.estl"),
    );
    let run = folder.run("check m.estl --since old --json");
    assert_eq!(answer(&run), answer(&folder.run("check m.estl --json")));
    let section = &run.json(0)["incremental"];
    let mut requirements = section["requirements"].as_array().unwrap().iter();
    let gone = requirements.find(|requirement| requirement["change"] == "went");
    assert_eq!(gone.unwrap()["name"], "unspecified-reception");
    assert!(counts(section)[0] > 0, "{section}");
}

#[test]
fn estelle_variables_may_turn_live_and_dead() {
    let quiet = "specification s systemactivity; var x: 0..2; state a, b, c;
        initialize to a begin end;
        trans from a to b any v: 0..2 do begin x := v end;
        trans from b to c begin end;
        trans from c to a begin end;
        end.";
    let reading = quiet.replace(
        "\n        end.",
        " trans from b provided x = 1 to a begin end; end.",
    );
    let folder = Folder::new();
    let check = |text: &str, flags: &str| {
        folder.write("m.estl", text);
        let run = folder.run(&format!("check m.estl --json {flags}"));
        assert_eq!(answer(&run), answer(&folder.run("check m.estl --json")));
        run.json(0)["incremental"].take()
    };
    check(quiet, "--dir quiet");
    // The one state in `b` becomes three, and only `c` has no arc to or from them.
    assert_eq!(
        counts(&check(&reading, "--since quiet --dir reading")),
        [1, 4, 3, 1]
    );
    let back = check(quiet, "--since reading");
    assert_eq!(
        (counts(&back), &back["markings"]["merged"]),
        ([3, 0, 0, 2], &json!(2))
    );
}
