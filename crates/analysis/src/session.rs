//! The order of work: the search with its queries, their traces, and then all that needs the graph.

use crate::archive::Result;
use crate::overview::overview;
use crate::{Answers, Archive, Depth, Narrator, Room, Wishes, listing};
use statefleet_graph::Error;
use statefleet_results::{FULL_BY_DEFAULT_STATES, Overview, Value, Verdict};
mod whole;

use crate::plan::{Method, Plan};
use crate::trace::padded;
use statefleet_coordinator::Run;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_logic::{Finding, Findings, Queries};
use statefleet_model::Trace;
use whole::Needs;

/// A search that took longer gets a checkpoint before its analysis.
const LONG_SEARCH_SECONDS: f64 = 10.0;
const UNFINISHED: &str = "the search is not finished";
const INTERRUPTED: &str = "the analysis is not finished";

pub struct Session<'a, 'b> {
    pub run: &'a mut Run<'b>,
    pub wishes: &'a Wishes,
    pub answers: Answers,
    room: Room,
}

/// Searches as far as `wishes` need, and analyses. If something ends that early, the answers are
/// those found so far.
pub async fn analyse(run: &mut Run<'_>, wishes: &Wishes, room: Room) -> (Answers, Option<Halt>) {
    let verdicts = wishes
        .properties
        .list
        .iter()
        .map(|property| Verdict::new(property, Value::Undecided(UNFINISHED.into())));
    let answers = Answers {
        verdicts: verdicts.collect(),
        ..Answers::default()
    };
    let mut session = Session {
        run,
        wishes,
        room,
        answers,
    };
    let halt = match session.proceed().await {
        Ok(()) => None,
        Err(Error::Halt(halt)) => Some(halt),
        Err(Error::FailingState(failing_state)) => {
            match session.traces(&[&failing_state.at]).await {
                Ok(mut traces) => session.answers.trace_to_failure = traces.pop(),
                Err(Error::Halt(Halt::Failed(error))) => {
                    log::warn!("no trace to the error: {error}")
                }
                Err(_) => {}
            }
            Some(failing_state.diagnostic.into())
        }
    };
    if wishes.wants_overview && has_time_for_overview(halt.as_ref()) {
        match session.overview().await {
            Ok(overview) => session.answers.overview = overview,
            Err(Error::Halt(Halt::Failed(error))) => {
                log::warn!("the page lacks its plots: {error}")
            }
            Err(_) => {}
        }
    }
    (session.answers, halt)
}

/// It reads the whole log, which neither a scheduler nor a failing disk waits for.
fn has_time_for_overview(halt: Option<&Halt>) -> bool {
    match halt {
        Some(Halt::Stopped(reason)) => !matches!(reason, StopReason::Signal | StopReason::DiskFull),
        Some(Halt::Failed(_)) => false,
        None => true,
    }
}

impl Session<'_, '_> {
    async fn overview(&mut self) -> Result<Option<Overview>> {
        if self.run.checkpoint().states == 0 {
            return Ok(None);
        }
        overview(&self.untimed_archive().await?).map(Some)
    }

    pub fn has_one_initial(&self) -> Result<bool> {
        let (numbering, initial) = self.run.model().start()?;
        Ok(initial.len() == numbering.layout().words())
    }

    async fn proceed(&mut self) -> Result<()> {
        let plan = Plan::of(self.wishes, self.has_one_initial()?);
        let mut findings = self.known(&plan.queries).await?;
        let mut stop = None;
        if !self.wishes.is_read_only {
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
        if !self.wishes.inquiry.is_empty() {
            let (archive, declarations) =
                (self.archive().await?, &self.wishes.properties.declarations);
            let (matches, markings) = listing::list(&archive, declarations, &self.wishes.inquiry)?;
            (self.answers.matches, self.answers.markings) = (matches, Some(markings));
        }
        if is_complete {
            return self.conclude(&plan).await;
        }
        for export in &self.wishes.exports {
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
            let found = listing::look_back(&self.archive().await?, &late)?;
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
        let mut sighted = Vec::new();
        for (index, method) in plan.methods.iter().enumerate() {
            let verdict = &mut self.answers.verdicts[index];
            let why = if is_complete { INTERRUPTED } else { UNFINISHED };
            verdict.value = method
                .value(findings, is_complete)
                .unwrap_or(Value::Undecided(why.into()));
            // A run that is out of time spends no more of it on what cannot make it fail.
            if let Method::Sighting { query, .. } = *method
                && (verdict.is_required || stop != Some(StopReason::TimeLimit))
            {
                sighted.extend(findings.get(query).map(|finding| (index, finding)));
            }
        }
        self.attach_traces(&sighted).await
    }

    /// What follows a complete search.
    async fn conclude(&mut self, plan: &Plan<'_>) -> Result<()> {
        let (wishes, checkpoint) = (self.wishes, self.run.checkpoint());
        self.answers.take_up(&self.run.notes().answers);
        let is_small = checkpoint.states <= FULL_BY_DEFAULT_STATES;
        let is_full = wishes
            .depth
            .map_or(is_small || self.answers.structure.is_some(), |depth| {
                depth == Depth::Full
            });
        self.answers.is_abridged = wishes.depth.is_none() && !is_full;
        let formulas =
            plan.methods
                .iter()
                .enumerate()
                .filter_map(|(index, method)| match *method {
                    Method::Graph(formula, home) => Some((index, formula, home)),
                    _ => None,
                });
        let needs = Needs {
            is_full,
            has_fairness: is_full && !wishes.skips_fairness,
            formulas: formulas.collect(),
        };
        let is_long = checkpoint.seconds > LONG_SEARCH_SECONDS;
        if is_long && (is_full || !needs.formulas.is_empty()) {
            // Should this process be killed now, the search is not lost.
            self.run.commit()?;
        }
        let analysed = self.analyse_graph(&needs).await;
        if is_long && !self.answers.export_errors.is_empty() {
            self.run.keep_directory();
        }
        if !wishes.is_read_only {
            let decided = needs.formulas.iter().filter_map(|&(index, ..)| {
                Some((
                    wishes.key(&wishes.properties.list[index]),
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
        if !needs.has_fairness {
            self.answers.fairness.clear();
        }
        analysed
    }

    /// To pairs of a property and the state that decides it.
    pub async fn attach_traces(&mut self, sighted: &[(usize, &Finding)]) -> Result<()> {
        if !sighted.is_empty() {
            let archive = self.untimed_archive().await?;
            let goals = Vec::from_iter(sighted.iter().map(|(_, finding)| *finding));
            let traces = Narrator::new(&archive).shortest(&goals)?;
            for (&(index, finding), mut trace) in sighted.iter().zip(traces) {
                let verdict = &mut self.answers.verdicts[index];
                let row = padded(&finding.row, archive.words());
                trace.cause = (archive.model).cause(verdict.kind.name, &archive.numbering, &row);
                verdict.trace = Some(trace);
            }
        }
        Ok(())
    }

    async fn traces(&mut self, goals: &[&Finding]) -> Result<Vec<Trace>> {
        Narrator::new(&self.untimed_archive().await?).shortest(goals)
    }

    async fn untimed_archive(&mut self) -> Result<Archive> {
        let mut archive = self.archive().await?;
        archive.pulse = archive.pulse.without_deadline();
        Ok(archive)
    }

    pub async fn archive(&mut self) -> Result<Archive> {
        Archive::open(self.run, self.room).await
    }
}
