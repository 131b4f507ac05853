//! A broken invariant asks for a bug report, and not for another attempt.

use crate::harness::Folder;
use statefleet_rundir::{Journal, RunDirectory};
use std::path::Path;

/// Has the checkpoint count one arc too many, as a bug in the search might.
fn miscount(run: &Path) {
    let directory = RunDirectory::open(run).unwrap();
    let mut journal = Journal::new(Default::default(), Some(directory), None, None).unwrap();
    let mut checkpoint = journal.checkpoint();
    checkpoint.tally.arcs[0] += 1;
    journal.notes.answers.clear();
    journal.commit(checkpoint).unwrap();
}

#[test]
fn it_is_exit_code_5_and_a_sweep_does_not_try_again() {
    let folder = Folder::new();
    folder.write("grid.toml", "model = 'wtp.cnet'");
    let sweep = "sweep grid.toml --dir out --json";
    let first = folder.run(&format!("{sweep} --keep-states")).json(0);
    let cell = format!("out/cells/{}", first["cells"][0]["id"].as_str().unwrap());
    std::fs::remove_file(folder.path(&format!("{cell}/result.json"))).unwrap();
    miscount(&folder.path(&format!("{cell}/run")));

    let error = &folder.run(&format!("resume {cell}/run --json")).json(5)["error"];
    assert_eq!(error["kind"], "internal");
    assert!(error["help"].as_str().unwrap().contains("please report"));
    let again = folder.run(sweep);
    assert_eq!(again.json(5)["cells"][0]["exit_code"], 5);
    assert_eq!(
        again.stderr.matches("internal error").count(),
        1,
        "{}",
        again.stderr
    );
}
