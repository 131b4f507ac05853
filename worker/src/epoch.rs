//! One assignment: builds its lanes, and leads them through the coordinator's steps.

use crate::budget::Budget;
use crate::crew::Hand;
use crate::exchange::{Intake, OpenRound, Peers};
use crate::explorer::{Explorer, Quota};
use crate::fault::{Fault, Result};
use crate::gauge::Gauge;
use crate::lane::{Lane, Post};
use crate::lead::Lead;
use crate::outbox::Outbox;
use crate::rounds::Rounds;
use crate::search::Searcher;
use crate::survey::Surveyor;
use crate::{Config, Control, exchange, solo};
use statefleet_diagnostics::Diagnostic;
use statefleet_graph::distributed::{Order, Setting};
use statefleet_logic::Queries;
use statefleet_model::{Model, Numbering, codec};
use statefleet_proto::from_worker::Event;
use statefleet_proto::{Assign, Empty};
use statefleet_store::{Partition, Vault};
use std::convert::Infallible;
use std::sync::Arc;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

struct Epoch<'a> {
    rounds: Rounds<'a>,
    model: Arc<dyn Model>,
    budget: Budget,
    vault: Arc<Vault>,
    all_lanes: usize,
}

pub async fn serve(
    config: &Config,
    peers: Option<&Peers>,
    model: Arc<dyn Model>,
    assign: Assign,
    control: &mut Control,
) -> Result<Infallible> {
    if assign
        .members
        .get(assign.member as usize)
        .is_none_or(|own| own.lanes as usize != config.lanes)
    {
        return Err(Fault::protocol("the assignment is for another worker"));
    }
    let all_lanes = assign
        .members
        .iter()
        .map(|member| member.lanes as usize)
        .sum();
    let budget = Budget::new(
        config.memory,
        config.lanes,
        all_lanes,
        assign.members.len() - 1,
    )
    .map_err(|needed| too_little_memory(needed, config.lanes))?;
    let (mut links, open) = (JoinSet::new(), watch::Sender::default());
    let posts = connect(peers, &assign, &budget, &open, &mut links)?;
    let vault = Arc::new(Vault::new(&config.scratch));
    let lead = Lead {
        epoch: assign.epoch,
        control,
        numbering: Arc::new(Numbering::blank(model.outline().slots.len())),
        gauge: Gauge::new(budget.clone(), vault.clone(), config.scratch.clone()),
        has_explored: false,
    };
    let hands = (1..config.lanes)
        .map(|_| Hand::new(config.threads).map_err(Fault::worker))
        .collect::<Result<_>>()?;
    let mut epoch = Epoch {
        rounds: Rounds { lead, hands, open },
        model,
        budget,
        vault,
        all_lanes,
    };
    let working = async {
        match assign.is_survey {
            true => epoch.survey(posts).await,
            false => epoch.search(posts, &assign).await,
        }
    };
    tokio::select! {
        biased;
        Some(fault) = links.join_next() => Err(fault.unwrap_or_else(|_| Fault::panicked())),
        result = working => result,
    }
}

/// Gives each of this worker's lanes a way to every lane of the epoch.
fn connect(
    peers: Option<&Peers>,
    assign: &Assign,
    budget: &Budget,
    open: &watch::Sender<OpenRound>,
    links: &mut JoinSet<Fault>,
) -> Result<Vec<Post>> {
    let own = assign.member as usize;
    let lane_counts: Vec<usize> = assign.members.iter().map(|m| m.lanes as usize).collect();
    let first_lane: usize = lane_counts[..own].iter().sum();
    let local = first_lane..first_lane + lane_counts[own];
    let (inboxes, receivers): (Vec<_>, Vec<_>) = local
        .clone()
        .map(|_| mpsc::channel(budget.queue_batches))
        .unzip();
    let mut routes = Vec::new();
    for (member, &lanes) in lane_counts.iter().enumerate() {
        if member == own {
            routes.extend(inboxes.iter().cloned());
        } else {
            let peers = peers.ok_or(Fault::protocol("an embedded worker has no peers"))?;
            let (queue, parcels) = mpsc::channel(budget.queue_batches);
            links.spawn(exchange::send_to(peers, assign, member, parcels));
            routes.extend(std::iter::repeat_n(queue, lanes));
        }
    }
    if let Some(peers) = peers {
        peers.gate.lead_to(Intake {
            ticket: assign.ticket.clone(),
            first_lane: first_lane as u32,
            inboxes,
            open: open.subscribe(),
        });
    }
    let routes: Arc<[_]> = routes.into();
    let posts = local.clone().zip(receivers).map(|(index, inbox)| {
        Post::new(
            index,
            inbox,
            Outbox::new(routes.clone(), local.clone(), budget.batch_bytes),
        )
    });
    Ok(posts.collect())
}

