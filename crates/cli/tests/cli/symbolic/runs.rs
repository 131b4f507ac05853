//! Limits, signals, run directories and sweeps under the symbolic engine.

use super::{DIALS, UNBOUNDED, digits, power_of_ten, shared_answers};
use crate::harness::{Folder, signal};
use rustix::process::Signal;
use serde_json::Value;
use std::fs;

const LARGE_WTP: &str = "wtp.cnet --set RCR_MAX=5 --set AEC_MAX=5 --engine symbolic";
const LARGE_WTP_COUNTS: [u64; 2] = [15_620_829, 117_951_991];

fn counts(result: &Value) -> [u64; 2] {
    ["states", "arcs"].map(|name| result[name].as_u64().unwrap())
}

#[test]
fn a_run_that_is_stopped_again_and_again_ends_with_the_same_counts() {
    let folder = Folder::new();
    let stopped = folder
        .run(&format!(
            "check {LARGE_WTP} --dir run --max-states 1000 --json"
        ))
        .json(3);
    assert_eq!(
        [&stopped["stop_reason"], &stopped["states"]],
        [&"max-states".into(), &Value::Null]
    );
    let mut found = stopped["run"]["stored_states"].as_u64().unwrap();
    assert_eq!(folder.checkpointed("run"), found);
    let partial = folder
        .run("report run --invariant false --reach false --json")
        .json(1);
    assert_eq!(
        [
            &partial["properties"][0]["value"],
            &partial["properties"][1]["value"]
        ],
        [&false.into(), &Value::Null]
    );
    let finished = loop {
        let resumed = folder.run(&format!("resume run --max-states {} --json", 4 * found));
        assert_eq!(resumed.run_figure("resumed_states"), found);
        found = resumed.run_figure("stored_states");
        if resumed.code != 3 {
            break resumed.json(0);
        }
    };
    assert_eq!(counts(&finished), LARGE_WTP_COUNTS);
    assert_eq!(folder.run("status run --json").json(0)["state"], "finished");
    assert_eq!(
        counts(&folder.run("report run --json").json(0)),
        LARGE_WTP_COUNTS
    );
    let diagrams = folder
        .names("run")
        .into_iter()
        .filter(|name| name.starts_with("diagram-"));
    assert_eq!(
        diagrams.count(),
        2,
        "only the last two checkpoints are kept"
    );
}

#[test]
fn a_signal_leaves_a_checkpoint_and_so_does_a_kill() {
    let folder = Folder::new();
    folder.write("net.cnet", UNBOUNDED);
    let process =
        folder.start("check net.cnet --engine symbolic --dir run --checkpoint-every 20ms --json");
    let saved = folder.await_checkpoint("run", 1);
    signal(process.id(), Signal::KILL);
    drop(process);
    let process = folder.start("resume run --checkpoint-every 20ms --json");
    let saved = folder.await_checkpoint("run", saved.max(folder.checkpointed("run")));
    signal(process.id(), Signal::INT);
    let result = process.finish().json(3);
    assert_eq!(
        [&result["stop_reason"], &result["growing_places"][0]],
        ["signal", "Heap"]
    );
    assert!(folder.checkpointed("run") >= saved);
}

#[test]
fn garbage_is_collected_within_the_memory_and_what_does_not_fit_is_incomplete() {
    let folder = Folder::new();
    let line = &format!(
        "check {LARGE_WTP} --analysis full --ctl 'AG EF deadlock' --ctl 'EG not deadlock' --keep-going --json"
    );
    let (roomy, tight) = (
        folder.run(line),
        folder.run(&format!("{line} --memory 72M")),
    );
    assert_eq!(shared_answers(tight.json(1)), shared_answers(roomy.json(1)));
    assert!(tight.run_figure("peak_memory_bytes") <= 72 << 20);
    assert!(roomy.run_figure("peak_memory_bytes") > 72 << 20);

    folder.write("net.cnet", UNBOUNDED);
    let endless = folder.run("check net.cnet --engine symbolic --memory 100M --dir run --json");
    assert_eq!(endless.json(3)["stop_reason"], "memory");
    assert!(endless.run_figure("peak_memory_bytes") <= 100 << 20);
    assert_eq!(
        folder.checkpointed("run"),
        endless.run_figure("stored_states")
    );
}

