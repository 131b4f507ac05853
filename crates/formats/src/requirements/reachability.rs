//! The requirements whose body is one predicate, and which say what can or cannot be reached.

use super::ctl;
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_logic::{
    Claim, Condition, Formula, PathQuantifier, PredicateLanguage, PropertyKind, RequirementKind,
};

pub const DEADLOCK_FREE: RequirementKind = RequirementKind {
    property: PropertyKind {
        text_prefix: "except where ",
        ..PropertyKind::named("deadlock-free")
    },
    help: "Require that no marking is dead, except those in which END holds",
    value_name: "END",
    optional_body_after: Some("except"),
    claim: |end, language| {
        let goes_on = Formula::State(!Condition::Dead);
        let end = end.map(|end| predicate(Some(end), language)).transpose()?;
        let allowed = [goes_on].into_iter().chain(end).collect();
        Ok(always(Formula::any(allowed)))
    },
};

pub const INVARIANT: RequirementKind = RequirementKind {
    property: PropertyKind::named("invariant"),
    help: "Require that EXPR holds in every marking. It is CPN ML, in which a place stands for its tokens, or Pascal for Estelle",
    value_name: "EXPR",
    optional_body_after: None,
    claim: |body, language| Ok(always(predicate(body, language)?)),
};

pub const REACH: RequirementKind = RequirementKind {
    property: PropertyKind {
        violation_remark: Some("in no reachable marking"),
        ..PropertyKind::named("reach")
    },
    help: "Require that EXPR holds in some marking",
    claim: |body, language| Ok(Claim::Holds(reachable(predicate(body, language)?))),
    ..INVARIANT
};

pub const HOME_SPACE: RequirementKind = RequirementKind {
    property: PropertyKind::named("home-space"),
    help: "Require that a marking in which EXPR holds can be reached from every marking",
    claim: |body, language| Ok(always(reachable(predicate(body, language)?))),
    ..INVARIANT
};

fn always(formula: Formula) -> Claim {
    Claim::Holds(Formula::globally(PathQuantifier::All, formula))
}

fn reachable(goal: Formula) -> Formula {
    Formula::finally(PathQuantifier::Some, goal)
}

fn predicate(body: Option<&Text>, language: &PredicateLanguage) -> Result<Formula, Diagnostic> {
    let Some(body) = body else {
        return Ok(Formula::TRUE);
    };
    ctl::refuse_as_predicate(body, language)?;
    Ok(Formula::State(Condition::Predicate(body.to_snippet())))
}
