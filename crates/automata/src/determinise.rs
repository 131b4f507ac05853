//! The subset construction, which also removes silent arcs.

use crate::automaton::{Automaton, SILENT};
use crate::budget::{Budget, Phase, Stopped};
use crate::interner::Interner;
use statefleet_diagnostics::Stage;
use statefleet_graph::Arc;

const PHASE: Phase = (Stage::Determinising, "determinising the automaton");

/// The arcs of `automaton` must be sorted by action. So are those of the result, which keeps the
/// nodes that reach no halt.
pub(crate) fn determinise(automaton: &Automaton, budget: Budget) -> Result<Automaton, Stopped> {
    let mut closure = Closure {
        automaton,
        is_in: vec![false; automaton.node_count()],
        nodes: Vec::new(),
    };
    let mut subsets = Interner::new();
    subsets.number(closure.of([0].into_iter()));
    let mut result = automaton.blank();
    let mut targets: Vec<Vec<u32>> = vec![Vec::new(); automaton.actions.len()];
    let mut actions = Vec::new();
    while result.node_count() < subsets.len() {
        let mut is_halt = false;
        for &node in subsets.get(result.node_count() as u32) {
            is_halt |= automaton.is_halt(node);
            let arcs = automaton.graph.arcs(node).rev();
            for arc in arcs.take_while(|arc| arc.label != SILENT) {
                let targets = &mut targets[arc.label as usize];
                actions.extend(targets.is_empty().then_some(arc.label));
                targets.push(arc.target);
            }
        }
        actions.sort_unstable();
        for label in actions.drain(..) {
            let target = subsets.number(closure.of(targets[label as usize].drain(..)));
            result.graph.push(Arc { label, target });
            let bytes = subsets.memory_bytes() + result.memory_bytes();
            budget.check(PHASE, (result.node_count(), subsets.len()), bytes)?;
        }
        result.close_node(is_halt);
    }
    Ok(result)
}

struct Closure<'a> {
    automaton: &'a Automaton,
    is_in: Vec<bool>,
    nodes: Vec<u32>,
}

impl Closure<'_> {
    /// Returns the nodes that silent arcs reach from `seeds`, sorted. It leaves out those that have
    /// no visible action and do not halt.
    fn of(&mut self, seeds: impl Iterator<Item = u32>) -> &[u32] {
        let automaton = self.automaton;
        self.nodes.clear();
        seeds.for_each(|seed| self.add(seed));
        let mut done = 0;
        while let Some(&node) = self.nodes.get(done) {
            let arcs = automaton.graph.arcs(node);
            let silent = arcs.take_while(|arc| arc.label == SILENT);
            silent.for_each(|arc| self.add(arc.target));
            done += 1;
        }
        self.nodes.retain(|&node| {
            self.is_in[node as usize] = false;
            let last = automaton.graph.arcs(node).last();
            automaton.is_halt(node) || last.is_some_and(|arc| arc.label != SILENT)
        });
        self.nodes.sort_unstable();
        &self.nodes
    }

    fn add(&mut self, node: u32) {
        if !std::mem::replace(&mut self.is_in[node as usize], true) {
            self.nodes.push(node);
        }
    }
}
