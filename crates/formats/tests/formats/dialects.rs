//! Place/transition PNML as various tools write it.

use crate::support::*;
use statefleet_diagnostics::ErrorKind;
use statefleet_formats::{Format, Source};

/// A net without a page.
fn net(body: &str) -> Source {
    source((
        "net.pnml",
        &format!("<pnml><net id='net'>\n{body}</net></pnml>"),
    ))
}

/// `t` moves the three tokens of `a` to `b` one at a time, unless `more` interferes.
fn moving(more: &str) -> Source {
    net(&format!(
        "<place id='a'><initialMarking><text>3</text></initialMarking></place><place id='b'/>
         <transition id='t'/><arc source='a' target='t'/><arc source='t' target='b'/>\n{more}"
    ))
}

#[test]
fn nested_pages_and_reference_nodes() {
    // Two puts empty the first place, and only then come two drops.
    assert_eq!(explore(&source(BUFFER)).counts(), (5, 4));
}

#[test]
fn every_spelling_of_an_inhibitor_arc() {
    for arc in [
        "<arc source='b' target='t'><inscription><text>2</text></inscription><arctype><text>inhibitor</text></arctype></arc>",
        "<arc source='b' target='t'><inscription><value>Default,2</value></inscription><type value='inhibitor'/></arc>",
        "<arc source='b' target='t'><inscription><text>2</text></inscription><type><text>INHIBITOR</text></type></arc>",
        "<arc source='b' target='t' type='inhibitor'><inscription><text>2</text></inscription></arc>",
        "<arc source='b' target='t' type='tapnInhibitor' inscription='[0,inf)' weight='2'/>",
        "<inhibitorArc source='b' target='t' weight='2'/>",
        "<arc source='b' target='t' weight='2'><toolspecific><inhibitor/></toolspecific></arc>",
    ] {
        assert_eq!(explore(&moving(arc)).counts(), (3, 2), "{arc}");
    }
}

#[test]
fn a_reset_comes_before_the_outputs() {
    let reset = |place| {
        format!("<arc source='{place}' target='t'><arctype><text>reset</text></arctype></arc>")
    };
    assert_eq!(explore(&moving(&reset("a"))).counts(), (2, 1));
    // b holds one token after each move, which u can take: (3,0), and (n,1) and (n,0) for n < 3.
    let taker = "<transition id='u'/><arc source='b' target='u'/>";
    assert_eq!(explore(&moving(&(reset("b") + taker))).counts(), (7, 5 + 3));
}

#[test]
fn a_test_arc_of_tina_shares_its_tokens_with_an_input_arc() {
    let test = "<arc source='a' target='t'><type value='test'/><inscription><text>2</text></inscription></arc>";
    assert_eq!(explore(&moving(test)).counts(), (3, 2));
}

#[test]
fn parallel_arcs_add_up_and_final_markings_are_no_places() {
    let more = "<arc source='a' target='t'/>
        <finalmarkings><marking><place idref='b'><text>1</text></place></marking></finalmarkings>";
    let space = explore(&moving(more));
    assert_eq!((space.counts(), space.initial.len()), ((2, 1), 2));
}

#[test]
fn pipe_has_token_classes_and_capacities() {
    let pipe = |marking: &str, weight: &str| {
        net(&format!(
        "<token id='Default'/>
         <place id='p'><initialMarking><value>{marking}</value></initialMarking><capacity><value>4</value></capacity></place>
         <transition id='t'><priority><value>1</value></priority><timed><value>false</value></timed></transition>
         <arc id='t to p' source='t' target='p'><inscription><value>{weight}</value></inscription><type value='normal'/></arc>"
    ))
    };
    assert_eq!(
        explore(&pipe("Default,1,Red,0", "Default,1")).counts(),
        (4, 3)
    );
    assert_eq!(explore(&pipe("Default,1", "Default,2")).counts(), (2, 1));
    assert_eq!(explore(&pipe("Default,0", "Default,5")).counts(), (1, 0));
    assert_eq!(
        only_error(&pipe("Default,1", "Red,1")).kind,
        ErrorKind::Unsupported
    );
    assert_eq!(
        only_error(&pipe("Default,5", "Default,1")).kind,
        ErrorKind::Syntax
    );
}

#[test]
fn tapaal_keeps_labels_in_attributes() {
    let tapaal = net(
        "<place id='p' initialMarking='4' invariant='&lt; inf'/><transition id='t' priority='0'/>
        <arc source='p' target='t' type='timed' inscription='[0,inf)' weight='2'/>",
    );
    assert_eq!(explore(&tapaal).counts(), (3, 2));
}

