//! Makes a report of what the coordinator and the analysis have found.

use statefleet_analysis::Answers;
use statefleet_coordinator::{Failure, RunOutcome};
use statefleet_diagnostics::shell::resume_command;
use statefleet_model::Outline;
use statefleet_results::{
    PlaceBounds, Report, RunStatistics, SccGraph, Status, TransitionStatistics,
};

pub fn of_run(outline: &Outline, outcome: RunOutcome, answers: Answers) -> Report {
    let (checkpoint, usage) = (&outcome.checkpoint, &outcome.usage);
    let (tally, bounds) = (&checkpoint.tally, &checkpoint.tally.bounds);
    let (has_bounds, structure) = (tally.expanded > 0, answers.structure.as_ref());
    let transitions = outline.transitions.iter().enumerate().map(|(index, name)| {
        let transition = TransitionStatistics {
            arcs: Some(tally.arcs.get(index).copied().unwrap_or(0).into()),
            live: structure.map(|structure| structure.live[index]),
            fairness: answers.fairness.get(index).copied().flatten(),
        };
        (name.clone(), transition)
    });
    let is_complete = checkpoint.is_complete() && outcome.stop_reason.is_none();
    let mut report = Report {
        stop_reason: outcome.stop_reason,
        states: Some(checkpoint.states.into()),
        arcs: Some(checkpoint.arcs().into()),
        depth: Some(checkpoint.depth),
        dead_markings: Some(tally.dead_markings.into()),
        max_tokens_of_one_colour: has_bounds.then_some(bounds.max_tokens_of_one_colour),
        max_tokens_in_marking: has_bounds.then_some(bounds.max_tokens_in_marking),
        scc: structure.map(|structure| SccGraph {
            nodes: structure.components,
            arcs: structure.arcs_between,
            terminal: structure.terminal_components,
            has_cycle: structure.has_cycle,
        }),
        home_markings: structure.map(|structure| structure.home_markings.into()),
        places: PlaceBounds::of_places(outline, &bounds.places, answers.multisets),
        transitions: transitions.collect(),
        properties: answers.verdicts,
        matches: answers.matches,
        markings: answers.markings,
        frontier: Some(checkpoint.frontier()),
        growing_places: outcome.growing,
        run: Some(RunStatistics {
            stored_states: Some(checkpoint.states.into()),
            total_seconds: checkpoint.seconds,
            workers: usage.workers,
            peak_memory_bytes: usage.peak_memory_bytes,
            spilled_bytes: usage.spilled_bytes,
            sent_bytes: usage.sent_bytes,
            rounds: usage.rounds,
            resumed_states: usage.resumed_states.into(),
            recoveries: usage.recoveries,
            reloaded_states: usage.reloaded_states,
            coordinator_bytes: usage.coordinator_bytes,
            sent_messages: usage.sent_messages,
            control_bytes: usage.control_bytes,
            directory: outcome.directory,
            ..RunStatistics::of_storage(outline)
        }),
        overview: answers.overview,
        is_abridged: answers.is_abridged,
        ..Report::new(if is_complete {
            Status::Complete
        } else {
            Status::Incomplete
        })
    };
    answers
        .export_errors
        .into_iter()
        .for_each(|error| report.fail(error));
    report
}

/// Keeps the trace to the marking in which the error arose, and what was decided before it.
pub fn of_failure(failure: Failure, answers: Answers) -> Report {
    let mut error = failure.diagnostic;
    if let Some(directory) = &failure.directory {
        let help = error.help.map_or(String::new(), |help| help + "; ");
        error.help = Some(format!("{help}go on with: {}", resume_command(directory)));
    }
    let mut report = Report::of_errors(vec![error]);
    (report.errors.trace, report.properties) = (answers.trace_to_failure, answers.verdicts);
    report
}
