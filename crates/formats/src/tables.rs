//! Protocol state tables, after Choosang and Gordon. docs/state-tables.md is their reference.
//!
//! ```text
//! XML, CSV, Markdown ─read→ Draft ─resolve→ Protocol ─net→ ColouredNet ─recover→ Draft
//!                                              └─write→ XML, CSV, Markdown
//! ```
//!
//! A `Draft` is cells of text, sorted by what they are. A `Protocol` is what they mean.
//!
//! Run directories hold tables as text, with markings of the net that they give. So the places,
//! colour sets and transitions of that net, and their order, must never change.

mod cell;
mod draft;
mod expression;
mod net;
mod phrase;
mod protocol;
mod read;
mod recover;
mod resolve;
mod write;

pub use net::{flat_net, paged_net};
pub use protocol::Protocol;
pub use recover::{not_from_tables, recover};
pub use write::write;

use crate::decode::TABLE_DECLARATION;
use crate::errors::Errors;
use crate::limits;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use statefleet_petri::Overrides;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Xml,
    /// With the separator to write. Any is read.
    Separated(char),
    Markdown,
}

pub struct Tables {
    pub protocol: Protocol,
    /// What the tables could not apply themselves, and leave to the net.
    pub overrides: Overrides,
    pub warnings: Vec<Diagnostic>,
}

/// `guessed_encoding` is the name of the file's encoding, if that had to be guessed.
pub fn read(
    file: &Arc<File>,
    notation: Notation,
    overrides: &Overrides,
    guessed_encoding: Option<&str>,
) -> Result<Tables, Vec<Diagnostic>> {
    if file.content().len() > limits::TABLE_BYTES {
        let mebibytes = limits::TABLE_BYTES >> 20;
        let message = format!("state tables are limited to {mebibytes} MiB");
        return Err(vec![
            Diagnostic::new(ErrorKind::Limit, message).at(file.position(0..0)),
        ]);
    }
    let (mut errors, mut warnings) = (Errors::default(), Warnings::default());
    let mut overrides = overrides.clone();
    let outcome = read::draft(file, notation, &mut errors, &mut warnings)
        .and_then(|draft| resolve::resolve(&draft, &mut overrides.set, &mut errors, &mut warnings));
    let Ok(Some(protocol)) = outcome else {
        return Err(in_file_order(errors.finish(outcome.err())));
    };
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

fn in_file_order(mut faults: Vec<Diagnostic>) -> Vec<Diagnostic> {
    faults.sort_by_key(|fault| fault.position.as_ref().map(|at| (at.line, at.column)));
    faults
}

/// What is legal, and probably not meant.
#[derive(Default)]
struct Warnings(Vec<Diagnostic>);

impl Warnings {
    /// Lazy, because looking for a similar name takes time.
    fn add(&mut self, warning: impl FnOnce() -> Diagnostic) {
        if self.0.len() < limits::ERRORS {
            let warning = warning();
            if !self.0.contains(&warning) {
                self.0.push(warning);
            }
        }
    }
}
