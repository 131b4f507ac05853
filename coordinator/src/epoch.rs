//! The breadth-first search on one set of workers: which round comes next, and when to checkpoint.

use crate::dealer::Share;
use crate::group::{Interruption, Result, WorkerGroup};
use crate::monitor::RunMonitor;
use crate::placement::Holdings;
use crate::rankings::rankings;
use statefleet_diagnostics::{Diagnostic, Phase, Progress, StopReason};
use statefleet_logic::{Findings, Queries};
use statefleet_model::{Growth, GrowthRequest, Model, Numbering, Tally, codec};
use statefleet_proto::{Action, Report, Shortage, Step};
use statefleet_rundir::{Checkpoint, PART_BYTES};
use std::collections::BTreeMap;
use std::time::Duration;
use tokio::time::Instant;

const RANKINGS_EVERY: Duration = Duration::from_secs(1);
/// A worker that joins waits at most so long for the checkpoint at which it gets its share.
const LONGEST_WAIT_TO_JOIN: Duration = Duration::from_secs(10);

pub enum End {
    /// The search is complete, or need not go on. The journal holds its states, but no checkpoint.
    Answered(Checkpoint),
    /// The journal holds the checkpoint.
    Stopped(StopReason),
    /// A checkpoint was taken, so that workers can come or go.
    Outdated,
}

/// What the epochs of a search pass on to each other.
#[derive(Default)]
pub struct SearchState {
    pub queries: Queries,
    /// The answers among the states of the last checkpoint.
    pub findings: Findings,
    pub holdings: Holdings,
    /// The number of the last savepoint that was asked for.
    pub savepoints: u64,
}

pub struct Epoch<'a> {
    pub group: WorkerGroup<'a>,
    pub monitor: &'a mut RunMonitor,
    pub model: &'a dyn Model,
    search: &'a mut SearchState,
    /// The answers including this epoch's, which count only once a checkpoint has their states.
    findings: Findings,
    /// The checkpoint that this epoch started from. Workers count from there.
    pub base: Checkpoint,
    base_counters: BTreeMap<String, u64>,
    pub numbering: Numbering,
    /// The sum of the last round's reports.
    pub counts: Report,
    tally: Tally,
    shortage: Shortage,
}

impl<'a> Epoch<'a> {
    pub fn new(
        group: WorkerGroup<'a>,
        monitor: &'a mut RunMonitor,
        model: &'a dyn Model,
        search: &'a mut SearchState,
        numbering: Numbering,
    ) -> Self {
        let base = group.journal.checkpoint();
        monitor.begin_epoch(group.worker_count());
        Self {
            base_counters: monitor.counters.clone(),
            group,
            monitor,
            model,
            findings: search.findings.clone(),
            search,
            numbering,
            counts: Report {
                next_level: base.next_level,
                ..Report::default()
            },
            base,
            tally: Tally::default(),
            shortage: Shortage::None,
        }
    }

    pub async fn run(mut self) -> Result<End> {
        if self.base.states == 0 {
            self.load_initial().await?;
        } else if let Some(reason) = self.load_checkpoint().await? {
            return Ok(End::Stopped(reason));
        }
        let (mut last_checkpoint, mut last_rankings) = (Instant::now(), Instant::now());
        self.monitor.has_loaded = true;
        loop {
            self.group.journal.expect(self.counts.logged_bytes)?;
            self.group.show_directory().await?;
            self.show(Phase::Exploring);
            let action = Action::exploring(self.counts.current_states == 0);
            let wants_tally = self.monitor.limits.shows_detail
                && last_rankings.elapsed() >= RANKINGS_EVERY
                || self.monitor.growth.wants_bounds(self.states());
            self.round(self.exploring_step(action, wants_tally), Vec::new())
                .await?;
            if wants_tally {
                self.whole_tally();
                last_rankings = Instant::now();
            }

            // At the end of a level, a checkpoint needs no copy of the frontier and no extra merge.
            let mut every = self.monitor.limits.checkpoint_every;
            if self.group.is_outdated() {
                every = every.min(LONGEST_WAIT_TO_JOIN);
            }
            let at_level_end = self.counts.current_states == 0;
            let is_due =
                last_checkpoint.elapsed() >= if at_level_end { every / 4 * 3 } else { every };
            let may_stop = self.stop_reason(self.counts.candidates).is_some() || self.is_decided();
            if is_due || may_stop || self.is_exhausted() || self.group.has_leaving_member() {
                if let Some(end) = self.checkpoint().await? {
                    return Ok(end);
                }
                last_checkpoint = Instant::now();
            }
        }
    }

