//! No part of a file is skipped in silence: it is honoured, refused by name, or warned of.

use crate::harness::{Finished, Folder};
use serde_json::json;

/// `t` and `u` compete for the two tokens of `a`. `{t}`, `{u}` and `{b}` stand for more labels.
const CHOICE: &str = "<pnml><net id='n'><page id='p'>
    <place id='a'><initialMarking><text>2</text></initialMarking></place>
    <place id='b'>{b}</place><place id='c'/>
    <transition id='t'>{t}</transition><transition id='u'>{u}</transition>
    <arc id='1' source='a' target='t'/><arc id='2' source='t' target='b'/>
    <arc id='3' source='a' target='u'/><arc id='4' source='u' target='c'/>
    </page></net></pnml>";
const COUNTER: &str = include_str!("../../../formats/tests/fixtures/counter.cpn");

fn check(name: &str, text: &str, flags: &str) -> Finished {
    let folder = Folder::new();
    folder.write(name, text);
    folder.run(&format!("check {name} --json {flags}"))
}

fn choice([t, u, b]: [&str; 3]) -> Finished {
    let text = CHOICE.replace("{t}", t).replace("{u}", u).replace("{b}", b);
    check("net.pnml", &text, "")
}

fn counts(run: &Finished) -> [u64; 2] {
    ["states", "arcs"].map(|name| run.json(0)[name].as_u64().unwrap())
}

#[track_caller]
fn assert_refused(run: &Finished, cause: &str) {
    let error = &run.json(2)["error"];
    assert!(
        error["message"].as_str().unwrap().contains(cause),
        "{error}"
    );
    assert!(error["position"]["line"].is_u64(), "{error}");
}

#[test]
fn priorities_and_capacities_are_honoured() {
    let pipe = |timed, priority| {
        format!(
            "<timed><value>{timed}</value></timed><priority><value>{priority}</value></priority>"
        )
    };
    let prom = |priority| {
        format!(
        "<toolspecific tool='StochasticPetriNet'><property key='distributionType'>IMMEDIATE</property>
         <property key='priority'>{priority}</property></toolspecific>"
    )
    };
    let capacity =
        |most| format!("<toolspecific><placeCapacity capacity='{most}'/></toolspecific>");
    for (labels, expected) in [
        (["", "", ""], [6, 6]),
        ([&pipe(false, 2), &pipe(false, 1), ""], [3, 2]),
        ([&pipe(true, 1), &pipe(false, 1), ""], [3, 2]),
        ([&prom(1), &prom(5), ""], [3, 2]),
        ([&prom(3), &prom(3), ""], [6, 6]),
        (["", "", &capacity(1)], [5, 5]),
        (["", "", &capacity(0)], [6, 6]),
    ] {
        let run = choice(labels);
        assert_eq!((counts(&run), &*run.stderr), (expected, ""), "{labels:?}");
    }
}

#[test]
fn an_xor_transition_gives_to_one_output() {
    let text = CHOICE
        .replace("{t}", "<type><text>XOR</text></type>")
        .replace("source='u'", "source='t'");
    let text = text
        .replace("<arc id='3' source='a' target='u'/>", "")
        .replace("<transition id='u'>{u}</transition>", "");
    assert_eq!(
        counts(&check("net.pnml", &text.replace("{b}", ""), "")),
        [6, 6]
    );
}

#[test]
fn what_would_change_the_behaviour_is_refused_by_name() {
    for (labels, cause) in [
        (["<priority><text>2</text></priority>", "", ""], "priority"),
        (
            ["<toolspecific><guard>x > 1</guard></toolspecific>", "", ""],
            "guards",
        ),
        (["<type><text>OR</text></type>", "", ""], "type `OR`"),
        (
            ["", "", "<type><text>continuous</text></type>"],
            "type `continuous`",
        ),
        (
            [
                "",
                "",
                "<toolspecific><maxCapacity>1</maxCapacity></toolspecific>",
            ],
            "capacities",
        ),
        (
            [
                "",
                "",
                "<initialMarking><text>1</text></initialMarking><initialMarking><text>2</text></initialMarking>",
            ],
            "twice",
        ),
    ] {
        assert_refused(&choice(labels), cause);
    }
    for (attribute, cause) in [
        ("inhibitor='true'", "kinds of arc"),
        ("kind='reset'", "kinds of arc"),
        (
            "weight='3'><inscription><text>2</text></inscription></arc><arc source='a' target='u'",
            "twice",
        ),
    ] {
        let plain = CHOICE
            .replace("{t}", "")
            .replace("{u}", "")
            .replace("{b}", "");
        assert_refused(
            &check(
                "net.pnml",
                &plain.replace("target='t'", &format!("target='t' {attribute}")),
                "",
            ),
            cause,
        );
    }
    for (old, new, cause) in [
        ("</cpnet>", "</cpnet><cpnet/>", "more than one net"),
        ("</cond>", "<ml>false</ml></cond>", "must be in a <text>"),
        ("</color>", "<subset/></color>", "two kinds"),
    ] {
        assert_refused(&check("net.cpn", &COUNTER.replacen(old, new, 1), ""), cause);
    }
    let guarded = COUNTER.replacen("</trans>", "<guard><text>false</text></guard></trans>", 1);
    assert_refused(&check("net.cpn", &guarded, ""), "guards");
}

