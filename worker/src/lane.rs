//! One thread's side of a round, whatever its work is: send records to their owners, and take in
//! its own.
//!
//! A lane that waits, for room in a queue or for the round to end, keeps emptying its inbox. That
//! is why bounded queues cannot deadlock.

use crate::error::{EpochError, Result};
use crate::exchange::RowBatch;
use crate::explorer::Quota;
use crate::outbox::Outbox;
use bytes::Bytes;
use statefleet_graph::distributed::{Operation, Totals};
use statefleet_logic::Findings;
use statefleet_model::{GrowthRequest, Numbering, Tally};
use statefleet_proto::{Action, Report};
use std::sync::Arc;
use tokio::sync::{mpsc, oneshot};

/// What a lane has to do in a round.
pub struct LaneTask {
    pub action: Action,
    /// The graph operation that begins with this round, if any.
    pub operation: Option<Operation>,
    pub blocks: Vec<Bytes>,
    pub quota: Quota,
    pub wants_tally: bool,
    pub numbering: Arc<Numbering>,
}

/// What a lane reports when it has done its part of a round.
#[derive(Default)]
pub struct LaneReport {
    pub counts: Report,
    pub requests: GrowthRequest,
    pub tally: Option<Tally>,
    pub findings: Option<Findings>,
    pub totals: Option<Totals>,
    pub begins_operation: bool,
    pub cache_bytes: usize,
    pub sent_bytes: u64,
    pub is_out_of_memory: bool,
}

pub trait LaneWork: Send + 'static {
    /// Does the lane's part of a round. It consumes the task, so the numbering can then grow in
    /// place.
    fn run(
        &mut self,
        mailbox: &mut Mailbox,
        task: LaneTask,
    ) -> impl Future<Output = Result<LaneReport>> + Send;

    /// Takes in records of this lane's shards.
    fn absorb(&mut self, records: &[u64]) -> impl Future<Output = Result<()>> + Send;
}

pub struct Lane<L> {
    pub mailbox: Mailbox,
    pub work: L,
}

pub struct Mailbox {
    /// The lane's index among all lanes of the run.
    pub index: usize,
    pub outbox: Outbox,
    inbox: mpsc::Receiver<RowBatch>,
    round: u64,
    received: u64,
}

impl<L: LaneWork> Lane<L> {
    /// Does `task`, reports to `done`, and then takes in batches until it has the `expected`
    /// number.
    pub async fn round(
        &mut self,
        round: u64,
        task: LaneTask,
        done: impl FnOnce(LaneReport),
        mut expected: oneshot::Receiver<u64>,
    ) -> Result<()> {
        let Self { mailbox, work } = self;
        mailbox.round = round;
        let mut lane_report = work.run(mailbox, task).await?;
        lane_report.counts.sent = std::mem::take(&mut mailbox.outbox.sent);
        lane_report.sent_bytes = mailbox.outbox.sent_bytes;
        done(lane_report);
        let expected = loop {
            tokio::select! {
                biased;
                expected = &mut expected => break expected.map_err(|_| EpochError::Superseded(None))?,
                Some(batch) = mailbox.inbox.recv() => mailbox.receive(batch, work).await?,
            }
        };
        while mailbox.received < expected {
            let batch = mailbox.inbox.recv().await;
            let batch = batch.ok_or(EpochError::Superseded(None))?;
            mailbox.receive(batch, work).await?;
        }
        if mailbox.received > expected {
            return Err(EpochError::worker("more batches arrived than were sent"));
        }
        Ok(())
    }
}

impl Mailbox {
    pub fn new(index: usize, inbox: mpsc::Receiver<RowBatch>, outbox: Outbox) -> Self {
        Self {
            index,
            outbox,
            inbox,
            round: 0,
            received: 0,
        }
    }

    /// Sends the buffers that are full, and takes in what has arrived.
    pub async fn exchange(&mut self, work: &mut impl LaneWork) -> Result<()> {
        for lane in 0..self.outbox.buffers.len() {
            if self.outbox.is_full(lane) {
                self.send(lane, work).await?;
            }
        }
        for _ in 0..self.inbox.len() {
            let Ok(batch) = self.inbox.try_recv() else {
                break;
            };
            self.receive(batch, work).await?;
        }
        Ok(())
    }

    /// Sends every buffer that has anything in it.
    pub async fn flush(&mut self, work: &mut impl LaneWork) -> Result<()> {
        for lane in 0..self.outbox.buffers.len() {
            if !self.outbox.buffers[lane].is_empty() {
                self.send(lane, work).await?;
            }
        }
        Ok(())
    }

    async fn send(&mut self, lane: usize, work: &mut impl LaneWork) -> Result<()> {
        if lane == self.index {
            work.absorb(&self.outbox.buffers[lane]).await?;
            self.outbox.buffers[lane].clear();
            return Ok(());
        }
        let (queue, batch) = self.outbox.pack(lane, self.round);
        let permit = loop {
            tokio::select! {
                biased;
                permit = queue.reserve() => break permit,
                Some(batch) = self.inbox.recv() => self.receive(batch, work).await?,
            }
        };
        match permit {
            Ok(permit) => permit.send(batch),
            // Whoever dropped the queue has failed, and reports the reason.
            Err(_) => std::future::pending().await,
        }
        Ok(())
    }

    async fn receive(&mut self, batch: RowBatch, work: &mut impl LaneWork) -> Result<()> {
        self.received += 1;
        work.absorb(&batch.rows).await
    }
}
