//! `/metrics` for Prometheus. Users' dashboards depend on the names here.

use crate::guard::Guard;
use crate::http;
use crate::http::Page;
use crate::work::{Work, work};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use statefleet_diagnostics::{Diagnostic, Phase, Progress};
use statefleet_sys::machine;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
const PLAIN_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

type Labels = Vec<(&'static str, String)>;
type Reading = (&'static str, &'static str, fn(&Progress) -> u64);

#[rustfmt::skip]
const GAUGES: [Reading; 8] = [
    ("states", "Markings found", |run| run.states),
    ("frontier_states", "Markings found but not expanded", |run| run.frontier),
    ("depth", "The deepest level reached", |run| run.depth),
    ("resumed_states", "Markings that came from a checkpoint", |run| run.usage.resumed_states),
    ("workers", "Workers of the run", |run| run.usage.workers as u64),
    ("worker_memory_bytes", "Resident memory of the largest worker", |run| run.usage.memory_bytes),
    ("worker_peak_memory_bytes", "Its peak", |run| run.usage.peak_memory_bytes),
    ("scratch_bytes", "On the workers' scratch disks", |run| run.usage.disk_bytes),
];

#[rustfmt::skip]
const COUNTERS: [Reading; 8] = [
    ("spilled_bytes", "Written to scratch disks", |run| run.usage.spilled_bytes),
    ("sent_bytes", "Successors sent from worker to worker", |run| run.usage.sent_bytes),
    ("rounds", "Exchanges between coordinator and workers", |run| run.usage.rounds),
    ("recoveries", "Returns to a checkpoint", |run| run.usage.recoveries),
    ("reloaded_states", "Markings loaded again when workers have changed", |run| run.usage.reloaded_states),
    ("coordinator_bytes", "Markings relayed by the coordinator", |run| run.usage.coordinator_bytes),
    ("sent_messages", "Batches sent from worker to worker", |run| run.usage.sent_messages),
    ("control_bytes", "The coordinator's steps and the workers' reports", |run| run.usage.control_bytes),
];

/// Returns the page's URL.
pub async fn serve(address: &str) -> Result<String, Diagnostic> {
    let pages = |path: &str, accept: &str| {
        (path == "/metrics").then(|| match prefers_plain_text(accept) {
            true => Page {
                content_type: PLAIN_TEXT,
                body: as_plain_text(&exposition()),
            },
            false => Page {
                content_type: OPEN_METRICS,
                body: exposition(),
            },
        })
    };
    let bound = http::serve(address, Guard::Open, None, pages).await?;
    Ok(format!("http://{bound}/metrics"))
}

/// Returns how much an `Accept` header wants a media type, by its most specific range that fits.
fn quality(accept: &str, content_type: &str) -> (f32, usize) {
    let media_type = content_type.split(';').next().unwrap_or_default();
    let family = format!("{}/*", media_type.split('/').next().unwrap_or_default());
    let fitting = accept.split(',').filter_map(|range| {
        let mut parts = range.split(';').map(str::trim);
        let name = parts.next()?;
        let specificity = ["*/*", &family, media_type]
            .iter()
            .position(|known| known.eq_ignore_ascii_case(name))?;
        let weight = parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok());
        Some((specificity, weight.unwrap_or(1.0)))
    });
    let best = fitting.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    best.map_or((0.0, 0), |(specificity, weight)| (weight, specificity))
}

/// A client without a preference gets OpenMetrics.
fn prefers_plain_text(accept: &str) -> bool {
    let (plain, open) = (quality(accept, PLAIN_TEXT), quality(accept, OPEN_METRICS));
    plain.0 > 0.0 && plain > open
}

/// Prometheus' older format has no end mark, and declares a counter by the name of its samples.
fn as_plain_text(open_metrics: &str) -> String {
    let mut text = open_metrics.trim_end_matches("# EOF\n").to_owned();
    for (name, ..) in COUNTERS {
        text = text.replace(
            &format!(" statefleet_{name} "),
            &format!(" statefleet_{name}_total "),
        );
    }
    text
}

fn exposition() -> String {
    let mut registry = Registry::with_prefix("statefleet");
    let (resident, peak) = machine::resident_bytes();
    let version = vec![("version", env!("CARGO_PKG_VERSION").to_owned())];
    for (name, help, labels, value) in [
        ("build_info", "Always 1", version, 1),
        ("process_memory_bytes", "Of this process", vec![], resident),
        ("process_peak_memory_bytes", "Its peak", vec![], peak),
    ] {
        registry.register(name, help, gauges([(labels, value)]));
    }
    register(&mut registry, &work());
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).expect("a string has room");
    text
}

fn register(registry: &mut Registry, work: &Work) {
    if work.runs.is_empty() && work.cells.is_empty() {
        return;
    }
    let runs = work.runs.iter().map(|run| {
        let labels = run.cell.iter().map(|(id, _)| ("cell", id.clone()));
        (labels.collect(), run.progress.clone())
    });
    let runs: Vec<(Labels, Progress)> = runs.collect();
    for (name, help, read) in GAUGES {
        let values = runs.iter().map(|(labels, run)| (labels.clone(), read(run)));
        registry.register(name, help, gauges(values));
    }
    for (name, help, read) in COUNTERS {
        let family = Family::<Labels, Counter>::default();
        for (labels, run) in &runs {
            family.get_or_create(labels).inc_by(read(run));
        }
        registry.register(name, help, family);
    }
    let phases = runs.iter().map(|(labels, run)| {
        let phase = match run.phase {
            Phase::Starting => "starting",
            Phase::WaitingForWorkers => "waiting",
            Phase::Restoring { .. } => "restoring",
            Phase::Exploring | Phase::Backward { .. } | Phase::Saturating { .. } => "exploring",
            Phase::Checkpointing => "checkpointing",
            Phase::Analysing { .. } => "analysing",
        };
        ([&labels[..], &[("phase", phase.to_owned())]].concat(), 1)
    });
    registry.register("phase", "1 for the phase of the run", gauges(phases));
    if !work.cells.is_empty() {
        let cells = (work.cells.iter())
            .map(|&(outcome, count)| (vec![("outcome", outcome.name().to_owned())], count as u64));
        registry.register("sweep_cells", "Cells by their last outcome", gauges(cells));
    }
}

fn gauges(values: impl IntoIterator<Item = (Labels, u64)>) -> Family<Labels, Gauge> {
    let family = Family::<Labels, Gauge>::default();
    for (labels, value) in values {
        family
            .get_or_create(&labels)
            .set(value.try_into().unwrap_or(i64::MAX));
    }
    family
}
