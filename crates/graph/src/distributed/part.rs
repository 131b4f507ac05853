//! Carries out one operation after another, a slice at a time.

use super::build::NodeExpander;
use super::link::{ArcBuckets, Key, Linker};
use super::lists::Lists;
use super::nodes::Nodes;
use super::receive::Receiver;
use super::wave::Sender;
use super::{Error, Gather, Operation, Result, Scan, Totals, Wave, build, scan};
use statefleet_logic::ConditionEvaluator;
use statefleet_model::{Model, Numbering};
use statefleet_store::{ScratchDb, Sorted, Sorter};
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

/// Of the budget, the nodes take up to a half, the lists 3/16, and an operation a quarter.
pub struct GraphPart {
    config: PartConfig,
    nodes: Nodes,
    predecessors: Lists,
    successors: Lists,
    work: Work,
    /// Takes records until a [`Gather`] reads them.
    collector: Option<Collector>,
    totals: Totals,
}

enum Collector {
    Sorter(Sorter),
    Arcs(Box<ArcBuckets>),
}

enum Work {
    Done,
    Expand(NodeExpander),
    Mark(NodeExpander, Box<ConditionEvaluator>),
    AddNodes(Sorted),
    Link(Gather, Box<Linker>),
    CountOccurrences(Sorted, Option<[u64; 2]>),
    Scan(Scan, usize),
    Wave(Wave, Sender, Receiver),
}

impl GraphPart {
    pub fn new(config: PartConfig, row_words: usize) -> Result<Self> {
        let (lane, lanes, budget_bytes) = (config.lane, config.lanes, config.budget_bytes);
        Ok(Self {
            nodes: Nodes::new(lane, lanes, row_words, budget_bytes, &config.scratch_db)?,
            predecessors: Lists::new(budget_bytes / 8, &config.scratch_db)?,
            successors: Lists::new(budget_bytes / 16, &config.scratch_db)?,
            work: Work::Done,
            collector: None,
            totals: Totals::default(),
            config,
        })
    }

    /// Begins an operation. The previous one must be finished in every part.
    pub fn begin(&mut self, operation: &Operation) -> Result<()> {
        (self.work, self.totals) = (Work::Done, Totals::default());
        let collector = self.collector_for(operation)?;
        let collected = std::mem::replace(&mut self.collector, collector);
        let config = &self.config;
        let (model, cache_bytes) = (&*config.model, config.cache_bytes);
        self.work = match *operation {
            Operation::Load => Work::Done,
            Operation::Expand => Work::Expand(NodeExpander::new(model.expander(cache_bytes))),
            Operation::MarkWhere(ref declarations, ref condition) => {
                let evaluator =
                    ConditionEvaluator::new(model, declarations, [condition], cache_bytes / 4);
                let evaluator = evaluator.map_err(|mut errors| errors.swap_remove(0))?;
                let expander = NodeExpander::new(model.expander(cache_bytes / 4 * 3));
                Work::Mark(expander, Box::new(evaluator))
            }
            Operation::Gather(gather) => match (gather, collected) {
                (Gather::Nodes, Some(Collector::Sorter(sorter))) => {
                    Work::AddNodes(sorter.finish()?)
                }
                (Gather::Occurrences, Some(Collector::Sorter(sorter))) => {
                    Work::CountOccurrences(sorter.finish()?, None)
                }
                (Gather::Predecessors | Gather::Successors, Some(Collector::Arcs(buckets))) => {
                    Work::Link(gather, Box::new(buckets.finish()?))
                }
                _ => return Err(Error::internal("nothing was sent")),
            },
            Operation::Scan(scan) => Work::Scan(scan, 0),
            Operation::Wave(wave) => {
                let lists = match wave.goes_forward() {
                    true => &self.successors,
                    false => &self.predecessors,
                };
                let sender = Sender::new(wave, &self.nodes, lists, config.budget_bytes / 16)?;
                let receiver = Receiver::new(wave, &self.nodes, config.budget_bytes / 16 * 3)?;
                Work::Wave(wave, sender, receiver)
            }
        };
        Ok(())
    }

    fn collector_for(&mut self, operation: &Operation) -> Result<Option<Collector>> {
        let (budget_bytes, scratch_db) = (self.config.budget_bytes, &self.config.scratch_db);
        // Until the graph is built, its flags, colours and successors take no memory.
        let (early_bytes, late_bytes) = (budget_bytes / 8 * 5, budget_bytes / 4);
        let words = operation.record_words(self.nodes.row_words);
        let sorter = |bytes| Sorter::new(words, bytes, scratch_db).map(Collector::Sorter);
        let mut arcs = |key, bytes| {
            let buckets = ArcBuckets::new(key, &mut self.nodes, bytes, scratch_db);
            buckets.map(Box::new).map(Collector::Arcs)
        };
        Ok(Some(match operation {
            Operation::Load => sorter(early_bytes)?,
            Operation::Expand => arcs(Key::Row, early_bytes)?,
            Operation::Wave(Wave::Reverse) => arcs(Key::Index, late_bytes)?,
            Operation::Wave(Wave::Occurrences) => sorter(late_bytes)?,
            _ => return Ok(None),
        }))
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
            Work::AddNodes(sorted) => {
                let mut records = Vec::new();
                let has_more = sorted.read(&mut records)?;
                build::add_nodes(&records, nodes, totals)?;
                has_more
            }
            Work::Link(Gather::Successors, linker) => {
                linker.advance(nodes, &mut self.successors, totals)?
            }
            Work::Link(_, linker) => linker.advance(nodes, &mut self.predecessors, totals)?,
            Work::CountOccurrences(sorted, last) => {
                let mut records = Vec::new();
                let has_more = sorted.read(&mut records)?;
                build::count_occurrences(&records, last, totals);
                has_more
            }
            Work::Scan(scan, next) => {
                let end = nodes.count.min(*next + SLICE_NODES);
                scan::visit(*scan, std::mem::replace(next, end)..end, nodes, totals)?;
                end < nodes.count
            }
            Work::Wave(wave, sender, receiver) => {
                let lists = match wave.goes_forward() {
                    true => &mut self.successors,
                    false => &mut self.predecessors,
                };
                if sender.send_some(nodes, lists, buffers, totals)? {
                    return Ok(true);
                }
                receiver.flush(nodes, totals)?;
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
        match (&mut self.collector, &mut self.work) {
            (Some(Collector::Sorter(sorter)), _) => Ok(sorter.push(records)?),
            (Some(Collector::Arcs(buckets)), _) => buckets.push(records),
            (None, Work::Wave(.., receiver)) => receiver.push(records, nodes, totals),
            (None, _) => Err(Error::internal(
                "records came for an operation that takes none",
            )),
        }
    }

    /// Returns whether there is more to do even if no record arrives.
    pub fn is_busy(&self) -> bool {
        match &self.work {
            Work::Done => false,
            Work::Wave(_, sender, receiver) => {
                sender.is_busy() || !receiver.is_empty() || self.nodes.has_pending()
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
