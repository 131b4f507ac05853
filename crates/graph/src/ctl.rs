//! CTL on a graph in memory: the set of nodes in which each part of a formula holds.

use crate::Graph;
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_logic::{Formula, PathQuantifier};

/// The memory for each node's list of predecessors, its counter, and the search for a path.
pub const NODE_BYTES: usize = 8 + 8 + 48;
pub const ARC_BYTES: usize = 4;

pub type CheckedFormula<'a> = statefleet_logic::CheckedFormula<'a, FixedBitSet>;

pub struct Checker<'a> {
    graph: &'a Graph,
    predecessors: Graph,
}

/// Returns how many sets the check of a formula keeps.
pub fn size(formula: &Formula) -> usize {
    1 + formula.operands().into_iter().map(size).sum::<usize>()
}

impl<'a> Checker<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            predecessors: graph.reversed(),
        }
    }

    /// Evaluates `formula` in every node. `meeting` gives the nodes that meet each of its
    /// conditions, from left to right.
    pub fn value<'f>(
        &self,
        formula: &'f Formula,
        meeting: &mut impl Iterator<Item = FixedBitSet>,
        on_progress: &impl Fn() -> Result<(), StopReason>,
    ) -> Result<CheckedFormula<'f>, Halt> {
        let mut parts = Vec::new();
        for operand in formula.operands() {
            parts.push(self.value(operand, meeting, on_progress)?);
        }
        on_progress()?;
        let mut holds = FixedBitSet::with_capacity(self.graph.nodes() as usize);
        match formula {
            Formula::State(_) => holds = meeting.next().expect("each condition was tested"),
            Formula::Not(_) | Formula::Any(_) => {
                parts.iter().for_each(|part| holds.union_with(&part.holds))
            }
            Formula::All(_) => {
                holds.insert_range(..);
                parts
                    .iter()
                    .for_each(|part| holds.intersect_with(&part.holds));
            }
            Formula::ExistsNext(_) => {
                let leads_there = |node: &usize| {
                    let mut targets = self.graph.targets(*node as u32);
                    targets.any(|to| parts[0].holds[to as usize])
                };
                holds.extend((0..self.graph.nodes() as usize).filter(leads_there));
            }
            Formula::Until(paths, ..) => {
                holds = self.until(*paths, &parts[0].holds, &parts[1].holds)
            }
        }
        if let Formula::Not(_) = formula {
            holds.toggle_range(..);
        }
        Ok(CheckedFormula {
            formula,
            holds,
            parts,
        })
    }

    fn until(
        &self,
        paths: PathQuantifier,
        before: &FixedBitSet,
        goal: &FixedBitSet,
    ) -> FixedBitSet {
        let (mut holds, mut open) = (goal.clone(), before.clone());
        open.difference_with(goal);
        // This counts each node's arcs that are known to lead into the set.
        let mut settled = match paths {
            PathQuantifier::All => vec![0_u32; self.graph.nodes() as usize],
            PathQuantifier::Some => Vec::new(),
        };
        let mut queue = Vec::from_iter(goal.ones().map(|node| node as u32));
        let (mut next, mut left) = (0, open.count_ones(..));
        while let Some(&node) = queue.get(next).filter(|_| left > 0) {
            next += 1;
            for source in self.predecessors.targets(node) {
                if !open[source as usize] {
                    continue;
                }
                if paths == PathQuantifier::All {
                    settled[source as usize] += 1;
                    if (settled[source as usize] as usize) < self.graph.arcs(source).len() {
                        continue;
                    }
                }
                open.remove(source as usize);
                holds.insert(source as usize);
                queue.push(source);
                left -= 1;
            }
        }
        holds
    }
}
