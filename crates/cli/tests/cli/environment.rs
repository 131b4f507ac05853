//! Machines with few descriptors, full or read-only disks, and file systems that lack things.

use crate::harness::{Finished, Folder, signal};
use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::process::Signal;
use std::fs::File;
use std::os::unix::fs::PermissionsExt;

const SMALL: &str = "place P = 3; transition T { label \"t\"; in P; }";

fn small() -> Folder {
    let folder = Folder::new();
    folder.write("net.cnet", SMALL);
    folder
}

/// Runs `line` on a system that lacks the calls named in `lacks`.
fn run_without(folder: &Folder, lacks: &str, line: &str) -> Finished {
    let source = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/cli/environment/lacking.rs"
    );
    let build = format!(
        "test -f lacking.so || rustc --edition 2024 --crate-type cdylib -o lacking.so '{source}'"
    );
    let built = folder.shell(&build);
    assert_eq!(built.code, 0, "{}", built.stderr);
    folder.shell(&format!(
        "LACKS={lacks} LD_PRELOAD=./lacking.so statefleet {line}"
    ))
}

#[test]
fn too_few_descriptors_are_named_and_a_soft_limit_is_raised() {
    let folder = small();
    let line = "statefleet check net.cnet --local-workers 4";
    for limit in 12..40 {
        let run = folder.shell(&format!("ulimit -n {limit}; {line}"));
        let says_why = run.stderr.to_lowercase().contains("too many open files");
        assert!(
            run.code == 0 || run.code == 4 && says_why,
            "{limit}: {}",
            run.stderr
        );
    }
    assert_eq!(folder.shell(&format!("ulimit -S -n 12; {line}")).code, 0);
}

#[test]
fn a_file_that_cannot_be_written_whole_leaves_the_older_one() {
    let folder = Folder::new();
    folder.write("net.cnet", &SMALL.replace('3', "300"));
    for (line, file) in [
        ("check net.cnet --html out.html", "out.html"),
        ("check net.cnet --dot out.dot", "out.dot"),
        ("check net.cnet --aut out.aut", "out.aut"),
        ("language net.cnet --dot language.dot", "language.dot"),
        ("language net.cnet --fst out.fst", "out.fst"),
        ("man --to pages", "pages/statefleet.1"),
    ] {
        assert_eq!(folder.run(line).code, 0, "{line}");
        let old = folder.read(file);
        let run = folder.shell(&format!(
            "trap '' XFSZ; (ulimit -f 1; statefleet {line} >/dev/null 2>&1)"
        ));
        assert!(run.code == 4 && folder.read(file) == old, "{line}");
    }
    assert!(!folder.names("").iter().any(|name| name.starts_with('.')));
}

#[test]
fn an_output_keeps_its_link_and_permissions_and_may_be_a_stream() {
    let folder = small();
    let script = "touch real.dot; chmod 640 real.dot; ln -s real.dot link.dot
        statefleet check net.cnet --dot link.dot >/dev/null; statefleet check net.cnet --aut /dev/stdout | cat";
    assert!(folder.shell(script).stdout.contains("des (0,3,4)"));
    assert!(folder.path("link.dot").is_symlink() && folder.read("real.dot").starts_with("digraph"));
    assert_eq!(
        folder
            .path("real.dot")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o640
    );
}

#[test]
fn a_run_that_cannot_be_written_can_be_read() {
    let folder = small();
    assert_eq!(
        folder
            .run("check net.cnet --dir finished --analysis basic")
            .code,
        0
    );
    assert_eq!(
        folder
            .run("check endless.cnet --dir stopped --max-states 50")
            .code,
        3
    );
    assert_eq!(folder.shell("chmod -R a-w finished stopped").code, 0);
    // Root may write anywhere, unless it gives that right up.
    let is_root = rustix::process::geteuid().is_root();
    let launcher: &[&str] = if is_root {
        &["setpriv", "--bounding-set=-dac_override"]
    } else {
        &[]
    };
    let run = |line| folder.start_through(launcher, line).finish();
    for line in [
        "report finished --json",
        "resume finished --json",
        "resume finished --json --analysis full --reach 'P = 0'",
    ] {
        assert_eq!(run(line).json(0)["states"], 4, "{line}");
    }
    assert_eq!(run("report stopped").code, 3);
    let refused = run("resume stopped");
    assert!(
        refused.code == 4 && refused.stderr.contains("cannot go on"),
        "{}",
        refused.stderr
    );
    assert_eq!(folder.shell("chmod -R u+w finished stopped").code, 0);
}

