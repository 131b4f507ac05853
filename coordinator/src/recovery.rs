//! Finds the workers for an epoch, and decides what to do when one is interrupted.

use crate::Run;
use crate::fleet::{FleetEvent, MemberId, Reach};
use crate::group::Interruption;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Halt, Phase, StopReason, interrupt};
use statefleet_model::codec;
use statefleet_proto::Empty;
use statefleet_proto::failure::Cause;
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_sys::descriptors;
use std::time::Duration;
use tokio::time::{Instant, timeout_at};

/// A run that fails this often without reaching a checkpoint would never reach one.
const MOST_FAILURES: u32 = 100;
/// A run pauses after a failure, since failures come in groups and restarted workers are soon back.
const SETTLING_TIME: Duration = Duration::from_millis(100);
/// Waiting this long for a lost worker's replacement saves moving its shards twice.
const REPLACEMENT_TIME: Duration = Duration::from_secs(2);
/// A worker that fails this often to use a directory that works for the coordinator gets relayed.
const MOST_DIRECTORY_FAILURES: u32 = 2;
/// A link may fail because its far end is dying. One that fails this often is itself broken.
const MOST_FAILED_LINKS: u32 = 3;
const FIRST_EXCLUSION_TIME: Duration = Duration::from_secs(60);

/// Connections that merely pass by have given their descriptors back after this long.
const LONGEST_SHORTAGE: Duration = Duration::from_secs(3);

/// An embedded worker that takes longer to free its memory is stuck.
const VACATING_TIME: Duration = Duration::from_secs(60);

