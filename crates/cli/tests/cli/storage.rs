//! How places are stored: the choice and its flag, values beyond memory, wide nets, and skipped arcs.

use crate::edits::answer;
use crate::harness::Folder;
use serde_json::json;

const RAFT: &str = include_str!("../../../../benches/protocols/raft.cnet");
const FRESH_STRINGS: &str = include_str!("../../../../benches/protocols/fresh-strings.cnet");

fn with_model(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.cnet", text);
    folder
}

#[test]
fn every_backend_gives_the_same_answers_and_says_what_it_stores() {
    let folder = with_model(RAFT);
    let line =
        "check m.cnet --set N=3 --set TERMS=2 --analysis basic --reach 'size Network = 11' --json";
    let runs = ["auto", "counters", "numbered", "auto --local-workers 2"]
        .map(|backend| folder.run(&format!("{line} --backend {backend}")));
    assert!(runs.iter().all(|run| answer(run) == answer(&runs[0])));
    let [auto, counters, numbered, _] = runs.map(|run| run.json(0)["run"].take());

    assert_eq!(
        (&counters["backend"], &counters["numbered_places"]),
        (&json!("counters"), &json!({}))
    );
    assert_eq!(
        numbered["numbered_places"],
        json!({"Network": "numbered", "Servers": "numbered"})
    );
    assert_eq!(numbered["backend"], "numbered");

    let lint = folder
        .run("lint m.cnet --set N=3 --set TERMS=2 --json")
        .json(0);
    assert_eq!(lint["backend"], auto["backend"]);
    let larger = folder.run("lint m.cnet --json").json(0);
    assert_eq!(larger["places"]["Servers"]["storage"], "numbered by #id");
    let text = folder.run("lint m.cnet --backend numbered").stdout;
    assert!(text.contains("Servers  SERVER   numbered\n"), "{text}");
    let refused = folder.run("check m.cnet --backend cached");
    assert!(refused.code == 2 && refused.stderr.contains("auto, counters or numbered"));
}

#[test]
fn a_stored_run_keeps_its_storage() {
    let folder = with_model(RAFT);
    let line = "check m.cnet --set N=3 --json";
    folder
        .run(&format!(
            "{line} --dir run --backend counters --max-states 50"
        ))
        .json(3);
    let resumed = folder.run(&format!("{line} --dir run --backend numbered"));
    assert!(
        resumed
            .stderr
            .contains("keeps its storage, which is `counters`"),
        "{}",
        resumed.stderr
    );
    assert_eq!(resumed.answer(), folder.run(line).answer());
}

#[test]
fn a_grid_chooses_the_backend_of_its_cells() {
    let folder = with_model(RAFT);
    let grid = |backend| {
        folder.write(
            "grid.toml",
            &format!(
                "model = 'm.cnet'\nbackend = '{backend}'\nkeep_states = true\n[grid]\nN = [2]"
            ),
        )
    };
    grid("cached");
    assert!(
        folder
            .run("sweep grid.toml --dir sweep")
            .stderr
            .contains("grid.toml:2")
    );
    grid("numbered");
    assert_eq!(folder.run("sweep grid.toml --dir sweep").code, 0);
    let report =
        folder.shell("statefleet report \"$(dirname \"$(find sweep -name manifest)\")\" --json");
    assert_eq!(report.json(0)["run"]["backend"], "numbered");
}

#[test]
fn values_that_outgrow_memory_move_into_the_markings() {
    let folder = with_model(FRESH_STRINGS);
    let line = "check m.cnet --set SIDE=44 --no-fairness --keep-going --json --invariant 'String.size (hd Payload) = 200' --reach 'Payload = [noise (43, 43, 40)]'";
    let roomy = folder.run(line);
    assert_eq!(roomy.json(0)["states"], 44 * 44 * 44);
    // The strings take 17 MB, which no worker has room for.
    let workers = "--local-workers 2 --threads 1";
    let memory = folder.least_memory(&format!("{line} {workers}"));
    let flags = format!("{workers} {memory}");
    folder
        .run(&format!("{line} {flags} --dir run --max-states 60000"))
        .json(3);
    let resumed = folder.run(&format!("resume run --json {flags}"));
    assert_eq!(answer(&resumed), answer(&roomy));
    let values = folder
        .names("run")
        .into_iter()
        .filter(|name| name.starts_with("values-"));
    let size = |name| {
        std::fs::metadata(folder.path("run").join(name))
            .unwrap()
            .len()
    };
    assert!((1..8 << 20).contains(&values.map(size).sum::<u64>()));

    folder.write(
        "m.cnet",
        &format!("{FRESH_STRINGS} transition Stay {{ read X : 43; }}"),
    );
    assert_eq!(
        answer(&folder.run(&format!("{line} --since run"))),
        answer(&folder.run(line))
    );
}

#[test]
fn a_wide_net_has_its_traces_and_its_report_on_workers_and_after_an_edit() {
    let client = |c| {
        format!(
            "place C{c}; transition Enter{c} {{ in Free; out C{c}; }} transition Leave{c} {{ in C{c}; out Free; }}\n"
        )
    };
    let net = format!(
        "place Free = 1;\n{}",
        String::from_iter((0..4200).map(client))
    );
    let folder = with_model(&net);
    let line = "check m.cnet --backend counters --reach 'size C4100 = 1' --json";
    let result = folder
        .run(&format!("{line} --dir run --local-workers 2"))
        .json(0);
    assert_eq!(
        [&result["states"], &result["arcs"], &result["home_markings"]],
        [4201, 8400, 4201]
    );
    assert_eq!(
        result["properties"][0]["trace"][0]["transition"],
        "Enter4100"
    );
    assert_eq!(result["places"]["C7"]["upper"], 1);
    assert_eq!(result["transitions"]["Enter7"]["fairness"], "just");

    folder.write("m.cnet", &format!("{net} transition Quit {{ in C9; }}"));
    let since = folder.run(&format!("{line} --since run"));
    assert_eq!(answer(&since), answer(&folder.run(line)));
    assert_eq!(since.json(0)["incremental"]["fallback"], json!(null));
}

#[test]
fn a_run_that_stopped_within_a_level_of_skipped_arcs_can_be_asked_and_reused() {
    let pool = |p| {
        format!(
            "place A{p} = 3; place B{p}; transition Go{p} {{ in A{p}; out B{p}; }} transition Back{p} {{ in B{p}; out A{p}; }}\n"
        )
    };
    let net = String::from_iter((0..7).map(pool));
    let folder = with_model(&net);
    folder
        .run("check m.cnet --threads 2 --dir run --max-states 6000 --json")
        .json(3);
    assert!(
        folder
            .names("run")
            .iter()
            .any(|name| name.starts_with("rest-"))
    );

    folder.write("m.cnet", &format!("{net} transition Stay {{ read B0; }}"));
    let since = folder.run("check m.cnet --since run --json");
    assert_eq!(answer(&since), answer(&folder.run("check m.cnet --json")));
    assert!(
        since.json(0)["incremental"]["markings"]["reused"]
            .as_u64()
            .unwrap()
            > 1000
    );

    let resumed = folder
        .run("resume run --json --deadlock-free --invariant 'Enabled.Go0 orelse Enabled.Back0'")
        .json(0);
    assert_eq!(
        [&resumed["states"], &resumed["arcs"], &resumed["depth"]],
        [16_384, 172_032, 21]
    );
}