#[test]
fn a_run_takes_and_respects_the_lock_that_other_nodes_see() {
    let folder = small();
    let try_lock = |run: &str| {
        let file = File::options()
            .write(true)
            .open(folder.path(run).join("lock"))
            .unwrap();
        fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive).map(|()| file)
    };
    let live = folder.start("check endless.cnet --dir live --checkpoint-every 50ms --threads 1");
    folder.await_checkpoint("live", 0);
    assert!(try_lock("live").is_err());
    signal(live.id(), Signal::TERM);
    assert_eq!(live.finish().code, 3);
    let _held = try_lock("live").unwrap();
    let refused = folder.run("resume live --max-states 1");
    assert!(
        refused.code == 4 && refused.stderr.contains("in use"),
        "{}",
        refused.stderr
    );
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn one_kind_of_lock_is_enough_and_none_is_refused() {
    let folder = small();
    for (lacks, code) in [("flock", 0), ("fcntl", 0), ("flock,fcntl", 4)] {
        let run = run_without(&folder, lacks, "check net.cnet --dir run");
        assert_eq!(
            (run.code, run.stderr.contains("neither flock nor fcntl")),
            (code, code == 4),
            "{}",
            run.stderr
        );
    }
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn scratch_space_needs_no_hard_links_or_locks_and_memory_is_warned_of() {
    let folder = Folder::new();
    let line = "check endless.cnet --threads 1 --max-states 1500000";
    let line = format!("{line} {} --json", folder.least_memory(line));
    let run = run_without(&folder, "link,flock", &line);
    assert!(
        run.json(3)["stop_reason"] == "max-states" && run.run_figure("spilled_bytes") > 0,
        "{}",
        run.stdout
    );

    let memory = tempfile::tempdir_in("/dev/shm").unwrap();
    let warning = format!("{} is in memory", memory.path().display());
    let named = folder.run(&format!("{line} --scratch {}", memory.path().display()));
    assert!(named.stderr.contains(&warning), "{}", named.stderr);
    let script = format!(
        "unset STATEFLEET_SCRATCH; TMPDIR={} statefleet {line}",
        memory.path().display()
    );
    let by_default = folder.shell(&script);
    let has_disk = !statefleet_sys::disk::is_in_memory("/var/tmp".as_ref());
    assert_eq!(
        (by_default.code, by_default.stderr.contains(&warning)),
        (3, !has_disk),
        "{}",
        by_default.stderr
    );
}

#[test]
fn a_run_stops_at_the_disk_reserve() {
    let folder = Folder::new();
    for reserve in ["100%", "1000T"] {
        let result = folder
            .run(&format!(
                "check endless.cnet --dir run --json --disk-reserve {reserve}"
            ))
            .json(3);
        assert_eq!(result["stop_reason"], "disk-full");
    }
    assert_eq!(folder.run("check endless.cnet --disk-reserve 101%").code, 2);
}

#[test]
fn a_worker_on_ipv4_advertises_no_address_of_ipv6() {
    let Ok(free) = std::net::TcpListener::bind("[::1]:0").and_then(|socket| socket.local_addr())
    else {
        return eprintln!("skipped: this machine has no IPv6");
    };
    let (folder, join) = (Folder::new(), format!("worker --join {free} --threads 1"));
    let _workers = [
        folder.start(&join),
        folder.start(&format!("{join} --listen 0.0.0.0:0 --insecure")),
    ];
    let run = folder.run(&format!(
        "check wtp.cnet --listen {free} --min-workers 2 --json"
    ));
    assert_eq!(
        ["workers", "recoveries"].map(|name| run.run_figure(name)),
        [2, 0],
        "{}",
        run.stderr
    );
}

#[test]
fn the_manifests_stop_a_run_before_the_kubelet_would_evict_it() {
    for manifest in [
        include_str!("../../../../deploy/kubernetes/base/workers.yaml"),
        include_str!("../../../../deploy/kubernetes/run/job.yaml"),
        include_str!("../../../../deploy/kubernetes/nightly/cronjob.yaml"),
    ] {
        let percent = |line: &str| {
            line.trim()
                .strip_prefix("- --disk-reserve=")?
                .strip_suffix('%')?
                .parse::<u8>()
                .ok()
        };
        assert!(manifest.lines().find_map(percent) > Some(15), "{manifest}");
    }
}
