//! Where a worker's lanes receive the records of one hop, or those that they send to each other.
//!
//! Every sender ends its round at a stage with its last records, which are held until all have. So a
//! narrow round wakes a lane once for each stage, and a round ends without anybody counting batches.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::{Notify, mpsc};

pub struct Stage {
    inboxes: Vec<mpsc::Sender<Vec<u64>>>,
    senders: usize,
    turn: AtomicUsize,
    closing: Mutex<Closing>,
    /// Tells each lane, once a round, that every sender has finished.
    closed: Vec<Arc<Notify>>,
}

struct Closing {
    finished_senders: usize,
    last_batches: Vec<Vec<Vec<u64>>>,
}

/// One lane's end of a [`Stage`].
pub struct Inbox {
    pub batches: mpsc::Receiver<Vec<u64>>,
    pub closed: Arc<Notify>,
}

impl Stage {
    /// Returns the stage, and an inbox of `queue_batches` for each lane.
    pub fn new(senders: usize, lanes: usize, queue_batches: usize) -> (Self, Vec<Inbox>) {
        let closed = Vec::from_iter((0..lanes).map(|_| Arc::new(Notify::new())));
        let ends = closed.iter().cloned().map(|closed| {
            let (sender, batches) = mpsc::channel(queue_batches);
            let inbox = Inbox { batches, closed };
            (sender, inbox)
        });
        let (inboxes, receivers) = ends.unzip();
        let closing = Closing {
            finished_senders: 0,
            last_batches: vec![Vec::new(); lanes],
        };
        let stage = Self {
            inboxes,
            senders,
            turn: AtomicUsize::new(0),
            closing: Mutex::new(closing),
            closed,
        };
        (stage, receivers)
    }

    pub fn inbox(&self, lane: usize) -> &mpsc::Sender<Vec<u64>> {
        &self.inboxes[lane]
    }

    /// Chooses a lane for a batch that any lane can take.
    pub fn any_lane(&self) -> usize {
        self.turn.fetch_add(1, Relaxed) % self.inboxes.len()
    }

    /// Ends a sender's round, with its last batch for some lanes. Its others must be in the inboxes.
    pub fn finish(&self, batches: impl IntoIterator<Item = (usize, Vec<u64>)>) {
        let mut closing = self.closing();
        for (lane, batch) in batches.into_iter().filter(|(_, batch)| !batch.is_empty()) {
            closing.last_batches[lane].push(batch);
        }
        closing.finished_senders = (closing.finished_senders + 1) % self.senders;
        if closing.finished_senders == 0 {
            drop(closing);
            self.closed.iter().for_each(|closed| closed.notify_one());
        }
    }

    pub fn take_last_batches(&self, lane: usize) -> Vec<Vec<u64>> {
        std::mem::take(&mut self.closing().last_batches[lane])
    }

    fn closing(&self) -> MutexGuard<'_, Closing> {
        self.closing.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
