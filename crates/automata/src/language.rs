//! A language as its minimal automaton, and its figures.

use crate::automaton::{Automaton, NONE};
use crate::budget::{Budget, Stopped};
use crate::count;
use crate::count::Count;
use crate::determinise::determinise;
use crate::minimise::minimise;
use crate::reduce::reduce;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct Language {
    /// This is the minimal deterministic automaton. Each of its nodes leads to a halt.
    pub automaton: Automaton,
    pub sequences: Count,
    /// The lengths of the longest and the shortest sequence are `None` if there are no sequences.
    pub longest: Option<Count>,
    pub shortest: Option<u64>,
    /// This minimal automaton also keeps what leads to no halt. It is never empty.
    pub behaviour: Automaton,
}

impl Language {
    /// `source` must have a node.
    pub fn of(source: &Automaton, budget: Budget) -> Result<Self, Stopped> {
        let reduced = reduce(source, budget)?;
        let deterministic = determinise(&reduced, budget.less(2 * reduced.memory_bytes()))?;
        drop(reduced);
        let behaviour = minimise(&deterministic, budget.less(deterministic.memory_bytes()))?;
        drop(deterministic);

        let budget = budget.less(3 * behaviour.memory_bytes());
        let to_halt = behaviour.distances_to_halt();
        let halting = behaviour.merged(|n| if to_halt[n as usize] == NONE { NONE } else { n });
        let automaton = minimise(&halting, budget)?;
        let depths = (automaton.graph).distances((0..automaton.graph.nodes()).take(1));
        let (paths, _) = count::paths(&automaton.graph, &depths, budget)?;
        let mut sequences = Count::ZERO;
        (automaton.halt_nodes()).for_each(|halt| sequences += &paths[halt as usize]);
        Ok(Self {
            sequences,
            longest: longest(&automaton, &depths),
            shortest: (to_halt[0] != NONE).then_some(to_halt[0].into()),
            automaton,
            behaviour,
        })
    }

    /// Returns the actions that can occur, sorted. Some may lead to no halt.
    pub fn alphabet(&self) -> Vec<&str> {
        self.behaviour.alphabet()
    }

    /// Returns the sequences by length, and those of one length by the names of their actions.
    pub fn in_order(&self) -> impl Iterator<Item = Vec<&str>> {
        let automaton = &self.automaton;
        let to_halt = automaton.distances_to_halt();
        // The heap has prefixes with their nodes, ordered by the length of their shortest sequence.
        let start = (to_halt.first()).map(|&length| Reverse((length as usize, Vec::new(), 0)));
        let mut prefixes: BinaryHeap<_> = start.into_iter().collect();
        std::iter::from_fn(move || {
            loop {
                let Reverse((_, prefix, node)) = prefixes.pop()?;
                for arc in automaton.graph.arcs(node) {
                    let longer = [&prefix[..], &[arc.label]].concat();
                    let length = longer.len() + to_halt[arc.target as usize] as usize;
                    prefixes.push(Reverse((length, longer, arc.target)));
                }
                if automaton.is_halt(node) {
                    return Some(prefix.iter().map(|&a| automaton.name(a)).collect());
                }
            }
        })
    }

    pub fn memory_bytes(&self) -> usize {
        self.automaton.memory_bytes() + self.behaviour.memory_bytes()
    }
}

impl Automaton {
    pub(crate) fn distances_to_halt(&self) -> Vec<u32> {
        self.graph.reversed().distances(self.halt_nodes())
    }
}

/// Every node of `automaton` lies on a sequence, so any cycle makes them endless.
fn longest(automaton: &Automaton, depths: &[u32]) -> Option<Count> {
    let order = count::acyclic_order(&automaton.graph, depths);
    if order.len() < depths.len() {
        return Some(Count::INFINITE);
    }
    let mut lengths = vec![0; order.len()];
    for node in order {
        for arc in automaton.graph.arcs(node) {
            let through = lengths[node as usize] + 1;
            lengths[arc.target as usize] = through.max(lengths[arc.target as usize]);
        }
    }
    lengths.into_iter().max().map(Count::from)
}
