//! `--since` with workers in other processes, each of which wraps the model itself.

use super::{HALT, RING, compared, edited};
use crate::edits::answer;
use crate::harness::{free_address, signal};
use rustix::process::Signal;

#[test]
fn local_workers_reuse_and_count_just_what_one_process_does() {
    let flag = "place Off = 1; place On; transition Set { in Off; out On; }";
    let (halting, flagged) = ([RING, HALT].concat(), [RING, HALT, flag].concat());
    for (before, after) in [(RING, &*halting), (&halting, RING), (&flagged, &halting)] {
        let [alone, spread] = ["", "--local-workers 2"].map(|workers| {
            compared(
                &edited(before, "", after),
                "",
                &format!("--since old --dir new {workers}"),
            )
        });
        assert_eq!(spread, alone);
        assert!(
            spread["fallback"].is_null() && spread["markings"]["reused"] != 0,
            "{spread}"
        );
    }
}

#[test]
fn a_worker_that_lacks_the_stored_run_leads_to_a_full_run() {
    let other = "mv old moved && statefleet check wtp.cnet --dir old";
    for (change, why) in [
        ("mv old moved", "does not exist"),
        ("mv old moved && ln -s old old", "cannot be read"),
        (other, "holds another run"),
    ] {
        let (folder, address) = (edited(RING, "", &[RING, HALT].concat()), free_address());
        let mut run = folder.start(&format!(
            "check m.cnet --since old --json --listen {address}"
        ));
        run.await_line("listening for workers", 1);
        assert_eq!(folder.shell(change).code, 0);
        let _worker = folder.start(&format!("worker --join {address}"));
        let run = run.finish();
        assert_eq!(answer(&run), answer(&folder.run("check m.cnet --json")));
        let section = &run.json(0)["incremental"];
        assert!(
            section["fallback"].as_str().unwrap().contains(why),
            "{section}"
        );
        assert_eq!(
            [
                &section["markings"]["reused"],
                &section["markings"]["evaluated"]
            ],
            [0, 7]
        );
        assert!(run.stderr.contains("making a full run"), "{}", run.stderr);
    }
}

#[test]
fn such_a_worker_may_also_join_a_run_that_is_under_way() {
    let growing = [RING, "place Pile; transition More { out Pile; }"].concat();
    let (folder, address) = (edited(RING, "", &growing), free_address());
    let worker = format!("worker --join {address} --threads 1");
    let _first = folder.start(&worker);
    let mut run = folder.start(&format!(
        "check m.cnet --since old --dir new --json --listen {address} --checkpoint-every 50ms"
    ));
    folder.await_checkpoint("new", 100);
    assert_eq!(folder.shell("mv old moved").code, 0);
    let _second = folder.start(&worker);
    run.await_line("making a full run", 1);
    folder.await_checkpoint("new", folder.checkpointed("new"));
    signal(run.id(), Signal::TERM);
    let result = run.finish().json(3);
    assert_eq!(result["run"]["workers"], 2);
    assert_eq!(result["incremental"]["markings"]["patched"], 6);
    assert!(result["incremental"]["fallback"].is_string());
}
