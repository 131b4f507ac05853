//! The workers of one epoch, and a round as the coordinator sees it: one step out, one report back.
//!
//! Each report says how many batches went to each lane, and the next step tells each lane how many
//! to expect. So a round ends when sent and received agree, without a message of its own.

use crate::fleet::Member;
use crate::fleet::{Fleet, FleetEvent, MemberId};
use bytes::Bytes;
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_logic::Queries;
use statefleet_model::codec;
use statefleet_proto as proto;
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Report, Step};
use statefleet_rundir::{Journal, Log, PART_BYTES};
use statefleet_store::log;
use std::time::Duration;
use tokio::time::timeout;

/// A wait for the workers looks this often whether the job is interrupted.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Why an epoch cannot go on.
pub(crate) enum Interruption {
    /// A worker is gone or leaving. The fleet has logged which one, and why.
    WorkerLost,
    Reported {
        by: MemberId,
        failure: proto::Failure,
        group: Vec<MemberId>,
    },
    Directory(statefleet_rundir::Error),
    Stopped(statefleet_diagnostics::StopReason),
    Fatal(Diagnostic),
}

pub type Result<T> = std::result::Result<T, Interruption>;

impl From<statefleet_rundir::Error> for Interruption {
    fn from(error: statefleet_rundir::Error) -> Self {
        Self::Directory(error)
    }
}

impl From<Diagnostic> for Interruption {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Fatal(diagnostic)
    }
}

pub struct WorkerGroup<'a> {
    pub fleet: &'a mut Fleet,
    pub journal: &'a mut Journal,
    epoch: u64,
    /// The members' ids, in rising order.
    members: Vec<MemberId>,
    /// The first lane of each member, and then the number of lanes.
    first_lanes: Vec<usize>,
    /// The number of batches that were sent to each lane.
    expected: Vec<u64>,
    pub rounds: u64,
    is_interrupted: bool,
}

impl<'a> WorkerGroup<'a> {
    /// Starts an epoch on `members`, and waits until they all have the model. The epoch is a search
    /// for `queries`, or a graph analysis if there are none.
    pub async fn assemble(
        fleet: &'a mut Fleet,
        journal: &'a mut Journal,
        members: Vec<MemberId>,
        model: &Bytes,
        queries: Option<&Queries>,
    ) -> Result<Self> {
        fleet.last_epoch += 1;
        fleet.release(|id, _| members.contains(&id));
        let mut ticket = [0; 32];
        getrandom::fill(&mut ticket)
            .map_err(|error| Diagnostic::io(format!("no random numbers: {error}")))?;
        let hellos = members.iter().map(|id| &fleet.members[id].hello);
        let peers = hellos.map(|hello| proto::Member {
            address: hello.address.clone(),
            lanes: hello.lanes,
        });
        let assign = Assign {
            epoch: fleet.last_epoch,
            ticket: ticket.to_vec().into(),
            members: peers.collect(),
            member: 0,
            states: journal.checkpoint().states,
            queries: codec::encode_or_empty(queries).into(),
            is_graph_analysis: queries.is_none(),
        };
        let mut first_lanes = vec![0];
        for (index, id) in members.iter().enumerate() {
            let member = fleet.members.get_mut(id).expect("the member is present");
            first_lanes.push(first_lanes[index] + member.hello.lanes as usize);
            if !std::mem::replace(&mut member.has_model, true) {
                model
                    .chunks(PART_BYTES)
                    .for_each(|part| member.send(Command::ModelPart(model.slice_ref(part))));
            }
            member.send(Command::Assign(Assign {
                member: index as u32,
                ..assign.clone()
            }));
        }
        let expected = vec![0; first_lanes[members.len()]];
        let mut group = Self {
            fleet,
            journal,
            epoch: assign.epoch,
            members,
            first_lanes,
            expected,
            rounds: 0,
            is_interrupted: false,
        };
        let ready = |event| matches!(event, WorkerMessage::Ready(_)).then_some(());
        group.gather(ready).await?;
        Ok(group)
    }

    pub fn worker_count(&self) -> usize {
        self.members.len()
    }

    pub fn hellos(&self) -> impl Iterator<Item = &proto::Hello> {
        self.members().map(|member| &member.hello)
    }

    fn members(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().map(|id| &self.fleet.members[id])
    }

    pub fn lane_count(&self) -> usize {
        self.expected.len()
    }

    /// Returns whether a worker of this epoch has asked to leave.
    pub fn has_leaving_member(&self) -> bool {
        self.members().any(|member| member.is_leaving)
    }

    /// Returns whether a new epoch would have other workers.
    pub fn is_outdated(&self) -> bool {
        self.fleet.available() != self.members
    }

    pub fn send_growth(&self, growth: &Bytes) {
        for member in self.members() {
            member.send(Command::Growth(growth.clone()));
        }
    }

