//! The ways between the lanes of one epoch, as one worker has them.
//!
//! A lane has a buffer for each link of its worker, and then one for each of the worker's lanes.
//! Records pass through a stage for each hop, and then through one within their owner.

use crate::budget::Budget;
use crate::error::{EpochError, Result};
use crate::mailbox::Mailbox;
use crate::peers::{self, PeerInboxes, Peers};
use crate::stage::Stage;
use crate::topology::Topology;
use statefleet_model::codec;
use statefleet_proto::Assign;
use statefleet_store::{Router, ShardSet};
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

pub struct Exchange {
    pub links: Vec<OutLink>,
    pub stages: Arc<[Stage]>,
    /// For each hop, how many lanes have added their last records of the round to its links.
    pub finished_lanes: Vec<AtomicUsize>,
    pub lanes: usize,
    pub batch_words: usize,
    /// Gives the buffer for a row.
    pub router: Router,
    /// The buffer for each lane of the epoch. Lanes are numbered across all workers.
    pub buffer_of_lane: Vec<usize>,
    pub first_lane: usize,
}

pub struct OutLink {
    pub hop: usize,
    pub queue: mpsc::Sender<OutBatch>,
    /// The lanes' last records of a round, which travel together.
    pub leftovers: Mutex<Vec<u64>>,
}

pub struct OutBatch {
    pub words: Vec<u64>,
    pub is_last: bool,
}

/// The members of an epoch, as its assignment lists them.
pub struct Members<'a> {
    pub assign: &'a Assign,
    pub topology: Topology,
    shards: Vec<ShardSet>,
}

impl<'a> Members<'a> {
    pub fn of(assign: &'a Assign, own_lanes: usize) -> Result<Self> {
        let own = assign.members.get(assign.member as usize);
        if own.is_none_or(|own| own.lanes as usize != own_lanes) {
            return Err(EpochError::protocol("the assignment is for another worker"));
        }
        let shards = assign
            .members
            .iter()
            .map(|own| codec::decode(&own.shards).ok());
        let shards = shards.collect::<Option<_>>();
        let workers = assign.members.len();
        Ok(Self {
            assign,
            topology: match assign.hops {
                0 => Topology::new(workers),
                hops => Topology::with_hops(workers, hops.min(3)),
            },
            shards: shards.ok_or(EpochError::protocol("the shards are malformed"))?,
        })
    }

    pub fn own_shards(&self) -> &ShardSet {
        &self.shards[self.assign.member as usize]
    }

    /// Starts the links as `tasks`, and returns a mailbox for each of this worker's lanes.
    pub fn connect(
        &self,
        peers: Option<&Peers>,
        budget: &Budget,
        tasks: &mut JoinSet<EpochError>,
    ) -> Result<Vec<Mailbox>> {
        let (assign, topology, own) = (self.assign, self.topology, self.assign.member as usize);
        let (lanes, mut links) = (assign.members[own].lanes as usize, Vec::new());
        for link in topology.links() {
            let peers = peers.ok_or(EpochError::protocol("an embedded worker has no peers"))?;
            let (queue, queued) = mpsc::channel(budget.queue_batches);
            let member = topology.far_end(own, link);
            tasks.spawn(peers::send_to(peers, assign, member, link.hop, queued));
            links.push(OutLink {
                hop: link.hop,
                queue,
                leftovers: Mutex::default(),
            });
        }

        let links_of = |hop| links.iter().filter(|link| link.hop == hop).count();
        let senders = (0..topology.hops()).map(links_of).chain([lanes]);
        let (stages, inboxes): (Vec<_>, Vec<_>) = senders
            .map(|senders| Stage::new(senders, lanes, budget.queue_batches))
            .unzip();
        let stages: Arc<[Stage]> = stages.into();
        if let Some(peers) = peers {
            peers.router.route_to(PeerInboxes {
                ticket: assign.ticket.clone(),
                stages: stages.clone(),
            });
        }

        let (mut ranges, mut buffer_of_lane) = (vec![Vec::new(); links.len()], Vec::new());
        let mut first_lane = 0;
        for (index, (member, shards)) in assign.members.iter().zip(&self.shards).enumerate() {
            if let Some(link) = topology.link_towards(own, index) {
                ranges[link].extend(shards.ranges());
                buffer_of_lane.extend(std::iter::repeat_n(link, member.lanes as usize));
            } else {
                first_lane = buffer_of_lane.len();
                buffer_of_lane.extend(links.len()..links.len() + lanes);
            }
        }
        let exchange = Arc::new(Exchange {
            router: Router::new(
                &Vec::from_iter(ranges.into_iter().map(ShardSet::from)),
                lanes,
            ),
            links,
            stages,
            finished_lanes: Vec::from_iter((0..topology.hops()).map(|_| AtomicUsize::new(0))),
            lanes,
            batch_words: (budget.batch_bytes / 8).max(1),
            buffer_of_lane,
            first_lane,
        });
        let mut inboxes = Vec::from_iter(inboxes.into_iter().map(Vec::into_iter));
        let mailbox = |lane| {
            let own = inboxes.iter_mut().filter_map(Iterator::next);
            Mailbox::new(exchange.clone(), lane, own.collect())
        };
        Ok((0..lanes).map(mailbox).collect())
    }
}

impl Exchange {
    /// Returns the stage at which the records of a buffer arrive.
    pub fn stage_of(&self, buffer: usize) -> usize {
        let link = self.links.get(buffer);
        link.map_or(self.stages.len() - 1, |link| link.hop)
    }
}
