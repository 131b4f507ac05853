//! Puts a stored run behind the model, and compares the result with that run's.

use super::contract::{Applied, Context, Wrap, WrappedRun};
use crate::Questions;
use crate::description::CompiledModel;
use serde::{Deserialize, Serialize};
use statefleet_analysis::stored_truths;
use statefleet_diagnostics::{Diagnostic, ErrorKind, StopReason};
use statefleet_incremental::{
    NotReusable, ReuseCounts, ReuseLimits, ReuseSummary, ReusingModel, StoredRun,
};
use statefleet_logic::Property;
use statefleet_model::Model;
use statefleet_results::{ComparedRequirement, Comparison, Count, Report};
use statefleet_rundir::{RunDirectory, Snapshot, Status, absolute, is_url};
use statefleet_sys::{files, os_path};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reuses the run of an earlier version of the model.
#[derive(Clone, Serialize, Deserialize)]
pub struct Since {
    #[serde(with = "os_path")]
    directory: PathBuf,
    /// The identity of the checkpoint, and the checksum of the numbering, that the coordinator has.
    /// A worker may see another run under the same path.
    expected: Option<(Vec<u8>, u32)>,
}

/// Holds what the comparison needs until the run has ended.
#[derive(Default)]
struct Pending {
    comparison: Comparison,
    /// The truth of each property in the stored run.
    truths: Vec<Option<bool>>,
    reuse: Option<Arc<ReusingModel>>,
    /// The directory of the new run.
    directory: Option<PathBuf>,
}

impl Since {
    pub fn new(directory: PathBuf) -> Self {
        Self {
            directory,
            expected: None,
        }
    }

    fn reuse(
        &mut self,
        model: Arc<dyn Model>,
        context: &Context,
        pending: &mut Pending,
    ) -> Result<Arc<dyn Model>, NotReusable> {
        let (snapshot, comparison) = (&Snapshot::read(&self.directory)?, &mut pending.comparison);
        comparison.was_complete = Some(snapshot.checkpoint.is_complete());
        comparison.markings.before = Some(snapshot.checkpoint.states);
        comparison.dead_markings.before = Some(snapshot.checkpoint.tally.dead_markings);
        let earlier = earlier_model(snapshot)?;
        let noted = noted_truths(snapshot, &earlier).unwrap_or_default();
        pending.truths = context
            .properties
            .list
            .iter()
            .map(|own| truth_of(own, &noted))
            .collect();
        if context
            .directory
            .and_then(RunDirectory::checkpoint)
            .is_some_and(|checkpoint| checkpoint.states > 0)
        {
            return Err(NotReusable(
                "--dir holds a run of this model already, which goes on".into(),
            ));
        }
        let stored = StoredRun {
            path: &self.directory,
            snapshot,
            model: &*earlier.model,
        };
        let mut preparation = ReuseSummary::default();
        let reuse = ReusingModel::new(&stored, model, context.limits, &mut preparation);
        (comparison.transitions, comparison.markings.recovered) =
            (preparation.transitions, preparation.recovered);
        let reuse = pending.reuse.insert(Arc::new(reuse?));
        self.directory = absolute(&self.directory);
        self.expected = Some((snapshot.identity.clone(), reuse.numbering_checksum()));
        Ok(reuse.clone())
    }
}

impl Wrap for Since {
    /// A damaged run is no error, since it is not needed.
    fn validate(&self, directory: Option<&Path>) -> Result<(), Diagnostic> {
        if let Err(error) = Status::read(&self.directory)
            && error.kind == ErrorKind::Usage
        {
            return Err(error.with_help("--since takes the --dir of an earlier check"));
        }
        if directory.is_some_and(|own| files::are_same(own, &self.directory)) {
            let message = format!("--since and --dir both name {}", self.directory.display());
            let help =
                "the earlier run is never overwritten: give --dir a new folder, or leave it out";
            return Err(Diagnostic::usage(message).with_help(help));
        }
        Ok(())
    }

    fn apply(&mut self, model: Arc<dyn Model>, context: &Context) -> Applied {
        let mut pending = Pending::default();
        pending.comparison.since = self.directory.display().to_string();
        pending.directory = context.directory.map(|own| own.path().to_owned());
        let wrapped = self
            .reuse(model, context, &mut pending)
            .map_err(|NotReusable(why)| {
                log::info!("making a full run: {why}");
                pending.comparison.fallback = Some(why);
            });
        Applied {
            wrapped: wrapped.ok(),
            finish: Box::new(|report, run, limits| pending.finish(report, run, limits)),
        }
    }