    /// Runs a round, with the step's blocks dealt out among the workers. Returns their reports.
    pub async fn round(&mut self, mut step: Step) -> Result<Vec<Report>> {
        self.rounds += 1;
        let blocks = std::mem::take(&mut step.blocks);
        for (index, member) in self.members().enumerate() {
            let lanes = self.first_lanes[index]..self.first_lanes[index + 1];
            let share = blocks.iter().skip(index).step_by(self.members.len());
            member.send(Command::Step(Step {
                round: self.rounds,
                expected: self.expected[lanes].to_vec(),
                blocks: share.cloned().collect(),
                ..step.clone()
            }));
        }
        let report = |event| match event {
            WorkerMessage::Report(report) => Some(*report),
            _ => None,
        };
        let reports = self.gather(report).await?;
        for (index, report) in reports.iter().enumerate() {
            for (&lane, &batches) in &report.sent {
                let Some(expected) = self.expected.get_mut(lane as usize) else {
                    return Err(self.protocol_error(index, "it sent to a lane that does not exist"));
                };
                *expected = expected.saturating_add(batches);
            }
        }
        Ok(reports)
    }

    /// Makes the interruption for a worker that has broken the protocol.
    pub fn protocol_error(&self, index: usize, what: impl std::fmt::Display) -> Interruption {
        let failure = proto::Failure {
            cause: None,
            detail: format!("it broke the protocol: {what}"),
        };
        self.reported(index, failure)
    }

    fn reported(&self, index: usize, failure: proto::Failure) -> Interruption {
        let (by, group) = (self.members[index], self.members.clone());
        Interruption::Reported { by, failure, group }
    }

    fn pass_interrupt_on(&mut self) {
        self.is_interrupted = true;
        // An embedded worker sees the interrupt itself.
        for member in self.members().filter(|member| !member.is_embedded()) {
            member.send(Command::Interrupt(proto::Empty {}));
        }
    }

    /// Waits for one answer from each worker, and records the states that come before it.
    async fn gather<T>(&mut self, answer: impl Fn(WorkerMessage) -> Option<T>) -> Result<Vec<T>> {
        let mut answers: Vec<Option<T>> = self.members.iter().map(|_| None).collect();
        let mut missing = answers.len();
        while missing > 0 {
            if !self.is_interrupted
                && let Some(reason) = interrupt::reason()
            {
                self.pass_interrupt_on();
                // Workers that are still compiling have nothing to save.
                if self.rounds == 0 {
                    return Err(Interruption::Stopped(reason));
                }
            }
            let Ok(event) = timeout(POLL_INTERVAL, self.fleet.next_event()).await else {
                continue;
            };
            let (member, event) = match event {
                FleetEvent::WorkerMessage(id, epoch, event) if epoch == self.epoch => (id, event),
                FleetEvent::WorkerMessage(..) => continue,
                FleetEvent::Abandoned(reason) => return Err(Interruption::Fatal(reason)),
                FleetEvent::Membership => {
                    let is_present = |id| self.fleet.members.contains_key(id);
                    if !self.members.iter().all(is_present) {
                        return Err(Interruption::WorkerLost);
                    }
                    self.fleet
                        .release(|id, member| !member.is_leaving || self.members.contains(&id));
                    continue;
                }
            };
            let Ok(index) = self.members.binary_search(&member) else {
                continue;
            };
            match event {
                WorkerMessage::Failure(failure) => return Err(self.reported(index, failure)),
                // A worker that has reported still takes in batches, and may have to make room.
                _ if answers[index].is_some() && !matches!(event, WorkerMessage::Log(_)) => {
                    return Err(self.protocol_error(index, "it spoke out of turn"));
                }
                WorkerMessage::Log(states) | WorkerMessage::Rest(states)
                    if !log::is_well_formed(&states) =>
                {
                    return Err(self.protocol_error(index, "its log is malformed"));
                }
                WorkerMessage::Log(states) => self.journal.append(Log::States, &states)?,
                WorkerMessage::Rest(states) => self.journal.append(Log::Rest, &states)?,
                event => {
                    answers[index] =
                        Some(answer(event).ok_or_else(|| {
                            self.protocol_error(index, "it gave the wrong answer")
                        })?);
                    missing -= 1;
                }
            }
        }
        Ok(answers.into_iter().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fleet::Event;
    use statefleet_proto::{Empty, FromWorker, Hello};

    #[tokio::test]
    async fn a_worker_that_has_answered_may_still_send_its_log() {
        let mut fleet = Fleet::default();
        let handle = fleet.handle();
        for _ in 0..2 {
            let commands = tokio::sync::mpsc::unbounded_channel().0;
            handle.admit(Hello::default(), commands).await;
            fleet.next_event().await;
        }
        let ready = WorkerMessage::Ready(Empty {});
        for (member, message) in [
            (0, ready.clone()),
            (0, WorkerMessage::Log(Bytes::new())),
            (1, ready),
        ] {
            let event = Event::WorkerMessage(member, FromWorker::new(1, message));
            assert!(handle.events.try_send(event).is_ok());
        }
        let mut journal = Journal::new(Bytes::new(), None, None, None).unwrap();
        let group =
            WorkerGroup::assemble(&mut fleet, &mut journal, vec![0, 1], &Bytes::new(), None).await;
        assert!(group.is_ok());
    }
}
