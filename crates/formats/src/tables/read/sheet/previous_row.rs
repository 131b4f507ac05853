//! What a row takes over from the one above it, by an empty cell or a ditto mark.

use crate::tables::cell::Cell;
use crate::tables::read::record::Record;
use statefleet_diagnostics::Diagnostic;
use std::collections::HashMap;

const DITTO_MARKS: [&str; 5] = ["\"", "''", "^", "^^", "ditto"];

/// What the next row of a table can inherit from the rows above it.
#[derive(Default)]
pub struct PreviousRow {
    pub entity: Option<Cell>,
    pub state: Option<Cell>,
    /// True if the last of the raw tables is that of this entity and state.
    pub is_open: bool,
    /// The last row's cells by column, with dittos written out and with any continued actions.
    pub cells: Vec<(usize, Cell)>,
}

impl PreviousRow {
    pub fn forget_state(&mut self) {
        (self.state, self.is_open) = (None, false);
        self.cells.clear();
    }

    /// Makes `record` the last row. A ditto stands for what is above it in its own column.
    pub fn advance(&mut self, record: &Record) {
        let mut above: HashMap<usize, Vec<(usize, Cell)>> = HashMap::new();
        for cell in self.cells.drain(..) {
            above.entry(cell.0).or_default().push(cell);
        }
        for (column, cell) in &record.cells {
            if is_ditto(cell) {
                self.cells.extend(above.remove(column).unwrap_or_default());
            } else {
                self.cells.push((*column, cell.clone()));
            }
        }
    }
}

pub fn missing_state(at: &Cell) -> Diagnostic {
    at.syntax_error("nothing says which state this is for")
        .with_help("fill in a column State, or put a line `State: NAME` above the table")
}

pub fn is_ditto(cell: &Cell) -> bool {
    cell.is_any(&DITTO_MARKS)
}
