//! The process that a sweep starts for one attempt at a cell.

use crate::options::Resources;
use crate::shipment::{
    Shipment, {self},
};
use crate::signals::{
    Warning, {self},
};
use crate::sweeping::messages::{
    News, Order, Verdict, {self},
};
use crate::verification::{Subject, Task, verify};
use crate::{Errors, Exit, cluster, console, exploration, io_error};
use statefleet_analysis::Room;
use statefleet_coordinator::{Fleet, Limits, Progress, RunDirectory};
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::Source;
use statefleet_render::Report;
use statefleet_sweep::SweepDirectory;
use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tokio::io::{AsyncBufRead, AsyncWrite, BufReader};
use tokio::net::UnixStream;
use tokio::sync::{oneshot, watch};

const PROGRESS_EVERY: Duration = Duration::from_millis(250);

/// The first argument of such a process. It is no command for users, so `--help` does not know it.
pub const NAME: &str = "cell";

pub fn run() -> Exit {
    console::configure(console::LogFormat::Json, false);
    console::start_log(log::LevelFilter::Info);
    exploration::runtime()?.block_on(async {
        let stop = signals::watch(Warning::Stop, "stopping with a checkpoint")?;
        let (reader, writer) = socket(io::stdin()).map_err(no_sweep)?.into_split();
        let mut reader = BufReader::new(reader);
        let order = messages::receive(&mut reader).await.map_err(no_sweep)?;
        tokio::spawn(obey(reader, stop.clone()));

        let (progress, shown) = watch::channel(Progress::default());
        let (verdict, awaited) = oneshot::channel();
        let telling = tokio::spawn(tell(writer, shown, awaited));
        drop(
            verdict.send(match examine(order, stop.subscribe(), progress).await {
                Ok(report) => Verdict::of_report(&report),
                Err(Errors(errors)) => Verdict::of_errors(&errors),
            }),
        );
        drop(telling.await);
        Ok(0)
    })
}

fn no_sweep(error: io::Error) -> Diagnostic {
    io_error(format!("no sweep is there to work for: {error}"))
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
    std::process::exit(3);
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

async fn examine(
    order: Order,
    stop: watch::Receiver<bool>,
    progress: watch::Sender<Progress>,
) -> Result<Report, Errors> {
    let started = Instant::now();
    let home = PathBuf::from(order.directory);
    let (shipment, mut directory) = open(order.source, &home)?;
    if directory.is_none() && !order.is_lazy {
        directory = Some(RunDirectory::open(&home)?);
    }
    let (subject, _warnings) = Subject::new(shipment, directory, order.questions)?;
    let resources = Resources {
        threads: Some(order.threads),
        memory: Some(order.memory),
        scratch: order.scratch.map(Into::into),
    };
    let mut fleet = if order.borrows_workers {
        let loan = socket(io::stdout()).map_err(no_sweep)?;
        Fleet::borrow(loan).await.map_err(no_sweep)?
    } else {
        cluster::embedded(&resources, subject.shipment.model.clone())
    };
    let limits = Limits {
        checkpoint_every: order.checkpoint_every,
        max_states: order.max_states,
        time_limit: (order.time_limit).map(|limit| limit.saturating_sub(started.elapsed())),
        shows_detail: order.shows_detail,
        ..Limits::default()
    };
    let task = Task {
        subject,
        home: Some(home),
        limits,
        room: Room {
            memory_bytes: order.memory,
            threads: order.threads as usize,
        },
        started,
        stop,
        progress,
    };
    let report = verify(&mut fleet, task).await;
    fleet.close().await;
    Ok(report)
}

/// Goes on from the cell's checkpoint, unless that is of an earlier model.
fn open(source: Source, path: &Path) -> Result<(Shipment, Option<RunDirectory>), Errors> {
    if path.exists() {
        let help = format!("to start this cell afresh, remove {}", path.display());
        let directory = RunDirectory::open(path).map_err(|error| error.with_help(help))?;
        if let Some(stored) = directory.model_bytes()? {
            let (earlier, plan) = shipment::unpack(&stored)?;
            if earlier.differences(&source).is_empty() {
                return Ok((Shipment::compile(earlier, Some(&plan))?, Some(directory)));
            }
        }
        SweepDirectory::discard_run(path)?;
    }
    Ok((Shipment::compile(source, None)?, None))
}
