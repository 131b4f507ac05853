//! The states of one thread's shards.
//!
//! Every state that has arrived is in the table or in a run on disk. One that the table had not
//! seen is a *candidate* until the next [`Partition::settle`], which looks for all candidates in
//! the runs at once. Those that are nowhere are new: they join the next level and the log, exactly
//! once.

mod savepoint;

use crate::block::Encoder;
use crate::queue::Queue;
use crate::spilled::SpilledStates;
use crate::table::{Room, Table};
use crate::{Result, RowShape, ScratchDb, TaggedRows, block, log, rows};
use savepoint::Savepoint;
use statefleet_model::ArrivalTag;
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
    /// They are such successors, and each row is followed by a word with its tag.
    Tagged,
    /// They come from a checkpoint, and are only to be remembered.
    Visited,
    /// They come from a checkpoint, and are to be remembered and expanded with the next level.
    Waiting,
    /// They come from a checkpoint, are remembered already, and are to be expanded with the current level.
    Unexpanded,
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

/// How far a [`Partition::settle`] has come, once all candidates are known to be new.
struct Settling {
    emitted_words: usize,
    /// True if the candidates then go to disk in place of the table.
    replaces_table: bool,
}

pub struct Partition {
    scratch_db: Arc<ScratchDb>,
    budget_bytes: usize,
    shares: Shares,
    shape: RowShape,
    table: Table,
    spilled: SpilledStates,
    candidates: TaggedRows,
    paused: Option<Settling>,
    /// States that arrived as `Waiting` are kept here until they fill a block.
    restored: Vec<u64>,
    current: Queue,
    next: Queue,
    next_level: u64,
    log: Vec<u8>,
    /// This is the size of the current level when it began, and whether that was above the one before.
    level_states: u64,
    are_levels_growing: bool,
    expected_states: usize,
    found: u64,
    depth: u64,
    encoder: Encoder,
    savepoint: Option<Savepoint>,
    proposed: Option<Savepoint>,
}

impl Shares {
    fn of(budget_bytes: usize, spilled: &SpilledStates) -> Self {
        let each_level = budget_bytes / 16;
        let rest = (budget_bytes - 2 * each_level).saturating_sub(spilled.filter_bytes());
        // Once states are on disk, each settling reads them, so it should serve many candidates.
        let candidates = match spilled.is_empty() {
            true => (rest / 16).min(UNSPILLED_CANDIDATE_BYTES),
            false => rest / 2,
        };
        Self {
            table: rest - candidates,
            candidates,
            each_level,
        }
    }
}

impl Partition {
    pub fn new(shape: RowShape, budget_bytes: usize, scratch_db: Arc<ScratchDb>) -> Result<Self> {
        let spilled = SpilledStates::default();
        let shares = Shares::of(budget_bytes, &spilled);
        Ok(Self {
            scratch_db,
            budget_bytes,
            table: Table::new(shape, shares.table)?,
            shares,
            shape,
            spilled,
            candidates: TaggedRows::default(),
            paused: None,
            restored: Vec::new(),
            current: Queue::default(),
            next: Queue::default(),
            next_level: 0,
            log: Vec::new(),
            level_states: 0,
            are_levels_growing: false,
            expected_states: 0,
            found: 0,
            depth: 0,
            encoder: Encoder::default(),
            savepoint: None,
            proposed: None,
        })
    }

    /// Changes the budget. It takes effect when room is next made.
    pub fn set_budget(&mut self, budget_bytes: usize) {
        self.budget_bytes = budget_bytes;
        self.spilled.drop_filter_above(budget_bytes / 3);
        let free_bytes = budget_bytes - self.spilled.index_bytes().min(budget_bytes / 2);
        self.shares = Shares::of(free_bytes, &self.spilled);
    }

    /// Returns whether the index of what is on disk leaves too little memory to go on.
    pub fn is_exhausted(&self) -> bool {
        self.spilled.index_bytes() > self.budget_bytes / 2
    }

    /// Sets the level under which new states are logged.
    pub fn set_next_level(&mut self, level: u64) {
        self.next_level = level;
    }

    /// Grows the table, within its budget, to hold `states` states in all. Later tables start as large.
    pub fn reserve(&mut self, states: usize) {
        self.expected_states = states;
        self.table.reserve(states, Room::within(self.shares.table));
    }

    /// Returns the most states that one [`Self::insert`] takes.
    pub fn insert_limit(&self) -> usize {
        (self.table.capacity_within(self.shares.table) / 16).clamp(1, BATCH_ROWS)
    }

