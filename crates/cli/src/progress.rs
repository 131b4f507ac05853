//! Turns a job's progress events into lines with a rate and a trend.

use crate::console;
use serde_json::json;
use statefleet_diagnostics::{Phase, Progress};
use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The rate and the frontier's trend are taken over this long.
const WINDOW: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct ProgressLine(Mutex<VecDeque<(Instant, Progress)>>);

impl ProgressLine {
    pub fn show(&self, now: Progress) {
        let mut window = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Markings that a checkpoint brings back say nothing about speed.
        let is_restoring = matches!(now.phase, Phase::Restoring { .. });
        window.retain(|(then, earlier)| {
            then.elapsed() < WINDOW && !is_restoring && earlier.states >= now.usage.resumed_states
        });
        window.push_back((Instant::now(), now.clone()));
        let (then, earlier) = &window[0];
        let fields = json!({
            "states": now.states,
            "frontier": now.frontier,
            "depth": now.depth,
            "workers": now.usage.workers,
        });
        console::show_progress(
            statefleet_render::progress::line(&now, earlier, then.elapsed()),
            fields,
            (now.phase, now.states) == (earlier.phase, earlier.states),
        );
    }
}
