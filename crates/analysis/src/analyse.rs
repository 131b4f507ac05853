//! The order of work: the search with its queries, their traces, and then all that needs the graph.

use crate::overview::overview;
use crate::stored_states::Result;
use crate::{
    AnalysisOptions, AnalysisResources, Answers, Depth, StoredStates, TraceBuilder, listing,
};
use statefleet_graph::Error;
use statefleet_results::{FULL_BY_DEFAULT_STATES, Overview, Value, Verdict};
mod graph_tasks;

use crate::plan::{Method, Plan};
use crate::trace::padded;
use graph_tasks::GraphTasks;
use statefleet_coordinator::Run;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_logic::{Finding, Findings, Queries};
use statefleet_model::Trace;

/// A search that took longer gets a checkpoint before its analysis.
const LONG_SEARCH_SECONDS: f64 = 10.0;
const UNFINISHED: &str = "the search is not finished";
const INTERRUPTED: &str = "the analysis is not finished";

pub struct Analysis<'a, 'b> {
    pub run: &'a mut Run<'b>,
    pub options: &'a AnalysisOptions,
    pub answers: Answers,
    resources: AnalysisResources,
}

/// Searches as far as `options` need, and analyses. If something ends that early, the answers are
/// those found so far.
pub async fn analyse(
    run: &mut Run<'_>,
    options: &AnalysisOptions,
    resources: AnalysisResources,
) -> (Answers, Option<Halt>) {
    let verdicts = options
        .properties
        .list
        .iter()
        .map(|property| Verdict::new(property, Value::Undecided(UNFINISHED.into())));
    let answers = Answers {
        verdicts: verdicts.collect(),
        ..Answers::default()
    };
    let mut analysis = Analysis {
        run,
        options,
        resources,
        answers,
    };
    let halt = match analysis.proceed().await {
        Ok(()) => None,
        Err(Error::Halt(halt)) => Some(halt),
        Err(Error::FailingState(failing_state)) => {
            match analysis.traces(&[&failing_state.at]).await {
                Ok(mut traces) => analysis.answers.trace_to_failure = traces.pop(),
                Err(Error::Halt(Halt::Failed(error))) => {
                    log::warn!("no trace to the error: {error}")
                }
                Err(_) => {}
            }
            Some(failing_state.diagnostic.into())
        }
    };
    if options.wants_overview && has_time_for_overview(halt.as_ref()) {
        match analysis.overview().await {
            Ok(overview) => analysis.answers.overview = overview,
            Err(Error::Halt(Halt::Failed(error))) => {
                log::warn!("the page lacks its plots: {error}")
            }
            Err(_) => {}
        }
    }
    (analysis.answers, halt)
}

/// It reads the whole log, which neither a scheduler nor a failing disk waits for.
fn has_time_for_overview(halt: Option<&Halt>) -> bool {
    match halt {
        Some(Halt::Stopped(reason)) => !matches!(reason, StopReason::Signal | StopReason::DiskFull),
        Some(Halt::Failed(_)) => false,
        None => true,
    }
}

impl Analysis<'_, '_> {
    async fn overview(&mut self) -> Result<Option<Overview>> {
        if self.run.checkpoint().states == 0 {
            return Ok(None);
        }
        overview(&self.untimed_stored().await?).map(Some)
    }

    pub fn has_one_initial(&self) -> Result<bool> {
        let (numbering, initial) = self.run.model().start()?;
        Ok(initial.len() == numbering.layout().words())
    }

    async fn proceed(&mut self) -> Result<()> {
        let plan = Plan::of(self.options, self.has_one_initial()?);
        let mut findings = self.known(&plan.queries).await?;
        let mut stop = None;
        if !self.options.is_read_only {
            match self.run.search(plan.queries.clone(), findings).await {
                Err(Halt::Stopped(reason)) => stop = Some(reason),
                other => other?,
            }
            findings = self.run.findings().clone();
        }
        let is_complete = self.run.checkpoint().is_complete() && findings.failing_state.is_none();
        self.judge(&plan, &findings, is_complete, stop).await?;
        if let Some(failing_state) = findings.failing_state.take() {
            // A search stops at the nearer of the two, and so does a look at a stored run.
            let mut answers = plan.queries.list.iter().zip(&findings.best);
            let is_nearer = |finding: &Finding| finding.level <= failing_state.at.level;
            return Err(
                match answers
                    .any(|(query, best)| query.is_decisive && best.as_ref().is_some_and(is_nearer))
                {
                    true => StopReason::Violation.into(),
                    false => Error::FailingState(failing_state),
                },
            );
        }
        if !self.options.listing.is_empty() {
            let (stored, declarations) =
                (self.stored().await?, &self.options.properties.declarations);
            let (matches, markings) = listing::list(&stored, declarations, &self.options.listing)?;
            (self.answers.matches, self.answers.markings) = (matches, Some(markings));
        }
        if is_complete {
            return self.conclude(&plan).await;
        }
        for export in &self.options.exports {
            log::warn!(
                "{} is not written, because {UNFINISHED}: ask for it again when you resume",
                export.path.display()
            );
        }
        stop.map_or(Ok(()), |reason| Err(reason.into()))
    }

