//! What predicates may say, and what traces show.

use crate::{Analysed, IN_MEMORY, compile, options, run};
use statefleet_diagnostics::Halt;
use statefleet_formats::requirements::{CTL, DEADLOCK_FREE, INVARIANT, REACH};
use statefleet_logic::RequirementKind;
use statefleet_model::Trace;
use statefleet_results::Value;

const STAGES: &str = r#"
colset JOB = int with 1 .. 3; colset KIND = with Data | Ack; var job : JOB;
fun double n = 2 * n;
module Stage { port in From : JOB; port out To : JOB; place Done = 0;
  transition Work { in From : job; out To : job; out Done; } }
place Waiting : JOB = 1`1 ++ 1`2; place Half : JOB; place Out : JOB;
place Data : KIND = Data; place "odd name" = 2; place Spare = 3;
instance First : Stage (From = Waiting, To = Half);
instance Second : Stage (From = Half, To = Out);
"#;

fn ask(text: &str, kind: &'static RequirementKind, predicate: &str) -> Analysed {
    let model = compile(text);
    run(
        &model,
        &options(&*model, &[(kind, predicate)]).unwrap(),
        IN_MEMORY,
    )
}

fn witness(text: &str, predicate: &str) -> Trace {
    ask(text, &REACH, predicate)
        .answers
        .verdicts
        .remove(0)
        .trace
        .expect(predicate)
}

#[test]
fn places_and_transitions_can_be_named_in_every_way() {
    for (predicate, steps) in [
        ("Waiting == 1`2 ++ 1`1", 0),
        ("size Out = double 1", 4),
        ("Mark.Out = [2]", 2),
        ("Mark.Stage'To 2 = [2] andalso Mark.Stage'From 1 n = []", 3),
        ("Mark.Done 1 = 2", 2),
        ("size (Mark.Stage'Done 2) = 1", 2),
        ("Mark.\"odd name\" + Spare = 5 (* Half *)", 0),
        ("Mark.Data = [Data]", 0),
        ("List.exists (fn job => job = 2) Half", 1),
        ("let val Out = 1 in Out = size Half end", 1),
        ("Enabled.Stage'Work 2", 1),
        ("not Enabled.Work andalso deadlock", 4),
    ] {
        assert_eq!(witness(STAGES, predicate).steps.len(), steps, "{predicate}");
    }
}

#[test]
fn a_faulty_predicate_is_refused_with_its_place() {
    let model = compile(STAGES);
    for (predicate, column, cause) in [
        ("size Wating = 0", 6, "did you mean `Waiting`"),
        ("size Done = 0", 6, "several places are named `Done`"),
        ("1 = size Mark.Stage'Done", 10, "Mark.Stage'Done 1"),
        ("Mark.Stage'Done 3 = []", 1, "no place"),
        ("Enabled.Wrok", 1, "did you mean `Stage'Work`"),
        ("size Half", 1, "bool"),
        ("job = 1", 1, "variable of transitions"),
        ("Mark.Half = [] andalso Out = 1", 30, "int"),
        ("size Half >", 12, "expected"),
        (" ", 1, "expected an expression"),
    ] {
        let error = options(&*model, &[(&INVARIANT, predicate)])
            .unwrap_err()
            .remove(0);
        let (said, at) = (
            format!("{} {:?}", error.message, error.help),
            error.position.unwrap(),
        );
        assert!(
            said.contains(cause) && at.column == column && at.file == "--invariant",
            "{predicate}: {said} at {}",
            at.column
        );
    }
}

#[test]
fn a_hidden_place_and_a_comparison_of_lists_get_a_warning() {
    let model = compile("place empty = 1; transition T { in empty; }");
    let warnings = |predicate| {
        options(&*model, &[(&INVARIANT, predicate)])
            .unwrap()
            .check(&*model)
            .unwrap()
    };
    assert_eq!(
        warnings("size empty = 0")[0].help.as_deref(),
        Some("write Mark.empty for the place")
    );
    assert_eq!(warnings("Mark.empty <> empty"), []);
    assert_eq!(warnings("Mark.empty == 1`() ++ 1`()"), []);
    assert!(
        warnings("1`() ++ 1`() <> Mark.empty")[0]
            .message
            .contains("as lists")
    );
}

