//! The arcs of a stored run, and how they are found again from its states.

use crate::budget::Budget;
use crate::error::{NotReusable, Result, mismatch, require, stopped};
use crate::stored_run;
use crate::stored_run::StoredRun;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_graph::{Error, Graph, Packing, StateSpace};
use statefleet_model::Numbering;
use statefleet_store::Index;
use statefleet_sys::Array;

/// The cache file keeps a flag in the top bit of a number.
const MOST_STATES: usize = 1 << 31;
/// A thread touches this much of its stack and its batches.
const THREAD_BYTES: u64 = 2 << 20;
/// Fewer states than this do not repay a thread's start.
const STATES_PER_THREAD: usize = 1 << 14;

pub struct StoredArcs {
    pub graph: Graph,
    pub is_expanded: Vec<bool>,
}

pub fn packing(stored: &StoredRun) -> Packing {
    let transitions = stored.model.outline().transitions.len();
    Packing::new(stored.states() as u32, transitions as u32)
}

/// Returns the memory that the arcs take, and what finding them again needs beside it.
pub fn bytes(stored: &StoredRun, numbering: &Numbering) -> Result<(u64, u64)> {
    if stored.states() >= MOST_STATES {
        let why = format!("the stored run has {MOST_STATES} markings or more");
        return Err(NotReusable(why));
    }
    let state_bytes = 8 * numbering.layout().words() + Index::BYTES_PER_ROW + 1;
    let finding_bytes = stored.states() * state_bytes + numbering.memory_bytes();
    let arc_bytes = packing(stored).graph_bytes(stored.states() as u64, stored.arcs());
    Ok((arc_bytes, finding_bytes as u64))
}

impl StoredArcs {
    /// Expands the states that the run had expanded.
    pub fn find(stored: &StoredRun, numbering: &Numbering, budget: &Budget) -> Result<Self> {
        let (words, snapshot) = (numbering.layout().words(), stored.snapshot);
        let mut rows = Array::zeroed(stored.states() * words)?;
        let mut is_expanded = vec![false; stored.states()];
        stored.visit(words, budget, |level, first, block| {
            rows[first * words..][..block.len()].copy_from_slice(block);
            is_expanded[first..][..block.len() / words]
                .fill(level < snapshot.checkpoint.next_level);
            Ok(())
        })?;
        let (index, mut states) = (Index::new(&rows[..], words)?, Vec::new());
        stored_run::read(&snapshot.rest, words, budget, |_, block| {
            states.resize(block.len() / words, 0);
            require(index.find_all(block, &mut states))?;
            (states.iter()).for_each(|&state| is_expanded[state as usize] = false);
            Ok(())
        })?;
        let space = StateSpace {
            model: stored.model,
            numbering,
            index: &index,
            arcs: stored.arcs(),
            is_expanded: &|state| is_expanded[state],
            level_of: &|_| 0,
        };
        let worthwhile = stored.states() / STATES_PER_THREAD;
        let affordable = (budget.free_bytes / 8 / THREAD_BYTES) as usize;
        let threads = budget.limits.threads.min(worthwhile).min(affordable).max(1);
        let on_progress = |_| budget.check_stop().map_err(|_| StopReason::Signal);
        let cache_bytes = budget.cache_bytes() / threads;
        let built = statefleet_graph::build(&space, (&[], &[]), threads, cache_bytes, &on_progress);
        let (graph, _) = built.map_err(|error| match error {
            Error::Halt(Halt::Stopped(_)) => stopped(),
            _ => mismatch(),
        })?;
        let arcs = Self { graph, is_expanded };
        arcs.agree_with(stored).then_some(arcs).ok_or_else(mismatch)
    }

    #[inline]
    pub fn is_dead(&self, state: u32) -> bool {
        self.is_expanded[state as usize] && self.graph.is_sink(state)
    }

    /// Returns true if the arcs lead to stored states, and add up to the checkpoint's counters.
    pub fn agree_with(&self, stored: &StoredRun) -> bool {
        let (tally, nodes) = (&stored.snapshot.checkpoint.tally, self.graph.nodes());
        let mut counts = vec![0; stored.model.outline().transitions.len()];
        let are_in_range = self.graph.iter().all(|(_, arc)| {
            let count = counts.get_mut(arc.label as usize);
            arc.target < nodes && count.map(|count| *count += 1).is_some()
        });
        let expanded = self.is_expanded.iter().filter(|&&is| is).count() as u64;
        let dead = (0..nodes).filter(|&state| self.is_dead(state)).count() as u64;
        are_in_range
            && (expanded, dead) == (tally.expanded, tally.dead_markings)
            && counts == tally.arcs
    }
}
