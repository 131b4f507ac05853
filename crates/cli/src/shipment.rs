//! A model as it travels to workers and rests in run directories: its source, and the plan that
//! says how its markings are packed.

use crate::verification::resume_command;
use crate::{Errors, console, io_error, usage_error};
use statefleet_coordinator::RunDirectory;
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::{Compiled, Source};
use statefleet_model::{Model, codec};
use std::sync::Arc;

pub struct Shipment {
    pub source: Source,
    pub model: Arc<dyn Model>,
    pub bytes: Vec<u8>,
}

impl Shipment {
    /// With the plan of a stored run, or with a new one.
    pub fn compile(source: Source, plan: Option<&[u8]>) -> Result<Self, Errors> {
        let is_fresh = plan.is_none();
        let Compiled {
            model,
            plan,
            warnings,
        } = source.compile(plan)?;
        if is_fresh {
            console::report_warnings(&warnings);
        }
        Ok(Self {
            bytes: codec::encode(&(&source, plan)),
            source,
            model,
        })
    }

    /// With the plan of the directory's run, if it holds one.
    pub fn for_directory(source: Source, directory: Option<&RunDirectory>) -> Result<Self, Errors> {
        let stored = directory
            .map(RunDirectory::model_bytes)
            .transpose()?
            .flatten();
        let Some((stored, path)) = stored.zip(directory.map(RunDirectory::path)) else {
            return Self::compile(source, None);
        };
        let (earlier, plan) = unpack(&stored)?;
        let differences = earlier.differences(&source);
        if !differences.is_empty() {
            let message = format!(
                "{} holds a different run: {}",
                path.display(),
                differences.join("; ")
            );
            let help = format!(
                "choose another --dir, or finish that run with: {}",
                resume_command(path)
            );
            return Err(usage_error(message).with_help(help).into());
        }
        Self::compile(earlier, Some(&plan))
    }

    pub fn of_run(directory: &RunDirectory) -> Result<Self, Errors> {
        let (source, plan) = unpack(&directory.model_bytes()?.unwrap_or_default())?;
        Self::compile(source, Some(&plan))
    }
}

pub fn unpack(bytes: &[u8]) -> Result<(Source, Vec<u8>), Diagnostic> {
    codec::decode(bytes).map_err(|error| io_error(format!("the stored model is {error}")))
}

/// A worker's loader.
pub fn load(bytes: &[u8]) -> Result<Arc<dyn Model>, Diagnostic> {
    let (source, plan) = unpack(bytes)?;
    let compiled = source
        .compile(Some(&plan))
        .map_err(|mut errors| errors.swap_remove(0))?;
    Ok(compiled.model)
}

/// The flags that have changed the model.
pub fn parameters(source: &Source) -> Vec<String> {
    let overrides = source.overrides();
    let flags = [("--set", &overrides.set), ("--mark", &overrides.mark)].into_iter();
    let flags = flags.flat_map(|(flag, pairs)| {
        pairs
            .iter()
            .map(move |(name, value)| format!("{flag} {name}={value}"))
    });
    flags.collect()
}
