//! How far a run is, for those who look on.

use crate::Usage;
use serde::{Deserialize, Serialize};
use statefleet_model::{Numbering, Outline, Tally};
use std::collections::BTreeMap;
use std::time::SystemTime;

const MOST_LEADERS: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phase {
    #[default]
    Starting,
    WaitingForWorkers,
    Restoring {
        percent: u8,
    },
    Exploring,
    Checkpointing,
    Analysing {
        stage: Stage,
        percent: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    Markings,
    Arcs,
    SortingArcs,
    Components,
    Fairness,
    Formulas,
    Bounds,
    Traces,
    Export,
    Labels,
    Hiding,
    Determinising,
    Minimising,
    Sequences,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub phase: Phase,
    pub states: u64,
    pub frontier: u64,
    pub depth: u64,
    pub usage: Usage,
    /// Empty unless [`crate::Limits::shows_detail`].
    pub detail: Detail,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Detail {
    /// Those of the last round, while they are at work.
    pub workers: Vec<WorkerLoad>,
    /// With its number of states.
    pub checkpoint: Option<(SystemTime, u64)>,
    pub leaders: Leaders,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WorkerLoad {
    pub name: String,
    pub threads: u32,
    /// One busy core is 100.
    pub cpu_percent: Option<u32>,
    pub frontier: u64,
    pub memory_bytes: u64,
    pub disk_bytes: u64,
}

/// The transitions and places that dominate, the largest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Leaders {
    pub all_arcs: u64,
    pub by_arcs: Vec<(String, u64)>,
    /// By their upper bound.
    pub by_tokens: Vec<(String, u64)>,
    /// By their number of distinct contents, where those are numbered.
    pub by_contents: Vec<(String, u64)>,
}

impl Phase {
    pub(crate) fn stage(self) -> Option<Stage> {
        match self {
            Self::Analysing { stage, .. } => Some(stage),
            _ => None,
        }
    }

    pub fn analysing(stage: Stage, done: u64, whole: u64) -> Self {
        let percent = (u128::from(done) * 100 / u128::from(whole.max(1))).min(100) as u8;
        Self::Analysing { stage, percent }
    }
}

impl Leaders {
    pub(crate) fn of(outline: &Outline, tally: &Tally, numbering: &Numbering) -> Self {
        // A place that is split over several slots counts by the largest.
        let mut contents = BTreeMap::new();
        for (slot, name) in outline.slots.iter().enumerate() {
            let most = contents.entry(name).or_default();
            *most = (numbering.value_count(slot) as u64).max(*most);
        }
        let uppers = tally.bounds.places.iter().map(|range| range.upper);
        Self {
            all_arcs: tally.arcs.iter().sum(),
            by_arcs: largest(outline.transitions.iter().zip(tally.arcs.iter().copied())),
            by_tokens: largest(outline.places.iter().zip(uppers)),
            by_contents: largest(contents.into_iter().filter(|&(_, count)| count > 1)),
        }
    }
}

fn largest<'a>(all: impl Iterator<Item = (&'a String, u64)>) -> Vec<(String, u64)> {
    let mut all = Vec::from_iter(all.filter(|&(_, amount)| amount > 0));
    all.sort_by_key(|&(_, amount)| std::cmp::Reverse(amount));
    let first = all.into_iter().take(MOST_LEADERS);
    first.map(|(name, amount)| (name.clone(), amount)).collect()
}
