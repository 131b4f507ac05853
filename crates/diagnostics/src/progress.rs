//! The progress of a run, as terminals and pages show it.

use serde::{Deserialize, Serialize};
use std::time::SystemTime;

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
    /// A backward search also fires forward, and has replayed so many markings.
    Backward {
        replayed: u64,
    },
    /// The symbolic engine has a diagram of so many nodes, whose number of markings has so many digits.
    Saturating {
        nodes: u64,
        digits: u32,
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
    Counting,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub phase: Phase,
    /// It is `u64::MAX` for any larger number too.
    pub states: u64,
    pub frontier: u64,
    pub depth: u64,
    pub usage: Usage,
    /// It is empty unless the job asks for detailed progress.
    pub detail: Detail,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Detail {
    /// The load of each worker in the last round. It is empty while no worker is at work.
    pub workers: Vec<WorkerLoad>,
    /// The time of the last checkpoint, and its number of states.
    pub checkpoint: Option<(SystemTime, u64)>,
    pub rankings: Rankings,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WorkerLoad {
    pub name: String,
    pub threads: u32,
    /// The CPU load, where one busy core is 100.
    pub cpu_percent: Option<u32>,
    pub frontier: u64,
    pub memory_bytes: u64,
    pub disk_bytes: u64,
}

/// The transitions and places that dominate, the largest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rankings {
    pub all_arcs: u64,
    pub by_arcs: Vec<(String, u64)>,
    /// The places with the highest upper bounds.
    pub by_tokens: Vec<(String, u64)>,
    /// The places with the most distinct contents, among those whose contents are numbered.
    pub by_contents: Vec<(String, u64)>,
}

impl Phase {
    pub fn stage(self) -> Option<Stage> {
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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    pub workers: usize,
    /// The resident memory of the worker that uses the most.
    pub memory_bytes: u64,
    pub peak_memory_bytes: u64,
    /// The bytes that are on the workers' scratch disks now.
    pub disk_bytes: u64,
    pub spilled_bytes: u64,
    /// The bytes of successors that workers have sent to each other.
    pub sent_bytes: u64,
    pub rounds: u64,
    pub resumed_states: u64,
    pub recoveries: u64,
    /// The states that recoveries and rebalancing have loaded again.
    pub reloaded_states: u64,
    /// The bytes of states that the coordinator has passed between workers and the run directory.
    pub coordinator_bytes: u64,
    /// The batches that workers have sent to each other.
    pub sent_messages: u64,
    /// The bytes of the coordinator's steps and of the workers' reports.
    pub control_bytes: u64,
}
