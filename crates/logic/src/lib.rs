//! Formulas over atoms that only a model can evaluate. It knows no language.
//!
//! A [`Property`] claims a [`Formula`], which is built from [`Condition`]s on single states. A
//! [`ConditionEvaluator`] tests those on a batch of states, and a [`QueryMonitor`] keeps
//! the nearest state that answers each [`Query`].

mod evaluator;
mod formula;
mod mask;
mod property;
mod query;
mod structure;
mod witness;

pub use evaluator::ConditionEvaluator;
pub use formula::{Condition, Formula, PathQuantifier, TokenSum};
pub use mask::Mask;
pub use property::{
    Claim, PredicateLanguage, Properties, Property, PropertyKind, Requirement, RequirementKind,
};
pub use query::{FailingState, Finding, Findings, Goal, Queries, Query, QueryMonitor};

pub use structure::{ComponentSummary, Fairness};
pub use witness::{CheckedFormula, PathFinder};
