//! Cuts Markdown into headings, prose and the rows of its tables.
//!
//! A CommonMark parser would change what cells mean: it drops those beyond the header's, and takes
//! `2*3*4` for emphasis.

use super::columns;
use super::record::{Line, Record};
use crate::tables::cell::Cell;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::ops::Range;
use std::sync::Arc;

pub fn lines(file: &Arc<File>) -> Result<Vec<Line>, Diagnostic> {
    let text = file.content();
    let ranges = visible_lines(text).map_err(|opening| {
        let message = "this comment or code block never ends, and hides the tables after it";
        Diagnostic::new(ErrorKind::Syntax, message).at(file.position(opening))
    })?;
    let (mut lines, mut row, mut follows_gap) = (Vec::new(), None, true);
    for (index, range) in ranges.iter().enumerate() {
        let line = &text[range.clone()];
        let next = ranges.get(index + 1).map_or("", |next| &text[next.clone()]);
        let hashes = line.len() - line.trim_start_matches('#').len();
        let is_underlined = |mark: char| next.len() > 1 && next.chars().all(|c| c == mark);
        let cell = |text: &str| Cell::new(file, range.clone(), &unmarked(text));
        // After an empty line or a comment, only its event tells a row without borders from prose.
        let has_event = || columns::has_event(&record(file, range.clone(), "", true));
        if line.is_empty() {
            follows_gap = true;
            continue;
        } else if line.chars().all(|c| "|-:=+ ".contains(c)) && !is_row_of_dashes(line, row) {
            continue;
        } else if line.contains('|')
            && (line.starts_with('|')
                || is_delimiter(next)
                || (row.is_some() && (!follows_gap || has_event())))
        {
            let number = row.map_or(1, |row| row + 1);
            let body = record(file, range.clone(), &format!("row {number}"), follows_gap);
            // In a table that is drawn as a grid, a rule follows every row.
            let starts_table = is_delimiter(next) && (row.is_none() || follows_gap);
            if starts_table || columns::is_header(&body) {
                row = Some(0);
                lines.push(Line::Header(record(file, range.clone(), "header", true)));
            } else {
                row = Some(number);
                lines.push(Line::Row(body));
            }
        } else {
            row = None;
            lines.push(match hashes {
                1..=6 => Line::Heading(hashes as u8, cell(line.trim_matches('#'))),
                _ if is_underlined('=') => Line::Heading(1, cell(line)),
                _ if is_underlined('-') => Line::Heading(2, cell(line)),
                _ if line.starts_with("**") && line.ends_with("**") => Line::Heading(7, cell(line)),
                _ => Line::Prose(cell(line)),
            });
        }
        follows_gap = false;
    }
    Ok(lines)
}

fn is_delimiter(line: &str) -> bool {
    line.contains('|') && line.contains('-') && line.chars().all(|c| "|-:+ ".contains(c))
}

/// `| - | - | - | - |` is a row in which nothing happens, unless it follows the header.
fn is_row_of_dashes(line: &str, row: Option<usize>) -> bool {
    row.is_some_and(|row| row > 0) && is_delimiter(line) && !line.contains("--")
}

/// Returns the trimmed lines, of which those in code blocks and comments are empty. The error is
/// the line that opens a block which never ends and would hide a table.
fn visible_lines(text: &str) -> Result<Vec<Range<usize>>, Range<usize>> {
    let mut opening = 0..0;
    let (mut start, mut closer, mut ranges) = (0, None, Vec::new());
    for whole in text.split_inclusive('\n') {
        let rest = whole.trim_start_matches(|c: char| c.is_whitespace() || c == '>');
        let (first, mut line) = (start + whole.len() - rest.len(), rest.trim_end());
        let fence = ["```", "~~~"].into_iter().find(|f| line.starts_with(f));
        if closer.is_none() {
            opening = first..first + line.len();
        }
        if let Some(mark) = closer {
            closer = closer.filter(|_| !line.contains(mark));
            line = "";
        } else if let Some(mark) = fence {
            closer = fence.filter(|_| !line.trim_start_matches(['`', '~']).contains(mark));
            line = "";
        } else if let Some((before, comment)) = line.split_once("<!--")
            && (before.matches('`').count().is_multiple_of(2) || !comment.contains('`'))
        {
            match comment.split_once("-->") {
                Some((_, after)) if !after.is_empty() => {}
                Some(_) => line = before.trim_end(),
                None => (closer, line) = (Some("-->"), before.trim_end()),
            }
        }
        ranges.push(first..first + line.len());
        start += whole.len();
    }
    if closer.is_some() && text[opening.start..].contains('|') {
        return Err(opening);
    }
    Ok(ranges)
}

fn record(file: &Arc<File>, range: Range<usize>, row: &str, follows_gap: bool) -> Record {
    let line = &file.content()[range.clone()];
    let has_code = line.matches('`').count().is_multiple_of(2);
    let (mut is_in_code, mut is_escaped) = (false, false);
    let is_border = |character: char| {
        is_in_code ^= has_code && character == '`';
        !std::mem::replace(&mut is_escaped, character == '\\') && !is_in_code && character == '|'
    };
    let inside = line.strip_prefix('|').unwrap_or(line);
    let mut start = range.end - inside.len();
    let cells = inside
        .split(is_border)
        .enumerate()
        .filter_map(|(column, text)| {
            let range = start..start + text.len();
            start = range.end + 1;
            let cell = (!text.trim().is_empty()).then(|| Cell::new(file, range, &unmarked(text)));
            let cell = cell.filter(|cell| !cell.is_blank())?;
            Some((column, cell.titled(format!("{row}, column {}", column + 1))))
        });
    Record {
        cells: cells.collect(),
        whole: Cell::new(file, range, "").titled(row),
        follows_gap,
    }
}

/// Removes escapes and comments from `text`, and a link or emphasis that covers all of it.
fn unmarked(text: &str) -> String {
    let mut text = text.trim();
    if let Some((label, _)) = text.strip_prefix('[').and_then(|t| t.split_once("]("))
        && text.ends_with(')')
        && text.matches("](").count() == 1
        && text.matches(')').count() == 1
    {
        text = label;
    }
    for mark in ["**", "__", "*", "_"] {
        let inner = text.strip_prefix(mark).and_then(|t| t.strip_suffix(mark));
        let is_one_span = |inner: &&str| mark == "_" || !inner.contains(mark);
        text = inner.filter(is_one_span).unwrap_or(text);
    }
    let mut plain = String::new();
    while let Some(character) = text.chars().next() {
        let rest = &text[character.len_utf8()..];
        text = if character == '\\' && rest.starts_with(|c: char| c.is_ascii_punctuation()) {
            plain.push_str(&rest[..1]);
            &rest[1..]
        } else if text.starts_with("<!--") {
            let (kept, after) = text.split_once("-->").map_or((text, ""), |(_, t)| (" ", t));
            plain.push_str(kept);
            after
        } else {
            plain.push(character);
            rest
        };
    }
    plain
}
