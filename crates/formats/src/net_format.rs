//! What the module of a file format for Petri nets provides.

use crate::errors::Errors;
use crate::reading::Remarks;
use statefleet_diagnostics::{Diagnostic, File};
use statefleet_petri::description::{ColouredNet, Description, PlainNet};
use std::sync::Arc;

pub struct NetFormat {
    /// Reads a net. A faulty part is left out, and its error is added to the list.
    pub read: fn(&Arc<File>, &mut Errors, &mut Remarks) -> Result<Description, Diagnostic>,
    pub writer: Option<NetWriter>,
    /// True if a file can have `require` statements.
    pub allows_requirements: bool,
    /// True if a file's declarations can load other files with `use`.
    pub allows_use: bool,
    /// Tells the user what is lost when a file is converted to a format for coloured nets.
    pub conversion_note: &'static str,
}

pub enum NetWriter {
    /// Writes place/transition nets. A coloured net is unfolded first.
    Plain(fn(&PlainNet) -> String),
    Coloured(ColouredWriter),
}

pub struct ColouredWriter {
    pub write: fn(&ColouredNet) -> Result<String, Diagnostic>,
    /// True if the format is a drawing, in which every node lies on a named page.
    pub draws_pages: bool,
}
