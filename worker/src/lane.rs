//! One thread's side of a round, whatever its work is.

use crate::error::{EpochError, Result};
use crate::exchange::Exchange;
use crate::explorer::Quota;
use crate::mailbox::Mailbox;
use bytes::Bytes;
use statefleet_graph::distributed::{Operation, Totals};
use statefleet_logic::Findings;
use statefleet_model::{GrowthRequest, Numbering, Tally};
use statefleet_proto::{Action, Report};
use statefleet_rundir::Frames;
use statefleet_store::ShardFilter;
use std::sync::Arc;

/// What a lane has to do in a round.
pub struct LaneTask {
    pub action: Action,
    /// The graph operation that begins with this round, if any.
    pub operation: Option<Operation>,
    /// The parts of the log to load: some that the coordinator has sent, and some to read.
    pub frames: Vec<Bytes>,
    pub stored: Option<Frames>,
    /// The shards to load, unless all are wanted.
    pub shards: Option<Arc<ShardFilter>>,
    pub quota: Quota,
    pub wants_tally: bool,
    pub savepoint: Option<u64>,
    pub numbering: Arc<Numbering>,
}

/// What a lane reports when a round is over.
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
    pub sent_messages: u64,
    pub is_out_of_memory: bool,
}

pub trait LaneWork: Send + 'static {
    /// Does the lane's part of a round. It may leave records in the mailbox.
    fn run(
        &mut self,
        mailbox: &mut Mailbox,
        task: &mut LaneTask,
    ) -> impl Future<Output = Result<()>> + Send;

    /// Takes in a batch for this lane.
    fn absorb(&mut self, batch: &[u64]) -> impl Future<Output = Result<()>> + Send;

    /// Sorts a batch from another worker into the buffers that lead to its owners.
    fn forward(
        &mut self,
        batch: &[u64],
        exchange: &Exchange,
        buffers: &mut [Vec<u64>],
    ) -> Result<()>;

    /// Ends a round whose records have all arrived.
    fn report(&mut self, task: &LaneTask) -> impl Future<Output = Result<LaneReport>> + Send;

    /// Notes that the work has failed half way, so that no later epoch builds on it.
    fn spoil(&mut self) {}
}

pub struct Lane<L> {
    pub mailbox: Mailbox,
    pub work: L,
}

impl LaneTask {
    /// Takes the next frame of the log to load.
    pub fn next_frame(&mut self) -> Result<Option<Bytes>> {
        match (self.frames.pop(), &mut self.stored) {
            (None, Some(stored)) => Ok(stored.next_frame()?),
            (frame, _) => Ok(frame),
        }
    }
}

impl<L: LaneWork> Lane<L> {
    /// Runs a round. It consumes the task, so the numbering can then grow in place.
    pub async fn round(&mut self, mut task: LaneTask) -> Result<LaneReport> {
        let Self { mailbox, work } = self;
        let report = async {
            work.run(mailbox, &mut task).await?;
            mailbox.finish_round(work).await?;
            work.report(&task).await
        };
        let report: Result<_> = report.await;
        // The epoch may be over before this error is seen.
        let report = report.inspect_err(|_: &EpochError| work.spoil())?;
        Ok(LaneReport {
            sent_bytes: mailbox.sent_bytes,
            sent_messages: mailbox.sent_messages,
            ..report
        })
    }
}
