//! Runs the backward search, which explains a partly known marking.

use crate::job::unsupported;
use crate::{Caller, Job, MarkingPart, Task};
use statefleet_backward::{
    self as backward, Answer, DeadEnd, FlatNet, MarkingArgument, Proof, Target,
};
use statefleet_diagnostics::{Diagnostic, Phase, StopReason, interrupt};
use statefleet_formats::Source;
use statefleet_logic::PropertyKind;
use statefleet_results::{
    Explanation, Predecessor, Report, RunStatistics, UnreachableReason, Value, Verdict,
};
use statefleet_sys::machine;
use std::cell::Cell;
use std::time::Duration;

/// Asking the system for the memory in use takes longer than many steps of the search.
const READING_PAUSE: Duration = Duration::from_millis(100);

pub async fn run(job: Job, caller: Caller) -> Result<Report, Vec<Diagnostic>> {
    let refusal = |what| Err(unsupported("the backward search", what).into());
    let Task::Explain(places) = &job.task else {
        return refusal("any task but explaining a marking");
    };
    if !job.wrappers.is_empty() || job.questions.has_properties() || !job.exports.is_empty() {
        return refusal("wrappers, requirements or exports");
    }
    if job.resources.cluster.is_some() || job.storage.path().is_some() {
        return refusal("workers or a run directory");
    }
    let (model, places, listener) = (job.model, places.clone(), caller.listener());
    let preparing = caller.prepare(move || prepare(model.into_source(), &places, &listener));
    let (net, target) = match preparing.await? {
        Ok(prepared) => prepared,
        Err(reason) => return Ok(Report::unless_stopped(Some(reason))),
    };
    let max_states = job.limits.max_states.unwrap_or(u64::MAX);
    let (_, memory_bytes) = job.resources.each_worker.share(1);
    let next_reading = Cell::new(Duration::ZERO);
    let searching = caller.follow(async |progress| {
        let poll = |now: backward::Progress| {
            if caller.started.elapsed() >= next_reading.get() {
                next_reading.set(caller.started.elapsed() + READING_PAUSE);
                let replayed = now.replayed;
                progress.send_modify(|shown| {
                    shown.phase = Phase::Backward { replayed };
                    (shown.states, shown.depth) = (now.markings, now.depth);
                });
                if machine::resident_bytes().0 > memory_bytes {
                    return Some(StopReason::Memory);
                }
            }
            caller.stop_reason(job.limits.time)
        };
        let poll = &poll;
        backward::explain(&net, &target, backward::Limits { max_states, poll })
    });
    let mut found = searching.await;
    // A trace has been replayed, but a proof may rest on an evaluation that was given up.
    if let Answer::Unknown(_) | Answer::Unreachable(_) = found.answer
        && let Some(reason) = interrupt::reason()
    {
        found.answer = Answer::Stopped(reason);
    }
    let mut report = report(&net, &target, found, max_states);
    report.run = Some(RunStatistics {
        workers: 1,
        peak_memory_bytes: machine::resident_bytes().1,
        ..RunStatistics::default()
    });
    report.set_seconds(caller.started.elapsed().as_secs_f64());
    Ok(report)
}

fn prepare(
    source: Result<Source, Diagnostic>,
    places: &[MarkingPart],
    caller: &Caller,
) -> Result<(FlatNet, Target), Vec<Diagnostic>> {
    if places.is_empty() {
        let help = "name its tokens with --marking PLACE=EXPR; `statefleet lint` lists the places";
        return Err(Diagnostic::usage("there is no marking to explain")
            .with_help(help)
            .into());
    }
    let mentions = places.iter().map(|tokens| MarkingArgument {
        flag: if tokens.is_exact {
            "--exactly"
        } else {
            "--marking"
        },
        place: tokens.place.clone(),
        expression: tokens.expression.clone(),
    });
    let (net, meanings) = source?.flatten(&Vec::from_iter(mentions))?;
    let (mut target, mut warnings) = (Target::default(), net.warnings.clone());
    for (part, meaning) in places.iter().zip(meanings) {
        let (place, is_exact) = (&part.place, part.is_exact);
        if !is_exact && meaning.iter().all(|(_, tokens)| tokens.is_empty()) {
            let message =
                format!("--marking {place} names no token, so the place may hold anything");
            let help = format!("to ask that it is empty, use --exactly {place}=");
            warnings.push(Diagnostic::usage(message).with_help(help));
        }
        target.add(&net, meaning, is_exact)?;
    }
    caller.warn(warnings);
    Ok((net, target))
}

fn reason(dead_end: DeadEnd) -> UnreachableReason {
    match dead_end {
        DeadEnd::Colour => UnreachableReason::Colour,
        DeadEnd::Pair => UnreachableReason::Pair,
        DeadEnd::Invariant => UnreachableReason::Invariant,
    }
}

fn report(net: &FlatNet, target: &Target, found: backward::Explanation, max_states: u64) -> Report {
    let numbered = found.predecessors.into_iter().zip(1..);
    let predecessors = numbered.map(|(listed, number)| Predecessor {
        number,
        leads_to: listed.leads_to,
        transition: listed.transition,
        binding: listed.binding,
        marking: listed.places,
        assumed: listed.assumed,
        dead_end: listed.dead_end.map(reason),
    });
    let mut explanation = Explanation {
        marking: target.places(net, false),
        exactly: target.places(net, true),
        proof: None,
        obstacle: None,
        replayed_states: found.progress.replayed,
        predecessors: predecessors.collect(),
    };
    let (value, trace, stop_reason) = match found.answer {
        Answer::Reachable(trace) => (Value::Truth(true), Some(trace), None),
        Answer::Unreachable(proof) => {
            explanation.proof = Some(match proof {
                Proof::Bound(dead_end) => reason(dead_end),
                Proof::Predecessors => UnreachableReason::Predecessors,
                Proof::Replay => UnreachableReason::Replay,
            });
            (Value::Truth(false), None, None)
        }
        Answer::Unknown(obstacle) => {
            let why = explanation.obstacle.insert(obstacle).message.clone();
            (Value::Undecided(why), None, Some(StopReason::NotInvertible))
        }
        Answer::Stopped(reason) => {
            let cause = match reason {
                StopReason::MaxStates => format!("at --max-states {max_states}"),
                StopReason::TimeLimit => "at its --time-limit".into(),
                StopReason::Signal => "by a signal".into(),
                _ => "for lack of memory".into(),
            };
            let why = format!("the search was stopped {cause}");
            (Value::Undecided(why), None, Some(reason))
        }
    };
    let verdict = Verdict {
        name: "reachable".into(),
        kind: PropertyKind::named("explain"),
        text: Some(explanation.question().join(", ")),
        is_required: false,
        value,
        decided_by: None,
        trace,
    };
    Report {
        states: Some(found.progress.markings.into()),
        depth: Some(found.progress.depth),
        properties: vec![verdict],
        explanation: Some(explanation),
        ..Report::unless_stopped(stop_reason)
    }
}
