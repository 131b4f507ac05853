//! The run directory, which docs/run-directory.md describes. It never looks inside a state.
//!
//! A run writes through a [`Journal`], which makes a [`RunDirectory`] when it needs one. Others
//! read a [`Snapshot`] of the last checkpoint, or its [`Status`], without taking the lock.

mod checkpoint;
mod directory;
mod error;
mod frames;
mod journal;
mod manifest;
mod snapshot;
mod status;
mod stored_log;

pub use checkpoint::{Checkpoint, Notes};
pub use directory::{Log, PART_BYTES, RunDirectory};
pub use error::{Error, Result};
pub use frames::{Extent, MOST_FRAME_BYTES, Reader};
pub use journal::Journal;
pub use snapshot::Snapshot;
pub use status::{Status, publish_progress};
pub use stored_log::{Frames, LogPosition, StoredLog};
