//! What a backward search says about a partly known marking, beside its verdict.

use crate::json::{DiagnosticJson, as_map};
use serde::{Serialize, Serializer};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Places;

#[derive(Debug, Serialize)]
pub struct Explanation {
    /// These places hold at least these tokens.
    #[serde(serialize_with = "as_map")]
    pub marking: Places,
    #[serde(serialize_with = "as_map")]
    pub exactly: Places,
    /// This says why the marking is unreachable, if it is.
    pub proof: Option<UnreachableReason>,
    /// This names the inscription that could not be inverted, if that has left the question open.
    #[serde(serialize_with = "as_diagnostic")]
    pub obstacle: Option<Diagnostic>,
    pub replayed_states: u64,
    pub predecessors: Vec<Predecessor>,
}

#[derive(Debug, Serialize)]
pub struct Predecessor {
    /// The marking that was asked about is 0, and its predecessors count from 1.
    pub number: usize,
    pub leads_to: usize,
    pub transition: String,
    #[serde(serialize_with = "as_map")]
    pub binding: Vec<(String, String)>,
    #[serde(serialize_with = "as_map")]
    pub marking: Places,
    /// The firing gives these tokens beyond those that were known.
    #[serde(serialize_with = "as_map")]
    pub assumed: Places,
    pub dead_end: Option<UnreachableReason>,
}

/// A reason is the argument that rules a marking out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum UnreachableReason {
    Colour,
    Pair,
    Invariant,
    Predecessors,
    Replay,
}

impl Explanation {
    /// Says in words what was asked, with a line for each place.
    pub fn question(&self) -> Vec<String> {
        let parts = [(&self.marking, "at least"), (&self.exactly, "exactly")];
        let lines = parts.into_iter().flat_map(|(places, relation)| {
            let places = places.iter();
            places.map(move |(name, tokens)| format!("{name} holds {relation} {tokens}"))
        });
        lines.collect()
    }
}

fn as_diagnostic<S: Serializer>(error: &Option<Diagnostic>, out: S) -> Result<S::Ok, S::Error> {
    error.as_ref().map(DiagnosticJson::from).serialize(out)
}
