//! What a job is to find out.

use serde::{Deserialize, Serialize};
use statefleet_analysis::ListingOptions;
use std::path::PathBuf;

#[derive(Default, Serialize, Deserialize)]
pub enum Task {
    /// Searches as far as the questions need, and answers them.
    #[default]
    Check,
    /// Answers from the markings that a stored run has, and lists some of them.
    Report(ListingOptions),
    Language(Box<LanguageTask>),
    /// Finds out whether a marking with these tokens can be reached, and how.
    Explain(Vec<MarkingPart>),
}

/// Asks for the minimal automaton of the model's observable actions.
#[derive(Clone, Serialize, Deserialize)]
pub struct LanguageTask {
    pub observation: ObservationOptions,
    pub service: Option<Service>,
    /// The report lists so many of the shortest sequences.
    pub listed_sequences: usize,
    /// So many kinds of difference get an example, each way.
    pub examples: usize,
    /// True if the result should have the whole state space as an automaton too.
    pub keeps_unminimised: bool,
}

/// The model or automaton that a language is compared with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Service {
    pub path: PathBuf,
    /// These parameters are for the service alone. It shares the others with the model.
    pub set: Vec<(String, String)>,
    pub observation: ObservationOptions,
    pub directory: Option<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ObservationOptions {
    /// A sequence may end where this predicate holds. The default is the dead markings.
    pub halt: Option<String>,
    pub labels: Option<PathBuf>,
    /// Each is a lifeline of the charts, and the transitions on it, separated by commas.
    pub lifelines: Vec<(String, String)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct MarkingPart {
    pub place: String,
    pub expression: String,
    /// True if the place holds no other tokens.
    pub is_exact: bool,
}
