//! The full report, questions to a stored run, and exports.

use crate::harness::{Folder, free_address, signal, wait_until};
use rustix::process::Signal;
use serde_json::json;
use std::fs;

/// A token that may circle for ever, or leave for one of two ends.
const FORK: &str = r#"colset S = string; var s : S;
place At : S = "a";
transition Turn { guard mem ["a", "b"] s; in At : s; out At : if s = "a" then "b" else "a"; }
transition Leave { in At : "b"; out At : "quo\"te"; }
transition Drop { in At : "b"; }
"#;

/// Rings of tokens, of which the last can be emptied: large components in a chain.
fn rings(count: usize) -> String {
    let ring = |ring: usize| {
        let places =
            (0..4).map(move |n| format!("place R{ring}P{n} = {};", if n == 0 { 3 } else { 0 }));
        places.chain((0..4).map(move |n| {
            format!(
                "transition R{ring}T{n} {{ in R{ring}P{n}; out R{ring}P{}; }}",
                (n + 1) % 4
            )
        }))
    };
    Vec::from_iter((0..count).flat_map(ring)).join("\n") + "\ntransition Leak { in R0P3; }"
}

#[test]
fn small_state_spaces_get_the_full_report_unasked() {
    let folder = Folder::new();
    folder.write("fork.cnet", FORK);
    let result = folder.run("check fork.cnet --json").json(0);
    assert_eq!(
        result["scc"],
        json!({"nodes": 3, "arcs": 2, "terminal": 2, "has_cycle": true})
    );
    assert_eq!(
        result["transitions"]["Turn"],
        json!({"arcs": 2, "live": false, "fairness": "impartial"})
    );
    assert_eq!(
        (
            &result["home_markings"],
            &result["transitions"]["Drop"]["fairness"]
        ),
        (&json!(0), &json!("just"))
    );
    assert_eq!(
        result["places"]["At"]["upper_multiset"],
        r#"1`"a"++1`"b"++1`"quo"te""#
    );
    let text = folder.run("check fork.cnet").stdout;
    assert!(
        text.contains("Home Markings\n     None")
            && text.contains("Just Transition Instances\n     Leave\n     Drop"),
        "{text}"
    );

    assert!(folder.run("check fork.cnet --no-fairness --json").json(0)["transitions"]["Turn"]["fairness"].is_null());
    assert!(
        folder
            .run("check fork.cnet --analysis basic --json")
            .json(0)["scc"]
            .is_null()
    );
    folder.write(
        "long.cnet",
        "place A = 1000; place B = 1000; transition T { in A; } transition U { in B; }",
    );
    assert!(
        folder
            .run("check long.cnet")
            .stdout
            .contains("need --analysis full")
    );
}

#[test]
fn a_stored_run_lists_shows_and_leads_to_markings() {
    let folder = Folder::new();
    folder.write("fork.cnet", FORK);
    folder
        .run("check fork.cnet --dir run --threads 3 --json")
        .json(0);
    let dead = folder
        .run("report run --dead-markings --limit 1 --json")
        .json(0);
    assert_eq!(
        (&dead["matches"], dead["markings"].as_array().unwrap().len()),
        (&json!(2), 1)
    );
    assert_eq!(
        (
            &dead["markings"][0]["number"],
            &dead["markings"][0]["enabled"]
        ),
        (&json!(3), &json!([]))
    );

    let number = &folder.run("report run --find 'At = []' --json").json(0)["markings"][0]["number"];
    let shown = folder.run(&format!("report run --show 1 --path-to {number} --json"));
    let markings = &shown.json(0)["markings"];
    assert_eq!(
        markings[0],
        json!({"number": 1, "distance": 0, "places": {"At": "1`\"a\""}, "enabled": ["Turn"], "trace": null})
    );
    assert_eq!(
        markings[1]["trace"][1],
        json!({"transition": "Drop", "binding": {}, "changes": {"At": "empty"}})
    );
    assert_eq!(shown.run_figure("rounds"), 0);
    assert!(
        folder
            .run("report run --show 5")
            .stderr
            .contains("markings 1 to 4")
    );
    assert_eq!(folder.run("report nowhere").code, 2);
}

