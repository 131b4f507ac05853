//! The description of a job.

mod engines;

pub use engines::{Engine, run};

use crate::{ModelFile, Questions, Resources, Task, Wrapper};
use serde::{Deserialize, Serialize};
use statefleet_analysis::Export;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use statefleet_formats::Source;
use statefleet_logic::Properties;
use statefleet_model::{Backend, Model};
use statefleet_sys::os_path;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// The serialised form serves processes of one release. Nothing stores it.
#[derive(Default, Serialize, Deserialize)]
pub struct Job {
    pub model: ModelInput,
    /// The first wraps the model, and each further one wraps the one before.
    pub wrappers: Vec<Wrapper>,
    pub task: Task,
    pub questions: Questions,
    /// The files to write of the state space.
    pub exports: Vec<Export>,
    /// True if the report should have the levels, and the whole graph if that is small.
    pub wants_overview: bool,
    pub engine: Engine,
    /// How a new run stores its places.
    pub backend: Backend,
    pub resources: Resources,
    pub storage: Storage,
    pub limits: Limits,
}

#[derive(Default, Serialize, Deserialize)]
pub enum ModelInput {
    /// The model of the job's run directory. The job's questions are added to those stored there.
    #[default]
    Stored,
    File(ModelFile),
    Source(Source),
    /// A model with its properties. It cannot be sent to other processes.
    #[serde(skip)]
    InMemory(Arc<dyn Model>, Properties),
}

/// Says where the checkpoints go.
#[derive(Clone, Default, Serialize, Deserialize)]
pub enum Storage {
    /// A directory is made if the run needs one, and stays only if there is work to go on with.
    #[default]
    Temporary,
    /// A run of the same model in this directory goes on, and any other run is refused.
    Directory(#[serde(with = "os_path")] PathBuf),
    /// The caller owns this directory, as a sweep owns its cells', so any other run is discarded.
    Cell {
        #[serde(with = "os_path")]
        path: PathBuf,
        /// True if it is made only when needed. Its syncs would take longer than a small search.
        is_lazy: bool,
    },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Limits {
    pub max_states: Option<u64>,
    /// It counts from [`crate::Caller::started`].
    pub time: Option<Duration>,
    pub checkpoint_every: Duration,
    /// True if progress should have its detail, which costs a little time every second.
    pub shows_detail: bool,
}

impl Job {
    /// Makes a job that explores `model` in this process, with every default.
    pub fn new(model: ModelInput) -> Self {
        Self {
            model,
            ..Self::default()
        }
    }
}

impl ModelInput {
    /// Fails for a model that is not given by its text.
    pub(crate) fn into_source(self) -> Result<Source, Diagnostic> {
        match self {
            Self::File(file) => file.read(),
            Self::Source(source) => Ok(source),
            Self::Stored | Self::InMemory(..) => {
                Err(unsupported("this job", "a model without its source"))
            }
        }
    }
}

/// Refuses a combination by name.
pub(crate) fn unsupported(who: &str, what: &str) -> Diagnostic {
    Diagnostic::new(ErrorKind::Unsupported, format!("{who} cannot take {what}"))
}

impl Storage {
    pub fn at(directory: Option<PathBuf>) -> Self {
        directory.map_or(Self::Temporary, Self::Directory)
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Temporary => None,
            Self::Directory(path) | Self::Cell { path, .. } => Some(path),
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_states: None,
            time: None,
            checkpoint_every: Duration::from_secs(60),
            shows_detail: false,
        }
    }
}
