//! Time in PNML, which is refused: the net without it may reach other markings.

use super::graph::Graph;
use super::labels::{is_interval, label, tool_label};
use crate::errors::Errors;
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;

/// Under these, one transition may win every race against another. Under the others, any may win.
const BOUNDED_DISTRIBUTIONS: [&str; 5] = [
    "deterministic",
    "uniform",
    "triangular",
    "beta",
    "histogram",
];

fn without_spaces(text: Element) -> String {
    text.string().split_whitespace().collect()
}

pub fn refuse(graph: &Graph, errors: &mut Errors, remarks: &mut Remarks) -> Result<(), Diagnostic> {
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

    for (found, what) in [
        (invariant, "age invariants"),
        (interval, "time intervals on arcs"),
        (delay, "firing intervals"),
    ] {
        if let Some(at) = found {
            errors.add(refusal(at, what))?;
        }
    }
    let distributions = graph.transitions.iter();
    let mut distributions = Vec::from_iter(
        distributions.filter_map(|node| tool_label(node.element, "distributionType")),
    );
    distributions.retain(|kind| !kind.string().eq_ignore_ascii_case("immediate"));
    let is_bounded =
        |kind: &&Element| BOUNDED_DISTRIBUTIONS.contains(&&*kind.string().to_lowercase());
    match distributions.iter().find(is_bounded) {
        Some(&kind) if distributions.len() > 1 => remarks.refuse(
            refusal(kind, "bounded distributions of firing times"),
            errors,
        ),
        _ => Ok(()),
    }
}

fn refusal(at: Element, what: &str) -> Diagnostic {
    let help = "remove them to explore the net without; .cnet and .cpn have time stamps";
    at.unsupported(format!("{what} are not supported in PNML"))
        .with_help(help)
}