    /// Runs a round, and grows the numbering for the states that it parked.
    pub async fn round(&mut self, step: Step, shares: Vec<Share>) -> Result<()> {
        let next_level = self.counts.next_level;
        let reports = self
            .group
            .round(Step { next_level, ..step }, shares)
            .await?;
        self.monitor.count_round(&self.group, &reports);
        let mut counts = Report::default();
        let mut requests = GrowthRequest::default();
        self.tally = Tally::default();
        for (index, report) in reports.iter().enumerate() {
            counts.add_counts(report);
            let shortage = report.usage.unwrap_or_default().shortage();
            self.shortage = self.shortage.max(shortage);
            let decoded = self.decode(report, &mut requests);
            let growth = decoded.map_err(|what| self.group.protocol_error(index, what))?;
            if !growth.is_empty() {
                self.monitor.growth.note_growth(&growth, self.states());
                let encoded_bytes = report.growth.len();
                self.group.journal.append_growth(growth, encoded_bytes)?;
            }
        }
        self.counts = counts;
        if !requests.is_empty() {
            let mut growth = Growth::default();
            self.numbering.grow(requests, &mut growth);
            self.monitor.growth.note_growth(&growth, self.states());
            self.broadcast_growth(growth)?;
        }
        Ok(())
    }

    /// Sends growth to every worker, and records it.
    pub fn broadcast_growth(&mut self, growth: Growth) -> Result<()> {
        for part in growth.split(PART_BYTES) {
            let encoded = codec::encode(&part).into();
            self.group.send_growth(&encoded);
            self.group.journal.append_growth(part, encoded.len())?;
        }
        Ok(())
    }

    pub fn show(&mut self, phase: Phase) {
        let counts = Progress {
            states: self.states(),
            frontier: self.counts.current_states + self.counts.next_states,
            depth: self.counts.depth.max(self.base.depth),
            ..Progress::default()
        };
        self.monitor.show(self.group.journal, phase, counts);
    }

    /// Takes in a report's requests, tally and findings. Returns the growth that its worker made
    /// alone.
    fn decode(
        &mut self,
        report: &Report,
        requests: &mut GrowthRequest,
    ) -> std::result::Result<Growth, Box<dyn std::error::Error>> {
        let outline = self.model.outline();
        if !report.requests.is_empty() {
            let request: GrowthRequest = codec::decode(&report.requests)?;
            let fits = request.fits_slots(outline.slots.len());
            fits.then_some(()).ok_or("it wants an unknown slot")?;
            requests.merge(request);
        }
        if !report.tally.is_empty() {
            let tally: Tally = codec::decode(&report.tally)?;
            let fits = tally.arcs.len() == outline.transitions.len()
                && [0, outline.places.len()].contains(&tally.bounds.places.len());
            fits.then_some(()).ok_or("its tally is of another model")?;
            self.tally.merge(&tally);
        }
        if !report.findings.is_empty() {
            let findings: Findings = codec::decode(&report.findings)?;
            let fits = findings.best.len() <= self.search.queries.list.len();
            fits.then_some(()).ok_or("it answers an unknown query")?;
            self.findings.merge(findings);
        }
        if report.growth.is_empty() {
            return Ok(Growth::default());
        }
        let growth = codec::decode(&report.growth)?;
        let fits = self.group.worker_count() == 1 && self.numbering.apply(&growth);
        let growth = fits.then_some(growth);
        Ok(growth.ok_or("its growth does not fit the numbering")?)
    }

    /// Returns the tally of all epochs, after a round that asked for it, and updates the rankings.
    fn whole_tally(&mut self) -> Tally {
        let mut tally = self.base.tally.clone();
        tally.merge(&self.tally);
        self.monitor
            .growth
            .note_bounds(&tally.bounds, self.states());
        if self.monitor.limits.shows_detail {
            self.monitor.detail.rankings = rankings(self.model.outline(), &tally, &self.numbering);
        }
        tally
    }

    fn is_decided(&self) -> bool {
        self.findings.end_search(&self.search.queries.list)
    }

    fn states(&self) -> u64 {
        self.base.states + self.counts.found
    }

    fn is_exhausted(&self) -> bool {
        let counts = &self.counts;
        counts.current_states + counts.next_states + counts.candidates == 0
    }

