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
const COUNTERS: [Reading; 4] = [
    ("spilled_bytes", "Written to scratch disks", |run| run.usage.spilled_bytes),
    ("sent_bytes", "Successors sent from worker to worker", |run| run.usage.sent_bytes),
    ("rounds", "Exchanges between coordinator and workers", |run| run.usage.rounds),
    ("recoveries", "Returns to a checkpoint", |run| run.usage.recoveries),
];

/// Returns the page's URL.
pub async fn serve(address: &str) -> Result<String, Diagnostic> {
    let pages = |path: &str| {
        (path == "/metrics").then(|| Page {
            content_type: OPEN_METRICS,
            body: exposition(),
        })
    };
    let bound = http::serve(address, Guard::Open, None, pages).await?;
    Ok(format!("http://{bound}/metrics"))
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
            Phase::Exploring | Phase::Backward { .. } => "exploring",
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
        family.get_or_create(&labels).set(value as i64);
    }
    family
}
