//! The formats of [`crate::Results`]. Whatever a user wrote stays text in each of them.

mod csv;
mod growth;
mod html;
mod json;
mod junit;
mod matrix;
mod table;

use crate::{Results, directory};
use statefleet_diagnostics::Diagnostic;
use std::io;
use std::io::Write;

impl Results<'_> {
    /// Writes JSON, CSV, JUnit XML and HTML into the directory.
    pub fn save(&self) -> Result<(), Diagnostic> {
        type Format = fn(&Results, &mut dyn Write) -> io::Result<()>;
        let formats: [(&str, Format); 4] = [
            (directory::JSON, json::write),
            (directory::CSV, csv::write),
            (directory::JUNIT, junit::write),
            (directory::HTML, html::write),
        ];
        formats.into_iter().try_for_each(|(name, write)| {
            let path = self.directory.path().join(name);
            directory::replace(&path, true, |out| write(self, out))
        })
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        json::write(self, out)
    }

    /// Returns the results as a table for a terminal.
    pub fn table(&self) -> String {
        table::render(self)
    }
}
