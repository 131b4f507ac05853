//! The order of work: the search with its queries, their traces, and then all that needs the graph.

use crate::context::Analysis;
use crate::graph_tasks::GraphTasks;
use crate::overview::overview;
use crate::plan::{Method, Plan};
use crate::stored_states::Result;
use crate::{AnalysisOptions, AnalysisResources, Answers, Depth, listing};
use statefleet_coordinator::Run;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_graph::Error;
use statefleet_logic::{Findings, Queries};
use statefleet_results::{FULL_BY_DEFAULT_STATES, Overview, Value, Verdict};

/// A search that took longer gets a checkpoint before its analysis.
const LONG_SEARCH_SECONDS: f64 = 10.0;

/// Searches as far as `options` need, and analyses. If something ends that early, the answers are
/// those found so far.
pub async fn analyse(
    run: &mut Run<'_>,
    options: &AnalysisOptions,
    resources: AnalysisResources,
) -> (Answers, Option<Halt>) {
    let undecided = |property| Verdict::new(property, Value::unfinished(false));
    let answers = Answers {
        verdicts: options.properties.list.iter().map(undecided).collect(),
        ..Answers::default()
    };
    let mut analysis = Analysis {
        run,
        options,
        resources,
        answers,
    };
    let halt = match analysis.search_and_analyse().await {
        Ok(()) => None,
        Err(Error::Halt(halt)) => Some(halt),
        Err(Error::FailingState(failing_state)) => {
            let traces = analysis.traces(&[&failing_state.at]).await;
            analysis.answers.trace_to_failure = or_warn(traces, "no trace to the error").pop();
            Some(failing_state.diagnostic.into())
        }
    };
    if options.wants_overview && has_time_for_overview(halt.as_ref()) {
        analysis.answers.overview = or_warn(analysis.overview().await, "the page lacks its plots");
    }
    (analysis.answers, halt)
}

/// Returns an optional part of the answers, or else nothing, with a warning if it has failed.
fn or_warn<T: Default>(result: Result<T>, consequence: &str) -> T {
    if let Err(Error::Halt(Halt::Failed(error))) = &result {
        log::warn!("{consequence}: {error}");
    }
    result.unwrap_or_default()
}

/// The overview reads the whole log, which neither a scheduler nor a failing disk waits for.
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
        let stored = self.untimed_stored().await?;
        crate::context::untimed(|| overview(&stored)).map(Some)
    }

    async fn search_and_analyse(&mut self) -> Result<()> {
        let plan = Plan::of(self.options, self.has_one_initial()?);
        let mut findings = self.stored_findings(&plan.queries).await?;
        let mut stop = None;
        if !self.options.is_read_only {
            match self.run.search(plan.queries.clone(), findings).await {
                Err(Halt::Stopped(reason)) => stop = Some(reason),
                other => other?,
            }
            findings = self.run.findings().clone();
        }
        let is_complete = self.run.checkpoint().is_complete() && findings.failing_state.is_none();
        self.decide_from_search(&plan, &findings, is_complete, stop)
            .await?;
        if let Some(failing_state) = findings.failing_state.take() {
            // The nearer of a violation and a failure counts, in a search as in a stored run.
            let queries = plan.queries.list.iter().zip(&findings.best);
            let decisive = queries.filter(|(query, _)| query.is_decisive);
            let mut violations = decisive.flat_map(|(_, best)| best);
            if violations.any(|finding| finding.level <= failing_state.at.level) {
                return Err(StopReason::Violation.into());
            }
            return Err(Error::FailingState(failing_state));
        }
        if !self.options.listing.is_empty() {
            let (stored, declarations) =
                (self.stored().await?, &self.options.properties.declarations);
            let (matches, markings) = listing::list(&stored, declarations, &self.options.listing)?;
            (self.answers.matches, self.answers.markings) = (matches, Some(markings));
        }
        if is_complete {
            return self.after_complete_search(&plan).await;
        }
        for export in &self.options.exports {
            let path = export.path.display();
            log::warn!(
                "{path} is not written, because the search is not finished: ask for it again when you resume"
            );
        }
        stop.map_or(Ok(()), |reason| Err(reason.into()))
    }

    /// Returns the findings among the states that earlier starts have expanded.
    async fn stored_findings(&mut self, queries: &Queries) -> Result<Findings> {
        let (mut findings, untested) = self.run.notes().findings(queries);
        if !untested.is_empty() && self.run.checkpoint().states > 0 {
            let list = untested.iter().map(|&query| queries.list[query].clone());
            let late = Queries {
                declarations: queries.declarations.clone(),
                list: list.collect(),
            };
            let found = listing::answer_queries(&self.stored().await?, &late)?;
            for (&query, finding) in untested.iter().zip(found.best) {
                finding.map(|finding| findings.offer(query, finding));
            }
            findings.failing_state = found.failing_state;
        }
        Ok(findings)
    }

    /// Gives the verdicts that follow from the search alone.
    async fn decide_from_search(
        &mut self,
        plan: &Plan<'_>,
        findings: &Findings,
        is_complete: bool,
        stop: Option<StopReason>,
    ) -> Result<()> {
        let mut witnesses = Vec::new();
        for (index, method) in plan.methods.iter().enumerate() {
            let verdict = &mut self.answers.verdicts[index];
            let value = method.value(findings, is_complete);
            verdict.value = value.unwrap_or(Value::unfinished(is_complete));
            // A run that is out of time spends no more of it on what cannot make it fail.
            if let Method::Reachability { query, .. } = *method
                && (verdict.is_required || stop != Some(StopReason::TimeLimit))
            {
                witnesses.extend(findings.get(query).map(|finding| (index, finding)));
            }
        }
        self.attach_traces(&witnesses).await
    }

    /// Decides what needs the whole graph, and stores the answers with the run.
    async fn after_complete_search(&mut self, plan: &Plan<'_>) -> Result<()> {
        let (options, checkpoint) = (self.options, self.run.checkpoint());
        self.answers.restore(&self.run.notes().answers);
        let is_small = checkpoint.states <= FULL_BY_DEFAULT_STATES;
        let is_full = match options.depth {
            Some(depth) => depth == Depth::Full,
            None => is_small || self.answers.structure.is_some(),
        };
        self.answers.is_abridged = options.depth.is_none() && !is_full;
        let methods = plan.methods.iter().enumerate();
        let formulas = methods.filter_map(|(index, method)| match *method {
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
        // A question to a stored run leaves the progress of the run's own analysis as it was.
        let others = options.is_read_only.then(|| self.answers.progress.clone());
        let analysed = self.analyse_graph(&tasks).await;
        if analysed.is_ok() {
            self.answers.progress = others.unwrap_or_default();
        }
        if is_long && !self.answers.export_errors.is_empty() {
            self.run.keep_directory();
        }
        if !options.is_read_only {
            let decided = tasks.formulas.iter().filter_map(|&(index, ..)| {
                let truth = self.answers.verdicts[index].value.truth()?;
                Some((self.key(index), truth))
            });
            self.answers.decided = decided.collect();
        }
        self.keep_answers();
        // What an earlier start has found is shown only if it is asked for again.
        self.answers.structure.take_if(|_| !is_full);
        if !tasks.has_fairness {
            self.answers.fairness.clear();
        }
        analysed
    }
}
