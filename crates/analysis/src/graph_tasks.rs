//! Does what needs the whole graph: in this process as far as it fits, and otherwise on workers.

use crate::context::Analysis;
use crate::distributed::DistributedAnalysis;
use crate::stored_states::Result;
use crate::{Export, ExportFormat, StateGraph, StoredStates, TraceBuilder, export, listing};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::{Halt, Stage, StopReason};
use statefleet_graph::{Components, Error, PathSearch, Witness, ctl, fairness};
use statefleet_logic::{Condition, Findings, Formula};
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
            self.answers.multisets = listing::multiset_bounds(&stored)?;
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
        let needs_components = self.report_needs_components(tasks, arcs);
        drop(stored);
        if needs_components || !homes.is_empty() {
            self.on_workers(tasks, needs_components, &homes).await?;
        }

        if lacks_memory {
            return Err(StopReason::Memory.into());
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
            let is_open = tasks.has_fairness && !self.answers.open_fairness(arcs).is_empty();
            let node_bytes = |threads| 4 + threads * fairness::NODE_BYTES;
            let fits =
                |&threads: &_| StateGraph::fits(stored, node_bytes(threads), fairness::ARC_BYTES);
            if let Some(threads) = (1..=stored.threads).rfind(fits).filter(|_| is_open) {
                let on_progress = |done| stored.report(Stage::Fairness, done, arcs.len() as u64);
                let classes = &mut self.answers.fairness;
                fairness::find(&graph, components, arcs, classes, threads, &on_progress)?;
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
        }
        Ok(())
    }

    async fn on_workers(
        &mut self,
        tasks: &GraphTasks<'_>,
        needs_components: bool,
        homes: &[(usize, &Condition)],
    ) -> Result<()> {
        let (checkpoint, declarations) =
            (self.run.checkpoint(), &self.options.properties.declarations);
        let has_one_initial = self.has_one_initial()?;
        let (answers, arcs) = (&mut self.answers, &checkpoint.tally.arcs);
        let mut cut_off: Vec<Findings> = Vec::new();
        let analysed = self.run.analyse_graph(async |epoch| {
            let mut distributed = DistributedAnalysis::new(epoch, &checkpoint).await?;
            if needs_components {
                answers.structure = Some(distributed.structure(has_one_initial).await?);
                distributed.keep(answers)?;
            }
            for (_, home) in &homes[cut_off.len()..] {
                cut_off.push(distributed.find_cut_off(declarations, home).await?);
                if cut_off.iter().any(|found| found.failing_state.is_some()) {
                    return Ok(());
                }
            }
            if !tasks.has_fairness {
                return Ok(());
            }
            let open = answers.open_fairness(arcs);
            for (&transition, done) in open.iter().zip(arcs.len() - open.len()..) {
                answers.fairness[transition as usize] =
                    Some(distributed.fairness(transition, done, arcs.len()).await?);
                distributed.keep(answers)?;
            }
            Ok(())
        });
        let analysed = analysed.await;

        let mut witnesses = Vec::new();
        for (&(index, _), findings) in homes.iter().zip(&cut_off) {
            if let Some(failing_state) = &findings.failing_state {
                return Err(Error::FailingState(failing_state.clone()));
            }
            self.answers.verdicts[index].value = Value::Truth(findings.get(0).is_none());
            witnesses.extend(findings.get(0).map(|finding| (index, finding)));
        }
        let traced = self.attach_traces(&witnesses).await;
        analysed.map_err(Error::from).and(traced)
    }
}
