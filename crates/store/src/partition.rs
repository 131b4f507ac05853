//! The states of one thread's shards.
//!
//! Every state that has arrived is in the table or in a run on disk. One that the table had not
//! seen is a *candidate* until the next [`Partition::settle`], which looks for all candidates in
//! the runs at once. Those that are nowhere are new: they join the next level and the log, exactly
//! once.

use crate::block::Encoder;
use crate::bloom::Bloom;
use crate::queue::Queue;
use crate::run::Run;
use crate::table::Table;
use crate::{Result, ScratchDb, block, log, rows};
use std::sync::Arc;

/// The most bytes of candidates that wait while nothing is on disk. More would compress better, but
/// would not fit the cache.
const UNSPILLED_CANDIDATE_BYTES: usize = 2 << 20;
const BATCH_ROWS: usize = 4096;
const LOG_BYTES: usize = 256 << 10;

/// What is known about arriving states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// They are successors, which may have been seen before.
    Unknown,
    /// They come from a checkpoint, and are only to be remembered.
    Visited,
    /// They come from a checkpoint, and are to be remembered and expanded with the next level.
    Waiting,
}

/// How full the partition may be before it makes room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pressure {
    /// This applies between rounds. All partitions fill at the same pace, so they make room at the
    /// same time instead of waiting for each other in turn.
    Early = 80,
    /// A lane that is this full ends its round.
    High = 88,
    Full = 100,
}

/// How the memory budget is divided.
struct Shares {
    table: usize,
    candidates: usize,
    each_level: usize,
}

pub struct Partition {
    scratch_db: Arc<ScratchDb>,
    budget_bytes: usize,
    shares: Shares,
    words: usize,
    table: Table,
    /// The sorted runs on disk, the largest first.
    runs: Vec<Run>,
    bloom: Option<Bloom>,
    candidates: Vec<u64>,
    /// While `settle` is paused, this many words of `candidates`, all new, have been passed on.
    emitted: Option<usize>,
    /// States that arrived as `Waiting` are kept here until they fill a block.
    restored: Vec<u64>,
    current: Queue,
    next: Queue,
    next_level: u64,
    log: Vec<u8>,
    found: u64,
    depth: u64,
    encoder: Encoder,
}

impl Shares {
    fn of(budget_bytes: usize, has_spilled: bool, bloom: Option<&Bloom>) -> Self {
        let each_level = budget_bytes / 16;
        let rest = (budget_bytes - 2 * each_level).saturating_sub(bloom.map_or(0, Bloom::bytes));
        // Once states are on disk, each settling reads them, so it should serve many candidates.
        let candidates = match has_spilled {
            true => rest * 2 / 5,
            false => (rest / 16).min(UNSPILLED_CANDIDATE_BYTES),
        };
        Self {
            table: rest - candidates,
            candidates,
            each_level,
        }
    }
}

impl Partition {
    pub fn new(words: usize, budget_bytes: usize, scratch_db: Arc<ScratchDb>) -> Result<Self> {
        let shares = Shares::of(budget_bytes, false, None);
        Ok(Self {
            scratch_db,
            budget_bytes,
            table: Table::new(words, shares.table)?,
            shares,
            words,
            runs: Vec::new(),
            bloom: None,
            candidates: Vec::new(),
            emitted: None,
            restored: Vec::new(),
            current: Queue::default(),
            next: Queue::default(),
            next_level: 0,
            log: Vec::new(),
            found: 0,
            depth: 0,
            encoder: Encoder::default(),
        })
    }

    /// Changes the budget. It takes effect when room is next made.
    pub fn set_budget(&mut self, budget_bytes: usize) {
        self.budget_bytes = budget_bytes;
        self.bloom.take_if(|bloom| bloom.bytes() > budget_bytes / 3);
        let free_bytes = budget_bytes - self.index_bytes().min(budget_bytes / 2);
        self.shares = Shares::of(free_bytes, !self.runs.is_empty(), self.bloom.as_ref());
    }

    /// Returns whether the index of what is on disk leaves too little memory to go on.
    pub fn is_exhausted(&self) -> bool {
        self.index_bytes() > self.budget_bytes / 2
    }

    /// Sets the level under which new states are logged.
    pub fn set_next_level(&mut self, level: u64) {
        self.next_level = level;
    }

    /// Grows the table, within its budget, to hold `states` states in all.
    pub fn reserve(&mut self, states: usize) {
        self.table.reserve(states, self.shares.table);
    }

