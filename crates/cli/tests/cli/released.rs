//! What the first release has stored goes on to the right answers.

use crate::harness::Folder;
use serde_json::{Value, json};

fn with_fixtures() -> Folder {
    with_copy_of("release-0.1.0")
}

fn with_copy_of(fixture: &str) -> Folder {
    let (folder, root) = (Folder::new(), env!("CARGO_MANIFEST_DIR"));
    let copied = folder.shell(&format!("cp -R '{root}/tests/stored-runs/{fixture}/.' ."));
    assert_eq!(copied.code, 0, "{}", copied.stderr);
    folder
}

#[test]
fn a_stopped_and_a_finished_run_resume_with_their_requirements() {
    for (line, resumed) in [
        ("resume stopped", 151..478),
        ("resume stopped --local-workers 2", 151..478),
        ("resume finished", 478..479),
        ("report finished", 478..479),
    ] {
        let run = with_fixtures().run(&format!("{line} --json"));
        let result = run.json(1);
        let figures = ["/states", "/arcs", "/scc/nodes", "/home_markings"]
            .map(|path| result.pointer(path).unwrap());
        assert_eq!(figures, [478, 2163, 2, 1], "{line}");
        let values = [0, 1, 2, 3, 4].map(|index| &result["properties"][index]["value"]);
        assert_eq!(values, [false, true, true, true, false], "{line}");
        assert!(
            resumed.contains(&run.run_figure("resumed_states")),
            "{line}"
        );
    }
}

#[test]
fn a_half_done_sweep_keeps_its_finished_cells_and_resumes_the_other() {
    let folder = with_fixtures();
    let line = "sweep grid.toml --dir sweep --home-space 'size Holding = N' --invariant 'size Forks <= N' --json";
    let each = |results: &Value, path| {
        Value::from_iter((0..3).map(|cell| results["cells"][cell].pointer(path).cloned()))
    };
    let plan = folder.run(&format!("{line} --dry-run")).json(0);
    assert_eq!(each(&plan, "/action"), json!(["keep", "keep", "resume"]));
    let results = folder.run(line).json(0);
    assert_eq!(each(&results, "/result/states"), json!([6, 14, 478]));
    assert!(results["cells"][2]["result"]["run"]["resumed_states"].as_u64() > Some(150));
}

#[test]
fn a_run_of_a_misread_model_opens_with_a_warning_and_never_goes_on() {
    let folder = with_copy_of("misread");
    let report = folder.run("report stopped --json --find 'left = right'");
    assert_eq!(report.json(3)["states"], 17);
    assert!(
        report.stderr.contains("warning") && report.stderr.contains("XOR"),
        "{}",
        report.stderr
    );
    for line in ["resume stopped", "check xor.pnml --dir stopped"] {
        let error = folder.run(&format!("{line} --json")).json(2)["error"]["message"].to_string();
        assert!(
            error.contains("must start again") && error.contains("XOR"),
            "{error}"
        );
    }
    // The 40 tokens are spread over three places in every way.
    assert_eq!(
        folder.run("check xor.pnml --since stopped --json").json(0)["states"],
        861
    );
    let sweep = folder.run("sweep grid.toml --dir sweep --json").json(0);
    assert_eq!(sweep["cells"][0]["result"]["states"], 861);
}

#[test]
fn the_stored_verdict_of_a_misread_formula_is_not_used() {
    let result = with_copy_of("misread").run("resume formula --json").json(0);
    assert_eq!(result["properties"][4]["value"], true);
}

#[test]
fn stopped_runs_of_the_symbolic_engine_resume() {
    let folder = with_copy_of("format-3-diagrams");
    for (run, states) in [("unfolded", 2_055_016), ("learnt", 74_289)] {
        let resumed = folder.run(&format!("resume {run} --json"));
        assert_eq!(resumed.json(0)["states"], states);
        assert!((2..states).contains(&resumed.run_figure("resumed_states")));
    }
}