impl Epoch<'_> {
    async fn search(&mut self, posts: Vec<Post>, assign: &Assign) -> Result<Infallible> {
        let queries: Queries = codec::decode(&assign.queries)
            .map_err(|_| Fault::protocol("the queries are malformed"))?;
        let (budget, rounds) = (&self.budget, &mut self.rounds);
        let lanes = posts.into_iter().map(|post| {
            let mut store =
                Partition::new(1, budget.state_bytes_per_lane(0, 0), self.vault.clone())?;
            store.expect(assign.states as usize / self.all_lanes);
            let explorer = Explorer::new(&*self.model, &queries, budget)?;
            let labour = Searcher::new(
                assign.epoch,
                rounds.lead.control.events.clone(),
                store,
                explorer,
            );
            Ok(Lane { post, labour })
        });
        let mut lanes = lanes.collect::<Result<Vec<_>>>()?;

        rounds.lead.tell(Event::Ready(Empty {})).await?;
        let mut step = rounds.lead.next_step().await?;
        loop {
            let lead = &mut rounds.lead;
            let state_bytes = lead.gauge.state_bytes_per_lane(&lead.numbering);
            for lane in &mut lanes {
                lane.labour.store.set_budget(state_bytes);
                lane.labour.store.set_next_level(step.next_level);
            }
            step =
                if step.action().explores() && assign.members.len() == 1 && solo::is_narrow(&lanes)
                {
                    let numbering = Arc::make_mut(&mut lead.numbering);
                    let growth =
                        solo::run(&mut lanes, numbering, step.action(), Quota::of(&step)).await?;
                    let mut summaries = Vec::new();
                    for lane in &mut lanes {
                        summaries.push(lane.labour.summary(step.wants_tally, numbering).await?);
                    }
                    lead.report(summaries, &growth).await?;
                    lead.next_step().await?
                } else {
                    let words = lead.numbering.layout().words();
                    rounds.run(&mut lanes, step, None, words).await?
                };
        }
    }

    async fn survey(&mut self, posts: Vec<Post>) -> Result<Infallible> {
        let rounds = &mut self.rounds;
        let leftover_bytes = self.budget.leftover_bytes();
        rounds.lead.tell(Event::Ready(Empty {})).await?;
        // The values come before the first step.
        let mut step = rounds.lead.next_step().await?;
        let cache_bytes = self.budget.cache_bytes_per_lane;
        let taken_bytes = leftover_bytes + cache_bytes * posts.len();
        let budget_bytes = self
            .budget
            .state_bytes_per_lane(rounds.lead.numbering.memory_bytes(), taken_bytes);
        let mut lanes = Vec::from_iter(posts.into_iter().map(|post| Lane {
            labour: Surveyor::new(Setting {
                model: self.model.clone(),
                lane: post.index,
                lanes: self.all_lanes,
                budget_bytes,
                cache_bytes,
                vault: self.vault.clone(),
            }),
            post,
        }));
        let mut words = 0;
        loop {
            let order = (!step.order.is_empty()).then(|| codec::decode::<Order>(&step.order));
            let order = order
                .transpose()
                .map_err(|_| Fault::protocol("an order is malformed"))?;
            if let Some(order) = &order {
                words = order.record_words(rounds.lead.numbering.layout().words());
            }
            step = rounds.run(&mut lanes, step, order, words).await?;
        }
    }
}

fn too_little_memory(needed_bytes: u64, lanes: usize) -> Diagnostic {
    let message = format!(
        "--memory is too small: this model needs at least {}M with --threads {lanes}",
        needed_bytes.div_ceil(1 << 20) + 1
    );
    Diagnostic::usage(message).with_help("raise --memory, or lower --threads")
}
