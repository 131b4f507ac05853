//! The requirements whose body is one predicate, and which say what can or cannot be reached.

use statefleet_diagnostics::Text;
use statefleet_logic::{Claim, Condition, Formula, PathQuantifier, PropertyKind, RequirementKind};

pub const DEADLOCK_FREE: RequirementKind = RequirementKind {
    property: PropertyKind {
        text_prefix: "except where ",
        ..PropertyKind::named("deadlock-free")
    },
    help: "Require that no marking is dead, except those in which END holds",
    value_name: "END",
    optional_body_after: Some("except"),
    claim: |end| {
        let goes_on = Formula::State(!Condition::Dead);
        let allowed = [goes_on].into_iter().chain(end.map(atom)).collect();
        Ok(always(Formula::any(allowed)))
    },
};

pub const INVARIANT: RequirementKind = RequirementKind {
    property: PropertyKind::named("invariant"),
    help: "Require that EXPR holds in every marking. It is CPN ML, in which a place stands for its tokens, or Pascal for Estelle",
    value_name: "EXPR",
    optional_body_after: None,
    claim: |body| Ok(always(predicate(body))),
};

pub const REACH: RequirementKind = RequirementKind {
    property: PropertyKind {
        violation_remark: Some("in no reachable marking"),
        ..PropertyKind::named("reach")
    },
    help: "Require that EXPR holds in some marking",
    claim: |body| Ok(Claim::Holds(reachable(body))),
    ..INVARIANT
};

pub const HOME_SPACE: RequirementKind = RequirementKind {
    property: PropertyKind::named("home-space"),
    help: "Require that a marking in which EXPR holds can be reached from every marking",
    claim: |body| Ok(always(reachable(body))),
    ..INVARIANT
};

fn always(formula: Formula) -> Claim {
    Claim::Holds(Formula::globally(PathQuantifier::All, formula))
}

fn reachable(body: Option<&Text>) -> Formula {
    Formula::finally(PathQuantifier::Some, predicate(body))
}

fn atom(text: &Text) -> Formula {
    Formula::State(Condition::Predicate(text.to_snippet()))
}

fn predicate(body: Option<&Text>) -> Formula {
    body.map_or(Formula::TRUE, atom)
}
