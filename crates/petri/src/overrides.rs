//! What the command line says about a net.

use serde::{Deserialize, Serialize};
use statefleet_cpnml::Token;

/// Pairs of a name and an expression. Of two with one name, the later wins.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Overrides {
    /// Replacements for `val` declarations.
    pub set: Vec<(String, String)>,
    /// Replacements for initial markings.
    pub mark: Vec<(String, String)>,
}

/// Tokens that a flag names.
#[derive(Clone, Debug)]
pub struct MarkingArgument {
    pub flag: &'static str,
    /// As for `--mark`.
    pub place: String,
    pub expression: String,
}

/// What a mention means: places, each with tokens that have no stamps.
pub type PlaceTokens = Vec<(usize, Vec<Token>)>;