#[test]
fn exports_hold_the_graph_and_a_huge_picture_is_refused() {
    let folder = Folder::new();
    folder.write("fork.cnet", FORK);
    folder
        .run("check fork.cnet --aut g.aut --dot g.dot --dot-components c.dot --json")
        .json(0);
    let read = |name: &str| fs::read_to_string(folder.path(name)).unwrap();
    let (aut, dot, components) = (read("g.aut"), read("g.dot"), read("c.dot"));
    assert!(
        aut.starts_with("des (0,4,4)\n(0,\"Turn\",1)\n") && aut.lines().count() == 5,
        "{aut}"
    );
    assert!(
        dot.contains(r#"1 -> 2 [label="Turn\ls=\"a\"\l"];"#)
            && dot.contains(r#"At: 1`\"quo\"te\"\l"#),
        "{dot}"
    );
    assert_eq!(
        (
            dot.matches(" -> ").count(),
            components.matches(" -> ").count()
        ),
        (4, 2)
    );
    assert!(components.contains("marking 1 and 1 more"), "{components}");

    let refused = folder
        .run("check wtp.cnet --dot big.dot --aut big.aut --json")
        .json(2);
    assert!(
        refused["error"]["help"]
            .as_str()
            .unwrap()
            .contains("--dot-limit 1515")
            && refused["states"] == 1515
    );
    assert!(!folder.path("big.dot").exists() && folder.path("big.aut").exists());
    for target in ["missing/g.dot", "fork.cnet", "."] {
        assert_eq!(
            folder
                .run(&format!("check fork.cnet --dot {target} --json"))
                .json(2)["error"]["kind"],
            "usage"
        );
    }
    assert_eq!(read("fork.cnet"), FORK);
}

#[test]
fn workers_analyse_what_exceeds_memory_and_survive_interruption() {
    let folder = Folder::new();
    folder.write("rings.cnet", &rings(4));
    let flags = "--analysis full --no-fairness --home-space 'R0P0 = 1' --json";
    let mut expected = folder.run(&format!("check rings.cnet {flags}")).json(1);
    assert_eq!(
        (&expected["scc"]["nodes"], &expected["home_markings"]),
        (&json!(4), &json!(8000))
    );

    let (address, memory) = (
        free_address(),
        folder.least_memory("check rings.cnet --local-workers 2 --threads 1"),
    );
    let worker = || folder.start(&format!("worker --join {address} --threads 1"));
    let (mut first, _second) = (worker(), worker());
    let cluster = format!("--listen {address} --min-workers 2 {memory}");
    let await_graph = || {
        wait_until("the workers' graph", || {
            let status = folder.run("status run --json");
            let phase = (status.code == 0).then(|| status.json(0)["phase"].to_string())?;
            ["building the graph", "sorting arcs", "finding components"]
                .iter()
                .any(|own| phase.contains(own))
                .then_some(())
        })
    };
    let run = folder.start(&format!("check rings.cnet --dir run {flags} {cluster}"));
    await_graph();
    signal(run.id(), Signal::TERM);
    let stopped = run.finish().json(3);
    assert_eq!(
        [
            &stopped["status"],
            &stopped["frontier"],
            &stopped["properties"][0]["value"]
        ],
        [&json!("incomplete"), &json!(0), &json!(null)]
    );

    assert_eq!(folder.run("status run --json").json(0)["state"], "stopped");
    let resumed = folder.start(&format!("resume run --json {cluster}"));
    await_graph();
    signal(first.id(), Signal::KILL);
    first = worker();
    let resumed = resumed.finish();
    assert!(
        resumed.run_figure("recoveries") > 0
            && resumed.run_figure("spilled_bytes") > 0
            && first.is_running()
    );
    let mut found = resumed.json(1);
    for result in [&mut expected, &mut found] {
        result["run"].take();
        result["properties"][0]["trace"] = result["properties"][0]["trace"]
            .as_array()
            .unwrap()
            .len()
            .into();
    }
    assert_eq!(found, expected);
    assert_eq!(folder.run("status run --json").json(0)["state"], "finished");
    let again = folder.run(&format!(
        "report run --analysis full --no-fairness --invariant true --json {memory} --threads 1"
    ));
    assert_eq!(
        (&again.json(0)["scc"], again.run_figure("rounds")),
        (&expected["scc"], 0)
    );
}

#[test]
fn workers_say_what_disk_they_need_and_short_cycles_spare_them_the_fairness() {
    let folder = Folder::new();
    folder.write("rings.cnet", &rings(4));
    let expected = folder.run("check rings.cnet --json").json(0);
    let memory = folder.least_memory("check rings.cnet --threads 1");
    let on_workers = folder.run(&format!(
        "check rings.cnet --dir run --no-fairness --threads 1 --json {memory}"
    ));
    assert_eq!(on_workers.json(0)["scc"], expected["scc"]);
    assert_eq!(
        on_workers
            .stderr
            .matches("GiB of scratch disk in all")
            .count(),
        1,
        "{}",
        on_workers.stderr
    );

    let fairness = folder.run(&format!(
        "report run --analysis full --threads 1 --json {memory}"
    ));
    assert_eq!(fairness.json(0)["transitions"], expected["transitions"]);
    assert_eq!(fairness.run_figure("rounds"), 0);
    assert!(
        !fairness.stderr.contains("scratch disk"),
        "{}",
        fairness.stderr
    );
}

#[test]
fn nodes_whose_full_names_coincide_stay_apart() {
    let folder = Folder::new();
    let net = |tokens: u8| {
        format!(
            "module M {{ place B'A = {tokens}; transition B'T {{ in B'A; }} }} top M;
            module M'B {{ place A = 2; transition T {{ in A; }} }} top M'B;"
        )
    };
    folder.write("net.cnet", &net(1));
    let first = folder.run("check net.cnet --dir run --json").json(0);
    assert_eq!(
        ["places", "transitions"].map(|key| first[key].as_object().unwrap().len()),
        [2, 2]
    );
    folder.write("net.cnet", &net(3));
    assert_eq!(
        folder.run("check net.cnet --since run --json").json(0)["states"],
        12
    );
}

#[test]
fn many_unequal_workers_pass_the_graph_s_records_on() {
    let (folder, address) = (Folder::new(), free_address());
    folder.write("rings.cnet", &rings(4));
    let expected = folder.run("check rings.cnet --json").answer();
    let memory = folder.least_memory("check rings.cnet --threads 1");
    let _workers = Vec::from_iter((0..17).map(|index| {
        let (threads, relay) = (1 + index % 2, if index % 5 == 0 { "--relay" } else { "" });
        folder.start(&format!(
            "worker --join {address} --threads {threads} --memory 256M {relay}"
        ))
    }));
    let finished = folder.run(&format!(
        "check rings.cnet --json --listen {address} --min-workers 17 {memory}"
    ));
    assert_eq!(finished.answer(), expected);
    assert!(finished.stderr.contains("the workers' graph"));
}
