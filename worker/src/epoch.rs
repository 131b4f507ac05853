//! Serves one assignment: builds its lanes, and runs the coordinator's steps on them.

use crate::budget::Budget;
use crate::coordinator_link::{CoordinatorLink, EventSender};
use crate::error::{EpochError, Result};
use crate::exchange::Members;
use crate::explorer::{Explorer, Quota};
use crate::graph_work::GraphWork;
use crate::holdings::{HeldPartition, Holdings, Rollback};
use crate::lane::Lane;
use crate::lane_thread::LaneThread;
use crate::log_writer::{LogWriter, write_segments};
use crate::mailbox::Mailbox;
use crate::peers::Peers;
use crate::rounds::Rounds;
use crate::search_work::SearchWork;
use crate::usage::UsageMeter;
use crate::{Config, narrow};
use futures_util::FutureExt;
use futures_util::future::try_join_all;
use statefleet_diagnostics::Diagnostic;
use statefleet_graph::distributed::{Operation, PartConfig};
use statefleet_logic::Queries;
use statefleet_model::{Growth, Model, codec};
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Action, Assign, Ready};
use statefleet_rundir::SegmentNames;
use statefleet_store::{SHARD_COUNT, ScratchDb};
use std::convert::Infallible;
use std::sync::Arc;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

/// What an epoch has of its worker.
pub struct Setting<'a> {
    pub config: &'a Config,
    pub peers: Option<&'a Peers>,
    pub model: Arc<dyn Model>,
    pub holdings: &'a mut Option<Holdings>,
    pub commands: &'a mut mpsc::UnboundedReceiver<Command>,
    pub events: EventSender,
}

struct Epoch<'a> {
    rounds: Rounds<'a>,
    model: Arc<dyn Model>,
    budget: Budget,
    assign: &'a Assign,
}

pub async fn serve(setting: Setting<'_>, assign: &Assign) -> Result<Infallible> {
    let (config, peers, model) = (setting.config, setting.peers, setting.model);
    let members = Members::of(assign, config.lanes)?;
    let budget = Budget::new(
        config.memory,
        config.lanes,
        members.topology,
        peers.is_some(),
    )
    .map_err(|needed| too_little_memory(needed, config.lanes))?;
    let mut rollback = None;
    if let (Some(holdings), Some(kept)) = (&mut *setting.holdings, &assign.kept) {
        rollback = holdings.plan_rollback(kept).await?;
    }
    setting.holdings.take_if(|_| rollback.is_none());
    let holdings = setting.holdings.get_or_insert_with(|| {
        let (scratch_db, slots) = (ScratchDb::new(&config.scratch), model.outline().slots.len());
        Holdings::new(config.lanes, scratch_db, slots, budget.leftover_bytes())
    });

    let mut tasks = JoinSet::new();
    let mailboxes = members.connect(peers, &budget, &mut tasks)?;
    let names = SegmentNames::new(assign.start, assign.epoch, assign.member);
    let threads = (1..config.lanes)
        .map(|_| LaneThread::new(config.threads).map_err(EpochError::worker))
        .collect::<Result<_>>()?;
    let (scratch_db, leftover_bytes) = (holdings.scratch_db.clone(), holdings.leftover_bytes);
    let meter = UsageMeter::new(budget.clone(), holdings, config);
    let mut search = None;
    if !assign.is_graph_analysis {
        let (shards, is_remote) = (members.own_shards(), peers.is_some());
        let (writer, jobs) = LogWriter::new(shards, names.clone(), budget.segment_bytes, is_remote);
        let thread = LaneThread::new(config.threads).map_err(EpochError::worker)?;
        let writing = thread.run_to_end(write_segments(jobs, setting.events.clone()));
        tasks.spawn(async { writing.await.unwrap_or_else(|_| EpochError::panicked()) });
        let partitions = holdings
            .lend(shards, budget.state_bytes_per_lane(0, 0))
            .await?;
        let expected_states = assign.states / SHARD_COUNT as u64 * shards.len() as u64;
        search = Some((writer, partitions, expected_states as usize / config.lanes));
    }
    let link = CoordinatorLink {
        commands: setting.commands,
        events: setting.events,
        numbering: &mut holdings.numbering,
        meter,
        has_explored: false,
        opener: &config.opener,
        names,
        directory: None,
    };
    let mut epoch = Epoch {
        rounds: Rounds { link, threads },
        model,
        budget,
        assign,
    };
    let working = async {
        let Some((writer, partitions, expected_states)) = search else {
            return epoch
                .analyse_graph(mailboxes, scratch_db, leftover_bytes)
                .await;
        };
        let has_kept = rollback.is_some();
        let partitions = epoch.prepare(partitions, rollback, expected_states).await?;
        epoch.search(mailboxes, partitions, writer, has_kept).await
    };
    tokio::select! {
        biased;
        Some(error) = tasks.join_next() => Err(error.unwrap_or_else(|_| EpochError::panicked())),
        result = working => result,
    }
}

