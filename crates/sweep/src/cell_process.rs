//! The process that a sweep starts for one attempt at a cell.

use crate::messages;
use crate::messages::{CellMessage, CellRequest, CellResult};
use statefleet_diagnostics::{Diagnostic, Progress};
use statefleet_results::ExitCode;
use statefleet_verify::{Caller, Event};
use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncBufRead, AsyncWrite, BufReader};
use tokio::net::UnixStream;
use tokio::sync::{oneshot, watch};

const PROGRESS_EVERY: Duration = Duration::from_millis(250);

/// Does the job that comes on standard input. The sweep can set `stop` too.
pub async fn serve(stop: watch::Sender<bool>) -> Result<(), Diagnostic> {
    let (reader, writer) = socket(io::stdin()).map_err(no_sweep)?.into_split();
    let mut reader = BufReader::new(reader);
    let request: CellRequest = messages::receive(&mut reader).await.map_err(no_sweep)?;
    let (progress, latest_progress) = watch::channel(Progress::default());
    let (result, awaited_result) = oneshot::channel();
    let loan = request.borrows_workers.then(|| socket(io::stdout()));
    let caller = Caller {
        // The model's warnings were shown when the cells were checked.
        on_event: Arc::new(move |event| {
            if let Event::Progress(now) = event {
                progress.send_replace(*now);
            }
        }),
        stop: stop.subscribe(),
        loan: loan.transpose().map_err(no_sweep)?,
        ..Caller::default()
    };
    tokio::spawn(watch_for_stop(reader, stop));
    let sending = tokio::spawn(send_updates(writer, latest_progress, awaited_result));
    let report = statefleet_verify::run(request.job, caller).await;
    drop(result.send(CellResult::of_report(&report)));
    drop(sending.await);
    Ok(())
}

fn no_sweep(error: io::Error) -> Diagnostic {
    Diagnostic::io(format!("no sweep is there to work for: {error}"))
}

fn socket(standard_stream: impl AsFd) -> io::Result<UnixStream> {
    let socket =
        std::os::unix::net::UnixStream::from(standard_stream.as_fd().try_clone_to_owned()?);
    // This fails for anything but a socket.
    socket.local_addr()?;
    socket.set_nonblocking(true)?;
    UnixStream::from_std(socket)
}

async fn watch_for_stop(mut sweep: impl AsyncBufRead + Unpin, stop: watch::Sender<bool>) {
    while messages::receive::<String>(&mut sweep).await.is_ok() {
        stop.send_replace(true);
    }
    // The sweep was killed. Its next start must not find this cell's directory locked.
    std::process::exit(ExitCode::Incomplete as i32);
}

async fn send_updates(
    mut sweep: impl AsyncWrite + Unpin,
    progress: watch::Receiver<Progress>,
    mut result: oneshot::Receiver<CellResult>,
) -> io::Result<()> {
    loop {
        if let Ok(result) = tokio::time::timeout(PROGRESS_EVERY, &mut result).await {
            let ended = CellMessage::Ended(result.map_err(io::Error::other)?);
            return messages::send(&mut sweep, ended).await;
        }
        let message = CellMessage::Progress(progress.borrow().clone().into());
        messages::send(&mut sweep, message).await?;
    }
}
