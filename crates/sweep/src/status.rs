//! How far a sweep is, and what another start would do, as text or as JSON.

use crate::schedule::is_settled;
use crate::{Plan, Results, Summary, SweepDirectory};
use serde_json::json;
use statefleet_diagnostics::Diagnostic;
use statefleet_render::progress;
use statefleet_render::units::count;
use statefleet_results::json::SCHEMA;
use statefleet_results::{RunState, Status};
use std::path::Path;

/// The text lists no more unfinished cells than this.
const MOST_LISTED: usize = 20;

pub fn status(directory: &SweepDirectory, as_json: bool) -> Result<String, Diagnostic> {
    let manifest = directory.manifest()?;
    let summaries = directory.summaries(&manifest)?;
    let results = Results::new(directory, &manifest, &summaries, None);
    let finished = summaries.iter().filter(|cell| cell.is_finished()).count();
    let is_finished = summaries.iter().all(Summary::is_finished);
    let state = RunState::new(directory.is_live(), is_finished).name();
    let (mut documents, mut lines) = (Vec::new(), Vec::new());
    for (cell, summary) in manifest.cells.iter().zip(&summaries) {
        let run = (!summary.is_finished())
            .then(|| statefleet_verify::status(&directory.run_path(cell)).ok());
        let run = run.flatten();
        let live = run.as_ref().filter(|run| run.activity == RunState::Running);
        let checkpointed = run.as_ref().map(|run| &run.checkpoint_states);
        let states = live.map(|run| run.states()).or(summary.states.clone());
        let phase = live.map(|run| progress::phase(&run.progress));
        if !summary.is_finished() {
            let activity = phase.as_deref().unwrap_or(summary.outcome.name());
            let so_far = states
                .clone()
                .map(|states| format!(", ≥ {} markings", count(states)));
            let so_far = so_far.unwrap_or_default();
            let line = format!("  {}: {activity}{so_far}", cell.parameters);
            lines.insert(if live.is_some() { 0 } else { lines.len() }, line);
        }
        documents.push(json!({
            "id": cell.id,
            "parameters": cell.parameters,
            "outcome": summary.outcome,
            "finished": summary.is_finished(),
            "phase": phase,
            "states": states,
            "checkpoint_states": checkpointed,
        }));
    }
    Ok(if as_json {
        let document = json!({
            "schema": SCHEMA,
            "status": if is_finished { Status::Complete } else { Status::Incomplete },
            "state": state,
            "grid": manifest.grid,
            "model": manifest.model,
            "counts": results.counts(),
            "cells": documents,
        });
        format!("{document:#}")
    } else {
        if lines.len() > MOST_LISTED {
            let more = lines.drain(MOST_LISTED..).count();
            lines.push(format!("  and {more} more"));
        }
        format!(
            "Sweep:      {} of {}\n\
             State:      {state}, {finished} of {} cells finished\n\
             Results:    {}\n{}",
            manifest.grid,
            manifest.model,
            summaries.len(),
            results.tally(),
            lines.join("\n")
        )
    })
}

/// Lists the cells, each with what a start in `directory` would do with it. It writes nothing.
pub fn dry_run(plan: &Plan, directory: Option<&Path>, as_json: bool) -> Result<String, Diagnostic> {
    let stored = |path: &Path| SweepDirectory::view(path).summaries(&plan.manifest);
    let summaries = directory.map(stored).transpose()?;
    let summaries = summaries.unwrap_or_else(|| vec![Summary::default(); plan.grid.cells.len()]);
    let cells = plan.grid.cells.iter().zip(&summaries);
    let cells = cells.map(|(cell, summary)| {
        let action = match summary.stop_reason {
            _ if is_settled(cell.limits, summary) => "keep",
            Some(_) => "resume",
            None => "run",
        };
        (&cell.parameters, action)
    });
    Ok(if as_json {
        let cells = cells.map(|(parameters, action)| {
            json!({ "id": parameters.id(), "parameters": parameters, "action": action })
        });
        let document = json!({
            "schema": SCHEMA,
            "status": Status::Complete,
            "grid": plan.manifest.grid,
            "model": plan.manifest.model,
            "cells": Vec::from_iter(cells),
        });
        format!("{document:#}")
    } else {
        let lines = cells.map(|(parameters, action)| format!("{action:6}  {parameters}\n"));
        let (lines, total) = (String::from_iter(lines), summaries.len());
        let cells = if total == 1 { "cell" } else { "cells" };
        format!("{lines}\n{total} {cells} of {}", plan.manifest.model)
    })
}
