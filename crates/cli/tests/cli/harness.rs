//! Runs `statefleet` in a folder of its own, and ends every process that it starts.

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::{NamedTempFile, TempDir};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(600);

/// Counts for ever, so a run of it ends only when it is stopped.
const ENDLESS: &str = "colset UNIT = unit;
place Left : UNIT; place Right : UNIT;
transition MoreLeft { out Left : (); }
transition MoreRight { out Right : (); }
";

pub struct Folder(TempDir);

pub struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn wait_until<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A loopback address that was free a moment ago, on a host number that no other test has.
pub fn free_address() -> String {
    let own = format!(
        "127.{}.{}.{}:0",
        fastrand::u8(1..255),
        fastrand::u8(..),
        fastrand::u8(1..255)
    );
    // Only Linux answers on all of 127/8.
    let listener =
        std::net::TcpListener::bind(own).or_else(|_| std::net::TcpListener::bind("127.0.0.1:0"));
    listener.unwrap().local_addr().unwrap().to_string()
}

/// `line` is a method and a path.
pub fn request(address: &str, line: &str) -> Option<String> {
    request_as(address, address, line)
}

pub fn request_as(host: &str, address: &str, line: &str) -> Option<String> {
    request_with(address, line, &format!("Host: {host}"))
}

pub fn request_with(address: &str, line: &str, header: &str) -> Option<String> {
    let mut stream = std::net::TcpStream::connect(address).ok()?;
    write!(stream, "{line} HTTP/1.1\r\n{header}\r\n\r\n").ok()?;
    std::io::read_to_string(stream).ok()
}

impl Folder {
    /// With `wtp.cnet` and `endless.cnet` in it.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("wtp.cnet", include_str!("../../../../models/wtp.cnet"));
        folder.write("endless.cnet", ENDLESS);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &str) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self, name: &str) -> Vec<String> {
        let files = fs::read_dir(self.path(name))
            .into_iter()
            .flatten()
            .flatten();
        files
            .map(|file| file.file_name().into_string().unwrap())
            .collect()
    }

    /// `line` is split like a shell's.
    pub fn start(&self, line: &str) -> Process {
        self.start_through(&[], line)
    }

    /// With `launcher` in front of the program.
    pub fn start_through(&self, launcher: &[&str], line: &str) -> Process {
        let words: Vec<&str> = launcher
            .iter()
            .copied()
            .chain([env!("CARGO_BIN_EXE_statefleet")])
            .collect();
        self.spawn(
            Command::new(words[0])
                .args(&words[1..])
                .args(shlex::split(line).unwrap()),
        )
    }

    /// With the program on the `PATH`.
    pub fn shell(&self, script: &str) -> Finished {
        let own = Path::new(env!("CARGO_BIN_EXE_statefleet"))
            .parent()
            .unwrap();
        let path = format!("{}:{}", own.display(), std::env::var("PATH").unwrap());
        self.spawn(Command::new("sh").args(["-c", script]).env("PATH", path))
            .finish()
    }

    fn spawn(&self, command: &mut Command) -> Process {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let child = command
            .current_dir(self.0.path())
            .env("STATEFLEET_SCRATCH", self.path("scratch"))
            .stdin(Stdio::null())
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap())
            .spawn()
            .unwrap();
        Process {
            child,
            stdout,
            stderr,
        }
    }

    pub fn run(&self, line: &str) -> Finished {
        self.start(line).finish()
    }

    /// A `--memory` flag that leaves `line` next to nothing for states.
    pub fn least_memory(&self, line: &str) -> String {
        let refusal = self.run(&format!("{line} --memory 1M --json")).json(2);
        let message = refusal["error"]["message"].as_str().unwrap();
        let least = message
            .split(' ')
            .find_map(|word| word.strip_suffix('M')?.parse::<u64>().ok());
        format!("--memory {}M", least.expect(message) + 1)
    }

    /// The markings in the last checkpoint of the run directory `name`.
    pub fn checkpointed(&self, name: &str) -> u64 {
        let status = self.run(&format!("status {name} --json"));
        if status.code == 0 {
            status.json(0)["checkpoint"]["states"].as_u64().unwrap()
        } else {
            0
        }
    }

    pub fn await_checkpoint(&self, name: &str, beyond_states: u64) -> u64 {
        wait_until("a checkpoint", || {
            Some(self.checkpointed(name)).filter(|&states| states > beyond_states)
        })
    }

    /// The processes whose current folder this is. Empty where there is no /proc.
    pub fn processes(&self) -> Vec<u32> {
        let is_here = |process: &Path| {
            fs::read_link(process.join("cwd")).is_ok_and(|cwd| cwd == self.0.path())
        };
        let all = fs::read_dir("/proc").into_iter().flatten().flatten();
        all.filter(|process| is_here(&process.path()))
            .filter_map(|process| process.file_name().to_str()?.parse().ok())
            .collect()
    }
}

/// The process may have ended by itself.
pub fn signal(process: u32, signal: Signal) {
    let sent = kill_process(Pid::from_raw(process as i32).unwrap(), signal);
    assert!(
        matches!(sent, Ok(()) | Err(rustix::io::Errno::SRCH)),
        "{sent:?}"
    );
}

impl Process {
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn stderr(&self) -> String {
        fs::read_to_string(&self.stderr).unwrap()
    }

    pub fn await_line(&mut self, text: &str, times: usize) {
        wait_until(text, || {
            let (was_running, said) = (self.is_running(), self.stderr());
            let has_said = said.matches(text).count() >= times;
            assert!(
                has_said || was_running,
                "it ended without saying {text:?}:\n{said}"
            );
            has_said.then_some(())
        });
    }

    pub fn finish(mut self) -> Finished {
        let status = wait_until("a process to end", || self.child.try_wait().unwrap());
        let stderr = self.stderr();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Finished {
            code: status.code().unwrap_or(-1),
            stdout: fs::read_to_string(&self.stdout).unwrap(),
            stderr,
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}

impl Finished {
    #[track_caller]
    pub fn json(&self, expected_code: i32) -> Value {
        assert_eq!(self.code, expected_code, "{}\n{}", self.stdout, self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The JSON of a complete run, without the part that may vary.
    #[track_caller]
    pub fn answer(&self) -> Value {
        let mut result = self.json(0);
        result.as_object_mut().unwrap().remove("run");
        result
    }

    pub fn run_figure(&self, name: &str) -> u64 {
        self.json(self.code)["run"][name].as_u64().unwrap()
    }
}
