//! Runs the cells of a sweep.
//!
//! Every attempt at a cell is a `process` of its own, so its memory is its own, and no crash of it
//! ends the sweep. The `schedule` says which comes next, and `capacity` what it runs on. Only this
//! process writes results.

mod capacity;
mod display;
mod process;

use crate::messages::CellRequest;
use crate::plan::Plan;
use crate::schedule::{Schedule, TimeSlice, is_settled};
use crate::{
    Baseline, BaselineChoice, Record, Results, Settings, Summary, SweepDirectory, messages,
};
use capacity::Capacity;
use display::Display;
use process::Attempt;
use statefleet_diagnostics::{Diagnostic, Progress};
use statefleet_monitor::{FollowedRun, Work};
use statefleet_results::Outcome;
use statefleet_verify as verify;
use statefleet_verify::{Caller, Job, ModelInput, Resources, Share, Storage};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use tokio::sync::watch;
use tokio::task::JoinSet;

const TICK: Duration = Duration::from_millis(250);
const LEAST_SAVING_PAUSE: Duration = Duration::from_secs(5);
/// Writing the results takes no more than one part in this many of the time.
const SAVING_SHARE: u32 = 50;
const MOST_FAILED_CELLS_SHOWN: usize = 12;

pub struct Sweep {
    plan: Plan,
    directory: SweepDirectory,
    baseline: Option<Baseline>,
    settings: Settings,
    started: Instant,
    /// This has the last result of each cell.
    summaries: Vec<Summary>,
}

/// These attempts are under way.
#[derive(Default)]
struct Running {
    attempts: JoinSet<(TimeSlice, messages::CellResult)>,
    progress: BTreeMap<usize, watch::Receiver<Progress>>,
    stop: watch::Sender<bool>,
}

impl Sweep {
    /// Runs the cells that the directory at `path` has no result for, and writes the results.
    pub async fn run(
        plan: Plan,
        path: &Path,
        baseline: BaselineChoice,
        mut settings: Settings,
        caller: &Caller,
    ) -> Result<Self, Diagnostic> {
        let directory = SweepDirectory::lock(path)?;
        let baseline = match baseline {
            BaselineChoice::Own => directory.own_baseline()?,
            BaselineChoice::Other(other) => other,
        };
        directory.begin(&plan.manifest)?;
        settings.keep_states |= plan.grid.keep_states;
        let mut sweep = Self {
            summaries: directory.summaries(&plan.manifest)?,
            plan,
            directory,
            baseline,
            settings,
            started: caller.started,
        };
        sweep.run_cells(caller).await.and(sweep.results().save())?;
        if !*caller.stop.borrow() {
            sweep.directory.forget_own_baseline()?;
        }
        Ok(sweep)
    }

    pub fn page(&self) -> PathBuf {
        self.directory.path().join(crate::directory::HTML)
    }

    pub fn worst_outcome(&self) -> Outcome {
        let outcomes = self.summaries.iter().map(|cell| cell.outcome);
        outcomes.max().unwrap_or_default()
    }

