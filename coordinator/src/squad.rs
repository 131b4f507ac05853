//! The workers of one epoch, and a round as the coordinator sees it: one step out, one report back.
//!
//! Each report says how many batches went to each lane, and the next step tells each lane how many
//! to expect. So a round ends when sent and received agree, without a message of its own.

use crate::fleet::{Fleet, MemberId, News};
use bytes::Bytes;
use statefleet_diagnostics::Diagnostic;
use statefleet_logic::Queries;
use statefleet_model::codec;
use statefleet_proto as proto;
use statefleet_proto::from_worker::Event as Said;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Report, Step};
use statefleet_rundir::{Journal, Log, PART_BYTES};
use statefleet_store::log;

/// Why an epoch cannot go on.
pub(crate) enum Interruption {
    /// The fleet has said which worker, and why.
    WorkerLost,
    Reported {
        by: MemberId,
        failure: proto::Failure,
        squad: Vec<MemberId>,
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

pub struct Squad<'a> {
    pub fleet: &'a mut Fleet,
    pub journal: &'a mut Journal,
    epoch: u64,
    /// In rising order.
    members: Vec<MemberId>,
    /// The first lane of each member, and then the number of lanes.
    first_lanes: Vec<usize>,
    /// By lane, the batches that were sent to it.
    expected: Vec<u64>,
    pub rounds: u64,
}

impl<'a> Squad<'a> {
    /// Starts an epoch on the available workers, and waits until they all have the model.
    /// It is a search for `queries`, or else a survey.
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
        getrandom::fill(&mut ticket).map_err(|error| {
            Interruption::Fatal(Diagnostic::io(format!("no random numbers: {error}")))
        })?;
        let hellos = members.iter().map(|id| &fleet.members[id].hello);
        let assign = Assign {
            epoch: fleet.last_epoch,
            ticket: ticket.to_vec().into(),
            members: hellos
                .map(|hello| proto::Member {
                    address: hello.address.clone(),
                    lanes: hello.lanes,
                })
                .collect(),
            member: 0,
            states: journal.checkpoint().states,
            queries: queries.map(codec::encode).unwrap_or_default().into(),
            is_survey: queries.is_none(),
        };
        let mut first_lanes = vec![0];
        for (index, id) in members.iter().enumerate() {
            let member = fleet
                .members
                .get_mut(id)
                .expect("available members are present");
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
        let mut squad = Self {
            fleet,
            journal,
            epoch: assign.epoch,
            members,
            first_lanes,
            expected,
            rounds: 0,
        };
        squad
            .gather(|event| matches!(event, Said::Ready(_)).then_some(()))
            .await?;
        Ok(squad)
    }

    pub fn workers(&self) -> usize {
        self.members.len()
    }

    pub fn hellos(&self) -> impl Iterator<Item = &proto::Hello> {
        self.members.iter().map(|id| &self.fleet.members[id].hello)
    }

    pub fn lanes(&self) -> usize {
        self.expected.len()
    }

    /// Whether a worker of this epoch has asked to leave.
    pub fn has_leaver(&self) -> bool {
        self.members
            .iter()
            .any(|id| self.fleet.members[id].is_leaving)
    }

    /// Whether a new epoch would have other workers.
    pub fn is_outdated(&self) -> bool {
        self.fleet.available() != self.members
    }

    pub fn send_growth(&self, growth: &Bytes) {
        self.members
            .iter()
            .for_each(|id| self.fleet.members[id].send(Command::Growth(growth.clone())));
    }

    /// Runs a round, with the step's blocks dealt out among the workers. Returns their reports.
    pub async fn round(&mut self, mut step: Step) -> Result<Vec<Report>> {
        self.rounds += 1;
        let blocks = std::mem::take(&mut step.blocks);
        for (index, id) in self.members.iter().enumerate() {
            self.fleet.members[id].send(Command::Step(Step {
                round: self.rounds,
                expected: self.expected[self.first_lanes[index]..self.first_lanes[index + 1]]
                    .to_vec(),
                blocks: blocks
                    .iter()
                    .skip(index)
                    .step_by(self.members.len())
                    .cloned()
                    .collect(),
                ..step.clone()
            }));
        }
        let reports = self
            .gather(|event| {
                if let Said::Report(report) = event {
                    Some(*report)
                } else {
                    None
                }
            })
            .await?;
        for (index, report) in reports.iter().enumerate() {
            for (&lane, &batches) in &report.sent {
                let Some(expected) = self.expected.get_mut(lane as usize) else {
                    return Err(self.breach(index, "it sent to a lane that does not exist"));
                };
                *expected = expected.saturating_add(batches);
            }
        }
        Ok(reports)
    }

    /// The interruption for a worker that sent what it must not.
    pub fn breach(&self, index: usize, what: impl std::fmt::Display) -> Interruption {
        let failure = proto::Failure {
            cause: None,
            detail: format!("it broke the protocol: {what}"),
        };
        Interruption::Reported {
            by: self.members[index],
            failure,
            squad: self.members.clone(),
        }
    }

    /// Waits for one answer from each worker, and records the states that come before it.
    async fn gather<T>(&mut self, answer: impl Fn(Said) -> Option<T>) -> Result<Vec<T>> {
        let mut answers: Vec<Option<T>> = self.members.iter().map(|_| None).collect();
        let mut missing = answers.len();
        while missing > 0 {
            let (member, event) = match self.fleet.news().await {
                News::Said {
                    member,
                    epoch,
                    event,
                } if epoch == self.epoch => (member, event),
                News::Said { .. } => continue,
                News::Abandoned(reason) => return Err(Interruption::Fatal(reason)),
                News::Membership => {
                    if self
                        .members
                        .iter()
                        .any(|id| !self.fleet.members.contains_key(id))
                    {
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
                Said::Failure(failure) => {
                    return Err(Interruption::Reported {
                        by: member,
                        failure,
                        squad: self.members.clone(),
                    });
                }
                // A worker that has reported still takes in batches, and may have to make room.
                _ if answers[index].is_some() && !matches!(event, Said::Log(_)) => {
                    return Err(self.breach(index, "it spoke out of turn"));
                }
                Said::Log(states) | Said::Rest(states) if !log::is_well_formed(&states) => {
                    return Err(self.breach(index, "its log is malformed"));
                }
                Said::Log(states) => self.journal.append(Log::States, &states)?,
                Said::Rest(states) => self.journal.append(Log::Rest, &states)?,
                event => {
                    answers[index] = Some(
                        answer(event)
                            .ok_or_else(|| self.breach(index, "it gave the wrong answer"))?,
                    );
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
        let door = fleet.door();
        for _ in 0..2 {
            let commands = tokio::sync::mpsc::unbounded_channel().0;
            door.admit(Hello::default(), commands).await;
            fleet.news().await;
        }
        let ready = Said::Ready(Empty {});
        for (member, said) in [(0, ready.clone()), (0, Said::Log(Bytes::new())), (1, ready)] {
            let event = Event::Said(member, FromWorker::new(1, said));
            assert!(door.events.try_send(event).is_ok());
        }
        let mut journal = Journal::new(Bytes::new(), None, None, None).unwrap();
        let squad =
            Squad::assemble(&mut fleet, &mut journal, vec![0, 1], &Bytes::new(), None).await;
        assert!(squad.is_ok());
    }
}
