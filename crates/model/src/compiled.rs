//! What every language makes of a source: a model to explore, or a summary to look over.

use crate::{Model, PlaceStorage};
use statefleet_diagnostics::Diagnostic;
use std::sync::Arc;

pub struct Compiled {
    pub model: Arc<dyn Model>,
    /// Every other process that reads or writes this model's rows must compile it with this plan.
    pub plan: Vec<u8>,
    /// Faults that do not affect the state space, such as a broken declaration that nothing uses.
    pub warnings: Vec<Diagnostic>,
}

/// An overview of a model. Its places and transitions have the names and the order of a report.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub parameters: Vec<Parameter>,
    pub places: Vec<PlaceSummary>,
    pub transitions: Vec<TransitionSummary>,
    pub warnings: Vec<Diagnostic>,
}

/// A `val` that can be replaced from the command line. Type and value are in ML notation.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub type_name: String,
    pub value: String,
}

#[derive(Clone, Debug)]
pub struct PlaceSummary {
    pub name: String,
    pub colour_set: String,
    /// This is known only once the model has been compiled.
    pub storage: Option<PlaceStorage>,
}

#[derive(Clone, Debug)]
pub struct TransitionSummary {
    pub name: String,
    /// The expression that gives the transition's observable action.
    pub label: Option<String>,
}
