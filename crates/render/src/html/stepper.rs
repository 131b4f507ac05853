//! A trace as a list of steps beside a marking, which `report.js` moves from step to step.

use crate::page::text::one_line;
use crate::trace::steps;
use crate::view::View;
use maud::{Markup, html};
use statefleet_model::Trace;
use std::collections::BTreeMap;

/// The middle of a longer trace becomes one step.
const MOST_STEPS: usize = 2000;

type Places = [(String, String)];

pub fn marking(places: &Places) -> Markup {
    html! {
        table.marking.rows.wrapped { tbody {
            @for (name, content) in places { tr { (row_name(name)) td { (tokens(content)) } } }
        } }
    }
}

pub fn render(trace: &Trace) -> Markup {
    let first = &trace.first;
    let rows = BTreeMap::from_iter(first.iter().enumerate().map(|(row, (name, _))| (name, row)));
    let changes = |changes: Vec<&(String, String)>| {
        html! {
            dl {
                @for (name, content) in changes {
                    dt { (one_line(name)) }
                    dd data-row=[rows.get(name)] { (tokens(content)) }
                }
            }
        }
    };
    let folded = MOST_STEPS / 2..trace.steps.len().saturating_sub(MOST_STEPS / 2);
    let folded_loop_start = trace.loop_start.filter(|start| folded.contains(start));
    let folded_changes = || {
        let steps = trace.steps[folded.clone()].iter();
        let all = steps.flat_map(|step| &step.changes);
        let last = BTreeMap::from_iter(all.map(|change| (&change.0, change)));
        changes(last.into_values().collect())
    };
    html! {
        div.stepper {
            div.controls hidden {
                button data-move="-1" { "‹ Back" }
                input type="range" aria-label="Step";
                button data-move="1" { "Next ›" }
                output {}
            }
            ol.steps {
                li data-number="0" { span.quiet { "The initial marking" } }
                @for (index, step) in trace.steps.iter().enumerate() {
                    @if !folded.contains(&index) {
                        li data-number=(index + 1) {
                            @if trace.loop_start == Some(index) {
                                div.quiet { "↻ The steps from here on repeat for ever" }
                            }
                            span.quiet { (index + 1) ". " }
                            strong { (one_line(&step.transition)) }
                            (one_line(&View(step).details()))
                            (changes(step.changes.iter().collect()))
                        }
                    } @else if index == folded.start {
                        li data-number=(folded.end) {
                            span.quiet {
                                "… " (steps(folded.len())) ", which --json lists"
                                @if let Some(start) = folded_loop_start {
                                    ". Those after step " (start) " repeat for ever"
                                }
                            }
                            (folded_changes())
                        }
                    }
                }
            }
            div.state { (marking(first)) }
        }
    }
}

/// Shows the name of a row, which wraps only where it would take over its table.
pub fn row_name(name: &str) -> Markup {
    html! { th scope="row" { div.name { (one_line(name)) } } }
}

/// Shows a multiset, which may wrap between its terms.
pub fn tokens(text: &str) -> Markup {
    html! { code.tokens { @for term in one_line(text).split_inclusive("++") { (term) wbr; } } }
}
