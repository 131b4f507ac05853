//! Rounds, placement, checkpoints and recovery. It never looks inside a state.
//!
//! A [`Fleet`] is the workers that are present. A [`Run`] does a [`Job`] on them as a
//! series of epochs. Every epoch starts the same way, whether it is the first, a resumption or a
//! recovery: place the shards, and load the last checkpoint of the run directory.
//!
//! After its search, a run gives the log of all states, and can
//! lead the workers through a [`Survey`] of their graph.

mod epoch;
mod fleet;
mod job;
mod muster;
mod pool;
mod pulse;
mod rankings;
mod relay;
mod restore;
mod run;
mod service;
mod squad;
mod survey;
mod watch;

pub use fleet::{Door, Fleet};
pub use job::{Failure, Job, Limits, Outcome};
pub use pool::{Loan, Pool, Share};
pub use pulse::Pulse;
pub use run::Run;
pub use survey::{Setback, Survey};

pub use job::RunModel;
