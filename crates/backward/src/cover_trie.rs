//! A set of partly known markings, in which those that a marking covers are found without a scan.

use crate::counters::Counter;
use std::cmp::Reverse;

/// A trie over the counts of partly known markings.
pub(crate) struct CoverTrie {
    nodes: Vec<Node>,
}

#[derive(Default)]
struct Node {
    /// This is the number of the marking that ends at this node.
    end: Option<u32>,
    /// These are sorted with larger counts first. Counts fall during a search, so a new one comes
    /// last.
    children: Vec<((Counter, Reverse<u64>), u32)>,
}

impl CoverTrie {
    pub fn new() -> Self {
        Self {
            nodes: vec![Node::default()],
        }
    }

    pub fn insert(&mut self, required: &[(Counter, u64)], number: usize) {
        let mut node = 0;
        for &(counter, count) in required {
            let (key, fresh) = ((counter, Reverse(count)), self.nodes.len() as u32);
            let children = &mut self.nodes[node].children;
            node = match children.binary_search_by_key(&key, |child| child.0) {
                Ok(index) => children[index].1,
                Err(index) => {
                    children.reserve_exact(usize::from(children.is_empty()));
                    children.insert(index, (key, fresh));
                    self.nodes.push(Node::default());
                    fresh
                }
            } as usize;
        }
        self.nodes[node].end = Some(number as u32);
    }

    /// Returns true if `accept` holds for one of the stored markings that `marking` covers.
    pub fn any(&self, marking: &[(Counter, u64)], mut accept: impl FnMut(usize) -> bool) -> bool {
        let mut pending = vec![(0, marking)];
        while let Some((node, mut rest)) = pending.pop() {
            let Node { end, children } = &self.nodes[node as usize];
            if end.is_some_and(|number| accept(number as usize)) {
                return true;
            }
            let mut children = &children[..];
            while let ([((first, _), _), ..], [(counter, count), later @ ..]) = (children, rest) {
                rest = later;
                if first <= counter {
                    let key = (*counter, Reverse(*count));
                    children = &children[children.partition_point(|child| child.0 < key)..];
                    let covered = children.iter().take_while(|child| child.0.0 == *counter);
                    pending.extend(covered.map(|child| (child.1, later)));
                }
            }
        }
        false
    }
}
