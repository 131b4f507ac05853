//! Does what needs the whole graph: in this process as far as it fits, and otherwise on workers.

use crate::context::Analysis;
use crate::progress::{Evidence, KeptVerdict};
use crate::sample::Sample;
use crate::stored_states::Result;
use crate::{Export, ExportFormat, StateGraph, StoredStates, TraceBuilder, export, listing};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::{Halt, Stage, StopReason};
use statefleet_graph::{Components, Error, PathSearch, Witness, ctl, fairness};
use statefleet_logic::{Condition, Formula};
use statefleet_results::Value;

/// These tasks follow a complete search.
pub struct GraphTasks<'a> {
    pub is_full: bool,
    pub has_fairness: bool,
    /// Each formula has the index of its property, and its condition if it is about a home space.
    pub formulas: Vec<(usize, &'a Formula, Option<&'a Condition>)>,
}

impl Analysis<'_, '_> {
    pub async fn analyse_graph(&mut self, tasks: &GraphTasks<'_>) -> Result<()> {
        let mut formulas = tasks.formulas.clone();
        formulas.retain(|&(index, ..)| self.answers.progress.verdict(&self.key(index)).is_none());
        let analysed = self.do_open_tasks(&GraphTasks { formulas, ..*tasks }).await;
        let shown = self.show_kept_verdicts(tasks).await;
        analysed.and(shown)
    }

    /// Gives the verdicts that the workers or an earlier start have found.
    async fn show_kept_verdicts(&mut self, tasks: &GraphTasks<'_>) -> Result<()> {
        let mut ends = Vec::new();
        for &(index, ..) in &tasks.formulas {
            let Some(kept) = self.answers.progress.verdict(&self.key(index)) else {
                continue;
            };
            let verdict = &mut self.answers.verdicts[index];
            verdict.value = Value::Truth(kept.truth);
            match kept.evidence.clone() {
                Some(Evidence::State(finding)) => ends.push((index, finding)),
                Some(Evidence::Trace(trace)) => verdict.trace = Some(trace),
                None => {}
            }
        }
        let witnesses = Vec::from_iter(ends.iter().map(|(index, finding)| (*index, finding)));
        self.attach_traces(&witnesses).await
    }

    async fn do_open_tasks(&mut self, tasks: &GraphTasks<'_>) -> Result<()> {
        if !tasks.is_full && tasks.formulas.is_empty() && self.options.exports.is_empty() {
            return Ok(());
        }
        let stored = self.stored().await?;
        let (arcs, mut exports) = (&stored.checkpoint.tally.arcs, Vec::new());
        for export in &self.options.exports {
            match export::check_fits(export, &stored) {
                Ok(()) => exports.push(export),
                Err(error) => self.answers.export_errors.push(error),
            }
        }
        if tasks.is_full {
            self.find_multisets(&stored)?;
        }
        self.in_memory(&stored, tasks, &exports)?;

        let (mut homes, mut lacks_memory) = (Vec::new(), false);
        for &(index, _, home) in &tasks.formulas {
            let verdict = &self.answers.verdicts[index];
            if let Value::Undecided(_) = verdict.value {
                homes.extend(home.map(|home| (index, home)));
                lacks_memory |= home.is_none() && verdict.is_required;
            }
        }
        let outcome = match lacks_memory {
            true => Err(StopReason::Memory.into()),
            false => Ok(()),
        };
        let mut needs_components = self.report_needs_components(tasks, arcs);
        if needs_components || !homes.is_empty() {
            let sample = Sample::of(&stored)?;
            if needs_components && tasks.has_fairness {
                self.search_cycles(&sample, arcs)?;
                needs_components = self.report_needs_components(tasks, arcs);
            }
            if !needs_components && homes.is_empty() {
                return outcome;
            }
            sample.announce_scratch();
            drop(sample);
            drop(stored);
            self.on_workers(tasks, needs_components, &homes).await?;
        }
        outcome
    }

    fn find_multisets(&mut self, stored: &StoredStates) -> Result<()> {
        if let Some(kept) = &self.answers.progress.multisets {
            self.answers.multisets = kept.clone();
            return Ok(());
        }
        self.answers.multisets = listing::multiset_bounds(stored)?;
        self.answers
            .progress
            .keep_multisets(&self.answers.multisets);
        self.keep_answers();
        Ok(())
    }

    fn search_cycles(&mut self, sample: &Sample, arcs: &[u64]) -> Result<()> {
        if self.answers.progress.refuted.is_empty() {
            let classes = &self.answers.fairness;
            let is_open =
                |&index: &usize| arcs[index] > 0 && classes.get(index).is_none_or(Option::is_none);
            let open = Vec::from_iter((0..arcs.len()).filter(is_open).map(|index| index as u32));
            self.answers.progress.refuted = sample.refute_fairness(&open)?;
            self.keep_answers();
        }
        Ok(())
    }

