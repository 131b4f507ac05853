//! Runs the cells of a sweep.
//!
//! Every attempt at a cell is a `process` of its own, so its memory is its own, and no crash of it
//! ends the sweep. The `schedule` says which comes next, and `capacity` what it runs on. Only this
//! process writes results.

mod capacity;
mod display;
pub mod messages;
pub mod plan;
mod process;
mod schedule;
pub mod status;

use crate::cluster::ClusterArgs;
use crate::io_error;
use crate::monitoring::{
    Followed, Work, {self},
};
use capacity::Capacity;
use display::Display;
use messages::Order;
use plan::Plan;
use process::Attempt;
use schedule::{Schedule, Turn};
use statefleet_coordinator::{Progress, Share};
use statefleet_diagnostics::Diagnostic;
use statefleet_sweep::{Baseline, Outcome, Record, Results, Summary, SweepDirectory};
use std::collections::BTreeMap;
use std::time::{Duration, Instant, SystemTime};
use tokio::sync::watch;
use tokio::task::JoinSet;

pub use schedule::is_settled;

const TICK: Duration = Duration::from_millis(250);
const LEAST_SAVING_PAUSE: Duration = Duration::from_secs(5);
/// Writing the results takes no more than one part in this many of the time.
const SAVING_SHARE: u32 = 50;
const MOST_TROUBLES_SHOWN: usize = 12;

pub struct Settings {
    /// Of the whole sweep.
    pub deadline: Option<Instant>,
    pub large_after: Duration,
    pub checkpoint_every: Duration,
    pub keep_states: bool,
    pub shows_detail: bool,
}

pub struct Sweep<'a> {
    pub plan: &'a Plan,
    pub directory: &'a SweepDirectory,
    pub baseline: Option<&'a Baseline>,
    pub settings: Settings,
    /// By cell.
    pub summaries: Vec<Summary>,
}

/// The attempts that are under way.
#[derive(Default)]
struct Running {
    attempts: JoinSet<(Turn, messages::Verdict)>,
    progress: BTreeMap<usize, watch::Receiver<Progress>>,
    stop: watch::Sender<bool>,
}

