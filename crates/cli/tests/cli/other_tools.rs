//! What statefleet writes is what CPN Tools, PNML readers, Graphviz and Prometheus expect.

use crate::harness::{Folder, free_address, request_with, wait_until};

fn converted(model: &str, extension: &str) -> String {
    let folder = Folder::new();
    folder.write("net.cnet", model);
    assert_eq!(
        folder
            .run(&format!("convert net.cnet out.{extension}"))
            .code,
        0
    );
    let figures = |file: &str| {
        let result = folder.run(&format!("check {file} --json")).json(0);
        [result["states"].clone(), result["arcs"].clone()]
    };
    assert_eq!(figures(&format!("out.{extension}")), figures("net.cnet"));
    folder.read(&format!("out.{extension}"))
}

#[test]
fn a_cpn_file_has_only_the_shorthands_of_cpn_tools() {
    let written = converted(
        "val N = 2; colset E = unit; colset T = unit timed;
         place Many = N + 1; place Three = 3; place Own : E = 4; place Late : T;
         transition Go { in Many : N; in Three; in Own; out Late : N @+ 5; }",
        "cpn",
    );
    for inscription in ["(N + 1)`()", "3", "4`()", "N`()", "1`()", "N`() @+ 5"] {
        assert!(
            written.contains(&format!(">{inscription}</text>")),
            "{inscription}"
        );
    }
}

#[test]
fn a_fusion_place_has_a_colour_set_and_a_page_has_each_name_once() {
    let written = converted(
        "module M { place Shared fusion F = 1; transition Shared { in Shared; } }
         place Twin; instance Twin : M (); instance Twin2 : M ();",
        "cpn",
    );
    for text in ["UNIT", "Shared", "Shared_2", "Twin", "Twin2"] {
        assert_eq!(
            written.matches(&format!(">{text}</text>")).count(),
            1,
            "{text}"
        );
    }
}

#[test]
fn a_pnml_file_names_the_type_of_its_net() {
    for (arcs, net_type) in [
        ("", "grammar/ptnet"),
        ("inhibit Q;", "/inhibitorptnet"),
        ("reset Q;", "/resetptnet"),
    ] {
        let written = converted(
            &format!("place P = 2; place Q; transition T {{ in P; out Q; {arcs} }}"),
            "pnml",
        );
        assert!(written.contains(&format!("{net_type}\"")), "{written}");
    }
}

#[test]
fn an_ampersand_in_an_action_is_no_entity_to_graphviz() {
    let folder = Folder::new();
    folder.write(
        "net.cnet",
        "place P = 1; transition T { label \"R&D &amp\"; in P; }",
    );
    assert_eq!(folder.run("language net.cnet --dot own.dot").code, 0);
    assert!(folder.read("own.dot").contains("R&amp;D &amp;amp"));
    folder.write(
        "other.dot",
        "digraph { a -> b [label=\"R&#38;D &amp;amp\"]; b [shape=doublecircle] }",
    );
    for service in ["own.dot", "other.dot"] {
        assert_eq!(
            folder
                .run(&format!("language net.cnet --against {service}"))
                .code,
            0,
            "{service}"
        );
    }
}

#[test]
fn metrics_come_in_the_format_that_is_accepted_and_the_live_page_has_the_parameters() {
    let (folder, [listen, metrics, page]) = (Folder::new(), [(); 3].map(|()| free_address()));
    let mut run = folder.start(&format!(
        "check wtp.cnet --set TIDS=3 --listen {listen} --metrics {metrics} --ui {page}"
    ));
    run.await_line("listening for workers", 1);
    for (accept, is_plain) in [
        ("text/plain", true),
        ("text/plain;version=0.0.4;q=1,*/*;q=0.1", true),
        ("application/openmetrics-text;q=0.2, text/*", true),
        (
            "application/openmetrics-text;version=1.0.0;q=0.5,text/plain;q=0.4",
            false,
        ),
        ("*/*", false),
    ] {
        let answer = request_with(&metrics, "GET /metrics", &format!("Accept: {accept}")).unwrap();
        let signs = [
            "text/plain; version=0.0.4",
            "# TYPE statefleet_rounds_total counter",
        ]
        .map(|sign| answer.contains(sign));
        assert_eq!(
            (signs, !answer.contains("# EOF")),
            ([is_plain; 2], is_plain),
            "{accept}"
        );
    }
    let shown = wait_until("the page", || crate::harness::request(&page, "GET /"));
    assert!(shown.contains("wtp.cnet --set TIDS=3"), "{shown}");
}

#[test]
fn counts_of_markings_do_not_read_as_numbers_of_nodes() {
    let folder = Folder::new();
    folder.write("net.cnet", "place P = 1; transition T { in P; }");
    let report = folder.run("check net.cnet").stdout;
    for heading in ["Home Markings", "Dead Markings"] {
        assert!(
            report.contains(&format!("{heading}\n     1 marking\n")),
            "{report}"
        );
    }
}

#[test]
fn the_manual_translates_ask_ctl_rightly_at_a_dead_marking() {
    let (folder, manual) = (Folder::new(), include_str!("../../../../docs/cpn-tools.md"));
    folder.write("net.cnet", "place P = 1; transition T { in P; }");
    // In ASK-CTL, `EV a` holds and `ALONG a` fails on this net, whatever `a` is.
    for (formula, a, code) in [
        ("AF (a orelse deadlock)", "false", 0),
        ("EG (a andalso not deadlock)", "true", 1),
    ] {
        assert!(manual.contains(formula), "{formula}");
        let formula = formula.replacen("(a ", &format!("({a} "), 1);
        assert_eq!(
            folder
                .run(&format!("check net.cnet --ctl '{formula}'"))
                .code,
            code
        );
    }
}
