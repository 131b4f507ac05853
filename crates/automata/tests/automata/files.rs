//! OpenFst text and DOT, as other tools and people write them.

use crate::naive::*;
use statefleet_automata::{Automaton, Builder, dot, fst};
use statefleet_diagnostics::{Diagnostic, File};

fn sequences(automaton: &Automaton) -> Vec<String> {
    let found = language(automaton);
    let first = found.in_order().take(3);
    first.map(|sequence| sequence.join(",")).collect()
}

fn from_fst(text: &str, symbols: Option<&str>) -> Result<Automaton, Diagnostic> {
    let symbols = symbols.map(|text| File::new("a.syms", text.replace('|', "\n")));
    fst::read(
        &File::new("a.fst", text.replace('|', "\n")),
        symbols.as_deref(),
    )
}

fn from_dot(text: &str) -> Result<Automaton, Diagnostic> {
    dot::read(&File::new("a.dot", text))
}

#[test]
fn openfst_text_is_read_in_all_its_forms() {
    let symbols = Some("eps 0|a 1|b 2");
    for (text, symbols) in [
        ("0 1 a|1 2 b|2", None),
        ("0 1 a;b|1", None),
        ("# a comment||7\t30\ta\ta|30  4  b  b  0.5|4 1.5|", None),
        (
            "5 1 a 2|1 9 <eps>|9 2 b|2 0|1 Infinity|1 2 a Infinity",
            None,
        ),
        ("0 1 1|1 3 0|3 2 2|2", symbols),
        ("0 1 1 1|1 2 2 2|2", symbols),
        ("0 1 a|1 2 b|2", symbols),
        ("0 1 a|1 3 eps|3 2 b|2", symbols),
    ] {
        assert_eq!(
            sequences(&from_fst(text, symbols).unwrap()),
            ["a,b"],
            "{text}"
        );
    }
    let named_by_digits = from_fst("0 1 0|1 2 1|2", Some("<eps> 0|0 1|1 2"));
    assert_eq!(sequences(&named_by_digits.unwrap()), ["0,1"]);
}

#[test]
fn dot_is_read_in_all_its_forms() {
    for text in [
        "digraph { p -> q [label=a]; q -> r [label=b]; r [peripheries=2] }",
        r#"/* as in Graphviz's gallery */ strict DiGraph "fsm" { rankdir=LR; graph [size="8,5"]
           node [shape = doublecircle]; 2; node [shape = circle];
           1 -> 2 [ label = "b" ]; 0 -> 1 [ label = " " + "a", color=red ][weight=-1.5]
           "" [shape=none]; "" -> 0 // the start
           0 -> 2 [style=invis] }"#,
        r#"digraph { subgraph cluster { edge [label=a]; p:e -> {q, s} } q -> t -> u [label="ε"]
           u -> v; v -> r [label=b]; {r} [shape=doubleoctagon] }"#,
        "digraph { i [shape=point] q -> r [xlabel=b] p -> q [label=a, headlabel=c]
           i -> p [style=invis] r [peripheries=2] }",
        r#"digraph { p -> r [label="a; b"]; r [peripheries=2] }"#,
        "digraph { node [shape=plaintext] p -> q [label=a] q -> r [label=b] r [peripheries=2] }",
    ] {
        assert_eq!(sequences(&from_dot(text).unwrap()), ["a,b"], "{text}");
    }
}

#[test]
fn any_action_survives_both_formats() {
    for action in [
        "a b\tc",
        "100%20",
        "%",
        "<eps>",
        "#\"é\\n\"\n日",
        "0",
        "ε",
        "start",
    ] {
        let mut builder = Builder::new(2);
        let label = builder.label(action);
        builder.arc(label, 1);
        builder.close_node(false);
        builder.close_node(true);
        let automaton = builder.finish();
        let (text, symbols) = (fst::write(&automaton), fst::symbols(&automaton));
        let copy = from_fst(&text.to_string(), Some(&symbols.to_string()));
        assert_eq!(sequences(&copy.unwrap()), [action]);
        let copy = from_dot(&dot::write(&automaton).to_string());
        assert_eq!(sequences(&copy.unwrap()), [action]);
    }
}

#[test]
fn a_fault_is_reported_with_its_place() {
    let deep = format!("digraph {}", "{".repeat(10_000));
    for (result, expected) in [
        (from_fst("", None), "a.fst:1:1: the automaton has no states"),
        (
            from_fst("0 1 a|1 2", None),
            "a.fst:2:3: this arc has no action",
        ),
        (
            from_fst("0 x a", None),
            "a.fst:1:3: expected the number of a state",
        ),
        (from_fst("0 1 a b", None), "a.fst:1:7: expected a weight"),
        (
            from_fst("0 1 a b 1", None),
            "a.fst:1:7: an arc must have one action",
        ),
        (
            from_fst("0 1 3", Some("a 1")),
            "a.fst:1:5: the symbol table lacks",
        ),
        (
            from_fst("0 1 1", Some("a b")),
            "a.syms:1:3: expected the symbol's",
        ),
        (
            from_dot("graph { a -- b }"),
            "a.dot:1:1: expected `digraph`",
        ),
        (
            from_dot("digraph {}"),
            "a.dot:1:1: the automaton has no states",
        ),
        (
            from_dot("digraph {\n a -> "),
            "a.dot:2:7: expected a name, but the file",
        ),
        (
            from_dot("digraph { a [label=\"b] }"),
            "a.dot:1:20: this string never",
        ),
        (
            from_dot("digraph { a [label=<b>] }"),
            "a.dot:1:20: HTML strings",
        ),
        (
            from_dot("digraph { a } digraph"),
            "a.dot:1:15: expected the end",
        ),
        (from_dot(&deep), "a.dot:1:110: subgraphs are nested"),
    ] {
        let error = result.unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn damaged_files_give_errors_or_automata() {
    let sample = automaton("0 1 é%20|1 0 <eps>|1 2 b|2");
    let texts = [
        fst::write(&sample).to_string(),
        dot::write(&sample).to_string(),
    ];
    let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..4000 {
        let mut text: Vec<char> = texts[random.usize(..2)].chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..text.len());
            text[at] = random
                .choice("é%\\\"{}[]-> \n/*=+,:9".chars().collect::<Vec<_>>())
                .unwrap();
        }
        let text: String = text.into_iter().collect();
        for automaton in [from_fst(&text, None), from_dot(&text)].iter().flatten() {
            read += usize::from(!sequences(automaton).is_empty());
        }
    }
    assert!((100..3000).contains(&read), "{read} were read");
}
