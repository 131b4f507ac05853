//! Gives pages and nodes names that CPN Tools can tell apart.

use crate::names::{UniqueNames, ascii_identifier};
use statefleet_diagnostics::Text;
use statefleet_petri::description::{ColouredNet, Page, ml_name};
use std::collections::HashSet;

/// A page's places and transitions share one name space in CPN Tools, as all pages do.
pub fn make_distinct(net: &mut ColouredNet) {
    rename(
        net.pages
            .iter_mut()
            .filter_map(|page| page.name.as_mut())
            .collect(),
        true,
    );
    net.pages.iter_mut().for_each(rename_nodes);
}

fn rename_nodes(page: &mut Page) {
    let places = page.places.iter_mut().map(|place| &mut place.name);
    let names = places.chain(
        page.transitions
            .iter_mut()
            .map(|transition| &mut transition.name),
    );
    let mut taken = rename(names.collect(), page.name.is_some());
    for substitution in &mut page.substitutions {
        let written = ml_name(substitution.name.as_str());
        let mut name = if written.is_empty() {
            ascii_identifier(substitution.name.as_str(), "n")
        } else {
            written.clone()
        };
        // Instances are numbered in the order of these names, and a prime sorts before all else.
        while !taken.insert(name.clone()) {
            name.push('\'');
        }
        if name != written {
            substitution.name = Text::whole("", name);
        }
    }
}

/// Changes each name that an earlier one has, and returns the names as CPN Tools cuts them. Those
/// that we do not cut so ourselves must change if cutting would shorten them.
fn rename(names: Vec<&mut Text>, are_cut: bool) -> HashSet<String> {
    let kept =
        |name: &Text| Some(ml_name(name.as_str())).filter(|cut| are_cut || cut == name.as_str());
    let reserved = Vec::from_iter(names.iter().filter_map(|name| kept(name)));
    let mut unique = UniqueNames::reserving(reserved.iter().map(String::as_str));
    let mut taken = HashSet::new();
    for name in names {
        let wanted = match kept(name) {
            Some(cut) if cut.is_empty() || taken.insert(cut.clone()) => continue,
            Some(cut) => cut,
            None => ascii_identifier(name.as_str(), "n"),
        };
        let given = unique.claim(&wanted);
        *name = Text::whole("", &*given);
        taken.insert(given);
    }
    taken
}
