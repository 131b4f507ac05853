//! The workers of one epoch, and a round as the coordinator sees it: one step out, one report back.

mod assembly;
#[cfg(test)]
mod tests;

pub use assembly::{Assembly, SearchStart};

use crate::dealer::Share;
use crate::fleet::{Fleet, FleetEvent, Member, MemberId};
use bytes::Bytes;
use prost::Message;
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::codec;
use statefleet_proto as proto;
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Action, NewSegment, Report, Step};
use statefleet_rundir::{Journal, Log, PART_BYTES, Segment, SegmentNames, StoredLog};
use statefleet_store::{ShardSet, log};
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
    /// There is one for each member, in the rising order of their ids.
    pub seats: Vec<Seat>,
    pub rounds: u64,
    is_interrupted: bool,
    /// True once the workers have been told of the run directory.
    knows_directory: bool,
}

/// A member's part in an epoch.
pub struct Seat {
    pub id: MemberId,
    pub shards: ShardSet,
    /// Those of its shards whose states it has kept from the epoch before, along with the values.
    pub kept: Option<ShardSet>,
    pub reaches_directory: bool,
    names: SegmentNames,
}

impl WorkerGroup<'_> {
    pub fn worker_count(&self) -> usize {
        self.seats.len()
    }

    pub fn hellos(&self) -> impl Iterator<Item = &proto::Hello> {
        self.members().map(|member| &member.hello)
    }

    fn ids(&self) -> impl Iterator<Item = MemberId> {
        self.seats.iter().map(|seat| seat.id)
    }

    fn index_of(&self, id: MemberId) -> Option<usize> {
        self.seats.binary_search_by_key(&id, |seat| seat.id).ok()
    }

    fn members(&self) -> impl Iterator<Item = &Member> {
        self.ids().map(|id| &self.fleet.members[&id])
    }

    pub fn lane_count(&self) -> usize {
        self.hellos().map(|hello| hello.lanes as usize).sum()
    }

    pub fn is_embedded(&self) -> bool {
        self.members().any(Member::is_embedded)
    }

    /// Returns whether a worker of this epoch has asked to leave.
    pub fn has_leaving_member(&self) -> bool {
        self.members().any(|member| member.is_leaving)
    }

    /// Returns whether a new epoch would have other workers.
    pub fn is_outdated(&self) -> bool {
        !self.ids().eq(self.fleet.available())
    }

    pub fn send_growth(&self, growth: &Bytes) {
        for member in self.members() {
            member.send(Command::Growth(growth.clone()));
        }
    }

    /// Sends the run's values to the workers that have not kept them. Empty rounds of `action` keep them
    /// from piling up in front of a worker.
    pub async fn send_values(&mut self, action: Action) -> Result<()> {
        if self.seats.iter().all(|seat| seat.kept.is_some()) {
            return Ok(());
        }
        let (mut frames, mut queued_bytes) = (self.journal.stored_log(Log::Values)?.frames(), 0);
        while let Some(frame) = frames.next_frame()? {
            let lacking = self
                .members()
                .zip(&self.seats)
                .filter(|(_, seat)| seat.kept.is_none());
            lacking.for_each(|(member, _)| member.send(Command::Growth(frame.clone())));
            queued_bytes += frame.len();
            if queued_bytes >= PART_BYTES {
                self.round(Step::of(action), Vec::new()).await?;
                queued_bytes = 0;
            }
        }
        Ok(())
    }

    /// Runs a round, in which the first workers load `shares`. Returns all workers' reports.
    pub async fn round(&mut self, step: Step, shares: Vec<Share>) -> Result<Vec<Report>> {
        self.rounds += 1;
        let mut shares = shares.into_iter();
        for seat in &self.seats {
            let Share { frames, sections } = shares.next().unwrap_or_default();
            let own = Step {
                sections: codec::encode_or_empty((!sections.is_empty()).then_some(&sections))
                    .into(),
                writes_segments: seat.reaches_directory,
                ..step.clone()
            };
            let traffic = &mut self.fleet.traffic;
            traffic.control_bytes += own.encoded_len() as u64;
            traffic.state_bytes += frames.iter().map(Bytes::len).sum::<usize>() as u64;
            self.fleet.members[&seat.id].send(Command::Step(Step { frames, ..own }));
        }
        let report = |event| match event {
            WorkerMessage::Report(report) => Some(*report),
            _ => None,
        };
        let reports = self.gather(report).await?;
        self.fleet.traffic.control_bytes +=
            reports.iter().map(Report::encoded_len).sum::<usize>() as u64;
        Ok(reports)
    }

    /// Records a worker's segment, and writes it unless the worker has.
    fn take_segment(&mut self, index: usize, new: NewSegment) -> Result<()> {
        let seat = &mut self.seats[index];
        let segment = codec::decode(&new.description)
            .ok()
            .filter(|segment: &Segment| {
                matches!(segment.log, Log::States | Log::Rest) && seat.names.accept(segment)
            });
        self.fleet.traffic.control_bytes += new.description.len() as u64;
        self.fleet.traffic.state_bytes += new.content.len() as u64;
        match segment {
            Some(segment) if new.content.is_empty() && seat.reaches_directory => {
                self.journal.adopt(segment);
                Ok(())
            }
            Some(segment) if is_well_formed(&segment, &new.content) => {
                Ok(self.journal.write(segment, &[new.content])?)
            }
            _ => Err(self.protocol_error(index, "its segment is malformed")),
        }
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
        let (by, group) = (self.seats[index].id, self.ids().collect());
        Interruption::Reported { by, failure, group }
    }

    fn pass_interrupt_on(&mut self) {
        self.is_interrupted = true;
        // An embedded worker sees the interrupt itself.
        for member in self.members().filter(|member| !member.is_embedded()) {
            member.send(Command::Interrupt(proto::Empty {}));
        }
    }

    /// Waits for one answer from each worker, and records the segments that come before it.
    async fn gather<T>(&mut self, answer: impl Fn(WorkerMessage) -> Option<T>) -> Result<Vec<T>> {
        let mut answers: Vec<Option<T>> = self.ids().map(|_| None).collect();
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
                    let is_present = |id| self.fleet.members.contains_key(&id);
                    if !self.ids().all(is_present) {
                        return Err(Interruption::WorkerLost);
                    }
                    self.fleet
                        .release(|id, member| !member.is_leaving || self.index_of(id).is_some());
                    continue;
                }
            };
            let Some(index) = self.index_of(member) else {
                continue;
            };
            match event {
                WorkerMessage::Failure(failure) => return Err(self.reported(index, failure)),
                // Segments are written in the background, so they can come at any time.
                WorkerMessage::Segment(segment) => self.take_segment(index, segment)?,
                _ if answers[index].is_some() => {
                    return Err(self.protocol_error(index, "it spoke out of turn"));
                }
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

fn is_well_formed(segment: &Segment, content: &Bytes) -> bool {
    let mut frames = StoredLog::of_content(segment, content.clone()).frames();
    segment.bytes() == content.len() as u64
        && frames.all(|frame| frame.is_ok_and(|frame| log::is_well_formed(&frame)))
}
