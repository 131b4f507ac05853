//! How a run differs from the stored one that it started from.

use crate::Report;
use crate::trace::printable;
use serde::Serialize;
use statefleet_coordinator::StopReason;
use std::fmt::{
    Display, Formatter, {self},
};

/// Of the edited transitions of one kind. The JSON has them all.
const MOST_NAMES: usize = 10;

/// What is not known is None.
#[derive(Debug, Default, Serialize)]
pub struct Comparison {
    /// The stored run's directory.
    pub since: String,
    /// Why nothing was reused.
    pub fallback: Option<String>,
    /// Whether the stored search was complete.
    pub was_complete: Option<bool>,
    pub transitions: Option<EditedTransitions>,
    pub markings: ComparedMarkings,
    pub dead_markings: ComparedDead,
    pub requirements: Vec<ComparedRequirement>,
}

#[derive(Debug, Serialize)]
pub struct EditedTransitions {
    pub kept: usize,
    pub changed: Vec<String>,
    pub added: Vec<String>,
    pub removed: Vec<String>,
}

#[derive(Debug, Default, Serialize)]
pub struct ComparedMarkings {
    pub before: Option<u64>,
    /// Those whose arcs all come from the stored run.
    pub reused: u64,
    /// All others that were expanded.
    pub evaluated: u64,
    /// Those of `evaluated` in which only the edited transitions were.
    pub patched: u64,
    pub added: Option<u64>,
    pub removed: Option<u64>,
    /// Those of `removed` that have become one with another.
    pub merged: Option<u64>,
    /// Those that the earlier model expanded again, to find their arcs.
    pub recovered: u64,
}

#[derive(Debug, Default, Serialize)]
pub struct ComparedDead {
    pub before: Option<u64>,
    pub appeared: Option<u64>,
    pub went: Option<u64>,
}

#[derive(Debug, Serialize)]
pub struct ComparedRequirement {
    name: String,
    before: Option<bool>,
    now: Option<bool>,
    change: Option<Change>,
}

/// Of the error that a requirement rules out.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
enum Change {
    Appeared,
    Went,
}

/// How far a search has come.
#[derive(Clone, Copy)]
pub struct Searched {
    pub expanded: u64,
    pub dead_markings: u64,
    pub is_complete: bool,
    /// By a limit or a signal, so that the run is yet to be resumed.
    pub is_cut_short: bool,
}

impl Report {
    /// None after an error that leaves no figures.
    pub fn searched(&self) -> Option<Searched> {
        Some(Searched {
            expanded: self.states? - self.frontier?,
            dead_markings: self.dead_markings?,
            is_complete: self.is_searched(),
            is_cut_short: !matches!(self.stop_reason, None | Some(StopReason::Violation)),
        })
    }

    /// `before` has the earlier truth of each property, and `seconds` is the time of the whole.
    pub fn compare(&mut self, mut comparison: Comparison, before: &[Option<bool>], seconds: f64) {
        let required = self.properties.iter().zip(before);
        for (property, &before) in required.filter(|(property, _)| property.required) {
            let now = property.truth();
            comparison.requirements.push(ComparedRequirement {
                name: property.name.clone(),
                before,
                now,
                change: match (before, now) {
                    (Some(true), Some(false)) => Some(Change::Appeared),
                    (Some(false), Some(true)) => Some(Change::Went),
                    _ => None,
                },
            });
        }
        if let Some(run) = &mut self.run {
            (run.seconds, run.total_seconds) = (seconds, run.total_seconds.max(seconds));
        }
        self.incremental = Some(comparison);
    }
}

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

impl Comparison {
    pub(crate) fn title(&self) -> String {
        format!("Changes Since {}", printable(&self.since))
    }

    /// `so_far` marks the figures that an unfinished search can still change.
    pub(crate) fn write(&self, f: &mut Formatter, so_far: &str) -> fmt::Result {
        if let Some(why) = &self.fallback {
            writeln!(f, "\n  A full run was needed: {}", printable(why))?;
        }
        self.transitions
            .iter()
            .try_for_each(|edited| edited.fmt(f))?;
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
        self.requirements.iter().try_for_each(|one| one.fmt(f))
    }
}

impl Display for EditedTransitions {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "\n  Transitions")?;
        figure(f, "Kept:", Some(self.kept as u64), "")?;
        for (mut label, names) in [
            ("Changed:", &self.changed),
            ("Added:", &self.added),
            ("Removed:", &self.removed),
        ] {
            for name in names.iter().take(MOST_NAMES) {
                writeln!(
                    f,
                    "     {:<16} {}",
                    std::mem::take(&mut label),
                    printable(name)
                )?;
            }
            if let Some(more @ 1..) = names.len().checked_sub(MOST_NAMES) {
                writeln!(f, "     {label:<16} and {more} more")?;
            }
        }
        Ok(())
    }
}

impl Display for ComparedRequirement {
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
