//! Turns raw tables into a protocol: parses their cells, resolves names, and checks types.

mod channels;
mod flags;
mod rows;
mod scope;
mod sides;
mod spellings;
mod unused;
mod variables;

use super::expression::Expression;
use super::protocol::{Constant, Entity, Protocol};
use super::raw::{self, RawTables, key};
use crate::errors::{Errors, Warnings};
use flags::SetFlags;
use scope::{Constants, Scope};
use sides::{NameTables, ParsedSide, find_side};
use statefleet_diagnostics::Diagnostic;
use std::collections::{BTreeSet, HashSet};

/// Returns the protocol, or `None` if there were errors. Removes what it applies from `set`.
pub(super) fn resolve(
    raw: &RawTables,
    set: &mut Vec<(String, String)>,
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<Option<Protocol>, Diagnostic> {
    let is_whole = errors.is_empty();
    let mut name_tables = NameTables::default();
    let sides = sides::parse(raw, &mut name_tables, errors)?;
    // Without one of the rows or declarations, sound names would be reported as unknown.
    if !is_whole || sides.is_empty() {
        return Ok(None);
    }
    let mut flags = SetFlags(set);
    let Some((constants, known)) = constants(raw, &sides, &mut flags, errors)? else {
        return Ok(None);
    };
    for variable in &raw.variables {
        if let Some(entity) = &variable.entity
            && !variables::is_shared(entity)
        {
            errors.keep(find_side(&sides, entity))?;
        }
    }
    let arrivals = channels::arrivals(raw, &mut name_tables, errors)?;
    let mut entities = Vec::new();
    for side in &sides {
        let mut scope = Scope::new(&known);
        if variables::declare(&mut scope, raw, side, &sides, errors, warnings)? {
            let states = rows::resolve(side, &mut scope, &name_tables, errors, warnings)?;
            entities.push(Entity {
                name: side.name.clone(),
                variables: scope.finish(warnings),
                states,
                cell: side.cell.clone(),
            });
        }
    }
    let mut protocol = Protocol {
        constants,
        entities,
        channels: Vec::new(),
        messages: BTreeSet::new(),
        arrivals: Default::default(),
    };
    let has_messages = !name_tables.messages.is_empty();
    if has_messages {
        protocol.channels = channels::resolve(raw, &sides, &known, &mut flags, errors)?;
    }
    if !errors.is_empty() {
        return Ok(None);
    }
    channels::connect(&mut protocol, &arrivals, &name_tables);
    unused::warn(&protocol, warnings);
    channels::warn_of_unlimited(raw, &protocol, warnings);
    Ok(Some(protocol))
}

/// Resolves the constants, or returns `None` if one of them is faulty.
fn constants(
    raw: &RawTables,
    sides: &[ParsedSide],
    flags: &mut SetFlags,
    errors: &mut Errors,
) -> Result<Option<(Vec<Constant>, Constants)>, Diagnostic> {
    // `--set` also declares a name that the rows only read.
    let mut taken = HashSet::new();
    taken.extend(raw.constants.iter().map(|c| key(c.name.as_str())));
    taken.extend(raw.variables.iter().map(|v| key(v.name.as_str())));
    let changed = sides.iter().flat_map(ParsedSide::changed);
    taken.extend(changed.map(|c| key(c.as_str())));
    let mut undeclared = Vec::new();
    for side in sides {
        side.read(&mut |name| {
            if taken.insert(key(name.as_str()))
                && let Some(value) = flags.take(name.as_str())
            {
                let (name, value) = (name.clone(), Some(value));
                undeclared.push(raw::Constant { name, value });
            }
        });
    }
    let (mut constants, mut known) = (Vec::new(), Constants::default());
    let mut is_valid = true;
    for declared in undeclared.iter().chain(&raw.constants) {
        let constant = errors.keep(constant(declared, &mut known, flags))?;
        is_valid &= constant.is_some();
        constants.extend(constant);
    }
    Ok(is_valid.then_some((constants, known)))
}

fn constant(
    declared: &raw::Constant,
    known: &mut Constants,
    flags: &mut SetFlags,
) -> Result<Constant, Diagnostic> {
    let mut scope = Scope::new(known);
    let name = scope.fresh_name(&declared.name)?;
    let written = declared.value.as_ref().filter(|value| !value.means_none());
    let written = written.map(|value| scope.term(&Expression::parse(value)?));
    let given = flags.take(&name).map(|value| Expression::parse(&value));
    let (value, ty) = match (written.transpose()?, given.transpose()?) {
        (Some((_, ty)), Some(given)) => (scope.expect(&given, ty)?, ty),
        (None, Some(given)) => scope.term(&given)?,
        (Some(written), None) => written,
        (None, None) => {
            let error = (declared.name).type_error(format!("the constant {name} has no value"));
            return Err(error.with_help(format!("give it one, or pass --set {name}=VALUE")));
        }
    };
    known.insert(key(&name), (name.clone(), ty));
    let cell = declared.value.as_ref().unwrap_or(&declared.name).clone();
    Ok(Constant { name, value, cell })
}