#[test]
fn a_subprocess_of_woped_stands_for_its_transition() {
    let woped = net("<place id='p1'><initialMarking><text>1</text></initialMarking></place><place id='p2'/>
        <transition id='sub1'/><arc id='a1' source='p1' target='sub1'/><arc id='a1' source='sub1' target='p2'/>
        <page id='sub1'><net><place id='p1'/><place id='p2'/><place id='sub1_p'/>
          <transition id='sub1_t1'/><transition id='sub1_t2'/>
          <arc source='p1' target='sub1_t1'/><arc source='sub1_t1' target='sub1_p'/>
          <arc source='sub1_p' target='sub1_t2'/><arc source='sub1_t2' target='p2'/></net></page>");
    let space = explore(&woped);
    assert_eq!((space.counts(), space.arcs.len()), ((3, 2), 2));
}

#[test]
fn what_would_change_the_answer_is_refused() {
    for (more, named) in [
        (
            "<arc source='b' target='t'><type value='stopwatch'/></arc>",
            "stopwatch",
        ),
        (
            "<transportArc source='a' transition='t' target='b'/>",
            "transportArc",
        ),
        (
            "<arc source='a' target='t' inscription='[2,5]'/>",
            "time intervals",
        ),
        ("<place id='c' invariant='&lt;= 3'/>", "invariants"),
        (
            "<transition id='u'><delay><interval><cn>1</cn><cn>2</cn></interval></delay></transition>",
            "firing intervals",
        ),
        (
            "<transition id='u'><priority><value>2</value></priority></transition>",
            "priority",
        ),
        ("</net><net id='other'>", "more than one net"),
    ] {
        let error = only_error(&moving(more));
        assert_eq!(
            (error.kind, spot(&error).0),
            (ErrorKind::Unsupported, 4),
            "{error}"
        );
        assert!(error.message.contains(named), "{error}");
    }
}

#[test]
fn all_faulty_references_and_numbers_are_reported() {
    let found = errors(&moving(
        "<place id='a'/>
         <arc source='bb' target='t'/>
         <referencePlace id='r' ref='r'/>
         <arc source='a' target='b'/>
         <place id='c'><initialMarking><text>-1</text></initialMarking></place>
         <place id='d' initialMarking='18446744073709551616'/>",
    ));
    assert_eq!(
        found.iter().map(|error| spot(error).0).collect::<Vec<_>>(),
        [4, 5, 6, 7, 8, 9]
    );
    assert_eq!(found[1].help.as_deref(), Some("did you mean `b`?"));
    assert_eq!(found[5].kind, ErrorKind::Limit);
}

#[test]
fn deep_nesting_needs_no_stack() {
    let pages = "<page>".repeat(200_000) + "<place id='deep'/>" + &"</page>".repeat(200_000);
    assert!(explore(&moving(&pages)).initial.contains_key("deep"));
}

#[test]
fn broken_xml_is_located_and_entities_are_never_expanded() {
    for (text, line, wording) in [
        (
            "<pnml>\n<net>\n</pnml>",
            3,
            "does not close the <net> of line 2",
        ),
        ("<pnml>\n<net>", 2, "ends before"),
        ("\n<pnml>\n<net id=n/></pnml>", 3, "broken XML"),
        ("<pnml a='1'\na='2'/>", 2, "repeated"),
        ("", 1, "no XML element"),
        (
            "<!DOCTYPE pnml [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]>\n<pnml>&b;</pnml>",
            2,
            "entities",
        ),
        (
            "<!DOCTYPE pnml [<!ENTITY a SYSTEM 'other.xml'>]>\n<pnml id='&a;'/>",
            2,
            "entities",
        ),
    ] {
        let error = only_error(&source(("net.pnml", text)));
        assert_eq!(
            (error.kind, spot(&error).0),
            (ErrorKind::Syntax, line),
            "{error}"
        );
        assert!(error.message.contains(wording), "{error}");
    }
}

#[test]
fn priorities_mean_the_same_as_in_the_coloured_net_and_survive_writing() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let place = |index| {
            format!(
                "<place id='p{index}'><initialMarking><text>{}</text></initialMarking></place>",
                index % 3
            )
        };
        let mut body = String::from_iter((0..5).map(place));
        for index in 0..6 {
            let (priority, from, to) = (random.u8(1..4), random.u8(..5), random.u8(..5));
            body += &format!(
                "<transition id='t{index}'><timed><value>false</value></timed><priority><value>{priority}</value></priority></transition>
                 <arc source='p{from}' target='t{index}'/><arc source='t{index}' target='p{to}'/>"
            );
        }
        let plain = net(&body);
        for (name, format) in [("net.cnet", Format::Cnet), ("net.pnml", Format::Pnml)] {
            let written = source((name, &plain.convert(format).unwrap().text));
            assert_eq!(
                explore(&written).arcs,
                explore(&plain).arcs,
                "seed {seed}, {name}"
            );
        }
    }
}
