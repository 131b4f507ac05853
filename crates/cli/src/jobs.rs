//! Runs a job while signals are handled and its events are shown, and prints its report.

use crate::console::Exit;
use crate::flags::cluster::ClusterArgs;
use crate::flags::exports::ExportArgs;
use crate::flags::run::RunArgs;
use crate::progress::ProgressLine;
use crate::{console, processes, signals};
use statefleet_diagnostics::Diagnostic;
use statefleet_diagnostics::shell::quoted;
use statefleet_monitor::{self as monitor, Work, live};
use statefleet_render::{self as render, Heading};
use statefleet_results::Report;
use statefleet_verify::{self as verify, Caller, Event, Job};
use std::sync::{Arc, OnceLock};
use tokio::runtime::Runtime;

/// Prints events as they come.
#[derive(Default)]
struct EventPrinter {
    /// The model's name and parameters, once it is loaded.
    model: OnceLock<(String, Vec<String>)>,
    progress: ProgressLine,
}

/// Holds the runtime, the signals and the printer of events for one command.
pub struct Runner {
    pub runtime: Runtime,
    pub caller: Caller,
    printer: Arc<EventPrinter>,
}

impl Runner {
    /// Handles signals from now on, since reading a large model or directory takes a while.
    pub fn start(announcement: &'static str) -> Result<Self, Diagnostic> {
        console::start_log(log::LevelFilter::Info);
        let (runtime, printer) = (verify::runtime()?, Arc::<EventPrinter>::default());
        let stop = signals::watch(&runtime, signals::Usr1::Stop, announcement)?;
        let shown = printer.clone();
        let caller = Caller {
            on_event: Arc::new(move |event| shown.show(event)),
            stop: stop.subscribe(),
            launcher: Some(Arc::new(processes::worker)),
            ..Caller::default()
        };
        Ok(Self {
            runtime,
            caller,
            printer,
        })
    }

    pub fn run(
        &mut self,
        cluster: Option<&ClusterArgs>,
        job: impl FnOnce() -> Result<Job, Diagnostic>,
    ) -> Report {
        let report = self.runtime.block_on(async {
            if let Some(cluster) = cluster {
                cluster.serve_monitors().await?;
            }
            Ok(verify::run(job()?, std::mem::take(&mut self.caller)).await)
        });
        console::end_progress();
        report.unwrap_or_else(|error| Report::of_errors(vec![error]))
    }

    pub fn print(self, report: &Report, as_json: bool) -> Exit {
        let printed = console::print_report(report, as_json);
        let suggestion = render::suggestion(report).filter(|_| !console::is_quiet());
        suggestion.inspect(|suggestion| console::note(suggestion));
        render::advice(report).inspect(|advice| console::note(advice));
        self.runtime
            .block_on(live::show_ending(render::headline(report)));
        Ok(printed.map(|()| report.exit_code())?)
    }
}

impl EventPrinter {
    fn show(&self, event: Event) {
        match event {
            Event::Warnings(warnings) => console::report_warnings(&warnings),
            Event::Listening(address) => {
                console::note(&format!("listening for workers on {address}"))
            }
            Event::Loaded { model, parameters } => {
                monitor::follow(Work {
                    title: [std::slice::from_ref(&model), &parameters]
                        .concat()
                        .join(" "),
                    ..Work::default()
                });
                monitor::follow_progress(Default::default());
                self.model.get_or_init(|| (model, parameters));
            }
            Event::Progress(now) => {
                monitor::follow_progress((*now).clone());
                self.progress.show(*now);
            }
        }
    }
}

/// Does the part that `check`, `resume` and `report` share.
pub fn explore(
    args: &RunArgs,
    exports: &ExportArgs,
    job: impl FnOnce() -> Result<Job, Diagnostic>,
) -> Exit {
    let mut runner = Runner::start("stopping with a checkpoint")?;
    let (files, wants_overview) = (exports.exports()?, exports.html.is_some());
    let mut report = runner.run(Some(&args.cluster), || {
        Ok(Job {
            exports: files,
            wants_overview,
            ..job()?
        })
    });
    // The page is written even after an error, so that no earlier verdict is left standing.
    if let Some(path) = &exports.html {
        let (model, parameters) = runner.printer.model.get().cloned().unwrap_or_default();
        let words = std::env::args_os()
            .skip(1)
            .map(|word| quoted(&word.to_string_lossy()));
        let heading = Heading {
            model,
            parameters,
            command: format!("statefleet {}", Vec::from_iter(words).join(" ")),
        };
        render::files::write(path, render::html(&report, &heading))
            .unwrap_or_else(|error| report.fail(error));
    }
    runner.print(&report, args.json)
}
