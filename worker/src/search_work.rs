//! A lane's work in the search: expand its frontier, route the successors, and store its own.

use crate::error::{EpochError, Result};
use crate::exchange::Exchange;
use crate::explorer::Explorer;
use crate::holdings::HeldPartition;
use crate::lane::{LaneReport, LaneTask, LaneWork};
use crate::log_writer::LogWriter;
use crate::mailbox::Mailbox;
use statefleet_model::Numbering;
use statefleet_proto::{Action, Report};
use statefleet_rundir::Log;
use statefleet_store::{Arrival, Pressure, RowShape, block, log};

const REST_BYTES: usize = 256 << 10;
/// A deep, narrow search leaves blocks too small to be worth routing one by one.
const LOADED_WORDS: usize = 1024;

pub struct SearchWork {
    writer: LogWriter,
    pub store: HeldPartition,
    pub explorer: Explorer,
    arrival: Arrival,
    /// The visited states that this lane has taken from the log in this round.
    loaded: u64,
}

impl LaneWork for SearchWork {
    async fn run(&mut self, mailbox: &mut Mailbox, task: &mut LaneTask) -> Result<()> {
        self.prepare(task.action, &task.numbering).await?;
        match task.action {
            Action::Advance | Action::Continue => {
                let (numbering, quota) = (&task.numbering, &mut task.quota);
                while self.explorer.next(&mut self.store, numbering, quota)? {
                    let successors = std::mem::take(&mut self.explorer.successors);
                    self.distribute(&successors, mailbox).await?;
                    self.explorer.successors = successors;
                    if quota.is_spent() || self.store.needs_room(Pressure::High) {
                        break;
                    }
                }
                self.explorer.put_back(&mut self.store)
            }
            Action::Checkpoint => self.log_rest().await,
            _ => self.load(task, mailbox).await,
        }
    }

    fn forward(
        &mut self,
        batch: &[u64],
        exchange: &Exchange,
        buffers: &mut [Vec<u64>],
    ) -> Result<()> {
        self.record_words(batch)?;
        let is_tagged = self.arrival == Arrival::Tagged;
        (exchange.router).route(batch, self.explorer.words(), is_tagged, buffers);
        Ok(())
    }

    async fn report(&mut self, task: &LaneTask) -> Result<LaneReport> {
        if let Some(savepoint) = task.savepoint {
            self.store.propose_savepoint(savepoint)?;
        }
        self.lane_report(task.wants_tally, &task.numbering).await
    }

    fn spoil(&mut self) {
        self.store.is_spoilt = true;
    }

    async fn absorb(&mut self, mut rows: &[u64]) -> Result<()> {
        let record_words = self.record_words(rows)?;
        while !rows.is_empty() {
            let (some, rest) =
                rows.split_at(rows.len().min(self.store.insert_limit() * record_words));
            self.store.insert(some, self.arrival)?;
            rows = rest;
            if self.store.needs_room(Pressure::Full) {
                self.settle().await?;
                self.store.make_room(Pressure::Full)?;
            }
        }
        Ok(())
    }
}

impl SearchWork {
    pub fn new(writer: LogWriter, store: HeldPartition, explorer: Explorer) -> Self {
        Self {
            writer,
            store,
            explorer,
            arrival: Arrival::Unknown,
            loaded: 0,
        }
    }

    /// Gets the store ready for `action`. All batches of earlier rounds must have arrived.
    pub async fn prepare(&mut self, action: Action, numbering: &Numbering) -> Result<()> {
        let (shape, needs_room) = (
            RowShape::of(numbering.layout()),
            self.store.needs_room(Pressure::Early),
        );
        let needs_new_table = shape != self.store.shape() && !self.store.widen_in_place(shape);
        let arrival = self.arrival_in(action);
        if needs_room
            || needs_new_table
            || arrival != self.arrival
            || matches!(action, Action::Advance | Action::Checkpoint | Action::Save)
        {
            self.settle().await?;
        }
        if needs_new_table {
            self.store.widen(shape)?;
        }
        if shape.words != self.explorer.words() {
            self.explorer.widen(shape.words);
        }
        if needs_room && action != Action::Checkpoint {
            self.store.make_room(Pressure::Early)?;
        }
        if action == Action::Advance {
            self.store.advance();
        }
        self.arrival = arrival;
        Ok(())
    }