    fn report_needs_components(&mut self, tasks: &GraphTasks, arcs: &[u64]) -> bool {
        tasks.is_full
            && (self.answers.structure.is_none()
                || tasks.has_fairness && !self.answers.open_fairness(arcs).is_empty())
    }

    /// Does those tasks and exports that fit in the memory of this process.
    fn in_memory(
        &mut self,
        stored: &StoredStates,
        tasks: &GraphTasks,
        exports: &[&Export],
    ) -> Result<()> {
        let (options, arcs) = (self.options, &stored.checkpoint.tally.arcs);
        let formulas = tasks.formulas.iter().map(|&(_, formula, _)| formula);
        let conditions = Vec::from_iter(formulas.clone().flat_map(Formula::conditions));
        let largest = formulas.map(ctl::size).max();
        let ctl_bytes = ctl::NODE_BYTES + (conditions.len() + largest.unwrap_or(0)).div_ceil(8);
        let checks_ctl = largest.is_some() && StateGraph::fits(stored, ctl_bytes, ctl::ARC_BYTES);
        if !checks_ctl {
            let shortfall = StateGraph::shortfall(stored, ctl_bytes, ctl::ARC_BYTES);
            for &(index, ..) in tasks.formulas.iter().filter(|(_, _, home)| home.is_none()) {
                let why = format!("CTL {shortfall}");
                self.answers.verdicts[index].value = Value::Undecided(why);
            }
        }
        let is_condensed = |e: &&Export| matches!(e.format, ExportFormat::DotOfComponents { .. });
        let needs_components =
            self.report_needs_components(tasks, arcs) || exports.iter().any(is_condensed);
        if !StateGraph::fits(stored, PathSearch::NODE_BYTES, 0)
            || !(checks_ctl || needs_components || !exports.is_empty())
        {
            return Ok(());
        }

        let tested = if checks_ctl { &conditions[..] } else { &[] };
        let (graph, meeting) = StateGraph::build(stored, &options.properties.declarations, tested)?;
        if checks_ctl {
            self.check_formulas(stored, &graph, tasks, meeting)?;
        }
        let on_progress = |done| stored.report(Stage::Components, done, graph.nodes().into());
        let components = needs_components
            .then(|| Components::of(&graph, graph.initial_nodes().len() == 1, &on_progress))
            .transpose()?;
        if let Some(components) = components.as_ref().filter(|_| tasks.is_full) {
            self.answers.structure = Some(components.structure(&graph, &stored.checkpoint.tally));
            self.keep_answers();
            let is_open = tasks.has_fairness && !self.answers.open_fairness(arcs).is_empty();
            let node_bytes = |threads| 4 + threads * fairness::NODE_BYTES;
            let fits =
                |&threads: &_| StateGraph::fits(stored, node_bytes(threads), fairness::ARC_BYTES);
            if let Some(threads) = (1..=stored.threads).rfind(fits).filter(|_| is_open) {
                let on_progress = |done| stored.report(Stage::Fairness, done, arcs.len() as u64);
                let classes = &mut self.answers.fairness;
                fairness::find(&graph, components, arcs, classes, threads, &on_progress)?;
                self.keep_answers();
            }
        }
        for export in exports {
            match export::write(export, &graph, components.as_ref(), stored) {
                Err(Error::Halt(Halt::Failed(error))) => self.answers.export_errors.push(error),
                other => other?,
            }
        }
        Ok(())
    }

    fn check_formulas(
        &mut self,
        stored: &StoredStates,
        graph: &StateGraph,
        tasks: &GraphTasks,
        meeting: Vec<FixedBitSet>,
    ) -> Result<()> {
        let (checker, mut trace_builder) = (ctl::Checker::new(graph), TraceBuilder::new(stored));
        let mut meeting = meeting.into_iter();
        for (done, &(index, formula, _)) in tasks.formulas.iter().enumerate() {
            let all = tasks.formulas.len() as u64;
            let on_progress = || stored.report(Stage::Formulas, done as u64, all);
            let checked = checker.value(formula, &mut meeting, &on_progress)?;
            let failing = graph.initial_nodes().find(|&n| !checked.holds[n as usize]);
            let (verdict, start) = (&mut self.answers.verdicts[index], failing.unwrap_or(0));
            verdict.value = Value::Truth(failing.is_none());
            if let Some(witness) = Witness::of(graph, &checked, start)? {
                let mut trace = trace_builder.of_arcs(graph, start, &witness.arcs)?;
                trace.loop_start = witness.loop_start;
                verdict.trace = Some(trace);
            }
            let evidence = verdict.trace.clone().map(Evidence::Trace);
            let (key, truth) = (self.key(index), failing.is_none());
            self.answers.progress.keep_verdict(KeptVerdict {
                key,
                truth,
                evidence,
            });
        }
        self.keep_answers();
        Ok(())
    }
}
