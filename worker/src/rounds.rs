//! Runs a round on all of a worker's lanes at once.

use crate::coordinator_link::CoordinatorLink;
use crate::error::{EpochError, Result};
use crate::explorer::Quota;
use crate::lane::{Lane, LaneReport, LaneTask, LaneWork};
use crate::lane_thread::LaneThread;
use futures_util::future::try_join_all;
use statefleet_graph::distributed::Operation;
use statefleet_model::codec;
use statefleet_proto::Step;
use statefleet_rundir::{Section, StoredLog};
use statefleet_store::ShardFilter;
use std::sync::Arc;

pub struct Rounds<'a> {
    pub link: CoordinatorLink<'a>,
    /// The threads of all lanes but the first, which runs on the epoch's own thread.
    pub threads: Vec<LaneThread>,
}

impl Rounds<'_> {
    /// Runs `step`, and returns the lanes' reports once every record of it has been taken in.
    pub async fn run<L: LaneWork>(
        &mut self,
        lanes: &mut Vec<Lane<L>>,
        step: &Step,
        operation: Option<Operation>,
    ) -> Result<Vec<LaneReport>> {
        let tasks = self.tasks(step, operation, lanes.len())?;
        let round = async |(mut lane, task): (Lane<L>, _)| {
            let report = lane.round(task).await?;
            Result::Ok((lane, report))
        };
        let mut work = std::mem::take(lanes).into_iter().zip(tasks);
        let own = round(work.next().expect("a worker has a lane"));
        let others = try_join_all(self.threads.iter().zip(work).map(
            |(thread, (mut lane, task))| {
                let finished =
                    thread.run(async move { lane.round(task).await.map(|report| (lane, report)) });
                async { finished.await.map_err(|_| EpochError::panicked())? }
            },
        ));
        let finished = async { tokio::try_join!(biased; own, others) };
        let (own, others) = self.link.unless_superseded(finished).await?;
        let reports;
        (*lanes, reports) = std::iter::once(own).chain(others).unzip();
        Ok(reports)
    }

    fn tasks(
        &self,
        step: &Step,
        operation: Option<Operation>,
        lanes: usize,
    ) -> Result<Vec<LaneTask>> {
        let malformed = |_| EpochError::protocol("a step is malformed");
        let (mut sections, mut shards) = (Vec::<Section>::new(), None);
        if !step.sections.is_empty() {
            sections = codec::decode(&step.sections).map_err(malformed)?;
        }
        if !step.shards.is_empty() {
            let wanted = codec::decode(&step.shards).map_err(malformed)?;
            shards = Some(Arc::new(ShardFilter::new(&wanted)));
        }
        let directory = self
            .link
            .directory
            .as_ref()
            .filter(|_| !sections.is_empty());
        if directory.is_none() && !sections.is_empty() {
            return Err(EpochError::protocol(
                "this worker does not reach the directory",
            ));
        }
        let quota = Quota::of(step);
        let task = |lane: usize| {
            let own = sections.iter().skip(lane).step_by(lanes).cloned();
            LaneTask {
                action: step.action(),
                operation: operation.clone(),
                frames: step
                    .frames
                    .iter()
                    .skip(lane)
                    .step_by(lanes)
                    .cloned()
                    .collect(),
                stored: directory.map(|all| StoredLog::new(all.clone(), own.collect()).frames()),
                shards: shards.clone(),
                quota,
                wants_tally: step.wants_tally,
                savepoint: (step.savepoint > 0).then_some(step.savepoint),
                numbering: self.link.numbering.clone(),
            }
        };
        Ok((0..lanes).map(task).collect())
    }
}
