//! A run as a series of epochs: first those of the search, and then any that analyse its graph.

use crate::epoch::{End, Epoch, SearchState};
use crate::fleet::Fleet;
use crate::group::{Assembly, SearchStart, WorkerGroup};
use crate::monitor::RunMonitor;
use crate::{EpochFailure, Failure, GraphEpoch, ProgressReporter, RunConfig, RunModel, RunOutcome};
use statefleet_diagnostics::{Halt, Phase, Stage, StopReason, interrupt};
use statefleet_logic::{Findings, Queries};
use statefleet_model::{Model, Numbering};
use statefleet_rundir::{Checkpoint, Journal, Log, Notes, RunDirectory, StoredLog};
use statefleet_sys::machine;
use std::sync::Arc;
use tokio::time::Instant;

pub struct Run<'a> {
    pub(crate) fleet: &'a mut Fleet,
    pub(crate) monitor: RunMonitor,
    pub(crate) workers_needed: usize,
    pub(crate) not_before: Instant,
    /// The next epoch waits until this time for lost workers to be replaced.
    pub(crate) replacements_due: Instant,
    pub(crate) model: RunModel,
    pub(crate) fallback: Option<RunModel>,
    pub(crate) fallback_reason: Option<String>,
    journal: Journal,
    search: SearchState,
    /// The end of a search, as long as no manifest names it.
    uncommitted: Option<Checkpoint>,
    /// True if a full disk has cost the directory states that `uncommitted` counts.
    lacks_states: bool,
    /// True if this process has done a worker's work, so that its memory counts as a worker's.
    has_analysed_here: bool,
    has_searched: bool,
    keeps_directory: bool,
    /// The notes that the directory had when the run was opened.
    earlier_notes: Option<Notes>,
}

impl<'a> Run<'a> {
    pub fn open(fleet: &'a mut Fleet, config: RunConfig) -> Result<Self, Failure> {
        let (directory, lazy) = (config.directory, config.lazy_directory);
        let earlier_notes = directory.as_ref().and_then(RunDirectory::notes).cloned();
        let journal = Journal::new(config.stored_model, directory, lazy, config.questions);
        let mut journal = journal.map_err(|error| Failure {
            diagnostic: error.into(),
            directory: None,
        })?;
        journal.disk_reserve = config.limits.disk_reserve;
        fleet.begin_run();
        let resumed = journal.checkpoint();
        Ok(Self {
            fleet,
            workers_needed: config.limits.min_workers,
            not_before: Instant::now(),
            replacements_due: Instant::now(),
            monitor: RunMonitor::new(config.limits, config.stop, config.progress, &resumed),
            model: config.model,
            journal,
            fallback: config.fallback,
            fallback_reason: None,
            search: SearchState::default(),
            uncommitted: None,
            lacks_states: false,
            has_analysed_here: false,
            has_searched: false,
            keeps_directory: false,
            earlier_notes,
        })
    }

    pub fn model(&self) -> &Arc<dyn Model> {
        &self.model.model
    }

    pub fn checkpoint(&self) -> Checkpoint {
        let uncommitted = self.uncommitted.clone();
        uncommitted.unwrap_or_else(|| self.journal.checkpoint())
    }

    pub fn notes(&self) -> &Notes {
        &self.journal.notes
    }

    /// Returns the answers among the states of [`Self::checkpoint`].
    pub fn findings(&self) -> &Findings {
        &self.search.findings
    }

    pub fn reporter(&mut self) -> ProgressReporter {
        self.has_analysed_here = true;
        self.monitor.detail.workers.clear();
        self.monitor.usage.memory_bytes = machine::resident_bytes().0;
        self.monitor.usage.disk_bytes = 0;
        self.show(Phase::analysing(Stage::Markings, 0, 1));
        self.monitor.reporter(&self.journal)
    }

