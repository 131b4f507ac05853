//! Minimises a deterministic automaton in O(m log n), without adding a sink node.
//!
//! This is the method of Valmari and Lehtinen: a partition of the nodes and one of the arcs split
//! each other in turn. Nodes stay apart if they differ in what they can do, even where no halt
//! follows.

use crate::automaton::Automaton;
use crate::budget::{Budget, Phase, Stopped};
use statefleet_diagnostics::Stage;
use statefleet_graph::{Arc, Graph, Packing};

const PHASE: Phase = (Stage::Minimising, "minimising the automaton");
/// These sizes cover two partitions at their finest, the arcs into each node, and the result.
const BYTES_PER_NODE: usize = 56;
const BYTES_PER_ARC: usize = 48;

pub(crate) fn minimise(automaton: &Automaton, budget: Budget) -> Result<Automaton, Stopped> {
    let bytes = BYTES_PER_NODE * automaton.node_count() + BYTES_PER_ARC * automaton.arc_count();
    budget.check(PHASE, (0, automaton.arc_count()), bytes)?;
    let graph = &automaton.graph;
    let sources: Vec<u32> = automaton.graph.iter().map(|(source, _)| source).collect();
    // This graph leads from each node to the numbers of the arcs that enter it.
    let entering =
        (graph.iter().zip(0..)).map(|((_, arc), target)| (arc.target, Arc { target, ..arc }));
    let entering = Graph::collect(Packing::WIDEST, automaton.graph.nodes(), entering);

    let mut nodes = Partition::by(automaton.node_count(), |n| automaton.is_halt(n).into());
    let mut arcs = Partition::by(graph.arc_count(), |arc| graph.arc(arc as usize).label);
    // The first set of nodes needs no pass, since its arcs are those that the other sets leave.
    let (mut nodes_done, mut arcs_done) = (1, 0);
    while arcs_done < arcs.sets.len() {
        budget.check(PHASE, (arcs_done, arcs.sets.len()), bytes)?;
        nodes.split(arcs.set(arcs_done).iter().map(|&arc| sources[arc as usize]));
        arcs_done += 1;
        while nodes_done < nodes.sets.len() {
            let into = nodes.set(nodes_done).iter().flat_map(|&n| entering.arcs(n));
            arcs.split(into.map(|arc| arc.target));
            nodes_done += 1;
        }
    }
    Ok(automaton.merged(|node| nodes.set_of[node as usize]))
}

/// A set is a range of [`Partition::members`], whose first `marked` are about to be split off.
#[derive(Clone, Copy)]
struct Set {
    start: u32,
    end: u32,
    marked: u32,
}

struct Partition {
    members: Vec<u32>,
    positions: Vec<u32>,
    set_of: Vec<u32>,
    sets: Vec<Set>,
    touched: Vec<u32>,
}

impl Partition {
    /// Partitions the numbers below `count`, with a set for each key.
    fn by(count: usize, key: impl Fn(u32) -> u32) -> Self {
        let mut members: Vec<u32> = (0..count as u32).collect();
        members.sort_unstable_by_key(|&member| key(member));
        let (mut positions, mut set_of) = (vec![0; count], vec![0; count]);
        let (mut sets, mut end) = (Vec::new(), 0);
        for same in members.chunk_by(|&a, &b| key(a) == key(b)) {
            let start = end;
            for &member in same {
                (positions[member as usize], set_of[member as usize]) = (end, sets.len() as u32);
                end += 1;
            }
            let marked = 0;
            sets.push(Set { start, end, marked });
        }
        Self {
            members,
            positions,
            set_of,
            sets,
            touched: Vec::new(),
        }
    }

    fn set(&self, set: usize) -> &[u32] {
        &self.members[self.sets[set].start as usize..self.sets[set].end as usize]
    }

    /// Splits `chosen`, which has no repeats, from the rest. A set's smaller half is the new one.
    fn split(&mut self, chosen: impl Iterator<Item = u32>) {
        chosen.for_each(|member| self.mark(member));
        while let Some(number) = self.touched.pop() {
            let old = &mut self.sets[number as usize];
            let middle = old.start + std::mem::take(&mut old.marked);
            if middle == old.end {
                continue;
            }
            let mut new = *old;
            if middle - old.start <= old.end - middle {
                (new.end, old.start) = (middle, middle);
            } else {
                (old.end, new.start) = (middle, middle);
            }
            for &member in &self.members[new.start as usize..new.end as usize] {
                self.set_of[member as usize] = self.sets.len() as u32;
            }
            self.sets.push(new);
        }
    }

    fn mark(&mut self, member: u32) {
        let number = self.set_of[member as usize];
        let set = &mut self.sets[number as usize];
        let (from, to) = (self.positions[member as usize], set.start + set.marked);
        self.touched.extend((set.marked == 0).then_some(number));
        set.marked += 1;
        self.members.swap(from as usize, to as usize);
        self.positions[self.members[from as usize] as usize] = from;
        self.positions[member as usize] = to;
    }
}
