//! Finds the tables in a file, and sorts their cells into a draft.
//!
//! CSV and Markdown are cut into [`Line`]s, and read alike from there on.

mod columns;
mod csv;
mod markdown;
mod outline;
mod sheet;
mod xml;

use super::cell::Cell;
use super::draft::Draft;
use super::{Notation, Warnings};
use crate::errors::Errors;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::sync::Arc;

enum Line {
    /// Of Markdown, with its level.
    Heading(u8, Cell),
    /// A line of Markdown outside its tables.
    Prose(Cell),
    Header(Record),
    Row(Record),
}

struct Record {
    /// Those that are not blank, with their columns from 0.
    cells: Vec<(usize, Cell)>,
    /// Blank, and shows the whole row. Its title is that of the row.
    whole: Cell,
    /// Whether an empty line comes before it.
    follows_gap: bool,
}

impl Record {
    fn get(&self, column: usize) -> Option<&Cell> {
        let found = self.cells.binary_search_by_key(&column, |(at, _)| *at);
        found.ok().map(|index| &self.cells[index].1)
    }

    /// A `-` does not count, since any column may have one.
    fn has_event(&self) -> bool {
        let is_event = |cell: &Cell| !cell.is_nothing() && columns::is_event(cell);
        self.cells.iter().any(|(_, cell)| is_event(cell))
    }
}

pub(super) fn draft(
    file: &Arc<File>,
    notation: Notation,
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<Draft, Diagnostic> {
    let draft = match notation {
        Notation::Xml => xml::read(file, errors)?,
        Notation::Separated(_) => sheet::read(&csv::lines(file)?, errors, warnings)?,
        Notation::Markdown => sheet::read(&markdown::lines(file)?, errors, warnings)?,
    };
    if draft.tables.is_empty() && errors.is_empty() {
        let help = match notation {
            Notation::Xml => "it needs a <Sender> with a <State>",
            _ => {
                "it needs a row for each transition, under the columns Event, Condition, Action and Next State"
            }
        };
        let error = Diagnostic::new(ErrorKind::Syntax, "this file has no state table");
        return Err(error.at(file.position(0..0)).with_help(help));
    }
    Ok(draft)
}
