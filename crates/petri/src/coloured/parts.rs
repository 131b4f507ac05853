//! The parts of a net: the instances at the first level where its hierarchy branches.

use super::hierarchy::Instance;
use super::names::made_unique;
use crate::description::{ColouredNet, ml_name};
use std::sync::Arc;

/// Returns for each instance the name of the part that it lies in.
pub(super) fn parts(net: &ColouredNet, instances: &[Instance]) -> Vec<Option<Arc<str>>> {
    let parent = |instance: usize| instances[instance].parent.map(|(parent, _)| parent);
    // Only instances with a transition in or below them count.
    let mut children = vec![Vec::new(); instances.len()];
    let mut level = Vec::new();
    for (number, instance) in instances.iter().enumerate().rev() {
        if !(net.pages[instance.page].transitions.is_empty() && children[number].is_empty()) {
            parent(number)
                .map_or(&mut level, |p| &mut children[p])
                .push(number);
        }
    }
    while let [only] = level[..] {
        level = std::mem::take(&mut children[only]);
    }
    level.reverse();
    let name = |&number: &usize| {
        let Instance { page, parent, .. } = instances[number];
        let texts = [parent.map(|(_, s)| &s.name), net.pages[page].name.as_ref()];
        let mut names = texts.into_iter().flatten().map(|t| ml_name(t.as_str()));
        names.find(|name| !name.is_empty()).unwrap_or("Top".into())
    };
    let names = made_unique(&Vec::from_iter(level.iter().map(name)));
    let mut parts = vec![None; instances.len()];
    (level.into_iter().zip(names)).for_each(|(number, name)| parts[number] = Some(name.into()));
    for number in 0..instances.len() {
        if let Some(inherited) = parent(number).and_then(|parent| parts[parent].clone()) {
            parts[number] = Some(inherited);
        }
    }
    parts
}
