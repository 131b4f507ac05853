//! Exact numbers of paths.

use crate::automaton::NONE;
use crate::budget::{Budget, Phase, Stopped};
use num_bigint::BigUint;
use statefleet_diagnostics::Stage;
use statefleet_graph::Graph;
use std::fmt;
use std::ops::{AddAssign, Mul};

const PHASE: Phase = (Stage::Sequences, "counting the sequences");

/// A count is a natural number of any size, or infinity. It displays as digits or as `infinite`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Count(Option<BigUint>);

impl Count {
    pub const ZERO: Self = Self(Some(BigUint::ZERO));
    pub const INFINITE: Self = Self(None);

    fn memory_bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |n| n.bits() as usize / 8)
    }
}

impl From<u64> for Count {
    fn from(number: u64) -> Self {
        Self(Some(number.into()))
    }
}

impl AddAssign<&Count> for Count {
    fn add_assign(&mut self, other: &Count) {
        self.0 = (self.0.take().zip(other.0.as_ref())).map(|(own, other)| own + other);
    }
}

impl Mul for &Count {
    type Output = Count;

    fn mul(self, other: &Count) -> Count {
        match (&self.0, &other.0) {
            (Some(own), Some(other)) => Count(Some(own * other)),
            _ if *self == Count::ZERO || *other == Count::ZERO => Count::ZERO,
            _ => Count::INFINITE,
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Some(number) => number.fmt(f),
            None => f.pad("infinite"),
        }
    }
}

/// Orders the nodes that have a distance so that every arc leads forward. It leaves out those to
/// which a cycle among these nodes leads.
pub(crate) fn acyclic_order(graph: &Graph, distances: &[u32]) -> Vec<u32> {
    let reached = (0..graph.nodes()).filter(|&node| distances[node as usize] != NONE);
    let mut waiting = vec![0_u32; distances.len()];
    let leaving = reached.clone().flat_map(|node| graph.arcs(node));
    leaving.for_each(|arc| waiting[arc.target as usize] += 1);
    let mut order: Vec<u32> = reached.filter(|&n| waiting[n as usize] == 0).collect();
    let mut done = 0;
    while let Some(&node) = order.get(done) {
        for arc in graph.arcs(node) {
            waiting[arc.target as usize] -= 1;
            order.extend((waiting[arc.target as usize] == 0).then_some(arc.target));
        }
        done += 1;
    }
    order
}

/// Counts the paths to each node from those at distance 0. Also returns the memory of the counts.
pub(crate) fn paths(
    graph: &Graph,
    distances: &[u32],
    budget: Budget,
) -> Result<(Vec<Count>, usize), Stopped> {
    const BYTES_PER_NODE: usize = 72;
    let mut bytes = BYTES_PER_NODE * distances.len();
    budget.check(PHASE, (0, distances.len()), bytes)?;
    let first = |&distance| Count::from(u64::from(distance == 0));
    let mut counts: Vec<Count> = distances.iter().map(first).collect();
    let mut is_finite: Vec<bool> = distances.iter().map(|&d| d == NONE).collect();
    for (done, node) in acyclic_order(graph, distances).into_iter().enumerate() {
        let count = counts[node as usize].clone();
        bytes += count.memory_bytes();
        budget.check(PHASE, (done, distances.len()), bytes)?;
        (graph.arcs(node)).for_each(|arc| counts[arc.target as usize] += &count);
        is_finite[node as usize] = true;
    }
    let endless = counts.iter_mut().zip(is_finite).filter(|(_, is)| !is);
    endless.for_each(|(count, _)| *count = Count::INFINITE);
    Ok((counts, bytes))
}