#[test]
fn a_step_has_its_binding_its_time_and_only_what_changed() {
    let timed =
        "colset N = int timed; var n : N; place A : N = 1`7; place B : N; place Same : N = 0;
        transition Slow { time @+ 5; in A : n; out B : n + 1; }
        transition Late { in B : n; out A : 0; guard n = 8; }";
    let trace = witness(timed, "A = [0] andalso intTime () = 5");
    let pairs = |pairs: &[(&str, &str)]| {
        Vec::from_iter(pairs.iter().map(|&(a, b)| (a.to_owned(), b.to_owned())))
    };
    let [slow, late] = &trace.steps[..] else {
        panic!("{trace:?}")
    };
    assert_eq!(
        (&slow.occurrence.binding, &slow.changes),
        (
            &pairs(&[("n", "7")]),
            &pairs(&[("A", "empty"), ("B", "1`8@5")])
        )
    );
    assert_eq!(
        (&*late.transition, late.occurrence.time.as_deref()),
        ("Late", Some("5"))
    );
    assert_eq!(trace.end, pairs(&[("A", "1`0@5"), ("Same", "1`0@0")]));
}

#[test]
fn an_evaluation_that_fails_has_a_shortest_trace() {
    let counter = |set: &str, next: &str| {
        format!("colset N = {set}; var n : N; place C : N = 0; place Idle = 1; transition Wait {{ read Idle; }}
            transition Step {{ guard n < 9; in C : n; out C : {next}; }}")
    };
    for (text, kind, predicate, steps) in [
        (counter("int with 0 .. 3", "n + 1"), &INVARIANT, "true", 3),
        (
            counter("int", "n + 1 + 0 div (n - 4)"),
            &INVARIANT,
            "true",
            4,
        ),
        (counter("int", "n + 1"), &REACH, "1 div (hd C - 5) <= 1", 5),
        (counter("int", "n + 1"), &CTL, "AF 1 div (hd C - 6) > 1", 6),
        (counter("int", "n + 1"), &INVARIANT, "hd (tl C) = 0", 0),
    ] {
        let Analysed { answers, halt, .. } = ask(&text, kind, predicate);
        assert!(matches!(halt, Some(Halt::Failed(_))), "{predicate}");
        assert_eq!(
            answers.trace_to_failure.map(|trace| trace.steps.len()),
            Some(steps),
            "{text} {predicate}"
        );
    }
}

#[test]
fn the_end_states_are_tested_only_in_dead_markings() {
    let text =
        "colset N = int; place Result : N; place Go = 1; transition T { in Go; out Result : 4; }";
    let answers = ask(text, &DEADLOCK_FREE, "hd Result = 4").answers;
    assert_eq!(answers.verdicts[0].value, Value::Truth(true));
}

#[test]
fn a_ctl_trace_is_the_shortest_of_the_ways_to_show_the_value() {
    let text = "colset N = int; var n : N; place C : N = 0; place Seen : N;
        transition Up { guard n < 20; in C : n; out C : n + 1; } transition Stay { read C : 0; }";
    for (formula, steps) in [
        ("AF hd C < 0", 1),
        ("AG hd C < 9 andalso AG hd C < 2", 2),
        (
            "AG (Seen = [] andalso hd C < 3 orelse Seen <> [] andalso hd Seen = 0 orelse EX deadlock)",
            3,
        ),
    ] {
        let verdict = ask(text, &CTL, formula).answers.verdicts.remove(0);
        assert_eq!(
            (verdict.value, verdict.trace.unwrap().steps.len()),
            (Value::Truth(false), steps),
            "{formula}"
        );
    }
}
