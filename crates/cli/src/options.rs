//! The groups of flags that several commands share, and the syntax of their values.

use crate::usage_error;
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::{EstelleOptions, Overrides, Source};
use statefleet_proto::{Security, Welcome};
use statefleet_sys::machine;
use statefleet_worker::{Config, Loader, Memory, Threads};
use std::net::ToSocketAddrs;
use std::path::PathBuf;

pub use statefleet_sweep::parse_duration as duration;

pub const TOKEN_VARIABLE: &str = "STATEFLEET_TOKEN";

#[derive(clap::Args)]
pub struct ModelArgs {
    /// A net (.cpn, .cnet, .pnml), state tables (.xml, .csv, .tsv, .md) or an Estelle specification (.estl)
    pub model: PathBuf,
    #[command(flatten)]
    pub overrides: OverrideArgs,
}

#[derive(clap::Args)]
pub struct OverrideArgs {
    /// Replace the declaration `val NAME`, or a constant of state tables or Estelle
    #[arg(long, value_name = "NAME=EXPR", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Replace an initial marking; PLACE is Page'Name, or Name where that is unique
    #[arg(long, value_name = "PLACE=EXPR", value_parser = assignment)]
    mark: Vec<(String, String)>,
    /// Also look in this folder for the files that the model `use`s
    #[arg(long, value_name = "DIR")]
    pub use_dir: Vec<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Estelle")]
pub struct EstelleArgs {
    /// A queue with more interactions than this has overflowed [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    queue_capacity: Option<u32>,
    /// States in which a module may rest for ever: STATE, INSTANCE.STATE or INSTANCE
    #[arg(long, value_name = "STATES")]
    terminal: Vec<String>,
    /// Tell states apart even by variables that will not be read again
    #[arg(long)]
    keep_dead_variables: bool,
}

impl EstelleArgs {
    pub fn options(&self) -> EstelleOptions {
        let mut terminal_states = std::collections::BTreeSet::new();
        for list in &self.terminal {
            // A comma between indices does not end a name.
            let mut is_in_brackets = false;
            let names = list.split(|character| {
                is_in_brackets = character == '[' || is_in_brackets && character != ']';
                character == ',' && !is_in_brackets
            });
            terminal_states.extend(names.map(|name| name.trim().to_owned()));
        }
        EstelleOptions {
            queue_capacity: self.queue_capacity,
            keeps_dead_variables: self.keep_dead_variables,
            terminal_states,
            ..EstelleOptions::default()
        }
    }
}

impl ModelArgs {
    pub fn read(&self) -> Result<Source, Diagnostic> {
        let flags = &self.overrides;
        Source::read(&self.model, flags.overrides(), &flags.use_dir)
    }
}

impl OverrideArgs {
    pub fn overrides(&self) -> Overrides {
        Overrides {
            set: self.set.clone(),
            mark: self.mark.clone(),
        }
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Each worker")]
pub struct Resources {
    /// Threads [default: the cores available, shared among local workers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    pub threads: Option<u32>,
    /// Peak resident memory, such as 64M or 2G [default: 3/4 of what is available, shared among local workers]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
    /// Where to spill what does not fit in memory [default: $TMPDIR, or /var/tmp]
    #[arg(long, value_name = "DIR", env = "STATEFLEET_SCRATCH")]
    pub scratch: Option<PathBuf>,
}

impl Resources {
    /// The threads and memory of each of `workers` workers on this machine.
    pub fn share(&self, workers: u32, suggested: &Welcome) -> (u32, u64) {
        let memory = self.memory.or(suggested.memory_bytes);
        let memory = memory.unwrap_or_else(|| machine::default_memory_bytes(workers));
        let threads = self.threads.or(suggested.threads);
        (
            threads.unwrap_or_else(|| machine::default_threads(workers, memory)),
            memory,
        )
    }

    /// For the only worker of a process that holds `numberings` copies of the values.
    pub fn config(&self, suggested: &Welcome, numberings: usize, loader: Loader) -> Config {
        let (threads, bytes) = self.share(1, suggested);
        Config {
            lanes: threads as usize,
            memory: Memory::Process { bytes, numberings },
            scratch: self
                .scratch
                .clone()
                .unwrap_or_else(machine::default_scratch),
            threads: Threads::Dedicated,
            loader,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Security")]
pub struct SecurityArgs {
    /// Use TLS with the certificates that `statefleet certs` wrote to DIR
    #[arg(long, value_name = "DIR", env = "STATEFLEET_TLS_DIR")]
    pub tls_dir: Option<PathBuf>,
    /// Admit by the shared token in FILE (or in $STATEFLEET_TOKEN) instead of client certificates
    #[arg(long, value_name = "FILE", env = "STATEFLEET_TOKEN_FILE")]
    pub token_file: Option<PathBuf>,
    /// Allow addresses other than loopback without TLS
    #[arg(long)]
    pub insecure: bool,
}

impl SecurityArgs {
    /// The credentials for a process that uses `addresses`.
    pub fn load(&self, addresses: &[&str]) -> Result<Security, Diagnostic> {
        let mut security = Security::default();
        let unusable = |error: statefleet_proto::SecurityError| usage_error(error.to_string());
        let token = match &self.token_file {
            Some(file) => Some(std::fs::read_to_string(file).map_err(|error| {
                usage_error(format!(
                    "cannot read the token from {}: {error}",
                    file.display()
                ))
            })?),
            None => {
                std::env::var_os(TOKEN_VARIABLE).map(|token| token.to_string_lossy().into_owned())
            }
        };
        if let Some(token) = token {
            security = security.with_token(&token).map_err(unusable)?;
        }
        if let Some(folder) = &self.tls_dir {
            return security.with_certificates(folder).map_err(unusable);
        }
        match addresses.iter().find(|address| !self.insecure && !is_loopback(address)) {
            Some(address) => Err(usage_error(format!("{address} is not a loopback address, so it needs TLS"))
                .with_help("make certificates with `statefleet certs DIR` and pass --tls-dir DIR, or pass --insecure on a network that you trust")),
            None => Ok(security),
        }
    }
}

pub fn is_loopback(address: &str) -> bool {
    address
        .to_socket_addrs()
        .is_ok_and(|mut all| all.all(|one| one.ip().is_loopback()))
}

pub fn address(text: &str) -> Result<String, String> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.to_owned())
        }
        None if text.parse::<u16>().is_ok() => Ok(format!("127.0.0.1:{text}")),
        _ => Err("expected HOST:PORT, such as 127.0.0.1:7070".into()),
    }
}

fn size(text: &str) -> Result<u64, String> {
    let parsed = parse_size::Config::new()
        .with_binary()
        .parse_size(text)
        .ok();
    parsed
        .filter(|bytes| (1..1 << 50).contains(bytes))
        .ok_or("expected a size such as 64M or 2G".into())
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => {
            Ok((name.trim().to_owned(), value.to_owned()))
        }
        _ => Err("expected a name, `=` and an expression".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn values_are_read_as_people_write_them() {
        assert_eq!(
            ["64M", "1.5g", "2GiB"].map(size),
            [Ok(64 << 20), Ok(3 << 29), Ok(2 << 30)]
        );
        assert_eq!(
            ["200ms", "0.2"].map(duration),
            [const { Ok(Duration::from_millis(200)) }; 2]
        );
        assert_eq!(address("7070").unwrap(), "127.0.0.1:7070");
        assert_eq!(assignment("P={a=1}").unwrap(), ("P".into(), "{a=1}".into()));
        assert!(size("0").is_err() && duration("-1").is_err() && address("host").is_err());
    }
}
