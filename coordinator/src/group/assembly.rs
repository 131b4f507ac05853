//! Starts an epoch: gives each worker its shards and the model, and finds out which of them reach the
//! run directory.

use super::{Result, Seat, WorkerGroup};
use crate::fleet::{Fleet, MemberId, Reach};
use crate::placement::{self, Holdings};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_logic::Queries;
use statefleet_model::codec;
use statefleet_proto as proto;
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Directory, Kept};
use statefleet_rundir::{Journal, PART_BYTES, Probe, SegmentNames};

/// What an epoch of the search starts from.
pub struct SearchStart<'a> {
    pub queries: &'a Queries,
    pub holdings: &'a mut Holdings,
    /// The size of the numbering, which a worker must have whole in order to keep its states.
    pub additions: u64,
}

/// What the workers of an epoch are given.
pub struct Assembly<'a> {
    /// Their ids, in rising order.
    pub members: Vec<MemberId>,
    pub model: &'a Bytes,
    pub hops: Option<u32>,
    /// Without this, the epoch is a graph analysis.
    pub search: Option<SearchStart<'a>>,
}

impl<'a> WorkerGroup<'a> {
    /// Starts an epoch, and waits until all its workers have the model.
    pub async fn assemble(
        fleet: &'a mut Fleet,
        journal: &'a mut Journal,
        mut assembly: Assembly<'_>,
    ) -> Result<Self> {
        fleet.last_epoch += 1;
        fleet.release(|id, _| assembly.members.binary_search(&id).is_ok());
        let mut group = Self {
            seats: seats(fleet, journal, &mut assembly),
            epoch: fleet.last_epoch,
            fleet,
            journal,
            rounds: 0,
            is_interrupted: false,
            knows_directory: false,
        };
        group.assign(&assembly)?;
        let ready = |event| match event {
            WorkerMessage::Ready(ready) => Some(ready.has_kept),
            _ => None,
        };
        let answers = group.gather(ready).await?;
        for (seat, has_kept) in group.seats.iter_mut().zip(answers) {
            seat.kept.take_if(|_| !has_kept);
        }
        group.show_directory().await?;
        Ok(group)
    }

    fn assign(&mut self, assembly: &Assembly) -> Result<()> {
        let mut ticket = [0; 32];
        getrandom::fill(&mut ticket)
            .map_err(|error| Diagnostic::io(format!("no random numbers: {error}")))?;
        let peers = self
            .hellos()
            .zip(&self.seats)
            .map(|(hello, seat)| proto::Member {
                address: hello.address.clone(),
                lanes: hello.lanes,
                shards: codec::encode(&seat.shards).into(),
            });
        let (search, model) = (assembly.search.as_ref(), assembly.model);
        let assign = Assign {
            epoch: self.epoch,
            ticket: ticket.to_vec().into(),
            members: peers.collect(),
            member: 0,
            states: self.journal.checkpoint().states,
            queries: codec::encode_or_empty(search.map(|search| search.queries)).into(),
            is_graph_analysis: search.is_none(),
            start: self.journal.start(),
            kept: None,
            hops: assembly.hops.unwrap_or(0),
        };
        for (seat, index) in self.seats.iter().zip(0..) {
            let member = self
                .fleet
                .members
                .get_mut(&seat.id)
                .expect("the member is present");
            if !std::mem::replace(&mut member.has_model, true) {
                model
                    .chunks(PART_BYTES)
                    .for_each(|part| member.send(Command::ModelPart(model.slice_ref(part))));
            }
            let kept = seat.kept.as_ref().zip(search).map(|(shards, search)| Kept {
                savepoint: search.holdings.savepoint,
                shards: codec::encode(shards).into(),
                additions: search.additions,
            });
            member.send(Command::Assign(Assign {
                member: index,
                kept,
                ..assign.clone()
            }));
        }
        Ok(())
    }

    /// Lets the workers use the run directory where they can, as soon as there is one.
    pub async fn show_directory(&mut self) -> Result<()> {
        if self.knows_directory || self.journal.storage().is_none() {
            return Ok(());
        }
        self.knows_directory = true;
        if self.members().all(|member| member.reach == Reach::No) {
            return Ok(());
        }
        let Some(probe) = self.journal.probe(self.epoch)? else {
            return Ok(());
        };
        let encoded = Bytes::from(codec::encode(&probe));
        for member in self.members() {
            member.send(Command::Directory(Directory {
                probe: if member.reach == Reach::No {
                    Bytes::new()
                } else {
                    encoded.clone()
                },
                needs_answer: member.reach == Reach::Untested,
            }));
        }
        let obstacle = |event| match event {
            WorkerMessage::Reach(reach) => Some(reach.obstacle),
            _ => None,
        };
        let obstacles = self.gather(obstacle).await?;
        let storage = self.journal.storage().expect("there is a directory");
        let mut relayed = Vec::new();
        for (seat, mut obstacle) in self.seats.iter_mut().zip(obstacles) {
            let member = self
                .fleet
                .members
                .get_mut(&seat.id)
                .expect("the member is present");
            if member.reach == Reach::Untested
                && obstacle.is_empty()
                && !Probe::is_answered(&**storage, &seat.names)?
            {
                obstacle = "what it writes there does not appear here".into();
            }
            seat.reaches_directory = obstacle.is_empty() && member.reach != Reach::No;
            if !seat.reaches_directory && member.reach != Reach::No {
                relayed.push((member.hello.name.clone(), obstacle));
            }
            member.reach = if seat.reaches_directory {
                Reach::Yes
            } else {
                Reach::No
            };
        }
        if let [(name, obstacle), others @ ..] = &relayed[..] {
            let more = format!(" and {} more", others.len());
            let more = if others.is_empty() { "" } else { &more };
            log::info!("relaying the markings of worker {name}{more}: {obstacle}");
        }
        Ok(())
    }
}

/// Places the shards. From now on the workers hold at most what they are asked to keep.
fn seats(fleet: &Fleet, journal: &Journal, assembly: &mut Assembly) -> Vec<Seat> {
    let mut none = Holdings::default();
    let holdings = assembly
        .search
        .as_mut()
        .map_or(&mut none, |search| search.holdings);
    let (ids, mut earlier) = (&assembly.members, std::mem::take(&mut holdings.shards));
    let held = Vec::from_iter(ids.iter().map(|id| earlier.remove(id).unwrap_or_default()));
    let weights = ids
        .iter()
        .map(|id| placement::weight(&fleet.members[id].hello));
    let placed = placement::place(&Vec::from_iter(weights), &held);
    let seats = ids.iter().zip(placed).zip(held).zip(0..);
    let seats = seats.map(|(((&id, shards), held), index)| {
        let kept = Some(held.intersection(&shards)).filter(|kept| !kept.is_empty());
        holdings.shards.extend(kept.clone().map(|kept| (id, kept)));
        Seat {
            id,
            shards,
            kept,
            names: SegmentNames::new(journal.start(), fleet.last_epoch, index),
            reaches_directory: false,
        }
    });
    seats.collect()
}