    /// Adds states. The partition must not [need room](Self::needs_room) under [`Pressure::Full`], and
    /// until it settles, all successors must be tagged or none.
    pub fn insert(&mut self, rows: &[u64], arrival: Arrival) -> Result<()> {
        if arrival == Arrival::Unexpanded {
            return self.put_current(rows, &[]);
        }
        let are_tagged = arrival == Arrival::Tagged;
        let states = rows.len() / (self.shape.words + usize::from(are_tagged));
        // Levels mostly shrink as they have grown, so a search whose levels still grow is not half done.
        let room = Room {
            limit_bytes: self.shares.table,
            expects_many: self.are_levels_growing,
        };
        self.table.reserve(self.table.len() + states, room);
        let before = self.candidates.rows.len();
        self.table.insert(rows, are_tagged, &mut self.candidates);
        if matches!(arrival, Arrival::Visited | Arrival::Waiting) {
            self.candidates.rows.truncate(before);
        }
        if arrival == Arrival::Waiting {
            self.restored.extend_from_slice(rows);
            if self.restored.len() >= block::capacity_words(self.shape.words) {
                self.queue_restored()?;
            }
        }
        Ok(())
    }

    /// Returns whether it is time to [`Self::settle`] and then [`Self::make_room`].
    #[inline]
    pub fn needs_room(&self, pressure: Pressure) -> bool {
        let cheap_to_settle = self.spilled.is_empty();
        let percent = match cheap_to_settle {
            true => Pressure::Full as usize,
            false => pressure as usize,
        };
        let candidate_bytes =
            size_of_val(&self.candidates.rows[..]) + size_of_val(&self.candidates.tags[..]);
        let many_candidates = candidate_bytes * 100 > self.shares.candidates * percent;
        (many_candidates && (!cheap_to_settle || pressure == Pressure::Full))
            || self.table_is_above(pressure)
    }

    /// Decides which candidates are new. Returns false when it has paused for the log to be taken,
    /// and must then be called again before anything else.
    pub fn settle(&mut self) -> Result<bool> {
        self.queue_restored()?;
        if self.candidates.rows.is_empty() {
            return Ok(true);
        }
        let settling = match self.paused.take() {
            Some(settling) => settling,
            None => self.drop_old_candidates()?,
        };
        let mut emitted = settling.emitted_words;
        for rows in self.candidates.rows[emitted..].chunks(block::capacity_words(self.shape.words))
        {
            if self.log.len() >= LOG_BYTES {
                self.paused = Some(Settling {
                    emitted_words: emitted,
                    ..settling
                });
                return Ok(false);
            }
            let (block, words) = (
                self.encoder.encode(rows, self.shape.words),
                self.shape.words,
            );
            let tags = self
                .candidates
                .tags
                .get(emitted / words..(emitted + rows.len()) / words);
            self.next.push(
                block,
                tags.unwrap_or_default(),
                self.shares.each_level,
                &self.scratch_db,
            )?;
            log::append(&mut self.log, self.next_level, block);
            if let Some(savepoint) = &mut self.savepoint {
                savepoint.note_found(block, self.budget_bytes, &self.scratch_db)?;
            }
            self.found += (rows.len() / self.shape.words) as u64;
            self.depth = self.next_level;
            emitted += rows.len();
        }
        if settling.replaces_table {
            self.spill_candidates()?;
        }
        self.candidates.clear();
        if self.candidates.rows.capacity() * 8 > self.shares.candidates * 2 {
            self.candidates.rows.shrink_to(self.shares.candidates / 8);
        }
        Ok(true)
    }

    /// Moves the table to disk if it is too full. The partition must be settled.
    pub fn make_room(&mut self, pressure: Pressure) -> Result<()> {
        if self.table_is_above(pressure) {
            self.spill(self.shape)?;
        }
        Ok(())
    }

    pub fn shape(&self) -> RowShape {
        self.shape
    }

    /// Makes room for more bits in every row, if the table can do that as it is.
    pub fn widen_in_place(&mut self, shape: RowShape) -> bool {
        let fits = shape.words == self.shape.words && self.table.widen(shape);
        if fits {
            self.shape = shape;
        }
        fits
    }

    /// Makes room for more bits or words in every row. The partition must be settled.
    pub fn widen(&mut self, shape: RowShape) -> Result<()> {
        let (old_words, words) = (self.shape.words, shape.words);
        let room = (self.shares.table).saturating_sub(self.table.bytes_as_rows(old_words));
        let mut wider = Table::new(shape, self.shares.table)?;
        if wider.capacity_within(room) > self.table.len() {
            wider.reserve(
                self.table.len().max(self.expected_states),
                Room::within(room),
            );
            std::mem::replace(&mut self.table, wider).into_rows(|rows| {
                for rows in rows.chunks(block::capacity_words(old_words)) {
                    let padded = rows::padded(rows, old_words, words);
                    self.table
                        .insert(&padded, false, &mut TaggedRows::default());
                }
            });
            // The new table learns that its rows are still gaining bits.
            self.table.widen(shape);
        } else {
            self.spill(shape)?;
        }
        self.shape = shape;
        self.spilled.widen(words);
        Ok(())
    }

