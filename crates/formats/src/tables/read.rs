//! Finds the tables in a file, and sorts their cells into raw tables.
//!
//! CSV and Markdown are cut into [`record::Line`]s, and read alike from there on.

mod captions;
mod columns;
mod csv;
mod markdown;
mod record;
mod sheet;
mod xml;

use super::notation::Notation;
use super::raw::RawTables;
use crate::errors::Errors;
use crate::reading::Remarks;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::sync::Arc;

pub(super) fn raw_tables(
    file: &Arc<File>,
    notation: Notation,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<RawTables, Diagnostic> {
    let raw = match notation {
        Notation::Xml => xml::read(file, errors, remarks)?,
        Notation::Separated(_) => sheet::read(&csv::lines(file)?, errors, &mut remarks.warnings)?,
        Notation::Markdown => sheet::read(&markdown::lines(file)?, errors, &mut remarks.warnings)?,
    };
    if raw.tables.is_empty() && errors.is_empty() {
        let help = match notation {
            Notation::Xml => "it needs a <Sender> with a <State>",
            _ => {
                "it needs a row for each transition, under the columns Event, Condition, Action and Next State"
            }
        };
        let error = Diagnostic::new(ErrorKind::Syntax, "this file has no state table");
        return Err(error.at(file.position(0..0)).with_help(help));
    }
    Ok(raw)
}
