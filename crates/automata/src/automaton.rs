//! A finite automaton in flat arrays.

use statefleet_graph::{Arc, Graph, UNREACHED};

/// An observer does not see an arc with this action.
pub(crate) const SILENT: u32 = 0;
/// This stands for a missing node or an infinite distance.
pub(crate) const NONE: u32 = UNREACHED;

/// An automaton starts at node 0. One without nodes accepts nothing.
#[derive(Clone, Debug)]
pub struct Automaton {
    /// The names are sorted, so the empty name of the silent action is first.
    pub(crate) actions: Vec<String>,
    pub(crate) graph: Graph,
    pub(crate) halts: Vec<bool>,
    /// So many nodes at the end each lie between two actions of one step, and have one arc.
    pub(crate) inner_nodes: u32,
}

impl Automaton {
    pub fn node_count(&self) -> usize {
        self.halts.len()
    }

    pub fn arc_count(&self) -> usize {
        self.graph.arc_count()
    }

    pub fn halt_count(&self) -> usize {
        self.halt_nodes().count()
    }

    /// Returns the actions that some arc has, sorted.
    pub fn alphabet(&self) -> Vec<&str> {
        let mut is_used = vec![false; self.actions.len()];
        (self.graph.iter()).for_each(|(_, arc)| is_used[arc.label as usize] = true);
        let used = self.actions.iter().zip(is_used).skip(1);
        used.filter_map(|(name, is_used)| is_used.then_some(&**name))
            .collect()
    }

    pub fn memory_bytes(&self) -> usize {
        self.graph.memory_bytes() + self.halts.len()
    }

    pub(crate) fn halt_nodes(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.graph.nodes()).filter(|&node| self.is_halt(node))
    }

    pub(crate) fn is_halt(&self, node: u32) -> bool {
        self.halts[node as usize]
    }

    pub(crate) fn name(&self, action: u32) -> &str {
        &self.actions[action as usize]
    }

    /// Follows an action from a node of a deterministic automaton, whose arcs are sorted.
    pub(crate) fn target(&self, node: u32, action: u32) -> Option<u32> {
        let mut arcs = self.graph.arc_numbers(node);
        while !arcs.is_empty() {
            let middle = arcs.start.midpoint(arcs.end);
            match self.graph.arc(middle) {
                arc if arc.label < action => arcs.start = middle + 1,
                arc if arc.label > action => arcs.end = middle,
                arc => return Some(arc.target),
            }
        }
        None
    }

    pub(crate) fn action_named(&self, name: &str) -> Option<u32> {
        let found = self.actions.binary_search_by(|own| (**own).cmp(name));
        found.ok().map(|action| action as u32)
    }

    /// Returns an automaton with the same actions and no nodes yet.
    pub(crate) fn blank(&self) -> Self {
        Self {
            actions: self.actions.clone(),
            graph: Graph::default(),
            halts: Vec::new(),
            inner_nodes: 0,
        }
    }

    pub(crate) fn close_node(&mut self, is_halt: bool) {
        self.graph.close_node();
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
        for node in (0..self.graph.nodes()).map(swapped) {
            let arcs = self.graph.arcs(node).map(|arc| Arc {
                target: swapped(arc.target),
                ..arc
            });
            arcs.for_each(|arc| started.graph.push(arc));
            started.close_node(self.is_halt(node));
        }
        started
    }

    /// Builds an automaton with a node for each class that the start reaches, with the arcs of the
    /// first member met. Nodes of class [`NONE`] are left out. The numbering is breadth first, so
    /// it is the same for all deterministic automata of one shape.
    pub(crate) fn merged(&self, class: impl Fn(u32) -> u32) -> Self {
        let mut merged = self.blank();
        if self.halts.is_empty() || class(0) == NONE {
            return merged;
        }
        let mut numbers = vec![NONE; self.node_count()];
        numbers[class(0) as usize] = 0;
        let mut members = vec![0];
        while let Some(&member) = members.get(merged.node_count()) {
            for arc in self.graph.arcs(member) {
                let Some(number) = numbers.get_mut(class(arc.target) as usize) else {
                    continue;
                };
                if *number == NONE {
                    *number = members.len() as u32;
                    members.push(arc.target);
                }
                let target = *number;
                merged.graph.push(Arc { target, ..arc });
            }
            merged.close_node(self.is_halt(member));
        }
        merged
    }
}