    /// Makes the next level the current one, which must be empty. The partition must be settled.
    pub fn advance(&mut self) {
        let is_finished = self.current.len() == 0 && self.candidates.rows.is_empty();
        assert!(is_finished, "a level was left unfinished");
        std::mem::swap(&mut self.current, &mut self.next);
        self.are_levels_growing =
            std::mem::replace(&mut self.level_states, self.current.len()) < self.current.len();
        self.next_level += 1;
    }

    /// Replaces `states` by some of the current level. Returns false if there are none.
    pub fn take_current(&mut self, states: &mut TaggedRows) -> Result<bool> {
        states.clear();
        self.current.pop(self.shape.words, states)
    }

    /// Returns states to the current level.
    pub fn put_current(&mut self, rows: &[u64], tags: &[ArrivalTag]) -> Result<()> {
        let words = self.shape.words;
        let mut tags = tags.chunks(block::capacity_words(words) / words);
        for rows in rows.chunks(block::capacity_words(words)) {
            let (block, tags) = (
                self.encoder.encode(rows, words),
                tags.next().unwrap_or_default(),
            );
            (self.current).push(
                block,
                tags,
                self.shares.each_level * 5 / 4,
                &self.scratch_db,
            )?;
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
        (self.candidates.rows.len() / self.shape.words) as u64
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

    #[inline]
    fn table_is_above(&self, pressure: Pressure) -> bool {
        let over_budget = self.table.bytes() > self.shares.table + self.shares.table / 16;
        let capacity = self.table.capacity_within(self.shares.table);
        // The first spill starts the reading of disk, so it is put off for as long as possible.
        let percent = match self.spilled.is_empty() {
            true => (pressure as usize + 300) / 4,
            false => pressure as usize,
        };
        self.table.len() * 100 > capacity * percent
            || (over_budget && self.table.len() > capacity / 4)
    }

    fn queue_restored(&mut self) -> Result<()> {
        if !self.restored.is_empty() {
            let block = self.encoder.encode(&self.restored, self.shape.words);
            self.next
                .push(block, &[], self.shares.each_level, &self.scratch_db)?;
            self.restored.clear();
        }
        Ok(())
    }

    fn drop_old_candidates(&mut self) -> Result<Settling> {
        // A wide level would soon fill the table anyway, and its rows would be sorted a second time.
        let level_bytes = self.level_states as usize * self.shape.words * 8;
        let replaces_table = !self.spilled.is_empty()
            && level_bytes > self.shares.candidates / 4
            && self.table.len() as u64 == self.candidate_count();
        (self.spilled).subtract_from(&mut self.candidates, self.shape.words)?;
        Ok(Settling {
            emitted_words: 0,
            replaces_table,
        })
    }

    /// Moves the table to disk, and starts an empty one for rows of `shape`.
    fn spill(&mut self, shape: RowShape) -> Result<()> {
        let is_settled = self.candidates.rows.is_empty();
        assert!(is_settled, "a candidate would find itself on disk");
        let (words, filter_bytes) = (self.shape.words, self.budget_bytes / 10);
        let table = std::mem::replace(&mut self.table, Table::new(shape, 0)?);
        table.into_rows(|rows| (self.spilled).add(rows, words, filter_bytes, &self.scratch_db))?;
        self.renew_table(shape)
    }

    /// Moves the candidates to disk, where all other rows of the table are already.
    fn spill_candidates(&mut self) -> Result<()> {
        let (rows, words) = (&mut self.candidates.rows, self.shape.words);
        self.table = Table::new(self.shape, 0)?;
        self.spilled.add(rows, words, 0, &self.scratch_db)?;
        self.candidates.clear();
        self.renew_table(self.shape)
    }

    fn renew_table(&mut self, shape: RowShape) -> Result<()> {
        self.set_budget(self.budget_bytes);
        // Growing by doubling would leave the smaller buffers behind in the heap.
        (self.candidates.rows).reserve_exact(self.shares.candidates / 8 + BATCH_ROWS * shape.words);
        self.table = Table::new(shape, self.shares.table)?;
        self.table.reserve(
            self.table.capacity_within(self.shares.table),
            Room::within(self.shares.table),
        );
        Ok(())
    }
}
