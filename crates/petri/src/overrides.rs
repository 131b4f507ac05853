//! What the command line says about a net, and errors for names that the net does not have.

use serde::{Deserialize, Serialize};
use statefleet_cpnml::Token;
use statefleet_diagnostics::{Diagnostic, ErrorKind};

const MOST_LISTED: usize = 12;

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
pub struct Mention {
    pub flag: &'static str,
    /// As for `--mark`.
    pub place: String,
    pub expression: String,
}

/// What a mention means: places, each with tokens that have no stamps.
pub type Meaning = Vec<(usize, Vec<Token>)>;

/// The error for a `flag` whose `name` is no `what` of the model.
pub(crate) fn unknown<'a>(
    flag: &str,
    name: &str,
    what: &str,
    known: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let message = format!("{flag} {name}: the model has no {what} `{name}`");
    Diagnostic::new(ErrorKind::Usage, message).with_help(suggestion(name, what, known))
}

/// What to tell a user whose `name` is no `what` of the model.
pub(crate) fn suggestion<'a>(
    name: &str,
    what: &str,
    known: impl Iterator<Item = &'a str>,
) -> String {
    let mut known: Vec<&str> = known.collect();
    known.sort_unstable();
    known.dedup();
    if known.is_empty() {
        return format!("the model has no {what}s");
    }
    let aliases = known.iter().flat_map(|&full| {
        let node = full.split_once('\'').map_or(full, |(_, node)| node);
        [(full, full), (node, full)]
    });
    statefleet_diagnostics::spelling::suggestion_by_alias(name, aliases)
        .unwrap_or_else(|| format!("its {what}s are {}", list(&known)))
}

pub(crate) fn list(names: &[&str]) -> String {
    match names.split_at_checked(MOST_LISTED) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