    /// Explores until the search is complete, or `known` and what is found end it. `known` must
    /// cover the states expanded so far. Writes to the disk on the caller's thread, so the runtime
    /// should have another one for heartbeats.
    pub async fn search(&mut self, queries: Queries, known: Findings) -> Result<(), Halt> {
        self.has_searched = true;
        let is_decided = known.end_search(&queries.list);
        (self.search.queries, self.search.findings) = (queries, known);
        let searched = match is_decided || self.checkpoint().is_complete() {
            true => Ok(()),
            false => self.epochs().await,
        };
        if let Err(Halt::Stopped(_)) = searched {
            self.journal.roll_back()?;
            // Even a run that stops before it has begun can be resumed.
            self.journal.directory()?;
        }
        searched?;
        if !self.checkpoint().is_complete() {
            return Err(StopReason::Violation.into());
        }
        Ok(())
    }

    /// Returns every state, with its level, in the format of [`statefleet_store::log`].
    pub async fn states(&mut self) -> Result<StoredLog, Halt> {
        if self.lacks_states {
            return Err(StopReason::DiskFull.into());
        }
        self.release_workers().await;
        Ok(self.journal.stored_log(Log::States)?)
    }

    pub fn numbering(&mut self) -> Result<Numbering, Halt> {
        let values = self.journal.stored_log(Log::Values)?;
        Ok(values.numbering(self.model().outline().slots.len())?)
    }

    /// Runs `work` on the workers, and again from the start whenever one of them is lost. The
    /// search must be complete.
    pub async fn analyse_graph<T>(
        &mut self,
        mut work: impl AsyncFnMut(&mut GraphEpoch) -> Result<T, EpochFailure>,
    ) -> Result<T, Halt> {
        self.commit()?;
        let checkpoint = self.checkpoint();
        loop {
            let members = self.wait_for_workers().await?;
            let overdue = self.monitor.overdue();
            let analysing = async {
                let assembly = Assembly {
                    members,
                    model: &self.model.bytes,
                    hops: self.monitor.limits.hops,
                    search: None,
                };
                let group = WorkerGroup::assemble(self.fleet, &mut self.journal, assembly).await?;
                self.monitor.begin_epoch(group.worker_count());
                let (monitor, checkpoint) = (&mut self.monitor, &checkpoint);
                work(&mut GraphEpoch {
                    group,
                    monitor,
                    checkpoint,
                })
                .await
            };
            let analysed = tokio::select! {
                biased;
                analysed = analysing => analysed,
                reason = overdue => return Err(reason.into()),
            };
            match analysed {
                Ok(result) => return Ok(result),
                Err(EpochFailure(interruption)) if self.fall_back(&interruption) => {}
                Err(EpochFailure(interruption)) => self.recover(*interruption)?,
            }
            self.monitor.usage.reloaded_states += checkpoint.states;
            log::info!("starting the analysis again");
        }
    }

    /// Stores what is known about the finished search. A temporary run does so only if it stays.
    pub fn keep_answers(&mut self, answers: Vec<u8>) {
        if std::mem::replace(&mut self.journal.notes.answers, answers) != self.journal.notes.answers
            && self.uncommitted.is_none()
            && let Err(error) = self.journal.amend()
        {
            log::warn!("{error}: the analysis is not kept");
        }
    }

    /// Makes the end of the search a checkpoint.
    pub fn commit(&mut self) -> Result<(), Halt> {
        if let Some(checkpoint) = self.uncommitted.clone().filter(|_| !self.lacks_states) {
            let committed = self.journal.commit(checkpoint);
            if committed.is_err() {
                self.lacks_states = true;
                self.journal.roll_back()?;
            }
            committed?;
            self.uncommitted = None;
        }
        if self.lacks_states {
            return Err(StopReason::DiskFull.into());
        }
        Ok(())
    }

    /// Keeps the directory even if it is temporary and the run completes.
    pub fn keep_directory(&mut self) {
        self.keeps_directory = true;
    }

