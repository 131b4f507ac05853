//! `check --since`: puts a stored run behind the model, and compares the result with that run's.

use crate::questions::Questions;
use crate::shipment::{
    Shipment, {self},
};
use crate::verification::Subject;
use crate::{Errors, usage_error};
use statefleet_coordinator::{RunDirectory, Snapshot};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_incremental::{Allowance, Refusal, Reuse, Stored};
use statefleet_logic::Property;
use statefleet_render::{Comparison, Report};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub struct Since {
    path: PathBuf,
    snapshot: Result<Snapshot, Diagnostic>,
}

/// What is kept during the run.
pub struct Comparer {
    comparison: Comparison,
    /// By property, its truth in the stored run.
    truths: Vec<Option<bool>>,
    reuse: Option<Arc<Reuse>>,
    directory: Option<PathBuf>,
}

impl Since {
    /// `dir` is that of the new run. A damaged run is no error, since it is not needed.
    pub fn open(path: &Path, dir: Option<&Path>) -> Result<Self, Diagnostic> {
        let snapshot = match Snapshot::read(path) {
            Err(error) if error.kind == ErrorKind::Usage => {
                let help = "--since takes the --dir of an earlier check";
                return Err(error.with_help(help));
            }
            snapshot => snapshot,
        };
        let real = |path: &Path| path.canonicalize().ok();
        if dir.is_some_and(|dir| real(dir) == real(path)) {
            let message = format!("--since and --dir both name {}", path.display());
            let help =
                "the earlier run is never overwritten: give --dir a new folder, or leave it out";
            return Err(usage_error(message).with_help(help));
        }
        Ok(Self {
            path: path.to_owned(),
            snapshot,
        })
    }

    /// Replaces the subject's model with one that reuses the stored run, where that is possible.
    pub fn apply(self, subject: &mut Subject, is_embedded: bool, allowance: Allowance) -> Comparer {
        let mut comparer = Comparer {
            comparison: Comparison {
                since: self.path.display().to_string(),
                ..Comparison::default()
            },
            truths: vec![None; subject.wishes.properties.list.len()],
            reuse: None,
            directory: (subject.directory.as_ref()).map(|own| own.path().to_owned()),
        };
        match self.reuse(subject, is_embedded, allowance, &mut comparer) {
            Ok(reuse) => subject.shipment.model = comparer.reuse.insert(Arc::new(reuse)).clone(),
            Err(Refusal(why)) => {
                log::info!("making a full run: {why}");
                comparer.comparison.fallback = Some(why);
            }
        }
        comparer
    }

    fn reuse(
        self,
        subject: &Subject,
        is_embedded: bool,
        allowance: Allowance,
        comparer: &mut Comparer,
    ) -> Result<Reuse, Refusal> {
        let (snapshot, comparison) = (&self.snapshot?, &mut comparer.comparison);
        comparison.was_complete = Some(snapshot.checkpoint.is_complete());
        comparison.markings.before = Some(snapshot.checkpoint.states);
        comparison.dead_markings.before = Some(snapshot.checkpoint.tally.dead_markings);
        let (source, plan) = shipment::unpack(&snapshot.model_bytes)?;
        let earlier = Shipment::compile(source, Some(&plan)).map_err(|errors| {
            let first = errors.0.first().map(ToString::to_string);
            Refusal(format!(
                "the stored model does not compile: {}",
                first.unwrap_or_default()
            ))
        })?;
        let noted = noted_truths(snapshot, &earlier).unwrap_or_default();
        let properties = subject.wishes.properties.list.iter();
        comparer.truths = properties.map(|own| truth_of(own, &noted)).collect();

        let begun = subject
            .directory
            .as_ref()
            .and_then(RunDirectory::checkpoint);
        if begun.is_some_and(|checkpoint| checkpoint.states > 0) {
            return Err(Refusal(
                "--dir holds a run of this model already, which goes on".into(),
            ));
        } else if !is_embedded {
            return Err(Refusal(
                "workers in other processes cannot use the stored graph".into(),
            ));
        }
        let stored = Stored {
            path: &self.path,
            snapshot,
            model: &*earlier.model,
        };
        Reuse::new(
            &stored,
            subject.shipment.model.clone(),
            allowance,
            comparison,
        )
    }
}

fn noted_truths(
    snapshot: &Snapshot,
    earlier: &Shipment,
) -> Result<Vec<(Property, Option<bool>)>, Errors> {
    let questions = Questions::from_bytes(&snapshot.notes.questions)?;
    let wishes = questions.wishes(Some(&earlier.source), &*earlier.model)?;
    let truths = wishes.noted_truths(&snapshot.checkpoint, &snapshot.notes);
    Ok(wishes.properties.list.into_iter().zip(truths).collect())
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

impl Comparer {
    /// Also leaves the new run's arcs in its directory, if the user has named one.
    pub fn finish(mut self, report: &mut Report, allowance: Allowance, started: Instant) {
        match (&self.reuse, report.searched()) {
            (Some(reuse), Some(searched)) => {
                reuse.account(searched, &mut self.comparison);
                if let Some(path) = self.directory.filter(|_| !searched.is_cut_short)
                    && let Err(Refusal(why)) = reuse.keep_arcs(&path, allowance)
                {
                    log::info!("the arcs are not kept in {}: {why}", path.display());
                }
            }
            (None, Some(searched)) => self.comparison.markings.evaluated = searched.expanded,
            (_, None) => return,
        }
        let seconds = started.elapsed().as_secs_f64();
        report.compare(self.comparison, &self.truths, seconds);
    }
}
