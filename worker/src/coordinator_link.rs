//! An epoch's side of the conversation with the coordinator: steps in, reports out.

use crate::Opener;
use crate::error::{EpochError, Result};
use crate::lane::LaneReport;
use crate::usage::UsageMeter;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_model::{Growth, Numbering, codec};
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Directory, FromWorker, MESSAGE_LIMIT_BYTES, Reach, Step};
use statefleet_rundir::{Probe, SegmentNames, Storage};
use std::sync::Arc;
use tokio::sync::mpsc;

/// About the most bytes of new values that a worker requests, or numbers by itself, in a round.
pub const MOST_REQUEST_BYTES: usize = 1 << 20;

/// Sends the events of one epoch to the coordinator.
#[derive(Clone)]
pub struct EventSender {
    pub epoch: u64,
    pub queue: mpsc::Sender<FromWorker>,
}

impl EventSender {
    pub async fn send(&self, event: Event) -> Result<()> {
        let sent = self.queue.send(FromWorker::new(self.epoch, event)).await;
        sent.map_err(|_| EpochError::Superseded(None))
    }
}

pub struct CoordinatorLink<'a> {
    pub commands: &'a mut mpsc::UnboundedReceiver<Command>,
    pub events: EventSender,
    /// Lanes hold the numbering only while they expand, so it grows in place between rounds.
    pub numbering: &'a mut Arc<Numbering>,
    pub meter: UsageMeter,
    pub has_explored: bool,
    pub opener: &'a Opener,
    pub names: SegmentNames,
    /// The run directory, once this worker has found that it reaches it.
    pub directory: Option<Arc<dyn Storage>>,
}

impl CoordinatorLink<'_> {
    /// Waits for a step, and obeys the commands of this epoch that come before it.
    pub async fn next_step(&mut self) -> Result<Step> {
        loop {
            match self.commands.recv().await {
                Some(Command::Step(step)) => {
                    self.has_explored |= step.action().explores();
                    return Ok(step);
                }
                Some(Command::Growth(bytes)) => {
                    let numbering = Arc::make_mut(self.numbering);
                    let growth = numbering.apply_encoded(&bytes).ok_or_else(|| {
                        EpochError::protocol("the growth does not fit the numbering")
                    })?;
                    if self.has_explored {
                        self.meter.note_growth(&growth, numbering);
                    }
                    // Later growth comes in small steps, and ends the run with a checkpoint.
                    if !self.has_explored && !self.meter.can_hold(numbering) {
                        let message =
                            "--memory is too small for the distinct contents of this run's places";
                        return Err(Diagnostic::usage(message).into());
                    }
                }
                Some(Command::Directory(directory)) => {
                    let obstacle = self.reach(&directory).err().map(|error| error.to_string());
                    let obstacle = obstacle.unwrap_or_default();
                    self.events.send(Event::Reach(Reach { obstacle })).await?;
                }
                other => return Err(EpochError::Superseded(other.map(Box::new))),
            }
        }
    }

    /// Runs `work`, which may wait for a worker that has died. While this worker owes a report, any
    /// command ends the epoch.
    pub async fn unless_superseded<T>(
        &mut self,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        tokio::select! {
            biased;
            command = self.commands.recv() => Err(EpochError::Superseded(command.map(Box::new))),
            result = work => result,
        }
    }

    /// Opens the run directory, if the test shows that it is the coordinator's.
    fn reach(
        &mut self,
        directory: &Directory,
    ) -> std::result::Result<(), Box<dyn std::error::Error>> {
        let probe: Probe = codec::decode(&directory.probe)?;
        let storage = (self.opener)(probe.path())?;
        probe.find(&*storage)?;
        if directory.needs_answer {
            Probe::answer(&*storage, &self.names)?;
        }
        self.directory = Some(storage);
        Ok(())
    }

    pub async fn report(&mut self, reports: Vec<LaneReport>, growth: &Growth) -> Result<()> {
        let mut all = LaneReport::default();
        for lane_report in reports {
            all.counts.add_counts(&lane_report.counts);
            // States whose requests are left out ask again in the next round.
            if all.requests.memory_bytes() < MOST_REQUEST_BYTES {
                all.requests.merge(lane_report.requests);
            }
            all.is_out_of_memory |= lane_report.is_out_of_memory;
            all.begins_operation |= lane_report.begins_operation;
            all.cache_bytes += lane_report.cache_bytes;
            all.sent_bytes += lane_report.sent_bytes;
            all.sent_messages += lane_report.sent_messages;
            if let Some(tally) = lane_report.tally {
                all.tally.get_or_insert_default().merge(&tally);
            }
            if let Some(findings) = lane_report.findings {
                all.findings.get_or_insert_default().merge(findings);
            }
            if let Some(totals) = lane_report.totals {
                all.totals.get_or_insert_default().merge(totals);
            }
        }
        let mut report = std::mem::take(&mut all.counts);
        if !all.requests.is_empty() {
            all.requests.is_short_of_memory = self.meter.is_short_for(self.numbering);
            report.requests = codec::encode(&all.requests).into();
        }
        if !growth.is_empty() {
            report.growth = codec::encode(growth).into();
            self.meter.note_growth(growth, self.numbering);
        }
        if report.requests.len() + report.growth.len() > MESSAGE_LIMIT_BYTES / 2 {
            let mebibytes = MESSAGE_LIMIT_BYTES >> 21;
            let message =
                format!("the successors of one marking hold over {mebibytes} MiB of new values");
            return Err(Diagnostic::new(ErrorKind::Limit, message).into());
        }

        report.tally = codec::encode_or_empty(all.tally.as_ref()).into();
        report.findings = codec::encode_or_empty(all.findings.as_ref()).into();
        report.totals = codec::encode_or_empty(all.totals.as_ref()).into();
        report.usage = Some(self.meter.read(self.numbering, &all));
        self.events.send(Event::Report(Box::new(report))).await
    }
}
