//! The table of engines. Each has a module whose `run` turns a job into a report.

mod backward;
mod explicit;

use crate::{Caller, Job};
use serde::{Deserialize, Serialize};
use statefleet_results::Report;

macro_rules! engines {
    ($($(#[$attribute:meta])* $name:ident => $module:ident,)*) => {
        #[derive(Clone, Copy, Default, Serialize, Deserialize)]
        pub enum Engine {
            $($(#[$attribute])* $name,)*
        }

        /// Does a job. Errors are reports too. Parts of the work are done on the calling thread,
        /// which needs a large stack, and a [`crate::runtime`] with another thread for the network.
        pub async fn run(job: Job, caller: Caller) -> Report {
            let (timer, time_limit) = (caller.listener(), job.limits.time);
            let running = async {
                match job.engine {
                    $(Engine::$name => $module::run(job, caller).await,)*
                }
            };
            let result = timer.interruptible(time_limit, running).await;
            result.unwrap_or_else(Report::of_errors)
        }
    };
}

engines! {
    /// The breadth-first search, on one machine or many.
    #[default]
    Explicit => explicit,
    /// The search backward from a partly known marking.
    Backward => backward,
}
