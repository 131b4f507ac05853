//! Serves one assignment: builds its lanes, and runs the coordinator's steps on them.

use crate::budget::Budget;
use crate::coordinator_link::CoordinatorLink;
use crate::coordinator_link::EventSender;
use crate::error::{EpochError, Result};
use crate::exchange::{OpenRound, PeerInboxes, Peers};
use crate::explorer::{Explorer, Quota};
use crate::graph_work::GraphWork;
use crate::lane::{Lane, Mailbox};
use crate::lane_thread::LaneThread;
use crate::outbox::Outbox;
use crate::rounds::Rounds;
use crate::search_work::SearchWork;
use crate::usage::UsageMeter;
use crate::{Config, exchange, narrow};
use statefleet_diagnostics::Diagnostic;
use statefleet_graph::distributed::{Operation, PartConfig};
use statefleet_logic::Queries;
use statefleet_model::{Model, Numbering, codec};
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Empty};
use statefleet_store::{Arrival, Partition, RowShape, ScratchDb};
use std::convert::Infallible;
use std::sync::Arc;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

struct Epoch<'a> {
    rounds: Rounds<'a>,
    model: Arc<dyn Model>,
    budget: Budget,
    scratch_db: Arc<ScratchDb>,
    all_lanes: usize,
}

pub async fn serve(
    config: &Config,
    peers: Option<&Peers>,
    model: Arc<dyn Model>,
    assign: Assign,
    commands: &mut mpsc::UnboundedReceiver<Command>,
    events: EventSender,
) -> Result<Infallible> {
    let lane_counts = Vec::from_iter(assign.members.iter().map(|member| member.lanes as usize));
    if lane_counts.get(assign.member as usize) != Some(&config.lanes) {
        return Err(EpochError::protocol("the assignment is for another worker"));
    }
    let (all_lanes, peer_count) = (lane_counts.iter().sum(), lane_counts.len() - 1);
    let budget = Budget::new(config.memory, config.lanes, all_lanes, peer_count)
        .map_err(|needed| too_little_memory(needed, config.lanes))?;
    let (mut links, open) = (JoinSet::new(), watch::Sender::default());
    let mailboxes = connect(peers, &assign, &lane_counts, &budget, &open, &mut links)?;
    let scratch_db = Arc::new(ScratchDb::new(&config.scratch));
    let link = CoordinatorLink {
        commands,
        events,
        numbering: Arc::new(Numbering::blank(model.outline().slots.len())),
        meter: UsageMeter::new(budget.clone(), scratch_db.clone(), config),
        has_explored: false,
    };
    let threads = (1..config.lanes)
        .map(|_| LaneThread::new(config.threads).map_err(EpochError::worker))
        .collect::<Result<_>>()?;
    let mut epoch = Epoch {
        rounds: Rounds {
            link,
            threads,
            open,
        },
        model,
        budget,
        scratch_db,
        all_lanes,
    };
    let working = async {
        match assign.is_graph_analysis {
            true => epoch.analyse_graph(mailboxes).await,
            false => epoch.search(mailboxes, &assign).await,
        }
    };
    tokio::select! {
        biased;
        Some(error) = links.join_next() => Err(error.unwrap_or_else(|_| EpochError::panicked())),
        result = working => result,
    }
}

/// Gives each of this worker's lanes a way to every lane of the epoch.
fn connect(
    peers: Option<&Peers>,
    assign: &Assign,
    lane_counts: &[usize],
    budget: &Budget,
    open: &watch::Sender<OpenRound>,
    links: &mut JoinSet<EpochError>,
) -> Result<Vec<Mailbox>> {
    let own = assign.member as usize;

    let first_lane: usize = lane_counts[..own].iter().sum();
    let local = first_lane..first_lane + lane_counts[own];
    let channels = local.clone().map(|_| mpsc::channel(budget.queue_batches));
    let (inboxes, receivers): (Vec<_>, Vec<_>) = channels.unzip();
    let mut routes = Vec::new();
    for (member, &lanes) in lane_counts.iter().enumerate() {
        if member == own {
            routes.extend(inboxes.iter().cloned());
        } else {
            let peers = peers.ok_or(EpochError::protocol("an embedded worker has no peers"))?;
            let (queue, queued) = mpsc::channel(budget.queue_batches);
            links.spawn(exchange::send_to(peers, assign, member, queued));
            routes.extend(std::iter::repeat_n(queue, lanes));
        }
    }
    if let Some(peers) = peers {
        peers.router.route_to(PeerInboxes {
            ticket: assign.ticket.clone(),
            first_lane: first_lane as u32,
            inboxes,
            open: open.subscribe(),
        });
    }
    let routes: Arc<[_]> = routes.into();
    let mailboxes = local.clone().zip(receivers).map(|(index, inbox)| {
        let outbox = Outbox::new(routes.clone(), local.clone(), budget.batch_bytes);
        Mailbox::new(index, inbox, outbox)
    });
    Ok(mailboxes.collect())
}

