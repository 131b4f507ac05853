//! Hands a job to its engine. Each engine has a module that turns a job into a report.

mod backward;
mod explicit;

use crate::{Caller, Engine, Job};
use statefleet_results::Report;

/// Does a job. Errors are reports too. Parts of the work are done on the calling thread, which
/// needs a large stack, and a [`crate::runtime`] with another thread for the network.
pub async fn run(job: Job, caller: Caller) -> Report {
    let result = match job.engine {
        Engine::Explicit => explicit::run(job, caller).await,
        Engine::Backward => backward::run(job, caller).await,
    };
    result.unwrap_or_else(Report::of_errors)
}
