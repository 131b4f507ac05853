//! One result value, and every form of it: text, JSON, HTML and the exit code. So they cannot disagree.

mod comparison;
mod diagnostic;
mod html;
mod language;
pub mod page;
mod property;
mod text;
mod trace;
pub mod units;

pub use comparison::{Comparison, EditedTransitions, Searched};
pub use diagnostic::{Fault, render};
pub use html::Heading;
pub use language::{Detail, LanguageReport, ServiceLanguage};
pub use trace::{Trace, printable};

use property::Property;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use statefleet_analysis::{Answers, Fairness, Overview, Structure};
use statefleet_coordinator::{Outcome, StopReason};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_model::Outline;
use std::path::{Path, PathBuf};
use trace::Marking;

/// The version of the JSON form. Fields may be added within a version.
pub const SCHEMA: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Complete,
    Incomplete,
    #[default]
    Error,
}

#[derive(Clone, Copy, Debug)]
pub enum Sequel {
    Search,
    Analysis,
    PastViolation,
    Export,
}

/// What was not computed is None. Of an incomplete search, every figure is "so far".
#[derive(Debug, Default, Serialize)]
pub struct Report {
    schema: u32,
    status: Status,
    stop_reason: Option<StopReason>,
    states: Option<u64>,
    arcs: Option<u64>,
    depth: Option<u64>,
    dead_markings: Option<u64>,
    max_tokens_of_one_colour: Option<u64>,
    max_tokens_in_marking: Option<u64>,
    scc: Option<Components>,
    home_markings: Option<u64>,
    #[serde(serialize_with = "as_map")]
    places: Vec<(String, Place)>,
    #[serde(serialize_with = "as_map")]
    transitions: Vec<(String, Transition)>,
    properties: Vec<Property>,
    /// How many markings meet the condition of a listing.
    #[serde(skip_serializing_if = "Option::is_none")]
    matches: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    markings: Option<Vec<Marking>>,
    /// Markings that were found but not expanded.
    frontier: Option<u64>,
    growing_places: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    incremental: Option<Comparison>,
    run: Option<Run>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Fault>,
    /// All of them, of which `error` is the first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<Fault>,
    #[serde(skip)]
    model: String,
    #[serde(skip)]
    diagnostics: Vec<Diagnostic>,
    #[serde(skip)]
    overview: Option<Overview>,
    #[serde(skip)]
    is_abridged: bool,
    #[serde(skip)]
    is_brief: bool,
}

#[derive(Debug, Serialize)]
struct Components {
    nodes: u64,
    arcs: u64,
    terminal: u64,
    has_cycle: bool,
}

#[derive(Debug, Serialize)]
struct Place {
    lower: Option<u64>,
    upper: Option<u64>,
    #[serde(serialize_with = "as_sum")]
    lower_multiset: Option<Vec<String>>,
    #[serde(serialize_with = "as_sum")]
    upper_multiset: Option<Vec<String>>,
}

#[derive(Debug, Serialize)]
struct Transition {
    arcs: u64,
    live: Option<bool>,
    fairness: Option<Fairness>,
}

#[derive(Debug, Serialize)]
struct Run {
    seconds: f64,
    /// Including earlier starts of a resumed run.
    total_seconds: f64,
    workers: usize,
    peak_memory_bytes: u64,
    spilled_bytes: u64,
    sent_bytes: u64,
    rounds: u64,
    resumed_states: u64,
    recoveries: u64,
    #[serde(serialize_with = "as_text")]
    directory: Option<PathBuf>,
}

