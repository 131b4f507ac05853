//! The work on models and run directories that needs no engine.

use crate::description::{decode, parameters};
use crate::{ModelFile, QuestionRequest};
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::{Format, Summary};
use statefleet_model::Backend;
use statefleet_results::{RunState, RunStatus};
use statefleet_rundir::{RunDirectory, Status};
use statefleet_sys::files;
use std::fs;
use std::path::Path;

/// Type-checks a model with its requirements and its labels.
pub fn lint(
    file: &ModelFile,
    request: &QuestionRequest,
    backend: Backend,
) -> Result<Summary, Vec<Diagnostic>> {
    let source = file.read()?;
    let summary = request.read(Some(&file.path))?.lint(&source, backend)?;
    let labels = file.label_rules(None)?;
    if !labels.is_empty() {
        source.compile(None)?.model.labeller(&labels, 0)?;
    }
    Ok(summary)
}

/// Writes a model in the format of `output`'s extension, and returns notes on what that changed.
pub fn convert(
    file: &ModelFile,
    output: &Path,
    may_replace: bool,
) -> Result<Vec<String>, Vec<Diagnostic>> {
    let (format, shown) = (Format::of(output)?, output.display());
    let refusal = |message: String, help| Err(Diagnostic::usage(message).with_help(help).into());
    if output.exists() && files::are_same(&file.path, output) {
        return refusal(
            format!("{shown} is both the input and the output"),
            "name another file to write",
        );
    }
    let converted = file.read()?.convert(format)?;
    // Converting back onto a .cpn file would lose its drawing.
    let would_lose = |old: Vec<u8>| !old.is_empty() && old != converted.text.as_bytes();
    if !may_replace && output.exists() && fs::read(output).map_or(true, would_lose) {
        return refusal(format!("{shown} exists"), "pass --force to replace it");
    }
    files::write_output(output, |file| file.write_all(converted.text.as_bytes()))
        .map_err(|error| Diagnostic::unwritable(output, error))?;
    Ok(converted.notes)
}

/// Reads a run directory without locking it.
pub fn status(directory: &Path) -> Result<RunStatus, Diagnostic> {
    let Status {
        checkpoint,
        is_finished,
        markings_in_diagram,
        checkpoint_time,
        model_bytes,
        live,
    } = Status::read(directory)?;
    let (source, _) = decode(&model_bytes)?;
    Ok(RunStatus {
        activity: RunState::new(live.is_some(), is_finished),
        model: source.file_name().to_owned(),
        parameters: parameters(&source),
        progress: live.unwrap_or_else(|| checkpoint.progress()),
        is_symbolic: markings_in_diagram.is_some(),
        checkpoint_states: (markings_in_diagram.and_then(|digits| digits.parse().ok()))
            .unwrap_or(checkpoint.states.into()),
        checkpoint_seconds: checkpoint.seconds,
        checkpoint_time,
    })
}

/// Removes a run directory, if there is one.
pub fn discard_run(directory: &Path) -> Result<(), Diagnostic> {
    RunDirectory::discard(directory)
}
