//! What only root on Linux can stage: hosts in network namespaces, their partitions, and full disks.

use crate::harness::{Folder, Process, signal};
use rustix::process::Signal;
use std::process::Command;

/// 8,994,475 markings.
const LARGE: &str = "wtp.cnet --set TRANSACTIONS=2 --set TIDS=4 --set USER_ACK=true";

fn system(line: &str) {
    let words = shlex::split(line).unwrap();
    assert!(
        Command::new(&words[0])
            .args(&words[1..])
            .status()
            .unwrap()
            .success(),
        "{line}"
    );
}

/// Runs a command when dropped.
struct Undo(String);

impl Drop for Undo {
    fn drop(&mut self) {
        system(&self.0);
    }
}

/// Hosts on a bridge in the first one's namespace. Nothing connects them to the machine's network.
struct Hosts {
    names: Vec<String>,
    _undo: Vec<Undo>,
}

impl Hosts {
    fn new(count: usize) -> Self {
        let group = fastrand::u32(..);
        let names = Vec::from_iter((0..count).map(|host| format!("statefleet-{group}-{host}")));
        let mut undo = Vec::new();
        for (host, name) in names.iter().enumerate() {
            system(&format!("ip netns add {name}"));
            undo.push(Undo(format!("ip netns delete {name}")));
            if host == 0 {
                system(&format!("ip -n {name} link add link0 type bridge"));
            } else {
                system(&format!(
                    "ip -n {} link add port{host} type veth peer name link0 netns {name}",
                    names[0]
                ));
                system(&format!(
                    "ip -n {} link set port{host} master link0 up",
                    names[0]
                ));
            }
            system(&format!(
                "ip -n {name} address add 10.77.0.{}/24 dev link0",
                host + 1
            ));
            system(&format!("ip -n {name} link set link0 up"));
        }
        Self { names, _undo: undo }
    }

    fn start(&self, host: usize, folder: &Folder, line: &str) -> Process {
        folder.start_through(&["ip", "netns", "exec", &self.names[host]], line)
    }

    /// Packets of a disconnected host vanish without a word to either side.
    fn connect(&self, host: usize, is_connected: bool) {
        let master = if is_connected {
            "master link0"
        } else {
            "nomaster"
        };
        system(&format!(
            "ip -n {} link set port{host} {master}",
            self.names[0]
        ));
    }
}

#[test]
#[ignore = "needs root: make test-root"]
fn a_run_survives_a_partition_and_a_frozen_worker() {
    let (folder, hosts) = (Folder::new(), Hosts::new(4));
    let expected = folder.run(&format!("check {LARGE} --json")).answer();
    assert_eq!(folder.run("certs tls").code, 0);
    let shared = "10.77.0.1:7070 --tls-dir tls";
    let flags =
        "--min-workers 3 --threads 1 --memory 56M --worker-timeout 1s --checkpoint-every 100ms";
    let mut run = hosts.start(
        0,
        &folder,
        &format!("check {LARGE} --json --dir run {flags} --listen {shared}"),
    );
    let workers =
        [1, 2, 3].map(|host| hosts.start(host, &folder, &format!("worker --join {shared}")));

    let rejoin = |run: &mut Process, times: usize| run.await_line("going on with 3 workers", times);
    folder.await_checkpoint("run", 100_000);
    hosts.connect(1, false);
    run.await_line("lost worker", 1);
    folder.await_checkpoint("run", folder.checkpointed("run"));
    hosts.connect(1, true);
    rejoin(&mut run, 1);

    signal(workers[1].id(), Signal::STOP);
    run.await_line("lost worker", 2);
    folder.await_checkpoint("run", folder.checkpointed("run"));
    signal(workers[1].id(), Signal::CONT);
    rejoin(&mut run, 2);

    let run = run.finish();
    assert_eq!(run.answer(), expected);
    assert!(
        run.run_figure("recoveries") >= 2 && run.run_figure("workers") == 3,
        "{}",
        run.stderr
    );
}