#[test]
fn anything_unknown_gets_one_warning_and_drawing_none() {
    let tables = include_str!("../../../../models/stop-and-wait.xml");
    for run in [
        choice(["<mood/>", "<mood/>", "<graphics><blur/></graphics>"]),
        check(
            "net.cpn",
            &COUNTER.replace("</place>", "<mood/></place>"),
            "",
        ),
        check(
            "tables.xml",
            &tables.replace("<StateTables", "<StateTables mood='good'"),
            "",
        ),
    ] {
        assert_eq!(run.json(0)["status"], "complete");
        assert!(
            run.stderr.matches("warning").count() == 1 && run.stderr.contains("mood"),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn the_spellings_of_tapaal_and_greatspn_are_read() {
    let sort =
        |name| format!("<type><structure><usersort declaration='{name}'/></structure></type>");
    let one = |label, value: &str| {
        format!(
        "<{label}><structure><numberof><subterm><numberconstant value='1'><positive/></numberconstant></subterm>
         <subterm>{value}</subterm></numberof></structure></{label}>"
    )
    };
    let (dot, red) = (
        "<useroperator declaration='dot'/>",
        "<useroperator declaration='red'/>",
    );
    let text = format!(
        "<pnml><net id='n'><declaration><structure><declarations>
         <namedsort id='dot' name='dot'><dot/></namedsort>
         <namedsort id='C' name='C'><cyclicenumeration><feconstant id='red' name='C'/><feconstant id='blue' name='C'/></cyclicenumeration></namedsort>
         </declarations></structure></declaration>
         <place id='done'>{}</place><place id='paint'>{}</place><transition id='t'/>
         <arc id='1' source='t' target='done'>{}</arc><arc id='2' source='t' target='paint'>{}</arc>
         <arc id='3' source='done' target='t'><type value='inhibitor'/>{}</arc></net></pnml>",
        sort("dot"), sort("C"), one("hlinscription", dot), one("hlinscription", red), one("hlinscription", "<dotconstant/>"),
    );
    let run = check("net.pnml", &text, "--reach 'paint == 1`red'");
    assert_eq!(
        (counts(&run), &run.json(0)["properties"][0]["value"]),
        ([2, 1], &json!(true))
    );
}

#[test]
fn labels_beyond_ascii_stay_distinct() {
    let folder = Folder::new();
    for (name, label) in [
        ("a", "grün"),
        ("b", "grön"),
        ("c", "grün\u{a0}"),
        ("d", "«CAFÉ»"),
    ] {
        folder.write(
            &format!("{name}.cnet"),
            &format!("place P = 1; transition T {{ label \"{label}\"; in P; }}"),
        );
        folder.write(&format!("{name}.txt"), &format!("0 1 {label}\n1\n"));
        let against = |other: &str| {
            folder
                .run(&format!("language {name}.cnet --against {other}"))
                .code
        };
        assert_eq!(
            [against(&format!("{name}.txt")), against("a.cnet")],
            [0, i32::from(name != "a")],
            "{label}"
        );
    }
}

#[test]
fn a_strict_graph_cannot_have_two_actions_between_two_nodes() {
    let folder = Folder::new();
    folder.write(
        "a.dot",
        "strict digraph { a -> b [label=x]; a -> b [label=y] }",
    );
    let run = folder.run("language a.dot");
    assert!(
        run.code == 2 && run.stderr.contains("strict"),
        "{}",
        run.stderr
    );
}

#[test]
fn the_output_of_a_transducer_is_never_taken_for_a_weight() {
    let folder = Folder::new();
    folder.write(
        "net.cnet",
        "place P = 1; transition T { label \"2\"; in P; }",
    );
    for (arcs, code) in [
        ("0 1 2 3", 2),
        ("0 1 2 3\n1 1 4 4 0.5", 2),
        ("0 1 2 3\n1 1 a a", 2),
        ("0 1 2 2", 0),
        ("0 1 2 3.0", 0),
        ("0 1 2 3\n1 1 4", 0),
    ] {
        folder.write("service.txt", &format!("{arcs}\n1\n"));
        let run = folder.run("language net.cnet --against service.txt");
        assert_eq!(
            (run.code, run.stderr.contains("transducer")),
            (code, code == 2),
            "{arcs}"
        );
    }
}
