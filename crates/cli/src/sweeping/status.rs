//! `statefleet status` of a sweep directory.

use crate::{Exit, console, progress};
use serde_json::json;
use statefleet_coordinator::Status;
use statefleet_render::units::count;
use statefleet_sweep::{Results, Summary, SweepDirectory};

/// The text lists no more unfinished cells than this.
const MOST_LISTED: usize = 20;

pub fn show(directory: &SweepDirectory, as_json: bool) -> Exit {
    let manifest = directory.manifest()?;
    let summaries = directory.summaries(&manifest)?;
    let results = Results::new(directory, &manifest, &summaries, None);
    let finished = summaries.iter().filter(|cell| cell.is_finished()).count();
    let is_finished = summaries.iter().all(Summary::is_finished);
    let state = match directory.is_live() {
        true => "running",
        false if is_finished => "finished",
        false => "stopped",
    };
    let (mut documents, mut lines) = (Vec::new(), Vec::new());
    for (cell, summary) in manifest.cells.iter().zip(&summaries) {
        let run = (!summary.is_finished()).then(|| Status::read(&directory.run_path(cell)).ok());
        let run = run.flatten();
        let live = run.as_ref().and_then(|run| run.live.as_ref());
        let checkpointed = run.as_ref().map(|run| run.checkpoint.states);
        let states = live.map(|now| now.states).or(summary.states);
        let phase = live.map(progress::phase);
        if !summary.is_finished() {
            let activity = phase.as_deref().unwrap_or(summary.outcome.name());
            let so_far = states.map(|states| format!(", ≥ {} markings", count(states)));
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
    let text = if as_json {
        let document = json!({
            "schema": statefleet_render::SCHEMA,
            "status": if is_finished { "complete" } else { "incomplete" },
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
            "Sweep:      {} of {}\nState:      {state}, {finished} of {} cells finished\nResults:    {}\n{}",
            manifest.grid,
            manifest.model,
            summaries.len(),
            results.tally(),
            lines.join("\n")
        )
    };
    console::print(&text)?;
    Ok(0)
}
