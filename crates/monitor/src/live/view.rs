//! The live page, as it stands at one moment.

use crate::Work;
use crate::history::{HISTORIES, History, Sample};
use maud::{Markup, html};
use statefleet_diagnostics::{Phase, Progress, Rankings, WorkerLoad};
use statefleet_render::page::text::{abridged, one_line};
use statefleet_render::page::{Frame, Plot, Point, Scale, Series, figures};
use statefleet_render::progress;
use statefleet_render::units::{bytes, count};
use statefleet_results::Outcome;
use std::cmp::Reverse;
use std::time::Duration;

/// So many of a sweep's largest running cells are shown in full.
const MOST_DETAILED: usize = 2;
const LONGEST_NAME: usize = 200;

pub fn render(work: &Work, elapsed: Duration, ending: Option<&(String, Outcome)>) -> String {
    let mut runs = Vec::from_iter(&work.runs);
    runs.sort_by_key(|run| Reverse(run.progress.states));
    let is_sweep = !work.cells.is_empty();
    let (state, outcome) = ending.cloned().unwrap_or_else(|| match &runs[..] {
        _ if is_sweep => (format!("cells at work: {}", runs.len()), Outcome::Pending),
        [only] => (progress::phase(&only.progress), Outcome::Pending),
        _ => ("starting".into(), Outcome::Pending),
    });
    let page = html! {
        p #lost.badge.error hidden {
            "No contact with statefleet. These figures are the last that it sent."
        }
        main data-ended[ending.is_some()] {
            header {
                h1 { (one_line(&work.title)) }
                p.quiet {
                    "A statefleet " @if is_sweep { "sweep" } @else { "run" }
                    ", after " (duration(elapsed))
                }
                ul #tally {
                    li #phase class=(outcome.name()) { (state) }
                    @for &(outcome, cells) in work.cells.iter().filter(|(_, cells)| *cells > 0) {
                        @if ending.is_none() {
                            @let name = outcome.name();
                            li class=(name) { (name) ": " (count(cells as u64)) }
                        }
                    }
                }
            }
            (failed_cells(work))
            @for (index, run) in runs.iter().enumerate() {
                @let progress = &run.progress;
                @if let Some((_, parameters)) = &run.cell {
                    h2.cell {
                        (abridged(parameters, LONGEST_NAME))
                        span.detail { (progress::phase(progress)) }
                    }
                }
                @let recorded = HISTORIES.get(&run.id());
                @let history = recorded.as_deref();
                (counts(progress, history.filter(|_| ending.is_none())))
                @if index < MOST_DETAILED {
                    @if let Some(history) = history { (plots(history, progress, elapsed)) }
                    @if ending.is_none() { (workers(progress)) }
                    (rankings(&progress.detail.rankings))
                }
            }
        }
    };
    let frame = Frame {
        title: &format!("{state} · {}", work.title),
        style: include_str!("view.css"),
        script: include_str!("refresh.js"),
        is_served: true,
    };
    frame.around(page)
}

fn duration(time: Duration) -> String {
    humantime::format_duration(Duration::from_secs(time.as_secs())).to_string()
}

fn failed_cells(work: &Work) -> Markup {
    html! {
        @if !work.failed_cells.is_empty() {
            section #attention {
                h2 { "Needs attention" }
                ul.findings {
                    @for (outcome, parameters, note) in &work.failed_cells {
                        li {
                            span class={ "badge " (outcome.name()) } { (outcome.name()) } " "
                            (abridged(parameters, LONGEST_NAME))
                            span.detail { (abridged(note, LONGEST_NAME)) }
                        }
                    }
                }
            }
        }
    }
}

fn counts(progress: &Progress, history: Option<&History>) -> Markup {
    let (usage, checkpoint) = (&progress.usage, progress.detail.checkpoint);
    let age = checkpoint.map(|(time, _)| duration(time.elapsed().unwrap_or_default()) + " ago");
    let rate = history.and_then(History::rate);
    let saved = checkpoint.map(|(_, states)| states);
    figures([
        ("Markings", Some(progress::markings(progress))),
        ("Frontier", progress::frontier(progress)),
        (
            "Depth",
            progress::frontier(progress).map(|_| count(progress.depth)),
        ),
        ("Expanded a second", rate.map(count)),
        ("Last checkpoint", Some(age.unwrap_or("none yet".into()))),
        ("Markings saved", saved.map(count)),
        ("Recoveries", Some(count(usage.recoveries))),
        (
            "Markings reloaded",
            (usage.reloaded_states > 0).then(|| count(usage.reloaded_states)),
        ),
    ])
}

