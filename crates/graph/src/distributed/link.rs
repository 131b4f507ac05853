//! Turns the arcs that a part has been sent into lists.
//!
//! An arc arrives with the key of its node, which is the node's row or its index. It waits in the
//! bucket of a range of nodes. Each range in turn gets a table of its keys in memory, by which its
//! arcs find their nodes. The buckets' disk is freed as the lists grow.

use super::lists::Lists;
use super::nodes::{CHUNK_NODES, ID_BITS, Nodes};
use super::{Result, Totals};
use statefleet_store::{BlockAddress, BucketFiles, Buckets, Index, ScratchDb};
use statefleet_sys::Array;
use std::ops::Range;
use std::sync::Arc;

/// The table and the arcs of this many nodes stay in the processor's caches.
const PREFERRED_RANGE_NODES: usize = 1 << 14;
const MOST_HELD_ARCS: usize = 1 << 22;
/// An arc in memory has its node beside it, and a second place when it is sorted.
const HELD_ARC_BYTES: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    Row,
    Index,
}

/// Takes in arcs, in any order.
pub struct ArcBuckets {
    buckets: Buckets,
    plan: Plan,
}

#[derive(Clone, Copy)]
struct Plan {
    key: Key,
    key_words: usize,
    bucket_nodes: usize,
    /// A table takes this many nodes. A bucket of more is read once for each table.
    table_nodes: usize,
    held_arcs: usize,
}

pub struct Linker {
    files: BucketFiles,
    plan: Plan,
    /// The nodes that are getting their arcs, their table, and what is left of their bucket.
    range: Range<usize>,
    table: Option<Index<Array<u64>>>,
    unread: BlockAddress,
    records: Vec<u64>,
    keys: Vec<u64>,
    positions: Vec<u32>,
    held: HeldArcs,
}

/// Arcs whose nodes are known, as positions in the range.
struct HeldArcs {
    len: usize,
    arcs: Array<u64>,
    positions: Array<u32>,
    sorted: Array<u64>,
    starts: Vec<u32>,
}

impl ArcBuckets {
    pub fn new(
        key: Key,
        nodes: &mut Nodes,
        budget_bytes: usize,
        scratch_db: &Arc<ScratchDb>,
    ) -> Result<Self> {
        let key_words = if key == Key::Row { nodes.row_words } else { 1 };
        let node_bytes = 8 * key_words + Index::BYTES_PER_ROW + size_of::<u32>();
        let table_nodes =
            (budget_bytes / 4 / node_bytes / CHUNK_NODES).clamp(1, 1 << 24) * CHUNK_NODES;
        let least_nodes = nodes.count.div_ceil(Buckets::most(key_words, budget_bytes));
        let bucket_nodes = least_nodes.max(table_nodes.min(PREFERRED_RANGE_NODES));
        let plan = Plan {
            key,
            key_words,
            bucket_nodes: bucket_nodes.next_multiple_of(CHUNK_NODES),
            table_nodes,
            held_arcs: (budget_bytes / 2 / HELD_ARC_BYTES).clamp(1, MOST_HELD_ARCS),
        };
        let mut first_keys = vec![0; key_words];
        for node in (0..nodes.count).step_by(plan.bucket_nodes).skip(1) {
            match key {
                Key::Row => first_keys.extend_from_slice(nodes.rows_of(node..node + 1)?),
                Key::Index => first_keys.push(node as u64),
            }
        }
        let buckets = Buckets::new(first_keys, key_words, ID_BITS, budget_bytes, scratch_db)?;
        Ok(Self { buckets, plan })
    }

    /// Takes records, each of an arc and then its node's key.
    pub fn push(&mut self, records: &[u64]) -> Result<()> {
        Ok(self.buckets.push(records)?)
    }

    pub fn finish(self) -> Result<Linker> {
        let (files, capacity) = (self.buckets.finish()?, self.plan.held_arcs);
        Ok(Linker {
            files,
            plan: self.plan,
            range: 0..0,
            table: None,
            unread: BlockAddress::default(),
            records: Vec::new(),
            keys: Vec::new(),
            positions: Vec::new(),
            held: HeldArcs {
                len: 0,
                arcs: Array::zeroed(capacity)?,
                positions: Array::zeroed(capacity)?,
                sorted: Array::zeroed(capacity)?,
                starts: Vec::new(),
            },
        })
    }
}

