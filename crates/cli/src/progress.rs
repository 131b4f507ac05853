//! A run's progress in words.

use crate::ticker::Ticker;
use serde_json::json;
use statefleet_coordinator::{Phase, Progress, Stage};
use statefleet_render::units::{bytes, count};
use std::collections::VecDeque;
use std::time::{Duration, Instant};
use tokio::sync::{oneshot, watch};

const TICK: Duration = Duration::from_millis(250);
/// The rate and the frontier's trend are taken over this many ticks.
const WINDOW_TICKS: usize = 20;

pub fn phase(progress: &Progress) -> String {
    match progress.phase {
        Phase::Starting => "starting".into(),
        Phase::WaitingForWorkers => {
            format!("waiting for workers ({} here)", progress.usage.workers)
        }
        Phase::Restoring { percent } => format!("restoring {percent}%"),
        Phase::Exploring => "exploring".into(),
        Phase::Checkpointing => "checkpointing".into(),
        Phase::Analysing { stage, percent } => {
            let work = match stage {
                Stage::Markings => "reading markings",
                Stage::Arcs => "building the graph",
                Stage::SortingArcs => "sorting arcs",
                Stage::Components => "finding components",
                Stage::Fairness => "checking fairness",
                Stage::Formulas => "checking properties",
                Stage::Bounds => "finding multiset bounds",
                Stage::Traces => "finding traces",
                Stage::Export => "exporting",
                Stage::Labels => "labelling arcs",
                Stage::Hiding => "hiding silent steps",
                Stage::Determinising => "determinising",
                Stage::Minimising => "minimising",
                Stage::Sequences => "counting sequences",
            };
            format!("{work} {percent}%")
        }
    }
}

fn line(now: &Progress, earlier: &Progress, between: Duration) -> String {
    if let Phase::Analysing { .. } = now.phase {
        let (memory, disk) = (bytes(now.usage.memory_bytes), bytes(now.usage.disk_bytes));
        return format!(
            "{}: {} markings, memory {memory}, disk {disk}",
            phase(now),
            count(now.states)
        );
    }
    // In a spilled run, new markings are counted only once a level, while expanding goes on steadily.
    let expanded = |progress: &Progress| progress.states.saturating_sub(progress.frontier);
    let rate =
        expanded(now).saturating_sub(expanded(earlier)) as f64 / between.as_secs_f64().max(0.001);
    let trend = match now.frontier.cmp(&earlier.frontier) {
        std::cmp::Ordering::Greater => " rising",
        std::cmp::Ordering::Less => " falling",
        std::cmp::Ordering::Equal => "",
    };
    format!(
        "{}: {} markings, {}/s expanded, frontier {}{trend}, depth {}, memory {}, disk {}",
        phase(now),
        count(now.states),
        count(rate as u64),
        count(now.frontier),
        count(now.depth),
        bytes(now.usage.memory_bytes),
        bytes(now.usage.disk_bytes),
    )
}

/// On a task of its own, since `work` may compute on the caller's thread.
pub async fn show_during<T>(
    progress: watch::Receiver<Progress>,
    work: impl Future<Output = T>,
) -> T {
    let (running, finished) = oneshot::channel();
    let showing = tokio::spawn(show(progress, finished));
    let result = work.await;
    drop(running);
    drop(showing.await);
    result
}

async fn show(mut progress: watch::Receiver<Progress>, mut finished: oneshot::Receiver<()>) {
    let mut ticker = Ticker::new();
    let mut window = VecDeque::from([(Instant::now(), progress.borrow().clone())]);
    while tokio::time::timeout(TICK, &mut finished).await.is_err() {
        let now = progress.borrow_and_update().clone();
        // Markings that a checkpoint brings back say nothing about speed.
        let is_restoring = matches!(now.phase, Phase::Restoring { .. });
        if is_restoring || (window[0].1.states == 0 && now.usage.resumed_states > 0) {
            window = VecDeque::from([(Instant::now(), now.clone())]);
        }
        let (then, earlier) = &window[0];
        let fields = json!({
            "states": now.states,
            "frontier": now.frontier,
            "depth": now.depth,
            "workers": now.usage.workers,
        });
        ticker.show(line(&now, earlier, then.elapsed()), fields);
        window.push_back((Instant::now(), now));
        if window.len() > WINDOW_TICKS {
            window.pop_front();
        }
    }
}
