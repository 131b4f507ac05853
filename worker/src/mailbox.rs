//! One lane's side of the exchange: it sends records towards their owners, and takes in its own.
//!
//! Every queue is bounded. A lane that waits to send at one stage keeps emptying its inboxes of that
//! stage and the later ones. What it takes from an inbox goes on only to later stages, and the last
//! passes nothing on. That is why nothing can deadlock.

use crate::error::{EpochError, Result};
use crate::exchange::{Exchange, OutBatch};
use crate::lane::LaneWork;
use crate::stage::Inbox;
use std::future::poll_fn;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, PoisonError};
use std::task::Poll;

pub struct Mailbox {
    pub exchange: Arc<Exchange>,
    /// The lane's index among those of its worker.
    pub lane: usize,
    /// The records that wait for each link, and then for each lane of the worker.
    pub buffers: Vec<Vec<u64>>,
    /// What has gone to other workers in this epoch.
    pub sent_bytes: u64,
    pub sent_messages: u64,
    /// There is one for each stage.
    inboxes: Vec<Inbox>,
}

/// Waits for a batch at stage `first` or a later one. Returns it with its stage.
async fn next_batch(inboxes: &mut [Inbox], first: usize) -> (usize, Vec<u64>) {
    poll_fn(|context| {
        for (stage, inbox) in inboxes.iter_mut().enumerate().skip(first).rev() {
            if let Poll::Ready(Some(batch)) = inbox.batches.poll_recv(context) {
                return Poll::Ready((stage, batch));
            }
        }
        Poll::Pending
    })
    .await
}

impl Mailbox {
    pub fn new(exchange: Arc<Exchange>, lane: usize, inboxes: Vec<Inbox>) -> Self {
        Self {
            buffers: vec![Vec::new(); exchange.links.len() + exchange.lanes],
            exchange,
            lane,
            sent_bytes: 0,
            sent_messages: 0,
            inboxes,
        }
    }

    /// Returns the index of the buffer for this lane's own records.
    pub fn own_buffer(&self) -> usize {
        self.exchange.links.len() + self.lane
    }

    /// Sends the buffers that are full, and takes in what has arrived.
    pub async fn exchange(&mut self, work: &mut impl LaneWork) -> Result<()> {
        self.send_full(work).await?;
        for stage in 0..self.inboxes.len() {
            self.drain(stage, work).await?;
        }
        Ok(())
    }

    /// Sends every buffer that has anything in it.
    pub async fn flush(&mut self, work: &mut impl LaneWork) -> Result<()> {
        for buffer in 0..self.buffers.len() {
            if !self.buffers[buffer].is_empty() {
                self.send(buffer, false, work).await?;
            }
        }
        Ok(())
    }

    /// Sends all that is left, and returns once every record of the round has reached this lane.
    pub async fn finish_round(&mut self, work: &mut impl LaneWork) -> Result<()> {
        let exchange = self.exchange.clone();
        for (index, stage) in exchange.stages.iter().enumerate() {
            if index + 1 < exchange.stages.len() {
                self.finish_hop(index, work).await?;
            } else {
                self.send(self.own_buffer(), false, work).await?;
                let local = self.buffers[exchange.links.len()..].iter_mut();
                let filled = local.enumerate().filter(|(_, buffer)| !buffer.is_empty());
                stage.finish(filled.map(|(lane, buffer)| (lane, std::mem::take(buffer))));
            }
            let closed = self.inboxes[index].closed.clone();
            let mut is_closed = std::pin::pin!(closed.notified());
            loop {
                let (from, batch) = tokio::select! {
                    biased;
                    () = &mut is_closed => break,
                    arrived = next_batch(&mut self.inboxes, index) => arrived,
                };
                self.receive(from, &batch, work).await?;
                self.send_full(work).await?;
            }
            self.drain(index, work).await?;
            for batch in stage.take_last_batches(self.lane) {
                self.receive(index, &batch, work).await?;
                self.send_full(work).await?;
            }
        }
        match self.buffers.iter().all(Vec::is_empty) {
            true => Ok(()),
            false => Err(EpochError::worker("a record has come by the wrong link")),
        }
    }

