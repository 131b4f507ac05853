//! Run directories at `s3://` URLs. The ignored tests need a real server: `make test-s3`.

mod server;

use crate::harness::{Folder, Process, free_address, signal, wait_until};
use rustix::process::Signal;
use server::{RUN, Server};
use std::time::Duration;

const MODEL: &str = "wtp.cnet --set RCR_MAX=3 --set AEC_MAX=3 --set USER_ACK=true";

#[test]
fn a_url_that_cannot_work_is_refused_before_any_request() {
    let folder = Folder::new();
    folder.write("grid.toml", "model = 'wtp.cnet'");
    let keys = ["AWS_ACCESS_KEY_ID=made-up", "AWS_SECRET_ACCESS_KEY=made-up"];
    let plain = format!("AWS_ENDPOINT=http://{}", free_address());
    for (variables, line, cause) in [
        (
            &[&*plain][..],
            "check wtp.cnet --dir s3://runs/a",
            "AWS_ACCESS_KEY_ID",
        ),
        (&[&plain], "status s3://runs/a", "AWS_ACCESS_KEY_ID"),
        (
            &[&plain, keys[0], keys[1]],
            "resume s3://runs/a",
            "AWS_ALLOW_HTTP",
        ),
        (
            &["AWS_ENDPOINT=localhost", keys[0], keys[1]],
            "report s3://runs/a",
            "https://",
        ),
        (&[&plain], "check wtp.cnet --dir s3:///a", "BUCKET"),
        (&[&plain], "check wtp.cnet --dir gs://runs/a", "gs://"),
        (
            &[&plain],
            "sweep grid.toml --dir s3://runs/a",
            "a sweep cannot",
        ),
    ] {
        let launcher = [&["env", "-i"], variables].concat();
        let refusal = folder.start_through(&launcher, line).finish();
        assert_eq!(refusal.code, 2, "{line}: {}", refusal.stderr);
        assert!(refusal.stderr.contains(cause), "{line}: {}", refusal.stderr);
    }
    assert!(folder.names(".").iter().all(|name| !name.contains(':')));
}

#[test]
#[ignore = "needs an S3 server: make test-s3"]
fn a_run_is_stopped_resumed_and_asked_from_empty_folders() {
    let (server, folder) = (Server::new(), Folder::new());
    let asked = format!("{MODEL} --json --reach 'true' --analysis full");
    let expected = folder.run(&format!("check {asked}")).answer();
    let check = format!("check {asked} --dir {RUN} --local-workers 2 --max-states 20000");
    let stopped = server.run(&folder, &check);
    assert_eq!(stopped.json(3)["run"]["directory"], RUN);
    assert!(stopped.stderr.contains(&format!("statefleet resume {RUN}")));
    assert!(stopped.run_figure("coordinator_bytes") < 100);

    let status = server
        .run(&Folder::new(), &format!("status {RUN} --json"))
        .json(0);
    assert_eq!(status["checkpoint"]["states"], stopped.json(3)["states"]);
    let resumed = server.run(
        &Folder::new(),
        &format!("resume {RUN} --json --local-workers 3"),
    );
    assert_eq!(resumed.answer(), expected);
    assert_eq!(resumed.run_figure("coordinator_bytes"), 0);
    assert_eq!(
        server
            .run(&Folder::new(), &format!("report {RUN} --json"))
            .answer(),
        expected
    );
    assert!(!server.names().iter().any(|name| name.starts_with("probe")));

    let other = server.run(&folder, &format!("check wtp.cnet --dir {RUN}"));
    assert!(other.code == 2 && other.stderr.contains("a different run"));
    let since = server.run(
        &folder,
        &format!("check {asked} --since {RUN} --local-workers 2"),
    );
    assert_eq!(
        since.json(0)["incremental"]["markings"]["reused"],
        expected["states"]
    );
    let missing = server.run(&folder, "resume s3://runs/nightly/b");
    assert!(missing.code == 2 && missing.stderr.contains("does not exist"));
    assert!(folder.names(".").iter().all(|name| !name.contains(':')));
}

#[test]
#[ignore = "needs an S3 server: make test-s3"]
fn a_worker_without_keys_is_relayed() {
    let (server, folder, address) = (Server::new(), Folder::new(), free_address());
    let expected = folder.run(&format!("check {MODEL} --json")).answer();
    let worker = format!("worker --join {address} --threads 1");
    let _workers = [
        server.start_client(&folder, &[], &worker),
        server.start_client(
            &folder,
            &[
                "env",
                "-u",
                "AWS_ACCESS_KEY_ID",
                "-u",
                "AWS_SECRET_ACCESS_KEY",
            ],
            &worker,
        ),
        server.start_client(&folder, &["AWS_SECRET_ACCESS_KEY=wrong"], &worker),
    ];
    let check = format!("check {MODEL} --json --dir {RUN} --listen {address} --min-workers 3");
    let finished = server.run(&folder, &check);
    assert_eq!(finished.answer(), expected);
    assert!(
        finished.stderr.contains("and 1 more"),
        "{}",
        finished.stderr
    );
    assert!(finished.run_figure("coordinator_bytes") > 1000);
}

