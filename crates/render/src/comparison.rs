//! The text of what has changed since a stored run.

use crate::trace::printable;
use crate::view::{View, write_all};
use statefleet_model::EditedTransitions;
use statefleet_results::{ComparedRequirement, Comparison};
use std::fmt;
use std::fmt::{Display, Formatter};

/// The text names so many edited transitions of each kind. The JSON has them all.
const MOST_NAMES: usize = 10;

fn figure(f: &mut Formatter, label: &str, count: Option<u64>, remark: &str) -> fmt::Result {
    match count {
        Some(count) => writeln!(f, "     {label:<16} {count}{remark}"),
        None => Ok(()),
    }
}

fn among(count: Option<u64>, what: &str) -> String {
    let count = count.filter(|&count| count > 0);
    count.map_or(String::new(), |count| format!(" ({count} {what})"))
}

impl View<'_, Comparison> {
    pub(crate) fn title(&self) -> String {
        format!("Changes Since {}", printable(&self.since))
    }

    /// `so_far` marks the figures that an unfinished search can still change.
    pub(crate) fn write(&self, f: &mut Formatter, so_far: &str) -> fmt::Result {
        if let Some(why) = &self.fallback {
            writeln!(f, "\n  A full run was needed: {}", printable(why))?;
        }
        write_all(f, &self.transitions)?;
        let (markings, dead) = (&self.markings, &self.dead_markings);
        let unfinished = match self.was_complete {
            Some(false) => " (of an unfinished search)",
            _ => "",
        };
        writeln!(f, "\n  Markings{so_far}")?;
        figure(f, "Before:", markings.before, unfinished)?;
        figure(f, "Added:", markings.added, "")?;
        let merged = among(markings.merged, "by merging with another");
        figure(f, "Removed:", markings.removed, &merged)?;
        figure(f, "Reused:", Some(markings.reused), "")?;
        let patched = among(Some(markings.patched), "for the edited transitions only");
        figure(f, "Evaluated anew:", Some(markings.evaluated), &patched)?;
        let recovered = Some(markings.recovered).filter(|&count| count > 0);
        let how = " (expanded by the earlier model, to find its arcs once)";
        figure(f, "Recovered:", recovered, how)?;
        if dead.before.is_some() {
            writeln!(f, "\n  Dead Markings{so_far}")?;
            figure(f, "Before:", dead.before, unfinished)?;
            figure(f, "Appeared:", dead.appeared, "")?;
            figure(f, "Went:", dead.went, "")?;
        }
        if !self.requirements.is_empty() {
            writeln!(f, "\n  Requirements")?;
        }
        write_all(f, &self.requirements)
    }
}

impl Display for View<'_, EditedTransitions> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "\n  Transitions")?;
        figure(f, "Kept:", Some(self.kept as u64), "")?;
        for (mut label, names) in [
            ("Changed:", &self.changed),
            ("Added:", &self.added),
            ("Removed:", &self.removed),
        ] {
            for name in names.iter().take(MOST_NAMES) {
                let label = std::mem::take(&mut label);
                writeln!(f, "     {label:<16} {}", printable(name))?;
            }
            if let Some(more @ 1..) = names.len().checked_sub(MOST_NAMES) {
                writeln!(f, "     {label:<16} and {more} more")?;
            }
        }
        Ok(())
    }
}

impl Display for View<'_, ComparedRequirement> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let words = match (self.before, self.now) {
            (Some(true), Some(true)) => "holds, as before",
            (Some(true), Some(false)) => "an error APPEARED: it held before",
            (Some(true), None) => "undecided; it held before",
            (Some(false), Some(true)) => "the error WENT: it holds now",
            (Some(false), Some(false)) => "violated, as before",
            (Some(false), None) => "undecided; it was violated before",
            (None, Some(true)) => "holds; not decided before",
            (None, Some(false)) => "violated; not decided before",
            (None, None) => "undecided, as before",
        };
        writeln!(f, "     {}: {words}", printable(&self.name))
    }
}