impl Epoch<'_> {
    /// Takes each partition back to the checkpoint, on its lane's thread, or sizes a new one.
    async fn prepare(
        &mut self,
        partitions: Vec<HeldPartition>,
        rollback: Option<Rollback>,
        expected_states: usize,
    ) -> Result<Vec<HeldPartition>> {
        let rollback = rollback.map(Arc::new);
        let mut jobs = partitions.into_iter().map(|mut partition| {
            // One that has not gone back when the epoch ends may not have been purged either.
            partition.is_spoilt = rollback.is_some();
            let rollback = rollback.clone();
            async move {
                rollback.map_or(Ok(()), |rollback| partition.roll_back(&rollback))?;
                partition.reserve(expected_states);
                Result::Ok(partition)
            }
        });
        let own = jobs.next().expect("a worker has a lane");
        let others = try_join_all(self.rounds.threads.iter().zip(jobs).map(|(thread, job)| {
            let finished = thread.run(job);
            async { finished.await.map_err(|_| EpochError::panicked())? }
        }));
        let (own, others) = tokio::try_join!(biased; own, others)?;
        Ok(std::iter::once(own).chain(others).collect())
    }

    async fn search(
        &mut self,
        mailboxes: Vec<Mailbox>,
        partitions: Vec<HeldPartition>,
        writer: LogWriter,
        has_kept: bool,
    ) -> Result<Infallible> {
        let queries: Queries = codec::decode(&self.assign.queries)
            .map_err(|_| EpochError::protocol("the queries are malformed"))?;
        let lanes = mailboxes
            .into_iter()
            .zip(partitions)
            .map(|(mailbox, store)| {
                let explorer = Explorer::new(&*self.model, &queries, &self.budget)?;
                let work = SearchWork::new(writer.clone(), store, explorer);
                Ok(Lane { mailbox, work })
            });
        let (mut lanes, rounds) = (lanes.collect::<Result<Vec<_>>>()?, &mut self.rounds);

        rounds
            .link
            .events
            .send(Event::Ready(Ready { has_kept }))
            .await?;
        loop {
            let link = &mut rounds.link;
            let step = link.next_step().await?;
            if let Some(directory) = link.directory.clone().filter(|_| step.writes_segments) {
                writer.write_to(directory).await;
            }
            let state_bytes = link.meter.state_bytes_per_lane(link.numbering);
            for lane in &mut lanes {
                lane.work.store.confirm_savepoint();
                lane.work.store.set_budget(state_bytes);
                lane.work.store.set_next_level(step.next_level);
            }
            let is_alone = self.assign.members.len() == 1;
            let (mut reports, mut growth) = (Vec::new(), Growth::default());
            if step.action().explores() && is_alone && narrow::is_narrow(&lanes) {
                let (numbering, quota) = (Arc::make_mut(link.numbering), Quota::of(&step));
                growth =
                    narrow::run(&mut lanes, numbering, step.action(), quota, &link.meter).await?;
                for lane in &mut lanes {
                    reports.push(lane.work.lane_report(step.wants_tally, numbering).await?);
                }
            } else {
                reports = rounds.run(&mut lanes, &step, None).await?;
            }
            if step.action() == Action::Checkpoint {
                let finishing = writer.finish(!step.skips_sync).map(Ok);
                rounds.link.unless_superseded(finishing).await?;
            }
            reports[0].counts.logged_bytes = writer.logged_bytes().await;
            rounds.link.report(reports, &growth).await?;
        }
    }

    async fn analyse_graph(
        &mut self,
        mailboxes: Vec<Mailbox>,
        scratch_db: Arc<ScratchDb>,
        leftover_bytes: usize,
    ) -> Result<Infallible> {
        let rounds = &mut self.rounds;
        rounds
            .link
            .events
            .send(Event::Ready(Ready::default()))
            .await?;
        // The values come before the first operation, and the steps between them only set their pace.
        let mut step = rounds.link.next_step().await?;
        while step.operation.is_empty() {
            rounds.link.report(Vec::new(), &Growth::default()).await?;
            step = rounds.link.next_step().await?;
        }
        let cache_bytes = self.budget.cache_bytes_per_lane;
        let taken_bytes = leftover_bytes + cache_bytes * mailboxes.len();
        let value_bytes = rounds.link.numbering.memory_bytes();
        let budget_bytes = self.budget.state_bytes_per_lane(value_bytes, taken_bytes);
        let words = rounds.link.numbering.layout().words();
        let lanes = mailboxes.into_iter().map(|mailbox| {
            let config = PartConfig {
                model: self.model.clone(),
                lane: mailbox.exchange.first_lane + mailbox.lane,
                lanes: mailbox.exchange.buffer_of_lane.len(),
                budget_bytes,
                cache_bytes,
                scratch_db: scratch_db.clone(),
            };
            let work = GraphWork::new(config, words)?;
            Ok(Lane { mailbox, work })
        });
        let mut lanes = lanes.collect::<Result<Vec<_>>>()?;
        loop {
            let operation = (!step.operation.is_empty()).then(|| codec::decode(&step.operation));
            let operation: Option<Operation> = (operation.transpose())
                .map_err(|_| EpochError::protocol("an operation is malformed"))?;
            let reports = rounds.run(&mut lanes, &step, operation).await?;
            rounds.link.report(reports, &Growth::default()).await?;
            step = rounds.link.next_step().await?;
        }
    }
}

fn too_little_memory(needed_bytes: u64, lanes: usize) -> Diagnostic {
    let least = needed_bytes.div_ceil(1 << 20) + 1;
    let message =
        format!("--memory is too small: this model needs at least {least}M with --threads {lanes}");
    Diagnostic::usage(message).with_help("raise --memory, or lower --threads")
}