    fn rebuild(
        &self,
        model: Arc<dyn Model>,
        limits: ReuseLimits,
    ) -> Result<Arc<dyn Model>, Diagnostic> {
        let rebuilt = || {
            let snapshot = &Snapshot::read(&self.directory)?;
            let is_same = self
                .expected
                .as_ref()
                .filter(|(identity, _)| *identity == snapshot.identity);
            let other = || {
                NotReusable(format!(
                    "{} holds another run or checkpoint",
                    self.directory.display()
                ))
            };
            let (_, checksum) = is_same.ok_or_else(other)?;
            let earlier = earlier_model(snapshot)?;
            let stored = StoredRun {
                path: &self.directory,
                snapshot,
                model: &*earlier.model,
            };
            let reuse = ReusingModel::new(&stored, model, limits, &mut ReuseSummary::default())?;
            (reuse.numbering_checksum() == *checksum)
                .then_some(reuse)
                .ok_or_else(other)
        };
        match rebuilt() {
            Ok(reuse) => Ok(Arc::new(reuse)),
            Err(NotReusable(why)) => {
                Err(Diagnostic::io(format!("cannot use the stored run: {why}")))
            }
        }
    }
}

impl Pending {
    /// Also leaves the new run's arcs in its directory, if the user has named one.
    fn finish(mut self, report: &mut Report, run: &WrappedRun, limits: ReuseLimits) {
        let (comparison, counts) = (&mut self.comparison, ReuseCounts::of(&run.counters));
        let expanded =
            report.states.as_ref().map_or(0, Count::saturated) - report.frontier.unwrap_or(0);
        let (markings, dead) = (&mut comparison.markings, &mut comparison.dead_markings);
        (markings.reused, markings.patched, markings.evaluated) =
            (counts.reused, counts.patched, expanded - counts.reused);
        comparison.fallback = comparison.fallback.take().or(run.fallback.clone());
        if let Some(reuse) = self.reuse.filter(|_| run.fallback.is_none()) {
            let known = counts.reused + counts.patched + counts.evaluated;
            markings.added = Some(expanded - known);
            dead.appeared =
                (report.dead_markings.as_ref()).map(|now| now.saturated() - counts.still_dead);
            if report.is_searched() {
                (markings.removed, markings.merged) = (
                    markings.before.map(|before| before - known),
                    Some(counts.merged),
                );
                dead.went = dead.before.map(|before| before - counts.kept_dead);
            }
            // A run that a limit or a signal has stopped is yet to be resumed.
            if let (Some(path), None | Some(StopReason::Violation)) =
                (self.directory, report.stop_reason)
                && !is_url(&path)
                && let Err(NotReusable(why)) = reuse.keep_arcs(&path, limits)
            {
                log::info!("the arcs are not kept in {}: {why}", path.display());
            }
        }
        for (index, verdict) in report
            .properties
            .iter()
            .enumerate()
            .filter(|(_, verdict)| verdict.is_required)
        {
            let before = self.truths.get(index).copied().flatten();
            comparison.requirements.push(ComparedRequirement::new(
                verdict.name.clone(),
                before,
                verdict.value.truth(),
            ));
        }
        report.incremental = Some(self.comparison);
    }
}

fn earlier_model(snapshot: &Snapshot) -> Result<CompiledModel, NotReusable> {
    let compiled = CompiledModel::from_bytes(&snapshot.model_bytes).map_err(|errors| {
        NotReusable(format!("the stored model does not compile: {}", errors[0]))
    })?;
    match compiled.source.misreadings().first() {
        Some(misreading) => Err(NotReusable(format!(
            "an earlier release misread the stored model: {misreading}"
        ))),
        None => Ok(compiled),
    }
}

fn noted_truths(
    snapshot: &Snapshot,
    earlier: &CompiledModel,
) -> Result<Vec<(Property, Option<bool>)>, Vec<Diagnostic>> {
    let questions = Questions::from_bytes(&snapshot.notes.questions)?;
    let analysis_options = questions.analysis_options(Some(&earlier.source), &*earlier.model)?;
    let truths = stored_truths(&analysis_options, &snapshot.checkpoint, &snapshot.notes);
    Ok(analysis_options
        .properties
        .list
        .into_iter()
        .zip(truths)
        .collect())
}

/// Unnamed requirements are numbered, so it is the text that tells which one is which.
fn truth_of(own: &Property, noted: &[(Property, Option<bool>)]) -> Option<bool> {
    let words = |property: &Property| {
        let text = property.text.as_ref();
        text.map(|text| Vec::from_iter(text.split_whitespace()).join(" "))
    };
    let mut alike = noted
        .iter()
        .filter(|(other, _)| other.kind == own.kind && words(other) == words(own));
    let namesake = alike.clone().find(|(other, _)| other.name == own.name);
    namesake.or(alike.next().filter(|_| own.text.is_some()))?.1
}
