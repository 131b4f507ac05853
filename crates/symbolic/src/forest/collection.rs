//! Garbage collection: mark what the sets need, and slide it to the front.

use super::{Caches, EMPTY, Edge, Forest, NodeId, TERMINAL, hash, widened};
use hashbrown::HashTable;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

impl Forest {
    pub(super) fn release_sets(&mut self) {
        self.sets.retain(|set| Arc::strong_count(&set.0) > 1);
    }

    /// Collects if memory is short, unless too little has been used since the last time to gain much.
    pub fn collect_if_crowded(&mut self) {
        let bytes = self.memory_bytes();
        let is_worth_it = bytes > self.bytes_after_collection + self.budget.memory_bytes / 8;
        if is_worth_it && self.budget.is_crowded(bytes) {
            self.collect();
        }
    }

    /// Frees the caches, and every node that no set needs. No operation may be under way.
    pub fn collect(&mut self) {
        (self.caches, self.unique) = (Caches::default(), HashTable::new());
        self.release_sets();
        // An entry is not `EMPTY` if its node is needed, and later it is the node's new number.
        let mut numbers = vec![EMPTY; self.nodes.len()];
        (self.sets.iter()).for_each(|set| numbers[set.id() as usize] = TERMINAL);
        for node in (2..self.nodes.len()).rev() {
            if numbers[node] != EMPTY {
                let edges = self.edges(node as NodeId).iter();
                edges.for_each(|edge| numbers[edge.child as usize] = TERMINAL);
            }
        }
        numbers[..2].copy_from_slice(&[EMPTY, TERMINAL]);
        let (mut kept_nodes, mut kept_edges) = (2, 0);
        for old in 2..self.nodes.len() {
            if numbers[old] == EMPTY {
                continue;
            }
            let (mut node, start) = (self.nodes[old], kept_edges);
            for position in self.positions(old as NodeId) {
                let Edge { value, child } = self.edges[position];
                let child = numbers[child as usize];
                self.edges[kept_edges] = Edge { value, child };
                kept_edges += 1;
            }
            (node.start, node.end) = (start as u32, kept_edges as u32);
            (self.nodes[kept_nodes], numbers[old]) = (node, kept_nodes as NodeId);
            kept_nodes += 1;
        }
        (self.sets.iter()).for_each(|set| set.0.store(numbers[set.id() as usize], Relaxed));
        self.nodes.truncate(kept_nodes);
        self.edges.truncate(kept_edges);
        self.nodes.shrink_to_fit();
        self.edges.shrink_to_fit();
        self.unique = HashTable::with_capacity(kept_nodes);
        for node in 2..kept_nodes as NodeId {
            let hash = hash(self.level(node), self.edges(node));
            (self.unique).insert_unique(widened(hash), (node, hash), |entry| widened(entry.1));
        }
        self.bytes_after_collection = self.memory_bytes();
    }
}