#[test]
fn a_stored_run_answers_as_a_fresh_one_for_every_kind_of_model() {
    let folder = Folder::new();
    assert_eq!(folder.run("example --to models").code, 0);
    for model in ["websocket.cnet", "booking.estl", "stop-and-wait.csv"] {
        let fresh = folder.run(&format!(
            "check models/{model} --engine symbolic --keep-going --dir {model} --json"
        ));
        for command in ["report", "resume"] {
            let stored = folder
                .run(&format!("{command} {model} --json"))
                .json(fresh.code);
            assert_eq!(
                shared_answers(stored),
                shared_answers(fresh.json(fresh.code)),
                "{command} {model}"
            );
        }
    }
}

#[test]
fn a_damaged_diagram_is_an_error_or_gives_way_to_the_one_before() {
    let folder = Folder::new();
    assert_eq!(
        folder
            .run("check wtp.cnet --engine symbolic --dir run")
            .code,
        0
    );
    let diagrams = || {
        folder
            .names("run")
            .into_iter()
            .filter(|name| name.starts_with("diagram-"))
    };
    let path = |name: String| folder.path("run").join(name);
    let largest = diagrams()
        .map(path)
        .max_by_key(|own| own.metadata().unwrap().len())
        .unwrap();
    fs::write(largest, "damaged").unwrap();
    let resumed = folder.run("resume run --json");
    assert!(
        resumed
            .stderr
            .contains("going back to the previous checkpoint"),
        "{}",
        resumed.stderr
    );
    assert_eq!(resumed.json(0)["states"], 1515);
    diagrams().for_each(|name| fs::write(path(name), "damaged").unwrap());
    assert_eq!(
        folder.run("resume run --json").json(4)["error"]["kind"],
        "io"
    );
}

#[test]
fn a_grid_chooses_the_engine_and_its_files_keep_every_digit() {
    let folder = Folder::new();
    folder.write("dials.cnet", DIALS);
    folder.write(
        "grid.toml",
        "model = 'dials.cnet'\nengine = 'symbolic'\n[grid]\nN = [2, 25, 40]\n",
    );
    // The second start reads the stored results.
    for _ in 0..2 {
        let sweep = folder.run("sweep grid.toml --dir out");
        assert!(sweep.code == 0 && sweep.stdout.contains(" 1.00×10^40 "));
        let results: Value = serde_json::from_str(&folder.read("out/results.json")).unwrap();
        let cells = results["cells"].as_array().unwrap().iter();
        let states = Vec::from_iter(cells.map(|cell| digits(&cell["result"]["states"])));
        assert_eq!(states, [2, 25, 40].map(power_of_ten));
        assert!(
            folder
                .read("out/results.csv")
                .contains(&format!(",{},", power_of_ten(40)))
        );
    }
    let refusal = folder.run("sweep grid.toml --dir out --local-workers 2");
    assert!(
        refusal.code == 2
            && refusal
                .stderr
                .contains("symbolic engine cannot take workers")
    );
    folder.write("grid.toml", "model = 'dials.cnet'\nengine = 'backward'\n");
    assert!(
        folder
            .run("sweep grid.toml --dir other")
            .stderr
            .contains(r#""explicit" or "symbolic""#)
    );
}

#[test]
fn a_cell_that_the_search_has_not_finished_starts_afresh_with_this_engine() {
    let folder = Folder::new();
    folder.write("dials.cnet", DIALS);
    let grid = "model = 'dials.cnet'\n[grid]\nN = [2, 25]\n";
    folder.write("grid.toml", grid);
    assert_eq!(
        folder
            .run("sweep grid.toml --dir out --max-states 500")
            .code,
        3
    );
    folder.write("grid.toml", &format!("engine = 'symbolic'\n{grid}"));
    let results = folder.run("sweep grid.toml --dir out --json").json(0);
    let engines = [0, 1].map(|cell| &results["cells"][cell]["result"]["run"]["engine"]);
    assert_eq!(engines, ["explicit", "symbolic"]);
}
