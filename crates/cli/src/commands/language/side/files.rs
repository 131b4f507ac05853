//! Reads label files and automata.

use crate::{Errors, usage_error};
use statefleet_automata::{Automaton, dot, fst};
use statefleet_diagnostics::{Diagnostic, File};
use statefleet_formats::{Format, read_labels, read_text};
use statefleet_model::LabelRule;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub const LABEL_EXTENSION: &str = "labels";
pub const SYMBOL_EXTENSION: &str = "syms";
/// How a file that `fstcompile` wrote begins.
const COMPILED_FST: [u8; 4] = [0xd6, 0xfd, 0xb2, 0x7e];

pub fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// Those of the `named` file, or else of the one beside `model`.
pub fn label_rules(model: &Path, named: Option<&Path>) -> Result<Vec<LabelRule>, Errors> {
    let beside = model.with_extension(LABEL_EXTENSION);
    match named.or(beside.exists().then_some(&beside)) {
        Some(path) => Ok(read_labels(&file_name(path), &read_text(path)?)?),
        None => Ok(Vec::new()),
    }
}

fn text_file(path: &Path) -> Result<Arc<File>, Diagnostic> {
    // These formats have no comment in which an encoding could be declared.
    let text = read_text(path).map_err(|error| match error.position {
        Some(_) => error.with_help("save the file as UTF-8"),
        None => error,
    })?;
    Ok(File::new(file_name(path), text))
}

pub fn read_automaton(path: &Path) -> Result<Automaton, Diagnostic> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let mut start = [0; 4];
    drop(std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)));
    match extension.to_str() {
        _ if start == COMPILED_FST => Err(usage_error(format!(
            "{} is in OpenFst's binary format",
            path.display()
        ))
        .with_help("make text of it with fstprint")),
        Some("dot" | "gv") => dot::read(&*text_file(path)?),
        Some("fst" | "fsa" | "att" | "txt") => {
            let symbols = Some(path.with_extension(SYMBOL_EXTENSION)).filter(|path| path.exists());
            let symbols = symbols.as_deref().map(text_file).transpose()?;
            fst::read(&*text_file(path)?, symbols.as_deref())
        }
        _ => {
            let mut error = Format::of(path).expect_err("it is no model");
            let models = error.help.take().unwrap_or_default();
            let automata = "an automaton's in .dot, or for OpenFst text in .fst, .att or .txt";
            Err(error.with_help(format!("{models}; {automata}")))
        }
    }
}
