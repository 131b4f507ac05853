//! The priorities of stochastic nets, as PIPE and ProM write them.
//!
//! Immediate transitions occur before timed ones, and among themselves the highest number wins.
//! Other tools count the other way, so a priority alone is refused.

use super::graph::Node;
use super::labels::{label, tool_label};
use crate::errors::Errors;
use crate::reading::Remarks;
use crate::xml::Element;
use statefleet_diagnostics::Diagnostic;
use std::collections::BTreeSet;

struct Urgency<'a> {
    is_immediate: Option<bool>,
    priority: String,
    /// One of the labels that say so, or else the transition.
    origin: Element<'a>,
}

impl<'a> Urgency<'a> {
    fn of(transition: Element<'a>) -> Self {
        let priority = label(transition, "priority").or(tool_label(transition, "priority"));
        let kinds = [
            label(transition, "timed"),
            tool_label(transition, "distributionType"),
            label(transition, "type"),
        ];
        let kind = kinds.into_iter().enumerate().find_map(|(index, label)| {
            let is_immediate = match (index, &*label?.string().to_lowercase()) {
                (0, "false" | "0") | (_, "immediate") => true,
                (_, "" | "undefined") => return None,
                (0 | 1, _) | (_, "timed" | "exponential" | "stochastic") => false,
                _ => return None,
            };
            Some((label?, is_immediate))
        });
        let number = priority
            .map(Element::string)
            .filter(|text| !text.is_empty());
        Self {
            is_immediate: kind.map(|(_, is_immediate)| is_immediate),
            priority: number.map_or("0".into(), Into::into),
            origin: priority
                .or(kind.map(|(label, _)| label))
                .unwrap_or(transition),
        }
    }

    fn differs_from(&self, other: &Self) -> bool {
        let is_immediate = |urgency: &Self| urgency.is_immediate == Some(true);
        is_immediate(self) != is_immediate(other) || self.priority != other.priority
    }

    /// Returns a key that is greater for a transition that wins, if the labels say enough.
    fn level(&self) -> Option<(bool, i64)> {
        Some((self.is_immediate?, self.priority.parse().ok()?))
    }
}

/// Sets the priority of each transition.
pub fn rank(
    transitions: &mut [Node],
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<(), Diagnostic> {
    let urgencies = Vec::from_iter(transitions.iter().map(|node| Urgency::of(node.element)));
    let Some(other) = urgencies.iter().find(|own| own.differs_from(&urgencies[0])) else {
        return Ok(());
    };
    let is_label = other.origin.name() != "transition";
    let origin = if is_label {
        other.origin
    } else {
        urgencies[0].origin
    };
    let levels: Option<Vec<_>> = urgencies.iter().map(Urgency::level).collect();
    let distinct = Vec::from_iter(BTreeSet::from_iter(levels.iter().flatten().copied()));
    // Tools disagree on what the priority of a timed transition means.
    let is_clear = matches!(distinct[..], [(true, _), ..])
        || matches!(distinct[..], [(false, timed), (true, lowest), ..] if timed <= lowest);
    let Some(levels) = levels.filter(|_| is_clear) else {
        let message = "transitions of different priority are supported in PNML only among immediate transitions, and over timed ones";
        let help = "mark every transition as immediate or timed, and give all timed ones the lowest priority; .cnet and .cpn have priorities too";
        return remarks.refuse(origin.unsupported(message).with_help(help), errors);
    };
    if remarks.corrects(|| origin.unsupported("the priorities of transitions were ignored")) {
        for (node, level) in transitions.iter_mut().zip(levels) {
            node.priority =
                (distinct.len() - distinct.partition_point(|&other| other <= level)) as i64;
        }
    }
    Ok(())
}