    /// Ends the run. A temporary directory stays if it holds lengthy work that can be resumed.
    pub fn close(mut self, mut halt: Option<Halt>) -> Result<RunOutcome, Failure> {
        self.fleet.release(|_, _| false);
        if let Some(Halt::Failed(error)) = &halt
            && let Some(reason) = interrupt::cause_of(error)
        {
            halt = Some(reason.into());
        }
        let stays = match &halt {
            None => self.keeps_directory,
            Some(Halt::Stopped(StopReason::Violation)) => self.journal.checkpoint().states > 0,
            Some(Halt::Stopped(_)) => true,
            Some(Halt::Failed(error)) => !error.kind.is_in_input() && self.checkpoint().states > 0,
        };
        if stays && let Err(failed @ Halt::Failed(_)) = self.commit() {
            halt = Some(failed);
        }
        self.close_notes(halt.as_ref());
        if self.has_analysed_here {
            let peak = &mut self.monitor.usage.peak_memory_bytes;
            *peak = machine::resident_bytes().1.max(*peak);
        }
        let checkpoint = self.checkpoint();
        self.monitor.count_traffic(self.fleet.traffic);
        self.show(self.monitor.phase());
        let directory = self.journal.close(stays);
        let stop_reason = match halt {
            Some(Halt::Failed(diagnostic)) => {
                let directory = directory.filter(|_| stays);
                return Err(Failure {
                    diagnostic,
                    directory,
                });
            }
            Some(Halt::Stopped(reason)) => Some(reason),
            None => None,
        };
        let may_be_endless =
            !checkpoint.is_complete() && stop_reason != Some(StopReason::Violation);
        let outline = self.model.model.outline();
        let growing = may_be_endless.then(|| {
            self.monitor
                .growth
                .growing_places(outline, checkpoint.states)
        });
        Ok(RunOutcome {
            checkpoint,
            stop_reason,
            growing: growing.unwrap_or_default(),
            usage: self.monitor.usage,
            counters: self.monitor.counters,
            fallback: self.fallback_reason,
            directory,
        })
    }

    fn close_notes(&mut self, halt: Option<&Halt>) {
        let earlier = self.earlier_notes.as_ref();
        let has_changed = self
            .journal
            .notes
            .conclude(halt, earlier, self.has_searched);
        let is_kept = !self.journal.is_temporary() || self.keeps_directory;
        if is_kept
            && self.uncommitted.is_none()
            && has_changed
            && let Err(error) = self.journal.amend()
        {
            log::warn!("{error}");
        }
    }

    pub(crate) fn show(&mut self, phase: Phase) {
        let counts = self.checkpoint().progress();
        self.monitor.show(&self.journal, phase, counts);
    }

    async fn epochs(&mut self) -> Result<(), Halt> {
        loop {
            match self.checkpoint().states {
                0 => self.journal.roll_back()?,
                _ => self.journal.roll_back_states()?,
            }
            let numbering = self.numbering()?;
            let members = self.wait_for_workers().await?;
            self.show(match self.checkpoint().states {
                0 => Phase::Starting,
                _ => Phase::Restoring { percent: 0 },
            });
            let overdue = self.monitor.overdue();
            let searching = async {
                let start = SearchStart {
                    queries: &self.search.queries,
                    holdings: &mut self.search.holdings,
                    additions: numbering.additions(),
                };
                let assembly = Assembly {
                    members,
                    model: &self.model.bytes,
                    hops: self.monitor.limits.hops,
                    search: Some(start),
                };
                let group = WorkerGroup::assemble(self.fleet, &mut self.journal, assembly).await?;
                let (monitor, model) = (&mut self.monitor, &*self.model.model);
                let epoch = Epoch::new(group, monitor, model, &mut self.search, numbering);
                epoch.run().await
            };
            let end = tokio::select! {
                biased;
                end = searching => end,
                reason = overdue => return Err(reason.into()),
            };
            match end {
                Ok(End::Answered(checkpoint)) => return self.conclude(checkpoint),
                Ok(End::Stopped(reason)) => return Err(reason.into()),
                Ok(End::Outdated) => {
                    log::info!("going on with {} workers", self.fleet.available().len())
                }
                Err(interruption) if self.fall_back(&interruption) => {}
                Err(interruption) => {
                    self.recover(interruption)?;
                    let states = self.checkpoint().states;
                    log::info!("going back to the last checkpoint, of {states} markings");
                }
            }
        }
    }

    /// Commits the end of the search. A temporary run without a checkpoint is short, and is spared
    /// the sync.
    fn conclude(&mut self, checkpoint: Checkpoint) -> Result<(), Halt> {
        self.uncommitted = Some(checkpoint);
        if self.journal.is_short() {
            return Ok(());
        }
        match self.commit() {
            Err(Halt::Stopped(_)) => {
                log::warn!("the search is over, but the directory keeps an earlier checkpoint");
                Ok(())
            }
            committed => committed,
        }
    }
}
