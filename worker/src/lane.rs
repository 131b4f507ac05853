//! One thread's side of a round, whatever its work is: send records to their owners, and take in its own.
//!
//! A lane that waits, for room in a queue or for the round to end, keeps emptying its inbox.
//! That is why bounded queues cannot deadlock.

use crate::exchange::Parcel;
use crate::explorer::Quota;
use crate::fault::{Fault, Result};
use crate::outbox::Outbox;
use bytes::Bytes;
use statefleet_graph::distributed::{Order, Totals};
use statefleet_logic::Findings;
use statefleet_model::{GrowthRequest, Numbering, Tally};
use statefleet_proto::{Action, Report};
use std::sync::Arc;
use tokio::sync::{mpsc, oneshot};

/// A lane's orders for a round.
pub struct Task {
    pub action: Action,
    /// One that begins with this round.
    pub order: Option<Order>,
    pub blocks: Vec<Bytes>,
    pub quota: Quota,
    pub wants_tally: bool,
    pub numbering: Arc<Numbering>,
}

/// What a lane has to say when it has done its part.
#[derive(Default)]
pub struct Summary {
    pub counts: Report,
    pub requests: GrowthRequest,
    pub tally: Option<Tally>,
    pub findings: Option<Findings>,
    pub totals: Option<Totals>,
    pub begins_order: bool,
    pub cache_bytes: usize,
    pub sent_bytes: u64,
    pub is_out_of_memory: bool,
}

pub trait Labour: Send + 'static {
    /// Takes the task by value, so that the numbering is free to grow when it returns.
    fn work(&mut self, post: &mut Post, task: Task)
    -> impl Future<Output = Result<Summary>> + Send;

    /// Takes in records of this lane's shards.
    fn absorb(&mut self, records: &[u64]) -> impl Future<Output = Result<()>> + Send;
}

pub struct Lane<L> {
    pub post: Post,
    pub labour: L,
}

pub struct Post {
    /// Among all lanes of the run.
    pub index: usize,
    pub outbox: Outbox,
    inbox: mpsc::Receiver<Parcel>,
    round: u64,
    received: u64,
}

impl<L: Labour> Lane<L> {
    /// Does `task`, tells `done`, and then takes in batches until it has the `expected` number.
    pub async fn round(
        &mut self,
        round: u64,
        task: Task,
        done: impl FnOnce(Summary),
        mut expected: oneshot::Receiver<u64>,
    ) -> Result<()> {
        let Self { post, labour } = self;
        post.round = round;
        let mut summary = labour.work(post, task).await?;
        summary.counts.sent = std::mem::take(&mut post.outbox.sent);
        summary.sent_bytes = post.outbox.sent_bytes;
        done(summary);
        let expected = loop {
            tokio::select! {
                biased;
                expected = &mut expected => break expected.map_err(|_| Fault::Superseded(None))?,
                Some(parcel) = post.inbox.recv() => post.receive(parcel, labour).await?,
            }
        };
        while post.received < expected {
            let parcel = post.inbox.recv().await.ok_or(Fault::Superseded(None))?;
            post.receive(parcel, labour).await?;
        }
        if post.received > expected {
            return Err(Fault::worker("more batches arrived than were sent"));
        }
        Ok(())
    }
}

impl Post {
    pub fn new(index: usize, inbox: mpsc::Receiver<Parcel>, outbox: Outbox) -> Self {
        Self {
            index,
            outbox,
            inbox,
            round: 0,
            received: 0,
        }
    }

    /// Sends the boxes that are full, and takes in what has arrived.
    pub async fn trade(&mut self, labour: &mut impl Labour) -> Result<()> {
        for lane in 0..self.outbox.boxes.len() {
            if self.outbox.is_full(lane) {
                self.send(lane, labour).await?;
            }
        }
        for _ in 0..self.inbox.len() {
            let Ok(parcel) = self.inbox.try_recv() else {
                break;
            };
            self.receive(parcel, labour).await?;
        }
        Ok(())
    }

    /// Sends every box that has anything in it.
    pub async fn flush(&mut self, labour: &mut impl Labour) -> Result<()> {
        for lane in 0..self.outbox.boxes.len() {
            if !self.outbox.boxes[lane].is_empty() {
                self.send(lane, labour).await?;
            }
        }
        Ok(())
    }

    async fn send(&mut self, lane: usize, labour: &mut impl Labour) -> Result<()> {
        if lane == self.index {
            labour.absorb(&self.outbox.boxes[lane]).await?;
            self.outbox.boxes[lane].clear();
            return Ok(());
        }
        let (queue, parcel) = self.outbox.pack(lane, self.round);
        let permit = loop {
            tokio::select! {
                biased;
                permit = queue.reserve() => break permit,
                Some(parcel) = self.inbox.recv() => self.receive(parcel, labour).await?,
            }
        };
        match permit {
            Ok(permit) => permit.send(parcel),
            // Whoever dropped the queue has failed, and reports the reason.
            Err(_) => std::future::pending().await,
        }
        Ok(())
    }

    async fn receive(&mut self, parcel: Parcel, labour: &mut impl Labour) -> Result<()> {
        self.received += 1;
        labour.absorb(&parcel.rows).await
    }
}
