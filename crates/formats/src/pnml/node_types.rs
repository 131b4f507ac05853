//! The types that some editors give to places and transitions.
//!
//! Yasper's XOR transition takes from one of its inputs and gives to one of its outputs. It becomes
//! a transition for each such pair.

use super::graph::{Arc, Graph, Node, PnmlArcKind};
use super::labels::{label, tool_label};
use crate::errors::Errors;
use crate::limits;
use crate::names::UniqueNames;
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, ErrorKind};

const ORDINARY_PLACES: [&str; 8] = [
    "", "place", "normal", "ordinary", "discrete", "channel", "dot", "default",
];
#[rustfmt::skip]
const ORDINARY_TRANSITIONS: [&str; 12] = [
    "", "transition", "normal", "ordinary", "discrete", "and", "task", "default",
    "immediate", "timed", "exponential", "stochastic",
];

/// Returns the label with a node's type, unless that is one of `ordinary` or a sort.
fn special_type<'a>(node: &Node<'a>, ordinary: &[&str]) -> Option<Element<'a>> {
    let is_sort = |label: Element| label.child("structure").is_some();
    let label =
        label(node.element, "type").filter(|_| !node.element.child("type").is_some_and(is_sort))?;
    (!ordinary.contains(&&*label.string().to_lowercase())).then_some(label)
}

fn refusal(label: Element, nodes: &str) -> Diagnostic {
    label.unsupported(format!(
        "{nodes} of the type `{}` are not supported",
        label.string()
    ))
}

pub fn apply(
    graph: &mut Graph,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<(), Diagnostic> {
    // A symmetric net refuses a type that is only text by itself.
    let is_high_level = graph.is_high_level();
    for place in graph.places.iter().filter(|_| !is_high_level) {
        if let Some(label) = special_type(place, &ORDINARY_PLACES) {
            remarks.refuse(refusal(label, "places"), errors)?;
        }
    }
    // Yasper's tokens then belong to cases, of which each emitor makes ever new ones.
    let is_set = |node: &Node, name| {
        tool_label(node.element, name).is_some_and(|flag| flag.string() == "true")
    };
    if graph.transitions.iter().any(|node| is_set(node, "emitor"))
        && let Some(place) = graph
            .places
            .iter()
            .find(|node| is_set(node, "tokenCaseSensitive"))
    {
        let message = "places that tell the cases of their tokens apart are not supported";
        remarks.refuse(place.element.unsupported(message), errors)?;
    }
    let mut is_xor = vec![false; graph.transitions.len()];
    for (node, is_xor) in graph.transitions.iter().zip(&mut is_xor) {
        match special_type(node, &ORDINARY_TRANSITIONS) {
            Some(label) if label.string().eq_ignore_ascii_case("xor") => {
                *is_xor = remarks.corrects(|| {
                    label.unsupported("this XOR transition was taken for an ordinary one")
                });
            }
            Some(label) => remarks.refuse(refusal(label, "transitions"), errors)?,
            None => {}
        }
    }
    if is_xor.contains(&true) {
        split_choices(graph, &is_xor, errors)?;
    }
    Ok(())
}

fn split_choices(
    graph: &mut Graph,
    is_xor: &[bool],
    errors: &mut Errors,
) -> Result<(), Diagnostic> {
    let transitions = std::mem::take(&mut graph.transitions);
    let mut arcs_of = vec![Vec::new(); transitions.len()];
    for arc in std::mem::take(&mut graph.arcs) {
        arcs_of[arc.transition].push(arc);
    }
    let mut names = UniqueNames::reserving(transitions.iter().map(|node| &*node.id));
    let mut room = limits::XOR_CHOICES;
    for ((node, arcs), &is_xor) in transitions.iter().zip(arcs_of).zip(is_xor) {
        let choices = match is_xor {
            true => errors
                .keep(choices(node, &arcs, &mut room))?
                .unwrap_or_default(),
            false => vec![arcs],
        };
        for arcs in &choices {
            let mut node = node.clone();
            if choices.len() > 1 {
                let places = arcs
                    .iter()
                    .map(|arc| format!("_{}", graph.places[arc.place].id));
                node.id = names
                    .claim(&format!("{}{}", node.id, String::from_iter(places)))
                    .into();
            }
            let transition = graph.transitions.len();
            graph
                .arcs
                .extend(arcs.iter().map(|&arc| Arc { transition, ..arc }));
            graph.transitions.push(node);
        }
    }
    Ok(())
}

/// Returns the arcs of each way in which an XOR transition can occur, and takes them off `room`.
fn choices<'a>(
    node: &Node,
    arcs: &[Arc<'a>],
    room: &mut usize,
) -> Result<Vec<Vec<Arc<'a>>>, Diagnostic> {
    let is_special = |arc: &&Arc| !matches!(arc.kind, PnmlArcKind::Input | PnmlArcKind::Output);
    if let Some(arc) = arcs.iter().find(is_special) {
        return Err(arc
            .element
            .unsupported("an XOR transition can have only ordinary arcs"));
    }
    let [inputs, outputs] = [PnmlArcKind::Input, PnmlArcKind::Output].map(|kind| {
        let mut side = Vec::from_iter(arcs.iter().filter(|arc| arc.kind == kind).map(Some));
        side.resize(side.len().max(1), None);
        side
    });
    *room = room
        .checked_sub(inputs.len() * outputs.len())
        .ok_or_else(|| {
            let message = format!(
                "XOR transitions are limited to {} pairs of an input and an output",
                limits::XOR_CHOICES
            );
            node.element.error(ErrorKind::Limit, message)
        })?;
    let pairs = inputs
        .iter()
        .flat_map(|&input| outputs.iter().map(move |&output| [input, output]));
    Ok(pairs
        .map(|pair| pair.into_iter().flatten().copied().collect())
        .collect())
}
