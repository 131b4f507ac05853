//! `results.json`, written a cell at a time.

use crate::Results;
use crate::results::Row;
use serde::ser::{Error, SerializeSeq};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use statefleet_results::json::SCHEMA;
use statefleet_results::{Outcome, Report, Status};
use std::io;
use std::io::Write;

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    head: Value,
    cells: Cells<'a>,
}

struct Cells<'a>(&'a Results<'a>);

pub fn write(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let exit_code = results.exit_code();
    let is_finished = results.rows.iter().all(|row| row.summary.is_finished());
    let status = match Outcome::from(exit_code) {
        Outcome::Error => Status::Error,
        _ if is_finished => Status::Complete,
        _ => Status::Incomplete,
    };
    let baseline = results.baseline.map(|baseline| {
        json!({ "path": baseline.name, "time": baseline.time, "removed": results.removed() })
    });
    let head = json!({
        "schema": SCHEMA,
        "status": status,
        "exit_code": exit_code,
        "grid": results.manifest.grid,
        "model": results.manifest.model,
        "time": results.time,
        "counts": results.counts(),
        "baseline": baseline,
    });
    let cells = Cells(results);
    serde_json::to_writer_pretty(&mut *out, &Document { head, cells })?;
    writeln!(out)
}

impl Serialize for Cells<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut cells = serializer.serialize_seq(Some(self.0.rows.len()))?;
        for row in &self.0.rows {
            cells.serialize_element(&cell(self.0, row).map_err(S::Error::custom)?)?;
        }
        cells.end()
    }
}

fn cell(results: &Results, row: &Row) -> io::Result<Value> {
    let (time, result) = match row.record(results.directory)? {
        Some(record) => (Some(record.time), record.result),
        None => (None, json!(Report::new(Status::Incomplete))),
    };
    let previous = match row.summary.is_finished() {
        true => None,
        false => (results.directory.previous_record(row.cell)).map_err(io::Error::other)?,
    };
    let previous = previous
        .map(|old| json!({ "exit_code": old.exit_code, "time": old.time, "result": old.result }));
    Ok(json!({
        "id": row.cell.id,
        "parameters": row.cell.parameters,
        "outcome": row.summary.outcome,
        "exit_code": row.summary.exit_code,
        "time": time,
        "changes": results.baseline.map(|_| &row.changes),
        "result": result,
        "previous": previous,
    }))
}
