//! Reads an automaton in any of its formats.

use statefleet_automata::fst::SYMBOL_EXTENSION;
use statefleet_automata::{Automaton, dot, fst};
use statefleet_diagnostics::{Diagnostic, File};
use statefleet_formats::{Format, read_text};
use statefleet_sys::files;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// A file that `fstcompile` wrote begins with these bytes.
const COMPILED_FST: [u8; 4] = [0xd6, 0xfd, 0xb2, 0x7e];

fn text_file(path: &Path) -> Result<Arc<File>, Diagnostic> {
    // These formats have no comment in which an encoding could be declared.
    let text = read_text(path).map_err(|error| match error.position {
        Some(_) => error.with_help("save the file as UTF-8"),
        None => error,
    })?;
    // Its actions are compared with labels that have been strings of CPN ML.
    Ok(File::new(
        files::name(path),
        statefleet_formats::as_ml_shows(&text),
    ))
}

pub fn read_automaton(path: &Path) -> Result<Automaton, Diagnostic> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let mut start = [0; 4];
    drop(std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)));
    match extension.to_str() {
        _ if start == COMPILED_FST => Err(Diagnostic::usage(format!(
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
