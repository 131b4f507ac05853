//! Reads and type-checks every cell before any runs, and keeps what it read. So a model that is
//! edited during the night does not change the sweep that is under way.

use crate::cell::digest;
use crate::{Cell, Entry, Event, Grid, Manifest, Settings};
use serde_json::{Value, json};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_sys::pool;
use statefleet_verify::{Engine, Overrides, Questions, Source, Summary};
use std::collections::HashMap;
use std::path::Path;

/// Beyond this many different errors, more cells would tell nothing new.
const MOST_ERRORS: usize = 20;
/// One cell alone can have any number of errors or warnings.
const MOST_SHOWN: usize = 200;

pub struct Plan {
    pub grid: Grid,
    pub manifest: Manifest,
    questions: Questions,
    /// These have no parameters. There is usually one, but parameters can decide which files a
    /// model uses.
    sources: Vec<Source>,
    /// Each cell has an index into `sources`.
    source_indices: Vec<usize>,
}

/// Each diagnostic comes with the first cell that has it, and the number of cells that do.
#[derive(Default)]
struct DistinctDiagnostics {
    list: Vec<(Diagnostic, usize, usize)>,
    /// The index of each, by its message, file and line.
    indices: HashMap<(String, Option<(String, usize)>), usize>,
}

/// This is the result of type-checking one cell.
#[derive(Default)]
struct Checked {
    source: Option<Source>,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Plan {
    pub fn new(path: &Path, grid: Grid, settings: &Settings) -> Result<Self, Vec<Diagnostic>> {
        if grid.engine == Engine::Symbolic && settings.resources.cluster.is_some() {
            let message = "the symbolic engine cannot take workers (--local-workers, --listen)";
            let error = Diagnostic::new(ErrorKind::Unsupported, message);
            return Err(error
                .with_help("its cells run on this machine's cores")
                .into());
        }
        let (questions, on_event) = (grid.questions.read(Some(&grid.model))?, &settings.on_event);
        let (threads, _) = settings.resources.each_worker.share(1);
        let (mut sources, mut source_indices) = (Vec::new(), Vec::new());
        let mut errors = DistinctDiagnostics::default();
        let mut warnings = DistinctDiagnostics::default();
        let check = |(): &mut (), cell| Ok(check(&grid, &questions, cell));
        // The only failure is that of having seen enough errors.
        let threads = grid.cells.len().min(threads as usize);
        let start = || Ok(());
        let _ = pool::map(threads, grid.cells.iter(), start, check, |checked| {
            let done = source_indices.len();
            let text = format!("type-checking: {done} of {} cells", grid.cells.len());
            let fields = Value::Null;
            on_event(Event::Progress { text, fields });
            errors.add(checked.errors, done);
            warnings.add(checked.warnings, done);
            let source = checked.source.as_ref();
            let known = sources.iter().position(|known| Some(known) == source);
            source_indices.push(known.unwrap_or(sources.len()));
            sources.extend(checked.source.filter(|_| known.is_none()));
            (errors.list.len() < MOST_ERRORS).then_some(()).ok_or(())
        });
        on_event(Event::Warnings(grid.warnings.clone()));
        if !errors.list.is_empty() {
            return Err(errors.explain(&grid));
        }
        on_event(Event::Warnings(warnings.explain(&grid)));

        let fingerprints = sources.iter().map(|source| fingerprint(source, &questions));
        let fingerprints: Vec<_> = fingerprints.collect();
        let entry = |(cell, &source): (&Cell, &usize)| Entry {
            id: cell.parameters.id(),
            parameters: cell.parameters.clone(),
            fingerprint: fingerprints[source].clone(),
        };
        let manifest = Manifest {
            grid: path.display().to_string(),
            model: sources[0].file_name().to_owned(),
            cells: grid.cells.iter().zip(&source_indices).map(entry).collect(),
        };
        Ok(Self {
            grid,
            manifest,
            questions,
            sources,
            source_indices,
        })
    }

    pub(crate) fn job_input(&self, cell: usize) -> (Source, Questions) {
        let overrides = self.grid.overrides(&self.grid.cells[cell]);
        let source = self.sources[self.source_indices[cell]].with_overrides(overrides);
        (source, self.questions.clone())
    }
}

/// Sweep directories store this digest. It leaves out settings that are not in use, so that a
/// release which adds a setting keeps the stored results.
fn fingerprint(source: &Source, questions: &Questions) -> String {
    let mut asked = json!(questions);
    if let Some(settings) = asked.as_object_mut() {
        settings.retain(|_, value| ![Value::Null, json!(false), json!([])].contains(value));
        settings.sort_keys();
    }
    digest([
        &source.identity()[..],
        &[asked.to_string().as_bytes(), questions.revision(source)].concat(),
    ])
}

fn check(grid: &Grid, questions: &Questions, cell: &Cell) -> Checked {
    let mut checked = Checked::default();
    let mut read = || -> Result<_, Vec<Diagnostic>> {
        let source = Source::read(&grid.model, grid.overrides(cell), &grid.use_dirs)?;
        let source = questions.fit(source.with_estelle_options(&grid.estelle)?);
        checked.source = Some(source.with_overrides(Overrides::default()));
        let summary = questions.type_check(&source)?;
        refuse_synonyms(source.overrides(), &summary)?;
        Ok(summary.warnings)
    };
    let is_evaluation = |error: &Diagnostic| error.kind == ErrorKind::Evaluation;
    match read() {
        Ok(warnings) => checked.warnings = warnings,
        // A well-typed declaration that fails for some values is the error of those cells alone.
        Err(errors) if checked.source.is_some() && errors.iter().all(is_evaluation) => {
            checked.warnings = errors;
        }
        Err(errors) => checked.errors = errors,
    }
    checked
}

/// Of two spellings of one name only the later counts, and the cell's label would be untrue.
fn refuse_synonyms(overrides: &Overrides, model: &Summary) -> Result<(), Diagnostic> {
    // State tables take their constants in any letter case.
    let is_exact = |name: &str| model.parameters.iter().any(|known| known.name == name);
    let same_parameter = |a: &str, b: &str| a.eq_ignore_ascii_case(b) && !is_exact(a);
    let same_place = |a: &str, b: &str| a.split_once('\'').is_some_and(|(_, node)| node == b);
    let synonyms = |pairs: &[(String, String)], are_same: &dyn Fn(&str, &str) -> bool| {
        let names = || pairs.iter().map(|(name, _)| name);
        let mut both = names().flat_map(|a| names().map(move |b| (a, b)));
        let (a, b) = both.find(|(a, b)| a != b && are_same(a, b))?;
        Some(format!("`{a}` and `{b}` name the same thing"))
    };
    let found =
        synonyms(&overrides.set, &same_parameter).or(synonyms(&overrides.mark, &same_place));
    found.map_or(Ok(()), |message| {
        Err(Diagnostic::usage(message)
            .with_help("spell it one way, in the grid file and in the flags"))
    })
}

impl DistinctDiagnostics {
    fn add(&mut self, diagnostics: Vec<Diagnostic>, cell: usize) {
        // A value's own text differs from cell to cell.
        let place = |d: &Diagnostic| d.position.as_ref().map(|at| (at.file.clone(), at.line));
        for diagnostic in diagnostics {
            let key = (diagnostic.message.clone(), place(&diagnostic));
            let index = *self.indices.entry(key).or_insert(self.list.len());
            match self.list.get_mut(index) {
                Some((.., count)) => *count += 1,
                None => self.list.push((diagnostic, cell, 1)),
            }
        }
    }

    /// Returns the diagnostics. Each names its first cell, unless all cells have it.
    fn explain(self, grid: &Grid) -> Vec<Diagnostic> {
        let explained = self
            .list
            .into_iter()
            .take(MOST_SHOWN)
            .map(|(diagnostic, first, count)| {
                let mut diagnostic = grid.locate(diagnostic);
                if count < grid.cells.len() {
                    let others = match count - 1 {
                        0 => String::new(),
                        others => format!(" and {others} more"),
                    };
                    let cell = &grid.cells[first].parameters;
                    diagnostic.message += &format!(" (in the cell {cell}{others})");
                }
                diagnostic
            });
        explained.collect()
    }
}
