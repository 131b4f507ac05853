//! Sets of events as tries, whose paths go down the levels that an event touches.
//!
//! Events that begin alike share the start of a path, and those that end alike share an immutable
//! chain. So one operation on a node serves many events. That holds even if they go on at different
//! levels: fired apart, "some other process has its flag up" would be saturated for each set of flags.
//!
//! A trie grows while results for its nodes are cached. Those stay right, because every event that
//! applies to a state is added before anything is fired from that state.

use rustc_hash::FxHashMap;

pub type TrieId = u32;
/// All paths end here, at level 0.
pub const END: TrieId = 0;

/// An edge with an anchor applies only to the values that have it.
pub type Anchor = u64;
pub const NO_ANCHOR: Anchor = u64::MAX;

/// A node with more edges than this has an index.
const MOST_SCANNED_EDGES: usize = 6;
const NODE_BYTES: usize = 160;
const EDGE_BYTES: usize = 112;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Label {
    Exact {
        from: u32,
        to: u32,
    },
    /// The level's variable has the effect with this number.
    Effect(u32),
    /// The events of this edge do not touch the level.
    Pass,
}

/// What an event does at one level.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Step {
    pub level: u32,
    pub label: Label,
    pub anchor: Anchor,
}

#[derive(Clone, Copy)]
pub struct TrieEdge {
    pub label: Label,
    anchor: Anchor,
    pub next: TrieId,
    /// So many events end with this edge. It is 1 on any other.
    pub weight: u32,
}

#[derive(Clone, Default)]
pub struct TrieNode {
    pub level: u32,
    is_shared: bool,
    pub has_effects: bool,
    pub edges: Vec<TrieEdge>,
    /// This lists the positions of the edges by their anchors.
    pub index: Option<Box<FxHashMap<Anchor, Vec<u32>>>>,
}

/// One edge of a trie, applied to one edge of a node.
#[derive(Clone, Copy)]
pub struct Move {
    pub from: u32,
    pub child: u32,
    pub to: u32,
    pub next: TrieId,
    pub weight: u32,
}

/// A set of events.
#[derive(Clone, Default)]
pub struct Relation {
    /// There is a trie for each level that is some event's highest, in rising order.
    pub roots: Vec<Root>,
    /// So many events touch no level.
    pub always: u64,
}

pub type Root = (u32, TrieId);

pub struct Tries {
    nodes: Vec<TrieNode>,
    chains: FxHashMap<(Step, TrieId), TrieId>,
    pub bytes: usize,
}

/// A value has this anchor if its slot at `position` has the key.
pub fn anchor(position: u32, key: u32) -> Anchor {
    u64::from(position) << 32 | u64::from(key)
}

/// No variable has as many slots as this anchor has for its position.
pub fn anchor_of_value(value: u32) -> Anchor {
    anchor(u32::MAX - 1, value)
}

impl Step {
    fn pass(level: u32) -> Self {
        Self {
            level,
            label: Label::Pass,
            anchor: NO_ANCHOR,
        }
    }

    pub fn exact(level: u32, from: u32, to: u32) -> Self {
        Self {
            level,
            label: Label::Exact { from, to },
            anchor: anchor_of_value(from),
        }
    }
}

impl Relation {
    pub fn is_empty(&self) -> bool {
        self.roots.is_empty() && self.always == 0
    }

    /// Returns the events of all `parts`. A level may then have several roots.
    pub fn joined<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.roots.extend(&part.roots);
            all.always += part.always;
        }
        all.roots.sort_unstable();
        all
    }
}

impl std::ops::Index<TrieId> for Tries {
    type Output = TrieNode;

    #[inline]
    fn index(&self, node: TrieId) -> &TrieNode {
        &self.nodes[node as usize]
    }
}

impl Tries {
    pub fn new() -> Self {
        Self {
            nodes: vec![TrieNode::default()],
            chains: FxHashMap::default(),
            bytes: 0,
        }
    }

