//! `index.html`: one page without scripts, which loads nothing.

use super::growth;
use super::matrix::{Matrix, OWN_VALUE, link};
use super::table::{FIGURE_TITLES, figures};
use crate::Results;
use crate::results::Row;
use maud::{Markup, html};
use statefleet_render::page::Frame;
use statefleet_render::page::text::{abridged, one_line};
use statefleet_results::Outcome;
use std::cmp::Reverse;
use std::io;
use std::io::Write;

/// A list of cells is folded beyond this.
const MOST_LISTED: usize = 12;
const MOST_COLUMNS: usize = 12;

pub fn write(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let reports = results.rows.iter().map(|row| results.report(row));
    let reports = reports.collect::<io::Result<Vec<_>>>()?;
    let (grid, model) = (&results.manifest.grid, &results.manifest.model);
    let varying = results.varying();
    let plot = |name: &&str| growth::plot(results, name);
    let plots = Vec::from_iter(varying.iter().filter_map(plot));
    let page = html! {
        header {
            h1 { (one_line(grid)) }
            p.quiet { "A statefleet sweep of " (one_line(model)) ", as of " (results.time) }
            ul #tally {
                @for outcome in Outcome::WORST_FIRST {
                    @if let Some(counted) = results.counted(outcome) {
                        li class=(outcome.name()) { (symbol(outcome)) " " (counted) }
                    }
                }
            }
        }
        (attention(results))
        (changes(results))
        @if !varying.is_empty() { (grid_of_tiles(results, &varying)) }
        @if !plots.is_empty() {
            section #growth {
                h2 { "Growth" }
                p.quiet {
                    "A line joins cells that differ only in that parameter. "
                    "A hollow point is an unfinished search."
                }
                div.plots { @for plot in &plots { (plot.render()) } }
            }
        }
        (cells(results))
        section #reports {
            h2 { "Reports" }
            @for (row, report) in results.rows.iter().zip(&reports) {
                details {
                    summary { (badge(row)) " " (row.cell.parameters) }
                    // A link to something inside a `details` opens it.
                    pre id={ "cell-" (row.cell.id) } { (report) }
                }
            }
        }
    };
    let frame = Frame {
        title: &format!("{} · {grid}", results.tally()),
        style: include_str!("page.css"),
        ..Frame::default()
    };
    out.write_all(frame.around(page).as_bytes())
}

/// Each outcome has a symbol, so that colour is never the only sign.
fn symbol(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Passed => "✓",
        Outcome::Pending => "○",
        Outcome::Incomplete => "…",
        Outcome::Violation => "✗",
        Outcome::Error => "!",
    }
}

fn badge(row: &Row) -> Markup {
    let name = row.summary.outcome.name();
    html! { span class={ "badge " (name) } { (name) } }
}

fn folded_list(items: &[Markup]) -> Markup {
    let (first, rest) = items.split_at(items.len().min(MOST_LISTED));
    html! {
        ul.findings { @for item in first { li { (item) } } }
        @if !rest.is_empty() {
            details {
                summary { (rest.len()) " more" }
                ul.findings { @for item in rest { li { (item) } } }
            }
        }
    }
}

fn attention(results: &Results) -> Markup {
    let needs_attention = |row: &&Row| row.summary.outcome > Outcome::Pending;
    let mut rows: Vec<_> = results.rows.iter().filter(needs_attention).collect();
    rows.sort_by_key(|row| Reverse(row.summary.outcome));
    let item = |row: &Row| {
        html! {
            (badge(row)) " " a href=(link(row)) { (row.cell.parameters) }
            span.detail { (abridged(&row.summary.note, 300)) }
        }
    };
    let items: Vec<_> = rows.into_iter().map(item).collect();
    html! {
        @if !items.is_empty() {
            section #attention { h2 { "Needs attention" } (folded_list(&items)) }
        }
    }
}

