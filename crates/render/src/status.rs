//! The status of a run directory, as text and as JSON.

use crate::progress::phase;
use crate::units::count;
use serde_json::{Value, json};
use statefleet_diagnostics::shell::resume_command;
use statefleet_results::json::SCHEMA;
use statefleet_results::{RunState, RunStatus, Status};
use std::path::Path;

fn time(status: &RunStatus) -> Option<String> {
    Some(humantime::format_rfc3339_seconds(status.checkpoint_time?).to_string())
}

pub fn json(status: &RunStatus) -> Value {
    let now = &status.progress;
    let is_finished = status.activity == RunState::Finished;
    let live = Some(now).filter(|_| status.activity == RunState::Running);
    json!({
        "schema": SCHEMA,
        "status": if is_finished { Status::Complete } else { Status::Incomplete },
        "state": status.activity.name(),
        "phase": live.map(phase),
        "model": status.model,
        "parameters": status.parameters,
        "states": status.states(),
        "frontier": (!status.is_symbolic).then_some(now.frontier),
        "depth": (!status.is_symbolic).then_some(now.depth),
        "workers": live.map(|now| now.usage.workers),
        "checkpoint": {
            "states": status.checkpoint_states,
            "seconds": status.checkpoint_seconds,
            "time": time(status),
        },
    })
}

pub fn text(status: &RunStatus, directory: &Path) -> String {
    let (now, resume) = (&status.progress, resume_command(directory));
    let (mut detail, mut command) = (String::new(), String::new());
    match status.activity {
        RunState::Running => detail = format!(", {} (workers: {})", phase(now), now.usage.workers),
        RunState::Stopped => command = format!("To go on:   {resume}"),
        RunState::Finished => command = format!("Report:     {resume}"),
    }
    let model = [std::slice::from_ref(&status.model), &status.parameters].concat();
    let (model, saved) = (model.join(" "), count(status.checkpoint_states.clone()));
    let (states, [frontier, depth]) =
        (count(status.states()), [now.frontier, now.depth].map(count));
    let extent = match status.is_symbolic {
        true => " by the symbolic engine".into(),
        false => format!(", {frontier} not yet expanded, depth {depth}"),
    };
    let (state, seconds) = (status.activity.name(), status.checkpoint_seconds);
    let time = time(status).unwrap_or("at an unknown time".into());
    format!(
        "Model:      {model}\n\
         State:      {state}{detail}\n\
         Markings:   {states} found{extent}\n\
         Checkpoint: {saved} markings after {seconds:.0} s of work, written {time}\n\
         {command}"
    )
}
