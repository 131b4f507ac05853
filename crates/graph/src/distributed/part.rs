//! Carries out one operation after another, a slice at a time.

use super::build::{Gatherer, NodeExpander};
use super::nodes::Nodes;
use super::wave::{Buffer, Sender};
use super::{Error, Operation, Result, Scan, Totals, Wave, build, scan};
use statefleet_logic::ConditionEvaluator;
use statefleet_model::{Model, Numbering};
use statefleet_store::{ScratchDb, Sorter};
use std::sync::Arc;

const SLICE_NODES: usize = 1 << 16;

/// Where a part stands in the graph, and what it may use.
#[derive(Clone)]
pub struct PartConfig {
    pub model: Arc<dyn Model>,
    pub lane: usize,
    pub lanes: usize,
    pub budget_bytes: usize,
    /// The memory for the model's caches, in addition to the budget.
    pub cache_bytes: usize,
    pub scratch_db: Arc<ScratchDb>,
}

pub struct GraphPart {
    config: PartConfig,
    nodes: Nodes,
    work: Work,
    /// Takes records until a [`super::Gather`] reads them.
    sorter: Option<Sorter>,
    buffer: Buffer,
    totals: Totals,
}

enum Work {
    Done,
    Expand(NodeExpander),
    Mark(NodeExpander, Box<ConditionEvaluator>),
    Gather(Gatherer),
    Scan(Scan, usize),
    Wave(Wave, Sender),
}

impl GraphPart {
    pub fn new(config: PartConfig, row_words: usize) -> Result<Self> {
        let (lane, lanes, budget_bytes) = (config.lane, config.lanes, config.budget_bytes);
        Ok(Self {
            nodes: Nodes::new(lane, lanes, row_words, budget_bytes, &config.scratch_db)?,
            work: Work::Done,
            sorter: None,
            buffer: Buffer::new(budget_bytes / 8)?,
            totals: Totals::default(),
            config,
        })
    }

    /// Begins an operation. The previous one must be finished in every part.
    pub fn begin(&mut self, operation: &Operation) -> Result<()> {
        let config = &self.config;
        let (model, cache_bytes) = (&*config.model, config.cache_bytes);
        let sorter_bytes = match operation {
            // The nodes' flags and colours take no memory yet.
            Operation::Load | Operation::Expand => Some(config.budget_bytes / 8 * 5),
            Operation::Wave(wave) if wave.is_gathered() => Some(config.budget_bytes / 4),
            _ => None,
        };
        if let Some(bytes) = sorter_bytes {
            let words = operation.record_words(self.nodes.row_words);
            self.sorter = Some(Sorter::new(words, bytes, &config.scratch_db)?);
        }
        self.totals = Totals::default();
        self.work = match operation {
            Operation::Load => Work::Done,
            Operation::Expand => Work::Expand(NodeExpander::new(model.expander(cache_bytes))),
            Operation::MarkWhere(declarations, condition) => {
                let evaluator =
                    ConditionEvaluator::new(model, declarations, [condition], cache_bytes / 4);
                let evaluator = evaluator.map_err(|mut errors| errors.swap_remove(0))?;
                let expander = NodeExpander::new(model.expander(cache_bytes / 4 * 3));
                Work::Mark(expander, Box::new(evaluator))
            }
            Operation::Gather(gather) => {
                let sorter = self.sorter.take();
                let sorter = sorter.ok_or_else(|| Error::internal("nothing was sent"))?;
                Work::Gather(Gatherer::new(*gather, sorter.finish()?))
            }
            Operation::Scan(scan) => Work::Scan(*scan, 0),
            Operation::Wave(wave) => Work::Wave(*wave, Sender::default()),
        };
        Ok(())
    }

    /// Routes the first block of a log to `buffers`, one for each part. Returns false if there is
    /// none.
    pub fn load(&self, entries: &mut &[u8], buffers: &mut [Vec<u64>]) -> Result<bool> {
        build::route_states(entries, self.nodes.row_words, buffers)
    }

    /// Does a slice of the operation. Returns false if there is nothing to do until records arrive.
    pub fn advance(&mut self, numbering: &Numbering, buffers: &mut [Vec<u64>]) -> Result<bool> {
        let (nodes, totals) = (&mut self.nodes, &mut self.totals);
        let has_more = match &mut self.work {
            Work::Expand(expander) if expander.next < nodes.count => {
                expander.send_arcs(numbering, nodes, buffers, totals)?;
                true
            }
            Work::Mark(expander, evaluator) if expander.next < nodes.count => {
                expander.mark(evaluator, numbering, nodes, totals)?;
                true
            }
            Work::Done | Work::Expand(_) | Work::Mark(..) => false,
            Work::Gather(gatherer) => gatherer.advance(nodes, totals)?,
            Work::Scan(scan, next) => {
                let end = nodes.count.min(*next + SLICE_NODES);
                scan::visit(*scan, std::mem::replace(next, end)..end, nodes, totals)?;
                end < nodes.count
            }
            Work::Wave(wave, sender) => {
                if sender.send_some(*wave, nodes, buffers, totals)? {
                    return Ok(true);
                }
                self.buffer.apply(*wave, nodes, totals)?;
                return Ok(nodes.has_pending());
            }
        };
        if !has_more {
            self.work = Work::Done;
        }
        Ok(has_more)
    }

    /// Takes in whole records of the present operation.
    pub fn absorb(&mut self, records: &[u64]) -> Result<()> {
        let (nodes, totals) = (&mut self.nodes, &mut self.totals);
        match (&mut self.sorter, &self.work) {
            (Some(sorter), _) => Ok(sorter.push(records)?),
            (None, Work::Wave(wave, _)) => self.buffer.push(*wave, records, nodes, totals),
            (None, _) => Err(Error::internal(
                "records came for an operation that takes none",
            )),
        }
    }

    /// Returns whether there is more to do even if no record arrives.
    pub fn is_busy(&self) -> bool {
        match &self.work {
            Work::Done => false,
            Work::Wave(_, sender) => {
                sender.is_busy() || !self.buffer.is_empty() || self.nodes.has_pending()
            }
            _ => true,
        }
    }

    pub fn totals(&self) -> Totals {
        Totals {
            is_busy: self.is_busy(),
            ..self.totals.clone()
        }
    }
}
