//! A sweep's progress: a line for each cell that ends, and between those how far the others are.

use crate::schedule::Turn;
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
    /// Cells that need no further turn in this start.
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

    pub fn ended(&mut self, turn: &Turn, summary: &Summary, comes_again: bool) {
        self.done += usize::from(!comes_again);
        let cell = &self.cells[turn.cell];
        let is_cut_short = comes_again && summary.stop_reason == Some(StopReason::TimeLimit);
        let mut parts = vec![if is_cut_short {
            "large, so it goes on after the small cells".to_owned()
        } else {
            summary.outcome.name().to_owned()
        }];
        parts.extend((summary.states).map(|_| format!("{} markings", summary.shown_states())));
        if !is_cut_short && !summary.note.is_empty() {
            parts.push(summary.note.replace(char::is_control, " "));
        }
        let text = format!(
            "{} {}: {}",
            self.position(),
            cell.parameters,
            parts.join(", ")
        );
        let fields = json!({
            "cell": cell.id,
            "parameters": cell.parameters,
            "outcome": summary.outcome,
            "states": summary.states,
            "side_by_side": turn.share == Share::One,
        });
        (self.on_event)(Event::Milestone { text, fields });
    }

    /// `shortage` is the number of workers, if those are too few.
    pub fn show(
        &mut self,
        running: &BTreeMap<usize, watch::Receiver<Progress>>,
        shortage: Option<usize>,
    ) {
        let states: u64 = running.values().map(|run| run.borrow().states).sum();
        let activity = match (shortage, running.first_key_value()) {
            (Some(here), _) => format!("waiting for workers ({here} here)"),
            (None, Some((&cell, run))) if running.len() == 1 => {
                let run = run.borrow();
                format!(
                    "{}: {} markings, frontier {}, in {}",
                    progress::phase(&run),
                    count(run.states),
                    count(run.frontier),
                    self.cells[cell].parameters,
                )
            }
            _ => format!(
                "{} cells at work, {} markings",
                running.len(),
                count(states)
            ),
        };
        let fields = json!({ "done": self.done, "running": running.len(), "states": states });
        let text = format!("{} {activity}", self.position());
        (self.on_event)(Event::Progress { text, fields });
    }

    fn position(&self) -> String {
        format!("[{}/{}]", self.done, self.cells.len())
    }
}
