//! What the symbolic engine answers, on models whose answers are known.

use super::{DIALS, UNBOUNDED, digits, power_of_ten, shared_answers};
use crate::harness::Folder;
use serde_json::{Value, json};

fn check(folder: &Folder, arguments: &str, code: i32) -> Value {
    folder
        .run(&format!("check {arguments} --engine symbolic --json"))
        .json(code)
}

#[test]
fn wtp_is_counted_far_beyond_the_search() {
    let folder = Folder::new();
    for (parameters, states, arcs) in [
        (
            "TRANSACTIONS=2 TIDS=4 RCR_MAX=2 AEC_MAX=2",
            397_352_179_u64,
            3_992_236_600_u64,
        ),
        ("TRANSACTIONS=3 TIDS=8", 4_279_057_327, 50_618_514_272),
        (
            "TRANSACTIONS=5 TIDS=16",
            12_091_593_238_434_551,
            238_157_315_559_781_220,
        ),
    ] {
        let result = check(
            &folder,
            &format!("wtp.cnet --set {}", parameters.replace(' ', " --set ")),
            0,
        );
        assert_eq!([&result["states"], &result["arcs"]], [states, arcs]);
        assert_eq!(result["run"]["engine"], "symbolic");
    }
}

#[test]
fn the_shipped_models_get_the_answers_of_the_search() {
    let folder = Folder::new();
    assert_eq!(folder.run("example --to models").code, 0);
    // The packets of that one are numbered without end.
    let is_model = |name: &String| !name.ends_with(".toml") && name != "numbered-packets.cnet";
    let models = Vec::from_iter(folder.names("models").into_iter().filter(is_model));
    assert!(models.len() > 10, "{models:?}");
    for model in models {
        let line = format!("check models/{model} --json --keep-going --no-fairness");
        let [search, symbolic] =
            ["explicit", "symbolic"].map(|engine| folder.run(&format!("{line} --engine {engine}")));
        let (expected, found) = (search.json(search.code), symbolic.json(search.code));
        assert_eq!(shared_answers(found), shared_answers(expected), "{model}");
    }
}

#[test]
fn counts_have_all_their_digits_and_the_report_says_what_it_lacks() {
    let folder = Folder::new();
    folder.write("dials.cnet", DIALS);
    let result = check(
        &folder,
        "dials.cnet --analysis full --deadlock-free --html page.html",
        0,
    );
    assert_eq!(digits(&result["states"]), power_of_ten(40));
    assert_eq!(digits(&result["home_markings"]), power_of_ten(40));
    assert_eq!(
        digits(&result["transitions"]["Turn"]["arcs"]),
        format!("4{}", "0".repeat(41))
    );
    assert_eq!([&result["depth"], &result["scc"]], [&Value::Null; 2]);
    assert_eq!(result["not_computed"], json!(["depth", "scc", "fairness"]));
    assert_eq!(result["properties"][0]["decided_by"], "symbolic");
    let (text, page) = (
        folder.run("check dials.cnet --engine symbolic").stdout,
        folder.read("page.html"),
    );
    assert!(
        text.contains(&format!("Nodes:  {}\n", power_of_ten(40))),
        "{text}"
    );
    assert!(page.contains(&format!("10{}", ",000".repeat(13))), "{page}");
    assert!(
        [text, page]
            .iter()
            .all(|own| own.contains("does not compute the depth"))
    );
}

#[test]
fn a_predicate_on_a_place_with_countless_contents_is_decided_by_counting() {
    let folder = Folder::new();
    let requirements = "fun showing d dials = length (List.filter (fn (_, e) => e = d) dials);
        require invariant showing 1 Dials + showing 2 Dials <= N;
        require invariant showing 2 Dials < 3;";
    folder.write("dials.cnet", &format!("{DIALS}\n{requirements}"));
    let properties = &check(&folder, "dials.cnet --keep-going", 1)["properties"];
    assert_eq!(
        [&properties[0]["value"], &properties[1]["value"]],
        [true, false]
    );
    assert_eq!(properties[1]["trace"].as_array().unwrap().len(), 6);
}

