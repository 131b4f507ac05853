//! Writes automata and charts to files, and checks beforehand where exports will go.

use crate::Chart;
use crate::page::START;
use statefleet_automata::fst::SYMBOL_EXTENSION;
use statefleet_automata::{Automaton, dot, fst};
use statefleet_diagnostics::Diagnostic;
use statefleet_results::{LanguageResult, Observation};
use statefleet_sys::files::{are_same, write_output};
use std::fmt::Display;
use std::fs;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const CHART_EXTENSIONS: [&str; 2] = ["svg", "mmd"];

/// A language is written to these files.
pub struct LanguageFiles {
    /// This folder gets a chart for each offence.
    pub charts: Option<PathBuf>,
    pub dot: Option<PathBuf>,
    pub fst: Option<PathBuf>,
    pub fst_unminimised: Option<PathBuf>,
}

pub fn write(path: &Path, content: impl Display) -> Result<(), Diagnostic> {
    let written = write_output(path, |file| write!(file, "{content}"));
    written.map_err(|error| Diagnostic::unwritable(path, error))
}

fn write_fst(path: &Path, automaton: &Automaton) -> Result<(), Diagnostic> {
    write(path, fst::write(automaton))?;
    let symbols = path.with_extension(SYMBOL_EXTENSION);
    write(&symbols, fst::symbols(automaton))
}

impl LanguageFiles {
    /// Fails now for a file that could not be written after a long search, or is one of `inputs`.
    pub fn check(&self, inputs: &[&Path]) -> Result<(), Diagnostic> {
        let texts = Vec::from_iter(self.fst.iter().chain(&self.fst_unminimised).cloned());
        let mut symbols = Vec::from_iter(texts.iter().map(|t| t.with_extension(SYMBOL_EXTENSION)));
        // Both automata have the same symbols.
        symbols.dedup();
        let paths = [texts, symbols, Vec::from_iter(self.dot.clone())].concat();
        check_targets(&paths)?;
        let is_input =
            |path: &&PathBuf| path.exists() && inputs.iter().any(|input| are_same(input, path));
        if let Some(path) = paths.iter().find(is_input) {
            let message = format!("cannot export to {}: it is an input", path.display());
            return Err(Diagnostic::usage(message));
        }
        let existing = (self.charts.iter()).find_map(|dir| dir.ancestors().find(|p| p.exists()));
        if let Some(path) = existing.filter(|path| !path.is_dir()) {
            let message = format!("--charts needs a folder, but {} is a file", path.display());
            return Err(Diagnostic::usage(message));
        }
        Ok(())
    }

    /// Tries the charts even if an automaton cannot be written.
    pub fn write(&self, result: &LanguageResult) -> Result<(), Diagnostic> {
        let Some(observation) = &result.observation else {
            return Ok(());
        };
        self.write_automata(observation)
            .and(self.write_charts(observation))
    }

    fn write_automata(&self, observation: &Observation) -> Result<(), Diagnostic> {
        // Without what leads to no halt, a model would offend against its own export.
        let minimal = &observation.language.behaviour;
        let nodes = minimal.node_count();
        if (self.dot.is_some() || self.fst.is_some())
            && nodes != observation.language.automaton.node_count()
        {
            log::info!("the export keeps what leads to no halt, so it has {nodes} nodes");
        }
        (self.dot.iter()).try_for_each(|path| write(path, dot::write(minimal)))?;
        (self.fst.iter()).try_for_each(|path| write_fst(path, minimal))?;
        let mut whole = self.fst_unminimised.iter().zip(&observation.unminimised);
        whole.try_for_each(|(path, automaton)| write_fst(path, automaton))
    }

    /// Removes the further charts of an earlier run, whose offences may have been repaired.
    fn write_charts(&self, observation: &Observation) -> Result<(), Diagnostic> {
        let Some(folder) = &self.charts else {
            return Ok(());
        };
        fs::create_dir_all(folder).map_err(|error| {
            Diagnostic::io(format!("cannot make {}: {error}", folder.display()))
        })?;
        let paths = |number| CHART_EXTENSIONS.map(|e| folder.join(format!("offence-{number}.{e}")));
        let mut numbers = 1_usize..;
        let offences = observation.comparison.iter().flat_map(|c| &c.evidence);
        for (chart, number) in offences.map(|(_, data)| Chart::new(data)).zip(&mut numbers) {
            let forms = [chart.to_svg(), chart.to_mermaid()];
            (paths(number).iter().zip(forms)).try_for_each(|(path, text)| write(path, text))?;
        }
        for stale in numbers.map(paths) {
            if !stale.map(fs::remove_file).iter().any(Result::is_ok) {
                break;
            }
        }
        Ok(())
    }
}

/// An export starts as DOT, Aldebaran, OpenFst text (in two ways), its symbols, or a page does.
const EXPORT_STARTS: [&str; 6] = ["digraph", "des (", "0\t", "0\n", "<eps>\t", START];

fn holds_other_data(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file: File| file.take(64).read_to_end(&mut start);
    let is_read = path.is_file() && File::open(path).and_then(read).is_ok();
    let is_export = |own: &&str| start.starts_with(own.as_bytes());
    is_read && !start.is_empty() && !EXPORT_STARTS.iter().any(is_export)
}

pub fn check_targets(paths: &[PathBuf]) -> Result<(), Diagnostic> {
    for (index, path) in paths.iter().enumerate() {
        let folder = path.parent().filter(|folder| *folder != Path::new(""));
        let fault = match () {
            () if path.is_dir() => "it is a folder",
            () if folder.is_some_and(|folder| !folder.is_dir()) => "its folder does not exist",
            () if holds_other_data(path) => "that file exists, and is no earlier export",
            () if paths[..index].contains(path) => "it is named twice",
            () => continue,
        };
        let message = format!("cannot export to {}: {fault}", path.display());
        return Err(Diagnostic::usage(message));
    }
    Ok(())
}