    /// Returns what is known about the states that travel in a round.
    fn arrival_in(&self, action: Action) -> Arrival {
        match action {
            Action::LoadVisited => Arrival::Visited,
            Action::LoadNext => Arrival::Waiting,
            Action::LoadCurrent => Arrival::Unexpanded,
            _ if action.explores() && self.explorer.is_tagging => Arrival::Tagged,
            _ => Arrival::Unknown,
        }
    }

    /// Makes the lane's report, after passing on the log of the states that it counts.
    pub async fn lane_report(
        &mut self,
        wants_tally: bool,
        numbering: &Numbering,
    ) -> Result<LaneReport> {
        self.write_log().await?;
        let counters = wants_tally.then(|| self.explorer.counters.clone());
        let counts = Report {
            found: self.store.found(),
            loaded: std::mem::take(&mut self.loaded),
            depth: self.store.depth(),
            current_states: self.store.current_len(),
            next_states: self.store.next_len(),
            candidates: self.store.candidate_count(),
            next_level: self.store.next_level(),
            counters: counters.unwrap_or_default(),
            ..Report::default()
        };
        Ok(LaneReport {
            counts,
            requests: std::mem::take(&mut self.explorer.expansion.requests),
            findings: self.explorer.monitor.take_changes(),
            tally: wants_tally.then(|| self.explorer.tally(numbering)),
            cache_bytes: self.explorer.cache_bytes(),
            is_out_of_memory: self.store.is_exhausted(),
            ..LaneReport::default()
        })
    }

    /// Returns the length of this round's records, of which `batch` must have a whole number.
    fn record_words(&self, batch: &[u64]) -> Result<usize> {
        let words = self.explorer.words() + usize::from(self.arrival == Arrival::Tagged);
        let fits = batch.len().is_multiple_of(words);
        fits.then_some(words).ok_or_else(EpochError::misfit)
    }

    async fn load(&mut self, task: &mut LaneTask, mailbox: &mut Mailbox) -> Result<()> {
        let (words, next_level, mut rows) =
            (self.explorer.words(), self.store.next_level(), Vec::new());
        while let Some(frame) = task.next_frame()? {
            let mut entries = &frame[..];
            while let Some((level, block)) = log::take(&mut entries)? {
                if task.action.loads(level, next_level) {
                    block::decode(block, words, &mut rows)?;
                }
                if rows.len() >= LOADED_WORDS || entries.is_empty() {
                    if let Some(shards) = &task.shards {
                        shards.retain(&mut rows, words);
                    }
                    if matches!(task.action, Action::LoadVisited | Action::LoadNext) {
                        self.loaded += (rows.len() / words) as u64;
                    }
                    self.distribute(&rows, mailbox).await?;
                    rows.clear();
                }
            }
        }
        Ok(())
    }

    async fn distribute(&mut self, rows: &[u64], mailbox: &mut Mailbox) -> Result<()> {
        if mailbox.buffers.len() == 1 {
            return self.absorb(rows).await;
        }
        self.forward(rows, &mailbox.exchange, &mut mailbox.buffers)?;
        mailbox.exchange(self).await
    }

    async fn settle(&mut self) -> Result<()> {
        while !self.store.settle()? {
            self.write_log().await?;
        }
        Ok(())
    }

    async fn write_log(&mut self) -> Result<()> {
        let (log, words) = (self.store.take_log(), self.store.shape().words);
        if !log.is_empty() {
            self.writer.append(Log::States, log, words).await?;
        }
        Ok(())
    }

    async fn log_rest(&mut self) -> Result<()> {
        let (level, words) = (
            self.store.next_level().saturating_sub(1),
            self.store.shape().words,
        );
        let mut blocks = self.store.current_blocks().peekable();
        let mut rest = Vec::new();
        while let Some(block) = blocks.next() {
            log::append(&mut rest, level, &block?);
            if rest.len() >= REST_BYTES || blocks.peek().is_none() {
                self.writer
                    .append(Log::Rest, std::mem::take(&mut rest), words)
                    .await?;
            }
        }
        Ok(())
    }
}