    /// Returns the most words that one [`Self::insert`] takes.
    pub fn insert_limit_words(&self) -> usize {
        (self.table.capacity_within(self.shares.table) / 16).clamp(1, BATCH_ROWS) * self.words
    }

    /// Adds states. The partition must not [need room](Self::needs_room) under [`Pressure::Full`].
    pub fn insert(&mut self, rows: &[u64], arrival: Arrival) -> Result<()> {
        self.reserve(self.table.len() + rows.len() / self.words);
        let before = self.candidates.len();
        self.table.insert(rows, &mut self.candidates);
        if arrival != Arrival::Unknown {
            self.candidates.truncate(before);
        }
        if arrival == Arrival::Waiting {
            self.restored.extend_from_slice(rows);
            if self.restored.len() >= block::capacity_words(self.words) {
                self.queue_restored()?;
            }
        }
        Ok(())
    }

    /// Returns whether it is time to [`Self::settle`] and then [`Self::make_room`].
    #[inline]
    pub fn needs_room(&self, pressure: Pressure) -> bool {
        let cheap_to_settle = self.runs.is_empty();
        let percent = match cheap_to_settle {
            true => Pressure::Full as usize,
            false => pressure as usize,
        };
        let many_candidates = self.candidates.len() * 8 * 100 > self.shares.candidates * percent;
        (many_candidates && (!cheap_to_settle || pressure == Pressure::Full))
            || self.table_is_above(pressure)
    }

    /// Decides which candidates are new. Returns false when it has paused for the log to be taken,
    /// and must then be called again before anything else.
    pub fn settle(&mut self) -> Result<bool> {
        self.queue_restored()?;
        if self.candidates.is_empty() {
            return Ok(true);
        }
        let mut emitted = match self.emitted.take() {
            Some(emitted) => emitted,
            None => self.drop_old_candidates().map(|()| 0)?,
        };
        for rows in self.candidates[emitted..].chunks(block::capacity_words(self.words)) {
            if self.log.len() >= LOG_BYTES {
                self.emitted = Some(emitted);
                return Ok(false);
            }
            let block = self.encoder.encode(rows, self.words);
            self.next
                .push(block, self.shares.each_level, &self.scratch_db)?;
            log::append(&mut self.log, self.next_level, block);
            self.found += (rows.len() / self.words) as u64;
            self.depth = self.next_level;
            emitted += rows.len();
        }
        self.candidates.clear();
        if self.candidates.capacity() * 8 > self.shares.candidates * 2 {
            self.candidates.shrink_to(self.shares.candidates / 8);
        }
        Ok(true)
    }

    /// Moves the table to disk if it is too full. The partition must be settled.
    pub fn make_room(&mut self, pressure: Pressure) -> Result<()> {
        if self.table_is_above(pressure) {
            self.spill(self.words)?;
        }
        Ok(())
    }

    /// Lengthens every row. The partition must be settled.
    pub fn widen(&mut self, words: usize) -> Result<()> {
        let (old_words, old_bytes) = (self.words, self.table.bytes());
        let room = self.shares.table.saturating_sub(old_bytes);
        let mut wider = Table::new(words, self.shares.table)?;
        if wider.capacity_within(room) > self.table.len() {
            wider.reserve(self.table.len(), room);
            std::mem::replace(&mut self.table, wider).into_rows(|rows| {
                for rows in rows.chunks(block::capacity_words(old_words)) {
                    self.table
                        .insert(&rows::padded(rows, old_words, words), &mut Vec::new());
                }
            });
        } else {
            self.spill(words)?;
        }
        self.words = words;
        self.runs.iter_mut().for_each(|run| run.widen(words));
        Ok(())
    }

    /// Makes the next level the current one, which must be empty. The partition must be settled.
    pub fn advance(&mut self) {
        let is_finished = self.current.len() == 0 && self.candidates.is_empty();
        assert!(is_finished, "a level was left unfinished");
        std::mem::swap(&mut self.current, &mut self.next);
        self.next_level += 1;
    }

    /// Appends some states of the current level to `rows`. Returns false if there are none.
    pub fn take_current(&mut self, rows: &mut Vec<u64>) -> Result<bool> {
        let Some(block) = self.current.pop()? else {
            return Ok(false);
        };
        block::decode(&block, self.words, rows).map(|()| true)
    }