impl Linker {
    /// Handles the next few arcs, and counts those that have a node. Returns false once it has
    /// finished.
    pub fn advance(
        &mut self,
        nodes: &mut Nodes,
        lists: &mut Lists,
        totals: &mut Totals,
    ) -> Result<bool> {
        let bucket = self.range.start / self.plan.bucket_nodes;
        if !self
            .files
            .read(bucket, &mut self.unread, &mut self.records)?
        {
            self.held.move_to(lists, &self.range, totals)?;
            return self.begin_range(nodes);
        }
        self.find_nodes();
        let arcs = self.records.iter().step_by(1 + self.plan.key_words);
        let mut found = arcs
            .zip(&self.positions)
            .filter(|(_, at)| **at != Index::ABSENT);
        while self.held.fill(&mut found) {
            self.held.move_to(lists, &self.range, totals)?;
        }
        Ok(true)
    }

    fn begin_range(&mut self, nodes: &mut Nodes) -> Result<bool> {
        let (plan, first) = (self.plan, self.range.end);
        if first == nodes.count {
            return Ok(false);
        }
        let bucket = first / plan.bucket_nodes;
        let bucket_end = nodes.count.min((bucket + 1) * plan.bucket_nodes);
        self.range = first..bucket_end.min(first + plan.table_nodes);
        self.files.release_before(bucket);
        self.unread = self.files.start(bucket);
        self.table = None;
        if plan.key == Key::Row {
            let mut rows = Array::zeroed(self.range.len() * plan.key_words)?;
            for (row, node) in rows.chunks_exact_mut(plan.key_words).zip(first..) {
                row.copy_from_slice(nodes.rows_of(node..node + 1)?);
            }
            self.table = Some(Index::new(rows, plan.key_words)?);
        }
        Ok(true)
    }

    /// Finds the position in the range of each record's node.
    fn find_nodes(&mut self) {
        let records = self.records.chunks_exact(1 + self.plan.key_words);
        self.positions.resize(records.len(), 0);
        self.keys.clear();
        match self.plan.key_words {
            1 => self.keys.extend(records.map(|record| record[1])),
            _ => records.for_each(|record| self.keys.extend_from_slice(&record[1..])),
        }
        if let Some(table) = &self.table {
            table.find_all(&self.keys, &mut self.positions);
            return;
        }
        for (position, &node) in self.positions.iter_mut().zip(&self.keys) {
            *position = match self.range.contains(&(node as usize)) {
                true => (node as usize - self.range.start) as u32,
                false => Index::ABSENT,
            };
        }
    }
}

impl HeldArcs {
    /// Takes arcs with their positions while it has room. Returns whether it is full.
    fn fill<'a>(&mut self, found: impl Iterator<Item = (&'a u64, &'a u32)>) -> bool {
        let room = self.arcs[self.len..]
            .iter_mut()
            .zip(&mut self.positions[self.len..]);
        let mut len = self.len;
        for ((own_arc, own_position), (&arc, &position)) in room.zip(found) {
            (*own_arc, *own_position) = (arc, position);
            len += 1;
        }
        self.len = len;
        len == self.arcs.len()
    }

    /// Sorts the arcs by counting, and adds them to the lists of the nodes in `range`.
    fn move_to(
        &mut self,
        lists: &mut Lists,
        range: &Range<usize>,
        totals: &mut Totals,
    ) -> Result<()> {
        let len = std::mem::take(&mut self.len);
        let (positions, sorted) = (&self.positions[..len], &mut self.sorted[..len]);
        self.starts.clear();
        self.starts.resize(range.len() + 1, 0);
        let starts = &mut self.starts[..];
        for &position in positions {
            starts[position as usize] += 1;
        }
        let mut end = 0;
        for start in starts.iter_mut() {
            end += *start;
            *start = end;
        }
        for (&position, &arc) in positions.iter().zip(&self.arcs[..len]) {
            let start = &mut starts[position as usize];
            *start -= 1;
            sorted[*start as usize] = arc;
        }
        for first in (0..range.len()).step_by(CHUNK_NODES) {
            let starts = &starts[first..=range.len().min(first + CHUNK_NODES)];
            lists.add((range.start + first) / CHUNK_NODES, sorted, starts)?;
        }
        totals.arcs += len as u64;
        Ok(())
    }
}
