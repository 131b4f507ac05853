//! What `check`, `resume` and `report` share: verify a model on a cluster, and print the result.

use crate::cluster::ClusterArgs;
use crate::exports::ExportArgs;
use crate::monitoring::{
    live, {self},
};
use crate::signals::{
    Warning, {self},
};
use crate::since::Since;
use crate::verification::{Subject, Task, quoted, resume_command, verify};
use crate::{Errors, Exit, console, io_error, options, progress, shipment};
use statefleet_coordinator::{Limits, Progress};
use statefleet_diagnostics::Diagnostic;
use statefleet_incremental::Allowance;
use statefleet_render::{Heading, Report, Sequel};
use std::time::{Duration, Instant};
use tokio::runtime::Runtime;
use tokio::sync::watch;

/// One thread can move what this many threads find.
const CORES_PER_NETWORK_THREAD: usize = 8;

#[derive(clap::Args)]
pub struct RunArgs {
    /// Print one JSON document, errors included
    #[arg(long)]
    pub json: bool,
    /// Stop, resumably, once more than N markings have been found
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
    /// Stop, resumably, after this long, such as 90s or 8h
    #[arg(long, value_name = "DURATION", value_parser = options::duration)]
    time_limit: Option<Duration>,
    /// The most work that a failure can cost
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = options::duration)]
    checkpoint_every: Duration,
    #[command(flatten)]
    pub cluster: ClusterArgs,
}

/// For the network, signals and progress. States are computed on other threads.
pub fn runtime() -> Result<Runtime, Diagnostic> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder
        .worker_threads(cores.div_ceil(CORES_PER_NETWORK_THREAD))
        .enable_all();
    builder
        .build()
        .map_err(|error| io_error(format!("cannot start threads: {error}")))
}

/// Calls `prepare` once signals are handled, since reading a large directory takes a while. It may
/// also give the run of an earlier version of the model.
pub fn explore(
    args: &RunArgs,
    exports: &ExportArgs,
    prepare: impl FnOnce() -> Result<(Subject, Option<Since>), Errors>,
) -> Exit {
    let started = Instant::now();
    console::start_log(log::LevelFilter::Info);
    let pictures = exports.exports()?;
    let mut heading = Heading {
        command: command_line(),
        ..Heading::default()
    };
    let mut asks_anew = false;
    let prepare = || {
        let (mut subject, since) = prepare()?;
        (subject.wishes.exports, subject.wishes.wants_overview) =
            (pictures, exports.html.is_some());
        heading.model = subject.shipment.source.file_name().to_owned();
        heading.parameters = shipment::parameters(&subject.shipment.source);
        asks_anew = subject.asks_anew;
        Ok((subject, since))
    };
    let runtime = runtime()?;
    let examined = runtime.block_on(examine(args, started, prepare));
    let mut report = examined.unwrap_or_else(|Errors(errors)| Report::of_errors(&errors));
    heading.advice = advice(&report, asks_anew);
    // Even after an error, so that no earlier verdict is left standing.
    if let Err(error) = exports.write_page(|| report.to_html(&heading)) {
        report.fail(error);
    }
    let printed = print(&report, args.json);
    // A page that could not be written changes the advice.
    if let Some(advice) = advice(&report, asks_anew) {
        console::note(&advice);
    }
    runtime.block_on(live::conclude(report.headline()));
    printed.map(|()| report.exit_code()).map_err(Errors::from)
}

async fn examine(
    args: &RunArgs,
    started: Instant,
    prepare: impl FnOnce() -> Result<(Subject, Option<Since>), Errors>,
) -> Result<Report, Errors> {
    let stop = signals::watch(Warning::Stop, "stopping with a checkpoint")?;
    args.cluster.serve_monitors().await?;
    let (mut subject, since) = prepare()?;
    let (progress, shown) = watch::channel(Progress::default());
    monitoring::follow_run(subject.shipment.source.file_name(), shown.clone());
    let room = args.cluster.room();
    let is_late = || {
        args.time_limit
            .is_some_and(|limit| started.elapsed() >= limit)
    };
    let allowance = Allowance {
        memory_bytes: room.memory_bytes,
        threads: room.threads,
        is_over: &|| *stop.borrow() || is_late(),
    };
    let is_embedded = args.cluster.is_embedded();
    let comparer = since.map(|since| since.apply(&mut subject, is_embedded, allowance));
    let mut cluster = args.cluster.start(subject.shipment.model.clone()).await?;
    let task = Task {
        subject,
        home: None,
        limits: args.limits(started),
        room,
        started,
        stop: stop.subscribe(),
        progress,
    };
    let mut report = progress::show_during(shown, verify(&mut cluster.fleet, task)).await;
    cluster.close().await;
    if let Some(comparer) = comparer {
        comparer.finish(&mut report, allowance, started);
    }
    Ok(report)
}

impl RunArgs {
    pub fn limits(&self, started: Instant) -> Limits {
        Limits {
            min_workers: self.cluster.min_workers(),
            checkpoint_every: self.checkpoint_every,
            max_states: self.max_states,
            time_limit: (self.time_limit).map(|limit| limit.saturating_sub(started.elapsed())),
            shows_detail: self.cluster.has_ui(),
            ..Limits::default()
        }
    }
}

fn command_line() -> String {
    let words = std::env::args_os()
        .skip(1)
        .map(|word| quoted(&word.to_string_lossy()));
    format!("statefleet {}", Vec::from_iter(words).join(" "))
}

fn advice(report: &Report, asks_anew: bool) -> Option<String> {
    let (directory, sequel) = report.sequel()?;
    let resume = resume_command(directory);
    Some(match sequel {
        Sequel::Search if asks_anew => {
            format!("The search is not finished. Ask again after: {resume}")
        }
        Sequel::Search => format!("The search is not finished. To go on: {resume}"),
        Sequel::Analysis if asks_anew => {
            "The analysis is not finished. To go on, repeat this command.".into()
        }
        Sequel::Analysis => format!("The analysis is not finished. To go on: {resume}"),
        Sequel::PastViolation => format!("To search past the violation: {resume} --keep-going"),
        Sequel::Export => format!(
            "`statefleet report` can export from {} without searching again.",
            directory.display()
        ),
    })
}

fn print(report: &Report, as_json: bool) -> Result<(), Diagnostic> {
    if as_json {
        return console::print(&report.to_json());
    }
    if report.has_text() {
        console::print(&report.to_string())?;
    }
    print_errors(report);
    Ok(())
}

pub fn print_errors(report: &Report) {
    console::report_errors(report.diagnostics(), false);
    if let Some(trace) = report.trace_to_error() {
        console::note(format!("This happens {}.\n{trace}", trace.extent()).trim_end());
    }
}
