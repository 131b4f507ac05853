//! A whole state space in this process's memory.

use crate::StoredStates;
use crate::stored_states::Result;
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::{Snippet, Stage};
use statefleet_graph::{Packing, StateSpace};
use statefleet_logic::Condition;
use statefleet_store::Index;
use statefleet_sys::Array;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The searches keep a flag in the top bit of a node's number.
const MOST_NODES: u64 = 1 << 31;

/// This is a graph with the state of each node. The nodes have the states' numbers, so the initial
/// ones come first.
pub struct StateGraph {
    graph: statefleet_graph::Graph,
    words: usize,
    rows: Array<u64>,
    level_starts: Vec<u64>,
}

impl StateGraph {
    /// Returns the memory that the graph needs, if an algorithm then adds so much to each node and
    /// arc.
    fn bytes_needed(stored: &StoredStates, node_bytes: usize, arc_bytes: usize) -> u64 {
        let (nodes, arcs) = (stored.checkpoint.states, stored.checkpoint.arcs());
        let transitions = stored.model.outline().transitions.len();
        let packing = Packing::new(nodes.min(MOST_NODES) as u32, transitions as u32);
        let node_bytes = 8 * stored.words() + node_bytes.max(Index::BYTES_PER_ROW);
        packing.graph_bytes(nodes, arcs)
            + nodes * node_bytes as u64
            + arcs * arc_bytes as u64
            + 16 * stored.checkpoint.depth
    }

    pub fn fits(stored: &StoredStates, node_bytes: usize, arc_bytes: usize) -> bool {
        stored.checkpoint.states < MOST_NODES
            && Self::bytes_needed(stored, node_bytes, arc_bytes) <= stored.free_bytes as u64
    }

    /// Says why the graph does not fit, as the end of a sentence.
    pub fn shortfall(stored: &StoredStates, node_bytes: usize, arc_bytes: usize) -> String {
        let lacking = Self::bytes_needed(stored, node_bytes, arc_bytes)
            .saturating_sub(stored.free_bytes as u64);
        if stored.checkpoint.states >= MOST_NODES {
            return format!("needs the graph in one process, which can hold {MOST_NODES} markings");
        }
        // The threads' caches grow with the memory.
        let more = (lacking * 4 / 3).div_ceil(1 << 20) + 8;
        format!("needs the graph in one process, and for that about {more}M more --memory")
    }

    /// Builds the graph of a complete search, which must fit. Also returns the nodes that meet each
    /// condition.
    pub fn build(
        stored: &StoredStates,
        declarations: &[Snippet],
        conditions: &[&Condition],
    ) -> Result<(Self, Vec<FixedBitSet>)> {
        let (nodes, words) = (stored.checkpoint.states, stored.words());
        let mut rows = Array::zeroed(nodes as usize * words)?;
        let level_starts = stored.level_starts()?;
        let shared = Mutex::new(&mut rows[..]);
        stored.for_each_block(Stage::Markings, |block| {
            let mut rows = shared.lock().unwrap_or_else(PoisonError::into_inner);
            rows[block.first as usize * words..][..block.rows.len()].copy_from_slice(block.rows);
        })?;
        let space = StateSpace {
            model: &*stored.model,
            numbering: &stored.numbering,
            index: &Index::new(&rows[..], words)?,
            arcs: stored.checkpoint.arcs(),
            is_expanded: &|_| true,
            level_of: &|node| level_of(&level_starts, node as u32),
        };
        let on_progress = |done| stored.report(Stage::Arcs, done, nodes);
        let (threads, cache_bytes) = (stored.threads, stored.cache_bytes);
        let tested = (declarations, conditions);
        let (graph, meeting) =
            statefleet_graph::build(&space, tested, threads, cache_bytes, &on_progress)?;
        let graph = Self {
            graph,
            words,
            rows,
            level_starts,
        };
        Ok((graph, meeting))
    }

    pub fn initial_nodes(&self) -> Range<u32> {
        0..self.level_starts[1] as u32
    }

    /// Returns the distance from the initial nodes.
    pub fn level(&self, node: u32) -> u64 {
        level_of(&self.level_starts, node)
    }

    pub fn row(&self, node: u32) -> &[u64] {
        &self.rows[node as usize * self.words..][..self.words]
    }
}

fn level_of(level_starts: &[u64], node: u32) -> u64 {
    level_starts.partition_point(|&start| start <= node.into()) as u64 - 1
}

impl std::ops::Deref for StateGraph {
    type Target = statefleet_graph::Graph;

    fn deref(&self) -> &Self::Target {
        &self.graph
    }
}
