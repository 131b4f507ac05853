//! The stack of wrappers around a job's model. A wrapper takes a model and gives a model.
//!
//! The coordinator's process applies the job's list, and sends workers the stored model followed by
//! that list. Each worker builds the same stack from it, so no engine knows of any wrapper.

mod since;

pub use since::Since;

use serde::{Deserialize, Serialize};
use statefleet_coordinator::RunModel;
use statefleet_diagnostics::Diagnostic;
use statefleet_formats::Source;
use statefleet_incremental::ReuseLimits;
use statefleet_logic::Properties;
use statefleet_model::{Model, codec};
use statefleet_results::Report;
use statefleet_rundir::RunDirectory;
use statefleet_sys::machine;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// Every wrapper here keeps the model's states and rows, so a run directory need not store the list,
/// and a run goes on without them if a worker cannot build them.
#[derive(Clone, Serialize, Deserialize)]
pub enum Wrapper {
    Since(Since),
}

trait Wrap {
    /// Refuses bad usage before any work is done. `directory` is that of the new run.
    fn validate(&self, directory: Option<&Path>) -> Result<(), Diagnostic>;

    /// Wraps `model` in the coordinator's process.
    fn apply(&self, model: Arc<dyn Model>, context: &Context) -> Applied;

    /// Wraps `model` on a worker, just as [`Self::apply`] did.
    fn rebuild(
        &self,
        model: Arc<dyn Model>,
        limits: ReuseLimits,
    ) -> Result<Arc<dyn Model>, Diagnostic>;
}

pub struct Context<'a> {
    pub properties: &'a Properties,
    pub directory: Option<&'a RunDirectory>,
    pub limits: ReuseLimits<'a>,
}

struct Applied {
    /// The new model and what workers rebuild it from, unless the wrapper is of no use.
    wrapped: Option<(Arc<dyn Model>, Wrapper)>,
    finish: Finish,
}

/// Adds a wrapper's part to the report.
type Finish = Box<dyn FnOnce(&mut Report, &WrappedRun, ReuseLimits)>;

/// What a run says about the wrappers.
pub struct WrappedRun {
    pub counters: BTreeMap<String, u64>,
    /// Why the run went on without them, if it did.
    pub fallback: Option<String>,
}

pub struct Stack {
    finishes: Vec<Finish>,
    /// The wrappers take this much memory in each process.
    pub memory_bytes: u64,
}

impl Wrapper {
    fn implementation(&self) -> &dyn Wrap {
        match self {
            Self::Since(since) => since,
        }
    }

    pub(crate) fn validate(&self, directory: Option<&Path>) -> Result<(), Diagnostic> {
        self.implementation().validate(directory)
    }
}

impl Stack {
    pub fn apply(wrappers: &[Wrapper], mut model: RunModel, context: &Context) -> (Self, RunModel) {
        let (mut finishes, resident_bytes) = (Vec::new(), machine::resident_bytes().0);
        for wrapper in wrappers {
            let Applied { wrapped, finish } =
                wrapper.implementation().apply(model.model.clone(), context);
            if let Some((wrapped, description)) = wrapped {
                model = RunModel {
                    model: wrapped,
                    bytes: [&model.bytes[..], &codec::encode(&description)]
                        .concat()
                        .into(),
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
        should_stop: &|| false,
    };
    while used < bytes.len() {
        let (wrapper, length) =
            codec::decode_start::<Wrapper>(&bytes[used..]).map_err(undecodable)?;
        (model, used) = (
            wrapper.implementation().rebuild(model, limits)?,
            used + length,
        );
    }
    Ok(model)
}
