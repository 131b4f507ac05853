//! What `--since` reads and leaves behind, when it makes a full run, and how it stops.

use super::{HALT, RING, compared, counts, edited};
use crate::edits::answer;
use crate::harness::{Folder, signal};
use crate::resuming::copy;
use rustix::process::Signal;
use serde_json::json;
use std::fs;
use std::path::Path;

/// Three counters of 50 values each.
const CUBE: &str = "place A = 49; place B = 49; place C = 49;
transition TakeA { in A; } transition TakeB { in B; } transition TakeC { in C; }
";
const LEAP: &str = "transition Leap { in A : 48; }\n";

fn files(folder: &Folder, name: &str) -> Vec<(String, Vec<u8>)> {
    let mut names = folder.names(name);
    names.retain(|file| file != "arcs.cache");
    names.sort();
    let read = |file: &str| fs::read(folder.path(name).join(file)).unwrap();
    Vec::from_iter(names.iter().map(|file| (file.clone(), read(file))))
}

#[test]
fn the_result_is_a_normal_run_and_the_earlier_one_is_left_as_it_was() {
    let folder = edited(CUBE, "--analysis basic", &[CUBE, LEAP].concat());
    let before = files(&folder, "old");
    let section = compared(&folder, "--analysis basic", "--since old --dir new");
    assert_eq!(counts(&section), [120_000, 5_000, 0, 0]);
    assert!(files(&folder, "old") == before);
    let fresh = answer(&folder.run("check m.cnet --json --analysis basic"));
    assert_eq!(answer(&folder.run("report new --json")), fresh);
    assert_eq!(answer(&folder.run("resume new --json")), fresh);
    for since in ["--since old", "--since new"] {
        let again = compared(&folder, "--analysis basic", since);
        assert_eq!(again["markings"]["recovered"], 0, "{since}");
    }
}

#[test]
fn arcs_that_are_damaged_or_of_another_run_are_found_again() {
    let folder = edited(RING, "", &[RING, HALT].concat());
    compared(&folder, "", "--since old --dir new");
    let path = folder.path("old/arcs.cache");
    let sound = fs::read(&path).unwrap();
    let flipped = (0..sound.len()).step_by(9).map(|at| {
        let mut bytes = sound.clone();
        bytes[at] ^= 4;
        bytes
    });
    let foreign = fs::read(folder.path("new/arcs.cache")).unwrap();
    let others = [
        foreign,
        vec![],
        sound[..sound.len() - 1].to_vec(),
        [&sound[..], b"\n"].concat(),
    ];
    for bytes in flipped.chain(others) {
        fs::write(&path, bytes).unwrap();
        let section = &folder.run("check m.cnet --since old --json").json(0)["incremental"];
        assert_eq!(
            (counts(section), &section["markings"]["recovered"]),
            ([5, 2, 1, 0], &json!(6))
        );
        assert_eq!(fs::read(&path).unwrap(), sound);
    }
}

#[test]
fn stored_arcs_and_runs_of_earlier_formats_are_reused() {
    let (folder, root) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    copy(
        &root.join("tests/stored-runs/arcs-format-1"),
        &folder.path("ring"),
    );
    folder.write("m.cnet", &[RING, HALT].concat());
    let section = compared(&folder, "", "--since ring");
    assert_eq!(
        (counts(&section), &section["markings"]["recovered"]),
        ([5, 2, 1, 0], &json!(0))
    );

    copy(
        &root.join("tests/stored-runs/format-1-counters"),
        &folder.path("wtp"),
    );
    fs::copy(folder.path("wtp.cnet"), folder.path("m.cnet")).unwrap();
    let section = compared(&folder, "--set USER_ACK=true", "--since wtp");
    assert!(counts(&section)[0] > 0, "{section}");
}

#[test]
fn what_cannot_be_reused_gives_a_full_run_and_the_reason() {
    let model = [CUBE, LEAP].concat();
    let folder = edited(CUBE, "--analysis basic", &model);
    let assert_falls_back = |flags: &str, why: &str| {
        let section = compared(
            &folder,
            "--analysis basic --threads 1",
            &format!("--since old {flags}"),
        );
        assert!(
            section["fallback"]
                .as_str()
                .is_some_and(|own| own.contains(why)),
            "{section}"
        );
        assert_eq!(section["markings"]["reused"], 0);
    };
    let least = folder.least_memory("check m.cnet --threads 1 --since old");
    assert_falls_back(&least, "--memory");
    compared(&folder, "--analysis basic", "--dir new");
    assert_falls_back("--dir new", "already");
    folder.write(
        "m.cnet",
        &(model + "colset T = unit timed; place Late : T = ()@1;"),
    );
    assert_falls_back("", "time stamps");
    let mut names = folder.names("old").into_iter();
    let name = names.find(|name| name.starts_with("model-")).unwrap();
    fs::write(folder.path("old").join(&name), "damaged").unwrap();
    assert_falls_back("", &name);
}

#[test]
fn a_folder_that_holds_no_run_or_is_also_the_new_one_is_refused() {
    let folder = edited(RING, "", RING);
    let before = files(&folder, "old");
    std::os::unix::fs::symlink("old", folder.path("link")).unwrap();
    for (flags, why) in [
        ("--since none --dir new", "does not exist"),
        ("--since m.cnet --dir new", "is not a run directory"),
        ("--since old --dir ./old/", "both name"),
        ("--since old --dir link", "both name"),
    ] {
        let run = folder.run(&format!("check m.cnet {flags}"));
        assert!(run.code == 2 && run.stderr.contains(why), "{}", run.stderr);
    }
    assert!(files(&folder, "old") == before && !folder.path("new").exists());
}

#[test]
fn an_edit_without_end_stops_at_limits_and_signals_and_resumes() {
    let endless = [
        RING,
        "place Pile; place Heap; transition Pile1 { out Pile; } transition Heap1 { out Heap; }",
    ];
    let folder = edited(RING, "", &endless.concat());
    let check = "check m.cnet --since old --json";
    let stopped = folder
        .run(&format!("{check} --max-states 500 --dir new"))
        .json(3);
    assert_eq!(stopped["stop_reason"], "max-states");
    assert_eq!(stopped["incremental"]["markings"]["patched"], 6);
    assert!(stopped["incremental"]["markings"]["removed"].is_null());
    let resumed = folder.run("resume new --max-states 5000 --json").json(3);
    assert_eq!(resumed["run"]["resumed_states"], stopped["states"]);
    let late = folder.run(&format!("{check} --time-limit 1ms")).json(3);
    assert_eq!(late["stop_reason"], "time-limit");

    let process = folder.start(&format!("{check} --dir third --checkpoint-every 50ms"));
    folder.await_checkpoint("third", 0);
    signal(process.id(), Signal::INT);
    assert_eq!(process.finish().json(3)["stop_reason"], "signal");
}
