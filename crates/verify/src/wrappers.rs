//! The stack of wrappers around a job's model. A wrapper takes a model and gives a model.
//!
//! The coordinator's process applies the job's list, and sends workers the stored model followed by
//! that list. Each worker builds the same stack from it, so no engine knows of any wrapper.

mod contract;
mod since;

pub use contract::{Context, WrappedRun};
pub use since::Since;

use contract::{Applied, Finish, Wrap};
use serde::{Deserialize, Serialize};
use statefleet_coordinator::RunModel;
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::Source;
use statefleet_incremental::ReuseLimits;
use statefleet_model::{Model, codec};
use statefleet_results::Report;
use statefleet_sys::machine;
use std::path::Path;
use std::sync::Arc;

/// Every wrapper here keeps the model's states and rows, so a run directory need not store the list,
/// and a run goes on without them if a worker cannot build them.
#[derive(Clone, Serialize, Deserialize)]
pub enum Wrapper {
    Since(Since),
}

pub struct Stack {
    finishes: Vec<Finish>,
    /// The wrappers take this much memory in each process.
    pub memory_bytes: u64,
}

impl Wrapper {
    fn implementation(&mut self) -> &mut dyn Wrap {
        match self {
            Self::Since(since) => since,
        }
    }

    pub(crate) fn validate(&self, directory: Option<&Path>) -> Result<(), Diagnostic> {
        self.clone().implementation().validate(directory)
    }
}

impl Stack {
    pub fn apply(wrappers: &[Wrapper], mut model: RunModel, context: &Context) -> (Self, RunModel) {
        let (mut finishes, resident_bytes) = (Vec::new(), machine::resident_bytes().0);
        for mut wrapper in wrappers.iter().cloned() {
            let Applied { wrapped, finish } =
                wrapper.implementation().apply(model.model.clone(), context);
            if let Some(wrapped) = wrapped {
                model = RunModel {
                    model: wrapped,
                    bytes: [&model.bytes[..], &codec::encode(&wrapper)].concat().into(),
                };
            }
            finishes.push(finish);
        }
        let memory_bytes = machine::resident_bytes().0.saturating_sub(resident_bytes);
        (
            Self {
                finishes,
                memory_bytes,
            },
            model,
        )
    }

    pub fn finish(self, report: &mut Report, run: &WrappedRun, limits: ReuseLimits) {
        self.finishes
            .into_iter()
            .for_each(|finish| finish(report, run, limits));
    }
}

/// Builds the model that the coordinator has sent, on a worker with these resources.
pub fn rebuild(
    bytes: &[u8],
    threads: usize,
    memory_bytes: u64,
) -> Result<Arc<dyn Model>, Diagnostic> {
    let undecodable = |error| Diagnostic::io(format!("the coordinator's model is {error}"));
    let ((source, plan), mut used): ((Source, Vec<u8>), _) =
        codec::decode_start(bytes).map_err(undecodable)?;
    let mut model = source
        .compile(Some(&plan))
        .map_err(|mut errors| errors.swap_remove(0))?
        .model;
    let limits = ReuseLimits {
        memory_bytes,
        threads,
        writes_cache: false,
        disk_reserve: Default::default(),
        should_stop: &|| false,
    };
    while used < bytes.len() {
        let (mut wrapper, length) =
            codec::decode_start::<Wrapper>(&bytes[used..]).map_err(undecodable)?;
        (model, used) = (
            wrapper.implementation().rebuild(model, limits)?,
            used + length,
        );
    }
    Ok(model)
}
