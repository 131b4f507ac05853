//! Traces and markings as text.

use crate::view::View;
use statefleet_model::{Trace, TraceStep};
use statefleet_results::Marking;
use std::fmt;
use std::fmt::{Display, Formatter};

/// The text of a longer trace has only its two ends.
const MOST_STEPS_SHOWN: usize = 400;

/// Escapes control characters, since tokens may hold line breaks and escape sequences.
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
        let (name, tokens) = (printable(name), printable(tokens));
        writeln!(f, "{:indent$}{name}: {tokens}", "")
    })
}

pub(crate) fn steps(count: usize) -> String {
    format!("{count} step{}", if count == 1 { "" } else { "s" })
}

impl View<'_, TraceStep> {
    /// Returns the label, binding and time that follow the transition's name.
    pub fn details(&self) -> String {
        let (occurrence, mut text) = (&self.occurrence, String::new());
        let label = occurrence.label.iter().filter(|label| !label.is_empty());
        text.extend(label.map(|label| format!(" [{label}]")));
        for (index, (name, value)) in occurrence.binding.iter().enumerate() {
            text.extend([if index == 0 { " with " } else { ", " }, name, "=", value]);
        }
        text.extend(occurrence.time.iter().map(|t| format!(" at time {t}")));
        text
    }
}

impl View<'_, Trace> {
    /// Says where the trace leads, as the end of a sentence.
    pub fn extent(&self) -> String {
        let cycle = |count| format!("on a cycle of {}", steps(count));
        match (self.steps.len(), self.loop_start) {
            (0, _) => "in the initial marking".into(),
            (count, None) => format!("after {}", steps(count)),
            (count, Some(0)) => cycle(count),
            (count, Some(start)) => format!("{}, after {}", cycle(count - start), steps(start)),
        }
    }

    fn write_steps(&self, f: &mut Formatter) -> fmt::Result {
        let width = self.steps.len().to_string().len();
        let hidden = MOST_STEPS_SHOWN / 2..self.steps.len().saturating_sub(MOST_STEPS_SHOWN / 2);
        for (index, step) in self.steps.iter().enumerate() {
            if let (0, Some(start @ [_, ..])) = (index, self.start.as_deref()) {
                writeln!(f, "     From this initial marking:")?;
                places(f, 8, start)?;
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
            let detail = printable(&View(step).details());
            writeln!(f, "     {number:>width$}. {transition}{detail}")?;
            places(f, width + 9, &step.changes)?;
        }
        Ok(())
    }
}

impl Display for View<'_, Trace> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.write_steps(f)?;
        if self.end.is_empty() {
            return writeln!(f, "     In that marking every place is empty.");
        }
        writeln!(f, "     Marking:")?;
        places(f, 8, &self.end)
    }
}

impl Display for View<'_, Marking> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (number, distance) = (self.number, steps(self.distance as usize));
        writeln!(f, "  Marking {number}, {distance} from the initial one")?;
        places(f, 5, &self.places)?;
        match self.enabled.as_deref() {
            None => writeln!(f, "     (not expanded yet)")?,
            Some([]) => writeln!(f, "     (dead)")?,
            Some(names) => writeln!(f, "     (enables {})", printable(&names.join(", ")))?,
        }
        if let Some(trace) = self.trace.as_ref().filter(|trace| !trace.steps.is_empty()) {
            writeln!(f, "\n  A shortest path to marking {number}")?;
            View(trace).write_steps(f)?;
        }
        Ok(())
    }
}
