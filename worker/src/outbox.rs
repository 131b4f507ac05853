//! A lane's successors, sorted by owner, until they fill a batch.

use crate::exchange::RowBatch;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use tokio::sync::mpsc;

pub struct Outbox {
    /// For each lane of the run, its inbox or the queue to its worker.
    routes: Arc<[mpsc::Sender<RowBatch>]>,
    /// The lanes of this worker.
    local: Range<usize>,
    batch_words: usize,
    pub buffers: Vec<Vec<u64>>,
    /// The number of batches sent to each lane in this round.
    pub sent: BTreeMap<u32, u64>,
    /// The bytes sent to other workers in this epoch.
    pub sent_bytes: u64,
}

impl Outbox {
    pub fn new(
        routes: Arc<[mpsc::Sender<RowBatch>]>,
        local: Range<usize>,
        batch_bytes: usize,
    ) -> Self {
        Self {
            buffers: vec![Vec::new(); routes.len()],
            routes,
            local,
            batch_words: batch_bytes / 8,
            sent: BTreeMap::new(),
            sent_bytes: 0,
        }
    }

    pub fn is_full(&self, lane: usize) -> bool {
        self.buffers[lane].len() >= self.batch_words.max(1)
    }

    /// Empties the buffer of `lane` and counts it as sent. The caller puts the batch in the queue.
    pub fn pack(&mut self, lane: usize, round: u64) -> (mpsc::Sender<RowBatch>, RowBatch) {
        let capacity = self.buffers[lane].capacity();
        let room = if self.is_full(lane) { capacity } else { 0 };
        let rows = std::mem::replace(&mut self.buffers[lane], Vec::with_capacity(room));
        *self.sent.entry(lane as u32).or_default() += 1;
        if !self.local.contains(&lane) {
            self.sent_bytes += 8 * rows.len() as u64;
        }
        let (queue, lane) = (self.routes[lane].clone(), lane as u32);
        (queue, RowBatch { round, lane, rows })
    }
}
