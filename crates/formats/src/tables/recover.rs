//! The way back, from a net of the shape that tables give, which may have been edited since.
//!
//! States, conditions, updates and values are translated. All the rest is only recognised; so the
//! tables are turned into a net again, and any difference from the original is an error.

mod comparison;
mod declarations;
mod flat;
mod rows;
mod syntax;

use super::cell::Cell;
use super::net::flat_net;
use super::net::names::original;
use super::protocol::{Protocol, SETTINGS, channel_name};
use super::raw::{RawTables, Route};
use super::{raw, resolve};
use crate::errors::{Errors, Warnings};
pub use declarations::not_from_tables;
use declarations::{Declarations, RecoveredEntity};
use flat::FlattenedNet;
use statefleet_diagnostics::Diagnostic;
use statefleet_petri::description::ColouredNet;
use std::collections::{HashMap, HashSet};
use std::iter::once;

/// Finds the state tables that give `net`, which must have been type-checked.
pub fn recover(net: &ColouredNet) -> Result<Protocol, Vec<Diagnostic>> {
    let (protocol, errors) = Errors::collect(|errors| recovered(net, errors));
    protocol.flatten().ok_or(errors)
}

fn recovered(net: &ColouredNet, errors: &mut Errors) -> Result<Option<Protocol>, Diagnostic> {
    let declarations = Declarations::of(net);
    declarations
        .colour_set("StateName")
        .ok_or_else(not_from_tables)?;
    let mut flat = FlattenedNet::of(net)?;
    let entities = declarations.entities(&flat)?;
    let mut raw = RawTables {
        is_literal: true,
        ..RawTables::default()
    };
    add_values(&mut raw, &declarations, &entities)?;
    raw.arrivals = declarations.arrivals();
    let mut ordered = Vec::new();
    for side in 0..entities.len() {
        let variables = declarations.variables(&entities[side])?;
        raw.variables.extend(variables);
        let is_own = |node: &mut flat::FlatTransition| node.touches(&entities[side].place_name);
        let nodes = Vec::from_iter(flat.transitions.extract_if(.., is_own));
        let reader = rows::Reader::new(&declarations, &entities, side)?;
        let mut rows = Vec::new();
        for node in nodes {
            if let Some((state, row)) = errors.keep(reader.row(&node))? {
                rows.push((state, row, node));
            }
        }
        ordered.extend(add_tables(&mut raw, &entities[side], rows));
    }
    if !errors.is_empty() {
        return Ok(None);
    }
    flat.transitions.splice(0..0, ordered);
    let Some(protocol) = resolve::resolve(&raw, &mut Vec::new(), errors, &mut Warnings::default())?
    else {
        return Ok(None);
    };
    let again = flat_net(&protocol);
    let given = comparison::Net {
        declarations: &declarations,
        flat: &flat,
    };
    let expected = comparison::Net {
        declarations: &Declarations::of(&again),
        flat: &FlattenedNet::of(&again)?,
    };
    comparison::compare(given, expected, &entities, errors)?;
    Ok(errors.is_empty().then_some(protocol))
}

/// Each `val` is a channel's setting or a constant.
fn add_values(
    raw: &mut RawTables,
    declarations: &Declarations,
    entities: &[RecoveredEntity],
) -> Result<(), Diagnostic> {
    let mut values = declarations.values()?;
    if let [first, second] = entities {
        for (from, to) in [(first, second), (second, first)] {
            let channel = channel_name(from.name.as_str(), to.name.as_str());
            let settings = SETTINGS.map(|setting| {
                let wanted = format!("{channel}_{setting}");
                let index = values.iter().position(|(name, _)| *name == wanted)?;
                Some(values.remove(index).1)
            });
            let route = Route::Between(from.name.clone(), to.name.clone());
            raw.channels.push(raw::Channel { route, settings });
        }
    }
    let constants = values.into_iter().map(|(name, value)| raw::Constant {
        name: value.with_text(original(name)),
        value: Some(value),
    });
    raw.constants = constants.collect();
    Ok(())
}

/// Adds a table for each state. Returns the transitions in the order of their rows.
fn add_tables<'a>(
    raw: &mut RawTables,
    entity: &RecoveredEntity,
    rows: Vec<(Cell, raw::Row, flat::FlatTransition<'a>)>,
) -> Vec<flat::FlatTransition<'a>> {
    let sources = rows.iter().map(|(state, ..)| state);
    let targets = rows.iter().filter_map(|(_, row, _)| row.next.as_ref());
    let mut seen = HashSet::new();
    let mut states = Vec::from_iter(
        once(&entity.initial_state)
            .chain(sources)
            .chain(targets)
            .cloned(),
    );
    states.retain(|state| seen.insert(state.as_str().to_owned()));
    let mut grouped: HashMap<String, (Vec<_>, Vec<_>)> = HashMap::new();
    for (state, row, node) in rows {
        let group = grouped.entry(state.as_str().to_owned()).or_default();
        group.extend([(row, node)]);
    }
    let mut ordered = Vec::new();
    for state in states {
        let (rows, nodes) = grouped.remove(state.as_str()).unwrap_or_default();
        ordered.extend(nodes);
        raw.tables.push(raw::Table {
            entity: entity.name.clone(),
            states: state,
            is_initial: false,
            rows,
        });
    }
    ordered
}
