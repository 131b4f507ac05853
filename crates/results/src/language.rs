//! A model's language, and how it compares with that of a service.

use statefleet_automata::{Automaton, Difference, Language};
use statefleet_model::{Trace, Wiring};

#[derive(Default)]
pub struct LanguageResult {
    /// There is no observation unless the search, and everything after it, has finished.
    pub observation: Option<Observation>,
    pub service: Option<ServiceLanguage>,
    /// If true, the service's search did not finish, and the report's figures are about that.
    pub is_of_service: bool,
    /// A report lists so many of the shortest sequences.
    pub listed_sequences: usize,
    /// A report shows so many kinds of difference, each way.
    pub examples: usize,
}

/// A model's language is compared with this one.
pub struct ServiceLanguage {
    pub name: String,
    /// Flags have set these parameters of the service.
    pub parameters: Vec<(String, String)>,
    pub language: Language,
}

pub struct Observation {
    pub language: Language,
    /// This automaton has a node for each marking, and silent arcs.
    pub unminimised: Option<Automaton>,
    pub comparison: Option<LanguageComparison>,
}

pub struct LanguageComparison {
    /// The model does this, and the service does not.
    pub forbidden: Difference,
    /// The service does this, and the model does not.
    pub missing: Difference,
    /// The first few forbidden divergences each have a trace and a chart.
    pub evidence: Vec<(Trace, ChartData)>,
}

/// This is all that is needed to draw a trace as a message sequence chart.
pub struct ChartData {
    pub title: String,
    pub wiring: Wiring,
    /// The user has named these lifelines, each with transitions that must be on it.
    pub lifelines: Vec<(String, Vec<usize>)>,
    pub steps: Vec<ChartStep>,
    pub offence: Offence,
}

#[derive(Clone)]
pub struct ChartStep {
    pub transition: usize,
    pub label: String,
    /// The step changes these places, each to the marking beside it.
    pub changes: Vec<(usize, String)>,
}

/// An offence says what is wrong with a trace.
pub struct Offence {
    /// This is the index of the action at fault. An index past the last action means the end.
    pub action: usize,
    pub remark: String,
}
