//! The strongly connected components of a graph in memory, and what follows from them.

use crate::path_search::PathSearch;
use crate::{Graph, OnProgress};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::Halt;
use statefleet_logic::ComponentSummary;
use statefleet_model::Tally;
use statefleet_sys::Array;

pub struct Components {
    /// The component of each node.
    pub of: Array<u32>,
    pub count: usize,
    /// The components that an arc leaves, and those with an arc inside.
    pub left: FixedBitSet,
    pub cyclic: FixedBitSet,
    arcs_between: u64,
}

impl Components {
    /// Finds the components. `has_one_root` promises that node 0 reaches all others.
    pub fn of(graph: &Graph, has_one_root: bool, on_progress: OnProgress) -> Result<Self, Halt> {
        let (mut search, nodes) = (PathSearch::new(graph)?, graph.nodes());
        let mut arcs = graph.arcs_in(0..graph.arc_count());
        if has_one_root && arcs.any(|arc| arc.target == 0) {
            search.set_pivot(0);
            search.run(graph, 0..nodes, &mut |_| true, on_progress)?;
        } else {
            // Most arcs lead to later nodes. From the back, the search finds those done and stays
            // shallow.
            search.run(graph, (0..nodes).rev(), &mut |_| true, on_progress)?;
        }
        let is_acyclic = search.is_acyclic();
        let (of, count) = search.into_components();
        let count = count as usize;
        let mut components = Self {
            of,
            count,
            left: FixedBitSet::with_capacity(count),
            cyclic: FixedBitSet::with_capacity(count),
            arcs_between: 0,
        };
        if count == 1 {
            components.cyclic.set(0, graph.arc_count() > 0);
            return Ok(components);
        }
        let of = &components.of[..];
        for (node, &own) in (0..).zip(of) {
            let (targets, arcs) = (graph.targets(node), graph.arc_numbers(node).len());
            let leaving = match is_acyclic {
                true => arcs,
                false => targets.filter(|&target| of[target as usize] != own).count(),
            };
            components.arcs_between += leaving as u64;
            if leaving > 0 {
                components.left.insert(own as usize);
            }
            if leaving < arcs {
                components.cyclic.insert(own as usize);
            }
        }
        Ok(components)
    }

    /// Summarises the components. `tally` must be that of the state space which `graph` holds.
    pub fn structure(&self, graph: &Graph, tally: &Tally) -> ComponentSummary {
        let terminal_components = self.left.count_zeroes(..);
        let terminal_nodes =
            || (0..graph.nodes()).filter(|&node| !self.left[self.of[node as usize] as usize]);

        let live = if self.count == 1 || tally.dead_markings > 0 {
            (tally.arcs.iter())
                .map(|&arcs| arcs > 0 && tally.dead_markings == 0)
                .collect()
        } else {
            let mut nodes = Vec::from_iter(terminal_nodes());
            nodes.sort_unstable_by_key(|&node| self.of[node as usize]);
            // For each transition, the last component in which it occurred, and in how many it did.
            let mut seen = vec![(None, 0); tally.arcs.len()];
            for node in nodes {
                let own = Some(self.of[node as usize]);
                for arc in graph.arcs(node) {
                    let (last, count) = &mut seen[arc.label as usize];
                    *count += usize::from(std::mem::replace(last, own) != own);
                }
            }
            seen.iter()
                .map(|&(_, count)| count == terminal_components)
                .collect()
        };
        ComponentSummary {
            components: self.count as u64,
            arcs_between: self.arcs_between,
            terminal_components: terminal_components as u64,
            home_markings: if terminal_components == 1 {
                terminal_nodes().count() as u64
            } else {
                0
            },
            has_cycle: !self.cyclic.is_clear(),
            live,
        }
    }
}
