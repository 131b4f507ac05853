//! A run's stored states, read back in this process.
//!
//! States are numbered from 0 by their level, and within it by their order in the log.

use crate::AnalysisResources;
use statefleet_coordinator::{ProgressReporter, Run};
use statefleet_diagnostics::{Diagnostic, Snippet, Stage, StopReason};
use statefleet_graph::{BatchExpander, Error};
use statefleet_logic::{Condition, ConditionEvaluator};
use statefleet_model::{Model, Numbering};
use statefleet_rundir::{Checkpoint, StoredLog};
use statefleet_store::{block, log};
use statefleet_sys::pool;
use std::sync::Arc;

pub type Result<T, E = Error> = std::result::Result<T, E>;

const LEAST_CACHE_BYTES: usize = 1 << 20;
const MOST_CACHE_BYTES: usize = 256 << 20;
/// This covers a thread's stack, frames and batches.
const THREAD_BYTES: usize = 2 << 20;
/// Fewer states than this do not repay a thread's start.
const STATES_PER_THREAD: u64 = 20_000;

pub struct StoredStates {
    pub model: Arc<dyn Model>,
    pub numbering: Numbering,
    pub checkpoint: Checkpoint,
    pub reporter: ProgressReporter,
    pub(crate) states: StoredLog,
    pub(crate) threads: usize,
    /// Each thread's caches may take this much.
    pub(crate) cache_bytes: usize,
    /// This much of the process's memory is left beside the threads.
    pub(crate) free_bytes: usize,
}

/// A block has states of one level, with consecutive numbers.
pub(crate) struct Block<'a> {
    pub level: u64,
    pub first: u64,
    pub rows: &'a [u64],
}

impl StoredStates {
    /// Opens the run's log for reading. The workers drop their states.
    pub async fn open(run: &mut Run<'_>, resources: AnalysisResources) -> Result<Self> {
        let (states, numbering, checkpoint) =
            (run.states().await?, run.numbering()?, run.checkpoint());
        let free_bytes = resources.unused_bytes();
        let worthwhile = (checkpoint.states / STATES_PER_THREAD) as usize;
        let affordable = free_bytes / 8 / THREAD_BYTES;
        let threads = resources.threads.min(worthwhile).min(affordable).max(1);
        let cache_bytes = (free_bytes / 8 / threads).clamp(LEAST_CACHE_BYTES, MOST_CACHE_BYTES);
        Ok(Self {
            model: Arc::clone(run.model()),
            numbering,
            checkpoint,
            reporter: run.reporter(),
            states,
            threads,
            cache_bytes,
            free_bytes: free_bytes.saturating_sub(threads * (2 * cache_bytes + THREAD_BYTES)),
        })
    }

    /// Reports progress, and fails if the work should stop.
    pub fn report(&self, stage: Stage, done: u64, all: u64) -> Result<(), StopReason> {
        self.reporter.report(stage, done, all)
    }

    /// Returns the places that hold tokens, each with its tokens.
    pub fn marking(&self, row: &[u64]) -> Vec<(String, String)> {
        statefleet_model::marked_places(&*self.model, &self.numbering, row)
    }

    pub fn words(&self) -> usize {
        self.numbering.layout().words()
    }

    /// Returns the last level of which the search may have expanded states.
    pub(crate) fn last_expanded_level(&self) -> u64 {
        match self.checkpoint.is_complete() {
            true => self.checkpoint.depth,
            false => self.checkpoint.next_level.saturating_sub(1),
        }
    }

    pub(crate) fn expander(&self) -> BatchExpander<'_> {
        BatchExpander::new(&*self.model, &self.numbering, self.cache_bytes)
    }

    pub(crate) fn evaluator(
        &self,
        declarations: &[Snippet],
        conditions: &[&Condition],
    ) -> Result<ConditionEvaluator> {
        let (model, conditions) = (&*self.model, conditions.iter().copied());
        let evaluator = ConditionEvaluator::new(model, declarations, conditions, self.cache_bytes);
        Ok(evaluator.map_err(|mut errors| errors.swap_remove(0))?)
    }

    /// Returns the number of each level's first state, and then the number of states.
    pub(crate) fn level_starts(&self) -> Result<Vec<u64>> {
        let mut starts = vec![0; self.checkpoint.depth as usize + 2];
        for frame in self.states.frames() {
            let frame = frame?;
            let mut entries = &frame[..];
            while let Some((level, block)) = log::take(&mut entries)? {
                let count = starts.get_mut(level as usize + 1);
                let count = count.ok_or_else(|| Diagnostic::internal("a level is out of range"))?;
                *count += block::row_count(block)? as u64;
            }
        }
        (1..starts.len()).for_each(|level| starts[level] += starts[level - 1]);
        if starts.last() != Some(&self.checkpoint.states) {
            let what = "the log and the checkpoint count different markings";
            return Err(Diagnostic::internal(what).into());
        }
        Ok(starts)
    }

    /// Calls `visit` with every block, on several threads and in no particular order.
    pub(crate) fn for_each_block(&self, stage: Stage, visit: impl Fn(Block) + Sync) -> Result<()> {
        let visit = |(): &mut (), block: Block| {
            visit(block);
            Ok(())
        };
        self.visit(stage, || Ok(()), visit).map(drop)
    }

    /// Passes every block to one of several visitors that `start` makes, in no particular order.
    pub(crate) fn visit<V: Send>(
        &self,
        stage: Stage,
        start: impl Fn() -> Result<V> + Sync,
        visit: impl Fn(&mut V, Block) -> Result<()> + Sync,
    ) -> Result<Vec<V>> {
        let (mut next_numbers, mut numbered) = (self.level_starts()?, 0);
        let frames = self.states.frames().map(move |frame| {
            self.reporter
                .report(stage, numbered, self.checkpoint.states)?;
            let (frame, mut firsts) = (frame?, Vec::new());
            let mut entries = &frame[..];
            while let Some((level, block)) = log::take(&mut entries)? {
                let next = &mut next_numbers[level as usize];
                let count = block::row_count(block)? as u64;
                firsts.push(*next);
                (*next, numbered) = (*next + count, numbered + count);
            }
            Ok::<_, Error>((frame, firsts))
        });
        let start = || Ok((start()?, Vec::new()));
        let visitors = pool::for_each(self.threads, frames, start, |thread, job| -> Result<()> {
            let (visitor, rows) = thread;
            let (frame, firsts) = job?;
            let (mut entries, mut firsts) = (&frame[..], firsts.into_iter());
            while let Some(((level, block), first)) = log::take(&mut entries)?.zip(firsts.next()) {
                rows.clear();
                block::decode(block, self.words(), rows)?;
                visit(visitor, Block { level, first, rows })?;
            }
            Ok(())
        })?;
        Ok(visitors.into_iter().map(|(visitor, _)| visitor).collect())
    }
}