impl Run<'_> {
    /// Waits until there are enough workers for an epoch, and returns them.
    pub(crate) async fn wait_for_workers(&mut self) -> Result<Vec<MemberId>, Halt> {
        let (needed, not_before) = (self.workers_needed, self.not_before);
        let (mut had_descriptors, earlier_workers) = (Instant::now(), self.monitor.usage.workers);
        loop {
            self.fleet.release(|_, member| !member.is_leaving);
            let members = self.fleet.available();
            let is_replaced =
                members.len() >= earlier_workers || Instant::now() >= self.replacements_due;
            if members.len() >= needed && Instant::now() >= not_before && is_replaced {
                // A limit that has already run out still allows a first round, and so some answer.
                let is_fresh = self.monitor.usage.rounds == 0;
                let reason = self.monitor.stop_reason().filter(|_| !is_fresh);
                self.workers_needed = 1;
                return reason.map_or(Ok(members), |reason| Err(reason.into()));
            }
            // Without a descriptor, no worker can be let in.
            match descriptors::require(1, "to accept a worker") {
                Err(error) if had_descriptors.elapsed() > LONGEST_SHORTAGE => {
                    return Err(error.into());
                }
                Err(_) => {}
                Ok(()) => had_descriptors = Instant::now(),
            }
            self.monitor.usage.workers = members.len();
            self.monitor.detail.workers.clear();
            self.show(Phase::WaitingForWorkers);
            match timeout_at(Instant::now() + SETTLING_TIME / 2, self.fleet.next_event()).await {
                Ok(FleetEvent::Abandoned(reason)) => return Err(reason.into()),
                Ok(_) if self.monitor.stop_reason() != Some(StopReason::Signal) => {}
                _ => {
                    if let Some(reason) = self.monitor.stop_reason() {
                        return Err(reason.into());
                    }
                }
            }
        }
    }

    /// Lets the workers drop their states. If one shares this process, waits until it has.
    pub(crate) async fn release_workers(&mut self) {
        self.fleet.release(|_, _| false);
        let mut members = self.fleet.members.values();
        if let Some(member) = members.find(|member| member.is_embedded()) {
            member.send(Command::Vacate(Empty {}));
            let deadline = Instant::now() + VACATING_TIME;
            while let Ok(event) = timeout_at(deadline, self.fleet.next_event()).await {
                match event {
                    FleetEvent::WorkerMessage(_, _, WorkerMessage::Vacated(_))
                    | FleetEvent::Abandoned(_) => break,
                    _ => {}
                }
            }
        }
    }

    /// Changes to the fallback model if that may cure `interruption`. Returns whether it has.
    pub(crate) fn fall_back(&mut self, interruption: &Interruption) -> bool {
        if let Interruption::Reported { by, failure, .. } = interruption
            && interrupt::reason().is_none()
            && let Some(Cause::Model(encoded)) = &failure.cause
            && codec::decode(encoded)
                .is_ok_and(|error: Diagnostic| error.kind != ErrorKind::Internal)
            && let Some(fallback) = self.fallback.take()
        {
            self.model = fallback;
            self.fleet.forget_model();
            if !self.checkpoint().is_complete() {
                let reason = self.describe(*by, &failure.detail);
                log::info!("making a full run: {reason}");
                self.fallback_reason = Some(reason);
            }
            return true;
        }
        false
    }

    /// Prepares for another epoch, unless there is a reason to stop.
    pub(crate) fn recover(&mut self, interruption: Interruption) -> Result<(), Halt> {
        match interruption {
            Interruption::Fatal(diagnostic) => return Err(diagnostic.into()),
            Interruption::Stopped(reason) => return Err(reason.into()),
            Interruption::Directory(error) => return Err(error.into()),
            Interruption::WorkerLost => {}
            Interruption::Reported { by, failure, group } => {
                let what = self.describe(by, &failure.detail);
                match failure.cause {
                    Some(Cause::DiskFull(_)) => {
                        log::warn!("{what}");
                        return Err(StopReason::DiskFull.into());
                    }
                    Some(Cause::Damage(_)) => return Err(Diagnostic::io(failure.detail).into()),
                    Some(Cause::Directory(_)) => {
                        log::warn!("{what}");
                        self.count_directory_failure(by);
                    }
                    Some(Cause::Unreachable(index)) => {
                        log::warn!("{what}");
                        let other = group.get(index as usize).copied().unwrap_or(by);
                        self.count_failed_link([by, other]);
                    }
                    Some(Cause::Model(encoded))
                        if let Ok(diagnostic) = codec::decode::<Diagnostic>(&encoded) =>
                    {
                        // One worker with too little memory must not end a run that others can do.
                        if diagnostic.kind != ErrorKind::Usage
                            || self.monitor.usage.rounds == 0
                            || self.fleet.available().len() == 1
                        {
                            return Err(diagnostic.into());
                        }
                        self.fail(by, what)?;
                    }
                    _ => self.fail(by, what)?,
                }
            }
        }
        self.replacements_due = Instant::now() + REPLACEMENT_TIME;
        self.monitor.usage.recoveries += 1;
        self.monitor.failures += 1;
        if self.monitor.failures > MOST_FAILURES {
            let message =
                format!("workers failed {MOST_FAILURES} times before a checkpoint was reached");
            let help = "lower --checkpoint-every, or look at the workers' logs";
            return Err(Diagnostic::io(message).with_help(help).into());
        }
        self.not_before = Instant::now() + SETTLING_TIME * self.monitor.failures.min(10);
        Ok(())
    }

    fn describe(&self, by: MemberId, detail: &str) -> String {
        format!("worker {}: {detail}", self.fleet.members[&by].hello.name)
    }

    /// Goes on without a worker that is at fault, if there is another.
    fn fail(&mut self, member: MemberId, what: String) -> Result<(), Diagnostic> {
        self.exclude(member);
        if self.fleet.available().is_empty() {
            return Err(Diagnostic::io(what));
        }
        log::warn!("{what}");
        Ok(())
    }

    /// Counts a failed link against both its ends, and excludes the end that has failed too often.
    fn count_failed_link(&mut self, ends: [MemberId; 2]) {
        let failed_links = ends.map(|id| {
            self.fleet.members.get_mut(&id).map_or(0, |member| {
                member.failed_links += 1;
                member.failed_links
            })
        });
        let worst = usize::from(failed_links[1] >= failed_links[0]);
        if failed_links[worst] >= MOST_FAILED_LINKS {
            let name = &self.fleet.members[&ends[worst]].hello.name;
            log::warn!(
                "going on without worker {name} for a while: check its --advertise and the network"
            );
            self.exclude(ends[worst]);
        }
    }

    fn count_directory_failure(&mut self, id: MemberId) {
        if let Some(member) = self.fleet.members.get_mut(&id) {
            member.directory_failures += 1;
            if member.directory_failures >= MOST_DIRECTORY_FAILURES {
                log::info!(
                    "relaying the markings of worker {} from now on",
                    member.hello.name
                );
                member.reach = Reach::No;
            }
        }
    }

    fn exclude(&mut self, id: MemberId) {
        self.fleet.forget_failed_links();
        if let Some(member) = self.fleet.members.get_mut(&id) {
            member.excluded_until =
                Some(Instant::now() + FIRST_EXCLUSION_TIME * (1 << member.times_excluded.min(10)));
            member.times_excluded += 1;
            member.has_model = false;
        }
    }
}
