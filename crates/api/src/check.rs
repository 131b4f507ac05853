//! Requirements and limits, and a run of them on one embedded worker.

use crate::adapter::{Adapter, Predicate};
use crate::{Error, Model, Outcome, Verdict};
use statefleet_analysis::{Answers, Depth, Room, Value, Wishes, analyse};
use statefleet_coordinator::{Checkpoint, Fleet, Job, Limits, Run};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_logic::{Claim, Condition, Formula, PathQuantifier, Property, PropertyKind};
use statefleet_sys::machine;
use statefleet_worker::{Config, Memory, Threads};
use std::sync::Arc;
use tokio::sync::watch;

/// A model with its requirements. The search stops at the first violation.
#[must_use]
pub struct Check<M: Model> {
    model: M,
    predicates: Vec<Predicate<M>>,
    wishes: Wishes,
    max_states: Option<u64>,
    threads: Option<usize>,
    memory_bytes: Option<u64>,
}

impl<M: Model> Check<M> {
    /// With no requirement, a run only counts.
    pub fn new(model: M) -> Self {
        Self {
            model,
            predicates: Vec::new(),
            wishes: Wishes {
                depth: Some(Depth::Basic),
                ..Wishes::default()
            },
            max_states: None,
            threads: None,
            memory_bytes: None,
        }
    }

    /// Requires that `holds` is true in every reachable state.
    pub fn invariant(
        self,
        name: &str,
        holds: impl Fn(&M::State) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.require(name, Box::new(holds), |holds| {
            Formula::globally(PathQuantifier::All, Formula::State(holds))
        })
    }

    /// Requires that `is_goal` is true in some reachable state.
    pub fn reach(
        self,
        name: &str,
        is_goal: impl Fn(&M::State) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.require(name, Box::new(is_goal), |goal| {
            Formula::finally(PathQuantifier::Some, Formula::State(goal))
        })
    }

    /// Requires, under the name `deadlock-free`, that `is_end` is true in every state without a step.
    pub fn deadlock_free(self, is_end: impl Fn(&M::State) -> bool + Send + Sync + 'static) -> Self {
        self.require("deadlock-free", Box::new(is_end), |end| {
            Formula::globally(
                PathQuantifier::All,
                Formula::State(Condition::Any(vec![!Condition::Dead, end])),
            )
        })
    }

    /// Searches on after a violation.
    pub fn keep_going(mut self) -> Self {
        self.wishes.keeps_going = true;
        self
    }

    /// Stops once more than so many states are found. The count may overshoot.
    pub fn max_states(mut self, states: u64) -> Self {
        self.max_states = Some(states);
        self
    }

    /// The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.max(1));
        self
    }

    /// The peak resident size of the whole process. The default is three quarters of what is available.
    pub fn memory_bytes(mut self, bytes: u64) -> Self {
        self.memory_bytes = Some(bytes);
        self
    }

    /// Blocks until the search has ended. Its files go under `$TMPDIR` or `/var/tmp`, and are removed.
    pub fn run(self) -> Result<Outcome<M::Action, M::State>, Error> {
        let memory_bytes = self
            .memory_bytes
            .unwrap_or_else(|| machine::default_memory_bytes(1));
        let threads = self
            .threads
            .unwrap_or_else(|| machine::default_threads(1, memory_bytes) as usize);
        let limits = Limits {
            max_states: self.max_states,
            ..Limits::default()
        };
        let adapter = Adapter::new(self.model, self.predicates);
        let (model, wishes) = (Arc::new(adapter.clone()), self.wishes);
        // The caller's thread may belong to another runtime.
        let searching = std::thread::spawn(move || {
            search(
                model,
                &wishes,
                limits,
                Room {
                    memory_bytes,
                    threads,
                },
            )
        });
        let searched = searching
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let (checkpoint, answers) = searched.map_err(Error)?;
        let verdicts = answers.verdicts.into_iter().map(|verdict| {
            Ok(Verdict {
                name: verdict.property.name,
                holds: match verdict.value {
                    Value::Truth(truth) => Some(truth),
                    _ => None,
                },
                trace: verdict
                    .trace
                    .map(|trace| adapter.follow(&trace))
                    .transpose()?,
            })
        });
        Ok(Outcome {
            is_complete: checkpoint.is_complete(),
            states: checkpoint.states,
            arcs: checkpoint.tally.arcs.iter().sum(),
            depth: checkpoint.depth,
            dead_states: checkpoint.tally.dead_markings,
            verdicts: verdicts.collect::<Result<_, _>>().map_err(Error)?,
        })
    }

    fn require(
        mut self,
        name: &str,
        predicate: Predicate<M>,
        formula: impl FnOnce(Condition) -> Formula,
    ) -> Self {
        let condition = Adapter::<M>::condition(self.predicates.len());
        self.predicates.push(predicate);
        self.wishes.properties.list.push(Property {
            name: name.to_owned(),
            kind: PropertyKind::named("requirement"),
            text: None,
            is_required: true,
            claim: Claim::Holds(formula(condition)),
        });
        self
    }
}

fn search(
    model: Arc<dyn statefleet_model::Model>,
    wishes: &Wishes,
    limits: Limits,
    room: Room,
) -> Result<(Checkpoint, Answers), Diagnostic> {
    let unable =
        |error| Diagnostic::new(ErrorKind::Io, format!("cannot start the search: {error}"));
    let folder = tempfile::tempdir_in(machine::default_scratch()).map_err(unable)?;
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime
        .worker_threads(1)
        .enable_all()
        .build()
        .map_err(unable)?;
    runtime.block_on(async {
        let (mut fleet, loaded) = (Fleet::default(), model.clone());
        fleet.embed(Config {
            lanes: room.threads,
            memory: Memory::Process {
                bytes: room.memory_bytes,
                numberings: 2,
            },
            scratch: folder.path().to_owned(),
            threads: Threads::Dedicated,
            loader: Arc::new(move |_: &[u8]| Ok(loaded.clone())),
        });
        let (_never, stop) = watch::channel(false);
        let job = Job {
            model,
            model_bytes: "a model in Rust".into(),
            directory: None,
            home: Some(folder.path().join("run")),
            questions: None,
            limits,
            stop,
            progress: watch::Sender::default(),
        };
        let searched = async {
            let mut run = Run::open(&mut fleet, job)?;
            let (answers, halt) = analyse(&mut run, wishes, room).await;
            run.close(halt).map(|outcome| (outcome.checkpoint, answers))
        };
        let searched = searched.await;
        fleet.close().await;
        searched.map_err(|failure| failure.diagnostic)
    })
}
