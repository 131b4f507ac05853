//! The process that a sweep starts for one attempt at a cell.

use crate::messages;
use crate::messages::{News, Order, Verdict};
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
    let order: Order = messages::receive(&mut reader).await.map_err(no_sweep)?;
    let ((progress, shown), (verdict, awaited)) =
        (watch::channel(Progress::default()), oneshot::channel());
    let caller = Caller {
        // The model's warnings were shown when the cells were checked.
        on_event: Arc::new(move |event| {
            if let Event::Progress(now) = event {
                progress.send_replace(now);
            }
        }),
        stop: stop.subscribe(),
        loan: order
            .borrows_workers
            .then(|| socket(io::stdout()))
            .transpose()
            .map_err(no_sweep)?,
        ..Caller::default()
    };
    tokio::spawn(obey(reader, stop));
    let telling = tokio::spawn(tell(writer, shown, awaited));
    drop(verdict.send(Verdict::of_report(
        &statefleet_verify::run(order.job, caller).await,
    )));
    drop(telling.await);
    Ok(())
}

fn no_sweep(error: io::Error) -> Diagnostic {
    Diagnostic::io(format!("no sweep is there to work for: {error}"))
}

fn socket(standard_stream: impl AsFd) -> io::Result<UnixStream> {
    let socket =
        std::os::unix::net::UnixStream::from(standard_stream.as_fd().try_clone_to_owned()?);
    // Fails for anything but a socket.
    socket.local_addr()?;
    socket.set_nonblocking(true)?;
    UnixStream::from_std(socket)
}

async fn obey(mut sweep: impl AsyncBufRead + Unpin, stop: watch::Sender<bool>) {
    while messages::receive::<String>(&mut sweep).await.is_ok() {
        stop.send_replace(true);
    }
    // The sweep was killed. Its next start must not find this cell's directory locked.
    std::process::exit(ExitCode::Incomplete as i32);
}

async fn tell(
    mut sweep: impl AsyncWrite + Unpin,
    progress: watch::Receiver<Progress>,
    mut verdict: oneshot::Receiver<Verdict>,
) -> io::Result<()> {
    loop {
        if let Ok(verdict) = tokio::time::timeout(PROGRESS_EVERY, &mut verdict).await {
            let ended = News::Ended(verdict.map_err(io::Error::other)?);
            return messages::send(&mut sweep, ended).await;
        }
        let news = News::Progress(progress.borrow().clone().into());
        messages::send(&mut sweep, news).await?;
    }
}
