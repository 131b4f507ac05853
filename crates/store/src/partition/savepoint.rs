//! Takes a partition back to a checkpoint, without loading what it held then.
//!
//! A savepoint keeps the frontier as it was, and a copy of the states that have been found since.
//! Going back removes those from the table, and from the runs that were written since.

use super::Partition;
use crate::block::Encoder;
use crate::queue::Queue;
use crate::{Result, ScratchDb, ShardFilter, Sorter, TaggedRows};

/// Each list of a savepoint keeps this fraction of the budget in memory, and the rest on disk.
const LIST_SHARE: usize = 256;

pub(super) struct Savepoint {
    id: u64,
    current: Queue,
    next: Queue,
    next_level: u64,
    found_since: Queue,
}

impl Savepoint {
    pub fn note_found(&mut self, block: &[u8], budget_bytes: usize, db: &ScratchDb) -> Result<()> {
        (self.found_since).push(block, &[], 4 * budget_bytes / LIST_SHARE, db)
    }
}

impl Partition {
    /// Savepoints take up to this fraction of a partition's budget, in addition to it.
    pub const SAVEPOINT_SHARE: usize = LIST_SHARE / 8;

    /// Makes a savepoint. The one before stays until [`Self::confirm_savepoint`], and no state may be
    /// added until then. The partition must be settled.
    pub fn propose_savepoint(&mut self, id: u64) -> Result<()> {
        let (bytes, scratch_db) = (self.budget_bytes / LIST_SHARE, &self.scratch_db);
        self.proposed = Some(Savepoint {
            id,
            current: self.current.snapshot(bytes, scratch_db)?,
            next: self.next.snapshot(bytes, scratch_db)?,
            next_level: self.next_level,
            found_since: Queue::default(),
        });
        Ok(())
    }

    /// Makes a proposed savepoint the only one.
    pub fn confirm_savepoint(&mut self) {
        if let Some(proposed) = self.proposed.take() {
            self.savepoint = Some(proposed);
            self.spilled.note_savepoint();
        }
    }

    pub fn has_savepoint(&self, id: u64) -> bool {
        self.proposed
            .iter()
            .chain(&self.savepoint)
            .any(|own| own.id == id)
    }

    /// Goes back to the savepoint `id`, which it must have, with only the `kept` shards in the frontier.
    ///
    /// Visited states of other shards do no harm, so they are removed only if it `purges`.
    pub fn roll_back(&mut self, id: u64, kept: &ShardFilter, purges: bool) -> Result<()> {
        self.proposed.take_if(|proposed| proposed.id != id);
        self.confirm_savepoint();
        let savepoint = self.savepoint.take().filter(|own| own.id == id);
        let mut savepoint = savepoint.expect("the partition has that savepoint");
        (self.current, self.next) = Default::default();
        (self.paused, self.log, self.restored) = Default::default();
        let found_since = std::mem::take(&mut savepoint.found_since);
        self.forget(found_since, purges.then_some(kept))?;
        self.current = self.kept_of(savepoint.current.clone(), kept)?;
        self.next = self.kept_of(savepoint.next.clone(), kept)?;
        (self.next_level, self.found, self.depth) = (savepoint.next_level, 0, 0);
        self.savepoint = Some(savepoint);
        Ok(())
    }

    /// Removes `states`, the candidates, and all that is not `kept`.
    fn forget(&mut self, mut states: Queue, kept: Option<&ShardFilter>) -> Result<()> {
        let words = self.shape.words;
        if states.len() == 0 && self.candidates.rows.is_empty() && kept.is_none() {
            return Ok(());
        }
        let mut removal = self.table.begin_removal();
        // A candidate that the savepoint had is still in a run.
        (self.table).select(&std::mem::take(&mut self.candidates).rows, &mut removal);
        let may_be_spilled = states.len() > 0 && self.spilled.has_grown_since_savepoint();
        let sorter = || Sorter::new(words, self.shares.candidates, &self.scratch_db);
        let mut sorter = may_be_spilled.then(sorter).transpose()?;
        let mut some = TaggedRows::default();
        while states.pop(words, &mut some)? {
            self.table.select(&some.rows, &mut removal);
            sorter.as_mut().map_or(Ok(()), |own| own.push(&some.rows))?;
            some.clear();
        }
        let keeps = |row: &[u64]| kept.is_none_or(|kept| kept.contains(row));
        self.table.remove(removal, keeps);
        let sorted = sorter.map(Sorter::finish).transpose()?;
        self.spilled.remove(sorted, kept, words, &self.scratch_db)
    }

    /// Drops the tags too, since the states that they rely on may now be expanded without theirs.
    fn kept_of(&self, mut states: Queue, kept: &ShardFilter) -> Result<Queue> {
        let (words, mut queue) = (self.shape.words, Queue::default());
        let (mut some, mut encoder) = (TaggedRows::default(), Encoder::default());
        while states.pop(words, &mut some)? {
            kept.retain(&mut some.rows, words);
            if !some.rows.is_empty() {
                let block = encoder.encode(&some.rows, words);
                queue.push(block, &[], self.shares.each_level, &self.scratch_db)?;
            }
            some.clear();
        }
        Ok(queue)
    }
}
