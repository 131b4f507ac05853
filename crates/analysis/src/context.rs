//! An analysis that is under way, with the steps that all its parts use.

use crate::stored_states::Result;
use crate::trace::padded;
use crate::{AnalysisOptions, AnalysisResources, Answers, StoredStates, TraceBuilder};
use statefleet_coordinator::Run;
use statefleet_diagnostics::Interrupt;
use statefleet_logic::Finding;
use statefleet_model::Trace;

pub struct Analysis<'a, 'b> {
    pub run: &'a mut Run<'b>,
    pub options: &'a AnalysisOptions,
    pub answers: Answers,
    pub resources: AnalysisResources,
}

impl Analysis<'_, '_> {
    pub fn has_one_initial(&self) -> Result<bool> {
        let (numbering, initial) = self.run.model().start()?;
        Ok(initial.len() == numbering.layout().words())
    }

    /// Stores what is known so far with the run.
    pub fn keep_answers(&mut self) {
        if self.answers.has_anything_to_store() || !self.run.notes().answers.is_empty() {
            self.run.keep_answers(self.answers.encode());
        }
    }

    /// Returns the key under which the property with this index is stored.
    pub fn key(&self, index: usize) -> Vec<u8> {
        self.options.key(&self.options.properties.list[index])
    }

    /// Adds traces to verdicts. A witness is a property's index and the state that decides it.
    pub async fn attach_traces(&mut self, witnesses: &[(usize, &Finding)]) -> Result<()> {
        if !witnesses.is_empty() {
            let stored = self.untimed_stored().await?;
            let goals = Vec::from_iter(witnesses.iter().map(|(_, finding)| *finding));
            let traces = untimed(|| TraceBuilder::new(&stored).shortest(&goals))?;
            for (&(index, finding), mut trace) in witnesses.iter().zip(traces) {
                let verdict = &mut self.answers.verdicts[index];
                let row = padded(&finding.row, stored.words());
                trace.cause = (stored.model).cause(verdict.kind.name, &stored.numbering, &row);
                verdict.trace = Some(trace);
            }
        }
        Ok(())
    }

    pub async fn traces(&mut self, goals: &[&Finding]) -> Result<Vec<Trace>> {
        let stored = self.untimed_stored().await?;
        untimed(|| TraceBuilder::new(&stored).shortest(goals))
    }

    pub async fn untimed_stored(&mut self) -> Result<StoredStates> {
        let mut stored = self.stored().await?;
        stored.reporter = stored.reporter.without_deadline();
        Ok(stored)
    }

    pub async fn stored(&mut self) -> Result<StoredStates> {
        StoredStates::open(self.run, self.resources).await
    }
}

/// Does work on the untimed stored states, which the time limit must not interrupt either.
pub fn untimed<T>(work: impl FnOnce() -> T) -> T {
    Interrupt::current().without_deadline().scope(work)
}
