//! How the state space grows with one parameter: a line for each setting of the others.

use super::matrix::{Matrix, OWN_VALUE, link};
use crate::Results;
use crate::results::Row;
use statefleet_render::page::{Mark, Plot, Point, Scale, Series};

/// Returns `None` if no cell has a count yet.
pub fn plot(results: &Results, name: &str) -> Option<Plot> {
    let matrix = Matrix::new(results, name);
    let number = |row: &Row| row.cell.parameters.0.get(name)?.as_f64();
    let numbers: Option<Vec<f64>> = matrix.columns.iter().map(|row| number(row)).collect();
    let x = |column: usize| numbers.as_ref().map_or(column as f64, |all| all[column]);
    let series = matrix.lines.iter().map(|line| {
        let points = line.cells.iter().filter_map(|&(column, row)| {
            // A count beyond the scale is drawn at its end, as a lower bound.
            let y = row.summary.states.as_ref()?.saturated();
            Some(Point {
                x: x(column),
                y,
                mark: Some(Mark {
                    is_lower_bound: !row.summary.is_complete || y == u64::MAX,
                    tooltip: format!("{}: {}", row.cell.parameters, row.summary.shown_states()),
                    link: Some(link(row)),
                }),
            })
        });
        Series {
            name: line.label.clone(),
            points: points.collect(),
        }
    });
    let series: Vec<_> = series.filter(|line| !line.points.is_empty()).collect();
    let ticks = matrix.columns.iter().enumerate().map(|(column, row)| {
        let label = Some(row.cell.parameters.shown(name)).filter(|label| !label.is_empty());
        (x(column), label.unwrap_or(OWN_VALUE.into()))
    });
    (!series.is_empty()).then(|| Plot {
        title: format!("Markings by {name}"),
        scale: Scale::Logarithmic,
        ticks: ticks.collect(),
        series,
    })
}
