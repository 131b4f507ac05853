//! Runs the breadth-first search: prepare the model, wrap it, gather workers, search and analyse.

mod automaton;
mod language;
mod report;
mod search;
mod side;

use super::{prepare, symbolic};
use crate::cluster::Cluster;
use crate::job::unsupported;
use crate::wrappers::{Context, Stack};
use crate::{Caller, Job, ModelInput, Task};
use search::Search;
use statefleet_analysis::analyse;
use statefleet_coordinator::Run;
use statefleet_diagnostics::Diagnostic;
use statefleet_incremental::ReuseLimits;
use statefleet_results::Report;
use std::sync::Arc;

pub async fn run(mut job: Job, mut caller: Caller) -> Result<Report, Vec<Diagnostic>> {
    let (input, loan) = (std::mem::take(&mut job.model), caller.loan.take());
    let job = Arc::new(job);
    let has_processes = job.resources.cluster.is_some() || loan.is_some();
    match &job.task {
        Task::Explain(_) => return Err(unsupported("the search", "a marking to explain").into()),
        Task::Language(task) => return language::run(input, task, &job, &caller).await,
        _ if has_processes && matches!(input, ModelInput::InMemory(..)) => {
            return Err(unsupported("workers in other processes", "a model in memory").into());
        }
        Task::Check | Task::Report(_) => {}
    }
    (job.wrappers.iter()).try_for_each(|wrapper| wrapper.validate(job.storage.path()))?;
    let (shared, listener) = (job.clone(), caller.listener());
    let preparing = caller.prepare(move || prepare::for_questions(input, &shared, &listener));
    let (subject, mut options) = match preparing.await? {
        Ok(prepared) => prepared,
        Err(reason) => return Ok(Report::unless_stopped(Some(reason))),
    };
    // `resume` and `report` name no engine, and go by their directory.
    if subject.is_symbolic() {
        symbolic::refuse_unsupported(&job, has_processes)?;
        return symbolic::check(subject, &options, &job, &caller).await;
    }
    (options.exports, options.wants_overview) = (job.exports.clone(), job.wants_overview);
    subject.announce(&caller);

    let mut own_resources = job.resources.for_analysis();
    let local_workers = job.resources.local_workers();
    let (_, worker_bytes) = job.resources.each_worker.share(local_workers.unwrap_or(1));
    let limits = ReuseLimits {
        // What would not fit a local worker need not be built here.
        memory_bytes: own_resources.memory_bytes.min(worker_bytes),
        threads: own_resources.threads,
        writes_cache: true,
        disk_reserve: job.resources.each_worker.disk_reserve,
        should_stop: &|| caller.stop_reason(job.limits.time).is_some(),
    };
    let context = Context {
        properties: &options.properties,
        directory: subject.directory.as_ref(),
        limits,
    };
    let (stack, model) = Stack::apply(&job.wrappers, subject.plain_model(), &context);
    if job.resources.each_worker.memory_bytes.is_none() {
        // Local workers keep their wrappers' tables while this process analyses.
        let tables = stack.memory_bytes * u64::from(local_workers.unwrap_or(0));
        own_resources.memory_bytes -= tables.min(own_resources.memory_bytes / 2);
    }
    let mut cluster = match loan {
        Some(loan) => Cluster::borrow(loan).await?,
        None => search::start_workers(&job, &caller, &model.model).await?,
    };
    let fallback = (has_processes && model.bytes != subject.bytes).then(|| subject.plain_model());

    let searching = caller.follow(async |progress| {
        let search = Search::new(&job, &caller, progress);
        let work = async |run: &mut Run<'_>| analyse(run, &options, own_resources).await;
        search
            .run(&mut cluster.fleet, subject, model, fallback, work)
            .await
    });
    let (mut report, wrapped) = searching.await;
    cluster.close().await;
    if let Some(wrapped) = wrapped {
        stack.finish(&mut report, &wrapped, limits);
    }
    report.set_seconds(caller.started.elapsed().as_secs_f64());
    Ok(report)
}
