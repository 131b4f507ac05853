//! The plot of markings by level, and the drawing of a small graph.

use crate::page::drawing::{Arc, Node};
use crate::page::{Mark, Plot, Point, Scale, Series, drawing};
use crate::units::count;
use maud::{Markup, html};
use statefleet_results::{Overview, OverviewNode};

const MOST_POINTS: usize = 400;
/// More dots than this would hide the line.
const MOST_MARKS: usize = 60;
/// A graph with a wider level gets the whole width of the page.
const MOST_NARROW_NODES: u64 = 16;
const MOST_ARCS: usize = 1000;

pub fn section(overview: &Overview, is_complete: bool) -> Markup {
    let graph = overview.nodes.as_deref().and_then(graph);
    let mut nodes = overview.nodes.iter().flatten();
    let has_open = nodes.any(|node| node.arcs.is_none());
    let is_wide = overview.levels.iter().any(|&size| size > MOST_NARROW_NODES);
    html! {
        section #shape {
            h2 { "Shape" }
            div.beside { div #levels {
                (levels(&overview.levels, is_complete).render())
                @if !is_complete { p.quiet { "The last level may be incomplete." } }
                @if graph.is_none() {
                    p.quiet {
                        "The graph is drawn up to " (Overview::MOST_DRAWN_STATES)
                        " markings and " (count(MOST_ARCS as u64)) " arrows. "
                        "--dot exports larger ones."
                    }
                }
            }
            @if let Some(graph) = graph { div #picture.wide[is_wide] {
                strong { "Graph" }
                p.quiet {
                    "A row is a level, and dashed arcs lead back. "
                    "Initial markings are bold, and dead ones red. "
                    @if has_open { "The successors of dotted ones are not known. " }
                    @if !is_complete {
                        "Some arcs may be shown that the search had not counted yet. "
                    }
                    "Choose a marking to see its tokens and arcs."
                }
                div #graph { div.scroll { (graph) } pre #chosen hidden {} }
            } } }
        }
    }
}

fn levels(levels: &[u64], is_complete: bool) -> Plot {
    let span = levels.len().div_ceil(MOST_POINTS);
    let points = levels.chunks(span).enumerate().map(|(index, some)| {
        let (level, most) = (index * span, some.iter().copied().max().unwrap_or(0));
        Point {
            x: level as f64,
            y: most,
            mark: (levels.len() <= MOST_MARKS).then(|| Mark {
                is_lower_bound: !is_complete && level + 1 == levels.len(),
                tooltip: format!("Level {level}: {}", count(most)),
                link: None,
            }),
        }
    });
    Plot {
        title: match span {
            1 => "Markings by level".into(),
            _ => format!("Markings by level: the most of each {}", count(span as u64)),
        },
        scale: Scale::Linear,
        ticks: Plot::even_ticks(levels.len() as u64 - 1, ""),
        series: vec![Series {
            name: String::new(),
            points: points.collect(),
        }],
    }
}

fn graph(states: &[OverviewNode]) -> Option<Markup> {
    let (mut nodes, mut arcs) = (Vec::new(), Vec::new());
    for (from, node) in states.iter().enumerate() {
        let mut lines = vec![format!("Marking {}", from + 1)];
        let places = node.places.iter();
        lines.extend(places.map(|(name, tokens)| format!("{name}: {tokens}")));
        for (&to, transitions) in node.arcs.iter().flatten() {
            let names = transitions.iter().map(|(name, &times)| match times {
                1 => name.clone(),
                _ => format!("{name} ({times} arcs)"),
            });
            let tooltip = Vec::from_iter(names).join(", ");
            lines.push(format!("→ {} by {tooltip}", to + 1));
            arcs.push(Arc { from, to, tooltip });
        }
        let end = match &node.arcs {
            None => "open",
            Some(arcs) if arcs.is_empty() => "last",
            Some(_) => "",
        };
        nodes.push(Node {
            row: node.level as usize,
            class: format!("{}{end}", if node.level == 0 { "first " } else { "" }),
            tooltip: lines.join("\n"),
        });
    }
    (arcs.len() <= MOST_ARCS).then(|| drawing::render(&nodes, &arcs))
}
