//! One run of the coordinator, from its start to its report.

use super::report;
use crate::cluster::Cluster;
use crate::job::engines::prepare::Subject;
use crate::wrappers::WrappedRun;
use crate::{Caller, Job, Questions};
use statefleet_analysis::Answers;
use statefleet_coordinator::{self as coordinator, Fleet, Run, RunModel};
use statefleet_diagnostics::{Diagnostic, Halt, Progress};
use statefleet_model::Model;
use statefleet_results::Report;
use std::sync::Arc;
use tokio::sync::watch;

#[derive(Clone)]
pub struct Search<'a> {
    pub job: &'a Job,
    pub caller: &'a Caller,
    pub min_workers: usize,
    pub progress: watch::Sender<Progress>,
}

pub async fn start_workers(
    job: &Job,
    caller: &Caller,
    model: &Arc<dyn Model>,
) -> Result<Cluster, Diagnostic> {
    match &job.resources.cluster {
        Some(options) => Cluster::listen(options, &job.resources.each_worker, caller).await,
        None => Ok(Cluster::embedded(&job.resources.each_worker, model.clone())),
    }
}

impl<'a> Search<'a> {
    pub fn new(job: &'a Job, caller: &'a Caller, progress: watch::Sender<Progress>) -> Self {
        Self {
            job,
            caller,
            min_workers: job.resources.min_workers(),
            progress,
        }
    }

    /// Has `work` lead a run of `model`, which is the subject's own or wraps it. If an error has
    /// left no figures, there is nothing for the wrappers either.
    pub async fn run(
        self,
        fleet: &mut Fleet,
        subject: Subject,
        model: RunModel,
        fallback: Option<RunModel>,
        work: impl AsyncFnOnce(&mut Run) -> (Answers, Option<Halt>),
    ) -> (Report, Option<WrappedRun>) {
        let (limits, started) = (self.job.limits, self.caller.started);
        let job = coordinator::RunConfig {
            model,
            fallback,
            stored_model: subject.bytes,
            directory: subject.directory,
            lazy_directory: subject.lazy_directory,
            questions: subject.questions.as_ref().map(Questions::to_bytes),
            limits: coordinator::RunLimits {
                min_workers: self.min_workers,
                checkpoint_every: limits.checkpoint_every,
                max_states: limits.max_states,
                time_limit: limits
                    .time
                    .map(|limit| limit.saturating_sub(started.elapsed())),
                shows_detail: limits.shows_detail,
                disk_reserve: self.job.resources.each_worker.disk_reserve,
                ..Default::default()
            },
            stop: self.caller.stop.clone(),
            progress: self.progress,
        };
        let (answers, outcome) = match Run::open(fleet, job) {
            Ok(mut run) => {
                let (answers, halt) = work(&mut run).await;
                (answers, run.close(halt))
            }
            Err(failure) => (Answers::default(), Err(failure)),
        };
        let (mut report, wrapped) = match outcome {
            Ok(mut outcome) => {
                let wrapped = WrappedRun {
                    counters: std::mem::take(&mut outcome.counters),
                    fallback: outcome.fallback.take(),
                };
                (
                    report::of_run(subject.model.outline(), outcome, answers),
                    Some(wrapped),
                )
            }
            Err(failure) => (report::of_failure(failure, answers), None),
        };
        (report.model, report.is_brief, report.has_new_questions) =
            (subject.name, subject.is_brief, subject.has_new_questions);
        report.set_seconds(started.elapsed().as_secs_f64());
        (report, wrapped)
    }
}
