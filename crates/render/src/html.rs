//! The report as one page, with the verdicts first.

mod shape;
mod stepper;
mod tables;

use crate::page::text::{one_line, printable};
use crate::page::{Frame, figures};
use crate::text::omissions;
use crate::units::{bytes, count};
use crate::view::View;
use crate::{advice, diagnostic, headline, suggestion};
use maud::{Markup, html};
use statefleet_results::{Count, Report, Verdict};

/// A heading says where a page comes from.
#[derive(Default)]
pub struct Heading {
    /// The name is empty if the model could not be read.
    pub model: String,
    /// These flags have changed the model.
    pub parameters: Vec<String>,
    pub command: String,
}

pub fn html(report: &Report, heading: &Heading) -> String {
    View(report).page(heading)
}

impl View<'_, Report> {
    fn page(&self, heading: &Heading) -> String {
        let (headline, outcome) = headline(self);
        let model = Some(&*heading.model).filter(|name| !name.is_empty());
        let model = model.unwrap_or("statefleet");
        let page = html! {
            header {
                h1 {
                    (one_line(model))
                    @for flag in &heading.parameters { " " code.quiet { (one_line(flag)) } }
                }
                p.quiet { "Made by " code { (one_line(&heading.command)) } }
                ul #tally { li class=(outcome.name()) { (headline) } }
                @for note in advice(self).iter().chain(&suggestion(self)) { p.cause { (one_line(note)) } }
            }
            (self.errors_section())
            (self.properties_section("Requirements", true))
            (self.properties_section("Formulas", false))
            @if self.run.is_some() {
                (self.statistics_section())
                (self.changes_section())
                (self.markings_section())
                @if let Some(overview) = &self.overview {
                    (shape::section(overview, self.is_searched()))
                }
                @if self.arcs.is_some() {
                    (self.bounds_section())
                    (self.transitions_section())
                }
            }
        };
        let frame = Frame {
            title: &format!("{headline} · {model}"),
            style: include_str!("html/report.css"),
            script: include_str!("html/report.js"),
            is_served: false,
        };
        frame.around(page)
    }

    fn errors_section(&self) -> Markup {
        html! {
            @if !self.errors.list.is_empty() {
                section #errors {
                    h2 { "Errors" }
                    @for error in &self.errors.list {
                        pre { (printable(&diagnostic(error, false, false))) }
                    }
                    @if let Some(trace) = &self.errors.trace {
                        p { "This happens " (View(trace).extent()) "." }
                        (stepper::render(trace))
                    }
                }
            }
        }
    }

    fn properties_section(&self, title: &str, are_required: bool) -> Markup {
        let all = self.properties.iter();
        let mut listed =
            Vec::from_iter(all.filter(|property| property.is_required == are_required));
        if are_required {
            listed.sort_by_key(|property| (!property.is_violated(), property.holds()));
        }
        html! {
            @if !listed.is_empty() {
                section id=(title.to_lowercase()) {
                    h2 { (title) }
                    ul.findings { @for each in listed { li { (property(View(each))) } } }
                }
            }
        }
    }

    fn statistics_section(&self) -> Markup {
        let (run, is_partial) = (self.run.as_ref(), !self.is_searched());
        let diagram = run.and_then(|run| run.diagram.as_ref());
        let stored = run.and_then(|run| run.stored_states.clone());
        let found = |figure: Option<Count>| {
            figure.map(|figure| format!("{}{}", if is_partial { "≥ " } else { "" }, count(figure)))
        };
        let any = |figure: Option<u64>| figure.filter(|&figure| figure > 0);
        html! {
            section #statistics {
                h2 { "State space" (self.so_far()) }
                (figures([
                    ("Markings", found(self.states.clone().or(stored))),
                    ("Arcs", found(self.arcs.clone())),
                    ("Depth", found(self.depth.map(Count::from))),
                    ("Dead markings", found(self.dead_markings.clone())),
                    ("Not yet expanded", any(self.frontier).map(count)),
                    ("Components", self.scc.as_ref().map(|scc| count(scc.nodes))),
                    ("Home markings", self.home_markings.clone().map(count)),
                    ("Diagram variables", diagram.map(|own| count(own.variables as u64))),
                    ("Diagram nodes", diagram.map(|own| count(own.nodes as u64))),
                    ("Seconds", run.map(|run| format!("{:.2}", run.total_seconds))),
                    ("Workers", any(run.map(|run| run.workers as u64)).map(count)),
                    ("Peak memory", any(run.map(|run| run.peak_memory_bytes)).map(bytes)),
                    ("Spilled", any(run.map(|run| run.spilled_bytes)).map(bytes)),
                    ("Recoveries", any(run.map(|run| run.recoveries)).map(count)),
                    ("Markings reloaded", any(run.map(|run| run.reloaded_states)).map(count)),
                ]))
                @if !self.growing_places.is_empty() {
                    p { "Still growing: " (one_line(&self.growing_places.join("; "))) }
                }
                @for sentence in omissions(self) { p.quiet { (sentence) } }
            }
        }
    }

    fn changes_section(&self) -> Markup {
        html! {
            @if let Some(comparison) = self.incremental.as_ref().map(View) {
                @let text = std::fmt::from_fn(|f| comparison.write(f, self.so_far())).to_string();
                section #changes {
                    h2 { (one_line(&comparison.title())) }
                    pre { (printable(text.trim_matches('\n'))) }
                }
            }
        }
    }

    fn markings_section(&self) -> Markup {
        html! {
            @if let Some(markings) = &self.markings {
                section #markings {
                    h2 { "Markings" }
                    @if let Some(matches) = self.matches {
                        p {
                            "Matching" (self.so_far()) ": " (count(matches))
                            @if matches > markings.len() as u64 { "; --limit lists more" }
                        }
                    }
                    @for marking in markings {
                        h3 {
                            "Marking " (marking.number) ", at depth " (marking.distance)
                            @if marking.enabled.as_ref().is_some_and(Vec::is_empty) { ", is dead" }
                        }
                        @if let Some(trace) = &marking.trace { (stepper::render(trace)) }
                        @else { (stepper::marking(&marking.places)) }
                    }
                }
            }
        }
    }
}

fn property(property: View<Verdict>) -> Markup {
    let (class, badge) = match property.value.truth() {
        Some(true) => ("passed", "✓ holds"),
        Some(false) => ("violation", "✗ violated"),
        None => ("incomplete", "… undecided"),
    };
    let remark = (property.kind.violation_remark).filter(|_| property.is_violated());
    let (reason, extent) = (property.value.reason(), property.extent());
    html! {
        @if property.is_required || reason.is_some() { span class={ "badge " (class) } { (badge) } }
        @else { span.badge.pending { (property.verdict()) } }
        " " strong { (one_line(&property.name)) }
        @if let Some(detail) = reason.or(extent.as_deref()).or(remark) {
            span.detail { (one_line(detail)) }
        }
        @if let Some(wording) = property.wording() { div { code { (one_line(&wording)) } } }
        @if let Some(cause) = property.cause() { p.cause { (printable(cause)) } }
        @if let Some(trace) = &property.trace {
            details open[property.is_violated()] { summary { "Trace" } (stepper::render(trace)) }
        }
    }
}
