//! `junit.xml`: a test case for each cell. An unfinished one is skipped, never passed.

use crate::Results;
use crate::results::Row;
use maud::{Markup, PreEscaped, html};
use serde_json::json;
use statefleet_render::page::text::{abridged, one_line, printable};
use statefleet_results::Outcome;
use std::io;
use std::io::Write;

const MESSAGE_CHARACTERS: usize = 1000;

pub fn write(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let cases = results.rows.iter().map(|row| case(results, row));
    let cases = cases.collect::<io::Result<Vec<_>>>()?;
    let [errors, failures, incomplete, pending, _] =
        Outcome::WORST_FIRST.map(|outcome| results.count(outcome));
    let seconds: f64 = results.rows.iter().map(seconds).sum();
    let document = html! {
        (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
        testsuites tests=(cases.len()) failures=(failures) errors=(errors) {
            testsuite name=(one_line(&results.manifest.grid)) tests=(cases.len())
                failures=(failures) errors=(errors) skipped=(incomplete + pending)
                time=(format!("{seconds:.3}")) timestamp=(results.time.trim_end_matches('Z')) {
                "\n" @for case in &cases { (case) "\n" }
            }
        }
        "\n"
    };
    out.write_all(document.0.as_bytes())
}

fn seconds(row: &Row) -> f64 {
    row.summary.seconds.unwrap_or(0.0)
}

fn case(results: &Results, row: &Row) -> io::Result<Markup> {
    let summary = row.summary;
    let message = abridged(&summary.note, MESSAGE_CHARACTERS);
    let report = match summary.outcome {
        Outcome::Violation | Outcome::Error => results.report(row)?,
        _ => String::new(),
    };
    Ok(html! {
        testcase classname=(one_line(&results.manifest.model)) name=(row.cell.parameters)
            time=(format!("{:.3}", seconds(row))) {
            @match summary.outcome {
                Outcome::Passed => {}
                Outcome::Pending => { skipped message="no result yet" {} }
                Outcome::Incomplete => { skipped message=(message) {} }
                Outcome::Violation => { failure type="violation" message=(message) { (report) } }
                Outcome::Error => {
                    error type=[json!(summary.error_kind).as_str()] message=(message) { (report) }
                }
            }
            @if summary.states.is_some() {
                system-out {
                    (summary.shown_states()) " markings"
                    @for change in &row.changes { "\n" (printable(&change.to_string())) }
                }
            }
        }
    })
}
