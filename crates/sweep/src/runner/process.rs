//! Starts and watches the child process of one attempt at a cell, which may end without a result.

use crate::messages::{CellMessage, CellRequest, CellResult};
use crate::{Entry, Event, OnEvent, messages};
use log::Level;
use serde_json::{Value, json};
use statefleet_diagnostics::{Diagnostic, Progress};
use statefleet_results::{ExitCode, Report};
use statefleet_verify::Loan;
use std::io;
use std::os::fd::OwnedFd;
use std::process::Stdio;
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncWrite, BufReader};
use tokio::net::UnixStream;
use tokio::process::{ChildStderr, Command};
use tokio::sync::watch;
use tokio::time::sleep;

/// A cell that should have stopped is killed after this time plus `--checkpoint-every`.
const STOP_TIMEOUT: Duration = Duration::from_secs(300);

pub struct Attempt {
    pub cell: Entry,
    pub command: Command,
    pub on_event: OnEvent,
    pub request: CellRequest,
    pub loan: Option<Loan>,
    pub stop: watch::Receiver<bool>,
    pub progress: watch::Sender<Progress>,
}

impl Attempt {
    pub async fn run(self) -> CellResult {
        self.supervise().await.unwrap_or_else(|error| {
            let message = format!("the cell's process failed: {error}");
            failed(Diagnostic::io(message))
        })
    }

    async fn supervise(mut self) -> io::Result<CellResult> {
        let (control, far_control) = socket_pair()?;
        let (workers, far_workers) = socket_pair()?;
        self.command.stdin(far_control).stdout(far_workers);
        let mut child = self.command.stderr(Stdio::piped()).spawn()?;
        // The command holds the sockets' far ends, which must close when the child exits.
        drop(self.command);
        let log = child.stderr.take().expect("it is piped");
        let (reader, mut writer) = control.into_split();
        let mut reader = BufReader::new(reader);

        let listening = async {
            loop {
                match messages::receive(&mut reader).await.ok()? {
                    CellMessage::Progress(progress) => drop(self.progress.send_replace(*progress)),
                    CellMessage::Ended(result) => return Some(result),
                }
            }
        };
        let lending = async {
            if let Some(loan) = self.loan {
                loan.serve(workers).await;
            }
        };
        // The child's memory is free for the next cell only when it has exited.
        let logging = relay_log(log, &self.cell, &self.on_event);
        let ending = async { tokio::join!(listening, child.wait(), logging, lending) };
        let (result, status, last_error, ()) = tokio::select! {
            ended = ending => ended,
            () = send_request(&mut writer, self.request, self.stop) => {
                return Err(io::Error::other("it did not stop when it should have"));
            }
        };
        let status = status?;
        let is_internal = ExitCode::of_process(status) == Some(ExitCode::Internal);
        let panicked =
            || is_internal.then(|| failed(Diagnostic::internal("the cell's process has panicked")));
        result
            .or_else(panicked)
            .ok_or_else(|| io::Error::other(format!("{status}{last_error}")))
    }
}

fn failed(error: Diagnostic) -> CellResult {
    CellResult::of_report(&Report::of_errors(vec![error]))
}

fn socket_pair() -> io::Result<(UnixStream, OwnedFd)> {
    let (near, far) = UnixStream::pair()?;
    Ok((near, far.into_std()?.into()))
}

/// Sends the request and passes a stop on. Ends only when the process is overdue.
async fn send_request(
    control: &mut (impl AsyncWrite + Unpin),
    request: CellRequest,
    mut stop: watch::Receiver<bool>,
) {
    let time_limit = request.job.limits.time;
    let timeout = request.job.limits.checkpoint_every + STOP_TIMEOUT;
    // A process that has died is found out by its exit.
    drop(messages::send(control, request).await);
    let is_signalled = tokio::select! {
        _ = stop.wait_for(|&stop| stop) => true,
        () = sleep(time_limit.unwrap_or_default()), if time_limit.is_some() => false,
    };
    if is_signalled {
        drop(messages::send(control, "stop").await);
    }
    sleep(timeout).await;
}

/// Logs what the process logs, under the cell's name. Returns its last complaint, after a colon.
async fn relay_log(log: ChildStderr, cell: &Entry, on_event: &OnEvent) -> String {
    let mut last_error = String::new();
    let mut lines = BufReader::new(log).split(b'\n');
    while let Ok(Some(line)) = lines.next_segment().await {
        let unstructured =
            || json!({ "level": "error", "message": String::from_utf8_lossy(&line) });
        let event = serde_json::from_slice::<Value>(&line).unwrap_or_else(|_| unstructured());
        let level = event["level"].as_str().and_then(|name| name.parse().ok());
        let level = level.unwrap_or(Level::Error);
        let message = event["message"].as_str().unwrap_or_default();
        let message = message.replace(char::is_control, " ");
        if level == Level::Error && !message.is_empty() {
            last_error = format!(": {message}");
        }
        // An error that ends the process becomes the cell's result instead.
        if !message.is_empty() && event.get("diagnostic").is_none() {
            let text = format!("{}: {message}", cell.parameters);
            let fields = json!({ "cell": cell.id });
            on_event(Event::Log {
                level,
                text,
                fields,
            });
        }
    }
    last_error
}
