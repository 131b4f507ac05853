//! A directed graph in memory, with a label on each arc.
//!
//! Nodes and arcs are numbered from 0, and the arcs lie in the order of their sources. An arc is
//! its target above its label, in as few bytes as hold both. `arcs.cache` files hold those bytes.

use statefleet_diagnostics::Diagnostic;
use statefleet_sys::memory::prefer_huge_pages;
use std::collections::VecDeque;
use std::ops::Range;

/// The distance of a node that cannot be reached.
pub const UNREACHED: u32 = u32::MAX;
/// So many zeros follow the last arc, so that any arc can be read as a whole word.
const PADDING_BYTES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Arc {
    pub label: u32,
    pub target: u32,
}

/// Says how wide a graph's arcs are.
#[derive(Clone, Copy, Debug)]
pub struct Packing {
    label_bits: u32,
    pub arc_bytes: usize,
}

#[derive(Clone, Debug)]
pub struct Graph {
    packing: Packing,
    /// The number of each node's first arc, and then that of the next node's.
    starts: Vec<usize>,
    bytes: Vec<u8>,
    arc_count: usize,
}

impl Packing {
    /// Holds any label and any target.
    pub const WIDEST: Self = Self {
        label_bits: 32,
        arc_bytes: 8,
    };

    /// Holds targets up to `nodes` and labels up to `labels`.
    pub fn new(nodes: u32, labels: u32) -> Self {
        let bits = |count: u32| u32::BITS - count.leading_zeros();
        Self {
            label_bits: bits(labels),
            arc_bytes: (bits(labels) + bits(nodes)).div_ceil(8) as usize,
        }
    }

    pub fn graph_bytes(self, nodes: u64, arcs: u64) -> u64 {
        nodes * size_of::<usize>() as u64 + arcs * self.arc_bytes as u64
    }

    #[inline]
    fn word(self, arc: Arc) -> u64 {
        u64::from(arc.target) << self.label_bits | u64::from(arc.label)
    }

    #[inline]
    fn read(self, bytes: &[u8], number: usize) -> Arc {
        let word = bytes[number * self.arc_bytes..].first_chunk();
        let word = u64::from_le_bytes(*word.expect("the arcs are padded")) & self.mask();
        Arc {
            label: (word & !(u64::MAX << self.label_bits)) as u32,
            target: (word >> self.label_bits) as u32,
        }
    }

    #[inline]
    fn mask(self) -> u64 {
        !u64::MAX.unbounded_shl(8 * self.arc_bytes as u32)
    }
}

impl Default for Graph {
    fn default() -> Self {
        Self::new(Packing::WIDEST)
    }
}

impl Graph {
    pub fn new(packing: Packing) -> Self {
        Self {
            packing,
            starts: vec![0],
            bytes: vec![0; PADDING_BYTES],
            arc_count: 0,
        }
    }

    pub fn with_capacity(packing: Packing, nodes: usize, arcs: usize) -> Result<Self, Diagnostic> {
        let (mut graph, bytes) = (Self::new(packing), arcs * packing.arc_bytes);
        let reserved = graph
            .starts
            .try_reserve_exact(nodes)
            .and(graph.bytes.try_reserve_exact(bytes));
        reserved.map_err(|error| Diagnostic::io(format!("cannot reserve memory: {error}")))?;
        prefer_huge_pages(graph.starts.as_ptr().cast(), nodes * size_of::<usize>());
        prefer_huge_pages(graph.bytes.as_ptr(), bytes);
        Ok(graph)
    }