    fn exploring_step(&self, action: Action, wants_tally: bool) -> Step {
        let limits = &self.monitor.limits;
        // Rounds shrink as the limit comes near, so that it is not overshot by much.
        let allowance = limits.max_states.map_or(u64::MAX, |most| {
            let left = most.saturating_sub(self.states() + self.counts.candidates);
            let states = (left / 8).max(most / 1000).max(16);
            states.div_ceil(self.group.lane_count() as u64)
        });
        let longest = self.monitor.time_left().min(limits.checkpoint_every / 2);
        let time = limits.round_time.map(|time| time.min(longest));
        Step {
            action: action.into(),
            wants_tally,
            // A round over narrow levels at most doubles the states, so that growth can be dated.
            quota_states: limits.round_states.min(allowance).min(self.states().max(1)),
            quota_millis: time.map_or(0, |time| time.as_millis().max(1) as u64),
            ..Step::default()
        }
    }

    fn stop_reason(&self, unsettled_states: u64) -> Option<StopReason> {
        let max_states = self.monitor.limits.max_states;
        let too_many = max_states.is_some_and(|most| self.states() + unsettled_states > most);
        self.monitor.stop_reason().or(match self.shortage {
            Shortage::Memory => Some(StopReason::Memory),
            Shortage::Disk => Some(StopReason::DiskFull),
            Shortage::None if self.group.journal.is_nearly_full() => Some(StopReason::DiskFull),
            Shortage::None => too_many.then_some(StopReason::MaxStates),
        })
    }

    /// Returns a step that makes a new savepoint, unless the only worker can never be lost or joined.
    pub fn saving_step(&mut self, action: Action) -> Step {
        self.search.savepoints += 1;
        let is_wanted = !self.group.is_embedded();
        Step {
            savepoint: if is_wanted { self.search.savepoints } else { 0 },
            ..Step::of(action)
        }
    }

    /// Notes that the workers' `savepoint` is of the last checkpoint.
    pub fn hold(&mut self, savepoint: u64) {
        let seats = self.group.seats.iter().filter(|_| savepoint > 0);
        let shards = seats.map(|seat| (seat.id, seat.shards.clone())).collect();
        self.search.holdings = Holdings { savepoint, shards };
    }

    async fn checkpoint(&mut self) -> Result<Option<End>> {
        self.show(Phase::Checkpointing);
        let skips_sync = self.is_exhausted() && self.group.journal.is_short();
        let step = Step {
            wants_tally: true,
            skips_sync,
            ..self.saving_step(Action::Checkpoint)
        };
        let savepoint = step.savepoint;
        self.round(step, Vec::new()).await?;
        if skips_sync {
            self.group.journal.note_unsynced();
        }
        let checkpoint = Checkpoint {
            states: self.states(),
            depth: self.base.depth.max(self.counts.depth),
            next_level: self.counts.next_level,
            tally: self.whole_tally(),
            seconds: self.monitor.total_seconds(),
        };
        let waiting = self.counts.current_states + self.counts.next_states;
        if checkpoint.tally.expanded + waiting != checkpoint.states {
            let message = format!(
                "{} markings were found, but {} were expanded and {waiting} wait",
                checkpoint.states, checkpoint.tally.expanded
            );
            return Err(Interruption::Fatal(Diagnostic::internal(message)));
        }
        let notes = &mut self.group.journal.notes;
        notes.set_findings(&self.search.queries, &self.findings);
        let is_answered = checkpoint.is_complete() || self.is_decided();
        if !is_answered {
            self.group.journal.commit(checkpoint.clone())?;
            self.hold(savepoint);
        }
        self.search.findings = self.findings.clone();
        self.monitor.counters = self.base_counters.clone();
        for (name, count) in &self.counts.counters {
            *self.monitor.counters.entry(name.clone()).or_default() += count;
        }
        if is_answered {
            return Ok(Some(End::Answered(checkpoint)));
        }
        self.monitor.failures = 0;
        self.group.fleet.forget_failures();
        let stop_reason = self.stop_reason(0);
        if stop_reason == Some(StopReason::Memory) {
            self.monitor.growth.largest_slot = self.numbering.largest_slot();
        }
        let outdated = self.group.is_outdated().then_some(End::Outdated);
        Ok(stop_reason.map(End::Stopped).or(outdated))
    }
}
