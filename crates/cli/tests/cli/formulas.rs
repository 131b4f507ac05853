//! Formulas and property files are cut where the model's own language says, at linear cost.

use crate::harness::Folder;
use serde_json::Value;

const FLAGS: &str = include_str!("../stored-runs/misread/flags.estl");

/// Returns the verdicts after the four that every specification has.
fn verdicts(properties: &str) -> Vec<Value> {
    let folder = Folder::new();
    folder.write("s.estl", FLAGS);
    folder.write("s.props", properties);
    let run = folder.run("check s.estl --keep-going --json");
    let result = run.json(run.code.min(1));
    let all = result["properties"].as_array().unwrap();
    all[4..]
        .iter()
        .map(|verdict| verdict["value"].clone())
        .collect()
}

#[test]
fn a_predicate_of_estelle_means_the_same_in_a_formula() {
    for (predicate, expected) in [
        ("m.a = m.b and m.c", true),
        ("m.a = m.a or m.b", false),
        ("m.a = m.b AND m.c", true),
        ("m.sign in ['(', ';', '\"']", true),
        ("m.b { isn't (AG) so; } or m.c", true),
        ("exist i: 0..3; j: 0..3 suchthat (i + j = m.n)", true),
    ] {
        let text = format!(
            "{{ don't }} require invariant {predicate};\nrequire ctl AG ({predicate});\nrequire ctl EF (m.full) -> {predicate};"
        );
        assert_eq!(verdicts(&text), [expected; 3], "{predicate}");
    }
}

#[test]
fn connectives_that_pascal_cannot_read_are_those_of_ctl() {
    let text = "require ctl AG (m.n = 1 and m.sign <> 'x'); require ctl m.a = m.b and m.c and EF (m.n = 2);
        require ctl m.a = m.b and m.c AND EF m.full;";
    assert_eq!(verdicts(text), [true, false, true]);
}

#[test]
fn a_chain_that_is_partly_pascal_gets_a_warning() {
    let folder = Folder::new();
    folder.write("s.estl", FLAGS);
    for (chain, is_warned_of) in [
        ("m.a = m.b and m.c and m.n = 1", true),
        ("m.n = 1 and m.b and m.n < 2", false),
    ] {
        let run = folder.run(&format!("check s.estl --ctl 'AG ({chain})'"));
        assert_eq!(
            run.stderr.contains("read as CTL's"),
            is_warned_of,
            "{}",
            run.stderr
        );
    }
}

#[test]
fn a_state_named_empty_is_shown() {
    let folder = Folder::new();
    folder.write("s.estl", FLAGS);
    assert_eq!(folder.run("check s.estl --dir run").code, 0);
    let listed = folder.run("report run --find m.empty").stdout;
    assert!(listed.contains("m: empty"), "{listed}");
}

#[test]
fn long_questions_fit_a_small_address_space() {
    let folder = Folder::new();
    folder.write("net.cnet", "place P = 1;");
    let chain = |count| Vec::from_iter((0..count).map(|n| format!("P <= {}", n + 1))).join(" && ");
    let limited = "ulimit -v 4000000; statefleet check net.cnet --threads 1 --json";
    for text in [
        format!("require ctl AG ({});", chain(50_000)),
        "require invariant P < 2;\n".repeat(20_000),
    ] {
        folder.write("net.props", &text);
        assert_eq!(
            folder.shell(limited).json(0)["properties"][0]["value"],
            true
        );
    }
    folder.write("net.props", &format!("require ctl {};", chain(100_001)));
    assert_eq!(folder.shell(limited).json(2)["error"]["kind"], "limit");
}

#[test]
fn a_few_edges_that_stand_for_very_many_meet_a_limit() {
    let folder = Folder::new();
    folder.write(
        "net.cnet",
        "place P = 1; transition T { label \"a\"; in P; }",
    );
    let nodes = Vec::from_iter((0..50_000).map(|node| node.to_string())).join(" ");
    folder.write(
        "all.dot",
        &format!("digraph {{ {{{nodes}}} -> {{{nodes}}} }}"),
    );
    let run =
        folder.shell("ulimit -v 4000000; statefleet language net.cnet --against all.dot --json");
    assert_eq!(run.json(2)["error"]["kind"], "limit");
}
