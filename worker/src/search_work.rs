//! A lane's work in the search: expand its frontier, route the successors, and store its own.

use crate::coordinator_link::EventSender;
use crate::error::Result;
use crate::explorer::Explorer;
use crate::lane::{LaneReport, LaneTask, LaneWork, Mailbox};
use statefleet_model::Numbering;
use statefleet_proto::from_worker::Event;
use statefleet_proto::{Action, Report};
use statefleet_store::{Arrival, Partition, Pressure, RowShape, block, log, route};

const MESSAGE_BYTES: usize = 256 << 10;

pub struct SearchWork {
    events: EventSender,
    pub store: Partition,
    pub explorer: Explorer,
    arrival: Arrival,
}

impl LaneWork for SearchWork {
    async fn run(&mut self, mailbox: &mut Mailbox, mut task: LaneTask) -> Result<LaneReport> {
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
                self.explorer.put_back(&mut self.store)?;
            }
            Action::Checkpoint => self.send_rest().await?,
            _ => self.load(&task, mailbox).await?,
        }
        mailbox.flush(self).await?;
        self.lane_report(task.wants_tally, &task.numbering).await
    }

    async fn absorb(&mut self, mut rows: &[u64]) -> Result<()> {
        let record_words = self.explorer.words() + usize::from(self.arrival == Arrival::Tagged);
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
    pub fn new(events: EventSender, store: Partition, explorer: Explorer) -> Self {
        Self {
            events,
            store,
            explorer,
            arrival: Arrival::Unknown,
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
            || matches!(action, Action::Advance | Action::Checkpoint)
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
    pub fn arrival_in(&self, action: Action) -> Arrival {
        match action {
            Action::LoadVisited => Arrival::Visited,
            Action::LoadNext => Arrival::Waiting,
            _ if action.explores() && self.explorer.is_tagging => Arrival::Tagged,
            _ => Arrival::Unknown,
        }
    }

    /// Makes the lane's report. It first sends the log, which must reach the coordinator before the
    /// counts that include it.
    pub async fn lane_report(
        &mut self,
        wants_tally: bool,
        numbering: &Numbering,
    ) -> Result<LaneReport> {
        self.send_log().await?;
        let counters = wants_tally.then(|| self.explorer.counters.clone());
        let counts = Report {
            found: self.store.found(),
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

    async fn load(&mut self, task: &LaneTask, mailbox: &mut Mailbox) -> Result<()> {
        let mut rows = Vec::new();
        for (index, block) in task.blocks.iter().enumerate() {
            block::decode(block, self.explorer.words(), &mut rows)?;
            // A deep, narrow search leaves blocks too small to be worth a batch each.
            if rows.len() < 1024 && index + 1 < task.blocks.len() {
                continue;
            }
            match task.action {
                Action::LoadCurrent => self.store.put_current(&rows, &[])?,
                _ => self.distribute(&rows, mailbox).await?,
            }
            rows.clear();
        }
        Ok(())
    }

    async fn distribute(&mut self, rows: &[u64], mailbox: &mut Mailbox) -> Result<()> {
        if mailbox.outbox.buffers.len() == 1 {
            return self.absorb(rows).await;
        }
        route(
            rows,
            self.explorer.words(),
            self.arrival == Arrival::Tagged,
            &mut mailbox.outbox.buffers,
        );
        mailbox.exchange(self).await
    }

    async fn settle(&mut self) -> Result<()> {
        while !self.store.settle()? {
            self.send_log().await?;
        }
        Ok(())
    }

    async fn send_log(&mut self) -> Result<()> {
        let log = self.store.take_log();
        if !log.is_empty() {
            self.events.send(Event::Log(log.into())).await?;
        }
        Ok(())
    }

    async fn send_rest(&mut self) -> Result<()> {
        let level = self.store.next_level().saturating_sub(1);
        let mut blocks = self.store.current_blocks().peekable();
        let mut rest = Vec::new();
        while let Some(block) = blocks.next() {
            log::append(&mut rest, level, &block?);
            if rest.len() >= MESSAGE_BYTES || blocks.peek().is_none() {
                let event = Event::Rest(std::mem::take(&mut rest).into());
                self.events.send(event).await?;
            }
        }
        Ok(())
    }
}