impl Epoch<'_> {
    async fn search(&mut self, mailboxes: Vec<Mailbox>, assign: &Assign) -> Result<Infallible> {
        let queries: Queries = codec::decode(&assign.queries)
            .map_err(|_| EpochError::protocol("the queries are malformed"))?;
        let (budget, rounds) = (&self.budget, &mut self.rounds);
        let lanes = mailboxes.into_iter().map(|mailbox| {
            let state_bytes = budget.state_bytes_per_lane(0, 0);
            let mut store = Partition::new(RowShape::BLANK, state_bytes, self.scratch_db.clone())?;
            store.reserve(assign.states as usize / self.all_lanes);
            let explorer = Explorer::new(&*self.model, &queries, budget)?;
            let work = SearchWork::new(rounds.link.events.clone(), store, explorer);
            Ok(Lane { mailbox, work })
        });
        let mut lanes = lanes.collect::<Result<Vec<_>>>()?;

        rounds.link.events.send(Event::Ready(Empty {})).await?;
        let mut step = rounds.link.next_step().await?;
        loop {
            let link = &mut rounds.link;
            let state_bytes = link.meter.state_bytes_per_lane(&link.numbering);
            for lane in &mut lanes {
                lane.work.store.set_budget(state_bytes);
                lane.work.store.set_next_level(step.next_level);
            }
            let is_alone = assign.members.len() == 1;
            step = if step.action().explores() && is_alone && narrow::is_narrow(&lanes) {
                let numbering = Arc::make_mut(&mut link.numbering);
                let growth = narrow::run(
                    &mut lanes,
                    numbering,
                    step.action(),
                    Quota::of(&step),
                    &link.meter,
                )
                .await?;
                let mut reports = Vec::new();
                for lane in &mut lanes {
                    reports.push(lane.work.lane_report(step.wants_tally, numbering).await?);
                }
                link.report(reports, &growth).await?;
                link.next_step().await?
            } else {
                let is_tagged = lanes[0].work.arrival_in(step.action()) == Arrival::Tagged;
                let words = link.numbering.layout().words() + usize::from(is_tagged);
                rounds.run(&mut lanes, step, None, words).await?
            };
        }
    }

    async fn analyse_graph(&mut self, mailboxes: Vec<Mailbox>) -> Result<Infallible> {
        let rounds = &mut self.rounds;
        let leftover_bytes = self.budget.leftover_bytes();
        rounds.link.events.send(Event::Ready(Empty {})).await?;
        // The values come before the first step.
        let mut step = rounds.link.next_step().await?;
        let cache_bytes = self.budget.cache_bytes_per_lane;
        let taken_bytes = leftover_bytes + cache_bytes * mailboxes.len();
        let value_bytes = rounds.link.numbering.memory_bytes();
        let budget_bytes = self.budget.state_bytes_per_lane(value_bytes, taken_bytes);
        let mut lanes = Vec::from_iter(mailboxes.into_iter().map(|mailbox| Lane {
            work: GraphWork::new(PartConfig {
                model: self.model.clone(),
                lane: mailbox.index,
                lanes: self.all_lanes,
                budget_bytes,
                cache_bytes,
                scratch_db: self.scratch_db.clone(),
            }),
            mailbox,
        }));
        let mut words = 0;
        loop {
            let mut operation = None;
            if !step.operation.is_empty() {
                let begun: Operation = codec::decode(&step.operation)
                    .map_err(|_| EpochError::protocol("an operation is malformed"))?;
                words = begun.record_words(rounds.link.numbering.layout().words());
                operation = Some(begun);
            }
            step = rounds.run(&mut lanes, step, operation, words).await?;
        }
    }
}

fn too_little_memory(needed_bytes: u64, lanes: usize) -> Diagnostic {
    let least = needed_bytes.div_ceil(1 << 20) + 1;
    let message =
        format!("--memory is too small: this model needs at least {least}M with --threads {lanes}");
    Diagnostic::usage(message).with_help("raise --memory, or lower --threads")
}
