//! The grid file: a model, the values to try, the questions to ask, and limits.

mod axis;
mod document;
mod layout;

use crate::cell::{Cell, Limits, MARK, parse_duration};
use document::{Document, Node, Result};
use layout::Layout;
use statefleet_diagnostics::{Diagnostic, Position};
use statefleet_formats::{EstelleOptions, Format, Overrides};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub struct Grid {
    pub model: PathBuf,
    pub use_dirs: Vec<PathBuf>,
    pub keep_states: bool,
    /// Only the command line gives these.
    pub estelle: EstelleOptions,
    pub properties: Properties,
    /// At least one, and no two alike.
    pub cells: Vec<Cell>,
    pub warnings: Vec<Diagnostic>,
    format: Format,
    positions: HashMap<String, Position>,
}

/// What the command line says, which counts for more than the file.
pub struct GridOptions {
    pub overrides: Overrides,
    pub limits: Limits,
    /// Counted before exclusions.
    pub max_cells: usize,
}

/// The questions for every cell, as the flags of `check` would put them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Properties {
    pub full_analysis: Option<bool>,
    pub no_fairness: bool,
    /// Perhaps with a predicate for the intended end states.
    pub deadlock_free: Option<Option<String>>,
    pub invariant: Vec<String>,
    pub reach: Vec<String>,
    pub home_space: Vec<String>,
    pub ctl: Vec<String>,
    pub formulas: Vec<PathBuf>,
    pub files: Vec<PathBuf>,
    pub keep_going: bool,
}

impl Grid {
    pub fn read(path: &Path, options: &GridOptions) -> Result<Self> {
        let document = Document::read(path)?;
        let root = document.root();
        let folder = path.parent().unwrap_or(Path::new(""));
        let [
            model,
            use_dirs,
            keep_states,
            properties,
            cell_limits,
            layout @ ..,
        ] = root.fields([
            "model",
            "use_dirs",
            "keep_states",
            "properties",
            "limits",
            "grid",
            "markings",
            "rows",
            "exclude",
        ])?;
        let model = model.ok_or_else(|| {
            root.error("the grid file names no model")
                .with_help(r#"write model = "protocol.cpn" above the first [table]"#)
        })?;
        let layout = Layout::read(layout)?;
        let positions = layout.positions();
        let cell_limits = cell_limits.as_ref().map(limits).transpose()?;
        let (cells, warnings) = layout.expand(cell_limits.unwrap_or_default(), options)?;
        let properties = properties.map(|table| Properties::read(&table, folder));
        let model = existing_path(&model, folder)?;
        Ok(Self {
            format: Format::of(&model)?,
            model,
            use_dirs: each(use_dirs, |node| existing_path(node, folder))?,
            keep_states: switch(keep_states, false)?,
            properties: properties.transpose()?.unwrap_or_default(),
            estelle: EstelleOptions::default(),
            cells,
            warnings,
            positions,
        })
    }

    /// The `--set` and `--mark` that make the model that of `cell`.
    pub fn overrides(&self, cell: &Cell) -> Overrides {
        cell.parameters.overrides(self.format)
    }

    /// Points an error about `--set NAME` or `--mark PLACE` at that name in the grid file.
    pub fn locate(&self, mut error: Diagnostic) -> Diagnostic {
        for (name, position) in &self.positions {
            let flag = match name.strip_prefix(MARK) {
                Some(place) => format!("--mark {place}"),
                None => format!("--set {name}"),
            };
            if let Some(rest) = error.message.strip_prefix(&format!("{flag}: ")) {
                error.message = rest.to_owned();
                return error.at(position.clone());
            }
            if error.position.as_ref().is_some_and(|at| at.file == flag) {
                if error.message.contains("is not declared") {
                    let nearest = error.help.map_or(String::new(), |help| help + " ");
                    let hint = r#"A string needs quotes of its own, as in '"tcp"'"#;
                    error.help = Some(nearest + hint);
                }
                return error.at(position.clone());
            }
        }
        error
    }
}

impl Properties {
    fn read(table: &Node, folder: &Path) -> Result<Self> {
        let [
            analysis,
            fairness,
            deadlock_free,
            invariant,
            reach,
            home_space,
            ctl,
            formulas,
            files,
            keep_going,
        ] = table.fields([
            "analysis",
            "fairness",
            "deadlock_free",
            "invariant",
            "reach",
            "home_space",
            "ctl",
            "formulas",
            "files",
            "keep_going",
        ])?;
        let full_analysis = analysis.map(|node| match node.string() {
            Ok("basic") => Ok(false),
            Ok("full") => Ok(true),
            _ => Err(node.expected(r#""basic" or "full""#)),
        });
        let deadlock_free = deadlock_free.map(|node| match (node.boolean(), node.string()) {
            (Ok(is_required), _) => Ok(is_required.then_some(None)),
            (_, Ok(end_states)) => Ok(Some(Some(end_states.to_owned()))),
            _ => Err(node.expected("true, false, or a predicate for the end states in quotes")),
        });
        let text = |node: &Node| node.string().map(str::to_owned);
        let path = |node: &Node| existing_path(node, folder);
        Ok(Self {
            full_analysis: full_analysis.transpose()?,
            no_fairness: !switch(fairness, true)?,
            deadlock_free: deadlock_free.transpose()?.flatten(),
            invariant: each(invariant, text)?,
            reach: each(reach, text)?,
            home_space: each(home_space, text)?,
            ctl: each(ctl, text)?,
            formulas: each(formulas, path)?,
            files: each(files, path)?,
            keep_going: switch(keep_going, false)?,
        })
    }
}

fn limits(table: &Node) -> Result<Limits> {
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

fn switch(node: Option<Node>, default: bool) -> Result<bool> {
    node.map_or(Ok(default), |node| node.boolean())
}

/// Of a list, or of a single value.
fn each<T>(node: Option<Node>, read: impl Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    let elements = node.iter().flat_map(Node::elements);
    elements.map(|element| read(&element)).collect()
}

/// Relative to the grid file, which may have been written on Windows.
fn existing_path(node: &Node, folder: &Path) -> Result<PathBuf> {
    let written = node.string()?;
    let [path, portable] = [written, &written.replace('\\', "/")].map(|path| folder.join(path));
    match path.metadata() {
        Ok(_) => Ok(path),
        Err(_) if portable.exists() => Ok(portable),
        Err(error) => {
            let help = if written.contains(char::is_control) {
                r"a \ in double quotes starts an escape: write /"
            } else {
                "paths are relative to the grid file"
            };
            let message = format!("cannot read {}: {error}", path.display());
            Err(node.error(message).with_help(help))
        }
    }
}