fn plots(history: &History, now: &Progress, elapsed: Duration) -> Markup {
    let latest = Sample {
        time: elapsed,
        states: now.states,
        frontier: now.frontier,
    };
    let samples = || history.samples().iter().chain([&latest]);
    let start = samples().next().unwrap_or(&latest).time;
    let span = (elapsed - start).as_secs_f64();
    let mut units = [(3600.0, " h"), (60.0, " min")].into_iter();
    let fitting = units.find(|(seconds, _)| span >= 4.0 * seconds);
    let (seconds, unit) = fitting.unwrap_or((1.0, " s"));
    let plot = |title: &str, value: fn(&Sample) -> u64| {
        let points = samples().map(|sample| Point {
            x: (sample.time - start).as_secs_f64() / seconds,
            y: value(sample),
            mark: None,
        });
        let plot = Plot {
            title: title.into(),
            scale: Scale::Linear,
            ticks: Plot::even_ticks((span / seconds).ceil() as u64, unit),
            series: vec![Series {
                name: title.into(),
                points: points.collect(),
            }],
        };
        plot.render()
    };
    html! {
        div.plots {
            (plot("Markings", |sample| sample.states))
            (plot("Frontier", |sample| sample.frontier))
        }
    }
}

fn workers(progress: &Progress) -> Markup {
    let all = &progress.detail.workers;
    let load = |worker: &WorkerLoad| {
        let threads = worker.threads.max(1);
        let percent = worker.cpu_percent.map(|all| (all / threads).min(100));
        html! { @if let Some(percent) = percent { (percent) "%" (bar(percent.into(), 100)) } }
    };
    html! {
        @if !all.is_empty() {
            h3 { "Workers" }
            table.workers.rows.wrapped {
                thead { tr {
                    th { "Name" }
                    @for title in ["Load", "Frontier", "Memory", "Disk"] { th.number { (title) } }
                } }
                tbody {
                    @for worker in all {
                        tr {
                            th scope="row" {
                                (abridged(&worker.name, LONGEST_NAME))
                                @let plural = if worker.threads == 1 { "" } else { "s" };
                                span.quiet { ", " (worker.threads) " thread" (plural) }
                            }
                            td.number { (load(worker)) }
                            td.number { (count(worker.frontier)) }
                            td.number { (bytes(worker.memory_bytes)) }
                            td.number { (bytes(worker.disk_bytes)) }
                        }
                    }
                }
            }
        } @else if let Phase::Analysing { .. } = progress.phase {
            @let memory = bytes(progress.usage.memory_bytes);
            p.quiet { "The coordinator does this part by itself, in " (memory) "." }
        }
    }
}

fn bar(part: u64, whole: u64) -> Markup {
    let percent = 100.0 * part as f64 / whole.max(1) as f64;
    html! { div.bar style=(format!("width: {percent:.1}%")) {} }
}

fn rankings(rankings: &Rankings) -> Markup {
    let all_arcs = rankings.all_arcs.max(1) as f64;
    let share = |arcs: u64| format!("{:.1}%", 100.0 * arcs as f64 / all_arcs);
    let table = |title: &str, rows: &[(String, u64)], shown: &dyn Fn(u64) -> String| {
        html! {
            @if let Some((_, most)) = rows.first() {
                div {
                    h3 { (title) }
                    table.wrapped { tbody {
                        @for (name, amount) in rows {
                            tr {
                                @let name = abridged(name, LONGEST_NAME);
                                th scope="row" { (name) (bar(*amount, *most)) }
                                td.number { (shown(*amount)) }
                            }
                        }
                    } }
                }
            }
        }
    };
    html! {
        div.leaders {
            (table("Transitions by share of arcs", &rankings.by_arcs, &share))
            (table("Places by distinct contents", &rankings.by_contents, &count))
            (table("Places by most tokens", &rankings.by_tokens, &count))
        }
    }
}
