//! Protocol state tables, after Choosang and Gordon. docs/state-tables.md is their reference.
//!
//! ```text
//! XML, CSV, Markdown ─read→ RawTables ─resolve→ Protocol ─net→ ColouredNet ─recover→ RawTables
//!                                                  └─write→ XML, CSV, Markdown
//! ```
//!
//! `RawTables` are cells of text, sorted by what they are. A `Protocol` is what they mean.
//!
//! Run directories hold tables as text, with markings of the net that they give. So the places,
//! colour sets and transitions of that net, and their order, must never change.

mod cell;
mod expression;
mod net;
mod notation;
mod protocol;
mod raw;
mod read;
mod recover;
mod resolve;
mod row_syntax;
mod write;

pub use net::{flat_net, paged_net};
pub use notation::Notation;
pub use protocol::Protocol;
pub use recover::{not_from_tables, recover};
pub use write::write;

use crate::decode::TABLE_DECLARATION;
use crate::errors::Errors;
use crate::limits;
use crate::reading::Remarks;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use statefleet_petri::Overrides;
use std::sync::Arc;

pub struct Tables {
    pub protocol: Protocol,
    /// The overrides that the tables could not apply themselves, and leave to the net.
    pub overrides: Overrides,
    pub warnings: Vec<Diagnostic>,
}

/// `guessed_encoding` is the name of the file's encoding, if that had to be guessed.
pub fn read(
    file: &Arc<File>,
    notation: Notation,
    overrides: &Overrides,
    guessed_encoding: Option<&str>,
    remarks: &mut Remarks,
) -> Result<Tables, Vec<Diagnostic>> {
    if file.content().len() > limits::TABLE_BYTES {
        let mebibytes = limits::TABLE_BYTES >> 20;
        let message = format!("state tables are limited to {mebibytes} MiB");
        let error = Diagnostic::new(ErrorKind::Limit, message);
        return Err(error.at(file.position(0..0)).into());
    }
    let mut overrides = overrides.clone();
    let (protocol, errors) = Errors::collect(|errors| {
        let raw = read::raw_tables(file, notation, errors, remarks)?;
        resolve::resolve(&raw, &mut overrides.set, errors, &mut remarks.warnings)
    });
    let mut warnings = std::mem::take(&mut remarks.warnings);
    let protocol = protocol.flatten().ok_or_else(|| in_file_order(errors))?;
    // A wrong guess can only misspell names, so it does not matter where those are ASCII.
    if let Some(encoding) = guessed_encoding
        && !write(&protocol, Notation::Markdown).is_ascii()
    {
        let message = format!("this file is not in UTF-8, and was read as {encoding}");
        let help = format!(
            "if names look wrong, save it as UTF-8, or begin it with `{TABLE_DECLARATION}`"
        );
        let warning = Diagnostic::new(ErrorKind::Syntax, message).with_help(help);
        warnings.0.push(warning.at(file.position(0..0)));
    }
    Ok(Tables {
        protocol,
        overrides,
        warnings: in_file_order(warnings.0),
    })
}

fn in_file_order(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    errors.sort_by_key(|error| error.position.as_ref().map(|at| (at.line, at.column)));
    errors
}
