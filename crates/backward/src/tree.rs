//! The predecessors that have been found, each with the firing by which it leads towards the
//! target.

use crate::counters::TokenCounts;
use crate::cover_trie::CoverTrie;
use crate::firing::Firing;
use std::rc::Rc;

/// A partly known marking from which the target can be covered. The target is the first.
pub(crate) struct Node {
    pub required: TokenCounts,
    /// This is the node that this one leads to, and the firing that leads there.
    pub next: Option<(usize, Rc<Firing>)>,
    pub depth: u64,
    pub is_expanded: bool,
}

pub(crate) struct PredecessorTree {
    pub nodes: Vec<Node>,
    pub known: CoverTrie,
}

impl PredecessorTree {
    pub fn new(target: TokenCounts) -> Self {
        let mut tree = Self {
            nodes: Vec::new(),
            known: CoverTrie::new(),
        };
        tree.add(target, None);
        tree
    }

    /// Returns the new node's number.
    pub fn add(&mut self, required: TokenCounts, next: Option<(usize, Rc<Firing>)>) -> usize {
        let number = self.nodes.len();
        self.known.insert(&required, number);
        self.nodes.push(Node {
            required,
            depth: next.as_ref().map_or(0, |next| self.nodes[next.0].depth + 1),
            next,
            is_expanded: false,
        });
        number
    }

    /// Walks from node `first` to the target, yielding each node, its firing and the next node.
    pub fn path(&self, first: usize) -> impl Iterator<Item = (&Node, &Firing, &Node)> {
        let mut node = &self.nodes[first];
        std::iter::from_fn(move || {
            let (next, firing) = node.next.as_ref()?;
            let before = std::mem::replace(&mut node, &self.nodes[*next]);
            Some((before, &**firing, node))
        })
    }

    /// Returns the least depth of the nodes that `marking` covers.
    pub fn nearest(&self, marking: &TokenCounts) -> Option<u64> {
        let mut nearest = None;
        self.known.any(marking, |node| {
            nearest = nearest.into_iter().chain([self.nodes[node].depth]).min();
            false
        });
        nearest
    }
}
