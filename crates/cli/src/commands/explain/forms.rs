//! The text, the JSON and the exit code of `explain`, from one value.

use serde_json::{Map, Value, json};
use statefleet_backward::{Answer, DeadEnd, Explanation, FlatNet, Predecessor, Progress, Proof};
use statefleet_model::Places;

use statefleet_backward::{Stop, Target};
use statefleet_coordinator::StopReason;
use statefleet_diagnostics::Diagnostic;
use statefleet_render::units::count;
use statefleet_render::{Fault, Report, Trace, printable, render};
use statefleet_sys::machine;
use std::fmt::{
    Display, Formatter, {self},
};
use std::time::Duration;

pub struct Finding {
    at_least: Places,
    exactly: Places,
    verdict: Verdict,
    predecessors: Vec<Predecessor>,
    progress: Progress,
}

enum Verdict {
    Reachable(Trace),
    Unreachable(Proof),
    Unknown(Diagnostic),
    Stopped(StopReason, String),
}

fn stopped(stop: Stop, max_states: u64) -> Verdict {
    let (reason, cause) = match stop {
        Stop::MaxStates => (
            StopReason::MaxStates,
            format!("at --max-states {max_states}"),
        ),
        Stop::TimeLimit => (StopReason::TimeLimit, "at its --time-limit".into()),
        Stop::Signal => (StopReason::Signal, "by a signal".into()),
        Stop::Memory => (StopReason::Memory, "for lack of memory".into()),
    };
    Verdict::Stopped(reason, format!("the search was stopped {cause}"))
}

/// For the JSON, and in words.
fn dead_end(dead_end: DeadEnd) -> (&'static str, &'static str) {
    match dead_end {
        DeadEnd::Colour => ("colour", "one of these tokens never arises"),
        DeadEnd::Pair => ("pair", "two of these tokens are never there together"),
        DeadEnd::Invariant => (
            "invariant",
            "these are more tokens than a place invariant allows",
        ),
    }
}

fn proof(proof: Proof) -> (&'static str, &'static str) {
    match proof {
        Proof::Bound(bound) => dead_end(bound),
        Proof::Predecessors => (
            "predecessors",
            "no chain of predecessors leads back to the initial marking",
        ),
        Proof::Replay => (
            "replay",
            "no chain of predecessors can be fired from the initial marking",
        ),
    }
}

fn object(pairs: &[(String, String)]) -> Value {
    let entry = |(name, text): &(String, String)| (name.clone(), json!(text));
    Map::from_iter(pairs.iter().map(entry)).into()
}

fn line(pairs: &[(String, String)], between: &str, separator: &str) -> String {
    let terms = pairs
        .iter()
        .map(|(name, text)| format!("{name}{between}{text}"));
    printable(&Vec::from_iter(terms).join(separator))
}

/// The markings of both kinds, since the search goes back and forth between them.
pub fn searched(progress: Progress) -> String {
    let backward = format!("{} backward", count(progress.markings));
    match progress.replayed {
        0 => backward,
        replayed => format!("{backward}, {} in replaying", count(replayed)),
    }
}

impl Finding {
    pub fn new(net: &FlatNet, target: &Target, explanation: Explanation, max_states: u64) -> Self {
        Self {
            at_least: target.places(net, false),
            exactly: target.places(net, true),
            verdict: match explanation.answer {
                Answer::Reachable(sequence) => Verdict::Reachable(sequence.into()),
                Answer::Unreachable(proof) => Verdict::Unreachable(proof),
                Answer::Unknown(obstacle) => Verdict::Unknown(obstacle),
                Answer::Stopped(stop) => stopped(stop, max_states),
            },
            predecessors: explanation.predecessors,
            progress: explanation.progress,
        }
    }

    fn value(&self) -> Option<bool> {
        match self.verdict {
            Verdict::Reachable(_) => Some(true),
            Verdict::Unreachable(_) => Some(false),
            Verdict::Unknown(_) | Verdict::Stopped(..) => None,
        }
    }

