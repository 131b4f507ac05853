//! What needs the whole graph: done in this process as far as that fits, and the rest by the workers.

use super::Session;
use crate::archive::Result;
use crate::survey::Surveyor;
use crate::{Archive, Export, Graph, Narrator, Picture, export, listing};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::{Halt, Stage, StopReason};
use statefleet_graph::{Components, Error, PathSearch, Witness, ctl, fairness};
use statefleet_logic::{Condition, Findings, Formula};
use statefleet_model::Trace;
use statefleet_results::{Value, Verdict};

/// What a complete search is to be followed by.
pub struct Needs<'a> {
    pub is_full: bool,
    pub has_fairness: bool,
    /// Each with the index of its property, and its condition if it speaks of a home space.
    pub formulas: Vec<(usize, &'a Formula, Option<&'a Condition>)>,
}

impl Session<'_, '_> {
    pub async fn analyse_graph(&mut self, needs: &Needs<'_>) -> Result<()> {
        if !needs.is_full && needs.formulas.is_empty() && self.wishes.exports.is_empty() {
            return Ok(());
        }
        let archive = self.archive().await?;
        let (arcs, mut exports) = (&archive.checkpoint.tally.arcs, Vec::new());
        for export in &self.wishes.exports {
            match export::admit(export, &archive) {
                Ok(()) => exports.push(export),
                Err(error) => self.answers.export_errors.push(error),
            }
        }
        if needs.is_full {
            self.answers.multisets = listing::multiset_bounds(&archive)?;
        }
        self.in_memory(&archive, needs, &exports)?;

        let is_open = |verdict: &Verdict| matches!(verdict.value, Value::Undecided(_));
        let open = needs
            .formulas
            .iter()
            .filter(|(index, ..)| is_open(&self.answers.verdicts[*index]));
        let homes = Vec::from_iter(
            open.clone()
                .filter_map(|&(index, _, home)| Some((index, home?))),
        );
        let is_stuck = open
            .into_iter()
            .any(|&(index, _, home)| home.is_none() && self.answers.verdicts[index].is_required);
        let is_lacking = self.is_lacking(needs, arcs);
        drop(archive);
        if is_lacking || !homes.is_empty() {
            self.on_workers(needs, is_lacking, &homes).await?;
        }

        if is_stuck {
            Err(StopReason::Memory.into())
        } else {
            Ok(())
        }
    }

    /// Whether the components are still needed for the report.
    fn is_lacking(&mut self, needs: &Needs, arcs: &[u64]) -> bool {
        needs.is_full
            && (self.answers.structure.is_none()
                || needs.has_fairness && !self.answers.open_fairness(arcs).is_empty())
    }

    /// Does what fits.
    fn in_memory(&mut self, archive: &Archive, needs: &Needs, exports: &[&Export]) -> Result<()> {
        let (wishes, arcs) = (self.wishes, &archive.checkpoint.tally.arcs);
        let conditions = Vec::from_iter(
            needs
                .formulas
                .iter()
                .flat_map(|(_, formula, _)| formula.conditions()),
        );
        let largest = needs
            .formulas
            .iter()
            .map(|(_, formula, _)| ctl::size(formula))
            .max();
        let ctl_bytes = ctl::NODE_BYTES + (conditions.len() + largest.unwrap_or(0)).div_ceil(8);
        let checks_ctl = largest.is_some() && Graph::fits(archive, ctl_bytes, ctl::ARC_BYTES);
        if !checks_ctl {
            let shortfall = Graph::shortfall(archive, ctl_bytes, ctl::ARC_BYTES);
            for &(index, ..) in needs.formulas.iter().filter(|(_, _, home)| home.is_none()) {
                let why = format!("CTL {shortfall}");
                self.answers.verdicts[index].value = Value::Undecided(why);
            }
        }
        let has_pictures = exports
            .iter()
            .any(|export| matches!(export.picture, Picture::DotOfComponents { .. }));
        let needs_components = self.is_lacking(needs, arcs) || has_pictures;
        if !Graph::fits(archive, PathSearch::NODE_BYTES, 0)
            || !(checks_ctl || needs_components || !exports.is_empty())
        {
            return Ok(());
        }

        let tested = if checks_ctl { &conditions[..] } else { &[] };
        let (graph, meeting) = Graph::build(archive, &wishes.properties.declarations, tested)?;
        if checks_ctl {
            self.check_formulas(archive, &graph, needs, meeting)?;
        }
        let on_progress = |done| {
            archive
                .pulse
                .beat(Stage::Components, done, graph.nodes().into())
        };
        let components = needs_components
            .then(|| Components::of(&graph, graph.initial_nodes().len() == 1, &on_progress))
            .transpose()?;
        if let Some(components) = components.as_ref().filter(|_| needs.is_full) {
            self.answers.structure = Some(components.structure(&graph, &archive.checkpoint.tally));
            let is_open = needs.has_fairness && !self.answers.open_fairness(arcs).is_empty();
            let fits = |threads: &usize| {
                Graph::fits(
                    archive,
                    4 + threads * fairness::NODE_BYTES,
                    fairness::ARC_BYTES,
                )
            };
            if let Some(threads) = (1..=archive.threads).rfind(fits).filter(|_| is_open) {
                let on_progress =
                    |done| archive.pulse.beat(Stage::Fairness, done, arcs.len() as u64);
                fairness::find(
                    &graph,
                    components,
                    arcs,
                    &mut self.answers.fairness,
                    threads,
                    &on_progress,
                )?;
            }
        }
        for export in exports {
            match export::write(export, &graph, components.as_ref(), archive) {
                Err(Error::Halt(Halt::Failed(error))) => self.answers.export_errors.push(error),
                other => other?,
            }
        }
        Ok(())
    }

