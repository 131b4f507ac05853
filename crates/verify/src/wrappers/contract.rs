//! What each wrapper is given, and what it must do.

use statefleet_diagnostics::Diagnostic;
use statefleet_incremental::ReuseLimits;
use statefleet_logic::Properties;
use statefleet_model::Model;
use statefleet_results::Report;
use statefleet_rundir::RunDirectory;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub trait Wrap {
    /// Refuses bad usage before any work is done. `directory` is that of the new run.
    fn validate(&self, directory: Option<&Path>) -> Result<(), Diagnostic>;

    /// Wraps `model` in the coordinator's process, and keeps what workers need to do the same.
    fn apply(&mut self, model: Arc<dyn Model>, context: &Context) -> Applied;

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

pub struct Applied {
    /// This is the new model, unless the wrapper is of no use.
    pub wrapped: Option<Arc<dyn Model>>,
    pub finish: Finish,
}

/// Adds a wrapper's part to the report.
pub type Finish = Box<dyn FnOnce(&mut Report, &WrappedRun, ReuseLimits)>;

/// What a run says about the wrappers.
pub struct WrappedRun {
    pub counters: BTreeMap<String, u64>,
    /// Why the run went on without them, if it did.
    pub fallback: Option<String>,
}
