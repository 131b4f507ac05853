//! The rows of a state table, whose empty cells may have been merged with those above.

use super::SheetReader;
use super::previous_row::{is_ditto, missing_state};
use crate::tables::cell::Cell;
use crate::tables::raw::{self, key, without_initial_mark};
use crate::tables::read::columns::{Columns, Role, empty_cell};
use crate::tables::read::record::Record;
use statefleet_diagnostics::Diagnostic;

/// The name of an entity that no cell or caption names.
const ONLY_ENTITY: &str = "System";

fn is_same(old: &Option<Cell>, new: &Cell) -> bool {
    (old.as_ref()).is_some_and(|old| key(old.as_str()) == key(new.as_str()))
}

impl SheetReader {
    pub(super) fn entity(&self, has_state_caption: bool, at: &Cell) -> Cell {
        let entity = self.previous.entity.clone();
        let entity = entity.or_else(|| self.captions.entity(has_state_caption));
        entity.unwrap_or_else(|| at.with_text(ONLY_ENTITY))
    }

    pub(super) fn open_table(&mut self, entity: Cell, states: &Cell) {
        let (states, is_initial) = without_initial_mark(states);
        self.raw.tables.push(raw::Table {
            entity,
            states,
            is_initial,
            rows: Vec::new(),
        });
    }

    pub(super) fn transition(
        &mut self,
        columns: &Columns,
        record: &Record,
    ) -> Result<(), Diagnostic> {
        let own = |role| columns.get(record, role).filter(|cell| !is_ditto(cell));
        let is_named = own(Role::Entity).is_some() || own(Role::State).is_some();
        if let Some(entity) = own(Role::Entity) {
            if !is_same(&self.previous.entity, &entity) {
                self.previous.forget_state();
            }
            self.previous.entity = Some(entity);
        }
        if let Some(state) = own(Role::State) {
            self.previous.is_open &= is_same(&self.previous.state, &state);
            self.previous.state = Some(state);
        }
        let [events, conditions, actions, next] =
            [Role::Event, Role::Condition, Role::Action, Role::Next]
                .map(|role| columns.all(&record.cells, role));
        let is_empty = [&events, &conditions, &actions, &next]
            .iter()
            .all(|cells| cells.is_empty());
        if is_empty && own(Role::State).is_none() {
            return Ok(());
        }

        // Each mention opens a table, so that each spelling counts. Its rows go on from the last.
        let was_open = self.previous.is_open;
        let has_caption = self.previous.state.is_none();
        let caption = || {
            self.captions
                .state()
                .filter(|_| self.may_take_caption(columns))
        };
        let state = self.previous.state.clone().or_else(caption);
        let state = state.ok_or_else(|| missing_state(&empty_cell(record, Role::State)))?;
        let tables = &mut self.raw.tables;
        let earlier = tables.iter_mut().next_back().filter(|_| was_open);
        let earlier = earlier.and_then(|table| table.rows.last_mut());
        let cells = RowCells {
            events: events.into_iter().next(),
            conditions,
            actions,
            next: next.into_iter().next(),
        };
        let mut row = match is_empty {
            true => None,
            false => cells.row(record, &state, earlier)?,
        };
        match &mut row {
            Some(row) => {
                self.note_blanks(columns, record, &state);
                self.previous.advance(record);
                row.conditions = columns.all(&self.previous.cells, Role::Condition);
                row.actions = columns.all(&self.previous.cells, Role::Action);
            }
            None if is_empty => self.previous.cells.clear(),
            None => self.previous.cells.extend(record.cells.iter().cloned()),
        }
        if !was_open || (is_named && row.is_some()) {
            self.open_table(self.entity(has_caption, &state), &state);
            self.previous.is_open = true;
        }
        let table = self.raw.tables.last_mut().expect("one was opened");
        table.rows.extend(row);
        Ok(())
    }

    fn note_blanks(&mut self, columns: &Columns, record: &Record, state: &Cell) {
        let is_left_out = |&role: &Role| columns.has(role) && columns.get(record, role).is_none();
        self.blank_cells.has_merges |= [Role::Entity, Role::State, Role::Event]
            .iter()
            .any(is_left_out);
        let above = &self.previous.cells;
        let next = columns.all(above, Role::Next).pop();
        let roles = match is_same(&next, &without_initial_mark(state).0) {
            true => &[Role::Condition, Role::Action][..],
            false => &[Role::Condition, Role::Action, Role::Next],
        };
        self.blank_cells.note(columns, record, above, roles);
    }

    /// Above a column of states, only `State: NAME` and the like is a state.
    fn may_take_caption(&self, columns: &Columns) -> bool {
        !columns.has(Role::State) || self.captions.names_state()
    }
}

struct RowCells {
    events: Option<Cell>,
    conditions: Vec<Cell>,
    actions: Vec<Cell>,
    next: Option<Cell>,
}

impl RowCells {
    /// Builds a row, or returns `None` if the cells only continue the `earlier` row of the same
    /// state. Dittos among the conditions and actions stay as they are.
    fn row(
        self,
        record: &Record,
        state: &Cell,
        earlier: Option<&mut raw::Row>,
    ) -> Result<Option<raw::Row>, Diagnostic> {
        let no_event = empty_cell(record, Role::Event);
        let Some(earlier) = earlier else {
            let mut cells = self.events.iter().chain(&self.conditions);
            let mut others = self.actions.iter().chain(&self.next);
            if let Some(ditto) = cells.find(|c| is_ditto(c)).or(others.find(|c| is_ditto(c))) {
                return Err(ditto.syntax_error("this state has no row above to repeat"));
            }
            let help = "write - for a row that needs no event";
            let lacking = || no_event.syntax_error("Event is empty").with_help(help);
            return Ok(Some(raw::Row {
                events: self.events.ok_or_else(lacking)?,
                conditions: self.conditions,
                actions: self.actions,
                next: self.next,
            }));
        };
        if self.events.is_none() {
            match (&self.conditions[..], &self.next) {
                ([], None) if !self.actions.iter().any(is_ditto) => {
                    earlier.actions.extend(self.actions);
                    return Ok(None);
                }
                ([], _) | (_, None) => {
                    let message = "is this a row of its own, or the rest of the one above?";
                    let help = "give it an event, or move its cells up";
                    return Err(no_event.syntax_error(message).with_help(help));
                }
                _ => {}
            }
        }
        let (state, _) = without_initial_mark(state);
        if let (None, Some(above)) = (&self.next, &earlier.next)
            && !above.means_none()
            && key(above.as_str()) != key(state.as_str())
        {
            let (above, state) = (above.as_str(), state.as_str());
            let message = format!("Next State is empty: is it {above} as above, or still {state}?");
            let error = empty_cell(record, Role::Next).syntax_error(message);
            return Err(error.with_help("write the state, or - to stay"));
        }
        let events = self.events.filter(|cell| !is_ditto(cell));
        Ok(Some(raw::Row {
            events: events.unwrap_or_else(|| earlier.events.clone()),
            conditions: self.conditions,
            actions: self.actions,
            next: match self.next {
                Some(next) if is_ditto(&next) => earlier.next.clone(),
                next => next,
            },
        }))
    }
}