    fn check_formulas(
        &mut self,
        archive: &Archive,
        graph: &Graph,
        needs: &Needs,
        meeting: Vec<FixedBitSet>,
    ) -> Result<()> {
        let (checker, mut narrator) = (ctl::Checker::new(graph), Narrator::new(archive));
        let mut meeting = meeting.into_iter();
        for (done, &(index, formula, _)) in needs.formulas.iter().enumerate() {
            let beat = || {
                archive
                    .pulse
                    .beat(Stage::Formulas, done as u64, needs.formulas.len() as u64)
            };
            let valued = checker.value(formula, &mut meeting, &beat)?;
            let failing = graph
                .initial_nodes()
                .find(|&node| !valued.holds[node as usize]);
            let (verdict, start) = (&mut self.answers.verdicts[index], failing.unwrap_or(0));
            verdict.value = Value::Truth(failing.is_none());
            if let Some(Witness {
                arcs, loop_start, ..
            }) = Witness::of(graph, &valued, start)?
            {
                verdict.trace = Some(Trace {
                    loop_start,
                    ..narrator.of_arcs(graph, start, &arcs)?
                });
            }
        }
        Ok(())
    }

    async fn on_workers(
        &mut self,
        needs: &Needs<'_>,
        is_lacking: bool,
        homes: &[(usize, &Condition)],
    ) -> Result<()> {
        let (checkpoint, declarations) =
            (self.run.checkpoint(), &self.wishes.properties.declarations);
        let has_one_initial = self.has_one_initial()?;
        let (answers, arcs) = (&mut self.answers, &checkpoint.tally.arcs);
        let mut stranded: Vec<Findings> = Vec::new();
        let surveyed = self.run.survey(async |survey| {
            let mut surveyor = Surveyor::new(survey, &checkpoint).await?;
            if is_lacking {
                answers.structure = Some(surveyor.structure(has_one_initial).await?);
                surveyor.keep(answers)?;
            }
            for (_, home) in &homes[stranded.len()..] {
                stranded.push(surveyor.stranded(declarations, home).await?);
                if stranded
                    .iter()
                    .any(|findings| findings.failing_state.is_some())
                {
                    return Ok(());
                }
            }
            let open = if needs.has_fairness {
                answers.open_fairness(arcs)
            } else {
                Vec::new()
            };
            for (&transition, done) in open.iter().zip(arcs.len() - open.len()..) {
                answers.fairness[transition as usize] =
                    Some(surveyor.fairness(transition, done, arcs.len()).await?);
                surveyor.keep(answers)?;
            }
            Ok(())
        });
        let surveyed = surveyed.await;

        let mut sighted = Vec::new();
        for (&(index, _), findings) in homes.iter().zip(&stranded) {
            if let Some(failing_state) = &findings.failing_state {
                return Err(Error::FailingState(failing_state.clone()));
            }
            self.answers.verdicts[index].value = Value::Truth(findings.get(0).is_none());
            sighted.extend(findings.get(0).map(|finding| (index, finding)));
        }
        let traced = self.attach_traces(&sighted).await;
        surveyed.map_err(Error::from).and(traced)
    }
}
