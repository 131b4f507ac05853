//! Traces and markings, as JSON and as text.

use crate::as_map;
use serde::Serialize;
use statefleet_analysis as analysis;
use std::fmt::{
    Display, Formatter, {self},
};

/// The text of a longer trace has only its two ends.
const MOST_STEPS_SHOWN: usize = 400;

/// Its JSON form is the list of its steps.
#[derive(Debug, Serialize)]
#[serde(transparent)]
pub struct Trace {
    pub(crate) steps: Vec<Step>,
    #[serde(skip)]
    pub(crate) first: Vec<(String, String)>,
    #[serde(skip)]
    pub(crate) loop_start: Option<usize>,
    #[serde(skip)]
    end: Vec<(String, String)>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Step {
    /// Only of a first step, and only if the model has several initial markings.
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    from: Vec<(String, String)>,
    pub transition: String,
    #[serde(serialize_with = "as_map")]
    binding: Vec<(String, String)>,
    #[serde(serialize_with = "as_map")]
    pub changes: Vec<(String, String)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Marking {
    pub number: u64,
    pub distance: u64,
    #[serde(serialize_with = "as_map")]
    pub places: Vec<(String, String)>,
    pub enabled: Option<Vec<String>>,
    pub trace: Option<Trace>,
}

impl From<statefleet_model::Trace> for Trace {
    fn from(trace: statefleet_model::Trace) -> Self {
        let mut start = trace.start;
        let steps = trace.steps.into_iter().map(|step| Step {
            from: start.take().unwrap_or_default(),
            transition: step.transition,
            binding: step.occurrence.binding,
            changes: step.changes,
            time: step.occurrence.time,
            label: step.occurrence.label,
        });
        Self {
            steps: steps.collect(),
            first: trace.first,
            loop_start: trace.loop_start,
            end: trace.end,
        }
    }
}

impl From<analysis::Marking> for Marking {
    fn from(marking: analysis::Marking) -> Self {
        Self {
            number: marking.number,
            distance: marking.distance,
            places: marking.places,
            enabled: marking.enabled,
            trace: marking.trace.map(Trace::from),
        }
    }
}

/// Tokens may hold line breaks and escape sequences.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        match character.is_control() {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown
}

fn places(f: &mut Formatter, indent: usize, places: &[(String, String)]) -> fmt::Result {
    let mut lines = places.iter();
    lines.try_for_each(|(name, tokens)| {
        writeln!(
            f,
            "{:indent$}{}: {}",
            "",
            printable(name),
            printable(tokens)
        )
    })
}

pub(crate) fn steps(count: usize) -> String {
    format!("{count} step{}", if count == 1 { "" } else { "s" })
}

impl Step {
    /// What follows the transition's name.
    pub fn circumstances(&self) -> String {
        let label = self.label.iter().filter(|label| !label.is_empty());
        let binding = self
            .binding
            .iter()
            .enumerate()
            .map(|(index, (name, value))| {
                format!("{}{name}={value}", if index == 0 { " with " } else { ", " })
            });
        let time = self.time.iter().map(|time| format!(" at time {time}"));
        label
            .map(|label| format!(" [{label}]"))
            .chain(binding)
            .chain(time)
            .collect()
    }
}

impl Trace {
    /// Where the trace leads, to end a sentence with.
    pub fn extent(&self) -> String {
        match (self.steps.len(), self.loop_start) {
            (0, _) => "in the initial marking".into(),
            (count, None) => format!("after {}", steps(count)),
            (count, Some(0)) => format!("on a cycle of {}", steps(count)),
            (count, Some(start)) => format!(
                "on a cycle of {}, after {}",
                steps(count - start),
                steps(start)
            ),
        }
    }

    fn write_steps(&self, f: &mut Formatter) -> fmt::Result {
        let width = self.steps.len().to_string().len();
        let hidden = MOST_STEPS_SHOWN / 2..self.steps.len().saturating_sub(MOST_STEPS_SHOWN / 2);
        for (index, step) in self.steps.iter().enumerate() {
            if !step.from.is_empty() {
                writeln!(f, "     From this initial marking:")?;
                places(f, 8, &step.from)?;
            }
            if self.loop_start == Some(index) {
                writeln!(f, "     The steps from here on repeat for ever:")?;
            }
            if hidden.contains(&index) {
                if index == hidden.start {
                    writeln!(f, "     … {} more, which --json lists", steps(hidden.len()))?;
                }
                continue;
            }
            let (number, transition) = (index + 1, printable(&step.transition));
            writeln!(
                f,
                "     {number:>width$}. {transition}{}",
                printable(&step.circumstances())
            )?;
            places(f, width + 9, &step.changes)?;
        }
        Ok(())
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.write_steps(f)?;
        if self.end.is_empty() {
            return writeln!(f, "     In that marking every place is empty.");
        }
        writeln!(f, "     Marking:")?;
        places(f, 8, &self.end)
    }
}

impl Display for Marking {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            "  Marking {}, {} from the initial one",
            self.number,
            steps(self.distance as usize)
        )?;
        places(f, 5, &self.places)?;
        match self.enabled.as_deref() {
            None => writeln!(f, "     (not expanded yet)")?,
            Some([]) => writeln!(f, "     (dead)")?,
            Some(names) => writeln!(f, "     (enables {})", printable(&names.join(", ")))?,
        }
        if let Some(trace) = self.trace.as_ref().filter(|trace| !trace.steps.is_empty()) {
            writeln!(f, "\n  A shortest path to marking {}", self.number)?;
            trace.write_steps(f)?;
        }
        Ok(())
    }
}
