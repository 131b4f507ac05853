//! The arcs of a stored run, and how they are found again from its states.

use crate::budget::Budget;
use crate::error::{NotReusable, Result, mismatch, require, stopped};
use crate::stored_run;
use crate::stored_run::StoredRun;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_graph::{BatchExpander, Error, Graph, Packing, StateSpace};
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
        let mut arcs = stored.arcs();
        if is_mid_level(stored) {
            arcs -= drop_unfinished(stored, numbering, &index, budget, &mut is_expanded)?;
        }
        let space = StateSpace {
            model: stored.model,
            numbering,
            index: &index,
            arcs,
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
        let mut totals = counts
            .iter()
            .zip(&tally.arcs)
            .chain([(&expanded, &tally.expanded)]);
        are_in_range
            && dead == tally.dead_markings
            && totals.all(|(own, all)| own == all || own < all && is_mid_level(stored))
    }
}

fn is_mid_level(stored: &StoredRun) -> bool {
    stored.snapshot.rest.bytes() > 0
}

/// A search that skips arcs finds their targets only by the end of the level. This takes the states
/// that still lack a target for unexpanded, and returns how many arcs they have.
fn drop_unfinished(
    stored: &StoredRun,
    numbering: &Numbering,
    index: &Index<&[u64]>,
    budget: &Budget,
    is_expanded: &mut [bool],
) -> Result<u64> {
    let (words, mut dropped, mut targets) = (numbering.layout().words(), 0, Vec::new());
    let mut expander = BatchExpander::new(stored.model, numbering, budget.cache_bytes());
    stored.visit(words, budget, |level, first, block| {
        let is_interrupted = level + 1 == stored.snapshot.checkpoint.next_level;
        for (row, is_expanded) in block.chunks_exact(words).zip(&mut is_expanded[first..]) {
            if is_interrupted && *is_expanded {
                let walked = expander.walk(
                    row,
                    |_| level,
                    |_, batch| {
                        targets.resize(batch.expansion.transitions.len(), 0);
                        *is_expanded = index.find_all(&batch.expansion.targets, &mut targets);
                        dropped += if *is_expanded {
                            0
                        } else {
                            targets.len() as u64
                        };
                        Ok(())
                    },
                );
                walked.map_err(|_| mismatch())?;
            }
        }
        Ok(())
    })?;
    require(dropped <= stored.arcs()).map(|()| dropped)
}
