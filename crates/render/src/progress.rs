//! A job's progress in words.

use crate::units::{bytes, count};
use statefleet_diagnostics::{Phase, Progress, Stage};
use std::time::Duration;

pub fn phase(progress: &Progress) -> String {
    match progress.phase {
        Phase::Starting => "starting".into(),
        Phase::WaitingForWorkers => {
            format!("waiting for workers ({} here)", progress.usage.workers)
        }
        Phase::Restoring { percent } => format!("restoring {percent}%"),
        Phase::Backward { .. } if progress.states == 0 => {
            "finding the colours that can arise".into()
        }
        Phase::Backward { replayed } => {
            let searched = searched(progress.states, replayed);
            let depth = count(progress.depth);
            format!("depth {depth}, markings searched: {searched}")
        }
        Phase::Saturating { .. } => "saturating".into(),
        Phase::Exploring => "exploring".into(),
        Phase::Checkpointing => "checkpointing".into(),
        Phase::Analysing { stage, percent } => {
            let work = match stage {
                Stage::Markings => "reading markings",
                Stage::Arcs => "building the graph",
                Stage::Counting => "counting",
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

/// Says how many markings have been found.
pub fn markings(progress: &Progress) -> String {
    match (progress.states, progress.phase) {
        (u64::MAX, Phase::Saturating { digits, .. }) => {
            format!("10^{} or more", digits.saturating_sub(1))
        }
        (u64::MAX, _) => "10^19 or more".into(),
        (states, _) => count(states),
    }
}

/// Says how many markings wait to be expanded, unless the engine has no frontier.
pub fn frontier(progress: &Progress) -> Option<String> {
    (!matches!(progress.phase, Phase::Saturating { .. })).then(|| count(progress.frontier))
}

/// The rate and the trend are those since `earlier`.
pub fn line(now: &Progress, earlier: &Progress, between: Duration) -> String {
    let (phase, states) = (phase(now), markings(now));
    let (memory, disk) = (bytes(now.usage.memory_bytes), bytes(now.usage.disk_bytes));
    if let Phase::Backward { .. } = now.phase {
        return phase;
    } else if let Phase::Saturating { nodes, .. } = now.phase {
        return format!(
            "{phase}: {states} markings in {} diagram nodes, memory {memory}",
            count(nodes)
        );
    } else if let Phase::Analysing { .. } = now.phase {
        return format!("{phase}: {states} markings, memory {memory}, disk {disk}");
    }
    // In a spilled run, new markings are counted only once a level, while expanding goes on
    // steadily.
    let expanded = |progress: &Progress| progress.states.saturating_sub(progress.frontier);
    let rate =
        expanded(now).saturating_sub(expanded(earlier)) as f64 / between.as_secs_f64().max(0.001);
    let trend = match now.frontier.cmp(&earlier.frontier) {
        std::cmp::Ordering::Greater => " rising",
        std::cmp::Ordering::Less => " falling",
        std::cmp::Ordering::Equal => "",
    };
    let [rate, frontier, depth] = [rate as u64, now.frontier, now.depth].map(count);
    format!(
        "{phase}: {states} markings, {rate}/s expanded, frontier {frontier}{trend}, \
         depth {depth}, memory {memory}, disk {disk}"
    )
}

/// Counts the markings of a backward search, which also fires forward to replay what it finds.
pub(crate) fn searched(backward: u64, replayed: u64) -> String {
    let backward = count(backward);
    match replayed {
        0 => format!("{backward} backward"),
        _ => format!("{backward} backward, {} in replaying", count(replayed)),
    }
}