    /// Adds this lane's last records for the links of `hop` to those of the others. The last lane to
    /// do so sends them.
    async fn finish_hop(&mut self, hop: usize, work: &mut impl LaneWork) -> Result<()> {
        let exchange = self.exchange.clone();
        let links = || {
            exchange
                .links
                .iter()
                .enumerate()
                .filter(|(_, link)| link.hop == hop)
        };
        let lock = |index: usize| {
            let leftovers = exchange.links[index].leftovers.lock();
            leftovers.unwrap_or_else(PoisonError::into_inner)
        };
        if exchange.lanes > 1 {
            for (index, _) in links() {
                {
                    let mut leftovers = lock(index);
                    leftovers.append(&mut self.buffers[index]);
                    if leftovers.len() >= exchange.batch_words {
                        std::mem::swap(&mut *leftovers, &mut self.buffers[index]);
                    }
                }
                if !self.buffers[index].is_empty() {
                    self.send(index, false, work).await?;
                }
            }
            if !(exchange.finished_lanes[hop].fetch_add(1, AcqRel) + 1)
                .is_multiple_of(exchange.lanes)
            {
                return Ok(());
            }
            links().for_each(|(index, _)| self.buffers[index].append(&mut lock(index)));
        }
        for (index, _) in links() {
            self.send(index, true, work).await?;
        }
        Ok(())
    }

    /// Takes in the batches that are waiting at a stage now.
    async fn drain(&mut self, stage: usize, work: &mut impl LaneWork) -> Result<()> {
        for _ in 0..self.inboxes[stage].batches.len() {
            let Ok(batch) = self.inboxes[stage].batches.try_recv() else {
                break;
            };
            self.receive(stage, &batch, work).await?;
            self.send_full(work).await?;
        }
        Ok(())
    }

    /// Returns a buffer that is full, of the latest stage that has one.
    fn last_full(&self) -> Option<usize> {
        let batch_words = self.exchange.batch_words;
        (self.buffers.iter()).rposition(|buffer| buffer.len() >= batch_words)
    }

    async fn send_full(&mut self, work: &mut impl LaneWork) -> Result<()> {
        while let Some(buffer) = self.last_full() {
            self.offer(buffer, false, work).await?;
        }
        Ok(())
    }

    async fn send(&mut self, wanted: usize, is_last: bool, work: &mut impl LaneWork) -> Result<()> {
        let stage = self.exchange.stage_of(wanted);
        loop {
            // What arrives meanwhile fills later buffers, which must not grow without bound.
            match self.last_full() {
                Some(full) if self.exchange.stage_of(full) > stage => {
                    self.offer(full, false, work).await?;
                }
                _ if self.offer(wanted, is_last, work).await? => return Ok(()),
                _ => {}
            }
        }
    }

    /// Sends a buffer, unless a batch arrives while there is no room. Returns whether it was sent.
    async fn offer(
        &mut self,
        buffer: usize,
        is_last: bool,
        work: &mut impl LaneWork,
    ) -> Result<bool> {
        if buffer == self.own_buffer() {
            work.absorb(&self.buffers[buffer]).await?;
            self.buffers[buffer].clear();
            return Ok(true);
        }
        let (exchange, stage) = (&*self.exchange, self.exchange.stage_of(buffer));
        let waiting = &mut self.buffers[buffer];
        let mut take = || {
            let is_full = waiting.len() >= exchange.batch_words;
            let room = if is_full {
                waiting.capacity()
            } else {
                waiting.len()
            };
            std::mem::replace(waiting, Vec::with_capacity(room))
        };
        let sending = async {
            let sent = match exchange.links.get(buffer) {
                Some(link) => link.queue.reserve().await.map(|permit| {
                    let words = take();
                    self.sent_bytes += 8 * words.len() as u64;
                    self.sent_messages += 1;
                    permit.send(OutBatch { words, is_last });
                }),
                None => {
                    let inbox = exchange.stages[stage].inbox(buffer - exchange.links.len());
                    inbox.reserve().await.map(|permit| permit.send(take()))
                }
            };
            // Whoever dropped the queue has failed, and reports the reason.
            if sent.is_err() {
                std::future::pending().await
            }
        };
        let (from, batch) = tokio::select! {
            biased;
            () = sending => return Ok(true),
            arrived = next_batch(&mut self.inboxes, stage) => arrived,
        };
        self.receive(from, &batch, work).await.map(|()| false)
    }

    async fn receive(
        &mut self,
        stage: usize,
        batch: &[u64],
        work: &mut impl LaneWork,
    ) -> Result<()> {
        let last_stage = self.inboxes.len() - 1;
        match stage == last_stage || stage + 1 == last_stage && self.exchange.lanes == 1 {
            true => work.absorb(batch).await,
            false => work.forward(batch, &self.exchange, &mut self.buffers),
        }
    }
}
