//! What the first release has stored goes on to the right answers.

use crate::harness::Folder;
use serde_json::{Value, json};

fn with_fixtures() -> Folder {
    let (folder, root) = (Folder::new(), env!("CARGO_MANIFEST_DIR"));
    let copied = folder.shell(&format!(
        "cp -R '{root}/tests/stored-runs/release-0.1.0/.' ."
    ));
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
