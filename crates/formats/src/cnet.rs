//! `.cnet`, the text format for coloured nets. docs/cnet.md is its reference.
//!
//! It reserves no word: a keyword means something only where a statement begins, and CPN ML cannot
//! begin one with an identifier. So new statements never change what an older file means.

mod cursor;
mod link;
mod parse;
mod write;

pub use write::write;

use crate::errors::Errors;
use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_logic::Requirement;
use statefleet_petri::description::{ArcKind, ColouredNet, Port};
use std::sync::Arc;

const ARC_KEYWORDS: [(&str, ArcKind); 5] = [
    ("in", ArcKind::Input),
    ("out", ArcKind::Output),
    ("read", ArcKind::Both),
    ("inhibit", ArcKind::Inhibitor),
    ("reset", ArcKind::Reset),
];

const PORT_KEYWORDS: [(&str, Port); 3] =
    [("in", Port::In), ("out", Port::Out), ("inout", Port::InOut)];

pub fn read(file: &Arc<File>, errors: &mut Errors) -> Result<ColouredNet, Diagnostic> {
    link::link(parse::parse(file, errors)?, errors)
}

/// Reads a property file: declarations and requirements, without a net.
pub fn read_properties(
    file: &Arc<File>,
    errors: &mut Errors,
) -> Result<(Vec<Text>, Vec<Requirement>), Diagnostic> {
    let syntax = parse::parse(file, errors)?;
    let top = &syntax.top_level;
    let mut nodes = (top.places.iter().map(|(place, _)| &place.name))
        .chain(
            top.transitions
                .iter()
                .map(|(transition, _)| &transition.name),
        )
        .chain(top.instances.iter().map(|instance| &instance.name))
        .chain(syntax.modules.iter().flat_map(|module| &module.name))
        .chain(&syntax.tops);
    if let Some(node) = nodes.next() {
        let message = "a property file holds only declarations and `require` statements";
        return Err(node.error(ErrorKind::Syntax, message));
    }
    drop(nodes);
    Ok((syntax.declarations, syntax.requirements))
}
