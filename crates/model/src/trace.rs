//! Paths through a state space, in the names and notation of the model.

use crate::{Model, Numbering};
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;

/// Pairs of a place's name and its tokens, as a user would write them.
pub type Places = Vec<(String, String)>;

/// A path from an initial marking, of which every step has been replayed on the model. The notes
/// of an unfinished analysis hold this type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trace {
    /// The places that hold tokens at first. It is None if the model has only one initial marking.
    pub start: Option<Places>,
    /// The first marking of each place that holds tokens then, or that a step changes.
    pub first: Places,
    pub steps: Vec<TraceStep>,
    /// If the steps end in a cycle, this many come before it.
    pub loop_start: Option<usize>,
    /// The places that hold tokens at the end.
    pub end: Places,
    /// What is at fault in the last marking, if the model can say.
    pub cause: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TraceStep {
    pub transition: String,
    pub occurrence: Occurrence,
    /// The places that the step changes, with their new markings.
    pub changes: Places,
}

/// One way in which a transition occurs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Occurrence {
    /// Each variable's name and value.
    pub binding: Vec<(String, String)>,
    /// The clock, in a timed model.
    pub time: Option<String>,
    /// The occurrence's observable label, if labels were asked for.
    pub label: Option<String>,
}

/// Fires transitions by the language's own rule, without the expander's tables and caches.
pub trait Replayer {
    /// Returns every way in which `transition` leads from `source` to `target`.
    fn replay(
        &mut self,
        numbering: &Numbering,
        source: &[u64],
        transition: usize,
        target: &[u64],
    ) -> Result<Vec<Occurrence>, Diagnostic>;
}

/// Lists the places that hold tokens in a state.
pub fn marked_places(model: &dyn Model, numbering: &Numbering, row: &[u64]) -> Places {
    let names = model.outline().places.iter().cloned();
    let places = names.zip(model.marking(numbering, row)).enumerate();
    let marked = places.filter(|(place, (_, tokens))| !model.is_empty_place(*place, tokens));
    marked.map(|(_, named)| named).collect()
}

impl Trace {
    /// Makes a trace by replaying `steps`, each of which is a transition with its target.
    pub fn replay<'r>(
        model: &dyn Model,
        replayer: &mut dyn Replayer,
        numbering: &Numbering,
        start: &'r [u64],
        steps: impl Iterator<Item = (u32, &'r [u64])>,
    ) -> Result<Self, Diagnostic> {
        let (outline, (first_numbering, initial)) = (model.outline(), model.start()?);
        let first_words = first_numbering.layout().words();
        let is_start = |row: &[u64]| {
            let padding = start.strip_prefix(row);
            padding.is_some_and(|padding| padding.iter().all(|&word| word == 0))
        };
        if !initial.chunks(first_words).any(is_start) {
            let what = "a trace does not start in the initial marking";
            return Err(Diagnostic::internal(what));
        }
        let (mut source, mut before) = (start, model.marking(numbering, start));
        let has_choice = initial.len() > first_words;
        let mut trace = Self {
            start: has_choice.then(|| marked_places(model, numbering, start)),
            ..Self::default()
        };
        let first = before.clone();
        let mut is_shown = Vec::from_iter(
            (0..first.len()).map(|place| !model.is_empty_place(place, &first[place])),
        );
        for (transition, target) in steps {
            let occurrences = replayer.replay(numbering, source, transition as usize, target)?;
            let transition = outline.transitions[transition as usize].clone();
            let Some(occurrence) = occurrences.into_iter().next() else {
                let step = trace.steps.len() + 1;
                let what = format!("step {step} of a trace, {transition}, does not replay");
                return Err(Diagnostic::internal(what));
            };
            let after = model.marking(numbering, target);
            let mut changes = Vec::new();
            for place in (0..after.len()).filter(|&place| before[place] != after[place]) {
                is_shown[place] = true;
                changes.push((outline.places[place].clone(), after[place].clone()));
            }
            trace.steps.push(TraceStep {
                transition,
                occurrence,
                changes,
            });
            (source, before) = (target, after);
        }
        let first = outline.places.iter().cloned().zip(first).zip(is_shown);
        trace.first = first
            .filter_map(|(place, is_shown)| is_shown.then_some(place))
            .collect();
        trace.end = marked_places(model, numbering, source);
        Ok(trace)
    }
}
