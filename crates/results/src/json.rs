//! The parts of the JSON form that do not follow from a type's fields.

use serde::{Serialize, Serializer};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_model::Trace;
use std::path::{Path, PathBuf};

/// This is the version of the JSON form. Fields may be added within a version.
pub const SCHEMA: u32 = 1;

/// A trace is written as the list of its steps.
#[derive(Clone, Copy)]
pub struct TraceJson<'a>(pub &'a Trace);

#[derive(Serialize)]
struct StepJson<'a> {
    /// Only a first step has this, and only if the model has several initial markings.
    #[serde(serialize_with = "as_map", skip_serializing_if = "<[_]>::is_empty")]
    from: &'a [(String, String)],
    transition: &'a str,
    #[serde(serialize_with = "as_map")]
    binding: &'a [(String, String)],
    #[serde(serialize_with = "as_map")]
    changes: &'a [(String, String)],
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<&'a str>,
}

#[derive(Serialize)]
pub struct DiagnosticJson<'a> {
    kind: ErrorKind,
    message: &'a str,
    position: Option<PositionJson<'a>>,
    help: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) trace: Option<TraceJson<'a>>,
}

#[derive(Serialize)]
struct PositionJson<'a> {
    file: &'a str,
    page: Option<&'a str>,
    node: Option<&'a str>,
    line: usize,
    column: usize,
}

impl Serialize for TraceJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut start = self.0.start.as_deref();
        serializer.collect_seq(self.0.steps.iter().map(|step| StepJson {
            from: start.take().unwrap_or_default(),
            transition: &step.transition,
            binding: &step.occurrence.binding,
            changes: &step.changes,
            time: step.occurrence.time.as_deref(),
            label: step.occurrence.label.as_deref(),
        }))
    }
}

impl<'a> From<&'a Diagnostic> for DiagnosticJson<'a> {
    fn from(diagnostic: &'a Diagnostic) -> Self {
        Self {
            kind: diagnostic.kind,
            message: &diagnostic.message,
            position: diagnostic.position.as_ref().map(|at| PositionJson {
                file: &at.file,
                page: at.page.as_deref(),
                node: at.node.as_deref(),
                line: at.line,
                column: at.column,
            }),
            help: diagnostic.help.as_deref(),
            trace: None,
        }
    }
}

/// Writes pairs as an object that keeps their order.
pub fn as_map<S: Serializer>(
    pairs: &[(String, impl Serialize)],
    out: S,
) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

pub(crate) fn as_trace<S: Serializer>(trace: &Option<Trace>, out: S) -> Result<S::Ok, S::Error> {
    trace.as_ref().map(TraceJson).serialize(out)
}

pub(crate) fn as_text<S: Serializer>(path: &Option<PathBuf>, out: S) -> Result<S::Ok, S::Error> {
    path.as_deref().map(Path::to_string_lossy).serialize(out)
}

/// Writes the terms of a multiset as CPN ML.
pub fn sum(terms: &[String]) -> String {
    if terms.is_empty() {
        "empty".into()
    } else {
        terms.join("++")
    }
}

pub(crate) fn as_sum<S: Serializer>(sum: &Option<Vec<String>>, out: S) -> Result<S::Ok, S::Error> {
    sum.as_deref().map(self::sum).serialize(out)
}
