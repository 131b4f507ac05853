//! Starts further processes of this program.

use crate::console;
use statefleet_sys::disk::DiskReserve;
use statefleet_verify::WorkerOptions;
use tokio::process::Command;

/// The first argument of a cell's process. It is no command for users, so `--help` does not know it.
pub const CELL: &str = "cell";
/// On Linux, this leads to the running program even after its file is gone.
const RUNNING_PROGRAM: &str = "/proc/self/exe";

/// The child is in a group of its own, so it gets no Ctrl-C. It is killed when it is dropped.
///
/// An upgrade or a build may replace the program's file during a long run, so ask anew each time.
fn command() -> Command {
    // The file comes first, since it gives the process its name.
    let file = std::env::current_exe().ok().filter(|path| path.exists());
    let mut command = Command::new(file.unwrap_or(RUNNING_PROGRAM.into()));
    command.process_group(0).kill_on_drop(true);
    command
}

pub fn cell(id: &str) -> Command {
    let mut command = command();
    // The id is only for lists of processes.
    command.args([CELL, id]);
    command
}

pub fn worker(options: &WorkerOptions) -> Command {
    let (mut command, resources, security) = (command(), &options.resources, &options.security);
    command
        .args(["worker", "--local"])
        .arg(format!("--join={}", options.join));
    let values = [
        ("listen", options.listen.clone()),
        (
            "disk-reserve",
            match resources.disk_reserve {
                DiskReserve::Usual => None,
                DiskReserve::Bytes(bytes) => Some(bytes.to_string()),
                DiskReserve::Percent(percent) => Some(format!("{percent}%")),
            },
        ),
        ("advertise", options.advertise.clone()),
        (
            "threads",
            resources.threads.map(|threads| threads.to_string()),
        ),
        (
            "memory",
            resources.memory_bytes.map(|bytes| bytes.to_string()),
        ),
    ];
    for (flag, value) in values {
        command.args(value.map(|value| format!("--{flag}={value}")));
    }
    for (flag, path) in [
        ("--tls-dir", &security.tls_dir),
        ("--token-file", &security.token_file),
        ("--scratch", &resources.scratch),
    ] {
        command.args(
            path.iter()
                .flat_map(|path| [flag.as_ref(), path.as_os_str()]),
        );
    }
    command
        .args(security.insecure.then_some("--insecure"))
        .args(console::logs_json().then_some("--log-format=json"));
    // The arguments hold the settings that apply.
    for variable in [
        console::LOG_FORMAT_VARIABLE,
        "STATEFLEET_TLS_DIR",
        "STATEFLEET_TOKEN_FILE",
    ] {
        command.env_remove(variable);
    }
    command
}
