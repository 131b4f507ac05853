//! Writes a place/transition net as PNML. Inhibitor and reset arcs are as in the standard's
//! extensions, and priorities as in ProM.

use crate::names::UniqueNames;
use crate::xml::Writer;
use statefleet_petri::description::PlainNet;

pub fn write(net: &PlainNet) -> String {
    let mut ids = UniqueNames::default();
    let mut claim = |name: &str| ids.claim(&xml_id(name));
    let places = Vec::from_iter(net.places.iter().map(|place| claim(&place.name)));
    let transitions = Vec::from_iter(net.transitions.iter().map(|node| claim(&node.name)));
    let least_urgent = net
        .transitions
        .iter()
        .map(|node| node.priority)
        .max()
        .filter(|_| net.has_priorities());
    let mut xml = Writer::new("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    let namespace = "http://www.pnml.org/version-2009/grammar/pnml";
    xml.open("pnml", &[("xmlns", namespace)]);

    xml.open(
        "net",
        &[("id", &ids.claim("net")), ("type", &net_type(net))],
    );
    xml.open("page", &[("id", &ids.claim("page"))]);
    for (place, id) in net.places.iter().zip(&places) {
        xml.open("place", &[("id", id)]);
        label(&mut xml, "name", &place.name);
        if place.tokens > 0 {
            label(&mut xml, "initialMarking", &place.tokens.to_string());
        }
        xml.close();
    }
    for (transition, id) in net.transitions.iter().zip(&transitions) {
        xml.open("transition", &[("id", id)]);
        label(&mut xml, "name", &transition.name);
        if let Some(least_urgent) = least_urgent {
            xml.open(
                "toolspecific",
                &[("tool", "StochasticPetriNet"), ("version", "0.2")],
            );
            xml.leaf("property", &[("key", "distributionType")], "IMMEDIATE");
            let priority = 1 + least_urgent - transition.priority;
            xml.leaf("property", &[("key", "priority")], &priority.to_string());
            xml.close();
        }
        xml.close();
    }
    for (transition, id) in net.transitions.iter().zip(&transitions) {
        let mut arc = |source: &str, target: &str, weight: u64, kind: Option<&str>| {
            let id = ids.claim("arc");
            xml.open(
                "arc",
                &[("id", &id), ("source", source), ("target", target)],
            );
            label(&mut xml, "inscription", &weight.to_string());
            if let Some(kind) = kind {
                label(&mut xml, "arctype", kind);
            }
            xml.close();
        };
        for &(place, weight) in &transition.inputs {
            arc(&places[place], id, weight, None);
        }
        for &(place, weight) in &transition.outputs {
            arc(id, &places[place], weight, None);
        }
        for &(place, weight) in &transition.inhibitors {
            arc(&places[place], id, weight, Some("inhibitor"));
        }
        for &place in &transition.resets {
            arc(&places[place], id, 1, Some("reset"));
        }
    }
    xml.finish()
}

/// A tool that knows only `ptnet` would take a special arc for an ordinary one.
fn net_type(net: &PlainNet) -> String {
    let has_resets = net.transitions.iter().any(|node| !node.resets.is_empty());
    let has_inhibitors = net
        .transitions
        .iter()
        .any(|node| !node.inhibitors.is_empty());
    let name = match (has_resets, has_inhibitors) {
        (false, false) => "grammar/ptnet",
        (false, true) => "extensions/inhibitorptnet",
        (true, false) => "extensions/resetptnet",
        (true, true) => "extensions/resetinhibitorptnet",
    };
    format!("http://www.pnml.org/version-2009/{name}")
}

fn label(xml: &mut Writer, name: &'static str, text: &str) {
    xml.open(name, &[]);
    xml.leaf("text", &[], text);
    xml.close();
}

/// Turns a name into an XML id. A name that XML allows as an id stays as it is.
fn xml_id(name: &str) -> String {
    let is_allowed = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
    let words = name.split(|c| !is_allowed(c));
    let id = Vec::from_iter(words.filter(|word| !word.is_empty())).join("_");
    if id.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        id
    } else {
        format!("_{id}")
    }
}
