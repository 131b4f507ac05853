//! `.cnet`, the text format for coloured nets. docs/cnet.md is its reference.
//!
//! It reserves no word: a keyword means something only where a statement begins, and CPN ML cannot
//! begin one with an identifier. So new statements never change what an older file means.

mod cursor;
mod link;
mod parse;
mod write;

use crate::errors::Errors;
use crate::net_format::{ColouredWriter, NetFormat, NetWriter};
use statefleet_diagnostics::scan::Lexicon;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_logic::Requirement;
use statefleet_petri::description::Description;
use statefleet_petri::description::scan::ML;
use std::sync::Arc;

pub const FORMAT: NetFormat = NetFormat {
    read: |file, errors, _| {
        link::link(parse::parse(file, &ML, errors)?, errors).map(Description::Coloured)
    },
    writer: Some(NetWriter::Coloured(ColouredWriter {
        write: write::write,
        draws_pages: false,
    })),
    allows_requirements: true,
    allows_use: true,
    conversion_note: "comments outside declarations and inscriptions are not carried over",
};

/// Reads a property file: declarations and requirements, without a net.
pub fn read_properties(
    file: &Arc<File>,
    predicates: &'static Lexicon,
    errors: &mut Errors,
) -> Result<(Vec<Text>, Vec<Requirement>), Diagnostic> {
    let syntax = parse::parse(file, predicates, errors)?;
    let top = &syntax.top_level;
    let mut nodes = top
        .place_names()
        .chain(top.transition_names())
        .chain(syntax.modules.iter().flat_map(|module| &module.name))
        .chain(&syntax.tops);
    if let Some(node) = nodes.next() {
        let message = "a property file holds only declarations and `require` statements";
        return Err(node.error(ErrorKind::Syntax, message));
    }
    drop(nodes);
    Ok((syntax.declarations, syntax.requirements))
}
