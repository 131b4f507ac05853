//! PNML (ISO/IEC 15909-2): place/transition nets and symmetric nets.

mod bag;
mod conflicts;
mod graph;
mod labels;
mod node_types;
mod plain;
mod priorities;
mod signature;
mod symmetric;
mod terms;
mod timing;
mod units;
mod vocabulary;
mod write;

use crate::errors::Errors;
use crate::net_format::{NetFormat, NetWriter};
use crate::reading::Remarks;
use crate::xml::{Document, Element};
use graph::Graph;
use statefleet_diagnostics::{Diagnostic, File};
use statefleet_petri::description::Description;
use std::sync::Arc;

pub const FORMAT: NetFormat = NetFormat {
    read,
    writer: Some(NetWriter::Plain(write::write)),
    allows_requirements: false,
    allows_use: false,
    conversion_note: "the drawing is not carried over, and nodes are named by their ids",
};

fn read(
    file: &Arc<File>,
    errors: &mut Errors,
    remarks: &mut Remarks,
) -> Result<Description, Diagnostic> {
    let document = Document::parse(file)?;
    let net = only_net(document.root())?;
    let mut graph = Graph::read(net, errors)?;
    vocabulary::PNML.check(document.root(), errors, remarks)?;
    conflicts::check(&graph, errors, remarks)?;
    timing::refuse(&graph, errors, remarks)?;
    priorities::rank(&mut graph.transitions, errors, remarks)?;
    node_types::apply(&mut graph, errors, remarks)?;
    if graph.is_high_level() {
        symmetric::read(document.root(), &graph, errors, remarks).map(Description::Coloured)
    } else {
        let mut plain = plain::read(&graph, errors, remarks)?;
        plain.units = units::read(net, &graph);
        Ok(Description::Plain(plain))
    }
}

fn only_net(root: Element) -> Result<Element, Diagnostic> {
    if root.name() != "pnml" {
        let message = format!("a PNML file starts with <pnml>, not <{}>", root.name());
        return Err(root.syntax_error(message));
    }
    // TAPAAL keeps components that are switched off.
    let mut nets = root
        .all("net")
        .filter(|net| net.attribute("active").as_deref() != Some("false"));
    match (nets.next(), nets.next()) {
        (Some(net), None) => Ok(net),
        (_, Some(second)) => Err(second
            .unsupported("the file holds more than one net")
            .with_help("keep one net in the file; in TAPAAL, merge the components first")),
        (None, _) => Err(root.lacks("<net>")),
    }
}
