//! Turns logged states into nodes, and expands them. An arc travels to its target's owner with the
//! target's row.

use super::nodes::{ID_MASK, MARKED, Nodes, PENDING, arc};
use super::{Error, Result, Totals};
use statefleet_logic::{ConditionEvaluator, FailingState, Finding};
use statefleet_model::{BATCH_ROWS, Batch, EvaluationError, Expander, Expansion, Numbering};
use statefleet_store::{block, log, owner};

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

#[inline(always)]
fn send(word: u64, row: &[u64], buffers: &mut [Vec<u64>]) {
    let records = &mut buffers[owner(row, buffers.len())];
    match *row {
        [only] => records.extend([word, only]),
        [low, high] => records.extend([word, low, high]),
        _ => {
            records.push(word);
            records.extend_from_slice(row);
        }
    }
}

/// Sends the arcs of one source in a batch, and returns how many lead to other nodes.
#[inline(always)]
fn send_from(batch: Batch, source: usize, id: u64, words: usize, buffers: &mut [Vec<u64>]) -> u32 {
    let (arcs, row) = (batch.expansion.arcs(source), &batch.row(source)[..words]);
    let targets = batch.expansion.targets[arcs.start * words..].chunks_exact(words);
    let mut degree = 0;
    for (&transition, target) in batch.expansion.transitions[arcs].iter().zip(targets) {
        degree += u32::from(!target.iter().eq(row));
        send(arc(transition, id), target, buffers);
    }
    degree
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
        let end = nodes.count.min(first + BATCH_ROWS);
        nodes.rows_of(first..end)?.clone_into(&mut self.rows);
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
            let id = nodes.id(first + source);
            // With a constant width, the hash and the copy are unrolled.
            let degree = match nodes.row_words {
                1 => send_from(batch, source, id, 1, buffers),
                2 => send_from(batch, source, id, 2, buffers),
                words => send_from(batch, source, id, words, buffers),
            };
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

/// Counts the distinct records of each transition. `last` is the record before these sorted ones.
pub fn count_occurrences(records: &[u64], last: &mut Option<[u64; 2]>, totals: &mut Totals) {
    for &record in records.as_chunks().0 {
        if last.replace(record) != Some(record) {
            let (counts, transition) = (&mut totals.by_transition, record[0] as usize);
            counts.resize(counts.len().max(transition + 1), 0);
            counts[transition] += 1;
        }
    }
}

/// Makes a node of each of the sorted records.
pub fn add_nodes(records: &[u64], nodes: &mut Nodes, totals: &mut Totals) -> Result<()> {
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