fn changes(results: &Results) -> Markup {
    let items = results.differences().into_iter().map(|(row, cell, how)| {
        html! {
            @if let Some(row) = row { a href=(link(row)) { (cell) } } @else { (cell) }
            span.detail { (abridged(&how, 1000)) }
        }
    });
    let items: Vec<_> = items.collect();
    html! {
        @if let Some(baseline) = results.baseline {
            section #changes {
                h2 { @if items.is_empty() { "No changes" } @else { "Changes" } }
                p.quiet { "Since " (one_line(&baseline.name)) " of " (one_line(&baseline.time)) }
                (folded_list(&items))
            }
        }
    }
}

fn grid_of_tiles(results: &Results, varying: &[&str]) -> Markup {
    // The best layout has the fewest lines without being too wide, or else is the narrowest.
    let layout = |&name| (name, Matrix::new(results, name));
    let (across, matrix) = (varying.iter().map(layout))
        .min_by_key(|(_, matrix)| (matrix.columns.len().max(MOST_COLUMNS), matrix.lines.len()))
        .expect("a parameter varies");
    let mut down = varying.to_vec();
    down.retain(|name| *name != across);
    html! {
        section #grid {
            h2 { "Grid" }
            p.quiet {
                "Markings of each cell."
                @if results.baseline.is_some() { " An outlined cell has changed." }
            }
            @if matrix.columns.len() <= MOST_COLUMNS {
                (table_of_tiles(&matrix, across, &down))
            } @else {
                // Tiles that flow like words stay on the screen, however many values there are.
                @for line in &matrix.lines {
                    h3 { @if !down.is_empty() { (line.label) ", " } "by " (abridged(across, 40)) }
                    div.flow {
                        @for (_, row) in &line.cells { div { (value(row, across)) (tile(row)) } }
                    }
                }
            }
        }
    }
}

fn table_of_tiles(matrix: &Matrix, across: &str, down: &[&str]) -> Markup {
    html! {
        div.scroll { table {
            thead {
                tr {
                    @for name in down { th rowspan="2" { (abridged(name, 40)) } }
                    th.across colspan=(matrix.columns.len()) { (abridged(across, 40)) }
                }
                tr { @for row in &matrix.columns { th.across { (value(row, across)) } } }
            }
            tbody {
                @for line in &matrix.lines {
                    tr {
                        @for name in down { th scope="row" { (value(line.cells[0].1, name)) } }
                        @for column in 0..matrix.columns.len() {
                            @let found = line.cells.binary_search_by_key(&column, |cell| cell.0);
                            td { @if let Ok(index) = found { (tile(line.cells[index].1)) } }
                        }
                    }
                }
            }
        } }
    }
}

fn value(row: &Row, name: &str) -> Markup {
    let text = row.cell.parameters.shown(name);
    html! {
        @if text.is_empty() { span.quiet { (OWN_VALUE) } } @else { (abridged(&text, 40)) }
    }
}

fn tile(row: &Row) -> Markup {
    let (outcome, states) = (row.summary.outcome, row.summary.shown_states());
    let is_changed = !row.changes.is_empty();
    let changed = if is_changed { " changed" } else { "" };
    html! {
        a class={ "tile " (outcome.name()) (changed) } href=(link(row))
            title={ (row.cell.parameters) ": " (outcome.name()) } {
            span { (symbol(outcome)) }
            span { @if states.is_empty() { (outcome.name()) } @else { (states) } }
        }
    }
}

fn cells(results: &Results) -> Markup {
    html! {
        section #cells {
            h2 { "Cells" }
            div.scroll { table {
                thead { tr {
                    @for name in &results.names { th { (abridged(name, 40)) } }
                    th { "Outcome" }
                    @for title in FIGURE_TITLES { th.number { (title) } }
                    th { "Note" }
                } }
                tbody {
                    @for row in &results.rows {
                        tr {
                            @for name in &results.names { td { (value(row, name)) } }
                            td { a href=(link(row)) { (badge(row)) } }
                            @for figure in figures(row.summary) { td.number { (figure) } }
                            td { (abridged(&row.summary.note, 60)) }
                        }
                    }
                }
            } }
        }
    }
}
