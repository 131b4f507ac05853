//! Axes, extra rows and exclusions, and the cells that they make.

use super::axis::{Axis, combination_count, combinations};
use super::document::{Node, Result};
use crate::cell::{Cell, Limits, MARK, Parameters};
use crate::parse_duration;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Position};
use statefleet_render::units::count;
use statefleet_verify::Overrides;
use std::collections::HashMap;

/// These options come from the command line, and override the grid file.
pub struct GridOptions {
    pub overrides: Overrides,
    pub limits: Limits,
    /// This limit counts the cells before exclusions.
    pub max_cells: usize,
}

#[derive(Default)]
pub struct Layout {
    axes: Vec<Axis>,
    rows: Vec<Block>,
    /// Each exclusion comes with the warning to give if it matches nothing.
    exclusions: Vec<(Vec<Axis>, Diagnostic)>,
}

/// A block stands for every combination of its axes.
#[derive(Default)]
struct Block {
    axes: Vec<Axis>,
    limits: Limits,
}

impl Block {
    fn read(table: &Node) -> Result<Self> {
        let mut block = Self::default();
        for entry in table.entries()? {
            match entry.key {
                "markings" if entry.is_table() => block.axes.extend(Axis::of_markings(&entry)?),
                "limits" if entry.is_table() => block.limits = limits(&entry)?,
                _ => block.axes.push(Axis::of_parameter(&entry)?),
            }
        }
        Ok(block)
    }
}

impl Layout {
    pub fn read([grid, markings, rows, exclude]: [Option<Node>; 4]) -> Result<Self> {
        let mut layout = Self::default();
        for entry in grid.map_or(Ok(Vec::new()), |grid| grid.entries())? {
            layout.axes.push(Axis::of_parameter(&entry)?);
        }
        if let Some(markings) = markings {
            layout.axes.extend(Axis::of_markings(&markings)?);
        }
        for row in rows.iter().flat_map(Node::elements) {
            layout.rows.push(Block::read(&row)?);
        }
        for exclusion in exclude.iter().flat_map(Node::elements) {
            let axes = layout.read_exclusion(&exclusion)?;
            let warning = exclusion.error("this exclusion matches no cell of the grid");
            layout.exclusions.push((axes, warning));
        }
        Ok(layout)
    }

    fn read_exclusion(&self, table: &Node) -> Result<Vec<Axis>> {
        let mut axes = Vec::new();
        for entry in table.entries()? {
            let (entries, read, prefix) = if entry.key == "markings" && entry.is_table() {
                (entry.entries()?, Axis::of_markings(&entry)?, MARK)
            } else {
                (vec![entry.clone()], vec![Axis::of_parameter(&entry)?], "")
            };
            let names = self.axes.iter().map(|axis| &axis.name);
            let known: Vec<_> = names.filter_map(|name| name.strip_prefix(prefix)).collect();
            if let Some(entry) = entries.iter().find(|entry| !known.contains(&entry.key)) {
                let error = entry.unknown("axis", &known);
                return Err(match known[..] {
                    [] => error.with_help("exclusions apply to [grid] and [markings], not to rows"),
                    _ => error,
                });
            }
            axes.extend(read);
        }
        if axes.is_empty() {
            return Err(table.error("this exclusion names no axis, so it would leave no cell"));
        }
        Ok(axes)
    }

    /// Returns where each name is first written.
    pub fn positions(&self) -> HashMap<String, Position> {
        let of_rows = self.rows.iter().flat_map(|row| &row.axes);
        let axes = self.axes.iter().chain(of_rows).rev();
        axes.filter_map(|axis| Some((axis.name.clone(), axis.position.clone()?)))
            .collect()
    }

