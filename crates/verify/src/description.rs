//! A model from its file to its compiled form, and the bytes from which it is compiled again.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::{EstelleOptions, Overrides, Source, read_labels, read_text};
use statefleet_model::{Backend, Compiled, LabelRule, Model, codec};
use statefleet_sys::files;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ModelFile {
    pub path: PathBuf,
    pub overrides: Overrides,
    /// The files that the model uses are also looked for in these folders.
    pub use_folders: Vec<PathBuf>,
    pub estelle: EstelleOptions,
}

pub struct CompiledModel {
    pub source: Source,
    pub model: Arc<dyn Model>,
    /// The source and the plan that says how markings are packed. Run directories hold these bytes.
    pub bytes: Bytes,
    pub warnings: Vec<Diagnostic>,
}

impl ModelFile {
    pub fn read(&self) -> Result<Source, Diagnostic> {
        Source::read(&self.path, self.overrides.clone(), &self.use_folders)?
            .with_estelle_options(&self.estelle)
    }

    /// Returns the label file that is read unless another is named.
    pub(crate) fn label_path(&self) -> PathBuf {
        self.path.with_extension("labels")
    }

    pub(crate) fn label_rules(
        &self,
        named: Option<&Path>,
    ) -> Result<Vec<LabelRule>, Vec<Diagnostic>> {
        let beside = self.label_path();
        match named.or(beside.exists().then_some(&beside)) {
            Some(path) => read_labels(&files::name(path), &read_text(path)?),
            None => Ok(Vec::new()),
        }
    }
}

impl CompiledModel {
    /// Compiles with the plan of a stored run, or else with a new one. Only then are there warnings.
    pub fn new(
        source: Source,
        backend: Backend,
        plan: Option<&[u8]>,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut compiled = source.compile_as(backend, plan)?;
        compiled.warnings.retain(|_| plan.is_none());
        Ok(Self::of(source, compiled))
    }

    /// Compiles with a new plan for the symbolic engine.
    pub fn for_diagrams(source: Source, backend: Backend) -> Result<Self, Vec<Diagnostic>> {
        let compiled = source.compile_for_diagrams(backend)?;
        Ok(Self::of(source, compiled))
    }

    fn of(source: Source, compiled: Compiled) -> Self {
        Self {
            bytes: codec::encode(&(&source, compiled.plan)).into(),
            source,
            model: compiled.model,
            warnings: compiled.warnings,
        }
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Vec<Diagnostic>> {
        let (source, plan) = decode(bytes)?;
        Self::new(source, Backend::Auto, Some(&plan))
    }
}

/// Returns the source and the plan of a stored model.
pub fn decode(bytes: &[u8]) -> Result<(Source, Vec<u8>), Diagnostic> {
    codec::decode(bytes).map_err(|error| Diagnostic::io(format!("the stored model is {error}")))
}

/// Lists the flags that have changed the model.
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
