//! A chart as a Mermaid sequence diagram.
//!
//! Mermaid's arrows are level, so a message is drawn where it arrives. If something else happens
//! first, a note shows where it was sent.

use super::{Action, Chart, DrawnStep, Message};
use std::fmt;
use std::fmt::Formatter;

const FAULT: &str = "rect rgba(220, 38, 38, 0.2)";

/// Mermaid reads these characters as markup, and `#35;` as the character 35.
fn escaped(text: &str) -> String {
    let escape = |c| match c {
        '#' | ';' | ':' | '<' | '>' | '&' | '%' | '$' | '`' | '\\' => format!("#{};", c as u32),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

impl Chart {
    pub fn to_mermaid(&self) -> String {
        fmt::from_fn(|f| write(self, f)).to_string()
    }
}

fn write(chart: &Chart, f: &mut Formatter) -> fmt::Result {
    writeln!(f, "sequenceDiagram\n  title {}", escaped(&chart.title))?;
    for (number, lifeline) in chart.lifelines.iter().enumerate() {
        let kind = match lifeline.is_user {
            true => "actor",
            false => "participant",
        };
        writeln!(f, "  {kind} L{number} as {}", escaped(&lifeline.name))?;
    }
    if chart.lifelines.is_empty() {
        writeln!(f, "  participant L0 as Initial marking")?;
    }
    for (now, step) in chart.steps.iter().enumerate() {
        write_step(chart, now, step, f)?;
    }
    let sent = chart.steps.iter().flat_map(|step| &step.sent);
    for message in sent.map(|&sent| &chart.messages[sent]) {
        if message.end.is_none() {
            arrow(message, "--)", ", still on its way", f)?;
        }
    }
    let (last, remark) = (chart.lifelines.len().max(1) - 1, escaped(&chart.remark));
    writeln!(f, "  {FAULT}\n  Note over L0,L{last}: {remark}\n  end")
}

fn arrow(message: &Message, shape: &str, suffix: &str, f: &mut Formatter) -> fmt::Result {
    let Message { from, to, .. } = message;
    let (text, step) = (escaped(&message.text), message.start + 1);
    write!(f, "  L{from}{shape}L{to}: {text}")?;
    if message.end != Some(step) {
        write!(f, " (from step {step})")?;
    }
    writeln!(f, "{suffix}")
}

fn write_step(chart: &Chart, now: usize, step: &DrawnStep, f: &mut Formatter) -> fmt::Result {
    let name = format!("{}. {}", now + 1, escaped(&step.transition));
    let mut received = step.received.iter().map(|&m| &chart.messages[m]);
    let Some(lifeline) = step.lifeline else {
        return received.try_for_each(|lost| arrow(lost, "--x", &format!(", lost in {name}"), f));
    };
    received.try_for_each(|message| arrow(message, "-)", "", f))?;
    let sent = step.sent.iter().map(|&m| &chart.messages[m]);
    let delayed = sent.filter(|message| message.end != Some(now + 1));
    let note = |message: &Message| format!("<br/>sends {}", escaped(&message.text));
    let sends: String = delayed.map(note).collect();
    // What the user asks for comes before what it causes.
    let causes = step.actions.iter().take_while(|a| a.to == lifeline);
    let (causes, effects) = step.actions.split_at(causes.count());
    causes.iter().try_for_each(|cause| write_action(cause, f))?;
    writeln!(f, "  Note over L{lifeline}: {name}{sends}")?;
    effects.iter().try_for_each(|each| write_action(each, f))
}

fn write_action(action: &Action, f: &mut Formatter) -> fmt::Result {
    let text = escaped(&action.text);
    let line = format!("L{}->>L{}: {text}", action.from, action.to);
    match action.is_faulty {
        true => writeln!(f, "  {FAULT}\n  {line}\n  end"),
        false => writeln!(f, "  {line}"),
    }
}
