//! What a sweep and a cell's process tell each other, as lines of JSON.
//!
//! The process's standard input is a socket. It gets an [`Order`], and any later line asks it to
//! stop. It answers with [`News`]. Its standard output is the socket of its loan of workers.

use crate::questions::Questions;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use statefleet_coordinator::Progress;
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::Source;
use statefleet_render::{Report, render};
use std::ffi::OsString;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncWrite, AsyncWriteExt};

#[derive(Serialize, Deserialize)]
pub struct Order {
    pub source: Source,
    pub questions: Questions,
    /// The cell's run directory. Unlike a path, this type survives JSON whatever its bytes.
    pub directory: OsString,
    /// Whether to make it only when needed. Its syncs would take longer than a small search.
    pub is_lazy: bool,
    pub max_states: Option<u64>,
    pub time_limit: Option<Duration>,
    pub checkpoint_every: Duration,
    pub threads: u32,
    pub memory: u64,
    pub scratch: Option<OsString>,
    pub borrows_workers: bool,
    pub shows_detail: bool,
}

#[derive(Serialize, Deserialize)]
pub enum News {
    Progress(Box<Progress>),
    Ended(Verdict),
}

/// A report in the forms that a sweep keeps.
#[derive(Serialize, Deserialize)]
pub struct Verdict {
    pub exit_code: u8,
    pub result: Value,
    pub report: String,
}

impl Verdict {
    pub fn of_report(report: &Report) -> Self {
        let figures = report.has_text().then(|| report.to_string());
        let errors = report.diagnostics().iter();
        let trace = report.trace_to_error();
        let parts = figures
            .into_iter()
            .chain(errors.map(|error| render(error, false, false)))
            .chain(trace.map(|trace| format!("This happens {}:\n{trace}", trace.extent())));
        Self {
            exit_code: report.exit_code(),
            result: serde_json::json!(report),
            report: parts.collect::<Vec<_>>().join("\n\n"),
        }
    }

    pub fn of_errors(errors: &[Diagnostic]) -> Self {
        Self::of_report(&Report::of_errors(errors))
    }
}

pub async fn send(
    stream: &mut (impl AsyncWrite + Unpin),
    message: impl Serialize,
) -> io::Result<()> {
    let mut line = serde_json::to_vec(&message)?;
    line.push(b'\n');
    stream.write_all(&line).await
}

pub async fn receive<T: DeserializeOwned>(
    stream: &mut (impl AsyncBufRead + Unpin),
) -> io::Result<T> {
    let mut line = Vec::new();
    stream.read_until(b'\n', &mut line).await?;
    Ok(serde_json::from_slice(&line)?)
}
