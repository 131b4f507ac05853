//! A run directory with its model. States are numbered from 0 in the order of the log.

use crate::budget::Budget;
use crate::error::{Result, require};
use statefleet_model::{Model, Numbering};
use statefleet_rundir::{Snapshot, StoredLog};
use statefleet_store::{block, log};
use std::path::Path;

pub struct StoredRun<'a> {
    pub path: &'a Path,
    pub snapshot: &'a Snapshot,
    /// The model must be compiled with the run's plan.
    pub model: &'a dyn Model,
}

impl StoredRun<'_> {
    pub(crate) fn states(&self) -> usize {
        self.snapshot.checkpoint.states as usize
    }

    pub(crate) fn arcs(&self) -> u64 {
        self.snapshot.checkpoint.arcs()
    }

    pub(crate) fn numbering(&self) -> Result<Numbering> {
        Ok((self.snapshot).numbering(self.model.outline().slots.len())?)
    }

    /// Visits each block of states with its level and the number of its first state.
    pub(crate) fn visit(
        &self,
        words: usize,
        budget: &Budget,
        mut visit: impl FnMut(u64, usize, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let mut next = 0;
        read(&self.snapshot.states, words, budget, |level, rows| {
            let first = next;
            next += rows.len() / words;
            require(next <= self.states())?;
            visit(level, first, rows)
        })?;
        require(next == self.states())
    }
}

pub(crate) fn read(
    record: &StoredLog,
    words: usize,
    budget: &Budget,
    mut visit: impl FnMut(u64, &[u64]) -> Result<()>,
) -> Result<()> {
    let mut rows = Vec::new();
    for frame in record.frames() {
        budget.check_stop()?;
        let frame = frame?;
        let mut entries = &frame[..];
        while let Some((level, block)) = log::take(&mut entries)? {
            rows.clear();
            block::decode(block, words, &mut rows)?;
            visit(level, &rows)?;
        }
    }
    Ok(())
}