fn as_map<S: Serializer>(
    rows: &[(String, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(Some(rows.len()))?;
    rows.iter()
        .try_for_each(|(name, row)| map.serialize_entry(name, row))?;
    map.end()
}

fn as_text<S: Serializer>(path: &Option<PathBuf>, serializer: S) -> Result<S::Ok, S::Error> {
    path.as_deref()
        .map(Path::to_string_lossy)
        .serialize(serializer)
}

fn sum(terms: &[String]) -> String {
    if terms.is_empty() {
        "empty".into()
    } else {
        terms.join("++")
    }
}

fn as_sum<S: Serializer>(terms: &Option<Vec<String>>, serializer: S) -> Result<S::Ok, S::Error> {
    terms.as_deref().map(sum).serialize(serializer)
}

impl From<&Structure> for Components {
    fn from(structure: &Structure) -> Self {
        Self {
            nodes: structure.components,
            arcs: structure.arcs_between,
            terminal: structure.terminal_components,
            has_cycle: structure.has_cycle,
        }
    }
}

impl Report {
    pub fn of_run(
        model: &str,
        outline: &Outline,
        outcome: Outcome,
        answers: Answers,
        seconds: f64,
    ) -> Self {
        let Outcome {
            checkpoint,
            stop_reason,
            growing,
            usage,
            directory,
        } = outcome;
        let (tally, bounds) = (&checkpoint.tally, &checkpoint.tally.bounds);
        let has_bounds = tally.expanded > 0;
        let mut multisets = answers.multisets.into_iter();
        let places = outline.places.iter().enumerate().map(|(index, name)| {
            let (range, multisets) = (
                bounds.places.get(index),
                multisets.next().unwrap_or_default(),
            );
            let place = Place {
                lower: range.map(|range| range.lower),
                upper: range.map(|range| range.upper),
                lower_multiset: multisets.lower,
                upper_multiset: multisets.upper,
            };
            (name.clone(), place)
        });
        let structure = answers.structure.as_ref();
        let transitions = outline.transitions.iter().enumerate().map(|(index, name)| {
            let transition = Transition {
                arcs: tally.arcs.get(index).copied().unwrap_or(0),
                live: structure.map(|structure| structure.live[index]),
                fairness: answers.fairness.get(index).copied().flatten(),
            };
            (name.clone(), transition)
        });
        let (matches, markings) = answers
            .listing
            .map(|listing| (listing.matches, listing.markings))
            .unzip();
        Self {
            status: match () {
                () if !answers.export_errors.is_empty() => Status::Error,
                () if checkpoint.is_complete() && stop_reason.is_none() => Status::Complete,
                () => Status::Incomplete,
            },
            scc: structure.map(Components::from),
            home_markings: structure.map(|structure| structure.home_markings),
            properties: answers.verdicts.into_iter().map(Property::from).collect(),
            matches: matches.flatten(),
            markings: markings.map(|markings| markings.into_iter().map(Marking::from).collect()),
            overview: answers.overview,
            is_abridged: answers.is_abridged,
            stop_reason,
            states: Some(checkpoint.states),
            arcs: Some(tally.arcs.iter().sum()),
            depth: Some(checkpoint.depth),
            dead_markings: Some(tally.dead_markings),
            max_tokens_of_one_colour: has_bounds.then_some(bounds.max_tokens_of_one_colour),
            max_tokens_in_marking: has_bounds.then_some(bounds.max_tokens_in_marking),
            places: places.collect(),
            transitions: transitions.collect(),
            frontier: Some(checkpoint.frontier()),
            growing_places: growing,
            run: Some(Run {
                seconds,
                total_seconds: checkpoint.seconds.max(seconds),
                workers: usage.workers,
                peak_memory_bytes: usage.peak_memory_bytes,
                spilled_bytes: usage.spilled_bytes,
                sent_bytes: usage.sent_bytes,
                rounds: usage.rounds,
                resumed_states: usage.resumed_states,
                recoveries: usage.recoveries,
                directory,
            }),
            model: model.to_owned(),
            ..Self::of_errors(&answers.export_errors)
        }
    }

    pub fn of_errors(diagnostics: &[Diagnostic]) -> Self {
        Self {
            schema: SCHEMA,
            error: diagnostics.first().map(Fault::from),
            errors: diagnostics.iter().map(Fault::from).collect(),
            diagnostics: diagnostics.to_vec(),
            ..Self::default()
        }
    }

    /// With the trace to the marking in which the error arose, and what was decided before it.
    pub fn with_answers(mut self, answers: Answers) -> Self {
        if let Some(error) = &mut self.error {
            error.trace = answers.trace_to_failure.map(Trace::from);
        }
        self.properties = answers.verdicts.into_iter().map(Property::from).collect();
        self
    }

    /// Adds an error that came after the answers, and costs none of them.
    pub fn fail(&mut self, error: Diagnostic) {
        self.status = Status::Error;
        self.error.get_or_insert_with(|| Fault::from(&error));
        self.errors.push(Fault::from(&error));
        self.diagnostics.push(error);
    }

    /// A brief text leaves out bounds and liveness.
    pub fn brief(self, is_brief: bool) -> Self {
        Self { is_brief, ..self }
    }

    /// Whether there is a text report, beside any errors.
    pub fn has_text(&self) -> bool {
        self.run.is_some() || self.properties.iter().any(Property::is_violated)
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub fn trace_to_error(&self) -> Option<&Trace> {
        self.error.as_ref()?.trace.as_ref()
    }

    /// The run's directory, and what is left to do with it, if anything.
    pub fn sequel(&self) -> Option<(&Path, Sequel)> {
        let sequel = match (self.status, self.stop_reason) {
            (Status::Complete, _) => None,
            (Status::Error, _) => Some(Sequel::Export),
            (_, Some(StopReason::Violation)) => {
                (!self.is_searched()).then_some(Sequel::PastViolation)
            }
            _ if self.is_searched() => Some(Sequel::Analysis),
            _ => Some(Sequel::Search),
        };
        self.run.as_ref()?.directory.as_deref().zip(sequel)
    }

    /// Whether the search is complete, whatever became of the analysis.
    fn is_searched(&self) -> bool {
        self.frontier == Some(0) && self.states != Some(0)
    }

    pub fn exit_code(&self) -> u8 {
        match self.status {
            Status::Complete | Status::Incomplete
                if self.properties.iter().any(Property::is_violated) =>
            {
                1
            }
            Status::Complete => 0,
            Status::Incomplete => 3,
            Status::Error
                if self
                    .error
                    .as_ref()
                    .is_some_and(|error| error.kind == ErrorKind::Io) =>
            {
                4
            }
            Status::Error => 2,
        }
    }

    /// The outcome in a few words, and its name in a sweep.
    pub fn headline(&self) -> (String, &'static str) {
        let required = self
            .properties
            .iter()
            .filter(|property| property.required)
            .count();
        let violated = self
            .properties
            .iter()
            .filter(|property| property.is_violated())
            .count();
        let why = self.stop_reason.map_or("", text::explain);
        match (self.exit_code(), required) {
            (0, 0) => ("The search is complete".into(), "pending"),
            (0, 1) => ("The requirement holds".into(), "passed"),
            (0, _) => (format!("All {required} requirements hold"), "passed"),
            (1, 1) => ("The requirement is violated".into(), "violation"),
            (1, _) => (
                format!("Violated: {violated} of {required} requirements"),
                "violation",
            ),
            (3, _) if why.is_empty() => ("Not finished".into(), "incomplete"),
            (3, _) => (format!("Not finished: {why}"), "incomplete"),
            _ => ("Ended by an error".into(), "error"),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only string keys")
    }
}
