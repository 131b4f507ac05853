//! Warnings about likely mistakes in a model, and `lint` as the preview of `check`.

use crate::harness::Folder;

const COLOURS: &str = "colset C = with red | blue; var item, itme, other : C;\n";

fn warnings(model: &str) -> [String; 2] {
    let folder = Folder::new();
    folder.write("net.cnet", &format!("{COLOURS}{model}"));
    ["lint", "check"].map(|command| {
        let run = folder.run(&format!("{command} net.cnet"));
        assert_eq!(run.code, 0, "{}", run.stderr);
        run.stderr
    })
}

#[test]
fn a_likely_slip_gets_one_warning() {
    let module = "module M { port inout P : C = blue; transition T { read P : item; } }";
    for (model, words) in [
        (
            "place P; transition T { in P; }",
            "initial marking is empty",
        ),
        (
            "place P : C = red; place Q : C; transition T { in P : item; out Q : itme; }",
            "`itme`",
        ),
        (
            &format!("{module} place S : C = red; instance I : M (P = S);"),
            "port P is ignored",
        ),
        (
            &format!("{module} module Spare {{ place X; }} top M;"),
            "Spare has no instance",
        ),
    ] {
        for said in warnings(model) {
            assert!(
                said.matches("warning").count() == 1 && said.contains(words),
                "{model}: {said}"
            );
        }
    }
}

#[test]
fn what_is_usually_meant_gets_none() {
    for model in [
        "place P; place Q; transition T { inhibit P; out P; }",
        "place P : C = red; place Q : C; transition T { in P : item; out Q : 1`item ++ 1`other; }",
        "place P : C = red; transition T { guard other = other; in P : item; out P : other; }",
        "module M { port inout P : C = 1`red; } place S : C = red; instance I : M (P = S);",
    ] {
        assert_eq!(warnings(model), ["", ""], "{model}");
    }
}

#[test]
fn lint_refuses_a_requirement_that_reads_a_place_through_a_declaration() {
    let folder = Folder::new();
    folder.write("net.cnet", "fun own n = Mark.Top'P 1 n; place P = 1;");
    for (statements, code) in [
        (
            "fun f n = Mark.Top'P 1 n; fun g n = size (f n); require invariant g 1 < 2;",
            2,
        ),
        ("require reach size (own 1) > 0;", 2),
        ("fun unused n = Mark.Top'P 1 n; require invariant P < 2;", 0),
        (
            "structure Byte = struct val most = 1 end; require invariant P <= Byte.most;",
            0,
        ),
    ] {
        folder.write("net.props", statements);
        for command in ["lint", "check"] {
            let run = folder.run(&format!("{command} net.cnet"));
            assert_eq!(
                (run.code, run.stderr.contains("Mark")),
                (code, code == 2),
                "{command} {statements}"
            );
        }
    }
}

#[test]
fn a_formula_in_place_of_a_predicate_points_to_ctl() {
    let folder = Folder::new();
    folder.write("net.cnet", "fun EF x = x; place P = 1;");
    for flag in ["--invariant 'AG (P > 0)'", "--reach 'E[P > 0 U P = 0]'"] {
        let error = &folder.run(&format!("check net.cnet --json {flag}")).json(2)["error"];
        assert!(error["help"].as_str().unwrap().contains("--ctl"), "{error}");
    }
    assert_eq!(
        folder.run("check net.cnet --invariant 'EF (P > 0)'").code,
        0
    );
}

#[test]
fn a_place_that_keeps_growing_is_named_at_every_limit() {
    let folder = Folder::new();
    let steady = "colset INT = int; var n : INT; place Once = 1; place Done; transition Finish { in Once; out Done; }";
    for growing in [
        "place Grows : INT = 0; transition T { in Grows : n; out Grows : n + 1; }",
        "place Grows; transition T { out Grows; }",
    ] {
        folder.write("net.cnet", &format!("{steady} {growing}"));
        for limit in [400, 900, 5_000, 28_000, 70_000] {
            let result = folder
                .run(&format!(
                    "check net.cnet --threads 1 --json --max-states {limit}"
                ))
                .json(3);
            assert_eq!(
                result["growing_places"],
                serde_json::json!(["Grows"]),
                "{growing} at {limit}"
            );
        }
    }
}

#[test]
fn the_help_for_a_delay_says_when_it_cannot_just_be_removed() {
    let (folder, flags) = (
        Folder::new(),
        include_str!("../stored-runs/misread/flags.estl"),
    );
    folder.write("s.estl", &flags.replace("to full", "to full delay(1)"));
    let error = &folder.run("lint s.estl --json").json(2)["error"];
    assert!(
        error["help"].as_str().unwrap().contains("priority"),
        "{error}"
    );
}
