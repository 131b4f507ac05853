//! What a user can ask of a state space.

use crate::{Condition, Formula};
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, Snippet, Text};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claim {
    /// The formula holds in the initial state.
    Holds(Formula),
    /// Asks for the most tokens that these places ever hold together.
    Bound(Vec<u32>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    pub name: String,
    pub kind: PropertyKind,
    /// The property as the user wrote it.
    pub text: Option<String>,
    /// True if the run fails when the property is false.
    pub is_required: bool,
    pub claim: Claim,
}

/// The way in which a property was asked, with all that analyses and reports do differently for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PropertyKind {
    /// The JSON has this name, such as `invariant`.
    pub name: &'static str,
    /// A report puts these words before the user's text.
    pub text_prefix: &'static str,
    /// A page explains a violation with these words, if no trace can show it.
    pub violation_remark: Option<&'static str>,
    /// True if a goal must be reachable from every initial state, and not just from one.
    pub is_for_every_initial_state: bool,
}

/// A kind of property that users can require with a flag, a `require` statement or a grid's key.
#[derive(Debug)]
pub struct RequirementKind {
    pub property: PropertyKind,
    /// The line that `--help` shows for the flag.
    pub help: &'static str,
    /// What `--help` calls the flag's value.
    pub value_name: &'static str,
    /// If the body may be left out, a `require` statement has this word before it.
    pub optional_body_after: Option<&'static str>,
    /// Translates a requirement's body to what it claims.
    pub claim: fn(Option<&Text>, &PredicateLanguage) -> Result<Claim, Diagnostic>,
}

/// What a reader of formulas has to ask the model about the predicates in them.
pub struct PredicateLanguage<'a> {
    pub lexicon: &'static Lexicon,
    /// Returns true if a text is a predicate, by its syntax and its types.
    pub accepts: &'a dyn Fn(&Snippet) -> bool,
    pub warn: &'a dyn Fn(Diagnostic),
}

/// A requirement as it was written.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub name: Option<Text>,
    pub kind: &'static RequirementKind,
    pub body: Option<Text>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Properties {
    /// The predicates may use these beside the model's own declarations.
    pub declarations: Vec<Snippet>,
    pub list: Vec<Property>,
    /// This rises when the same texts come to mean something else. Stored verdicts then lapse.
    pub revision: u8,
    pub warnings: Vec<Diagnostic>,
}

impl Property {
    /// If one reachable state decides this property, returns its value then and what that state meets.
    pub fn as_reachability(&self, has_one_initial: bool) -> Option<(bool, &Condition)> {
        let Claim::Holds(formula) = &self.claim else {
            return None;
        };
        match formula.as_reachability()? {
            // CTL must hold in each initial state, and a state does not say which led to it.
            (true, _) if self.kind.is_for_every_initial_state && !has_one_initial => None,
            (if_found, Formula::State(condition)) => Some((if_found, condition)),
            _ => None,
        }
    }
}

impl PropertyKind {
    /// Makes a kind that needs no special treatment.
    pub const fn named(name: &'static str) -> Self {
        Self {
            name,
            text_prefix: "",
            violation_remark: None,
            is_for_every_initial_state: false,
        }
    }
}

impl RequirementKind {
    /// Returns the name as `require` statements and grid files spell it.
    pub fn keyword(&self) -> String {
        self.property.name.replace('-', "_")
    }
}

impl PartialEq for RequirementKind {
    fn eq(&self, other: &Self) -> bool {
        self.property == other.property
    }
}

impl Properties {
    /// Lists every condition that a property tests.
    pub fn conditions(&self) -> Vec<&Condition> {
        let formulas = self.list.iter().flat_map(|property| match &property.claim {
            Claim::Holds(formula) => formula.conditions(),
            Claim::Bound(_) => Vec::new(),
        });
        formulas.collect()
    }
}
