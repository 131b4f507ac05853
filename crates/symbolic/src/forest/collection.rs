//! Garbage collection by mark and sweep. Nodes keep their numbers, so saturation can collect in the
//! middle of its recursion.

use super::{Caches, Forest, Node, NodeId, PairCache, hash, widened};
use hashbrown::HashTable;
use std::sync::Arc;

impl Forest {
    pub(super) fn release_sets(&mut self) {
        self.sets.retain(|set| Arc::strong_count(&set.0) > 1);
    }

    /// Returns true if memory is short, unless too little has been used since the last collection for
    /// another to gain much.
    pub fn is_crowded(&self) -> bool {
        let (used, allowed) = (self.memory_bytes(), self.budget.memory_bytes);
        used > allowed / 4 * 3 && used > self.bytes_after_collection + allowed / 8
    }

    /// Returns true if what the last collection has left takes so much memory that there is no room to work.
    pub fn is_full(&self) -> bool {
        self.bytes_after_collection > self.budget.memory_bytes / 8 * 5
    }

    /// Returns true if the last collection has freed so little that work would be mostly collections.
    pub fn is_exhausted(&self) -> bool {
        self.bytes_after_collection > self.budget.memory_bytes / 8 * 7
    }

    /// Frees the caches, and the nodes that are not below a set, the stack or one of `roots`.
    ///
    /// If there is room, it keeps what has been fired from the nodes that stay. Saturation fires from
    /// those again and again.
    pub fn collect(&mut self, roots: impl Iterator<Item = NodeId>) {
        let mut firings = std::mem::take(&mut self.caches.firing);
        (self.caches, self.unique) = (Caches::default(), HashTable::new());
        self.release_sets();
        let mut is_needed = vec![false; self.nodes.len()];
        is_needed[..2].fill(true);
        let sets = self.sets.iter().map(|set| set.id());
        let stacked = self.stack.iter().map(|edge| edge.child);
        let mut bytes = self.mark(roots.chain(sets).chain(stacked), &mut is_needed);
        firings.retain(|key, _| is_needed[key.0 as usize]);
        let mut with_targets = is_needed.clone();
        bytes += self.mark(firings.values().copied(), &mut with_targets) + 32 * firings.len();
        if self.outside_bytes + bytes <= self.budget.memory_bytes / 2 {
            (self.caches.firing, is_needed) = (PairCache::from_iter(firings), with_targets);
        }
        self.sweep(&is_needed);
        (self.bytes_after_collection, self.wants_collection) = (self.memory_bytes(), false);
        self.collections += 1;
    }

    /// Marks `roots` and all below them. Returns the memory of the nodes that were not marked before.
    fn mark(&self, roots: impl Iterator<Item = NodeId>, is_marked: &mut [bool]) -> usize {
        let (mut open, mut bytes) = (Vec::new(), 0);
        for root in roots {
            open.push(root);
            while let Some(node) = open.pop() {
                if !std::mem::replace(&mut is_marked[node as usize], true) {
                    bytes += 2 * size_of::<Node>() + size_of_val(self.edges(node));
                    let children = self.edges(node).iter().map(|edge| edge.child);
                    open.extend(children.filter(|&child| !is_marked[child as usize]));
                }
            }
        }
        bytes
    }

    fn sweep(&mut self, is_needed: &[bool]) {
        let end = is_needed
            .iter()
            .rposition(|&own| own)
            .map_or(0, |last| last + 1);
        // The lowest numbers are used again first, so that the list of nodes can shrink later.
        let (mut kept, free): (Vec<_>, _) = (2..end as NodeId)
            .rev()
            .partition(|&own| is_needed[own as usize]);
        kept.sort_unstable_by_key(|&node| self.nodes[node as usize].start);
        let mut filled = 0;
        self.unique = HashTable::with_capacity(kept.len());
        for number in kept {
            let (positions, hash) = (
                self.positions(number),
                hash(self.level(number), self.edges(number)),
            );
            let node = &mut self.nodes[number as usize];
            (node.start, node.end) = (filled as u32, (filled + positions.len()) as u32);
            self.edges.copy_within(positions, filled);
            filled = node.end as usize;
            (self.unique).insert_unique(widened(hash), (number, hash), |entry| widened(entry.1));
        }
        self.free = free;
        self.nodes.truncate(end);
        self.edges.truncate(filled);
        self.nodes.shrink_to_fit();
        self.edges.shrink_to_fit();
    }
}
