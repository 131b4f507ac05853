//! The grid file: a model, the values to try, the questions to ask, and limits.

mod axis;
mod document;
mod layout;

use crate::cell::{Cell, MARK};
use document::{Document, Node, Result};
pub use layout::GridOptions;
use layout::{Layout, limits};
use statefleet_diagnostics::{Diagnostic, Position, Topic};
use statefleet_verify::{
    Backend, Depth, Engine, EstelleOptions, Format, Overrides, QuestionRequest, REQUIREMENT_KINDS,
    Requirement,
};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const SWITCH_OR_PREDICATE: &str = "true, false, or a predicate for the end states in quotes";

pub struct Grid {
    pub model: PathBuf,
    pub use_dirs: Vec<PathBuf>,
    pub keep_states: bool,
    pub engine: Engine,
    pub backend: Backend,
    /// Only the command line gives the Estelle options.
    pub estelle: EstelleOptions,
    pub questions: QuestionRequest,
    /// There is at least one cell, and no two are alike.
    pub cells: Vec<Cell>,
    pub warnings: Vec<Diagnostic>,
    format: Format,
    positions: HashMap<String, Position>,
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
            engine,
            backend,
            properties,
            cell_limits,
            layout @ ..,
        ] = root.fields([
            "model",
            "use_dirs",
            "keep_states",
            "engine",
            "backend",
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
        let properties = properties.map(|table| questions(&table, folder));
        let model = existing_path(&model, folder)?;
        Ok(Self {
            format: Format::of(&model)?,
            model,
            use_dirs: each(use_dirs, |node| existing_path(node, folder))?,
            keep_states: switch(keep_states, false)?,
            engine: engine.as_ref().map_or(Ok(Engine::Explicit), named_engine)?,
            backend: backend.as_ref().map_or(Ok(Backend::Auto), named_backend)?,
            questions: properties.transpose()?.unwrap_or_default(),
            estelle: EstelleOptions::default(),
            cells,
            warnings,
            positions,
        })
    }

    /// Returns the `--set` and `--mark` that make the model that of `cell`.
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
            if error.topic == Some(Topic::Flag(flag.as_str().into())) {
                error.message.drain(..flag.len() + ": ".len());
                error.topic = None;
                return error.at(position.clone());
            }
            if error.position.as_ref().is_some_and(|at| at.file == flag) {
                if error.topic == Some(Topic::UndeclaredName) {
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

/// Reads the questions for every cell. Each kind of requirement has a key.
fn questions(table: &Node, folder: &Path) -> Result<QuestionRequest> {
    let keywords = Vec::from_iter(REQUIREMENT_KINDS.iter().map(|kind| kind.keyword()));
    let mut keys = vec!["analysis", "fairness"];
    keys.extend(keywords.iter().map(String::as_str));
    keys.extend(["formulas", "files", "keep_going"]);
    let entries = table.entries_among(&keys)?;
    let field = |key: &str| entries.iter().find(|entry| entry.key == key).cloned();
    let analysis = field("analysis").map(|node| match node.string() {
        Ok("basic") => Ok(Depth::Basic),
        Ok("full") => Ok(Depth::Full),
        _ => Err(node.expected(r#""basic" or "full""#)),
    });
    let (analysis, no_fairness) = (analysis.transpose()?, !switch(field("fairness"), true)?);
    let mut requirements = Vec::new();
    for (&kind, keyword) in REQUIREMENT_KINDS.iter().zip(&keywords) {
        let text = |node: &Node| Ok(Requirement(kind, Some(node.string()?.to_owned())));
        match field(keyword) {
            Some(node) if kind.optional_body_after.is_some() => match node.boolean() {
                Ok(is_set) => requirements.extend(is_set.then_some(Requirement(kind, None))),
                Err(_) => {
                    requirements.push(text(&node).map_err(|_| node.expected(SWITCH_OR_PREDICATE))?)
                }
            },
            node => requirements.extend(each(node, text)?),
        }
    }
    let path = |node: &Node| existing_path(node, folder);
    Ok(QuestionRequest {
        analysis,
        no_fairness,
        requirements,
        formula_files: each(field("formulas"), path)?,
        property_files: each(field("files"), path)?,
        keep_going: switch(field("keep_going"), false)?,
    })
}

fn named_engine(node: &Node) -> Result<Engine> {
    let engine = node.string().ok().and_then(Engine::named);
    engine.ok_or_else(|| node.expected(r#""explicit" or "symbolic""#))
}

fn named_backend(node: &Node) -> Result<Backend> {
    let backend = node.string().ok().and_then(Backend::named);
    backend.ok_or_else(|| node.expected(r#""auto", "counters" or "numbered""#))
}

fn switch(node: Option<Node>, default: bool) -> Result<bool> {
    node.map_or(Ok(default), |node| node.boolean())
}

/// Reads each element of a list, or a single value.
fn each<T>(node: Option<Node>, read: impl Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    let elements = node.iter().flat_map(Node::elements);
    elements.map(|element| read(&element)).collect()
}

/// Reads a path relative to the grid file, which may have been written on Windows.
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
