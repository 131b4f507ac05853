//! A model's language, and how it compares with that of a service.

use statefleet_automata::{Automaton, Difference, Language};
use statefleet_model::{Trace, Wiring};

#[derive(Default)]
pub struct LanguageResult {
    /// There is none unless the search, and everything after it, has finished.
    pub observation: Option<Observation>,
    pub service: Option<ServiceLanguage>,
    /// True if the service did not finish, so that the report's figures are those of its search.
    pub is_of_service: bool,
    /// A report lists so many of the shortest sequences.
    pub listed_sequences: usize,
    /// A report shows so many kinds of difference, each way.
    pub examples: usize,
}

/// The language that a model is compared with.
pub struct ServiceLanguage {
    pub name: String,
    /// Those that flags have set.
    pub parameters: Vec<(String, String)>,
    pub language: Language,
}

pub struct Observation {
    pub language: Language,
    /// With a node for each marking, and silent arcs.
    pub unminimised: Option<Automaton>,
    pub comparison: Option<LanguageComparison>,
}

pub struct LanguageComparison {
    /// What the model does and the service does not.
    pub forbidden: Difference,
    /// The reverse.
    pub missing: Difference,
    /// For the first of the forbidden departures.
    pub evidence: Vec<(Trace, ChartData)>,
}

/// All that is needed to draw a trace as a message sequence chart.
pub struct ChartData {
    pub title: String,
    pub wiring: Wiring,
    /// The lifelines that the user has named, each with transitions that must be on it.
    pub lifelines: Vec<(String, Vec<usize>)>,
    pub steps: Vec<ChartStep>,
    pub offence: Offence,
}

#[derive(Clone)]
pub struct ChartStep {
    pub transition: usize,
    pub label: String,
    /// Places, with their new markings.
    pub changes: Vec<(usize, String)>,
}

/// What is wrong with a trace.
pub struct Offence {
    /// Which of its actions is at fault, from 0. If there are no more, it is the end.
    pub action: usize,
    pub remark: String,
}