    /// It is a question, so either answer is a success.
    pub fn exit_code(&self) -> u8 {
        self.value().map_or(3, |_| 0)
    }

    fn question(&self) -> Vec<String> {
        let lines = |places: &Places, relation| {
            let line = |(name, tokens): &_| format!("{name} holds {relation} {tokens}");
            Vec::from_iter(places.iter().map(line))
        };
        [
            lines(&self.at_least, "at least"),
            lines(&self.exactly, "exactly"),
        ]
        .concat()
    }

    pub fn to_json(&self, elapsed: Duration) -> Value {
        let mut property = json!({
            "name": "reachable", "kind": "explain", "formula": self.question().join(", "),
            "required": false, "value": self.value(), "reason": null, "trace": null, "loop_start": null,
        });
        let predecessors = self.predecessors.iter().zip(1..).map(|(listed, number)| {
            json!({
                "number": number,
                "leads_to": listed.leads_to,
                "transition": listed.transition,
                "binding": object(&listed.binding),
                "marking": object(&listed.places),
                "assumed": object(&listed.assumed),
                "dead_end": listed.dead_end.map(|why| dead_end(why).0),
            })
        });
        let mut explanation = json!({
            "marking": object(&self.at_least), "exactly": object(&self.exactly),
            "proof": null, "obstacle": null, "replayed_states": self.progress.replayed,
            "predecessors": Vec::from_iter(predecessors),
        });
        // The figures of a forward search stay null.
        let mut report = json!(Report::of_errors(&[]));
        match &self.verdict {
            Verdict::Reachable(trace) => property["trace"] = json!(trace),
            Verdict::Unreachable(why) => explanation["proof"] = json!(proof(*why).0),
            Verdict::Unknown(obstacle) => {
                report["stop_reason"] = json!("not-invertible");
                property["reason"] = json!(obstacle.message);
                explanation["obstacle"] = json!(Fault::from(obstacle));
            }
            Verdict::Stopped(reason, text) => {
                report["stop_reason"] = json!(reason);
                property["reason"] = json!(text);
            }
        }
        report["status"] = json!(self.value().map_or("incomplete", |_| "complete"));
        report["states"] = json!(self.progress.markings);
        report["depth"] = json!(self.progress.depth);
        report["properties"] = Value::Array(vec![property]);
        report["explanation"] = explanation;
        report["run"] = json!({
            "seconds": elapsed.as_secs_f64(), "workers": 1,
            "peak_memory_bytes": machine::resident_bytes().1,
            "spilled_bytes": 0, "resumed_states": 0, "recoveries": 0,
        });
        report
    }

    fn write_predecessors(&self, f: &mut Formatter) -> fmt::Result {
        if self.predecessors.is_empty() {
            return match self.verdict {
                Verdict::Unreachable(Proof::Bound(_) | Proof::Predecessors) => {
                    writeln!(f, "\n  No predecessor was found.")
                }
                _ => Ok(()),
            };
        }
        writeln!(f, "\n  Its nearest predecessors")?;
        for (listed, number) in self.predecessors.iter().zip(1..) {
            match &listed.places[..] {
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
                writeln!(f, "          but {}", dead_end(why).1)?;
            }
        }
        Ok(())
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "A marking in which")?;
        (self.question().iter()).try_for_each(|line| writeln!(f, "     {}", printable(line)))?;
        write!(f, "\n  reachable: ")?;
        match &self.verdict {
            Verdict::Reachable(trace) => write!(f, "yes, {}\n{trace}", trace.extent())?,
            Verdict::Unreachable(why) => writeln!(f, "no: {}", proof(*why).1)?,
            Verdict::Stopped(_, text) => writeln!(f, "unknown: {text}")?,
            Verdict::Unknown(obstacle) => {
                let shown = render(obstacle, true, false);
                writeln!(f, "unknown: {}", shown.trim_start_matches("warning: "))?;
            }
        }
        if self.value() != Some(true) {
            self.write_predecessors(f)?;
        }
        writeln!(f, "\nMarkings searched: {}", searched(self.progress))
    }
}
