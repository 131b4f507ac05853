//! The units of a nested-unit Petri net (NUPN), which say which places belong to one process.
//!
//! They only suggest variables to the symbolic engine, so a faulty one costs speed and nothing else.

use super::graph::Graph;
use crate::xml::Element;
use std::collections::HashMap;

/// Returns the places of each unit. A place counts for the first unit that lists it.
pub fn read(net: Element, graph: &Graph) -> Vec<Vec<usize>> {
    let is_nupn = |part: &Element| {
        part.name() == "toolspecific" && part.attribute("tool").as_deref() == Some("nupn")
    };
    let parts = net.flattened(|group| group.name() == "page");
    let Some(structure) = (parts.into_iter().find(is_nupn)).and_then(|own| own.child("structure"))
    else {
        return Vec::new();
    };
    let ids = graph.places.iter().map(|place| &*place.id);
    let mut unlisted: HashMap<&str, usize> = ids.zip(0..).collect();
    let lists = structure
        .all("unit")
        .filter_map(|unit| unit.child("places"));
    let units = lists.map(|list| {
        let ids = list.string();
        Vec::from_iter(ids.split_whitespace().filter_map(|id| unlisted.remove(id)))
    });
    units.collect()
}