impl Sweep<'_> {
    pub fn results(&self) -> Results<'_> {
        let manifest = &self.plan.manifest;
        Results::new(self.directory, manifest, &self.summaries, self.baseline)
    }

    /// Gives every unsettled cell its turn, unless time runs out or `stop` becomes true.
    pub async fn run(
        &mut self,
        cluster: &ClusterArgs,
        stop: watch::Receiver<bool>,
    ) -> Result<(), Diagnostic> {
        let limits = self.plan.grid.cells.iter().map(|cell| cell.limits);
        let mut schedule = Schedule::new(limits.zip(&self.summaries), self.settings.large_after);
        let mut display = Display::new(&self.plan.manifest.cells, schedule.waiting());
        self.publish(&Running::default());
        if schedule.waiting() == 0 {
            return Ok(());
        }
        let mut capacity = Capacity::start(cluster, schedule.waiting()).await?;
        let mut running = Running::default();
        let worked = self
            .work(
                &mut schedule,
                &mut capacity,
                &mut running,
                &mut display,
                stop,
            )
            .await;
        // After a failure, the cells that are under way still get their checkpoints.
        running.stop.send_replace(true);
        while running.attempts.join_next().await.is_some() {}
        self.publish(&Running::default());
        capacity.close().await;
        worked
    }

    async fn work(
        &mut self,
        schedule: &mut Schedule,
        capacity: &mut Capacity,
        running: &mut Running,
        display: &mut Display<'_>,
        stop: watch::Receiver<bool>,
    ) -> Result<(), Diagnostic> {
        let mut tick = tokio::time::interval(TICK);
        let (mut next_saving, mut is_saved) = (Instant::now(), false);
        loop {
            let time_left = self.time_left();
            let is_signalled = *stop.borrow();
            if is_signalled {
                running.stop.send_replace(true);
            }
            let is_ending = is_signalled || time_left.is_some_and(|left| left.is_zero());
            while !is_ending
                && let Some(turn) = schedule.next(running.attempts.len(), time_left)
                && let Some(place) = capacity.take(turn.share, running.attempts.len())
            {
                schedule.begin(&turn);
                self.start(turn, place, running);
            }
            if running.attempts.is_empty() && (is_ending || schedule.waiting() == 0) {
                return Ok(());
            }
            tokio::select! {
                Some(ended) = running.attempts.join_next() => {
                    let (turn, verdict) = ended.map_err(|panic| io_error(panic.to_string()))?;
                    running.progress.remove(&turn.cell);
                    let summary = Summary::of(&verdict.result, verdict.exit_code);
                    let comes_again = schedule.end(&turn, &summary);
                    // Before another turn, only a checkpoint is worth recording.
                    if !comes_again || summary.stop_reason.is_some() {
                        self.store(turn.cell, verdict, summary.clone())?;
                        is_saved = false;
                    }
                    display.ended(&turn, &summary, comes_again);
                }
                changed = capacity.changed() => changed?,
                _ = tick.tick() => {
                    display.show(&running.progress, capacity.shortage());
                    self.publish(running);
                    if !is_saved && Instant::now() >= next_saving {
                        let began = Instant::now();
                        self.results().save()?;
                        let pause = (began.elapsed() * SAVING_SHARE).max(LEAST_SAVING_PAUSE);
                        (next_saving, is_saved) = (Instant::now() + pause, true);
                    }
                }
            }
        }
    }

    fn time_left(&self) -> Option<Duration> {
        let deadline = self.settings.deadline?;
        Some(deadline.saturating_duration_since(Instant::now()))
    }

    fn start(&self, turn: Turn, place: capacity::Place, running: &mut Running) {
        let cell = &self.plan.manifest.cells[turn.cell];
        let (source, questions) = self.plan.subject(turn.cell);
        let (progress, shown) = watch::channel(Progress::default());
        let attempt = Attempt {
            cell: cell.clone(),
            order: Order {
                source,
                questions,
                directory: self.directory.run_path(cell).into(),
                is_lazy: turn.share == Share::One && !self.settings.keep_states,
                max_states: self.plan.grid.cells[turn.cell].limits.max_states,
                time_limit: turn.time_limit,
                checkpoint_every: self.settings.checkpoint_every,
                threads: place.threads,
                memory: place.memory,
                scratch: place.scratch.map(Into::into),
                borrows_workers: place.loan.is_some(),
                shows_detail: self.settings.shows_detail,
            },
            loan: place.loan,
            stop: running.stop.subscribe(),
            progress,
        };
        running.progress.insert(turn.cell, shown);
        running
            .attempts
            .spawn(async { (turn, attempt.run().await) });
    }

    fn store(
        &mut self,
        index: usize,
        mut verdict: messages::Verdict,
        summary: Summary,
    ) -> Result<(), Diagnostic> {
        let cell = &self.plan.manifest.cells[index];
        if summary.is_finished()
            && !self.settings.keep_states
            && let Some(directory) = verdict.result.pointer_mut("/run/directory")
        {
            directory.take();
        }
        let record = Record {
            parameters: cell.parameters.clone(),
            fingerprint: cell.fingerprint.clone(),
            time: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            exit_code: verdict.exit_code,
            result: verdict.result,
            report: verdict.report,
        };
        self.directory.store(cell, &record)?;
        self.summaries[index] = summary;
        Ok(())
    }

    fn publish(&self, running: &Running) {
        let cells = &self.plan.manifest.cells;
        let runs = running.progress.iter().map(|(&index, progress)| Followed {
            cell: Some((cells[index].id.clone(), cells[index].parameters.to_string())),
            progress: progress.clone(),
        });
        let with = |outcome: Outcome| {
            let all = cells.iter().zip(&self.summaries);
            all.filter(move |(_, summary)| summary.outcome == outcome)
        };
        let troubles = [Outcome::Error, Outcome::Violation]
            .into_iter()
            .flat_map(with);
        let troubles = troubles.take(MOST_TROUBLES_SHOWN).map(|(cell, summary)| {
            (
                summary.outcome,
                cell.parameters.to_string(),
                summary.note.clone(),
            )
        });
        monitoring::follow(Work {
            title: self.plan.manifest.grid.clone(),
            runs: runs.collect(),
            cells: Outcome::WORST_FIRST
                .map(|outcome| (outcome, with(outcome).count()))
                .into(),
            troubles: troubles.collect(),
        });
    }
}