    pub fn results(&self) -> Results<'_> {
        let (manifest, baseline) = (&self.plan.manifest, self.baseline.as_ref());
        Results::new(&self.directory, manifest, &self.summaries, baseline)
    }

    /// Returns true if some cell would get a time slice in another start.
    pub fn has_work_left(&self) -> bool {
        let mut cells = self.plan.grid.cells.iter().zip(&self.summaries);
        cells.any(|(cell, summary)| !is_settled(cell.limits, summary))
    }

    /// Gives every unsettled cell its time slice, unless time runs out or the caller stops it.
    async fn run_cells(&mut self, caller: &Caller) -> Result<(), Diagnostic> {
        let limits = self.plan.grid.cells.iter().map(|cell| cell.limits);
        let schedule = Schedule::new(limits.zip(&self.summaries), self.settings.large_after);
        let cells = self.plan.manifest.cells.clone();
        let on_event = self.settings.on_event.clone();
        let display = Display::new(&cells, schedule.waiting(), &on_event);
        self.publish(&Running::default());
        if schedule.waiting() == 0 {
            return Ok(());
        }
        let mut capacity =
            Capacity::start(&self.settings.resources, caller, schedule.waiting()).await?;
        let mut running = Running::default();
        let work = self.work(schedule, &mut capacity, &mut running, display, &caller.stop);
        let worked = work.await;
        // After a failure, the cells that are under way still get their checkpoints.
        running.stop.send_replace(true);
        while running.attempts.join_next().await.is_some() {}
        self.publish(&Running::default());
        capacity.close().await;
        worked
    }

    async fn work(
        &mut self,
        mut schedule: Schedule,
        capacity: &mut Capacity,
        running: &mut Running,
        mut display: Display<'_>,
        stop: &watch::Receiver<bool>,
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
                && let Some(slice) = schedule.next(running.attempts.len(), time_left)
                && let Some(allocation) = capacity.take(slice.share, running.attempts.len())
            {
                schedule.begin(&slice);
                self.start(slice, allocation, running);
            }
            if running.attempts.is_empty() && (is_ending || schedule.waiting() == 0) {
                return Ok(());
            }
            tokio::select! {
                Some(joined) = running.attempts.join_next() => {
                    let (slice, ended) = joined.map_err(Diagnostic::internal)?;
                    running.progress.remove(&slice.cell);
                    let summary = Summary::of(&ended.result, ended.exit_code);
                    let is_requeued = schedule.end(&slice, &summary);
                    // A cell that runs again is worth recording only if it has a checkpoint.
                    if !is_requeued || summary.stop_reason.is_some() {
                        self.store(slice.cell, ended, summary.clone())?;
                        is_saved = false;
                    }
                    display.ended(&slice, &summary, is_requeued);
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
        let limit = self.settings.time_limit?;
        Some(limit.saturating_sub(self.started.elapsed()))
    }

    fn start(&self, slice: TimeSlice, allocation: capacity::Allocation, running: &mut Running) {
        let cell = &self.plan.manifest.cells[slice.cell];
        let (source, questions) = self.plan.job_input(slice.cell);
        let (progress, shown) = watch::channel(Progress::default());
        let settings = &self.settings;
        let job = Job {
            questions,
            engine: self.plan.grid.engine,
            backend: self.plan.grid.backend,
            resources: Resources {
                each_worker: allocation.resources,
                cluster: None,
            },
            storage: Storage::Cell {
                path: self.directory.run_path(cell),
                is_lazy: slice.share == Share::One && !settings.keep_states,
            },
            limits: verify::Limits {
                max_states: self.plan.grid.cells[slice.cell].limits.max_states,
                time: slice.time_limit,
                checkpoint_every: settings.checkpoint_every,
                shows_detail: settings.shows_detail,
            },
            ..Job::new(ModelInput::Source(source))
        };
        let attempt = Attempt {
            cell: cell.clone(),
            command: (settings.cell_command)(&cell.id),
            on_event: settings.on_event.clone(),
            request: CellRequest {
                job,
                borrows_workers: allocation.loan.is_some(),
            },
            loan: allocation.loan,
            stop: running.stop.subscribe(),
            progress,
        };
        running.progress.insert(slice.cell, shown);
        let ended = async { (slice, attempt.run().await) };
        running.attempts.spawn(ended);
    }

    fn store(
        &mut self,
        index: usize,
        mut ended: messages::CellResult,
        summary: Summary,
    ) -> Result<(), Diagnostic> {
        let cell = &self.plan.manifest.cells[index];
        if summary.is_finished()
            && !self.settings.keep_states
            && let Some(directory) = ended.result.pointer_mut("/run/directory")
        {
            directory.take();
        }
        let record = Record {
            parameters: cell.parameters.clone(),
            fingerprint: cell.fingerprint.clone(),
            time: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            exit_code: ended.exit_code,
            result: ended.result,
            report: ended.report,
        };
        self.directory.store(cell, &record)?;
        self.summaries[index] = summary;
        Ok(())
    }

    fn publish(&self, running: &Running) {
        let cells = &self.plan.manifest.cells;
        let runs = running.progress.iter();
        let runs = runs.map(|(&index, progress)| FollowedRun {
            cell: Some((cells[index].id.clone(), cells[index].parameters.to_string())),
            progress: progress.borrow().clone(),
        });
        let with = |outcome: Outcome| {
            let all = cells.iter().zip(&self.summaries);
            all.filter(move |(_, summary)| summary.outcome == outcome)
        };
        let worst_first = with(Outcome::Error).chain(with(Outcome::Violation));
        let shown = worst_first.take(MOST_FAILED_CELLS_SHOWN);
        let failed_cells = shown.map(|(cell, summary)| {
            let parameters = cell.parameters.to_string();
            (summary.outcome, parameters, summary.note.clone())
        });
        let counts = Outcome::WORST_FIRST.map(|outcome| (outcome, with(outcome).count()));
        statefleet_monitor::follow(Work {
            title: self.plan.manifest.grid.clone(),
            runs: runs.collect(),
            cells: counts.into(),
            failed_cells: failed_cells.collect(),
        });
    }
}
