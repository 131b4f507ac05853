//! Every analysis against a naive one, in this process and by the workers.

mod naive;
mod predicates;
mod random;
mod starts;
mod systems;

use statefleet_analysis::{Answers, Depth, Room, Wishes, analyse};
use statefleet_coordinator::{Fleet, Job, Limits, Run, RunModel};
use statefleet_diagnostics::{Diagnostic, Halt};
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
    /// Without room in this process, the workers analyse within so many bytes.
    survey_bytes: Option<usize>,
}

const IN_MEMORY: Setup = Setup {
    lanes: 2,
    survey_bytes: None,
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

/// A full analysis that goes on after violations.
fn wishes(
    model: &dyn Model,
    requirements: &[(&'static RequirementKind, &str)],
) -> Result<Wishes, Vec<Diagnostic>> {
    let mut reader = PropertyReader::new(model.outline());
    for (kind, text) in requirements {
        reader.add_flag(*kind, Some(*text).filter(|text| !text.is_empty()));
    }
    let wishes = Wishes {
        depth: Some(Depth::Full),
        keeps_going: true,
        properties: reader.finish()?,
        ..Wishes::default()
    };
    wishes.check(model).map(|_| wishes)
}

fn run(model: &Arc<dyn Model>, wishes: &Wishes, setup: Setup) -> Analysed {
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap();
    runtime.block_on(async {
        let (mut fleet, loaded) = (Fleet::default(), model.clone());
        fleet.embed(Config {
            lanes: setup.lanes,
            memory: Memory::States {
                bytes: setup.survey_bytes.unwrap_or(1 << 24),
            },
            scratch: folder.path().to_owned(),
            // Narrow rounds are many times quicker without a switch of threads.
            threads: Threads::Shared,
            loader: Arc::new(move |_| Ok(loaded.clone())),
        });
        let directory = statefleet_rundir::RunDirectory::open(&folder.path().join("run"));
        let job = Job {
            model: RunModel {
                model: model.clone(),
                bytes: vec![0].into(),
            },
            fallback: None,
            stored_model: vec![0].into(),
            directory: Some(directory.unwrap()),
            home: None,
            questions: None,
            limits: Limits {
                round_states: 40,
                ..Limits::default()
            },
            stop: watch::channel(false).1,
            progress: watch::Sender::default(),
        };
        let room = Room {
            memory_bytes: if setup.survey_bytes.is_some() {
                0
            } else {
                1 << 36
            },
            threads: setup.lanes,
        };
        let mut run = Run::open(&mut fleet, job).unwrap();
        let (answers, halt) = analyse(&mut run, wishes, room).await;
        let spilled_bytes = run.close(None).unwrap().usage.spilled_bytes;
        fleet.close().await;
        Analysed {
            answers,
            halt,
            spilled_bytes,
        }
    })
}
