//! The flags that write automata and charts to files.

use super::side::SYMBOL_EXTENSION;
use crate::exports::check_targets;
use crate::{console, io_error, usage_error};
use statefleet_analysis::Observation;
use statefleet_automata::{Automaton, dot, fst};
use statefleet_diagnostics::Diagnostic;
use statefleet_render::LanguageReport;
use std::fmt::Display;
use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

const CHART_EXTENSIONS: [&str; 2] = ["svg", "mmd"];

#[derive(clap::Args)]
#[command(next_help_heading = "Export")]
pub struct OutputArgs {
    /// Write each offence's message sequence chart here, as offence-N.svg and for Mermaid as offence-N.mmd
    #[arg(long, value_name = "DIR", requires = "against")]
    charts: Option<PathBuf>,
    /// Write the minimal automaton for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Write the minimal automaton as OpenFst text, and its symbols beside it as .syms
    #[arg(long, value_name = "FILE")]
    fst: Option<PathBuf>,
    /// As --fst, for the whole state space with its silent arcs
    #[arg(long, value_name = "FILE")]
    fst_unminimised: Option<PathBuf>,
}

fn write(path: &Path, content: impl Display) -> Result<(), Diagnostic> {
    let written = fs::File::create(path).and_then(|file| {
        let mut file = BufWriter::new(file);
        write!(file, "{content}")?;
        file.flush()
    });
    written.map_err(|error| io_error(format!("cannot write {}: {error}", path.display())))
}

fn write_fst(path: &Path, automaton: &Automaton) -> Result<(), Diagnostic> {
    write(path, fst::write(automaton))?;
    let symbols = path.with_extension(SYMBOL_EXTENSION);
    write(&symbols, fst::symbols(automaton))
}

impl OutputArgs {
    /// Fails now for a file that could not be written after a long search, or is one of `inputs`.
    pub fn check(&self, inputs: &[&Path]) -> Result<(), Diagnostic> {
        let texts = Vec::from_iter(self.fst.iter().chain(&self.fst_unminimised).cloned());
        let mut symbols = Vec::from_iter(texts.iter().map(|t| t.with_extension(SYMBOL_EXTENSION)));
        // Both automata have the same symbols.
        symbols.dedup();
        let paths = [texts, symbols, Vec::from_iter(self.dot.clone())].concat();
        check_targets(&paths)?;
        let is_input = |path: &&PathBuf| {
            let same = |real| (inputs.iter()).any(|i| i.canonicalize().is_ok_and(|i| i == real));
            path.canonicalize().is_ok_and(same)
        };
        if let Some(path) = paths.iter().find(is_input) {
            let message = format!("cannot export to {}: it is an input", path.display());
            return Err(usage_error(message));
        }
        let existing = (self.charts.iter()).find_map(|dir| dir.ancestors().find(|p| p.exists()));
        match existing.filter(|path| !path.is_dir()) {
            Some(path) => Err(usage_error(format!(
                "--charts needs a folder, but {} is a file",
                path.display()
            ))),
            None => Ok(()),
        }
    }

    pub fn wants_unminimised(&self) -> bool {
        self.fst_unminimised.is_some()
    }

    pub fn write_automata(&self, observation: &Observation) -> Result<(), Diagnostic> {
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
    pub fn write_charts(&self, report: &LanguageReport) -> Result<(), Diagnostic> {
        let Some(folder) = &self.charts else {
            return Ok(());
        };
        fs::create_dir_all(folder)
            .map_err(|error| io_error(format!("cannot make {}: {error}", folder.display())))?;
        let paths = |number| CHART_EXTENSIONS.map(|e| folder.join(format!("offence-{number}.{e}")));
        let mut numbers = 1_usize..;
        for (forms, number) in report.charts().zip(&mut numbers) {
            (paths(number).iter().zip(forms)).try_for_each(|(path, text)| write(path, text))?;
        }
        for stale in numbers.map(paths) {
            if !stale.map(fs::remove_file).iter().any(Result::is_ok) {
                break;
            }
        }
        Ok(())
    }

    pub fn mention_charts(&self, report: &LanguageReport) {
        if report.charts().next().is_some() && report.run().diagnostics().is_empty() {
            console::note(&match &self.charts {
                Some(folder) => format!(
                    "The traces' charts are in {}. If they mix up the parties, see --lifeline.",
                    folder.display()
                ),
                None => "--charts DIR draws these traces as message sequence charts.".into(),
            });
        }
    }
}
