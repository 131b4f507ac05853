//! Finds where one language leaves another.
//!
//! A sequence leaves at the first action that the other language cannot follow, or by halting where
//! that cannot halt. An action counts even if no halt can come after it. Otherwise a protocol that
//! runs for ever would conform to any service.

use crate::automaton::{Automaton, NONE, SILENT};
use crate::budget::{Budget, Phase, Stopped};
use crate::count;
use crate::count::Count;
use crate::language::Language;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Stage;
use statefleet_diagnostics::wording::alternatives;
use statefleet_graph::{Arc, Graph};
use std::collections::BTreeMap;

const PHASE: Phase = (Stage::Sequences, "comparing the languages");
/// This covers a pair, its parent, and its entry in a table that may be doubling.
const BYTES_PER_PAIR: usize = 72;

pub struct Difference {
    /// This counts the sequences of the first language that the second lacks.
    pub sequences: Count,
    /// There is one for each action by which the first language leaves the second, and one for
    /// halting, with the shortest first. There are none if the second includes the first.
    pub divergences: Vec<Divergence>,
}

#[derive(Debug)]
pub struct Divergence {
    /// This is a shortest sequence that leaves the other language in this way.
    pub sequence: Vec<String>,
    /// The other language can follow so many of its actions: all, if it leaves by halting.
    pub common: usize,
    /// If false, no halt can follow, and the sequence ends with the action by which it leaves.
    pub halts: bool,
    /// So many sequences leave the other language in this way.
    pub sequences: Count,
    /// The other language can do these actions instead.
    pub alternatives: Vec<String>,
    pub may_halt_instead: bool,
}

impl Divergence {
    /// Returns the action by which the sequence leaves, or `None` if it leaves by halting.
    pub fn action(&self) -> Option<&str> {
        self.sequence.get(self.common).map(String::as_str)
    }

    /// Says in a sentence or two what `other`, such as "The service", does instead.
    pub fn explanation(&self, other: &str) -> String {
        const MOST_NAMED: usize = 8;
        let mut options = Vec::from_iter(self.alternatives.iter().take(MOST_NAMED).cloned());
        let unnamed = self.alternatives.len() - options.len();
        options.extend((unnamed > 0).then(|| format!("{unnamed} other actions")));
        options.extend(self.may_halt_instead.then(|| "a halt".to_owned()));
        let instead = match &options[..] {
            [] => "It has nothing more there.".to_owned(),
            [only] => format!("It has only {only}."),
            several => format!("It has {}.", alternatives(several)),
        };
        let place = match self.common {
            0 => "at the start".to_owned(),
            count => format!("after action {count}"),
        };
        let refused = self.action().unwrap_or("halt");
        format!("{other} has no {refused} {place}. {instead}")
    }
}

/// Both automata run side by side, with pairs of their nodes numbered breadth first.
struct Product {
    pairs: Vec<(u32, u32)>,
    graph: Graph,
    /// Each pair has an arc back to the pair from which it was found.
    parents: Vec<Arc>,
    /// An exit is a pair with an arc that only its first node has. A halt is a silent loop.
    exits: Vec<(u32, Arc)>,
}

impl Product {
    fn new(own: &Automaton, other: &Automaton, budget: Budget) -> Result<Self, Stopped> {
        let translated: Vec<_> = own.actions.iter().map(|a| other.action_named(a)).collect();
        let silent = |target| Arc {
            label: SILENT,
            target,
        };
        let mut product = Self {
            pairs: vec![(0, 0)],
            graph: Graph::default(),
            parents: vec![silent(NONE)],
            exits: Vec::new(),
        };
        let mut numbers = FxHashMap::from_iter([((0, 0), 0)]);
        while let Some(&(node, other_node)) = product.pairs.get(product.graph.nodes() as usize) {
            let pair = product.graph.nodes();
            let progress = (pair as usize, product.pairs.len());
            budget.check(PHASE, progress, product.memory_bytes())?;
            if own.is_halt(node) && !other.is_halt(other_node) {
                product.exits.push((pair, silent(node)));
            }
            for arc in own.graph.arcs(node) {
                let find = |action| other.target(other_node, action);
                let Some(other_target) = translated[arc.label as usize].and_then(find) else {
                    product.exits.push((pair, arc));
                    continue;
                };
                let next = (arc.target, other_target);
                let target = *numbers.entry(next).or_insert_with(|| {
                    let target = pair;
                    product.pairs.push(next);
                    product.parents.push(Arc { target, ..arc });
                    product.pairs.len() as u32 - 1
                });
                product.graph.push(Arc { target, ..arc });
            }
            product.graph.close_node();
        }
        Ok(product)
    }

