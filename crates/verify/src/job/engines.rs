//! The table of engines. Each has a module whose `run` turns a job into a report.

mod backward;
mod explicit;
mod prepare;
mod symbolic;

use crate::{Caller, Job};
use serde::{Deserialize, Serialize};
use statefleet_results::Report;

macro_rules! engines {
    ($($(#[$attribute:meta])* $name:ident => $module:ident,)*) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Engine {
            $($(#[$attribute])* $name,)*
        }

        impl Engine {
            /// Flags, grids and reports call an engine by the name of its module.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($module),)*
                }
            }
        }

        /// Does a job. Errors are reports too. Parts of the work are done on the calling thread,
        /// which needs a large stack, and a [`crate::runtime`] with another thread for the network.
        pub async fn run(job: Job, caller: Caller) -> Report {
            let (timer, time_limit, engine) = (caller.listener(), job.limits.time, job.engine);
            let running = async {
                match job.engine {
                    $(Engine::$name => $module::run(job, caller).await,)*
                }
            };
            let result = timer.interruptible(time_limit, running).await;
            let mut report = result.unwrap_or_else(Report::of_errors);
            report.credit(engine.name());
            report
        }
    };
}

engines! {
    /// The breadth-first search, on one machine or many.
    #[default]
    Explicit => explicit,
    /// The search backward from a partly known marking.
    Backward => backward,
    /// Saturation on decision diagrams, in this process.
    Symbolic => symbolic,
}

impl Engine {
    /// Returns the engine of this name among those that can check a model.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Explicit, Self::Symbolic]
            .into_iter()
            .find(|engine| engine.name() == name)
    }
}
