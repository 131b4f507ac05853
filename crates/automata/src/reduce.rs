//! Shrinks an automaton before it is determinised, and keeps its sequences and their prefixes.
//!
//! Most markings of a protocol differ only in silent steps that decide nothing. Merging branching
//! bisimilar nodes removes those, and the sets of the subset construction shrink with them.

use crate::automaton::{Automaton, NONE, SILENT};
use crate::budget::{Budget, Phase, Stopped};
use crate::interner::Interner;
use statefleet_diagnostics::{Halt, Stage};
use statefleet_graph::{Arc, Graph, Packing, PathSearch};

const PHASE: Phase = (Stage::Hiding, "hiding the silent steps");
/// A round can split off as little as one node. Past this many, only silent cycles are merged.
const MOST_ROUNDS: usize = 100;
/// The search for components needs this at its deepest, which is more than the rounds need.
const BYTES_PER_NODE: usize = 44;

/// A signature has three labels beside the real actions. They stand for the node's class in the
/// last round, for its halting, and for a silent arc within that class.
const EARLIER: u32 = NONE;
const HALT: u32 = NONE - 1;
const INERT: u32 = NONE - 2;

pub(crate) fn reduce(automaton: &Automaton, budget: Budget) -> Result<Automaton, Stopped> {
    let own_bytes = BYTES_PER_NODE * automaton.node_count();
    budget.check(PHASE, (0, automaton.node_count()), own_bytes)?;
    let budget = budget.less(own_bytes);
    let cycles = silent_cycles(&automaton.graph).map_err(|_| Stopped::Memory(PHASE.1))?;
    let classes = bisimilar(automaton, &cycles, budget)?.unwrap_or_else(|| {
        let mut classes = vec![0; automaton.node_count()];
        (cycles.iter()).for_each(|(cycle, member)| classes[member.target as usize] = cycle);
        classes
    });
    quotient(automaton, &cycles, &classes, budget)
}

/// Returns the strongly connected components of the silent arcs, as arcs to their members. A silent
/// arc never leads to a later component.
fn silent_cycles(graph: &Graph) -> Result<Graph, Halt> {
    let (mut search, mut is_silent) = (PathSearch::new(graph)?, |arc: Arc| arc.label == SILENT);
    search.run(graph, 0..graph.nodes(), &mut is_silent, |_| Ok(()))?;
    let (components, count) = search.into_components();
    let (label, packing) = (SILENT, Packing::new(graph.nodes(), 0));
    let member = |target| (components[target as usize], Arc { label, target });
    let members = (0..graph.nodes()).map(member);
    Ok(Graph::collect(packing, count, members))
}

/// Finds the class of each node by refining signatures until no class splits. Classes are numbered
/// in the order of their first components. Returns `None` if that would not pay.
fn bisimilar(
    automaton: &Automaton,
    cycles: &Graph,
    budget: Budget,
) -> Result<Option<Vec<u32>>, Stopped> {
    let (mut earlier, mut earlier_count) = (vec![0; automaton.node_count()], 1);
    let mut signature = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let mut classes = vec![NONE; automaton.node_count()];
        let mut signatures = Interner::new();
        for cycle in 0..cycles.nodes() {
            let progress = (cycle as usize, cycles.nodes() as usize);
            match budget.check(PHASE, progress, signatures.memory_bytes()) {
                Err(Stopped::Memory(_)) => return Ok(None),
                other => other?,
            }
            let members = cycles.targets(cycle);
            write_signature(automaton, members, &earlier, &classes, &mut signature);
            let class = inherited(&signature, &signatures);
            let class = class.unwrap_or_else(|| signatures.number(&signature));
            (cycles.targets(cycle)).for_each(|member| classes[member as usize] = class);
        }
        if signatures.len() == earlier_count {
            return Ok(Some(classes));
        }
        if signatures.len() > cycles.nodes() as usize / 4 * 3 {
            break;
        }
        (earlier, earlier_count) = (classes, signatures.len());
    }
    Ok(None)
}

/// Writes a sorted set of what a component's members can do, in terms of the `earlier` classes.
fn write_signature(
    automaton: &Automaton,
    members: impl Iterator<Item = u32>,
    earlier: &[u32],
    classes: &[u32],
    signature: &mut Vec<Arc>,
) {
    signature.clear();
    let mut add = |label, target| signature.push(Arc { label, target });
    for member in members {
        let own = earlier[member as usize];
        add(EARLIER, own);
        if automaton.is_halt(member) {
            add(HALT, 0);
        }
        for arc in automaton.graph.arcs(member) {
            let target = arc.target as usize;
            if arc.label != SILENT || earlier[target] != own {
                add(arc.label, earlier[target]);
            } else if classes[target] != NONE {
                add(INERT, classes[target]);
            }
        }
    }
    signature.sort_unstable();
    signature.dedup();
}

/// Returns the class that a silent arc leads to, if that can do all that `signature` can. Only the
/// newest such class can have the arcs to the others.
fn inherited(signature: &[Arc], signatures: &Interner<Arc>) -> Option<u32> {
    let newest = signature.iter().rfind(|arc| arc.label == INERT)?;
    let theirs = signatures.get(newest.target);
    let is_covered = |arc| arc == newest || theirs.binary_search(arc).is_ok();
    signature.iter().all(is_covered).then_some(newest.target)
}

/// The first component of a class has no silent arc within it, so it has all the class's arcs.
fn quotient(
    automaton: &Automaton,
    cycles: &Graph,
    classes: &[u32],
    budget: Budget,
) -> Result<Automaton, Stopped> {
    let mut reduced = automaton.blank();
    let mut arcs = Vec::new();
    for cycle in 0..cycles.nodes() {
        let members = cycles.targets(cycle);
        let class = classes[cycles.arc(cycles.arc_numbers(cycle).start).target as usize];
        if class as usize != reduced.node_count() {
            continue;
        }
        let progress = (cycle as usize, cycles.nodes() as usize);
        budget.check(PHASE, progress, 2 * reduced.memory_bytes())?;
        for arc in members.clone().flat_map(|node| automaton.graph.arcs(node)) {
            let target = classes[arc.target as usize];
            arcs.extend((arc.label != SILENT || target != class).then_some(Arc { target, ..arc }));
        }
        arcs.sort_unstable();
        arcs.dedup();
        arcs.drain(..).for_each(|arc| reduced.graph.push(arc));
        reduced.close_node(members.clone().any(|member| automaton.is_halt(member)));
    }
    Ok(reduced.started_at(classes[0]))
}
