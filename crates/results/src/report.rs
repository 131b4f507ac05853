//! The one result of a job.

use crate::json::{DiagnosticJson, SCHEMA, TraceJson, as_map, as_sum, as_text};
use crate::{Comparison, Count, ExitCode, Explanation, LanguageResult, Marking, Overview, Verdict};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use statefleet_diagnostics::{Diagnostic, StopReason};
use statefleet_logic::Fairness;
use statefleet_model::{MultisetBounds, Outline, PlaceStorage, Range, Trace};
use std::path::{Path, PathBuf};

/// A state space of at most this many markings gets the full analysis unasked.
pub const FULL_BY_DEFAULT_STATES: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Complete,
    Incomplete,
    #[default]
    Error,
}

/// Says what a user can still do with a run directory.
#[derive(Clone, Copy, Debug)]
pub enum NextAction {
    Search,
    Analysis,
    PastViolation,
    Export,
}

/// A figure that was not computed is `None`. After an incomplete explicit search, each is only "so
/// far". The symbolic engine gives none that is not of the whole state space.
#[derive(Default, Serialize)]
pub struct Report {
    pub schema: u32,
    pub status: Status,
    pub stop_reason: Option<StopReason>,
    pub states: Option<Count>,
    pub arcs: Option<Count>,
    pub depth: Option<u64>,
    pub dead_markings: Option<Count>,
    pub max_tokens_of_one_colour: Option<u64>,
    pub max_tokens_in_marking: Option<u64>,
    pub scc: Option<SccGraph>,
    pub home_markings: Option<Count>,
    #[serde(serialize_with = "as_map")]
    pub places: Vec<(String, PlaceBounds)>,
    #[serde(serialize_with = "as_map")]
    pub transitions: Vec<(String, TransitionStatistics)>,
    pub properties: Vec<Verdict>,
    /// So many markings meet the condition of a listing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub matches: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub markings: Option<Vec<Marking>>,
    /// So many markings were found but not expanded.
    pub frontier: Option<u64>,
    pub growing_places: Vec<String>,
    /// The engine never computes these figures.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub not_computed: &'static [&'static str],
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incremental: Option<Comparison>,
    pub run: Option<RunStatistics>,
    #[serde(flatten)]
    pub errors: Errors,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explanation: Option<Explanation>,
    #[serde(skip)]
    pub language: Option<LanguageResult>,
    #[serde(skip)]
    pub model: String,

    #[serde(skip)]
    pub overview: Option<Overview>,
    /// This is true if the full analysis was left out only for the size of the state space.
    #[serde(skip)]
    pub is_abridged: bool,
    /// If true, the text leaves out bounds and liveness, since only some questions were asked.
    #[serde(skip)]
    pub is_brief: bool,
    /// If true, the report answers other questions than those that `resume` would go on with.
    #[serde(skip)]
    pub has_new_questions: bool,
}

#[derive(Debug, Serialize)]
pub struct SccGraph {
    pub nodes: u64,
    pub arcs: u64,
    pub terminal: u64,
    pub has_cycle: bool,
}

#[derive(Debug, Serialize)]
pub struct PlaceBounds {
    pub lower: Option<u64>,
    pub upper: Option<u64>,
    #[serde(serialize_with = "as_sum")]
    pub lower_multiset: Option<Vec<String>>,
    #[serde(serialize_with = "as_sum")]
    pub upper_multiset: Option<Vec<String>>,
}

#[derive(Debug, Serialize)]
pub struct TransitionStatistics {
    pub arcs: Option<Count>,
    pub live: Option<bool>,
    pub fairness: Option<Fairness>,
}

#[derive(Debug, Default, Serialize)]
pub struct RunStatistics {
    pub engine: &'static str,
    /// So many markings have been kept, one by one or in a diagram.
    pub stored_states: Option<Count>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diagram: Option<DiagramStatistics>,
    /// `counters`, `numbered` or `mixed`. It is `None` for an engine that stores no markings.
    pub backend: Option<&'static str>,
    /// How each place is stored that has no counters.
    #[serde(serialize_with = "as_map")]
    pub numbered_places: Vec<(String, String)>,
    pub seconds: f64,
    /// This includes earlier starts of a resumed run.
    pub total_seconds: f64,
    pub workers: usize,
    pub peak_memory_bytes: u64,
    pub spilled_bytes: u64,
    pub sent_bytes: u64,
    pub rounds: u64,
    pub resumed_states: Count,
    pub recoveries: u64,
    pub reloaded_states: u64,
    pub coordinator_bytes: u64,
    pub sent_messages: u64,
    pub control_bytes: u64,
    #[serde(serialize_with = "as_text")]
    pub directory: Option<PathBuf>,
}

/// The decision diagram of the markings that the symbolic engine has found.
#[derive(Debug, Serialize)]
pub struct DiagramStatistics {
    pub variables: usize,
    pub nodes: usize,
    /// This says how the variables were chosen and ordered.
    pub order: String,
    pub orders_tried: usize,
}