    /// Adds an event, whose steps go from its highest level down. Returns the root that has it.
    pub fn insert(&mut self, relation: &mut Relation, path: &[Step]) -> Option<Root> {
        let Some(top) = path.first().map(|first| first.level) else {
            relation.always += 1;
            return None;
        };
        let position = relation.roots.partition_point(|root| root.0 < top);
        if relation
            .roots
            .get(position)
            .is_none_or(|root| root.0 != top)
        {
            relation
                .roots
                .insert(position, (top, self.add_node(top, false)));
        }
        let mut node = relation.roots[position].1;
        for (index, &step) in path.iter().enumerate() {
            let rest = &path[index + 1..];
            match self.find(node, step, rest.is_empty()) {
                None => {
                    let next = self.chain(rest);
                    self.add_edge(node, step, next);
                }
                Some(edge) if rest.is_empty() => self.nodes[node as usize].edges[edge].weight += 1,
                Some(edge) => {
                    if let Some(next) = self.descend(node, edge, rest) {
                        node = next;
                        continue;
                    }
                }
            }
            break;
        }
        Some(relation.roots[position])
    }

    /// Follows an edge, and any that pass levels, to a node for the first step of `rest`. Returns `None`
    /// if it has added all of `rest` instead.
    fn descend(&mut self, mut node: TrieId, mut edge: usize, rest: &[Step]) -> Option<TrieId> {
        let wanted = rest[0].level;
        loop {
            let mut next = self[node].edges[edge].next;
            if self[next].level < wanted {
                let lower = std::mem::replace(&mut next, self.add_node(wanted, false));
                self.add_edge(next, Step::pass(wanted), lower);
            } else if self[next].is_shared {
                self.bytes += NODE_BYTES + EDGE_BYTES;
                self.nodes.push(TrieNode {
                    is_shared: false,
                    ..self[next].clone()
                });
                next = self.nodes.len() as TrieId - 1;
            }
            self.nodes[node as usize].edges[edge].next = next;
            let pass = Step::pass(self[next].level);
            if pass.level == wanted {
                return Some(next);
            }
            let Some(passing) = self.find(next, pass, false) else {
                let chain = self.chain(rest);
                self.add_edge(next, pass, chain);
                return None;
            };
            (node, edge) = (next, passing);
        }
    }

    fn find(&self, node: TrieId, step: Step, is_last: bool) -> Option<usize> {
        let node = &self[node];
        let fits = |&position: &usize| {
            let edge = node.edges[position];
            edge.label == step.label && (edge.next == END) == is_last
        };
        match &node.index {
            Some(index) => (index.get(&step.anchor)?.iter().map(|&own| own as usize)).find(fits),
            None => (0..node.edges.len()).find(fits),
        }
    }

    fn chain(&mut self, path: &[Step]) -> TrieId {
        path.iter().rfold(END, |next, &step| {
            self.chains.get(&(step, next)).copied().unwrap_or_else(|| {
                let node = self.add_node(step.level, true);
                self.add_edge(node, step, next);
                self.chains.insert((step, next), node);
                node
            })
        })
    }

    fn add_node(&mut self, level: u32, is_shared: bool) -> TrieId {
        self.bytes += NODE_BYTES;
        self.nodes.push(TrieNode {
            level,
            is_shared,
            edges: Vec::with_capacity(1),
            ..TrieNode::default()
        });
        self.nodes.len() as TrieId - 1
    }

    fn add_edge(&mut self, node: TrieId, step: Step, next: TrieId) {
        self.bytes += EDGE_BYTES;
        let node = &mut self.nodes[node as usize];
        node.has_effects |= !matches!(step.label, Label::Exact { .. });
        node.edges.push(TrieEdge {
            label: step.label,
            anchor: step.anchor,
            next,
            weight: 1,
        });
        if node.edges.len() > MOST_SCANNED_EDGES {
            let first = node.index.as_ref().map_or(0, |_| node.edges.len() - 1);
            let index = node.index.get_or_insert_default();
            for (edge, position) in node.edges[first..].iter().zip(first as u32..) {
                index.entry(edge.anchor).or_default().push(position);
            }
        }
    }
}