    /// Returns states to the current level. They need not belong to this partition's shards.
    pub fn put_current(&mut self, rows: &[u64]) -> Result<()> {
        for rows in rows.chunks(block::capacity_words(self.words)) {
            let block = self.encoder.encode(rows, self.words);
            self.current
                .push(block, self.shares.each_level * 5 / 4, &self.scratch_db)?;
        }
        Ok(())
    }

    pub fn current_blocks(&self) -> impl Iterator<Item = Result<Vec<u8>>> + Send {
        self.current.blocks()
    }

    pub fn current_len(&self) -> u64 {
        self.current.len()
    }

    pub fn next_len(&self) -> u64 {
        self.next.len()
    }

    pub fn candidate_count(&self) -> u64 {
        (self.candidates.len() / self.words) as u64
    }

    /// Returns how many new states have been logged.
    pub fn found(&self) -> u64 {
        self.found
    }

    /// Returns the level of the state that was logged last.
    pub fn depth(&self) -> u64 {
        self.depth
    }

    pub fn next_level(&self) -> u64 {
        self.next_level
    }

    pub fn take_log(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.log)
    }

    /// Counts the runs' indexes twice, because a merge holds the old ones and the new one.
    fn index_bytes(&self) -> usize {
        2 * self.runs.iter().map(Run::memory_bytes).sum::<usize>()
    }

    #[inline]
    fn table_is_above(&self, pressure: Pressure) -> bool {
        let over_budget = self.table.bytes() > self.shares.table + self.shares.table / 16;
        let capacity = self.table.capacity_within(self.shares.table);
        // The first spill starts the reading of disk, so it is put off for as long as possible.
        let percent = match self.runs.is_empty() {
            true => (pressure as usize + 300) / 4,
            false => pressure as usize,
        };
        self.table.len() * 100 > capacity * percent
            || (over_budget && self.table.len() > capacity / 4)
    }

    fn queue_restored(&mut self) -> Result<()> {
        if !self.restored.is_empty() {
            let block = self.encoder.encode(&self.restored, self.words);
            self.next
                .push(block, self.shares.each_level, &self.scratch_db)?;
            self.restored.clear();
        }
        Ok(())
    }

    fn drop_old_candidates(&mut self) -> Result<()> {
        let unsure_words = match &self.bloom {
            Some(bloom) => bloom.move_possible_repeats_to_front(&mut self.candidates, self.words),
            None => self.candidates.len(),
        };
        let (unsure, certainly_new) = self.candidates.split_at_mut(unsure_words);
        rows::sort(unsure, self.words);
        rows::sort(certainly_new, self.words);
        let mut kept = unsure_words;
        // Most repeats are of recent states, which the last and smallest runs hold.
        for run in self.runs.iter_mut().rev() {
            kept = run.subtract_from(&mut unsure[..kept])?;
        }
        self.candidates.drain(kept..unsure_words);
        Ok(())
    }

    /// Writes the table as a run, and starts an empty one with rows of `new_words`.
    fn spill(&mut self, new_words: usize) -> Result<()> {
        let is_settled = self.candidates.is_empty();
        assert!(is_settled, "a candidate would find itself on disk");
        let words = self.words;
        let table = std::mem::replace(&mut self.table, Table::new(new_words, 0)?);
        if table.len() > 0 {
            if self.runs.is_empty() {
                self.bloom = Some(Bloom::new(self.budget_bytes / 10));
            }
            self.bloom.take_if(|bloom| !bloom.has_room_for(table.len()));
            let run = table.into_rows(|rows| {
                if let Some(bloom) = &mut self.bloom {
                    bloom.add(rows, words);
                }
                rows::sort(rows, words);
                Run::from_rows(&self.scratch_db, rows, words)
            })?;
            self.runs.push(run);
        }
        // Sizes at least double from run to run, so there are few, and a state is rewritten rarely.
        while let [.., older, newer] = &self.runs[..]
            && older.len() < 2 * newer.len()
        {
            let merged = Run::merge(&self.scratch_db, older, newer)?;
            self.runs.truncate(self.runs.len() - 2);
            self.runs.push(merged);
        }
        self.set_budget(self.budget_bytes);
        // Growing by doubling would leave the smaller buffers behind in the heap.
        self.candidates
            .reserve_exact(self.shares.candidates / 8 + BATCH_ROWS * new_words);
        self.table = Table::new(new_words, self.shares.table)?;
        self.reserve(self.table.capacity_within(self.shares.table));
        Ok(())
    }
}
