//! A sweep's progress: a line for each cell that ends, and between those how far the others are.

use super::schedule::Turn;
use crate::ticker::Ticker;
use crate::{console, progress};
use log::Level;
use serde_json::json;
use statefleet_coordinator::{Progress, Share};
use statefleet_render::units::count;
use statefleet_sweep::{Entry, Summary};
use std::collections::BTreeMap;
use tokio::sync::watch;

pub struct Display<'a> {
    cells: &'a [Entry],
    /// Cells that need no further turn in this start.
    done: usize,
    ticker: Ticker,
}

impl<'a> Display<'a> {
    pub fn new(cells: &'a [Entry], waiting: usize) -> Self {
        let (total, done) = (cells.len(), cells.len() - waiting);
        if !console::is_quiet() {
            console::note(&format!("cells: {total}, kept: {done}, to run: {waiting}"));
        }
        Self {
            cells,
            done,
            ticker: Ticker::new(),
        }
    }

    pub fn ended(&mut self, turn: &Turn, summary: &Summary, comes_again: bool) {
        self.done += usize::from(!comes_again);
        let cell = &self.cells[turn.cell];
        let is_cut_short = comes_again && summary.stop_reason.as_deref() == Some("time-limit");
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
        if !console::is_quiet() {
            console::event(Level::Info, &text, fields);
        }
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
        self.ticker.show(text, fields);
    }

    fn position(&self) -> String {
        format!("[{}/{}]", self.done, self.cells.len())
    }
}
