//! Runs a round on all of a worker's lanes at once.

use crate::coordinator_link::CoordinatorLink;
use crate::error::{EpochError, Result};
use crate::exchange::OpenRound;
use crate::explorer::Quota;
use crate::lane::{Lane, LaneTask, LaneWork};
use crate::lane_thread::LaneThread;
use futures_util::future::try_join_all;
use statefleet_graph::distributed::Operation;
use statefleet_proto::Step;
use tokio::sync::{mpsc, oneshot, watch};

pub struct Rounds<'a> {
    pub link: CoordinatorLink<'a>,
    /// The threads of all lanes but the first, which runs on the epoch's own thread.
    pub threads: Vec<LaneThread>,
    pub open: watch::Sender<OpenRound>,
}

impl Rounds<'_> {
    /// Runs `step`, in which lanes trade records of `words` words. Returns the next step, once
    /// every batch of this one has been taken in.
    pub async fn run<L: LaneWork>(
        &mut self,
        lanes: &mut Vec<Lane<L>>,
        step: Step,
        operation: Option<Operation>,
        words: usize,
    ) -> Result<Step> {
        let (round, quota) = (step.round, Quota::of(&step));
        self.open.send_replace(OpenRound { round, words });
        let lane_count = lanes.len();
        let (done, mut reports) = mpsc::unbounded_channel();
        let mut senders = Vec::new();
        let mut rounds = Vec::from_iter(lanes.drain(..).enumerate().map(|(index, mut lane)| {
            let share = step.blocks.iter().skip(index).step_by(lane_count);
            let task = LaneTask {
                action: step.action(),
                operation: operation.clone(),
                blocks: share.cloned().collect(),
                quota,
                wants_tally: step.wants_tally,
                numbering: self.link.numbering.clone(),
            };
            let (sender, expected) = oneshot::channel();
            senders.push(sender);
            let done = done.clone();
            let done = move |report| drop(done.send(report));
            async move { lane.round(round, task, done, expected).await.map(|()| lane) }
        }))
        .into_iter();
        let own = rounds.next().expect("a worker has a lane");
        let others = try_join_all(self.threads.iter().zip(rounds).map(|(thread, round)| {
            let finished = thread.run(round);
            async { finished.await.map_err(|_| EpochError::panicked())? }
        }));

        let finished = async {
            let (own, others) = tokio::try_join!(biased; own, others)?;
            *lanes = std::iter::once(own).chain(others).collect();
            Ok(())
        };
        // A peer that has died never sends the batches that the lanes are waiting for, so the link
        // listens for the coordinator all the way through.
        let mut finished = std::pin::pin!(finished);
        let next = tokio::select! {
            biased;
            Err(error) = &mut finished => return Err(error),
            next = self.link.close_round(lane_count, &mut reports) => next?,
        };
        if next.expected.len() != lane_count {
            return Err(EpochError::protocol("a step does not count every lane"));
        }
        for (sender, &expected) in senders.into_iter().zip(&next.expected) {
            // A lane that is gone has failed, and `finished` returns its error.
            let _ = sender.send(expected);
        }
        tokio::select! {
            biased;
            drained = finished => drained.map(|()| next),
            error = self.link.superseded() => Err(error),
        }
    }
}