#[test]
#[ignore = "needs root: make test-root"]
fn a_full_disk_leaves_a_run_that_resumes() {
    let folder = Folder::new();
    let expected = folder.run(&format!("check {LARGE} --json")).answer();
    let small = folder.path("small").display().to_string();
    std::fs::create_dir(&small).unwrap();
    let in_run_directory = ["--dir small/run", "small/run"];
    let written_by_workers = ["--dir small/run --local-workers 2", "small/run"];
    let memory = folder.least_memory(&format!("check {LARGE} --threads 1"));
    let spilling = format!("--dir run --scratch small {memory} --threads 1");
    let in_scratch = [spilling.as_str(), "run"];
    for (size, [flags, directory]) in [
        ("100k", in_run_directory),
        ("12m", in_run_directory),
        ("100k", written_by_workers),
        ("12m", written_by_workers),
        ("6m", in_scratch),
    ] {
        system(&format!("mount -t tmpfs -o size={size} tmpfs '{small}'"));
        let _undo = Undo(format!("umount '{small}'"));
        let stopped = folder.run(&format!(
            "check {LARGE} --json --checkpoint-every 200ms {flags}"
        ));
        assert_eq!(stopped.json(3)["stop_reason"], "disk-full", "{size}");
        system(&format!("mount -o remount,size=1g '{small}'"));
        let resumed = folder.run(&format!("resume {directory} --json"));
        assert_eq!(resumed.answer(), expected, "{size}");
        assert_eq!(
            resumed.run_figure("resumed_states"),
            stopped.json(3)["states"],
            "{size}"
        );
    }
}

#[test]
#[ignore = "needs root: make test-root"]
fn another_host_reads_the_live_page_only_with_the_token() {
    let (folder, hosts) = (Folder::new(), Hosts::new(2));
    folder.write("token", "sixteen-letters-or-more\n");
    assert_eq!(folder.run("certs tls").code, 0);
    for (flags, scheme) in [("", "http"), ("--tls-dir tls", "https")] {
        let line = format!("check endless.cnet --ui 10.77.0.1:8080 --token-file token {flags}");
        let mut run = hosts.start(0, &folder, &line);
        run.await_line(&format!("{scheme}://10.77.0.1:8080"), 1);
        assert_eq!(run.stderr().contains("unencrypted"), scheme == "http");
        let status = |credentials: &str| {
            let curl = "curl -s -o /dev/null -w '%{http_code}' --noproxy '*' --cacert tls/ca.crt";
            let page = format!("--resolve statefleet:8080:10.77.0.1 {scheme}://statefleet:8080/");
            folder
                .shell(&format!(
                    "ip netns exec {} {curl} {credentials} {page}",
                    hosts.names[1]
                ))
                .stdout
        };
        assert_eq!(
            ["", "-u me:wrong", "-u me:sixteen-letters-or-more"].map(status),
            ["401", "401", "200"]
        );
    }
}

#[test]
#[ignore = "needs root: make test-root"]
fn a_worker_that_joins_by_the_name_of_its_own_machine_can_be_reached() {
    let (folder, hosts) = (Folder::new(), Hosts::new(2));
    // `ip netns exec` gives each command mounts of its own.
    let start = |host: usize, head: &str, line: &str| {
        folder.write(&format!("hosts-{host}"), &format!("{head} head\n"));
        let script = format!("mount --bind hosts-{host} /etc/hosts && exec \"$0\" \"$@\"");
        folder.start_through(
            &[
                "ip",
                "netns",
                "exec",
                &hosts.names[host],
                "sh",
                "-c",
                &script,
            ],
            line,
        )
    };
    system(&format!("ip -n {} link set lo up", hosts.names[0]));
    let join = "worker --join head:7070 --insecure --threads 1";
    let _workers = [start(0, "127.0.1.1", join), start(1, "10.77.0.1", join)];
    let line = "check wtp.cnet --listen 0.0.0.0:7070 --insecure --min-workers 2 --json";
    let run = hosts.start(0, &folder, line).finish();
    assert_eq!(
        ["workers", "recoveries"].map(|name| run.run_figure(name)),
        [2, 0],
        "{}",
        run.stderr
    );
}
