//! Turns logged states into nodes, and their successors into lists of arcs.
//!
//! An arc travels to its target's owner with the target's row. Sorted by that row, the arcs meet
//! the nodes in order, so finding a node takes no table.

use super::nodes::{ID_MASK, Lists, MARKED, Nodes, PENDING, arc};
use super::{Error, Gather, Result, Totals};
use statefleet_logic::{ConditionEvaluator, FailingState, Finding};
use statefleet_model::{BATCH_ROWS, Batch, EvaluationError, Expander, Expansion, Numbering};
use statefleet_store::{Sorted, block, log, owner};

/// Takes one block off the log `entries`, and sends each state's level and row to its owner.
pub fn route_states(entries: &mut &[u8], words: usize, buffers: &mut [Vec<u64>]) -> Result<bool> {
    let Some((level, block)) = log::take(entries)? else {
        return Ok(false);
    };
    let mut rows = Vec::new();
    block::decode(block, words, &mut rows)?;
    for row in rows.chunks_exact(words) {
        send(level, row, buffers);
    }
    Ok(true)
}

#[inline]
fn send(word: u64, row: &[u64], buffers: &mut [Vec<u64>]) {
    let records = &mut buffers[owner(row, buffers.len())];
    records.push(word);
    records.extend(row.iter().copied());
}

/// Expands the nodes in order.
pub struct NodeExpander {
    expander: Box<dyn Expander>,
    expansion: Expansion,
    rows: Vec<u64>,
    pub next: usize,
}

impl NodeExpander {
    pub fn new(expander: Box<dyn Expander>) -> Self {
        Self {
            expander,
            expansion: Expansion::default(),
            rows: Vec::new(),
            next: 0,
        }
    }

    /// Expands the next few nodes. Returns the index of the first, and their batch.
    fn advance<'a>(
        &'a mut self,
        numbering: &'a Numbering,
        nodes: &mut Nodes,
    ) -> Result<(usize, Batch<'a>)> {
        let first = self.next;
        nodes.read_rows(first..nodes.count.min(first + BATCH_ROWS), &mut self.rows)?;
        let (expander, rows) = (&mut *self.expander, &self.rows);
        let expanded = self.expansion.fill(expander, numbering, rows);
        expanded.map_err(|failure| failure.diagnostic)?;
        if !self.expansion.parked.is_empty() {
            return Err(Error::internal("a finished search has left out a value"));
        }
        self.next += self.expansion.ends.len();
        Ok((first, Batch::new(numbering, &self.rows, &self.expansion)))
    }

    pub fn send_arcs(
        &mut self,
        numbering: &Numbering,
        nodes: &mut Nodes,
        buffers: &mut [Vec<u64>],
        totals: &mut Totals,
    ) -> Result<()> {
        let (first, batch) = self.advance(numbering, nodes)?;
        for source in 0..batch.sources() {
            let (id, mut degree) = (nodes.id(first + source), 0);
            for (transition, target) in batch.arcs(source) {
                degree += u32::from(!target.iter().eq(batch.row(source)));
                send(arc(transition, id), target, buffers);
            }
            *nodes.degrees.get_mut(first + source)? = degree;
        }
        totals.nodes += batch.sources() as u64;
        Ok(())
    }

    pub fn mark(
        &mut self,
        evaluator: &mut ConditionEvaluator,
        numbering: &Numbering,
        nodes: &mut Nodes,
        totals: &mut Totals,
    ) -> Result<()> {
        let (first, batch) = self.advance(numbering, nodes)?;
        evaluator.begin_batch(batch);
        match evaluator.test(0, batch) {
            Ok(passed) => {
                for source in 0..batch.sources() {
                    let others = nodes.flags.get(first + source)? & !MARKED;
                    let mark = u8::from(passed.contains(source)) * (MARKED | PENDING);
                    nodes.set_flags(first + source, others | mark)?;
                }
                totals.nodes += batch.sources() as u64;
            }
            Err(EvaluationError { source, diagnostic }) => {
                let at = Finding::new(nodes.levels.get(first + source)?.into(), batch.row(source));
                totals.findings.failing_state = Some(Box::new(FailingState { at, diagnostic }));
                self.next = nodes.count;
            }
        }
        Ok(())
    }
}

