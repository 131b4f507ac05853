use crate::support::*;
use statefleet_diagnostics::ErrorKind;
use statefleet_formats::{Format, Source};
use std::path::Path;

#[track_caller]
fn text_as(source: &Source, name: &str) -> String {
    source
        .convert(Format::of(Path::new(name)).unwrap())
        .unwrap()
        .text
}

#[track_caller]
fn converted(original: &Source, name: &str) -> Source {
    source((name, &text_as(original, name)))
}

#[test]
fn a_round_trip_keeps_counts_and_names() {
    for fixture in FIXTURES.into_iter().chain([WTP]) {
        let (name, original) = (fixture.0, source(fixture));
        let expected = explore(&original);
        let cnet = converted(&original, "a.cnet");
        assert_eq!(explore(&cnet).arcs, expected.arcs, "{name}");
        let cpn = converted(&cnet, "a.cpn");
        assert_eq!(explore(&cpn).counts(), expected.counts(), "{name}");
        assert_eq!(
            explore(&converted(&cpn, "a.cnet")),
            explore(&cnet),
            "{name}"
        );
        let back = explore(&converted(&cnet, name));
        assert_eq!(back.counts(), expected.counts(), "{name}");
        // PNML gets the unfolded net.
        if fixture != RING {
            assert_eq!(back, expected, "{name}");
        }
    }
}

#[test]
fn every_declaration_is_structured_in_a_cpn_file() {
    let cpn = text_as(&source(FEATURES), "a.cpn");
    assert!(
        !cpn.lines()
            .any(|line| line.contains("<ml ") && line.contains("colset"))
    );
    let without_layout: Vec<&str> = cpn
        .lines()
        .filter(|line| !line.contains("<layout>"))
        .collect();
    let cnet = text_as(&source(("a.cpn", &without_layout.join("\n"))), "a.cnet");
    let is_structured = |line: &&str| {
        ["colset", "var", "globref"]
            .iter()
            .any(|word| line.starts_with(word))
    };
    for line in FEATURES.1.lines().filter(is_structured) {
        assert!(cnet.contains(line), "{line} is not in\n{cnet}");
    }
}

#[test]
fn labels_pragmatics_and_real_time_survive_a_cpn_file() {
    let cnet = text_as(
        &converted(&edited(RELAY, "val N", "time real; val N"), "a.cpn"),
        "a.cnet",
    );
    for kept in [
        "label \"take\";",
        "\"Hand over <<service()>>\"",
        "time real;",
    ] {
        assert!(cnet.contains(kept), "{kept} is not in\n{cnet}");
    }
}

#[test]
fn awkward_names_and_texts_survive() {
    for (old, new) in [
        ("<text>Value</text>", "<text/>"),
        ("</page>", "<place id='u1'/><place id='u2'/></page>"),
        ("<text>Value</text>", "<text>in</text>"),
        ("<text>Value</text>", "<text>a \"b\\\n\tc</text>"),
        ("<text>NO</text>", "<text>NO (* ; *)</text>"),
        ("<text>n</text>", "<text>n (* } *)</text>"),
        ("val LIMIT = 3;<", "val LIMIT = 3 (* no semicolon *)<"),
        ("val LIMIT = 3;<", "val top = 3; top; val LIMIT =\ntop<"),
    ] {
        let original = edited(COUNTER, old, new);
        let back = converted(&converted(&original, "a.cnet"), "a.cpn");
        assert_eq!(explore(&back), explore(&original), "{new}");
    }
}

#[test]
fn unfolded_nets_have_the_same_counts() {
    for fixture in [RELAY, COUNTER, RING, WTP] {
        let original = source(fixture);
        assert_eq!(
            explore(&converted(&original, "a.pnml")).counts(),
            explore(&original).counts(),
            "{}",
            fixture.0
        );
    }
}

#[test]
fn what_the_other_format_cannot_say_is_refused() {
    let weighted = edited(
        BUFFER,
        "<arctype>",
        "<inscription><text>2</text></inscription><arctype>",
    );
    let recursive = edited(RELAY, "  place Held", "instance Again : Relay; place Held");
    let parameterised = Source::from_bytes(
        Path::new(RELAY.0),
        RELAY.1.as_bytes(),
        setting(&[("N", "3")]),
    )
    .unwrap();
    for (original, format, kind) in [
        (weighted, Format::Cnet, ErrorKind::Unsupported),
        (source(FEATURES), Format::Pnml, ErrorKind::Unsupported),
        (recursive, Format::Cpn, ErrorKind::Limit),
        (parameterised, Format::Cpn, ErrorKind::Usage),
    ] {
        assert_eq!(original.convert(format).unwrap_err()[0].kind, kind);
    }
}

#[test]
fn a_place_transition_net_keeps_its_dead_parts() {
    let dead =
        "<place id='never'/><transition id='dead'/><arc source='never' target='dead'/></page>";
    let original = edited(BUFFER, "</page>", dead);
    assert_eq!(
        explore(&converted(&converted(&original, "a.cnet"), "a.pnml")),
        explore(&original)
    );

    // The reset follows the output here, so Drain never occurs.
    let text = "place A = 5; place B;
        transition Fill { in A; in A; read A : 1; out B; reset B; } transition Drain { in B; }";
    let original = source(("a.cnet", text));
    assert_eq!(explore(&original).counts(), (3, 2));
    let back = converted(&converted(&original, "a.cpn"), "a.pnml");
    assert_eq!(explore(&back).arcs, explore(&original).arcs);
}
