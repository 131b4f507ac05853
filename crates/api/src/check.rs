//! Requirements and limits, and a run of them on one embedded worker.

use crate::adapter::{Adapter, Predicate};
use crate::{Error, Model, Outcome, Verdict};
use statefleet_diagnostics::Diagnostic;
use statefleet_logic::{
    Claim, Condition, Formula, PathQuantifier, Properties, Property, PropertyKind,
};
use statefleet_results::{Count, Report};
use statefleet_sys::disk;
use statefleet_verify::{Caller, Depth, Job, ModelInput, QuestionRequest, Storage};
use std::panic::resume_unwind;
use std::sync::Arc;

/// A check is a model with its requirements. The search stops at the first violation.
#[must_use]
pub struct Check<M: Model> {
    model: M,
    predicates: Vec<Predicate<M>>,
    properties: Properties,
    keep_going: bool,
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
            properties: Properties::default(),
            keep_going: false,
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

    /// Requires, under the name `deadlock-free`, that `is_end` is true in every state without a
    /// step.
    pub fn deadlock_free(self, is_end: impl Fn(&M::State) -> bool + Send + Sync + 'static) -> Self {
        self.require("deadlock-free", Box::new(is_end), |end| {
            let live_or_end = Condition::Any(vec![!Condition::Dead, end]);
            Formula::globally(PathQuantifier::All, Formula::State(live_or_end))
        })
    }

    /// Searches on after a violation.
    pub fn keep_going(mut self) -> Self {
        self.keep_going = true;
        self
    }

    /// Stops once more than so many states are found. The count may overshoot.
    pub fn max_states(mut self, states: u64) -> Self {
        self.max_states = Some(states);
        self
    }

    /// Sets the number of threads. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.max(1));
        self
    }

    /// Limits the peak resident size of the whole process. The default is three quarters of what is
    /// available.
    pub fn memory_bytes(mut self, bytes: u64) -> Self {
        self.memory_bytes = Some(bytes);
        self
    }

    /// Blocks until the search has ended. Its files go under `$TMPDIR` or `/var/tmp`, and are
    /// removed.
    pub fn run(self) -> Result<Outcome<M::Action, M::State>, Error> {
        let adapter = Adapter::new(self.model, self.predicates);
        let model = ModelInput::InMemory(Arc::new(adapter.clone()), self.properties);
        let mut job = Job::new(model);
        job.limits.max_states = self.max_states;
        job.resources.each_worker.threads = self.threads.map(|threads| threads as u32);
        job.resources.each_worker.memory_bytes = self.memory_bytes;
        // The caller's thread may belong to another runtime.
        let searching = std::thread::spawn(move || search(job, self.keep_going));
        let searched = searching.join().unwrap_or_else(|p| resume_unwind(p));
        let report = searched.map_err(Error)?;
        let is_complete = report.is_searched();
        let verdicts = report.properties.into_iter().map(|verdict| {
            let trace = verdict.trace.map(|trace| adapter.follow(&trace));
            Ok(Verdict {
                name: verdict.name,
                holds: verdict.value.truth(),
                trace: trace.transpose()?,
            })
        });
        let number = |count: Option<Count>| count.unwrap_or_default().saturated();
        Ok(Outcome {
            is_complete,
            states: number(report.states),
            arcs: number(report.arcs),
            depth: report.depth.unwrap_or(0),
            dead_states: number(report.dead_markings),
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
        self.properties.list.push(Property {
            name: name.to_owned(),
            kind: PropertyKind::named("requirement"),
            text: None,
            is_required: true,
            claim: Claim::Holds(formula(condition)),
        });
        self
    }
}

fn search(mut job: Job, keep_going: bool) -> Result<Report, Diagnostic> {
    let folder = tempfile::tempdir_in(disk::default_scratch())
        .map_err(|error| Diagnostic::io(format!("cannot start the search: {error}")))?;
    job.resources.each_worker.scratch = Some(folder.path().to_owned());
    job.storage = Storage::Cell {
        path: folder.path().join("run"),
        is_lazy: true,
    };
    job.questions = QuestionRequest {
        analysis: Some(Depth::Basic),
        keep_going,
        ..QuestionRequest::default()
    }
    .read(None)?;
    let report =
        statefleet_verify::runtime()?.block_on(statefleet_verify::run(job, Caller::default()));
    report.errors.list.first().cloned().map_or(Ok(report), Err)
}
