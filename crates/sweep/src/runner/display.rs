//! A sweep's progress: a line for each cell that ends, and between those how far the others are.

use crate::schedule::TimeSlice;
use crate::{Entry, Event, OnEvent, Summary};
use serde_json::json;
use statefleet_diagnostics::{Progress, StopReason};
use statefleet_render::progress;
use statefleet_render::units::count;
use statefleet_verify::Share;
use std::collections::BTreeMap;
use tokio::sync::watch;

pub struct Display<'a> {
    cells: &'a [Entry],
    /// So many cells need no further time slice in this start.
    done: usize,
    on_event: &'a OnEvent,
}

impl<'a> Display<'a> {
    pub fn new(cells: &'a [Entry], waiting: usize, on_event: &'a OnEvent) -> Self {
        let (total, done) = (cells.len(), cells.len() - waiting);
        on_event(Event::Milestone {
            text: format!("cells: {total}, kept: {done}, to run: {waiting}"),
            fields: json!(null),
        });
        Self {
            cells,
            done,
            on_event,
        }
    }

    pub fn ended(&mut self, slice: &TimeSlice, summary: &Summary, is_requeued: bool) {
        self.done += usize::from(!is_requeued);
        let cell = &self.cells[slice.cell];
        let is_cut_short = is_requeued && summary.stop_reason == Some(StopReason::TimeLimit);
        let mut parts = vec![match is_cut_short {
            true => "large, so it goes on after the small cells".to_owned(),
            false => summary.outcome.name().to_owned(),
        }];
        parts.extend(
            summary
                .states
                .as_ref()
                .map(|_| format!("{} markings", summary.shown_states())),
        );
        if !is_cut_short && !summary.note.is_empty() {
            parts.push(summary.note.replace(char::is_control, " "));
        }
        let (position, parts) = (self.position(), parts.join(", "));
        let text = format!("{position} {}: {parts}", cell.parameters);
        let fields = json!({
            "cell": cell.id,
            "parameters": cell.parameters,
            "outcome": summary.outcome,
            "states": summary.states,
            "side_by_side": slice.share == Share::One,
        });
        (self.on_event)(Event::Milestone { text, fields });
    }

    /// `shortage` is the number of workers, if those are too few.
    pub fn show(
        &mut self,
        running: &BTreeMap<usize, watch::Receiver<Progress>>,
        shortage: Option<usize>,
    ) {
        let states = (running.values().map(|run| run.borrow().states)).fold(0, u64::saturating_add);
        let at_work = running.len();
        let activity = match (shortage, running.first_key_value()) {
            (Some(here), _) => format!("waiting for workers ({here} here)"),
            (None, Some((&cell, run))) if at_work == 1 => {
                let (run, cell) = (run.borrow(), &self.cells[cell].parameters);
                let (phase, states) = (progress::phase(&run), progress::markings(&run));
                let frontier = progress::frontier(&run).map(|own| format!(", frontier {own}"));
                format!(
                    "{phase}: {states} markings{}, in {cell}",
                    frontier.unwrap_or_default()
                )
            }
            _ => format!("{at_work} cells at work, {} markings", count(states)),
        };
        let fields = json!({ "done": self.done, "running": at_work, "states": states });
        let text = format!("{} {activity}", self.position());
        (self.on_event)(Event::Progress { text, fields });
    }

    fn position(&self) -> String {
        format!("[{}/{}]", self.done, self.cells.len())
    }
}