#[test]
fn a_violation_is_found_in_a_net_that_never_ends() {
    let folder = Folder::new();
    folder.write(
        "net.cnet",
        &format!("{UNBOUNDED} require invariant Burnt < 2;"),
    );
    let result = check(&folder, "net.cnet", 1);
    assert_eq!(
        [&result["status"], &result["stop_reason"]],
        ["incomplete", "violation"]
    );
    assert_eq!(
        [&result["states"], &result["arcs"], &result["dead_markings"]],
        [&Value::Null; 3]
    );
    assert_eq!(
        result["properties"][0]["trace"].as_array().unwrap().len(),
        202
    );
    assert!(
        folder
            .names(".")
            .iter()
            .all(|name| !name.starts_with("statefleet-run"))
    );
}

#[test]
fn an_inscription_that_fails_counts_only_in_a_reachable_marking() {
    let folder = Folder::new();
    // A and B take the same values, but never at the same time unless GAP is 0.
    let net = "val GAP = 1; colset INT = int; var a, b : INT;
        place A : INT = 0; place B : INT = 5; place Sum : INT;
        transition Step { guard a < 5; in A : a; in B : b; out A : a + 1; out B : a + 1 + GAP; }
        transition Divide { read A : a; read B : b; inhibit Sum; out Sum : 1 div (b - a); }";
    folder.write("net.cnet", net);
    for backend in ["auto", "numbered"] {
        assert_eq!(
            check(&folder, &format!("net.cnet --backend {backend}"), 0)["status"],
            "complete"
        );
        let error = &check(
            &folder,
            &format!("net.cnet --backend {backend} --set GAP=0"),
            2,
        )["error"];
        assert!(
            error["message"]
                .as_str()
                .unwrap()
                .contains("exception Div, in transition Divide"),
            "{error}"
        );
        assert_eq!(error["trace"][0]["transition"], "Step");
    }
}

#[test]
fn a_trace_is_found_where_a_breadth_first_search_would_take_too_long() {
    let folder = Folder::new();
    let goal = "length (List.filter (fn (_, d) => d = 9) Dials) = N";
    folder.write("dials.cnet", &format!("{DIALS}\nrequire reach {goal};"));
    let result = check(&folder, "dials.cnet --set N=150", 0);
    assert!(result["properties"][0]["trace"].as_array().unwrap().len() >= 9 * 150);

    // This path must also keep out of some markings.
    let formula = "not E[size Eating = 0 U size Holding = 90]";
    assert_eq!(folder.run("example --to models").code, 0);
    folder.write(
        "models/philosophers.props",
        &format!("require ctl {formula};"),
    );
    let result = check(&folder, "models/philosophers.cnet --set N=100", 1);
    let steps = result["properties"][0]["trace"].as_array().unwrap();
    assert_eq!(steps.len(), 90);
    assert!(steps.iter().all(|step| step["transition"] == "Left"));
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let folder = Folder::new();
    assert_eq!(
        folder
            .run("check wtp.cnet --engine symbolic --dir run")
            .code,
        0
    );
    for (line, name) in [
        (
            "check wtp.cnet --engine symbolic --local-workers 2",
            "--local-workers",
        ),
        ("check wtp.cnet --engine symbolic --since run", "--since"),
        ("check wtp.cnet --engine symbolic --aut graph.aut", "--aut"),
        ("resume run --local-workers 2", "--local-workers"),
        ("report run --dead-markings", "--dead-markings"),
        ("report run --dot graph.dot", "--dot"),
    ] {
        let error = &folder.run(&format!("{line} --json")).json(2)["error"];
        let message = error["message"].as_str().unwrap();
        assert!(
            error["kind"] == "unsupported" && message.contains(name),
            "{line}: {error}"
        );
    }
    for line in ["check wtp.cnet --dir run", "language wtp.cnet --dir run"] {
        let refusal = folder.run(line);
        assert!(
            refusal.code == 2 && refusal.stderr.contains("--engine symbolic"),
            "{line}: {}",
            refusal.stderr
        );
    }
    let since = folder.run("check wtp.cnet --since run");
    assert!(format!("{}{}", since.stdout, since.stderr).contains("a run of the symbolic engine"));
}

#[test]
fn the_search_suggests_this_engine_only_at_a_limit() {
    let folder = Folder::new();
    let suggests = |line: &str| folder.run(line).stderr.contains("--engine symbolic");
    assert!(suggests("check wtp.cnet --max-states 10"));
    assert!(!suggests("check wtp.cnet") && !suggests("check wtp.cnet --deadlock-free"));
}
