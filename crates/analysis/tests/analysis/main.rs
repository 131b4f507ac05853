//! Every analysis against a naive one, in this process and by the workers.

mod cycles;
mod naive;
mod predicates;
mod random;
mod resume;
mod starts;
mod systems;

use statefleet_analysis::{AnalysisOptions, AnalysisResources, Answers, Depth, analyse};
use statefleet_coordinator::{Fleet, Run, RunConfig, RunLimits, RunModel};
use statefleet_diagnostics::{Diagnostic, Halt, Progress};
use statefleet_formats::{Overrides, PropertyReader, Source};
use statefleet_logic::RequirementKind;
use statefleet_model::Model;
use statefleet_worker::{Config, Memory, Threads};
use std::path::Path;
use std::sync::Arc;
use tokio::sync::watch;

#[derive(Clone, Copy, Debug)]
struct Setup {
    lanes: usize,
    /// If this is set, the workers analyse within so many bytes, and this process has no room.
    worker_bytes: Option<usize>,
}

const IN_MEMORY: Setup = Setup {
    lanes: 2,
    worker_bytes: None,
};

struct Analysed {
    answers: Answers,
    halt: Option<Halt>,
    spilled_bytes: u64,
}

fn compile(text: &str) -> Arc<dyn Model> {
    let source = Source::from_bytes(Path::new("net.cnet"), text.as_bytes(), Overrides::default());
    source
        .unwrap()
        .compile(None)
        .unwrap_or_else(|errors| panic!("{errors:?}\n{text}"))
        .model
}

/// Asks for a full analysis that goes on after violations.
fn options(
    model: &dyn Model,
    requirements: &[(&'static RequirementKind, &str)],
) -> Result<AnalysisOptions, Vec<Diagnostic>> {
    let mut reader = PropertyReader::new(model);
    for (kind, text) in requirements {
        reader.add_flag(kind, Some(*text).filter(|text| !text.is_empty()));
    }
    let options = AnalysisOptions {
        depth: Some(Depth::Full),
        keeps_going: true,
        properties: reader.finish()?,
        ..AnalysisOptions::default()
    };
    options.check(model).map(|_| options)
}

fn run(model: &Arc<dyn Model>, options: &AnalysisOptions, setup: Setup) -> Analysed {
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    run_in(
        folder.path(),
        model,
        options,
        setup,
        watch::channel(false).1,
        |_| {},
    )
}

/// Starts the run in `folder`, or resumes it.
fn run_in(
    folder: &Path,
    model: &Arc<dyn Model>,
    options: &AnalysisOptions,
    setup: Setup,
    stop: watch::Receiver<bool>,
    mut on_progress: impl FnMut(&Progress),
) -> Analysed {
    let (progress, mut shown) = watch::channel(Progress::default());
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap();
    runtime.block_on(async {
        let (mut fleet, loaded) = (Fleet::default(), model.clone());
        fleet.embed(Config {
            opener: Arc::new(statefleet_rundir::open_storage),
            lanes: setup.lanes,
            memory: Memory::States {
                bytes: setup.worker_bytes.unwrap_or(1 << 24),
            },
            scratch: folder.to_owned(),
            // Narrow rounds are many times quicker without a switch of threads.
            disk_reserve: Default::default(),
            threads: Threads::Shared,
            loader: Arc::new(move |_| Ok(loaded.clone())),
        });
        let directory = statefleet_rundir::RunDirectory::open(&folder.join("run"));
        let job = RunConfig {
            model: RunModel {
                model: model.clone(),
                bytes: vec![0].into(),
            },
            fallback: None,
            stored_model: vec![0].into(),
            directory: Some(directory.unwrap()),
            lazy_directory: None,
            questions: None,
            limits: RunLimits {
                round_states: 40,
                ..RunLimits::default()
            },
            stop,
            progress,
        };
        let resources = AnalysisResources {
            memory_bytes: if setup.worker_bytes.is_some() {
                0
            } else {
                1 << 36
            },
            threads: setup.lanes,
        };
        let mut run = Run::open(&mut fleet, job).unwrap();
        let watching = async {
            while shown.changed().await.is_ok() {
                on_progress(&shown.borrow_and_update());
            }
        };
        let (answers, halt) = tokio::select! {
            biased;
            () = watching => unreachable!("the run holds the sender"),
            analysed = analyse(&mut run, options, resources) => analysed,
        };
        let spilled_bytes = run.close(None).unwrap().usage.spilled_bytes;
        fleet.close().await;
        Analysed {
            answers,
            halt,
            spilled_bytes,
        }
    })
}
