//! A real S3 server on loopback: SeaweedFS, whose program `weed` must be on the `PATH`.

use crate::harness::{Finished, Folder, Process, signal, wait_until};
use rustix::process::Signal;
use std::fs::{self, File};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

pub const RUN: &str = "s3://runs/nightly/a";
const KEYS: [(&str, &str); 2] = [
    ("AWS_ACCESS_KEY_ID", "made-up"),
    ("AWS_SECRET_ACCESS_KEY", "made-up-secret"),
];
const PARTS: [&str; 4] = ["master", "volume", "filer", "s3"];
/// Each part has a second port, this far above its first.
const GRPC_OFFSET: u16 = 10_000;

pub struct Server {
    folder: TempDir,
    first_port: u16,
    process: Option<Child>,
}

impl Server {
    /// Starts a server with the bucket `runs`.
    pub fn new() -> Self {
        let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
        let are_free =
            |&first: &u16| (first..first + 4).all(|own| is_free(own) && is_free(own + GRPC_OFFSET));
        let first_port =
            std::iter::repeat_with(|| 11_000 + 4 * fastrand::u16(..2000)).find(are_free);
        let mut server = Self {
            folder: tempfile::tempdir().unwrap(),
            first_port: first_port.unwrap(),
            process: None,
        };
        server.start();
        wait_until("the server", || {
            TcpStream::connect(server.address("s3")).ok()
        });
        server.shell("s3.bucket.create -name runs");
        server
    }

    pub fn start(&mut self) {
        let log = File::create(self.folder.path().join("log")).unwrap();
        let ports = PARTS.iter().zip(self.first_port..);
        let mut command = Command::new("weed");
        command
            .args([
                "server",
                "-dir=.",
                "-ip=127.0.0.1",
                "-s3",
                "-s3.port.iceberg=0",
            ])
            .args(["-master.telemetry=false", "-master.electionTimeout=1s"])
            .args([
                "-master.volumeSizeLimitMB=256",
                "-volume.max=100",
                "-volume.minFreeSpace=0",
            ])
            .args(ports.map(|(part, port)| format!("-{part}.port={port}")))
            .envs(KEYS)
            .current_dir(self.folder.path())
            .stdout(Stdio::null())
            .stderr(log);
        self.process = Some(command.spawn().expect("make test-s3 installs weed"));
    }

    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            drop(process.kill());
            drop(process.wait());
        }
    }

    pub fn signal(&self, kind: Signal) {
        signal(self.process.as_ref().unwrap().id(), kind);
    }

    /// Runs a command of the server's own shell, and returns its output.
    pub fn shell(&self, line: &str) -> String {
        let mut command = Command::new("weed");
        command.args(["shell", &format!("-master={}", self.address("master"))]);
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut shell = command.stderr(Stdio::null()).spawn().unwrap();
        writeln!(shell.stdin.take().unwrap(), "{line}").unwrap();
        String::from_utf8(shell.wait_with_output().unwrap().stdout).unwrap()
    }

    /// Lists the files of [`RUN`].
    pub fn names(&self) -> Vec<String> {
        let listing = self.shell("fs.ls /buckets/runs/nightly/a");
        let words = listing.split_whitespace();
        let names = words.filter(|word| word.ends_with(".seg") || word.starts_with("manifest"));
        names.map(Into::into).collect()
    }

    /// Starts `line` with this server's endpoint and keys, and then the variables of `more`.
    pub fn start_client(&self, folder: &Folder, more: &[&str], line: &str) -> Process {
        let endpoint = format!("AWS_ENDPOINT=http://{}", self.address("s3"));
        let keys = KEYS.map(|(name, value)| format!("{name}={value}"));
        let launcher = ["env", &endpoint, "AWS_ALLOW_HTTP=true", &keys[0], &keys[1]];
        folder.start_through(&[&launcher, more].concat(), line)
    }

    pub fn run(&self, folder: &Folder, line: &str) -> Finished {
        self.start_client(folder, &[], line).finish()
    }

    /// Returns the markings in the last checkpoint of [`RUN`].
    pub fn checkpointed(&self, folder: &Folder) -> u64 {
        let status = self.run(folder, &format!("status {RUN} --json"));
        let states = status.json(status.code)["checkpoint"]["states"].as_u64();
        states.unwrap_or(0)
    }

    pub fn await_checkpoint(&self, folder: &Folder, beyond_states: u64) -> u64 {
        wait_until("a checkpoint", || {
            Some(self.checkpointed(folder)).filter(|&states| states > beyond_states)
        })
    }

    fn address(&self, part: &str) -> String {
        let index = PARTS.iter().position(|own| *own == part).unwrap();
        format!("127.0.0.1:{}", self.first_port + index as u16)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        for (part, port) in PARTS.iter().zip(self.first_port..) {
            drop(fs::remove_file(format!(
                "/tmp/seaweedfs-{part}-{port}.sock"
            )));
            drop(fs::remove_file(format!(
                "/tmp/seaweedfs-{part}-grpc-{}.sock",
                port + GRPC_OFFSET
            )));
        }
    }
}
