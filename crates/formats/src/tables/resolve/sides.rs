//! Sorts raw tables by entity, parses their cells, and gathers the names that they use.

use super::spellings::{
    EVERY_STATE, SAME_STATE, Spellings, entity_name, message_name, primitive_name, state_name,
};
use crate::errors::Errors;
use crate::limits;
use crate::tables::cell::Cell;
use crate::tables::expression::Expression;
use crate::tables::protocol::{Action, Event};
use crate::tables::raw::{RawTables, key};
use crate::tables::row_syntax::{ParsedAction, ParsedEvent};
use crate::tables::{raw, row_syntax};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::collections::HashSet;

const OTHERWISE: [&str; 2] = ["else", "otherwise"];

#[derive(Default)]
pub struct NameTables {
    pub messages: Spellings,
    pub primitives: Spellings,
    pub states: Spellings,
    /// The keys of the states that have a table, in either entity.
    pub listed_states: HashSet<String>,
}

/// One side of the protocol: an entity whose cells are parsed, but not yet type-checked.
pub struct ParsedSide<'a> {
    pub name: String,
    pub cell: Cell,
    /// The states that have a table.
    pub states: Vec<Cell>,
    pub initial: Option<Cell>,
    /// Each table has its states and its rows. An empty list of states means every state.
    pub tables: Vec<(Vec<Cell>, Vec<ParsedRow<'a>>)>,
}

pub struct ParsedRow<'a> {
    pub cells: &'a raw::Row,
    pub events: Vec<ParsedEvent>,
    pub conditions: Vec<Expression>,
    pub otherwise: Option<&'a Cell>,
    pub actions: Vec<ParsedAction>,
}

impl ParsedSide<'_> {
    pub fn rows(&self) -> impl Iterator<Item = &ParsedRow<'_>> + Clone {
        self.tables.iter().flat_map(|(_, rows)| rows)
    }

    /// Returns the timers that events wait for.
    pub fn awaited(&self) -> impl Iterator<Item = &Cell> {
        let events = self.rows().flat_map(|row| &row.events);
        events.filter_map(|event| match event {
            Event::Timeout(timer) => Some(timer),
            _ => None,
        })
    }

    /// Returns the variables that actions change, and the timers.
    pub fn changed(&self) -> impl Iterator<Item = &Cell> {
        let actions = self.rows().flat_map(|row| &row.actions);
        self.awaited()
            .chain(actions.filter_map(|action| match action {
                Action::Send(_) | Action::Indicate(_) => None,
                Action::Timer(name, _) | Action::Set(name, _) => Some(name),
                Action::Increment(name) | Action::Decrement(name) => Some(name),
            }))
    }

    /// Visits the names in conditions and values.
    pub fn read(&self, visit: &mut impl FnMut(&Cell)) {
        for row in self.rows() {
            let values = row.actions.iter().filter_map(|action| match action {
                Action::Set(_, value) => Some(value),
                _ => None,
            });
            (row.conditions.iter().chain(values)).for_each(|expression| expression.names(visit));
        }
    }
}

pub fn parse<'a>(
    raw: &'a RawTables,
    name_tables: &mut NameTables,
    errors: &mut Errors,
) -> Result<Vec<ParsedSide<'a>>, Diagnostic> {
    let (mut sides, mut entities) = (Vec::<ParsedSide>::new(), Spellings::default());
    let names = known_names(raw);
    for table in &raw.tables {
        let name = entity_name(&table.entity)?;
        entities.mention(name.clone());
        let found = sides.iter().position(|side| key(&side.name) == key(&name));
        if let (None, [first, second]) = (found, &sides[..]) {
            let message = format!(
                "{name} would be a third entity, after {} and {}",
                first.name, second.name
            );
            let error = table.entity.error(ErrorKind::Unsupported, message);
            return Err(error.with_help("state tables have two; write more as a .cnet"));
        }
        let index = found.unwrap_or(sides.len());
        sides.extend(found.is_none().then(|| ParsedSide {
            name,
            cell: table.entity.clone(),
            states: Vec::new(),
            initial: None,
            tables: Vec::new(),
        }));
        let states = errors.keep(add_states(&mut sides[index], table, name_tables))?;
        let mut rows = Vec::new();
        for row in &table.rows {
            rows.extend(parse_row(row, &names, name_tables, errors)?);
        }
        sides[index]
            .tables
            .extend(states.map(|states| (states, rows)));
    }
    for side in &mut sides {
        side.name = entities.of(&side.name);
        if side.states.is_empty() && errors.is_empty() {
            return Err(side.cell.type_error(format!("{} has no state", side.name)));
        }
    }
    Ok(sides)
}

