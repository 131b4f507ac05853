//! Fairness in a graph in memory. Each class is refuted by one kind of cycle without the transition,
//! so each search ends at the first such cycle.

use crate::components::Components;
use crate::path_search::{Guide, PathSearch};
use crate::threads::{
    locked, {self},
};
use crate::{Archive, Fairness, Graph, Result};
use fixedbitset::FixedBitSet;
use statefleet_coordinator::Stage;
use std::ops::ControlFlow;
use std::sync::Mutex;

/// What one thread needs for each node.
pub const NODE_BYTES: usize = PathSearch::NODE_BYTES + 13;
/// For the lists of the nodes that enable each transition.
pub const ARC_BYTES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cycle {
    AlwaysEnabling,
    SometimesEnabling,
    Any,
}

struct Hunter<'a> {
    graph: &'a Graph,
    components: &'a [u32],
    transition: u32,
    wanted: Cycle,
    enabling: FixedBitSet,
    /// The positions on the search's stack of nodes that make a cycle count.
    counting: Vec<u32>,
    entered: Vec<u32>,
}

impl Guide for Hunter<'_> {
    #[inline]
    fn follows(&self, source: u32, arc: usize, target: u32) -> bool {
        (self.wanted != Cycle::AlwaysEnabling || self.enabling[target as usize])
            && self.graph.transition(arc) != self.transition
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

/// Fills in `fairness` for the `open` transitions, as far as it gets.
pub fn find(
    graph: &Graph,
    components: &Components,
    archive: &Archive,
    threads: usize,
    open: &[u32],
    fairness: &mut [Option<Fairness>],
) -> Result<()> {
    let on_cycles = || {
        (0..graph.nodes() as u32)
            .filter(|&node| components.cyclic[components.of[node as usize] as usize])
    };
    let arcs = archive.checkpoint.tally.arcs.iter();
    let mut enabling =
        Vec::from_iter(arcs.map(|&arcs| Vec::with_capacity((arcs as usize).min(graph.nodes()))));
    for node in on_cycles() {
        for arc in graph.arcs(node) {
            let nodes = &mut enabling[graph.transition(arc) as usize];
            if nodes.last() != Some(&node) {
                nodes.push(node);
            }
        }
    }
    let (all, fairness) = (fairness.len(), Mutex::new(fairness));
    let start = || {
        let hunter = Hunter {
            graph,
            components: &components.of,
            transition: 0,
            wanted: Cycle::Any,
            enabling: FixedBitSet::with_capacity(graph.nodes()),
            counting: Vec::new(),
            entered: Vec::new(),
        };
        Ok((PathSearch::new(graph)?, hunter))
    };
    let jobs = open.iter().copied().zip(all - open.len()..);
    let classified = threads::share(
        threads,
        jobs,
        start,
        |(search, hunter), (transition, done)| {
            let beat = |_| {
                Ok(archive
                    .pulse
                    .beat(Stage::Fairness, done as u64, all as u64)?)
            };
            beat(0)?;
            let enabling = &enabling[transition as usize];
            hunter.transition = transition;
            hunter
                .enabling
                .extend(enabling.iter().map(|&node| node as usize));
            let mut finds = |wanted| {
                hunter.wanted = wanted;
                let found = match wanted {
                    Cycle::Any => search.run(graph, on_cycles(), hunter, beat),
                    _ => search.run(graph, enabling.iter().copied(), hunter, beat),
                };
                search.forget(hunter.entered.drain(..));
                hunter.counting.clear();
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
            enabling
                .iter()
                .for_each(|&node| hunter.enabling.remove(node as usize));
            locked(&fairness)[transition as usize] = Some(class);
            Ok(())
        },
    );
    classified.map(drop)
}
