//! Runs the symbolic engine: prepare the model, open its journal, saturate and answer.

mod report;
mod watch;

use super::prepare::{self, Subject};
use crate::job::unsupported;
use crate::{Caller, Depth, Job, Questions, Task};
use statefleet_analysis::AnalysisOptions;
use statefleet_diagnostics::{Diagnostic, Halt};
use statefleet_model::Tally;
use statefleet_results::{Count, FULL_BY_DEFAULT_STATES, Report, RunStatistics};
use statefleet_rundir::{Checkpoint, Journal, RunDirectory};
use statefleet_symbolic::{self as symbolic, BigUint, StoredDiagram};
use statefleet_sys::machine;
use std::sync::Arc;
use watch::Watch;

const WHO: &str = "the symbolic engine";

pub async fn run(mut job: Job, caller: Caller) -> Result<Report, Vec<Diagnostic>> {
    refuse_unsupported(
        &job,
        job.resources.cluster.is_some() || caller.loan.is_some(),
    )?;
    let (input, job) = (std::mem::take(&mut job.model), Arc::new(job));
    let (shared, listener) = (job.clone(), caller.listener());
    match caller
        .prepare(move || prepare::for_questions(input, &shared, &listener))
        .await?
    {
        Ok((subject, options)) => check(subject, &options, &job, &caller).await,
        Err(reason) => Ok(Report::unless_stopped(Some(reason))),
    }
}

pub fn refuse_unsupported(job: &Job, has_workers: bool) -> Result<(), Diagnostic> {
    let by_search = "the default engine can: check the model without --engine symbolic";
    let (what, help) = match &job.task {
        Task::Explain(_) | Task::Language(_) => ("any task but checking a model", by_search),
        Task::Report(listing) if !listing.is_empty() => (
            "--dead-markings, --find, --show or --path-to, since it does not number markings",
            "--deadlock-free or --reach EXPR shows such a marking with its trace",
        ),
        _ if has_workers => (
            "workers (--local-workers, --listen)",
            "it runs in one process, on the cores that --threads gives it",
        ),
        _ if !job.wrappers.is_empty() => ("--since", by_search),
        _ if !job.exports.is_empty() => (
            "--dot, --dot-components or --aut, since it keeps no graph",
            by_search,
        ),
        _ => return Ok(()),
    };
    Err(unsupported(WHO, what).with_help(help))
}

pub async fn check(
    subject: Subject,
    options: &AnalysisOptions,
    job: &Job,
    caller: &Caller,
) -> Result<Report, Vec<Diagnostic>> {
    subject.announce(caller);
    let directory = subject.directory.as_ref();
    let stored = directory.map(RunDirectory::diagram).transpose()?.flatten();
    let resumed = stored.as_ref().filter(|_| !options.is_read_only);
    let resumed_states = resumed
        .and_then(|(markings, _)| markings.parse().ok())
        .unwrap_or_default();
    let stored = stored
        .map(|(_, body)| StoredDiagram::decode(&body))
        .transpose()?;
    let earlier_notes = directory.and_then(RunDirectory::notes).cloned();
    let questions = subject.questions.as_ref().map(Questions::to_bytes);
    let journal = Journal::of_diagrams(
        subject.bytes,
        subject.directory,
        subject.lazy_directory,
        questions,
    );
    let mut journal = journal.map_err(Diagnostic::from)?;
    journal.notes.is_unanswered |= !options.is_read_only && !journal.checkpoint().is_complete();
    let (earlier, always_keeps) = (journal.checkpoint(), !journal.is_temporary());
    let (threads, memory_bytes) = job.resources.each_worker.share(1);
    let limits = symbolic::Limits {
        threads: threads as usize,
        memory_bytes,
        max_states: job.limits.max_states,
        checkpoint_every: job.limits.checkpoint_every,
        is_read_only: options.is_read_only,
    };
    let is_full = |states: &BigUint| {
        options
            .depth
            .map_or(*states <= FULL_BY_DEFAULT_STATES.into(), |depth| {
                depth == Depth::Full
            })
    };
    let questions = symbolic::Questions {
        properties: &options.properties,
        keeps_going: options.keeps_going,
        is_full: &is_full,
    };
    let seconds = || earlier.seconds + caller.started.elapsed().as_secs_f64();
    let exploring = caller.follow(async |progress| {
        let watch = Arc::new(Watch::new(
            journal,
            progress,
            caller,
            job.limits.time,
            memory_bytes,
        ));
        let (watching, started) = (Arc::clone(&watch), caller.started);
        let keep = |diagram: &StoredDiagram, markings: &BigUint| {
            let seconds = earlier.seconds + started.elapsed().as_secs_f64();
            let checkpoint = checkpoint(markings, diagram.is_complete(), seconds);
            Ok(watch.journal().commit_diagram(
                &markings.to_string(),
                &diagram.encode(),
                checkpoint,
            )?)
        };
        let callbacks = symbolic::Caller {
            stop_reason: Arc::new(move || watching.stop_reason()),
            on_progress: &|progress| watch.show(progress),
            on_checkpoint: &keep,
            always_keeps,
        };
        let outcome = symbolic::run(
            &*subject.model,
            &questions,
            stored.as_ref(),
            &limits,
            &callbacks,
        );
        drop(callbacks);
        (
            outcome,
            Arc::into_inner(watch)
                .expect("the run has ended")
                .into_journal(),
        )
    });
    let (outcome, mut journal) = exploring.await;
    let has_changed = journal.notes.conclude(
        outcome.halt.as_ref(),
        earlier_notes.as_ref(),
        !options.is_read_only,
    );
    if has_changed
        && !journal.is_temporary()
        && let Err(error) = journal.amend()
    {
        log::warn!("{error}");
    }
    let is_resumable = matches!(outcome.halt, Some(Halt::Stopped(_)));
    let is_abridged = options.depth.is_none()
        && outcome
            .answers
            .states
            .as_ref()
            .is_some_and(|own| !is_full(own));
    let run = RunStatistics {
        total_seconds: seconds(),
        workers: 1,
        peak_memory_bytes: machine::resident_bytes().1,
        resumed_states,
        directory: journal.close(is_resumable),
        ..RunStatistics::of_storage(subject.model.outline())
    };
    let mut report = Report {
        model: subject.name,
        is_abridged,
        is_brief: subject.is_brief,
        has_new_questions: subject.has_new_questions,
        ..report::of_outcome(subject.model.outline(), &options.properties, outcome, run)
    };
    report.credit(crate::Engine::Symbolic.name());
    report.set_seconds(caller.started.elapsed().as_secs_f64());
    Ok(report)
}

/// Returns counters that tell whether the search is complete. The diagram's log has the exact number.
fn checkpoint(markings: &BigUint, is_complete: bool, seconds: f64) -> Checkpoint {
    let states = Count::from(markings.clone()).saturated();
    Checkpoint {
        states,
        tally: Tally {
            expanded: if is_complete { states } else { 0 },
            ..Tally::default()
        },
        seconds,
        ..Checkpoint::default()
    }
}
