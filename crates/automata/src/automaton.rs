//! A finite automaton in flat arrays.

use std::collections::VecDeque;

/// The action of an arc that an observer does not see.
pub(crate) const SILENT: u32 = 0;
/// No node, or no distance.
pub(crate) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Arc {
    pub action: u32,
    pub target: u32,
}

/// The arcs of each node, node after node.
#[derive(Clone, Debug)]
pub(crate) struct Arcs {
    starts: Vec<usize>,
    pub all: Vec<Arc>,
}

impl Default for Arcs {
    fn default() -> Self {
        Self {
            starts: vec![0],
            all: Vec::new(),
        }
    }
}

impl Arcs {
    pub fn nodes(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    /// Ends a node, whose arcs are those added to `all` since the last one.
    pub fn close_node(&mut self) {
        self.starts.push(self.all.len());
    }

    pub fn range(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    pub fn of(&self, node: u32) -> &[Arc] {
        &self.all[self.range(node)]
    }

    /// With their sources.
    pub fn iter(&self) -> impl Iterator<Item = (u32, Arc)> + Clone {
        (0..self.nodes()).flat_map(|node| self.of(node).iter().map(move |&arc| (node, arc)))
    }

    /// From sources and arcs in any order, which each node's arcs keep.
    pub fn collect(nodes: u32, arcs: impl Iterator<Item = (u32, Arc)> + Clone) -> Self {
        let mut starts = vec![0; nodes as usize + 2];
        (arcs.clone()).for_each(|(source, _)| starts[source as usize + 2] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let blank = Arc {
            action: SILENT,
            target: NONE,
        };
        let mut all = vec![blank; starts[nodes as usize + 1]];
        for (source, arc) in arcs {
            all[starts[source as usize + 1]] = arc;
            starts[source as usize + 1] += 1;
        }
        starts.pop();
        Self { starts, all }
    }

    pub fn reversed(&self) -> Self {
        let turned = |(target, arc): (u32, Arc)| (arc.target, Arc { target, ..arc });
        Self::collect(self.nodes(), self.iter().map(turned))
    }

    /// The fewest arcs from any of `sources` to each node, or [`NONE`].
    pub fn distances(&self, sources: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut distances = vec![NONE; self.nodes() as usize];
        let mut queue: VecDeque<u32> = sources.collect();
        queue.iter().for_each(|&node| distances[node as usize] = 0);
        while let Some(node) = queue.pop_front() {
            for arc in self.of(node) {
                if distances[arc.target as usize] == NONE {
                    distances[arc.target as usize] = distances[node as usize] + 1;
                    queue.push_back(arc.target);
                }
            }
        }
        distances
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&*self.starts) + size_of_val(&*self.all)
    }
}

/// It starts at node 0. One without nodes accepts nothing.
#[derive(Clone, Debug)]
pub struct Automaton {
    /// Sorted, so the empty name of the silent action is first.
    pub(crate) actions: Vec<String>,
    pub(crate) arcs: Arcs,
    pub(crate) halts: Vec<bool>,
    /// The last nodes, each of which lies between two actions of one step and has one arc.
    pub(crate) inner_nodes: u32,
}

impl Automaton {
    pub fn node_count(&self) -> usize {
        self.halts.len()
    }

    pub fn arc_count(&self) -> usize {
        self.arcs.all.len()
    }

    pub fn halt_count(&self) -> usize {
        self.halt_nodes().count()
    }

    /// The actions that some arc has, sorted.
    pub fn alphabet(&self) -> Vec<&str> {
        let mut is_used = vec![false; self.actions.len()];
        (self.arcs.all.iter()).for_each(|arc| is_used[arc.action as usize] = true);
        let used = self.actions.iter().zip(is_used).skip(1);
        used.filter_map(|(name, is_used)| is_used.then_some(&**name))
            .collect()
    }

    pub fn memory_bytes(&self) -> usize {
        self.arcs.memory_bytes() + self.halts.len()
    }

    pub(crate) fn halt_nodes(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.arcs.nodes()).filter(|&node| self.is_halt(node))
    }

    pub(crate) fn is_halt(&self, node: u32) -> bool {
        self.halts[node as usize]
    }

    pub(crate) fn name(&self, action: u32) -> &str {
        &self.actions[action as usize]
    }

    pub(crate) fn action_named(&self, name: &str) -> Option<u32> {
        let found = self.actions.binary_search_by(|own| (**own).cmp(name));
        found.ok().map(|action| action as u32)
    }

    /// An automaton with the same actions and no nodes yet.
    pub(crate) fn blank(&self) -> Self {
        Self {
            actions: self.actions.clone(),
            arcs: Arcs::default(),
            halts: Vec::new(),
            inner_nodes: 0,
        }
    }

    pub(crate) fn close_node(&mut self, is_halt: bool) {
        self.arcs.close_node();
        self.halts.push(is_halt);
    }

    /// Swaps the numbers of `start` and node 0.
    pub(crate) fn started_at(&self, start: u32) -> Self {
        let swapped = |node| match node {
            0 => start,
            _ if node == start => 0,
            _ => node,
        };
        let mut started = self.blank();
        for node in (0..self.arcs.nodes()).map(swapped) {
            let arcs = self.arcs.of(node).iter().map(|&arc| Arc {
                target: swapped(arc.target),
                ..arc
            });
            started.arcs.all.extend(arcs);
            started.close_node(self.is_halt(node));
        }
        started
    }

    /// One node for each class that the start reaches, with the arcs of the first member met.
    /// Nodes of class [`NONE`] are left out. The numbering is breadth first, so it is the same for
    /// all deterministic automata of one shape.
    pub(crate) fn merged(&self, class: impl Fn(u32) -> u32) -> Self {
        let mut merged = self.blank();
        if self.halts.is_empty() || class(0) == NONE {
            return merged;
        }
        let mut numbers = vec![NONE; self.node_count()];
        numbers[class(0) as usize] = 0;
        let mut members = vec![0];
        while let Some(&member) = members.get(merged.node_count()) {
            for &arc in self.arcs.of(member) {
                let Some(number) = numbers.get_mut(class(arc.target) as usize) else {
                    continue;
                };
                if *number == NONE {
                    *number = members.len() as u32;
                    members.push(arc.target);
                }
                let target = *number;
                merged.arcs.all.push(Arc { target, ..arc });
            }
            merged.close_node(self.is_halt(member));
        }
        merged
    }
}