    /// Makes a graph of arcs that come with their sources. Each node's arcs keep their order.
    pub fn collect(
        packing: Packing,
        nodes: u32,
        arcs: impl Iterator<Item = (u32, Arc)> + Clone,
    ) -> Self {
        let mut starts = vec![0; nodes as usize + 2];
        prefer_huge_pages(starts.as_ptr().cast(), size_of_val(&*starts));
        arcs.clone()
            .for_each(|(source, _)| starts[source as usize + 2] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let arc_count = starts.pop().unwrap_or(0);
        let bytes = vec![0; arc_count * packing.arc_bytes + PADDING_BYTES];
        prefer_huge_pages(bytes.as_ptr(), bytes.len());
        let mut graph = Self {
            packing,
            starts,
            bytes,
            arc_count,
        };
        arcs.for_each(|(source, arc)| {
            graph.set(graph.starts[source as usize + 1], arc);
            graph.starts[source as usize + 1] += 1;
        });
        graph
    }

    /// Adds an arc to the node that will be closed next.
    #[inline]
    pub fn push(&mut self, arc: Arc) {
        self.push_all([arc].into_iter());
    }

    #[inline]
    fn push_all(&mut self, arcs: impl ExactSizeIterator<Item = Arc>) {
        let (packing, mut at) = (self.packing, self.arc_count * self.packing.arc_bytes);
        self.arc_count += arcs.len();
        self.bytes
            .resize(self.arc_count * packing.arc_bytes + PADDING_BYTES, 0);
        let bytes = &mut self.bytes[..];
        for arc in arcs {
            // The word ends in zeros, which the next arc overwrites.
            bytes[at..at + 8].copy_from_slice(&packing.word(arc).to_le_bytes());
            at += packing.arc_bytes;
        }
    }

    /// Adds nodes with their arcs. `ends` counts the arcs up to and including each node's.
    pub fn extend(&mut self, ends: &[u32], arcs: impl ExactSizeIterator<Item = Arc>) {
        self.starts
            .extend(ends.iter().map(|&end| self.arc_count + end as usize));
        self.push_all(arcs);
    }

    /// Adds a node, whose arcs are those that were pushed since the last one.
    #[inline]
    pub fn close_node(&mut self) {
        self.starts.push(self.arc_count);
    }

    /// Works like [`Self::extend`], for arcs that are packed already.
    pub fn append(&mut self, ends: impl Iterator<Item = usize>, packed: &[u8]) {
        self.starts.extend(ends.map(|end| self.arc_count + end));
        self.arc_count = self.starts[self.starts.len() - 1];
        self.bytes.truncate(self.bytes.len() - PADDING_BYTES);
        self.bytes.extend_from_slice(packed);
        self.bytes.extend([0; PADDING_BYTES]);
    }

    /// Returns some nodes in the form that [`Self::append`] takes.
    pub fn packed(&self, nodes: Range<usize>) -> (impl Iterator<Item = usize>, &[u8]) {
        let (first, last, width) = (
            self.starts[nodes.start],
            self.starts[nodes.end],
            self.packing.arc_bytes,
        );
        let ends = self.starts[nodes.start + 1..=nodes.end].iter();
        (
            ends.map(move |end| end - first),
            &self.bytes[first * width..last * width],
        )
    }

    #[inline]
    pub fn set(&mut self, number: usize, arc: Arc) {
        let word = self.bytes[number * self.packing.arc_bytes..]
            .first_chunk_mut()
            .expect("the arcs are padded");
        let own = self.packing.word(arc);
        *word = (u64::from_le_bytes(*word) & !self.packing.mask() | own).to_le_bytes();
    }

    #[inline]
    pub fn arc(&self, number: usize) -> Arc {
        self.packing.read(&self.bytes, number)
    }

    /// Returns the arcs with these numbers. The iterator copies what it needs, so that a caller's
    /// writes do not make it load the graph's fields again for each arc.
    #[inline]
    pub fn arcs_in(
        &self,
        numbers: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Arc> + ExactSizeIterator + Clone {
        let (packing, bytes) = (self.packing, &self.bytes[..]);
        numbers.map(move |number| packing.read(bytes, number))
    }

    pub fn nodes(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn arc_count(&self) -> usize {
        self.arc_count
    }

    #[inline]
    pub fn arc_numbers(&self, node: u32) -> Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    #[inline]
    pub fn arcs(
        &self,
        node: u32,
    ) -> impl DoubleEndedIterator<Item = Arc> + ExactSizeIterator + Clone {
        self.arcs_in(self.arc_numbers(node))
    }

    #[inline]
    pub fn targets(&self, node: u32) -> impl Iterator<Item = u32> + Clone {
        self.arcs(node).map(|arc| arc.target)
    }

    #[inline]
    pub fn is_sink(&self, node: u32) -> bool {
        self.arc_numbers(node).is_empty()
    }

    /// Returns every arc with its source.
    pub fn iter(&self) -> impl Iterator<Item = (u32, Arc)> + Clone {
        (0..self.nodes()).flat_map(|node| self.arcs(node).map(move |arc| (node, arc)))
    }

    /// Returns the graph with its arcs turned round, and without their labels.
    pub fn reversed(&self) -> Self {
        let turned = |(target, arc): (u32, Arc)| (arc.target, Arc { label: 0, target });
        Self::collect(
            Packing::new(self.nodes(), 0),
            self.nodes(),
            self.iter().map(turned),
        )
    }

    /// Returns the fewest arcs from any of `sources` to each node, or [`UNREACHED`].
    pub fn distances(&self, sources: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut distances = vec![UNREACHED; self.nodes() as usize];
        let mut queue: VecDeque<u32> = sources.collect();
        queue.iter().for_each(|&node| distances[node as usize] = 0);
        while let Some(node) = queue.pop_front() {
            for target in self.targets(node) {
                if distances[target as usize] == UNREACHED {
                    distances[target as usize] = distances[node as usize] + 1;
                    queue.push_back(target);
                }
            }
        }
        distances
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&*self.starts) + self.bytes.len()
    }
}
