use crate::support::*;
use statefleet_diagnostics::ErrorKind;

#[test]
fn names_are_those_of_cpn_tools() {
    let space = explore(&source(COUNTER));
    assert_eq!(space.counts(), (4, 3));
    assert_eq!(space.arcs["Sub_page'Count_up 1"], 3);
    assert_eq!(space.initial["Top'Zähler 1"], "1`0");
}

#[test]
fn older_formats_and_cpn_ide_give_the_same_net() {
    let expected = explore(&source(COUNTER));
    for (old, new) in [
        ("format=\"6\"", "format=\"2\""),
        (
            "<instance id=\"i1\" page=\"top\"><instance id=\"i2\" trans=\"s1\"/></instance>",
            "",
        ),
        ("\"PtoT\"", "'ptot'"),
        ("<text>Value</text>", "<name><text>Value</text></name>"),
        ("<id>NO</id><int>", "<id>\n  NO\n  </id><int>"),
        (
            "val LIMIT = 3;<layout>val LIMIT = 3;</layout>",
            "<layout>val LIMIT = 4;</layout> val LIMIT = 3;",
        ),
        ("val LIMIT = 3;<layout>", "<layout>"),
        (
            "<int><with><ml>0</ml><ml>LIMIT</ml></with></int>",
            "<layout>colset NO = int with 0..LIMIT;</layout>",
        ),
        ("(p2,p1)", "(p2, p1) (p2,p1)"),
    ] {
        assert_eq!(explore(&edited(COUNTER, old, new)), expected, "{new}");
    }
}

#[test]
fn a_tag_alone_makes_a_place_a_member_of_a_fusion_set() {
    let taker = "<trans id='x'><text>Take</text></trans>
        <arc orientation='PtoT'><transend idref='x'/><placeend idref='p1'/><annot><text>3</text></annot></arc>";
    let text = COUNTER
        .1
        .replace("(p2,p1)", "")
        .replace(
            "<port type=\"I/O\"/>",
            "<initmark><text>1`0</text></initmark>",
        )
        .replace("</initmark>", "</initmark><fusioninfo name='F'/>")
        .replacen("</page>", &format!("{taker}</page>"), 1);
    assert_eq!(explore(&source(("a.cpn", &text))).counts(), (5, 4));
}

#[test]
fn faulty_references_are_reported_with_their_line() {
    for (old, new, place) in [
        (
            "<placeend idref=\"p2\"/>",
            "<placeend idref=\"gone\"/>",
            (28, "gone"),
        ),
        (
            "<placeend idref=\"p2\"/>",
            "<placeend idref=\"p1\"/>",
            (28, "p1"),
        ),
        (
            "<transend idref=\"s1\"/>",
            "<transend idref=\"p1\"/>",
            (19, "p1"),
        ),
        ("subpage=\"sub\"", "subpage=\"gone\"", (18, "gone")),
        ("(p2,p1)", "(p2,gone)", (18, "(p2,gone)")),
        (
            "<instances>",
            "<fusion><fusion_elm idref='t1'/></fusion><instances>",
            (31, "t1"),
        ),
        (
            "<trans id=\"t1\">",
            "<place id='p1'/><trans id=\"t1\">",
            (24, "p1"),
        ),
    ] {
        let error = only_error(&edited(COUNTER, old, new));
        assert_eq!(
            (error.kind, spot(&error)),
            (ErrorKind::Syntax, place),
            "{error}"
        );
    }
}

#[test]
fn what_is_unknown_is_refused() {
    for (old, new) in [
        ("\"PtoT\"", "\"nodir\""),
        ("format=\"6\"", "format=\"7\""),
        ("</globbox>", "<novel/></globbox>"),
        ("</page>", "<constraints><constraint/></constraints></page>"),
    ] {
        assert_eq!(
            only_error(&edited(COUNTER, old, new)).kind,
            ErrorKind::Unsupported,
            "{new}"
        );
    }
}

#[test]
fn an_error_has_its_true_column_in_spite_of_escapes() {
    let error = only_error(&edited(COUNTER, "LIMIT, true", "LIMIT, ture"));
    assert_eq!(spot(&error), (26, "ture"));
    let position = error.position.unwrap();
    assert_eq!(
        position.column,
        COUNTER.1.lines().nth(25).unwrap().find("true").unwrap() + 1
    );
    assert_eq!(position.excerpt, "[n < LIMIT, ture]");
    assert_eq!(position.page.as_deref(), Some("Sub page"));
}
