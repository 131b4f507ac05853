//! The text of a backward search.

use crate::diagnostic;
use crate::progress::searched;
use crate::trace::printable;
use crate::view::View;
use statefleet_results::{Explanation, Report, UnreachableReason};
use std::fmt;
use std::fmt::Formatter;

fn words(reason: UnreachableReason) -> &'static str {
    match reason {
        UnreachableReason::Colour => "one of these tokens never arises",
        UnreachableReason::Pair => "two of these tokens are never there together",
        UnreachableReason::Invariant => "these are more tokens than a place invariant allows",
        UnreachableReason::Predecessors => {
            "no chain of predecessors leads back to the initial marking"
        }
        UnreachableReason::Replay => {
            "no chain of predecessors can be fired from the initial marking"
        }
    }
}

fn line(pairs: &[(String, String)], between: &str, separator: &str) -> String {
    let term = |(name, text): &(String, String)| format!("{name}{between}{text}");
    printable(&Vec::from_iter(pairs.iter().map(term)).join(separator))
}

impl View<'_, Explanation> {
    pub fn write(&self, f: &mut Formatter, report: &Report) -> fmt::Result {
        writeln!(f, "A marking in which")?;
        (self.question().iter()).try_for_each(|line| writeln!(f, "     {}", printable(line)))?;
        write!(f, "\n  reachable: ")?;
        let verdict = &report.properties[0];
        if let Some(trace) = verdict.trace.as_ref().map(View) {
            write!(f, "yes, {}\n{trace}", trace.extent())?;
        } else {
            match (self.proof, &self.obstacle) {
                (Some(reason), _) => writeln!(f, "no: {}", words(reason))?,
                (_, Some(obstacle)) => {
                    let text = diagnostic(obstacle, true, false);
                    writeln!(f, "unknown: {}", text.trim_start_matches("warning: "))?
                }
                _ => writeln!(f, "unknown: {}", verdict.value.reason().unwrap_or_default())?,
            }
            self.write_predecessors(f)?;
        }
        let searched = searched(
            report.states.clone().unwrap_or_default().saturated(),
            self.replayed_states,
        );
        writeln!(f, "\nMarkings searched: {searched}")
    }

    fn write_predecessors(&self, f: &mut Formatter) -> fmt::Result {
        if self.predecessors.is_empty() {
            return match self.proof {
                None | Some(UnreachableReason::Replay) => Ok(()),
                Some(_) => writeln!(f, "\n  No predecessor was found."),
            };
        }
        writeln!(f, "\n  Its nearest predecessors")?;
        for (listed, number) in self.predecessors.iter().zip(1..) {
            match &listed.marking[..] {
                [] => writeln!(f, "    {number:>2}. any marking")?,
                places => writeln!(f, "    {number:>2}. {}", line(places, ": ", "; "))?,
            }
            match listed.leads_to {
                0 => write!(f, "          leads to it")?,
                other => write!(f, "          leads to {other}")?,
            }
            write!(f, " by {}", printable(&listed.transition))?;
            if !listed.binding.is_empty() {
                write!(f, " with {}", line(&listed.binding, "=", ", "))?;
            }
            if !listed.assumed.is_empty() {
                write!(f, ", assuming {}", line(&listed.assumed, ": ", "; "))?;
            }
            writeln!(f)?;
            if let Some(why) = listed.dead_end {
                writeln!(f, "          but {}", words(why))?;
            }
        }
        Ok(())
    }
}
