//! The text form of a language and its comparison.

use super::{BigNumber, ComparisonReport, DifferenceReport, Example, Figures, LanguageReport};
use crate::text::{explain, heading};
use crate::trace::printable;
use crate::view::View;
use statefleet_automata::Count;
use std::fmt;
use std::fmt::{Display, Formatter};

/// The text shows at most so many digits and actions. The JSON has them all.
const MOST_DIGITS: usize = 40;
const MOST_ACTIONS: usize = 200;

impl Display for BigNumber {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let digits = self.0.to_string();
        match digits.len() {
            ..=MOST_DIGITS => f.pad(&digits),
            length => write!(f, "{}.{}… * 10^{}", &digits[..1], &digits[1..6], length - 1),
        }
    }
}

impl BigNumber {
    fn sequences(&self) -> String {
        match &self.0 {
            count if *count == Count::INFINITE => "infinitely many sequences".into(),
            count if *count == Count::ZERO => "no sequence that halts".into(),
            count if *count == 1.into() => "1 sequence".into(),
            _ => format!("{self} sequences"),
        }
    }
}

/// Lists the actions, with `marked` in brackets. A long list keeps its two ends.
fn listed(actions: &[String], marked: Option<usize>) -> String {
    let hidden = MOST_ACTIONS / 2..actions.len().saturating_sub(MOST_ACTIONS / 2);
    let shown = (actions.iter().enumerate()).filter_map(|(nth, action)| match nth {
        _ if Some(nth) == marked => Some(format!("[{}]", printable(action))),
        _ if hidden.contains(&nth) => (nth == hidden.start).then(|| "…".into()),
        _ => Some(printable(action)),
    });
    match actions {
        [] => "(no action)".into(),
        _ => Vec::from_iter(shown).join(", "),
    }
}

impl Display for LanguageReport<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "statefleet language report for:\n{}\n", self.model)?;
        View(self.run).statistics(f)?;
        heading(f, "Language")?;
        let Some(language) = &self.language else {
            let reason = (self.run.stop_reason).map_or("", |reason| explain(self.run, reason));
            return writeln!(f, "\n  Not computed ({reason})");
        };
        writeln!(f, "\n  Minimal Automaton\n{language}")?;
        if !language.first_sequences.is_empty() {
            writeln!(f, "  Shortest Sequences")?;
            for sequence in &language.first_sequences {
                writeln!(f, "     {}", listed(sequence, None))?;
            }
            writeln!(f)?;
        }
        let (Some(service), Some(verdict)) = (&self.service, &self.comparison) else {
            return Ok(());
        };
        write!(f, "  Service: {}", service.model)?;
        for (nth, (name, value)) in service.parameters.iter().enumerate() {
            let lead = if nth == 0 { " with" } else { "," };
            write!(f, "{lead} {name}={}", printable(value))?;
        }
        write!(f, "\n{}{verdict}", service.figures)
    }
}

impl Display for Figures {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "     Nodes:     {}", self.nodes)?;
        writeln!(f, "     Arcs:      {}", self.arcs)?;
        writeln!(f, "     Halts:     {}", self.halts)?;
        writeln!(f, "     Sequences: {}", self.sequences)?;
        match (&self.longest, self.shortest) {
            (Some(longest), Some(shortest)) => {
                writeln!(f, "     Longest:   {longest}\n     Shortest:  {shortest}")
            }
            _ => writeln!(f, "     No halt is ever reached, so the language is empty."),
        }
    }
}

impl Display for ComparisonReport<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        heading(f, "Comparison")?;
        if self.equal {
            return writeln!(f, "\n  CONFORMS: the two languages are equal.");
        }
        if self.conforms {
            f.write_str("\n  CONFORMS: the service allows all that the model does.\n")?;
        } else {
            write!(f, "\n  VIOLATED: the service forbids ")?;
            self.forbidden.write(f, "service")?;
        }
        if self.missing.kinds == 0 {
            writeln!(f, "\n  The model does all that the service allows.")?;
        } else {
            write!(f, "\n  Not a violation: the model lacks ")?;
            self.missing.write(f, "model")?;
        }
        for (example, number) in self.forbidden.examples.iter().zip(1..) {
            if let Some(trace) = &example.trace {
                heading(f, &format!("Trace {number}: {}", example.subject()))?;
                write!(f, "\n{}", View(trace.0))?;
            }
        }
        Ok(())
    }
}

impl DifferenceReport<'_> {
    /// Ends a sentence that says what `other` lacks, and lists the examples.
    fn write(&self, f: &mut Formatter, other: &str) -> fmt::Result {
        let what = match self.sequences.0 == Count::ZERO {
            true => "some behaviour".into(),
            false => self.sequences.sequences(),
        };
        let plural = if self.kinds == 1 { "" } else { "s" };
        writeln!(f, "{what}, of {} kind{plural}.", self.kinds)?;
        if !self.actions.is_empty() {
            let actions = listed(&self.actions, None);
            writeln!(f, "  The {other} never has: {actions}")?;
        }
        for (example, number) in self.examples.iter().zip(1..) {
            write!(f, "\n     {number}. {}", example.subject())?;
            if example.halts {
                write!(f, ", in {}", example.sequences.sequences())?;
            }
            let sequence = listed(example.sequence, Some(example.position));
            let end = match (&example.action, example.halts) {
                (None, _) => ", [halt]",
                (Some(_), true) => "",
                (Some(_), false) => ", …",
            };
            writeln!(f, "\n        {sequence}{end}")?;
            writeln!(f, "        {}", printable(&example.explanation))?;
        }
        match self.kinds - self.examples.len() {
            0 => Ok(()),
            more => writeln!(f, "\n     … {more} more, which a larger --examples shows"),
        }
    }
}

impl Example<'_> {
    fn subject(&self) -> String {
        self.action.map_or("a halt".into(), printable)
    }
}
