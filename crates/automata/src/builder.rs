//! Makes automata from labelled graphs.

use crate::automaton::{Automaton, SILENT};
use rustc_hash::FxHashMap;
use statefleet_graph::{Arc, Graph, Packing};

/// Returns the actions in a transition's label, which separates them with `;`.
pub fn actions_of(label: &str) -> impl Iterator<Item = &str> {
    let parts = label.split(';').map(str::trim_ascii);
    parts.filter(|action| !action.is_empty())
}

/// A label says what one step shows: no action, one, or several in order.
#[derive(Clone, Copy)]
pub struct Label(u32);

/// A builder takes the nodes of a graph in order, from the initial one.
#[derive(Default)]
pub struct Builder {
    nodes: u32,
    names: ActionNames,
    labels: Vec<Vec<u32>>,
    graph: Graph,
    halts: Vec<bool>,
    /// Each node within a step has one arc here. Those nodes are numbered from `nodes` on.
    inner: Vec<Arc>,
}

impl Builder {
    pub fn new(nodes: u32) -> Self {
        Self {
            nodes,
            ..Self::default()
        }
    }

    pub fn label(&mut self, text: &str) -> Label {
        let actions = actions_of(text).map(|action| self.names.number(action));
        self.labels.push(actions.collect());
        Label(self.labels.len() as u32 - 1)
    }

    /// Adds an arc to the present node.
    pub fn arc(&mut self, label: Label, mut target: u32) {
        let actions = &self.labels[label.0 as usize];
        for &label in actions.iter().skip(1).rev() {
            self.inner.push(Arc { label, target });
            target = self.nodes + self.inner.len() as u32 - 1;
        }
        let label = actions.first().copied().unwrap_or(SILENT);
        self.graph.push(Arc { label, target });
    }

    pub fn close_node(&mut self, is_halt: bool) {
        self.graph.close_node();
        self.halts.push(is_halt);
    }

    /// Returns the memory that the automaton would take if it were finished now.
    pub fn memory_bytes(&self) -> usize {
        self.graph.memory_bytes() + self.halts.len() + 3 * size_of_val(&*self.inner)
    }

    pub fn finish(mut self) -> Automaton {
        assert_eq!(self.graph.nodes(), self.nodes, "every node was closed");
        let inner = std::mem::take(&mut self.inner);
        for &arc in &inner {
            self.graph.push(arc);
            self.close_node(false);
        }
        Automaton {
            inner_nodes: inner.len() as u32,
            ..self.names.automaton(self.graph, self.halts)
        }
    }
}

/// Actions get their numbers here in the order in which they first occur.
#[derive(Default)]
struct ActionNames(FxHashMap<String, u32>);

impl ActionNames {
    fn number(&mut self, name: &str) -> u32 {
        let next = self.0.len() as u32 + 1;
        *self.0.entry(name.to_owned()).or_insert(next)
    }

    /// Numbers the actions again by name, so that no result depends on the order of a search.
    fn automaton(self, mut arcs: Graph, halts: Vec<bool>) -> Automaton {
        let mut sorted: Vec<(String, u32)> = self.0.into_iter().collect();
        sorted.push((String::new(), SILENT));
        sorted.sort_unstable();
        let mut ranks = vec![0; sorted.len()];
        (sorted.iter().zip(0..)).for_each(|((_, number), rank)| ranks[*number as usize] = rank);
        for number in 0..arcs.arc_count() {
            let arc = arcs.arc(number);
            let label = ranks[arc.label as usize];
            arcs.set(number, Arc { label, ..arc });
        }
        Automaton {
            actions: sorted.into_iter().map(|(name, _)| name).collect(),
            graph: arcs,
            halts,
            inner_nodes: 0,
        }
    }
}

/// This builder takes arcs and halts in any order, as files have them.
#[derive(Default)]
pub(crate) struct UnorderedBuilder {
    labels: FxHashMap<String, u32>,
    /// Each arc comes with its source. Its label is a number from `labels`.
    arcs: Vec<(u32, Arc)>,
    halts: Vec<u32>,
}

impl UnorderedBuilder {
    pub fn arc(&mut self, source: u32, text: &str, target: u32) {
        let next = self.labels.len() as u32;
        let label = *self.labels.entry(text.to_owned()).or_insert(next);
        self.arcs.push((source, Arc { label, target }));
    }

    pub fn halt(&mut self, node: u32) {
        self.halts.push(node);
    }

    pub fn finish(mut self, nodes: u32, start: u32) -> Automaton {
        let mut builder = Builder::new(nodes);
        let mut texts = Vec::from_iter(self.labels);
        texts.sort_unstable_by_key(|(_, number)| *number);
        let labels = Vec::from_iter(texts.iter().map(|(text, _)| builder.label(text)));
        let arcs = Graph::collect(Packing::WIDEST, nodes, self.arcs.iter().copied());
        self.halts.sort_unstable();
        for node in 0..nodes {
            (arcs.arcs(node)).for_each(|arc| builder.arc(labels[arc.label as usize], arc.target));
            builder.close_node(self.halts.binary_search(&node).is_ok());
        }
        builder.finish().started_at(start)
    }
}
