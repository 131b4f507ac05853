//! `results.csv`: a row for each cell, in which no text can be taken for a formula.

use crate::Results;
use crate::directory::relative_folder;
use crate::summary::FIGURES;
use serde_json::Value;
use statefleet_render::page::text::one_line;
use std::collections::HashSet;
use std::io;
use std::io::Write;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
const BEFORE_FIGURES: [&str; 2] = ["outcome", "status"];
const AFTER_PROPERTIES: [&str; 4] = ["seconds", "note", "changes", "folder"];

pub fn write(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let mut seen = HashSet::new();
    let answers = results.rows.iter().flat_map(|row| &row.summary.properties);
    let properties = answers.map(|(name, _)| name);
    let properties: Vec<_> = properties.filter(|name| seen.insert(*name)).collect();

    let mut own: Vec<String> = BEFORE_FIGURES.map(String::from).into();
    own.extend(FIGURES.map(|(_, name, _)| name.to_owned()));
    own.extend(properties.iter().map(|name| format!("property:{name}")));
    own.extend(AFTER_PROPERTIES.map(String::from));
    let names = results.names.iter().map(|&name| {
        let is_taken = own.iter().any(|column| column == name);
        format!("{}{name}", if is_taken { "set:" } else { "" })
    });
    let mut writer = ::csv::Writer::from_writer(out);
    writer.write_record(names.chain(own.clone()).map(|name| escape_formulas(&name)))?;

    for row in &results.rows {
        let summary = row.summary;
        let parameters = &row.cell.parameters;
        let parameter = |name: &&str| match parameters.0.get(*name) {
            Some(Value::Number(number)) => number.to_string(),
            _ => escape_formulas(&parameters.shown(name)),
        };
        let mut fields: Vec<_> = results.names.iter().map(parameter).collect();
        let status = match (summary.is_complete, &summary.error_kind) {
            (_, Some(_)) => "error",
            (true, None) => "complete",
            (false, None) => "incomplete",
        };
        fields.extend([summary.outcome.name(), status].map(String::from));
        fields.extend(
            summary
                .figures
                .iter()
                .map(|figure| or_blank(figure.as_ref())),
        );
        fields.extend(properties.iter().map(|&wanted| {
            let answer = summary.properties.iter().find(|(name, _)| name == wanted);
            let value = answer.map(|(_, value)| value);
            or_blank(value.filter(|value| value.is_boolean() || value.is_number()))
        }));
        fields.extend([
            or_blank(summary.seconds.map(|seconds| format!("{seconds:.3}"))),
            escape_formulas(&summary.note),
            escape_formulas(&row.changes_text()),
            relative_folder(row.cell),
        ]);
        writer.write_record(fields)?;
    }
    writer.flush()
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

/// Puts `'` before whatever could start a formula. Where the decimal mark is a comma,
/// spreadsheets start a field at each `;` too.
fn escape_formulas(text: &str) -> String {
    let line = one_line(text);
    let parts = line.split(';').map(|part| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = start.starts_with(FORMULA_STARTS);
        format!("{}{part}", if is_formula { "'" } else { "" })
    });
    parts.collect::<Vec<_>>().join(";")
}