    /// Returns the cells, and a warning for each exclusion that matches none.
    pub fn expand(
        self,
        limits: Limits,
        options: &GridOptions,
    ) -> Result<(Vec<Cell>, Vec<Diagnostic>)> {
        let flags = flag_axes(options);
        let fixed = self.axes.iter().filter(|axis| axis.is_fixed());
        let fixed: Vec<_> = fixed.cloned().collect();
        // Fixed values alone are there for the rows, and make no cell of their own.
        let has_product = self.rows.is_empty() || fixed.len() < self.axes.len();
        let product = has_product.then(|| Block {
            axes: overlay(&self.axes, &flags),
            limits: Limits::default(),
        });
        let rows = self.rows.iter().map(|row| Block {
            axes: overlay(&overlay(&fixed, &row.axes), &flags),
            limits: row.limits,
        });
        let blocks: Vec<_> = product.into_iter().chain(rows).collect();
        refuse_too_many(&blocks, options.max_cells)?;

        let mut is_used = vec![false; self.exclusions.len()];
        let (mut cells, mut indices) = (Vec::<Cell>::new(), HashMap::new());
        for (number, block) in blocks.iter().enumerate() {
            for parameters in combinations(&block.axes) {
                if has_product && number == 0 && self.excludes(&parameters, &mut is_used) {
                    continue;
                }
                let index = *indices.entry(parameters.id()).or_insert(cells.len());
                if index == cells.len() {
                    cells.push(Cell { parameters, limits });
                }
                let own = &mut cells[index].limits;
                *own = options.limits.or(block.limits).or(*own);
            }
        }
        let warnings = self.exclusions.into_iter().map(|(_, warning)| warning);
        let mut warnings = warnings.zip(is_used);
        if cells.is_empty() {
            let mut error = Diagnostic::usage("the exclusions leave no cell");
            error.position = warnings.find_map(|(at, is_used)| at.position.filter(|_| is_used));
            return Err(error);
        }
        // A flag narrows the grid on purpose.
        let idle = warnings.filter(|(_, is_used)| !is_used && flags.is_empty());
        Ok((cells, idle.map(|(warning, _)| warning).collect()))
    }

    fn excludes(&self, parameters: &Parameters, is_used: &mut [bool]) -> bool {
        let mut is_excluded = false;
        for ((axes, _), is_used) in self.exclusions.iter().zip(is_used) {
            if (axes.iter()).all(|axis| axis.contains(&parameters.0[&axis.name])) {
                (*is_used, is_excluded) = (true, true);
            }
        }
        is_excluded
    }
}

fn flag_axes(options: &GridOptions) -> Vec<Axis> {
    let (set, mark) = (&options.overrides.set, &options.overrides.mark);
    let axes = [("", set), (MARK, mark)].map(|(prefix, pairs)| {
        let axis =
            move |(name, value): &(String, String)| Axis::fixed(format!("{prefix}{name}"), value);
        pairs.iter().map(axis)
    });
    axes.into_iter().flatten().collect()
}

/// Merges two lists of axes. Those in `above` replace those of the same name.
fn overlay(axes: &[Axis], above: &[Axis]) -> Vec<Axis> {
    let mut all = axes.to_vec();
    for axis in above {
        match all.iter_mut().find(|own| own.name == axis.name) {
            Some(own) => *own = axis.clone(),
            None => all.push(axis.clone()),
        }
    }
    all
}

fn refuse_too_many(blocks: &[Block], max_cells: usize) -> Result<()> {
    let sizes = blocks.iter().map(|block| combination_count(&block.axes));
    let total = sizes.fold(0, u128::saturating_add);
    if total <= max_cells as u128 {
        return Ok(());
    }
    let amount = |number| u64::try_from(number).map_or("over 10^19".into(), count);
    let largest = (blocks.iter().map(|block| &block.axes))
        .max_by_key(|axes| combination_count(axes))
        .expect("there are cells");
    let varying = || largest.iter().filter(|axis| axis.count() > 1);
    let factors = varying().map(|axis| format!("{} of {}", amount(axis.count()), axis.name));
    let factors = factors.collect::<Vec<_>>().join(" × ");
    let (total, limit) = (amount(total), count(max_cells as u64));
    let message = format!("the grid has {total} cells, more than the limit of {limit}");
    let mut error = Diagnostic::new(ErrorKind::Limit, message);
    let longest = varying().max_by_key(|axis| axis.count());
    error.position = longest.and_then(|axis| axis.position.clone().map(Box::new));
    Err(error.with_help(match longest {
        Some(_) => {
            format!("the values multiply ({factors}): shorten an axis, or raise --max-cells")
        }
        None => "raise --max-cells".into(),
    }))
}

pub fn limits(table: &Node) -> Result<Limits> {
    let [time, max_states] = table.fields(["time_limit", "max_states"])?;
    let time = time.map(|node| {
        let seconds = node.value().and_then(|value| {
            let whole = value.as_integer().map(|whole| whole as f64);
            whole.or(value.as_float())
        });
        let written = || node.string().unwrap_or_default().to_owned();
        let text = seconds.map_or_else(written, |seconds| seconds.to_string());
        parse_duration(&text).map_err(|expected| node.error(expected))
    });
    let max_states = max_states.map(|node| match node.integer() {
        Ok(number @ 1..) => Ok(number as u64),
        _ => Err(node.expected("a whole number above 0")),
    });
    Ok(Limits {
        time: time.transpose()?,
        max_states: max_states.transpose()?,
    })
}
