//! The states and rows of an entity, with their names looked up and their types checked.

use super::scope::{Scope, ValueType};
use super::sides::{NameTables, ParsedRow, ParsedSide, is_same_state};
use crate::errors::{Errors, Warnings};
use crate::limits;
use crate::tables::cell::Cell;
use crate::tables::protocol::{Action, Event, Row, State, Term};
use crate::tables::raw::key;
use crate::tables::row_syntax::ParsedAction;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::collections::HashMap;

#[derive(Default)]
struct States {
    list: Vec<State>,
    /// The index of each state in `list`, by the key of its name.
    indices: HashMap<String, usize>,
}

impl States {
    fn add(&mut self, name: &Cell, name_tables: &NameTables) -> usize {
        *self.indices.entry(key(name.as_str())).or_insert_with(|| {
            self.list.push(State {
                name: name_tables.states.of(name.as_str()),
                rows: Vec::new(),
                cell: name.clone(),
            });
            self.list.len() - 1
        })
    }

    /// The paper's net has one set of states for both entities, and its listing enters one that
    /// only the other entity has a table for. So that much is allowed.
    fn add_next(
        &mut self,
        next: &Cell,
        name_tables: &NameTables,
        warnings: &mut Warnings,
    ) -> Result<usize, Diagnostic> {
        let name = next.as_str();
        if !self.indices.contains_key(&key(name)) {
            let remedy = "if it is a final state, list it without any event";
            let error = next.type_error(format!("the state {name} has no table"));
            if !name_tables.listed_states.contains(&key(name)) {
                let known = self.list.iter().map(|state| &*state.name);
                return Err(error.with_help(remedy).suggesting(name, known));
            }
            warnings.add(|| error.with_help(remedy));
        }
        Ok(self.add(next, name_tables))
    }
}

pub fn resolve(
    side: &ParsedSide,
    scope: &mut Scope,
    name_tables: &NameTables,
    errors: &mut Errors,
    warnings: &mut Warnings,
) -> Result<Vec<State>, Diagnostic> {
    let mut states = States::default();
    for state in side.initial.iter().chain(&side.states) {
        states.add(state, name_tables);
    }
    let (with_tables, mut count) = (states.list.len(), 0);
    // For a state and an event, its row with `else`.
    let mut fallbacks: HashMap<(usize, Event), usize> = HashMap::new();
    for (names, rows) in &side.tables {
        let sources = match &names[..] {
            [] => Vec::from_iter(0..with_tables),
            _ => Vec::from_iter(names.iter().map(|name| states.add(name, name_tables))),
        };
        for written in rows {
            count += sources.len() * written.events.len();
            if count > limits::TABLE_ROWS {
                let message = format!("an entity has at most {} rows", limits::TABLE_ROWS);
                return Err(written.cells.events.error(ErrorKind::Limit, message));
            }
            let next = written.cells.next.as_ref();
            let next = next.filter(|next| !is_same_state(next));
            let next = next.map(|next| states.add_next(next, name_tables, warnings));
            let next = errors.keep(next.transpose())?.flatten();
            let rows = resolve_row(written, scope, name_tables, errors)?;
            for (&source, row) in sources
                .iter()
                .flat_map(|s| rows.iter().map(move |r| (s, r)))
            {
                let index = states.list[source].rows.len();
                if let Some(cell) = written.otherwise
                    && fallbacks
                        .insert((source, row.event.clone()), index)
                        .is_some()
                {
                    errors.add(cell.type_error("this state and event have an `else` already"))?;
                }
                let next = states.list[next.unwrap_or(source)].name.clone();
                states.list[source].rows.push(Row {
                    next,
                    ..row.clone()
                });
            }
        }
    }
    for ((state, event), index) in fallbacks {
        let rows = &mut states.list[state].rows;
        let others = rows.iter().enumerate();
        let others = others.filter(|(other, row)| *other != index && row.event == event);
        let negated = |(_, row): (usize, &Row)| {
            (row.condition()).map_or(Term::Truth(false), |all| Term::Not(Box::new(all)))
        };
        let negations = Vec::from_iter(others.map(negated));
        if negations.len() > limits::CELL_OPERANDS {
            let message = format!("`else` follows at most {} rows", limits::CELL_OPERANDS);
            return Err(rows[index].condition_cell.error(ErrorKind::Limit, message));
        }
        rows[index].conditions.extend(negations);
    }
    Ok(states.list)
}

/// Returns a row for each event, without its next state.
fn resolve_row(
    written: &ParsedRow,
    scope: &mut Scope,
    name_tables: &NameTables,
    errors: &mut Errors,
) -> Result<Vec<Row>, Diagnostic> {
    let (mut conditions, mut actions) = (Vec::new(), Vec::new());
    for condition in &written.conditions {
        conditions.extend(errors.keep(scope.expect(condition, ValueType::Bool))?);
    }
    for action in &written.actions {
        actions.extend(errors.keep(resolve_action(action, scope, name_tables))?);
    }
    let cells = written.cells;
    let mut rows = Vec::new();
    for event in &written.events {
        let event = match event {
            Event::None => Ok(Event::None),
            Event::Receive(name) => Ok(Event::Receive(name_tables.messages.of(name.as_str()))),
            Event::Request(name) => Ok(Event::Request(name_tables.primitives.of(name.as_str()))),
            Event::Timeout(name) => scope.timer(name).map(Event::Timeout),
        };
        rows.extend(errors.keep(event)?.map(|event| Row {
            event,
            conditions: conditions.clone(),
            actions: actions.clone(),
            next: String::new(),
            event_cell: cells.events.clone(),
            condition_cell: cells.conditions.first().unwrap_or(&cells.events).clone(),
            action_cell: cells.actions.first().unwrap_or(&cells.events).clone(),
        }));
    }
    Ok(rows)
}

fn resolve_action(
    action: &ParsedAction,
    scope: &mut Scope,
    name_tables: &NameTables,
) -> Result<Action, Diagnostic> {
    Ok(match action {
        Action::Send(name) => Action::Send(name_tables.messages.of(name.as_str())),
        Action::Indicate(name) => Action::Indicate(name_tables.primitives.of(name.as_str())),
        Action::Timer(name, operation) => Action::Timer(scope.timer(name)?, *operation),
        Action::Increment(name) => Action::Increment(scope.counter(name)?),
        Action::Decrement(name) => Action::Decrement(scope.counter(name)?),
        Action::Set(name, value) => {
            let variable = scope.variable(name)?;
            let (name, kind) = (variable.name.clone(), variable.kind.clone());
            Action::Set(name, scope.value(value, &kind)?)
        }
    })
}
