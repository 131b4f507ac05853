//! What the module of a modelling language provides if its models are not Petri nets.

use statefleet_diagnostics::Diagnostic;
use statefleet_logic::Property;
use statefleet_model::{Compiled, Summary};
use statefleet_petri::Overrides;

type Result<T> = std::result::Result<T, Vec<Diagnostic>>;

pub struct Language {
    pub name: &'static str,
    /// What messages call one model, with its article: "an Estelle specification".
    pub noun: &'static str,
    /// Makes a model. Given the plan of an earlier compilation, it must pack states as that did.
    pub compile: fn(LanguageInput, Option<&[u8]>) -> Result<Compiled>,
    /// Checks a model and lists what it declares.
    pub inspect: fn(LanguageInput) -> Result<Summary>,
    /// Returns the requirements that every model in the language must meet.
    pub requirements: fn() -> Vec<Property>,
}

pub struct LanguageInput<'a> {
    pub file_name: &'a str,
    pub text: &'a str,
    pub overrides: &'a Overrides,
    pub estelle_options: Option<&'a statefleet_estelle::Options>,
}
