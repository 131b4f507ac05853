//! An epoch in which the workers hold the graph of a finished search, and run operations on it.

use crate::dealer::{Dealer, Share};
use crate::group::{Interruption, WorkerGroup};
use crate::monitor::RunMonitor;
use statefleet_diagnostics::{Phase, Stage, StopReason};
use statefleet_graph::distributed::{Operation, Totals};
use statefleet_model::codec;
use statefleet_proto::{Action, Shortage, Step};
use statefleet_rundir::{Checkpoint, Log};
use statefleet_store::ShardSet;

/// The reason why a graph epoch has ended early. The run decides whether another one starts.
pub struct EpochFailure(pub(crate) Box<Interruption>);

type Result<T> = std::result::Result<T, EpochFailure>;

pub struct GraphEpoch<'a> {
    pub(crate) group: WorkerGroup<'a>,
    pub(crate) monitor: &'a mut RunMonitor,
    pub(crate) checkpoint: &'a Checkpoint,
}

impl<E: Into<Interruption>> From<E> for EpochFailure {
    fn from(error: E) -> Self {
        Self(Box::new(error.into()))
    }
}

impl GraphEpoch<'_> {
    /// Gives the workers the values, and each its share of the states: [`Operation::Load`].
    pub async fn load(&mut self) -> Result<()> {
        // Workers size their parts at the first operation, so all values come before it.
        self.group.send_values(Action::Analyse).await?;
        let mut operation = Some(&Operation::Load);
        let log = self.group.journal.stored_log(Log::States)?;
        let mut dealer = Dealer::new(&self.group, &log, &ShardSet::all(), |_| true);
        while let Some(shares) = dealer.next(|_| true)? {
            self.show(Stage::Markings, dealer.dealt_bytes, dealer.bytes);
            self.round(operation.take(), shares).await?;
        }
        Ok(())
    }

    /// Has every part carry out `operation`, until none has anything left to do. `progress` turns
    /// the totals so far into a stage, and how much of it is done out of how much.
    pub async fn operation(
        &mut self,
        operation: &Operation,
        progress: impl Fn(&Totals) -> (Stage, u64, u64),
    ) -> Result<Totals> {
        let mut operation = Some(operation);
        loop {
            let totals = self.round(operation.take(), Vec::new()).await?;
            let (stage, done, whole) = progress(&totals);
            self.show(stage, done, whole);
            if !totals.is_busy {
                return Ok(totals);
            }
        }
    }

    /// Stores what is known so far, so that a later epoch need not find it again.
    pub fn keep_answers(&mut self, answers: Vec<u8>) -> Result<()> {
        self.group.journal.notes.answers = answers;
        self.monitor.failures = 0;
        Ok(self.group.journal.amend()?)
    }

    fn show(&mut self, stage: Stage, done: u64, whole: u64) {
        let phase = Phase::analysing(stage, done, whole);
        let counts = self.checkpoint.progress();
        self.monitor.show(self.group.journal, phase, counts);
    }

    async fn round(&mut self, operation: Option<&Operation>, shares: Vec<Share>) -> Result<Totals> {
        if let Some(reason) = self.monitor.stop_reason() {
            return Err(Interruption::Stopped(reason).into());
        }
        if self.group.has_leaving_member() {
            return Err(Interruption::WorkerLost.into());
        }
        let limits = &self.monitor.limits;
        let step = Step {
            action: Action::Analyse.into(),
            operation: codec::encode_or_empty(operation).into(),
            quota_states: limits.round_states,
            quota_millis: limits.round_time.map_or(0, |time| time.as_millis() as u64),
            ..Step::default()
        };
        let reports = self.group.round(step, shares).await?;
        self.monitor.count_round(&self.group, &reports);
        let mut totals = Totals::default();
        for (index, report) in reports.iter().enumerate() {
            let decoded = codec::decode(&report.totals);
            totals.merge(decoded.map_err(|what| self.group.protocol_error(index, what))?);
            if report.usage.unwrap_or_default().shortage() == Shortage::Disk {
                return Err(Interruption::Stopped(StopReason::DiskFull).into());
            }
        }
        Ok(totals)
    }
}
