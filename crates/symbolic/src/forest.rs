//! The nodes of all the diagrams that share one order of variables.
//!
//! Invariants:
//! - A node lists the values that lead to a set that is not empty, in rising order.
//! - Its children are on the next level down, and [`TERMINAL`] is on level 0. A projection leaves out
//!   the same levels on all its paths.
//! - No two nodes are alike, so equal sets have equal numbers.
//! - A collection moves edges, and gives the numbers of nodes that nobody needs to new ones.

mod algebra;
mod collection;

use crate::budget::{Abort, Budget, Result};
use crate::trie::Move;
use hashbrown::HashTable;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::StopReason;
use std::ops::Range;
use std::sync::Arc;

pub type NodeId = u32;
pub const EMPTY: NodeId = 0;
pub const TERMINAL: NodeId = 1;

/// Positions of edges have 32 bits, and one operation adds far fewer than are left above this.
const MOST_EDGES: usize = 0xe000_0000;
/// A set takes an allocation, and a pointer both here and at its holder.
const SET_BYTES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edge {
    pub value: u32,
    pub child: NodeId,
}

#[derive(Clone, Copy)]
struct Node {
    start: u32,
    end: u32,
    level: u32,
    /// True if no event whose highest level is this or a lower one leads out of the node's set.
    is_saturated: bool,
}

/// A diagram that garbage collection keeps.
#[derive(Clone)]
pub struct Set(Arc<NodeId>);

/// The results of operations. Nothing is forgotten before a collection, since saturation can take
/// exponential time if it is.
#[derive(Default)]
pub struct Caches {
    pub union: PairCache,
    pub intersection: PairCache,
    pub difference: PairCache,
    pub saturation: PairCache,
    pub firing: PairCache,
    pub image: PairCache,
    pub disabling: PairCache,
    pub backward_saturation: PairCache,
    /// This only says which nodes have been walked with which start of a projection.
    pub learnt: PairCache,
    /// This has the projection of a node onto a read set.
    pub cut_down: PairCache,
    pub preimage: TripleCache,
    pub backward_firing: TripleCache,
    /// Backward saturation keeps the moves from each node here, which take `move_bytes`.
    pub moves: FxHashMap<NodeId, Arc<[Move]>>,
    pub move_bytes: usize,
    /// This belongs to the present operation, whose other arguments are the same throughout.
    pub local: FxHashMap<(u64, u64), NodeId>,
}

type PairCache = FxHashMap<(u32, u32), NodeId>;
type TripleCache = FxHashMap<(u32, u32, u32), NodeId>;

pub struct Forest {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// Each node is here with its hash.
    unique: HashTable<(NodeId, u32)>,
    sets: Vec<Set>,
    /// These numbers have no node.
    free: Vec<NodeId>,
    /// The edges of nodes that are being made. An operation pushes above those of its callers.
    pub stack: Vec<Edge>,
    pub caches: Caches,
    pub budget: Budget,
    /// The memory of the values and events, which counts against the same budget.
    pub outside_bytes: usize,
    bytes_after_collection: usize,
    /// True if garbage should be collected at the next point where that is safe.
    pub wants_collection: bool,
    pub collections: u64,
}

impl Set {
    pub fn id(&self) -> NodeId {
        *self.0
    }

    pub fn is_empty(&self) -> bool {
        self.id() == EMPTY
    }
}

