//! What one element of a page says by itself: its name, inscriptions and kind.

use crate::cpn::write::LABEL_PRAGMATIC;
use crate::names::title;
use crate::xml::Element;
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_petri::description::scan::{self, Token};
use statefleet_petri::description::{ArcKind, Place, Port, Transition};

/// The page and node that errors name.
pub type Title = Option<std::sync::Arc<str>>;

/// Returns the text that is drawn in a node or region.
pub fn drawn_text(element: Element) -> Text {
    element
        .child("text")
        .map_or_else(|| element.standing_for(""), Element::text)
}

/// The earliest formats keep the name in a region of its own.
pub fn node_name(node: Element) -> Text {
    let regional = || node.child("name").map(drawn_text);
    Some(drawn_text(node))
        .filter(|name| !name.is_blank())
        .or_else(regional)
        .unwrap_or_else(|| drawn_text(node))
}

fn inscription(node: Element, region: &'static str, page: &Title, title: &Title) -> Option<Text> {
    let text = drawn_text(node.child(region)?);
    (!text.is_blank()).then(|| text.within(page.clone(), title.clone()))
}

pub fn place(element: Element, page: &Title) -> Place {
    let name = node_name(element);
    let title = Some(title("place", name.as_str()));
    let port = element.child("port").map(|port| {
        match &*port.attribute("type").unwrap_or_default().to_lowercase() {
            "in" => Port::In,
            "out" => Port::Out,
            "i/o" | "inout" => Port::InOut,
            _ => Port::General,
        }
    });
    Place {
        colour_set: inscription(element, "type", page, &title),
        initial_marking: inscription(element, "initmark", page, &title),
        name: name.within(page.clone(), title),
        port,
        fusion_set: None,
    }
}

pub fn transition(element: Element, page: &Title) -> Transition {
    let whole = node_name(element);
    let labelled = whole.as_str().strip_suffix(">>");
    let (name, label) = match labelled.and_then(|text| text.split_once(LABEL_PRAGMATIC)) {
        Some((name, label)) => (
            element.standing_for(name.trim()),
            Some(element.standing_for(label.trim())),
        ),
        None => (whole, None),
    };
    let title = Some(title("transition", name.as_str()));
    let region = |name| inscription(element, name, page, &title);
    let old_code = || inscription(element.child("code-key")?, "code", page, &title);
    Transition {
        guard: region("cond"),
        time: region("time"),
        priority: region("priority"),
        code: region("code").or_else(old_code),
        channel: region("channel"),
        label: label
            .filter(|label| !label.is_blank())
            .map(|label| label.within(page.clone(), title.clone())),
        ..Transition::new(name.within(page.clone(), title.clone()))
    }
}

/// Returns a transition's guard, delay or code segment, if it has one that is more than a comment.
pub fn first_inscription(element: Element, page: &Title) -> Option<Text> {
    let Transition {
        guard, time, code, ..
    } = transition(element, page);
    let has_effect = |text: &Text| {
        // CPN Tools offers these forms to be filled in.
        let is_form = |tree: &Token| {
            matches!(
                tree.text,
                "[]" | "@" | "+" | "input" | "output" | "action" | "()" | ";"
            )
        };
        scan::trees(text.as_str()).is_ok_and(|trees| !trees.iter().all(is_form))
    };
    [guard, time, code].into_iter().flatten().find(has_effect)
}

pub fn arc_kind(arc: Element) -> Result<ArcKind, Diagnostic> {
    let orientation = arc.required_attribute("orientation")?;
    Ok(match &*orientation.string().to_lowercase() {
        "ptot" => ArcKind::Input,
        "ttop" => ArcKind::Output,
        "bothdir" => ArcKind::Both,
        "inhibitor" => ArcKind::Inhibitor,
        "reset" => ArcKind::Reset,
        _ => {
            let kind = orientation.string();
            let message = format!("arcs of the kind `{kind}` are not supported");
            return Err(orientation.unsupported(message));
        }
    })
}

/// Returns the `subst` of a substitution transition, and its `subpage` attribute.
pub fn subpage(transition: Element) -> Option<(Element, Element)> {
    let subst = transition.child("subst")?;
    let id = subst.attribute_node("subpage")?;
    (!id.string().is_empty()).then_some((subst, id))
}