    /// The answers among the states that earlier starts have expanded.
    async fn known(&mut self, queries: &Queries) -> Result<Findings> {
        let (mut findings, untested) = self.run.notes().findings(queries);
        if !untested.is_empty() && self.run.checkpoint().states > 0 {
            let late = Queries {
                declarations: queries.declarations.clone(),
                list: untested
                    .iter()
                    .map(|&query| queries.list[query].clone())
                    .collect(),
            };
            let found = listing::look_back(&self.stored().await?, &late)?;
            for (&query, finding) in untested.iter().zip(found.best) {
                finding.map(|finding| findings.offer(query, finding));
            }
            findings.failing_state = found.failing_state;
        }
        Ok(findings)
    }

    /// Gives the verdicts that follow from the search alone.
    async fn judge(
        &mut self,
        plan: &Plan<'_>,
        findings: &Findings,
        is_complete: bool,
        stop: Option<StopReason>,
    ) -> Result<()> {
        let mut witnesses = Vec::new();
        for (index, method) in plan.methods.iter().enumerate() {
            let verdict = &mut self.answers.verdicts[index];
            let why = if is_complete { INTERRUPTED } else { UNFINISHED };
            verdict.value = method
                .value(findings, is_complete)
                .unwrap_or(Value::Undecided(why.into()));
            // A run that is out of time spends no more of it on what cannot make it fail.
            if let Method::Reachability { query, .. } = *method
                && (verdict.is_required || stop != Some(StopReason::TimeLimit))
            {
                witnesses.extend(findings.get(query).map(|finding| (index, finding)));
            }
        }
        self.attach_traces(&witnesses).await
    }

    /// What follows a complete search.
    async fn conclude(&mut self, plan: &Plan<'_>) -> Result<()> {
        let (options, checkpoint) = (self.options, self.run.checkpoint());
        self.answers.take_up(&self.run.notes().answers);
        let is_small = checkpoint.states <= FULL_BY_DEFAULT_STATES;
        let is_full = options
            .depth
            .map_or(is_small || self.answers.structure.is_some(), |depth| {
                depth == Depth::Full
            });
        self.answers.is_abridged = options.depth.is_none() && !is_full;
        let formulas =
            plan.methods
                .iter()
                .enumerate()
                .filter_map(|(index, method)| match *method {
                    Method::StateGraph(formula, home) => Some((index, formula, home)),
                    _ => None,
                });
        let tasks = GraphTasks {
            is_full,
            has_fairness: is_full && !options.skips_fairness,
            formulas: formulas.collect(),
        };
        let is_long = checkpoint.seconds > LONG_SEARCH_SECONDS;
        if is_long && (is_full || !tasks.formulas.is_empty()) {
            // Should this process be killed now, the search is not lost.
            self.run.commit()?;
        }
        let analysed = self.analyse_graph(&tasks).await;
        if is_long && !self.answers.export_errors.is_empty() {
            self.run.keep_directory();
        }
        if !options.is_read_only {
            let decided = tasks.formulas.iter().filter_map(|&(index, ..)| {
                Some((
                    options.key(&options.properties.list[index]),
                    self.answers.verdicts[index].value.truth()?,
                ))
            });
            self.answers.decided = decided.collect();
        }
        if self.answers.structure.is_some() || !self.answers.decided.is_empty() {
            self.run.keep_answers(self.answers.to_keep());
        }
        // What an earlier start has found is shown only if it is asked for again.
        self.answers.structure.take_if(|_| !is_full);
        if !tasks.has_fairness {
            self.answers.fairness.clear();
        }
        analysed
    }

    /// To pairs of a property and the state that decides it.
    pub async fn attach_traces(&mut self, witnesses: &[(usize, &Finding)]) -> Result<()> {
        if !witnesses.is_empty() {
            let stored = self.untimed_stored().await?;
            let goals = Vec::from_iter(witnesses.iter().map(|(_, finding)| *finding));
            let traces = TraceBuilder::new(&stored).shortest(&goals)?;
            for (&(index, finding), mut trace) in witnesses.iter().zip(traces) {
                let verdict = &mut self.answers.verdicts[index];
                let row = padded(&finding.row, stored.words());
                trace.cause = (stored.model).cause(verdict.kind.name, &stored.numbering, &row);
                verdict.trace = Some(trace);
            }
        }
        Ok(())
    }

    async fn traces(&mut self, goals: &[&Finding]) -> Result<Vec<Trace>> {
        TraceBuilder::new(&self.untimed_stored().await?).shortest(goals)
    }

    async fn untimed_stored(&mut self) -> Result<StoredStates> {
        let mut stored = self.stored().await?;
        stored.reporter = stored.reporter.without_deadline();
        Ok(stored)
    }

    pub async fn stored(&mut self) -> Result<StoredStates> {
        StoredStates::open(self.run, self.resources).await
    }
}