    fn actions_to(&self, pair: u32) -> Vec<u32> {
        let parent = |arc: &Arc| self.parents.get(arc.target as usize).copied();
        let back = std::iter::successors(Some(self.parents[pair as usize]), parent);
        let mut actions: Vec<u32> = back.map(|arc| arc.label).collect();
        actions.pop();
        actions.reverse();
        actions
    }

    fn memory_bytes(&self) -> usize {
        BYTES_PER_PAIR * self.pairs.len() + self.graph.memory_bytes() + size_of_val(&*self.exits)
    }
}

/// A group sums up the exits that have the same action.
struct ExitGroup {
    sequences: Count,
    /// The best exit so far has the least rank: whether no halt follows it, and then its length.
    rank: (bool, u64),
    exit: (u32, Arc),
}

impl Language {
    pub fn outside(&self, other: &Language, budget: Budget) -> Result<Difference, Stopped> {
        let (own, other) = (&self.behaviour, &other.behaviour);
        let product = Product::new(own, other, budget)?;
        let mut difference = Difference {
            sequences: Count::ZERO,
            divergences: Vec::new(),
        };
        if product.exits.is_empty() {
            return Ok(difference);
        }
        let budget = budget.less(product.memory_bytes() + 2 * own.memory_bytes());
        let depths = product.graph.distances([0].into_iter());
        let (beginnings, bytes) = count::paths(&product.graph, &depths, budget)?;
        let backward = own.graph.reversed();
        let to_halt = backward.distances(own.halt_nodes());
        let (endings, _) = count::paths(&backward, &to_halt, budget.less(bytes))?;

        let mut groups: BTreeMap<u32, ExitGroup> = BTreeMap::new();
        for &exit @ (pair, arc) in &product.exits {
            let (before, depth) = (&beginnings[pair as usize], u64::from(depths[pair as usize]));
            let (rank, sequences) = match (arc.label, to_halt[arc.target as usize]) {
                (SILENT, _) => ((false, depth), before.clone()),
                (_, NONE) => ((true, depth + 1), Count::ZERO),
                (_, rest) => (
                    (false, depth + 1 + u64::from(rest)),
                    before * &endings[arc.target as usize],
                ),
            };
            let group = groups.entry(arc.label).or_insert(ExitGroup {
                sequences: Count::ZERO,
                rank,
                exit,
            });
            group.sequences += &sequences;
            difference.sequences += &sequences;
            if rank < group.rank {
                (group.rank, group.exit) = (rank, exit);
            }
        }
        for group in groups.into_values() {
            let (pair, arc) = group.exit;
            let mut actions = product.actions_to(pair);
            let common = actions.len();
            actions.extend((arc.label != SILENT).then_some(arc.label));
            actions.extend(actions_to_halt(own, &to_halt, arc.target));
            let other_node = product.pairs[pair as usize].1;
            let offered = other.graph.arcs(other_node);
            difference.divergences.push(Divergence {
                sequence: actions.iter().map(|&a| own.name(a).to_owned()).collect(),
                common,
                halts: !group.rank.0,
                sequences: group.sequences,
                alternatives: offered.map(|a| other.name(a.label).to_owned()).collect(),
                may_halt_instead: other.is_halt(other_node),
            });
        }
        (difference.divergences).sort_by_key(|divergence| divergence.sequence.len());
        Ok(difference)
    }
}

/// Returns the actions on a shortest path from `node` to a halt, or none if there is no path.
fn actions_to_halt(
    automaton: &Automaton,
    to_halt: &[u32],
    mut node: u32,
) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let is_nearer = |arc: &Arc| to_halt[arc.target as usize] < to_halt[node as usize];
        let arc = automaton.graph.arcs(node).find(is_nearer)?;
        node = arc.target;
        Some(arc.label)
    })
}
