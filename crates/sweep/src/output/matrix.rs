//! The cells laid out flat: the values of one parameter across, and all the others down.

use crate::Results;
use crate::results::Row;
use std::collections::HashMap;

/// This stands for the value of a parameter that a cell leaves as the model has it.
pub const OWN_VALUE: &str = "default";

pub struct Matrix<'a> {
    /// Each value is given by a cell that has it. Numbers rise, and others keep the grid's order.
    pub columns: Vec<&'a Row<'a>>,
    pub lines: Vec<Line<'a>>,
}

pub struct Line<'a> {
    /// The label names the values of the other parameters that vary.
    pub label: String,
    /// The cells come with their columns, and in the order of those.
    pub cells: Vec<(usize, &'a Row<'a>)>,
}

impl<'a> Matrix<'a> {
    pub fn new(results: &'a Results<'a>, across: &str) -> Self {
        let value = |row: &'a Row| row.cell.parameters.0.get(across);
        let mut indices = HashMap::new();
        let mut columns: Vec<_> = (results.rows.iter())
            .filter(|row| indices.insert(value(row), 0).is_none())
            .collect();
        let number = |row: &'a Row| value(row)?.as_f64();
        if columns.iter().all(|row| number(row).is_some()) {
            columns.sort_by(|a, b| number(a).partial_cmp(&number(b)).expect("JSON has no NaN"));
        }
        indices.extend(columns.iter().map(|row| value(row)).zip(0..));

        let mut others = results.varying();
        others.retain(|name| *name != across);
        let (mut lines, mut known) = (Vec::new(), HashMap::new());
        for row in &results.rows {
            let parameters = &row.cell.parameters;
            let setting: Vec<_> = others.iter().map(|name| parameters.0.get(*name)).collect();
            let index = *known.entry(setting).or_insert_with(|| {
                let label = Some(parameters.label(|name| others.contains(&name)));
                let label = label.filter(|label| !label.is_empty());
                lines.push(Line {
                    label: label.unwrap_or(OWN_VALUE.into()),
                    cells: Vec::new(),
                });
                lines.len() - 1
            });
            lines[index].cells.push((indices[&value(row)], row));
        }
        for line in &mut lines {
            line.cells.sort_by_key(|(column, _)| *column);
        }
        Self { columns, lines }
    }
}

pub fn link(row: &Row) -> String {
    format!("#cell-{}", row.cell.id)
}