#[derive(Default)]
pub struct Errors {
    pub list: Vec<Diagnostic>,
    /// The trace leads to the marking in which the first error arose.
    pub trace: Option<Trace>,
}

/// The JSON has the first error as `error`, and all as `errors`.
impl Serialize for Errors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if let Some(mut first) = self.list.first().map(DiagnosticJson::from) {
            first.trace = self.trace.as_ref().map(TraceJson);
            map.serialize_entry("error", &first)?;
            let all = Vec::from_iter(self.list.iter().map(DiagnosticJson::from));
            map.serialize_entry("errors", &all)?;
        }
        map.end()
    }
}

impl TransitionStatistics {
    /// Returns true if the transition's arcs were counted, and there are none.
    pub fn has_no_arcs(&self) -> bool {
        self.arcs == Some(Count::ZERO)
    }
}

impl RunStatistics {
    /// Makes statistics that only say how the places of a model are stored.
    pub fn of_storage(outline: &Outline) -> Self {
        let stored = outline.places.iter().zip(&outline.storage);
        let numbered = stored.filter(|(_, storage)| **storage != PlaceStorage::Counters);
        Self {
            backend: Some(PlaceStorage::summary(outline.storage.iter())),
            numbered_places: Vec::from_iter(
                numbered.map(|(name, own)| (name.clone(), own.to_string())),
            ),
            ..Self::default()
        }
    }
}

impl PlaceBounds {
    /// Names the bounds of each place. Either list may be empty.
    pub fn of_places(
        outline: &Outline,
        ranges: &[Range],
        multisets: Vec<MultisetBounds>,
    ) -> Vec<(String, Self)> {
        let mut multisets = multisets.into_iter();
        let places = outline.places.iter().enumerate().map(|(index, name)| {
            let (range, multisets) = (ranges.get(index), multisets.next().unwrap_or_default());
            let place = Self {
                lower: range.map(|range| range.lower),
                upper: range.map(|range| range.upper),
                lower_multiset: multisets.lower,
                upper_multiset: multisets.upper,
            };
            (name.clone(), place)
        });
        places.collect()
    }
}

impl Report {
    /// Makes a report in which nothing was computed.
    pub fn new(status: Status) -> Self {
        Self {
            schema: SCHEMA,
            status,
            ..Self::default()
        }
    }

    /// Makes an empty report, which is complete unless there is a `stop_reason`.
    pub fn unless_stopped(stop_reason: Option<StopReason>) -> Self {
        Self {
            stop_reason,
            ..Self::new(stop_reason.map_or(Status::Complete, |_| Status::Incomplete))
        }
    }

    pub fn of_errors(errors: Vec<Diagnostic>) -> Self {
        let mut report = Self::new(Status::Error);
        report.errors.list = errors;
        report
    }

    /// Sets the time that this start of the job has taken.
    pub fn set_seconds(&mut self, seconds: f64) {
        if let Some(run) = &mut self.run {
            (run.seconds, run.total_seconds) = (seconds, run.total_seconds.max(seconds));
        }
    }

    /// Names the engine that has run, and that has decided each property which names none yet.
    pub fn credit(&mut self, engine: &'static str) {
        if let Some(run) = self.run.as_mut().filter(|run| run.engine.is_empty()) {
            run.engine = engine;
        }
        for verdict in self
            .properties
            .iter_mut()
            .filter(|own| own.value.reason().is_none())
        {
            verdict.decided_by.get_or_insert(engine);
        }
    }

    /// Adds an error that came after the answers, and costs none of them.
    pub fn fail(&mut self, error: Diagnostic) {
        self.status = Status::Error;
        self.errors.list.push(error);
    }

    /// Returns the run's directory, and what is left to do with it, if anything.
    pub fn next_action(&self) -> Option<(&Path, NextAction)> {
        let next_action = match (self.status, self.stop_reason) {
            (Status::Complete, _) => None,
            (Status::Error, _) => Some(NextAction::Export),
            (_, Some(StopReason::Violation)) => {
                (!self.is_searched()).then_some(NextAction::PastViolation)
            }
            _ if self.is_searched() => Some(NextAction::Analysis),
            _ => Some(NextAction::Search),
        };
        self.run.as_ref()?.directory.as_deref().zip(next_action)
    }

    /// Returns true if the search is complete, whatever became of the analysis.
    pub fn is_searched(&self) -> bool {
        self.frontier == Some(0) && self.states != Some(Count::ZERO)
    }

    pub fn exit_code(&self) -> ExitCode {
        let language = self.language.as_ref();
        let comparison =
            language.and_then(|result| result.observation.as_ref()?.comparison.as_ref());
        let offends = comparison.is_some_and(|found| !found.forbidden.divergences.is_empty());
        match self.status {
            Status::Error => {
                (self.errors.list.first()).map_or(ExitCode::BadInput, |error| error.kind.into())
            }
            _ if offends || self.properties.iter().any(Verdict::is_violated) => ExitCode::Violation,
            Status::Complete => ExitCode::Success,
            Status::Incomplete => ExitCode::Incomplete,
        }
    }
}
