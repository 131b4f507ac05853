//! What is watched across a run's epochs: the clock, the stop signal, usage, and what keeps
//! growing.

use crate::RunLimits;
use crate::fleet::Traffic;
use crate::group::WorkerGroup;
use crate::growing::GrowthWatch;
use crate::reporter::{PUBLISH_EVERY, ProgressReporter};
use statefleet_diagnostics::{Detail, Phase, Progress, StopReason, Usage, WorkerLoad};
use statefleet_proto::Report;
use statefleet_rundir::{Checkpoint, Journal, publish_progress};
use std::collections::BTreeMap;
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

const LEAST_GRACE_PERIOD: Duration = Duration::from_secs(60);

pub struct RunMonitor {
    pub limits: RunLimits,
    pub usage: Usage,
    pub detail: Detail,
    /// What the model's wrappers have counted in this start, up to the last checkpoint.
    pub counters: BTreeMap<String, u64>,
    /// The number of recoveries since the last checkpoint.
    pub failures: u32,
    pub growth: GrowthWatch,
    /// True once the workers have had the states that this start began with.
    pub has_loaded: bool,
    /// The states that this start has loaded before that.
    first_loaded: u64,
    stop: watch::Receiver<bool>,
    progress: watch::Sender<Progress>,
    started: Instant,
    /// An object store shows a run as stopped until its first progress, so that comes at once.
    published: Option<Instant>,
    earlier_seconds: f64,
    /// The usage when this epoch began, since workers count from there.
    earlier_usage: Usage,
}

impl RunMonitor {
    pub fn new(
        limits: RunLimits,
        stop: watch::Receiver<bool>,
        progress: watch::Sender<Progress>,
        resumed: &Checkpoint,
    ) -> Self {
        Self {
            limits,
            usage: Usage {
                resumed_states: resumed.states,
                ..Usage::default()
            },
            detail: Detail::default(),
            counters: BTreeMap::new(),
            failures: 0,
            growth: GrowthWatch::default(),
            has_loaded: false,
            first_loaded: 0,
            stop,
            progress,
            started: Instant::now(),
            published: None,
            earlier_seconds: resumed.seconds,
            earlier_usage: Usage::default(),
        }
    }

    pub fn total_seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    pub fn time_left(&self) -> Duration {
        let left = |limit: Duration| limit.saturating_sub(self.started.elapsed());
        self.limits.time_limit.map_or(Duration::MAX, left)
    }

    /// Returns a reason to stop that does not depend on the search.
    pub fn stop_reason(&self) -> Option<StopReason> {
        let signal = self.stop.borrow().then_some(StopReason::Signal);
        signal.or(self.time_left().is_zero().then_some(StopReason::TimeLimit))
    }

    /// Ends when a stop has waited so long for its checkpoint that a worker must be stuck.
    pub fn overdue(&self) -> impl Future<Output = StopReason> + use<> {
        let mut stop = self.stop.clone();
        let time_left = self.limits.time_limit.map(|_| self.time_left());
        let grace_period = self.limits.checkpoint_every.max(LEAST_GRACE_PERIOD);
        async move {
            let signal = async { stop.wait_for(|&stop| stop).await.is_ok() };
            let reason = tokio::select! {
                biased;
                true = signal => StopReason::Signal,
                () = sleep(time_left.unwrap_or_default()), if time_left.is_some() => StopReason::TimeLimit,
                else => std::future::pending().await,
            };
            sleep(grace_period).await;
            log::warn!("no checkpoint came within {grace_period:?}: stopping at the last one");
            reason
        }
    }

    pub fn begin_epoch(&mut self, workers: usize) {
        // What an interrupted first epoch has loaded must be loaded again.
        self.usage.reloaded_states +=
            std::mem::take(&mut self.first_loaded) * u64::from(!self.has_loaded);
        self.usage.workers = workers;
        self.earlier_usage = self.usage.clone();
    }

    pub fn count_round(&mut self, group: &WorkerGroup, reports: &[Report]) {
        if self.limits.shows_detail {
            let loads = group.hellos().zip(reports).map(|(hello, report)| {
                let usage = report.usage.unwrap_or_default();
                WorkerLoad {
                    name: hello.name.clone(),
                    threads: hello.lanes,
                    cpu_percent: usage.cpu_percent,
                    frontier: report.current_states + report.next_states,
                    memory_bytes: usage.memory_bytes,
                    disk_bytes: usage.disk_bytes,
                }
            });
            self.detail.workers = loads.collect();
        }
        type Field = fn(statefleet_proto::Usage) -> u64;
        let workers = || reports.iter().filter_map(|report| report.usage);
        let sum = |field: Field| workers().map(field).fold(0, u64::saturating_add);
        let max = |field: Field| workers().map(field).fold(0, u64::max);
        let usage = &mut self.usage;
        usage.rounds += 1;
        usage.memory_bytes = max(|worker| worker.memory_bytes);
        usage.peak_memory_bytes =
            max(|worker| worker.peak_memory_bytes).max(usage.peak_memory_bytes);
        usage.disk_bytes = sum(|worker| worker.disk_bytes);
        usage.spilled_bytes = self.earlier_usage.spilled_bytes + sum(|worker| worker.spilled_bytes);
        usage.sent_bytes = self.earlier_usage.sent_bytes + sum(|worker| worker.sent_bytes);
        usage.sent_messages = self.earlier_usage.sent_messages + sum(|worker| worker.sent_messages);
        self.count_traffic(group.fleet.traffic);
    }

    pub fn count_traffic(&mut self, traffic: Traffic) {
        self.usage.coordinator_bytes = traffic.state_bytes;
        self.usage.control_bytes = traffic.control_bytes;
    }

    /// Counts states that an epoch has loaded from the last checkpoint.
    pub fn count_loaded(&mut self, states: u64) {
        match self.has_loaded {
            true => self.usage.reloaded_states += states,
            false => self.first_loaded += states,
        }
    }

    pub fn reporter(&self, journal: &Journal) -> ProgressReporter {
        let time_left = self.limits.time_limit.map(|_| self.time_left());
        let deadline = time_left.and_then(|left| std::time::Instant::now().checked_add(left));
        let directory = journal.storage().cloned();
        ProgressReporter::new(
            self.stop.clone(),
            deadline,
            self.progress.clone(),
            directory,
        )
    }

    pub fn phase(&self) -> Phase {
        self.progress.borrow().phase
    }

    /// Publishes the progress, with the numbers of states and the depth of `counts`.
    pub fn show(&mut self, journal: &Journal, phase: Phase, counts: Progress) {
        if self.limits.shows_detail {
            self.detail.checkpoint = journal.last_checkpoint();
        }
        let progress = Progress {
            phase,
            usage: self.usage.clone(),
            detail: self.detail.clone(),
            ..counts
        };
        let is_new_stage = phase.stage() != self.phase().stage();
        let is_due = self
            .published
            .is_none_or(|then| then.elapsed() >= PUBLISH_EVERY);
        if let Some(directory) = journal.storage().filter(|_| is_new_stage || is_due) {
            self.published = Some(Instant::now());
            publish_progress(&**directory, &progress);
        }
        self.progress.send_replace(progress);
    }
}
