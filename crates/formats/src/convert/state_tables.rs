//! Conversions from state tables, and to them.

use super::{Converted, check_no_overrides};
use crate::contents::Contents;
use crate::tables::{
    Protocol, {self},
};
use crate::{Format, cnet, cpn};
use statefleet_diagnostics::Diagnostic;
use statefleet_petri::description::Description;

/// `format` is not PNML.
pub fn convert(original: &Contents, format: Format) -> Result<Converted, Vec<Diagnostic>> {
    original.inspect()?;
    let (protocol, note) = protocol_of(original)?;
    let mut notes = vec![note.to_owned()];
    let text = match format.notation() {
        Some(notation) => Ok(tables::write(&protocol, notation)),
        None if format == Format::Cpn => {
            notes.push("each state has a page, and nodes are reported as Page'Name 1".to_owned());
            cpn::write(&tables::paged_net(&protocol))
        }
        None => cnet::write(&tables::flat_net(&protocol)),
    };
    let written = original.converted(format, text.map_err(|error| vec![error])?);
    written.inspect()?;
    Ok(Converted {
        text: written.text,
        notes,
    })
}

/// With a note on what is lost.
fn protocol_of(original: &Contents) -> Result<(Protocol, &'static str), Vec<Diagnostic>> {
    if original.format.notation().is_some() {
        let tables = original.tables()?;
        check_no_overrides(&tables.overrides).map_err(|error| vec![error])?;
        return Ok((
            tables.protocol,
            "titles, remarks and other text are not carried over",
        ));
    }
    check_no_overrides(&original.overrides).map_err(|error| vec![error])?;
    let Description::Coloured(net) = original.describe()? else {
        return Err(vec![tables::not_from_tables()]);
    };
    let note = "comments, the drawing and the names of transitions are not carried over";
    Ok((tables::recover(&net)?, note))
}
