//! Cuts separated values into rows, which are numbered and lettered as in a spreadsheet.
//!
//! The `csv` crate tells neither where a field is, nor that a quote was left open.

use super::columns::{self, Role};
use super::record::{Line, Record};
use crate::tables::cell::Cell;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

pub fn lines(file: &Arc<File>) -> Result<Vec<Line>, Diagnostic> {
    let text = file.content();
    let first_line = text.split_inclusive('\n').next().unwrap_or_default();
    let hint = first_line.trim_start_matches('"').strip_prefix("sep=");
    let (separator, start) = match hint.and_then(|hint| hint.chars().next()) {
        Some(separator) if SEPARATORS.contains(&separator) => (separator, first_line.len()),
        _ => (likeliest_separator(text), 0),
    };
    let mut scanner = Scanner {
        file,
        separator,
        offset: start,
    };
    let (mut lines, mut follows_gap) = (Vec::new(), true);
    let mut remarks = HashSet::new();
    for row in 1.. {
        if scanner.offset >= text.len() {
            break;
        }
        let start = scanner.offset;
        let cells = scanner.cells(row)?;
        let Some((column, first)) = cells.first() else {
            follows_gap = true;
            continue;
        };
        let is_fence = text[start..].starts_with("```");
        if is_fence || is_comment(first.as_str()) {
            let is_row = cells.iter().any(|(_, cell)| columns::is_event(cell));
            if is_row && remarks.contains(column) {
                let error = first.syntax_error("is this a remark, or is its row commented out?");
                return Err(error.with_help("remove the `#`, or the row"));
            }
            continue;
        }
        let end = start + text[start..scanner.offset].trim_end().len();
        let record = Record {
            cells,
            whole: Cell::new(file, start..end, "").titled(format!("row {row}")),
            follows_gap: std::mem::take(&mut follows_gap),
        };
        lines.push(if columns::is_header(&record) {
            let is_remark =
                |cell: &Cell| columns::role(cell.as_str()).is_none_or(|role| role == Role::Remark);
            let cells = record.cells.iter().filter(|(_, cell)| is_remark(cell));
            remarks = cells.map(|(column, _)| *column).collect();
            Line::Header(record)
        } else {
            Line::Row(record)
        });
    }
    Ok(lines)
}

/// True if a row is a comment. `#REF!` is a spreadsheet's error, and `# 7` numbers its row.
fn is_comment(first_cell: &str) -> bool {
    let text = first_cell.strip_prefix("# ");
    text.is_some_and(|text| text.parse::<u32>().is_err())
}

/// Picks the separator that cuts most column names out of a line. Cells may hold the others.
fn likeliest_separator(text: &str) -> char {
    let names = |separator: char| {
        let lines = text.lines().filter(|line| line.contains(separator));
        let counts = lines.map(|line| line.split(separator).filter_map(columns::role).count());
        counts.max()
    };
    let last_is_best = SEPARATORS.into_iter().rev().max_by_key(|&c| names(c));
    last_is_best.expect("there are separators")
}

/// Names a column as spreadsheets do: `A` to `Z`, then `AA`.
fn letters(column: usize) -> String {
    let letter = char::from(b'A' + (column % 26) as u8);
    match column / 26 {
        0 => letter.to_string(),
        rounds => format!("{}{letter}", letters(rounds - 1)),
    }
}

struct Scanner<'a> {
    file: &'a Arc<File>,
    separator: char,
    offset: usize,
}

impl Scanner<'_> {
    fn cells(&mut self, row: usize) -> Result<Vec<(usize, Cell)>, Diagnostic> {
        let mut cells = Vec::new();
        for column in 0.. {
            let title = || format!("row {row}, column {}", letters(column));
            let (range, text) = self.field().map_err(|quote| {
                let mut position = self.file.position(quote..quote + 1);
                position.node = Some(title());
                Diagnostic::new(
                    ErrorKind::Syntax,
                    "this quote does not end where a cell ends",
                )
                .at(position)
                .with_help("put the whole cell in quotes, and double the quotes inside it")
            })?;
            if !text.trim().is_empty() {
                let cell = Cell::new(self.file, range, &text);
                cells.extend((!cell.is_blank()).then(|| (column, cell.titled(title()))));
            }
            let goes_on = self.file.content()[self.offset..].starts_with(self.separator);
            self.offset = self.file.content().len().min(self.offset + 1);
            if !goes_on {
                break;
            }
        }
        Ok(cells)
    }

    /// Reads a field, up to its separator or line end. The error is the offset of a faulty quote.
    fn field(&mut self) -> Result<(Range<usize>, String), usize> {
        let (text, separator) = (self.file.content(), self.separator);
        let end_from = |from: usize| {
            let length = text[from..].find([separator, '\n']);
            length.map_or(text.len(), |length| from + length)
        };
        let start = text.len() - text[self.offset..].trim_start_matches(' ').len();
        if !text[start..].starts_with('"') {
            self.offset = end_from(start);
            return Ok((start..self.offset, text[start..self.offset].to_owned()));
        }
        let mut close = start + 1;
        loop {
            close += text[close..].find('"').ok_or(start)?;
            if !text[close + 1..].starts_with('"') {
                break;
            }
            close += 2;
        }
        self.offset = end_from(close + 1);
        if !text[close + 1..self.offset].trim().is_empty() {
            return Err(start);
        }
        let inside = start + 1..close;
        Ok((inside.clone(), text[inside].replace("\"\"", "\"")))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn columns_are_lettered_as_in_a_spreadsheet() {
        let letters = [0, 25, 26, 701, 702].map(super::letters);
        assert_eq!(letters, ["A", "Z", "AA", "ZZ", "AAA"]);
    }
}