impl PartialEq for Set {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

/// Returns the memory of a hash table, which has a control byte for each entry and is never full.
pub fn table_bytes<Key, Value>(table: &FxHashMap<Key, Value>) -> usize {
    table.capacity() / 7 * 8 * (size_of::<(Key, Value)>() + 1)
}

fn hash(level: usize, edges: &[Edge]) -> u32 {
    let mixed = edges.iter().fold(level as u64, |hash, edge| {
        let word = u64::from(edge.value) << 32 | u64::from(edge.child);
        (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    });
    ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

/// The table takes bits from both ends of a hash.
fn widened(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Caches {
    fn memory_bytes(&self) -> usize {
        let pairs = [
            &self.union,
            &self.intersection,
            &self.difference,
            &self.saturation,
            &self.firing,
            &self.image,
            &self.disabling,
            &self.backward_saturation,
            &self.learnt,
            &self.cut_down,
        ];
        pairs.map(table_bytes).iter().sum::<usize>()
            + table_bytes(&self.preimage)
            + table_bytes(&self.backward_firing)
            + table_bytes(&self.moves)
            + self.move_bytes
            + table_bytes(&self.local)
    }
}

impl Forest {
    pub fn new(budget: Budget) -> Self {
        let terminal = Node {
            start: 0,
            end: 0,
            level: 0,
            is_saturated: true,
        };
        Self {
            nodes: vec![terminal; 2],
            edges: Vec::new(),
            unique: HashTable::new(),
            sets: Vec::new(),
            free: Vec::new(),
            stack: Vec::new(),
            caches: Caches::default(),
            budget,
            outside_bytes: 0,
            bytes_after_collection: 0,
            wants_collection: false,
            collections: 0,
        }
    }

    #[inline]
    pub fn level(&self, node: NodeId) -> usize {
        self.nodes[node as usize].level as usize
    }

    /// Returns the positions of a node's edges, for a loop that makes nodes but collects none.
    #[inline]
    pub fn positions(&self, node: NodeId) -> Range<usize> {
        let node = self.nodes[node as usize];
        node.start as usize..node.end as usize
    }

    #[inline]
    pub fn edge(&self, position: usize) -> Edge {
        self.edges[position]
    }

    #[inline]
    pub fn edges(&self, node: NodeId) -> &[Edge] {
        &self.edges[self.positions(node)]
    }

    #[inline]
    pub fn child(&self, node: NodeId, value: u32) -> NodeId {
        let edges = self.edges(node);
        let found = edges.binary_search_by_key(&value, |edge| edge.value);
        found.map_or(EMPTY, |index| edges[index].child)
    }

    #[inline]
    pub fn is_saturated(&self, node: NodeId) -> bool {
        self.nodes[node as usize].is_saturated
    }

    #[inline]
    pub fn mark_saturated(&mut self, node: NodeId) {
        self.nodes[node as usize].is_saturated = true;
    }

    /// Forgets all that saturation has found out, for when more events may occur than before.
    pub fn forget_saturation(&mut self) {
        (self.nodes[2..].iter_mut()).for_each(|node| node.is_saturated = false);
        (self.caches.saturation, self.caches.firing) = Default::default();
    }

    /// Pushes an edge of the node that is being made, unless it leads nowhere.
    #[inline]
    pub fn push(&mut self, value: u32, child: NodeId) {
        if child != EMPTY {
            self.stack.push(Edge { value, child });
        }
    }

    /// Returns the node whose edges are on the stack from `start`, if there is one already.
    #[inline]
    pub fn find(&self, level: usize, start: usize) -> Option<NodeId> {
        self.find_hashed(level, start, hash(level, &self.stack[start..]))
    }

    #[inline]
    fn find_hashed(&self, level: usize, start: usize, hash: u32) -> Option<NodeId> {
        let is_same = |&(node, own): &(NodeId, u32)| {
            own == hash && self.level(node) == level && *self.edges(node) == self.stack[start..]
        };
        self.unique
            .find(widened(hash), is_same)
            .map(|entry| entry.0)
    }

    /// Takes the edges off the stack from `start`, and returns their node.
    pub fn make(&mut self, level: usize, start: usize) -> NodeId {
        if self.stack.len() == start {
            return EMPTY;
        }
        let hash = hash(level, &self.stack[start..]);
        let node = self.find_hashed(level, start, hash).unwrap_or_else(|| {
            let first = self.edges.len() as u32;
            self.edges.extend_from_slice(&self.stack[start..]);
            let new = Node {
                start: first,
                end: self.edges.len() as u32,
                level: level as u32,
                is_saturated: false,
            };
            let node = self.free.pop().unwrap_or_else(|| {
                self.nodes.push(new);
                self.nodes.len() as NodeId - 1
            });
            self.nodes[node as usize] = new;
            (self.unique).insert_unique(widened(hash), (node, hash), |entry| widened(entry.1));
            node
        });
        self.stack.truncate(start);
        node
    }

    pub fn hold(&mut self, node: NodeId) -> Set {
        if self.sets.len() == self.sets.capacity() {
            self.release_sets();
            self.sets.reserve(self.sets.len());
        }
        let set = Set(Arc::new(node));
        self.sets.push(set.clone());
        set
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.nodes[..])
            + size_of_val(&self.free[..])
            + size_of_val(&self.edges[..])
            + self.sets.len() * SET_BYTES
            + self.unique.allocation_size()
            + self.caches.memory_bytes()
            + self.outside_bytes
    }

    /// Accounts for work, and fails if the budget is used up.
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        match self.budget.spend(steps) {
            true => self.poll(),
            false => Ok(()),
        }
    }

    #[cold]
    pub fn poll(&mut self) -> Result<()> {
        if self.edges.len() > MOST_EDGES {
            return Err(Abort::Stopped(StopReason::Memory));
        }
        self.wants_collection = self.is_crowded();
        self.budget.poll(self.memory_bytes())
    }
}
