//! The table for a terminal.

use crate::Results;
use crate::results::Row;
use crate::summary::Summary;
use statefleet_render::page::text::{abridged, one_line};

const VALUE_CHARACTERS: usize = 32;
const NOTE_CHARACTERS: usize = 100;
/// These head the columns that [`figures`] fills.
pub const FIGURE_TITLES: [&str; 5] = ["Markings", "Arcs", "Depth", "Dead", "Seconds"];

pub fn figures(summary: &Summary) -> [String; 5] {
    let [states, arcs, depth, dead, ..] =
        summary.figures.clone().map(|figure| summary.shown(figure));
    let seconds = summary.seconds.map(|seconds| format!("{seconds:.2}"));
    [states, arcs, depth, dead, seconds.unwrap_or_default()]
}

pub fn render(results: &Results) -> String {
    let titles = results.names.iter().chain(&["Outcome"]);
    let titles = titles.chain(&FIGURE_TITLES).chain(&[""]);
    let head = titles.map(|title| abridged(title, VALUE_CHARACTERS));
    let mut lines: Vec<Vec<String>> = vec![head.collect()];
    lines.extend(results.rows.iter().map(|row| fields(results, row)));

    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max();
    let widths: Vec<_> = (0..lines[0].len()).filter_map(width).collect();
    let numeric = results.names.len() + 1..widths.len() - 1;
    let mut text = String::new();
    for line in &lines {
        let padded = line.iter().zip(&widths).enumerate();
        let padded = padded.map(|(at, (field, &width))| match numeric.contains(&at) {
            true => format!("{field:>width$}"),
            false => format!("{field:width$}"),
        });
        text += padded.collect::<Vec<_>>().join("  ").trim_end();
        text.push('\n');
    }
    if let Some(baseline) = results.baseline {
        let differences = results.differences();
        let title = match differences.len() {
            0 => "No changes",
            _ => "Changes",
        };
        let since = one_line(&format!("{} of {}", baseline.name, baseline.time));
        text += &format!("\n{title} since {since}\n");
        for (_, parameters, how) in differences {
            text += &format!("  {parameters}: {}\n", one_line(&how));
        }
    }
    format!("{text}\n{}", results.tally())
}

fn fields(results: &Results, row: &Row) -> Vec<String> {
    let value = |name: &&str| abridged(&row.cell.parameters.shown(name), VALUE_CHARACTERS);
    let mut fields = Vec::from_iter(results.names.iter().map(value));
    fields.push(row.summary.outcome.name().to_owned());
    fields.extend(figures(row.summary));
    fields.push(abridged(&row.summary.note, NOTE_CHARACTERS));
    fields
}
