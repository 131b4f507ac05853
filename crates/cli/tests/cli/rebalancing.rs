//! Who writes the log, and what is loaded again when workers come or go.

use crate::harness::{Finished, Folder, Process, free_address, request, signal, wait_until};
use rustix::process::Signal;
use serde_json::Value;
use std::fs;

const MODEL: &str = "wtp.cnet --set RCR_MAX=3 --set AEC_MAX=3 --set USER_ACK=true --json";

/// A run of the endless model, whose counts follow from its depth.
struct Cluster {
    coordinator: Process,
    workers: Vec<Process>,
    folder: Folder,
    address: String,
    metrics: String,
}

impl Cluster {
    /// Starts four workers with `flags` on a checkpoint, and waits until they have got beyond it.
    fn resumed(flags: &str) -> (Self, u64) {
        let (folder, address, metrics) = (Folder::new(), free_address(), free_address());
        let stopped = folder.run("check endless.cnet --json --dir run --max-states 100000");
        let states = stopped.json(3)["states"].as_u64().unwrap();
        let coordinator = folder.start(&format!(
            "resume run --json --listen {address} --min-workers 4 --metrics {metrics} --checkpoint-every 1h"
        ));
        let mut cluster = Self {
            coordinator,
            workers: Vec::new(),
            folder,
            address,
            metrics,
        };
        (0..4).for_each(|_| cluster.add_worker(flags));
        cluster.await_metric("states", |now| now > states + 20_000);
        (cluster, states)
    }

    fn add_worker(&mut self, flags: &str) {
        let line = format!(
            "worker --join {} --threads 1 --memory 256M {flags}",
            self.address
        );
        self.workers.push(self.folder.start(&line));
    }

    fn await_metric(&self, name: &str, is_reached: impl Fn(u64) -> bool) -> u64 {
        let prefix = format!("statefleet_{name} ");
        wait_until(name, || {
            let page = request(&self.metrics, "GET /metrics")?;
            let value = page.lines().find_map(|line| line.strip_prefix(&prefix));
            value?.parse().ok().filter(|&value| is_reached(value))
        })
    }

    /// Stops the run once it has got beyond its last checkpoint, and checks its counts.
    fn stop(self) -> Finished {
        self.await_metric("reloaded_states_total", |states| states > 0);
        let checkpointed = self.folder.checkpointed("run");
        self.await_metric("states", |now| now > checkpointed + 30_000);
        signal(self.coordinator.id(), Signal::TERM);
        let stopped = self.coordinator.finish();
        assert_is_prefix_of_the_endless_model(&stopped.json(3));
        stopped
    }
}

/// Level n has n + 1 markings, each with two arcs.
fn assert_is_prefix_of_the_endless_model(result: &Value) {
    let figure = |name: &str| result[name].as_u64().unwrap();
    let (states, depth) = (figure("states"), figure("depth"));
    let shallower = depth * (depth + 1) / 2;
    assert!(
        shallower < states && states <= shallower + depth + 1,
        "{result}"
    );
    assert_eq!(figure("arcs"), 2 * (states - figure("frontier")));
}

#[track_caller]
fn assert_share(finished: &Finished, states: u64, percent: u64) {
    let reloaded = finished.run_figure("reloaded_states");
    assert!(
        (reloaded * 100 / states).abs_diff(percent) <= 2,
        "{reloaded} of {states}"
    );
}

#[test]
fn a_loss_reloads_only_the_lost_worker_s_share() {
    for flags in ["", "--relay"] {
        let (mut cluster, states) = Cluster::resumed(flags);
        cluster.workers.remove(1);
        let stopped = cluster.stop();
        assert_share(&stopped, states, 25);
        assert_eq!(stopped.run_figure("recoveries"), 1);
        assert_eq!(
            stopped.run_figure("coordinator_bytes") == 0,
            flags.is_empty()
        );
    }
}

#[test]
fn a_worker_that_joins_loads_the_share_that_its_memory_earns() {
    for (memory, percent) in [("256M", 20), ("2G", 33)] {
        let (mut cluster, _) = Cluster::resumed("");
        let line = format!(
            "worker --join {} --threads 1 --memory {memory}",
            cluster.address
        );
        cluster.workers.push(cluster.folder.start(&line));
        cluster.await_metric("workers", |workers| workers == 5);
        let states = cluster.folder.checkpointed("run");
        let stopped = cluster.stop();
        assert_share(&stopped, states, percent);
        assert_eq!(stopped.run_figure("recoveries"), 0);
    }
}

#[test]
fn a_worker_that_is_told_to_stop_hands_its_shards_over() {
    let (mut cluster, earlier) = Cluster::resumed("");
    let worker = cluster.workers.remove(2);
    signal(worker.id(), Signal::TERM);
    assert_eq!(worker.finish().code, 0);
    let states = cluster.folder.checkpointed("run");
    assert!(states > earlier + 20_000);
    let stopped = cluster.stop();
    assert_share(&stopped, states, 25);
    assert_eq!(stopped.run_figure("recoveries"), 0);
}

#[test]
fn a_segment_that_is_damaged_during_the_run_is_named() {
    let (mut cluster, _) = Cluster::resumed("");
    // The others are of this start, and no checkpoint has them.
    let names = cluster.folder.names("run").into_iter();
    let name = names
        .filter(|name| name.starts_with("states-"))
        .min_by_key(|name| {
            fs::metadata(cluster.folder.path("run").join(name))
                .unwrap()
                .modified()
                .unwrap()
        });
    let path = cluster.folder.path("run").join(name.as_ref().unwrap());
    let mut content = fs::read(&path).unwrap();
    content[1000] ^= 1;
    fs::write(&path, content).unwrap();
    cluster.workers.remove(0);
    let error = cluster.coordinator.finish().json(4)["error"].to_string();
    assert!(
        error.contains(&format!("{} is damaged", name.unwrap())),
        "{error}"
    );
}

#[test]
fn many_workers_pass_states_on_and_write_their_own_segments() {
    let folder = Folder::new();
    let expected = folder.run(&format!("check {MODEL}")).answer();
    let finished = folder.run(&format!(
        "check {MODEL} --dir run --local-workers 18 --threads 1"
    ));
    assert_eq!(finished.answer(), expected);
    assert!(finished.run_figure("coordinator_bytes") < 100);
    let messages = finished.run_figure("sent_messages") / finished.run_figure("rounds");
    assert!((18 * 7..18 * 8).contains(&messages), "{messages}");
}
