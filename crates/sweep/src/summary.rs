//! What a sweep needs to know of a cell's result. Whole results stay on disk.

use crate::cell::digest;
use serde::Deserialize;
use serde_json::{Value, json};
use statefleet_diagnostics::{ErrorKind, StopReason};
use statefleet_render::units::short_count;
use statefleet_results::{Count, ExitCode, Outcome, Status};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    pub outcome: Outcome,
    /// This is the exit code of `check`, or `None` while the cell is pending.
    pub exit_code: Option<ExitCode>,
    pub stop_reason: Option<StopReason>,
    pub(crate) error_kind: Option<ErrorKind>,
    /// So many markings have been found, whether or not they are all.
    pub states: Option<Count>,
    /// The cell has run for this long in all starts together.
    pub seconds: Option<f64>,
    /// This is true if the figures are those of the whole state space.
    pub(crate) is_complete: bool,
    /// [`FIGURES`] has the names of these.
    pub(crate) figures: [Option<Count>; FIGURES.len()],
    pub(crate) properties: Vec<(String, Value)>,
    pub(crate) dead_transitions: Vec<String>,
    /// This is a digest of the integer bounds.
    pub(crate) bounds: String,
    /// This says why the cell has not passed.
    pub note: String,
}

/// Each figure has its path in a result, its name in CSV, and its name for people.
pub(crate) const FIGURES: [(&str, &str, &str); 6] = [
    ("/states", "states", "markings"),
    ("/arcs", "arcs", "arcs"),
    ("/depth", "depth", "depth"),
    ("/dead_markings", "dead_markings", "dead markings"),
    ("/home_markings", "home_markings", "home markings"),
    ("/scc/nodes", "components", "components"),
];

impl Summary {
    /// `result` is what `check --json` prints.
    pub fn of(result: &Value, exit_code: ExitCode) -> Self {
        let outcome = exit_code.into();
        let members = |field| result[field].as_object().into_iter().flatten();
        let dead = members("transitions").filter(|(_, transition)| transition["arcs"] == 0);
        // The bounds form a set, since moving a place in the model changes no bound.
        let bound = |(name, p): (_, &Value)| format!("{name} {} {}", p["lower"], p["upper"]);
        let bounds = BTreeSet::from_iter(members("places").map(bound));
        let figure = |path| result.pointer(path)?.as_number()?.to_string().parse().ok();
        let answer = |property: &Value| (name_of(property), property["value"].clone());
        Self {
            outcome,
            exit_code: Some(exit_code),
            stop_reason: StopReason::deserialize(&result["stop_reason"]).ok(),
            error_kind: ErrorKind::deserialize(&result["error"]["kind"]).ok(),
            states: figure("/states").or_else(|| figure("/run/stored_states")),
            seconds: result["run"]["total_seconds"].as_f64(),
            is_complete: result["status"] == json!(Status::Complete),
            figures: FIGURES.map(|(path, ..)| figure(path)),
            properties: properties(result).map(answer).collect(),
            dead_transitions: dead.map(|(name, _)| name.clone()).collect(),
            bounds: digest(bounds.iter().map(String::as_bytes)),
            note: note(result, outcome),
        }
    }

    /// Returns true if running the cell again would give the same answer.
    pub fn is_finished(&self) -> bool {
        match self.outcome {
            Outcome::Passed => true,
            Outcome::Violation => matches!(self.stop_reason, None | Some(StopReason::Violation)),
            Outcome::Error => self.error_kind == Some(ErrorKind::Evaluation),
            Outcome::Pending | Outcome::Incomplete => false,
        }
    }

    pub fn has_undecided(&self) -> bool {
        self.properties.iter().any(|(_, value)| value.is_null())
    }

    /// Returns a figure, marked as a lower bound where the search is unfinished.
    pub(crate) fn shown(&self, figure: Option<Count>) -> String {
        let mark = if self.is_complete { "" } else { "≥ " };
        figure.map_or(String::new(), |figure| {
            format!("{mark}{}", short_count(figure))
        })
    }

    pub fn shown_states(&self) -> String {
        self.shown(self.states.clone())
    }
}

fn properties(result: &Value) -> impl Iterator<Item = &Value> {
    result["properties"].as_array().into_iter().flatten()
}

fn name_of(property: &Value) -> String {
    property["name"].as_str().unwrap_or_default().to_owned()
}

fn note(result: &Value, outcome: Outcome) -> String {
    let required_with = |value: Value| {
        let required = properties(result).filter(|property| property["required"] != false);
        let matching = required.filter(|property| property["value"] == value);
        matching.map(name_of).collect::<Vec<_>>().join("; ")
    };
    match (outcome, result["stop_reason"].as_str()) {
        (Outcome::Passed | Outcome::Pending, _) => String::new(),
        (Outcome::Error, _) => result["error"]["message"].as_str().unwrap_or("").into(),
        (Outcome::Violation, _) => format!("violates {}", required_with(false.into())),
        (Outcome::Incomplete, Some(reason)) => format!("stopped: {reason}"),
        (Outcome::Incomplete, None) => format!("undecided: {}", required_with(Value::Null)),
    }
}
