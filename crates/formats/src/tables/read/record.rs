//! The lines and rows into which CSV and Markdown are cut.

use crate::tables::cell::Cell;

pub enum Line {
    /// Of Markdown, with its level.
    Heading(u8, Cell),
    /// A line of Markdown outside its tables.
    Prose(Cell),
    Header(Record),
    Row(Record),
}

pub struct Record {
    /// Those that are not blank, with their columns from 0.
    pub cells: Vec<(usize, Cell)>,
    /// Blank, and shows the whole row. Its title is that of the row.
    pub whole: Cell,
    /// Whether an empty line comes before it.
    pub follows_gap: bool,
}

impl Record {
    pub fn get(&self, column: usize) -> Option<&Cell> {
        let found = self.cells.binary_search_by_key(&column, |(at, _)| *at);
        found.ok().map(|index| &self.cells[index].1)
    }
}
