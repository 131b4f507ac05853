//! The state of every cell, from which each format and the exit code come. So they cannot disagree.

use crate::baseline::{Baseline, Change};
use crate::directory::{Entry, Manifest, Record, SweepDirectory};
use crate::{Parameters, Summary, directory};
use statefleet_render::page::text::printable;
use statefleet_render::units::count;
use statefleet_results::{ExitCode, Outcome};
use std::collections::HashSet;
use std::io;
use std::time::SystemTime;

/// The cells' reports share this many bytes, so that a browser can open the page of any sweep.
const REPORT_BYTES: usize = 32 << 20;
const LEAST_REPORT_BYTES: usize = 1 << 10;

pub struct Results<'a> {
    pub(crate) directory: &'a SweepDirectory,
    pub(crate) manifest: &'a Manifest,
    pub(crate) baseline: Option<&'a Baseline>,
    pub(crate) rows: Vec<Row<'a>>,
    /// This names every parameter that some cell has, in the order of the grid.
    pub(crate) names: Vec<&'a str>,
    /// The time is in RFC 3339.
    pub(crate) time: String,
}

pub(crate) struct Row<'a> {
    pub cell: &'a Entry,
    pub summary: &'a Summary,
    pub changes: Vec<Change>,
}

impl Row<'_> {
    pub fn changes_text(&self) -> String {
        let changes: Vec<_> = self.changes.iter().map(Change::to_string).collect();
        changes.join("; ")
    }

    pub fn record(&self, directory: &SweepDirectory) -> io::Result<Option<Record>> {
        if self.summary.outcome == Outcome::Pending {
            return Ok(None);
        }
        directory.record(self.cell).map_err(io::Error::other)
    }
}

impl<'a> Results<'a> {
    /// `summaries` has one for each cell of the manifest.
    pub fn new(
        directory: &'a SweepDirectory,
        manifest: &'a Manifest,
        summaries: &'a [Summary],
        baseline: Option<&'a Baseline>,
    ) -> Self {
        let cells = manifest.cells.iter();
        let rows = cells.clone().zip(summaries).map(|(cell, summary)| Row {
            cell,
            summary,
            changes: baseline.map_or(Vec::new(), |baseline| baseline.changes(&cell.id, summary)),
        });
        let mut seen = HashSet::new();
        let names = cells.flat_map(|cell| cell.parameters.0.keys().map(String::as_str));
        Self {
            directory,
            manifest,
            baseline,
            rows: rows.collect(),
            names: names.filter(|name| seen.insert(*name)).collect(),
            time: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
        }
    }

    /// Returns the worst code of the cells. 4 is worse than 2, since it asks for a retry that may
    /// mend a cell. 5 is the worst, so that a bug is reported and not retried.
    pub fn exit_code(&self) -> ExitCode {
        let code = |row: &Row| row.summary.exit_code.unwrap_or(ExitCode::Incomplete);
        let worst = (self.rows.iter()).max_by_key(|row| (row.summary.outcome, code(row)));
        worst.map_or(ExitCode::Success, code)
    }

    pub(crate) fn count(&self, outcome: Outcome) -> usize {
        let rows = self.rows.iter();
        rows.filter(|row| row.summary.outcome == outcome).count()
    }

    /// Counts the cells by outcome, as in `{"error": 0, "violation": 1, …}`
    pub fn counts(&self) -> serde_json::Map<String, serde_json::Value> {
        let counts = Outcome::WORST_FIRST.map(|o| (o.name().to_owned(), self.count(o).into()));
        counts.into_iter().collect()
    }

    /// Counts the cells in words, as in `8 cells: 1 violation, 7 passed`.
    pub fn tally(&self) -> String {
        let present = Outcome::WORST_FIRST.map(|outcome| self.counted(outcome));
        let present: Vec<_> = present.into_iter().flatten().collect();
        let plural = if self.rows.len() == 1 { "" } else { "s" };
        let cells = count(self.rows.len() as u64);
        format!("{cells} cell{plural}: {}", present.join(", "))
    }

    /// Returns the cell's text report, cut to its share of a file.
    pub(crate) fn report(&self, row: &Row) -> io::Result<String> {
        let Some(record) = row.record(self.directory)? else {
            return Ok("This cell has no result yet.".into());
        };
        let share = (REPORT_BYTES / self.rows.len()).max(LEAST_REPORT_BYTES);
        let shown = &record.report[..record.report.floor_char_boundary(share)];
        let mut text = printable(shown);
        if shown.len() < record.report.len() {
            let folder = directory::relative_folder(row.cell);
            text += &format!("\n\n… The rest is in {folder}.");
        }
        Ok(text)
    }

    /// Counts the cells with one outcome, as in `2 errors`. Returns `None` if there are none.
    pub(crate) fn counted(&self, outcome: Outcome) -> Option<String> {
        let number = self.count(outcome) as u64;
        let is_plural = number > 1 && outcome >= Outcome::Violation;
        let plural = if is_plural { "s" } else { "" };
        (number > 0).then(|| format!("{} {}{plural}", count(number), outcome.name()))
    }

    /// Returns the parameters in which cells differ.
    pub(crate) fn varying(&self) -> Vec<&'a str> {
        let value = |row: &Row<'a>, name: &str| row.cell.parameters.0.get(name);
        let varies = |name: &&str| {
            let mut pairs = self.rows.windows(2);
            pairs.any(|pair| value(&pair[0], name) != value(&pair[1], name))
        };
        self.names.iter().copied().filter(varies).collect()
    }

    /// Returns the cells that only the baseline has.
    pub(crate) fn removed(&self) -> Vec<&'a Parameters> {
        let ids: HashSet<_> = self.rows.iter().map(|row| &row.cell.id).collect();
        let earlier = self.baseline.iter().flat_map(|baseline| &baseline.cells);
        let removed = earlier.filter(|cell| !ids.contains(&cell.id));
        removed.map(|cell| &cell.parameters).collect()
    }

    /// Returns each cell that differs from the baseline, and how.
    pub(crate) fn differences(&self) -> Vec<(Option<&Row<'a>>, &'a Parameters, String)> {
        let changed = self.rows.iter().filter(|row| !row.changes.is_empty());
        let changed = changed.map(|row| (Some(row), &row.cell.parameters, row.changes_text()));
        let gone = |cell| (None, cell, "no longer in the grid".into());
        Vec::from_iter(changed.chain(self.removed().into_iter().map(gone)))
    }
}
