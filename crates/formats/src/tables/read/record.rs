//! The lines and rows into which CSV and Markdown are cut.

use crate::tables::cell::Cell;

pub enum Line {
    /// A Markdown heading, with its level.
    Heading(u8, Cell),
    /// A line of Markdown outside its tables.
    Prose(Cell),
    Header(Record),
    Row(Record),
}

pub struct Record {
    /// The cells that are not blank, each with its column, counted from 0.
    pub cells: Vec<(usize, Cell)>,
    /// A blank cell whose errors show and name the whole row.
    pub whole: Cell,
    /// True if an empty line comes before the row.
    pub follows_gap: bool,
}

impl Record {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        let found = self.cells.binary_search_by_key(&column, |(at, _)| *at);
        found.ok().map(|index| &self.cells[index].1)
    }
}
