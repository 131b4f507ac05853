//! Fairness in a graph in memory. Each class is refuted by one kind of cycle without the
//! transition, so each search ends at the first such cycle.

use crate::components::Components;
use crate::path_search::{PathSearch, Visitor};
use crate::{Arc, Graph, OnProgress};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::Halt;
use statefleet_logic::Fairness;
use statefleet_sys::pool;
use std::ops::ControlFlow;

/// The memory that one thread needs for each node.
pub const NODE_BYTES: usize = PathSearch::NODE_BYTES + 13;
/// The memory that each arc takes in the lists of the nodes that enable each transition.
pub const ARC_BYTES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cycle {
    AlwaysEnabling,
    SometimesEnabling,
    Any,
}

struct CycleFinder<'a> {
    components: &'a [u32],
    transition: u32,
    wanted: Cycle,
    enabling: FixedBitSet,
    /// The positions on the search's stack of nodes that make a cycle count.
    counting: Vec<u32>,
    entered: Vec<u32>,
}

impl Visitor for CycleFinder<'_> {
    const ENDS_AT_CYCLE: bool = true;

    #[inline]
    fn follows(&self, source: u32, Arc { label, target }: Arc) -> bool {
        (self.wanted != Cycle::AlwaysEnabling || self.enabling[target as usize])
            && label != self.transition
            && self.components[source as usize] == self.components[target as usize]
    }

    fn enter(&mut self, node: u32, position: u32) {
        self.entered.push(node);
        if self.wanted == Cycle::Any || self.enabling[node as usize] {
            self.counting.push(position);
        }
    }

    fn cycle(&mut self, position: u32) -> ControlFlow<()> {
        match self.counting.last() {
            Some(&last) if last >= position => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    fn leave(&mut self, position: u32) {
        while self.counting.pop_if(|last| *last >= position).is_some() {}
    }
}

/// Fills in what `fairness` lacks, as far as it gets. `arcs` counts the arcs of each transition,
/// and progress counts the transitions.
pub fn find(
    graph: &Graph,
    components: &Components,
    arcs: &[u64],
    fairness: &mut [Option<Fairness>],
    threads: usize,
    on_progress: OnProgress,
) -> Result<(), Halt> {
    let on_cycles = || {
        (0..graph.nodes()).filter(|&node| components.cyclic[components.of[node as usize] as usize])
    };
    let nodes = graph.nodes() as usize;
    let empty_list = |&arcs: &u64| Vec::with_capacity(nodes.min(arcs as usize));
    let mut enabling = Vec::from_iter(arcs.iter().map(empty_list));
    for node in on_cycles() {
        for arc in graph.arcs(node) {
            let nodes = &mut enabling[arc.label as usize];
            if nodes.last() != Some(&node) {
                nodes.push(node);
            }
        }
    }

    let start = || {
        let finder = CycleFinder {
            components: &components.of,
            transition: 0,
            wanted: Cycle::Any,
            enabling: FixedBitSet::with_capacity(nodes),
            counting: Vec::new(),
            entered: Vec::new(),
        };
        Ok((PathSearch::new(graph)?, finder))
    };
    let known = fairness.iter().flatten().count() as u64;
    let open = (0..).zip(fairness).filter(|(_, class)| class.is_none());
    let classified = pool::for_each(
        threads,
        open.zip(known..),
        start,
        |(search, finder), ((transition, result), done)| {
            let on_progress = |_| on_progress(done);
            on_progress(0)?;
            let enabling = &enabling[transition as usize];
            finder.transition = transition;
            let indices = enabling.iter().map(|&node| node as usize);
            finder.enabling.extend(indices.clone());
            let mut finds = |wanted| {
                finder.wanted = wanted;
                let found = match wanted {
                    Cycle::Any => search.run(graph, on_cycles(), finder, on_progress),
                    _ => search.run(graph, enabling.iter().copied(), finder, on_progress),
                };
                search.forget(finder.entered.drain(..));
                finder.counting.clear();
                found
            };
            let class = if finds(Cycle::AlwaysEnabling)? {
                Fairness::None
            } else if finds(Cycle::SometimesEnabling)? {
                Fairness::Just
            } else if finds(Cycle::Any)? {
                Fairness::Fair
            } else {
                Fairness::Impartial
            };
            indices.for_each(|node| finder.enabling.remove(node));
            *result = Some(class);
            Ok(())
        },
    );
    classified.map(drop)
}
