//! Labels that say one thing in two spellings. The reader takes one, so the other must agree.

use super::graph::{Arc, Graph, kind_named};
use super::labels::{is_interval, value};
use crate::errors::Errors;
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;

pub fn check(graph: &Graph, errors: &mut Errors, remarks: &mut Remarks) -> Result<(), Diagnostic> {
    let mut faults = Vec::new();
    for place in graph.places.iter().map(|place| place.element) {
        for name in ["initialMarking", "capacity"] {
            faults.extend(disagreement(
                spellings(place, name).chain(place.attribute_node(name)),
            ));
        }
        warn_beside(
            place.child("initialMarking"),
            0,
            place.child("hlinitialMarking"),
            remarks,
        );
    }
    for arc in &graph.arcs {
        // TAPAAL writes the attribute `inscription="1"` beside any weight.
        let (element, weight) = (arc.element, arc.element.attribute_node("weight"));
        let weights = spellings(element, "inscription").chain(spellings(element, "weight"));
        faults.extend(disagreement(
            weights.chain(weight).filter(|text| !is_interval(*text)),
        ));
        warn_beside(
            element.child("inscription").or(weight),
            1,
            element.child("hlinscription"),
            remarks,
        );
        faults.extend(unread_kind(arc));
    }
    faults
        .into_iter()
        .try_for_each(|fault| remarks.refuse(fault, errors))
}

/// Lists every text that the label `name` of `owner` has.
fn spellings<'a>(owner: Element<'a>, name: &'a str) -> impl Iterator<Item = Element<'a>> {
    let texts = |label: Element<'a>| {
        [
            Some(label),
            label.child("text"),
            label.child("value"),
            label.attribute_node("value"),
        ]
    };
    owner.child(name).into_iter().flat_map(texts).flatten()
}

/// Returns the number in a label, without PIPE's class of token.
fn count(text: Element) -> Option<u64> {
    text.string()
        .trim_start_matches("Default,")
        .trim()
        .parse()
        .ok()
}

fn disagreement<'a>(texts: impl Iterator<Item = Element<'a>>) -> Option<Diagnostic> {
    let mut counts = texts.filter_map(|text| Some((count(text)?, text)));
    let (first, _) = counts.next()?;
    let (other, at) = counts.find(|(other, _)| *other != first)?;
    Some(at.syntax_error(format!("this is given twice, as {first} and as {other}")))
}

fn warn_beside(
    plain: Option<Element>,
    neutral: u64,
    coloured: Option<Element>,
    remarks: &mut Remarks,
) {
    if let (Some(plain), Some(coloured)) = (plain, coloured)
        && count(value(plain)).is_some_and(|count| count != neutral)
    {
        remarks.warnings.add(|| {
            plain.unsupported(format!(
                "{} is ignored beside {}",
                plain.title(),
                coloured.title()
            ))
        });
    }
}

/// Finds a kind that is given where no known editor puts it, such as `inhibitor="true"`.
fn unread_kind(arc: &Arc) -> Option<Diagnostic> {
    let holders = [arc.element]
        .into_iter()
        .chain(arc.element.all("toolspecific"));
    holders.flat_map(Element::parts).find_map(|part| {
        let (key, text) = (part.key(), value(part).string());
        let kind = match key.eq_ignore_ascii_case("type") || key.eq_ignore_ascii_case("arctype") {
            true => kind_named(&text)??,
            false => kind_named(&key)?.filter(|_| !matches!(&*text, "false" | "0"))?,
        };
        let message = format!("kinds of arc given by {} are not supported", part.title());
        (kind != arc.kind).then(|| {
            part.unsupported(message)
                .with_help("give the kind as in <arctype><text>inhibitor</text></arctype>")
        })
    })
}