/// Reads the sorted records of a [`Gather`], and turns them into nodes, arcs or counts.
pub struct Gatherer {
    gather: Gather,
    sorted: Sorted,
    records: Vec<u64>,
    /// The node whose list is being written, and what its records end with.
    node: usize,
    key: Vec<u64>,
}

impl Gatherer {
    pub fn new(gather: Gather, sorted: Sorted) -> Self {
        Self {
            gather,
            sorted,
            records: Vec::new(),
            node: 0,
            key: Vec::new(),
        }
    }

    /// Handles the next few records. Returns false once it has finished.
    pub fn advance(&mut self, nodes: &mut Nodes, totals: &mut Totals) -> Result<bool> {
        let mut records = std::mem::take(&mut self.records);
        let has_more = self.sorted.read(&mut records)?;
        match self.gather {
            Gather::Nodes => add_nodes(&records, nodes, totals)?,
            Gather::Occurrences => self.count_occurrences(&records, totals),
            Gather::Predecessors | Gather::Successors => {
                self.add_arcs(&records, nodes, totals)?;
                while !has_more && self.node < nodes.count {
                    self.end_list(nodes, totals)?;
                }
            }
        }
        self.records = records;
        Ok(has_more)
    }

    fn add_arcs(&mut self, records: &[u64], nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
        let is_by_row = self.gather == Gather::Predecessors;
        for record in records.chunks_exact(1 + if is_by_row { nodes.row_words } else { 1 }) {
            while !self.key.iter().eq(&record[1..]) {
                if !self.key.is_empty() {
                    self.end_list(nodes, totals)?;
                }
                if self.node == nodes.count {
                    let what = "an arc leads to a marking that was not found";
                    return Err(Error::internal(what));
                }
                if is_by_row {
                    nodes.read_rows(self.node..self.node + 1, &mut self.key)?;
                } else {
                    self.key.clear();
                    self.key.push(self.node as u64);
                }
            }
            *self.lists(nodes).arcs.get_mut(totals.arcs as usize)? = record[0];
            totals.arcs += 1;
        }
        Ok(())
    }

    #[inline]
    fn lists<'a>(&self, nodes: &'a mut Nodes) -> &'a mut Lists {
        match self.gather {
            Gather::Predecessors => &mut nodes.predecessors,
            _ => &mut nodes.successors,
        }
    }

    fn end_list(&mut self, nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
        *self.lists(nodes).ends.get_mut(self.node)? = totals.arcs;
        self.node += 1;
        totals.nodes += 1;
        Ok(())
    }

    fn count_occurrences(&mut self, records: &[u64], totals: &mut Totals) {
        for record in records.chunks_exact(2) {
            if self.key != record {
                record.clone_into(&mut self.key);
                let (counts, transition) = (&mut totals.by_transition, record[0] as usize);
                counts.resize(counts.len().max(transition + 1), 0);
                counts[transition] += 1;
            }
        }
    }
}

fn add_nodes(records: &[u64], nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
    for record in records.chunks_exact(1 + nodes.row_words) {
        let level = u32::try_from(record[0])
            .ok()
            .filter(|_| nodes.id(nodes.count) <= ID_MASK);
        *nodes.levels.get_mut(nodes.count)? =
            level.ok_or_else(|| Error::internal("the graph is too large to number"))?;
        for (index, &word) in (nodes.count * nodes.row_words..).zip(&record[1..]) {
            *nodes.rows.get_mut(index)? = word;
        }
        nodes.count += 1;
        totals.nodes += 1;
    }
    Ok(())
}
