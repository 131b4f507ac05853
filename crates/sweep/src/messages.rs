//! What a sweep and a cell's process tell each other, as lines of JSON.
//!
//! The process's standard input is a socket. It gets a [`CellRequest`], and any later line asks it
//! to stop. It answers with [`CellMessage`]s. Its standard output is the socket of its loan of
//! workers.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use statefleet_diagnostics::Progress;
use statefleet_render as render;
use statefleet_results::{ExitCode, Report};
use statefleet_verify::Job;
use std::io;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncWrite, AsyncWriteExt};

#[derive(Serialize, Deserialize)]
pub struct CellRequest {
    pub job: Job,
    pub borrows_workers: bool,
}

#[derive(Serialize, Deserialize)]
pub enum CellMessage {
    Progress(Box<Progress>),
    Ended(CellResult),
}

/// This is a report in the forms that a sweep keeps.
#[derive(Serialize, Deserialize)]
pub struct CellResult {
    pub exit_code: ExitCode,
    pub result: Value,
    pub report: String,
}

impl CellResult {
    pub fn of_report(report: &Report) -> Self {
        let errors = report.errors.list.iter();
        let errors = errors.map(|error| render::diagnostic(error, false, false));
        let trace =
            render::trace_to_error(report).map(|(sentence, trace)| format!("{sentence}:\n{trace}"));
        let parts = render::text(report).into_iter().chain(errors).chain(trace);
        Self {
            exit_code: report.exit_code(),
            result: serde_json::json!(report),
            report: parts.collect::<Vec<_>>().join("\n\n"),
        }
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
