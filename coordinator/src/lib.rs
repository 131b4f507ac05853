//! Rounds, placement, checkpoints and recovery. It never looks inside a state.
//!
//! A [`Fleet`] is the workers that are present. A [`Run`] carries out a [`RunConfig`] on them as a
//! series of epochs. Every epoch starts the same way, whether it is the first, a resumption or a
//! recovery: it places the shards, and loads what the workers lack of the last checkpoint.
//!
//! After its search, a run gives the log of all states, and can have the workers analyse their
//! graph in a [`GraphEpoch`].

mod config;
mod dealer;
mod epoch;
mod fleet;
mod graph_epoch;
mod group;
mod growing;
mod monitor;
mod placement;
mod pool;
mod rankings;
mod recovery;
mod relay;
mod reporter;
mod restore;
mod run;
mod service;

pub use config::{Failure, RunConfig, RunLimits, RunModel, RunOutcome};
pub use fleet::{Fleet, FleetHandle};
pub use graph_epoch::{EpochFailure, GraphEpoch};
pub use pool::{Loan, Pool, Share};
pub use reporter::ProgressReporter;
pub use run::Run;
