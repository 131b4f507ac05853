//! Time and priorities in PNML, which are refused: the net without them may reach other markings.

use super::graph::{Graph, Node};
use super::labels::{is_interval, label};
use crate::errors::Errors;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;

fn without_spaces(text: Element) -> String {
    text.string().split_whitespace().collect()
}

pub fn refuse(graph: &Graph, errors: &mut Errors) -> Result<(), Diagnostic> {
    let mut invariants = (graph.places.iter()).filter_map(|node| label(node.element, "invariant"));
    let invariant = invariants.find(|text| !matches!(&*without_spaces(*text), "" | "<inf"));
    let mut inscriptions = (graph.arcs.iter()).filter_map(|arc| label(arc.element, "inscription"));
    let interval =
        inscriptions.find(|text| is_interval(*text) && without_spaces(*text) != "[0,inf)");
    let mut delays = (graph.transitions.iter()).filter_map(|node| node.element.child("delay"));
    let delay = delays.find(|delay| {
        let bounds = delay.descendants();
        let bounds = bounds.filter(|bound| matches!(bound.name(), "cn" | "ci"));
        !bounds.map(Element::string).eq(["0", "infty"])
    });
    let priority = first_to_differ(&graph.transitions, "priority");
    let timed = first_to_differ(&graph.transitions, "timed");
    for (found, what) in [
        (invariant, "age invariants"),
        (interval, "time intervals on arcs"),
        (delay, "firing intervals"),
        (priority, "transitions of different priority"),
        (timed, "timed transitions beside immediate ones"),
    ] {
        if let Some(at) = found {
            let message = format!("{what} are not supported in PNML");
            let help = "remove them to explore the net without; .cnet and .cpn have priorities and time stamps";
            errors.add(at.unsupported(message).with_help(help))?;
        }
    }
    Ok(())
}

fn first_to_differ<'a>(nodes: &[Node<'a>], name: &'a str) -> Option<Element<'a>> {
    let mut labels = nodes.iter().map(|node| label(node.element, name));
    let first = labels.next()?;
    let first_text = first.map(Element::string);
    let other = labels.find(|other| other.map(Element::string) != first_text)?;
    other.or(first)
}
