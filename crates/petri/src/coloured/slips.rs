//! Warnings about what is legal in a coloured net, but more often a slip than meant.

use super::checker::{Checker, written};
use super::hierarchy::Instance;
use super::schema::TransitionSchema;
use crate::description::{ColouredNet, Place};
use statefleet_cpnml::{CodeSegment, Term, Variable};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text, spelling};
use std::collections::BTreeSet;

/// Names of one or two letters all look alike.
const SHORTEST_MISSPELT_NAME: usize = 3;

fn warning(at: &Text, message: String, help: impl Into<String>) -> Diagnostic {
    at.error(ErrorKind::Type, message).with_help(help)
}

/// Warns of pages that are left out of the net, and of ports that are cut off from their superpage.
pub(super) fn of_hierarchy(net: &ColouredNet, instances: &[Instance]) -> Vec<Diagnostic> {
    let used = BTreeSet::from_iter(instances.iter().map(|instance| instance.page));
    let mut warnings = Vec::new();
    for (index, page) in net.pages.iter().enumerate() {
        if !used.contains(&index) {
            let has_nodes =
                page.places.len() + page.transitions.len() + page.substitutions.len() > 0;
            warnings.extend(page.name.as_ref().filter(|_| has_nodes).map(|name| {
                let message = format!(
                    "{} has no instance, so it is no part of the net",
                    name.as_str().trim()
                );
                warning(
                    name,
                    message,
                    "make it a top page or a subpage, or remove it",
                )
            }));
            continue;
        }
        for substitution in &page.substitutions {
            let assigned = BTreeSet::from_iter(substitution.sockets.iter().map(|pair| pair.0));
            let mut places = net.pages[substitution.page].places.iter().enumerate();
            let loose =
                places.find(|(index, place)| place.port.is_some() && !assigned.contains(index));
            warnings.extend(loose.map(|(_, port)| {
                let message = format!(
                    "the port {} has no socket here, so it is a place of its own",
                    port.name.as_str().trim()
                );
                warning(
                    &substitution.name,
                    message,
                    "assign it a socket, or make it an ordinary place",
                )
            }));
        }
    }
    warnings
}

/// Says that the initial marking of `port`, which must have one, differs from its socket's.
pub(super) fn dropped_marking(port: &Place, socket: &str) -> Option<Diagnostic> {
    let name = port.name.as_str().trim();
    let message = format!(
        "the initial marking of the port {name} is ignored, and that of its socket {socket} differs"
    );
    Some(warning(
        written(port.initial_marking.as_ref())?,
        message,
        "give the socket the marking that you mean",
    ))
}

/// Warns of a variable that only an output arc has, if an input arc has one that it seems to stand
/// for. Otherwise that is the usual way to write a free choice.
pub(super) fn of_output_variables(checker: &mut Checker, schema: &TransitionSchema) {
    if schema.ranging_variables().next().is_none() {
        return;
    }
    let taken = BTreeSet::from_iter(
        schema
            .inputs
            .iter()
            .flat_map(|input| input.term.variables()),
    );
    let mut tested = BTreeSet::from_iter(
        schema
            .guard
            .iter()
            .flat_map(|conjunct| conjunct.test.variables()),
    );
    tested.extend(schema.code.iter().flat_map(CodeSegment::inputs));
    let given = BTreeSet::from_iter(
        schema
            .outputs
            .iter()
            .flat_map(|arc| &arc.terms)
            .flat_map(Term::variables),
    );
    let is_free = |variable: &&Variable| !taken.contains(variable) && !tested.contains(variable);
    for free in schema.ranging_variables().filter(is_free) {
        let is_meant = |other: &&Variable| {
            let is_alike = free.name().len() >= SHORTEST_MISSPELT_NAME
                && spelling::suggestion(free.name(), [other.name()]).is_some();
            let is_dropped = !given.contains(other) && (is_alike || !tested.contains(other));
            is_dropped && other.colour_set().name() == free.colour_set().name()
        };
        let has_it = |term: &Term| term.variables().into_iter().any(|own| own == *free);
        if let Some(meant) = taken.iter().find(is_meant)
            && let Some(arc) = schema
                .outputs
                .iter()
                .find(|arc| arc.terms.iter().any(has_it))
        {
            let (name, set, meant) = (free.name(), free.colour_set().name(), meant.name());
            let message = format!(
                "nothing binds `{name}`, so it takes every value of {set}, while `{meant}` is taken and dropped"
            );
            let help = format!(
                "did you mean `{meant}`? If the choice is meant, say so with the guard `{name} = {name}`"
            );
            checker.warnings.push(warning(&arc.text, message, help));
        }
    }
}