#[test]
#[ignore = "needs an S3 server: make test-s3"]
fn the_later_of_two_coordinators_goes_on() {
    let (server, folder) = (Server::new(), Folder::new());
    let check =
        format!("check endless.cnet --json --dir {RUN} --checkpoint-every 200ms --threads 1");
    let earlier = server.start_client(&folder, &[], &check);
    server.await_checkpoint(&folder, 0);
    let state = || server.run(&folder, &format!("status {RUN} --json")).json(0)["state"].clone();
    wait_until("a sign of life", || (state() == "running").then_some(()));
    signal(earlier.id(), Signal::STOP);
    let later = wait_until("a claim", || {
        let later = server.run(&folder, &format!("{check} --time-limit 2s"));
        (later.code == 3).then(|| later.json(3))
    });
    signal(earlier.id(), Signal::CONT);
    let error = &earlier.finish().json(4)["error"];
    assert!(
        error["message"].as_str().unwrap().contains("taken over"),
        "{error}"
    );
    assert_eq!(server.checkpointed(&folder), later["states"]);
    assert_eq!(state(), "stopped");
}

#[test]
#[ignore = "needs an S3 server: make test-s3"]
fn a_store_that_is_gone_or_frozen_stops_the_run_with_the_cause() {
    let (mut server, folder) = (Server::new(), Folder::new());
    let check =
        format!("check endless.cnet --json --dir {RUN} --checkpoint-every 200ms --local-workers 2");
    let mut states = 0;
    for (is_frozen, cause) in [(false, "refused"), (true, "timed out")] {
        // A server that has just started takes longer than the timeout below over its first write.
        let first_write = format!("check wtp.cnet --json --dir s3://runs/{is_frozen}");
        server.run(&folder, &first_write).json(0);
        let run = server.start_client(&folder, &["AWS_TIMEOUT=5s"], &check);
        states = server.await_checkpoint(&folder, states);
        match is_frozen {
            true => server.signal(Signal::STOP),
            false => server.kill(),
        }
        let error = run.finish().json(4)["error"].to_string();
        for part in [cause, RUN, "statefleet resume"] {
            assert!(error.contains(part), "{error}");
        }
        server.kill();
        server.start();
        states = server.await_checkpoint(&folder, states - 1);
    }
    let resumed = server.run(&folder, &format!("resume {RUN} --json --time-limit 2s"));
    assert_eq!(resumed.json(3)["run"]["resumed_states"], states);
}

#[test]
#[ignore = "needs an S3 server: make test-s3"]
fn a_missing_segment_is_named() {
    let (server, folder) = (Server::new(), Folder::new());
    for most in [10_000, 20_000] {
        let check = format!("check {MODEL} --json --dir {RUN} --max-states {most}");
        server.run(&folder, &check).json(3);
    }
    let names = Vec::from_iter(
        server
            .names()
            .into_iter()
            .filter(|name| name.starts_with("states-")),
    );
    for name in &names {
        server.shell(&format!("fs.rm /buckets/runs/nightly/a/{name}"));
    }
    let refusal = server.run(&folder, &format!("resume {RUN}"));
    let is_named = names
        .iter()
        .any(|name| refusal.stderr.contains(&format!("{RUN}/{name} is missing")));
    assert!(refusal.code == 4 && is_named, "{}", refusal.stderr);
}

#[test]
#[ignore = "needs an S3 server, and takes minutes: make test-s3"]
fn a_hundred_kills_of_workers_the_coordinator_and_the_store() {
    let seed = fastrand::u64(..);
    let (mut server, mut random) = (Server::new(), fastrand::Rng::with_seed(seed));
    let (folder, address) = (Folder::new(), free_address());
    let model =
        "wtp.cnet --set TRANSACTIONS=2 --set TIDS=4 --set USER_ACK=true --set AEC_MAX=2 --json";
    let expected = folder.run(&format!("check {model}")).answer();
    let memory = folder.least_memory(&format!("check {model} --local-workers 3 --threads 1"));
    let cluster = format!("--listen {address} --checkpoint-every 100ms");
    // Each coordinator starts in a folder that has nothing of the run.
    let start = |server: &Server, process: usize| {
        let line = match process {
            0 => format!("resume {RUN} --json {cluster}"),
            _ => format!("worker --join {address} --threads 1 {memory}"),
        };
        let own = Folder::new();
        Some((server.start_client(&own, &[], &line), own))
    };
    server
        .run(
            &folder,
            &format!("check {model} --dir {RUN} --max-states 100000"),
        )
        .json(3);
    let mut processes: Vec<Option<(Process, Folder)>> =
        (0..4).map(|own| start(&server, own)).collect();
    let mut kills = [0; 3];
    for _ in 0..100 {
        // Otherwise nearly every kill would hit the restoring of the same checkpoint.
        let (last, mut waits) = (server.checkpointed(&folder), random.u8(..3) == 0);
        wait_until("a checkpoint", || {
            if !processes[0].as_mut().unwrap().0.is_running() {
                let stopped = processes[0].take().unwrap().0.finish();
                assert_eq!(stopped.code, 4, "seed {seed}: {}", stopped.stderr);
                processes[0] = start(&server, 0);
            }
            waits = waits && server.checkpointed(&folder) <= last;
            (!waits).then_some(())
        });
        std::thread::sleep(Duration::from_millis(random.u64(..250)));
        let victim = random.usize(..9) / 2;
        if victim == 4 {
            server.kill();
            server.start();
        } else {
            processes[victim] = None;
            processes[victim] = start(&server, victim);
        }
        kills[victim.div_ceil(3)] += 1;
    }
    let states = server.checkpointed(&folder);
    println!(
        "seed {seed}: killed coordinators, workers and stores {kills:?}, up to {states} markings"
    );
    processes[0] = None;
    assert_eq!(
        server
            .run(
                &Folder::new(),
                &format!("resume {RUN} --json --listen {address}")
            )
            .answer(),
        expected
    );
}
