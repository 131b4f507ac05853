//! Rounds, placement, checkpoints and recovery. It never looks inside a state.
//!
//! A [`Fleet`] is the workers that are present. A [`Run`] does a [`Job`] on them as a
//! series of epochs. Every epoch starts the same way, whether it is the first, a resumption or a
//! recovery: place the shards, and load the last checkpoint of the [`RunDirectory`].
//!
//! After its search, a run gives the [`Record`] of all states, and can
//! lead the workers through a [`Survey`] of their graph.

mod directory;
mod epoch;
mod fleet;
mod job;
mod journal;
mod muster;
mod pool;
mod progress;
mod quest;
mod record;
mod relay;
mod restore;
mod run;
mod service;
mod squad;
mod survey;
mod watch;

pub use directory::{RunDirectory, Snapshot, Status};
pub use fleet::{Door, Fleet};
pub use job::{Checkpoint, Failure, Job, Limits, Notes, Outcome, StopReason, Usage};
pub use pool::{Loan, Pool, Share};
pub use progress::{Detail, Leaders, Phase, Progress, Stage, WorkerLoad};
pub use record::{Bookmark, Frames, Record};
pub use run::{Halt, Run};
pub use survey::{Setback, Survey};
pub use watch::Pulse;
