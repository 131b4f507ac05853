//! Time and priorities in PNML, which are refused: the net without them may reach other markings.

use super::graph::{Graph, Node};
use super::labels::{is_interval, label};
use crate::errors::Errors;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, ErrorKind};

fn without_spaces(text: Element) -> String {
    text.string().split_whitespace().collect()
}

pub fn refuse(graph: &Graph, errors: &mut Errors) -> Result<(), Diagnostic> {
    let invariant = graph
        .places
        .iter()
        .filter_map(|place| label(place.element, "invariant"))
        .find(|invariant| !matches!(&*without_spaces(*invariant), "" | "<inf"));
    let interval = graph
        .arcs
        .iter()
        .filter_map(|arc| label(arc.element, "inscription"))
        .find(|text| is_interval(*text) && without_spaces(*text) != "[0,inf)");
    let delay = graph
        .transitions
        .iter()
        .filter_map(|node| node.element.child("delay"))
        .find(|delay| {
            !delay
                .descendants()
                .filter(|bound| matches!(bound.name(), "cn" | "ci"))
                .map(Element::string)
                .eq(["0", "infty"])
        });
    for (found, what) in [
        (invariant, "age invariants"),
        (interval, "time intervals on arcs"),
        (delay, "firing intervals"),
        (
            first_to_differ(&graph.transitions, "priority"),
            "transitions of different priority",
        ),
        (
            first_to_differ(&graph.transitions, "timed"),
            "timed transitions beside immediate ones",
        ),
    ] {
        if let Some(at) = found {
            let message = format!("{what} are not supported in PNML");
            let help = "remove them to explore the net without; .cnet and .cpn have priorities and time stamps";
            errors.add(at.error(ErrorKind::Unsupported, message).with_help(help))?;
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