/// Returns the keys of what is declared, and of what conditions read.
fn known_names(raw: &RawTables) -> HashSet<String> {
    let constants = raw.constants.iter().map(|constant| &constant.name);
    let declared = constants.chain(raw.variables.iter().map(|variable| &variable.name));
    let mut names: HashSet<String> = declared.map(|name| key(name.as_str())).collect();
    let rows = raw.tables.iter().flat_map(|table| &table.rows);
    let conditions = rows.flat_map(|row| &row.conditions);
    for expression in conditions.flat_map(Expression::parse_list).flatten() {
        expression.names(&mut |name| names.extend([key(name.as_str())]));
    }
    names
}

fn add_states(
    side: &mut ParsedSide,
    table: &raw::Table,
    name_tables: &mut NameTables,
) -> Result<Vec<Cell>, Diagnostic> {
    if table.states.is_any(&EVERY_STATE) && !table.is_initial {
        return Ok(Vec::new());
    }
    let states = row_syntax::states(&table.states);
    for state in states
        .first()
        .map_or(&[table.states.clone()][..], |_| &states)
    {
        name_tables.states.mention(state_name(state)?);
        name_tables.listed_states.insert(key(state.as_str()));
    }
    side.states.extend(states.iter().cloned());
    for state in states.iter().filter(|_| table.is_initial) {
        let initial = side.initial.get_or_insert(state.clone()).as_str();
        if key(initial) != key(state.as_str()) {
            return Err(state.type_error(format!("{initial} is the initial state already")));
        }
    }
    Ok(states)
}

/// A cell that is faulty is reported and left out, so that the others are still checked.
fn parse_row<'a>(
    cells: &'a raw::Row,
    names: &HashSet<String>,
    name_tables: &mut NameTables,
    errors: &mut Errors,
) -> Result<Option<ParsedRow<'a>>, Diagnostic> {
    let mut row = ParsedRow {
        cells,
        events: errors
            .keep(row_syntax::events(&cells.events))?
            .unwrap_or_default(),
        conditions: Vec::new(),
        otherwise: None,
        actions: Vec::new(),
    };
    for cell in cells.conditions.iter().filter(|cell| !cell.means_none()) {
        if cell.is_any(&OTHERWISE) {
            row.otherwise = Some(cell);
        } else {
            let conditions = errors.keep(Expression::parse_list(cell))?;
            row.conditions.extend(conditions.into_iter().flatten());
        }
    }
    for cell in &cells.actions {
        let actions = errors.keep(row_syntax::actions(cell, names))?;
        row.actions.extend(actions.into_iter().flatten());
    }
    if row.conditions.len().max(row.actions.len()) > limits::CELL_OPERANDS {
        let limit = limits::CELL_OPERANDS;
        let message = format!("this row has more than {limit} conditions or actions");
        return Err(cells.events.error(ErrorKind::Limit, message));
    }
    errors
        .keep(name_tables.record_names(&row))
        .map(|sound| sound.map(|()| row))
}

impl NameTables {
    fn record_names(&mut self, row: &ParsedRow) -> Result<(), Diagnostic> {
        for event in &row.events {
            match event {
                Event::Receive(name) => self.messages.mention(message_name(name)?),
                Event::Request(name) => self.primitives.mention(primitive_name(name)?),
                Event::None | Event::Timeout(_) => {}
            }
        }
        for action in &row.actions {
            match action {
                Action::Send(name) => self.messages.mention(message_name(name)?),
                Action::Indicate(name) => self.primitives.mention(primitive_name(name)?),
                _ => {}
            }
        }
        if let Some(next) = row.cells.next.as_ref().filter(|next| !is_same_state(next)) {
            self.states.mention(state_name(next)?);
        }
        Ok(())
    }
}

pub fn is_same_state(next: &Cell) -> bool {
    next.as_str().chars().all(|c| "-'".contains(c)) || next.is_any(&SAME_STATE)
}

pub fn find_side(sides: &[ParsedSide], name: &Cell) -> Result<usize, Diagnostic> {
    let wanted = key(name.as_str());
    let found = sides.iter().position(|side| key(&side.name) == wanted);
    found.ok_or_else(|| {
        let known = Vec::from_iter(sides.iter().map(|side| &*side.name));
        let error = name.type_error(format!("there is no entity `{}`", name.as_str()));
        error.with_help(format!("the tables are for {}", known.join(" and ")))
    })
}
