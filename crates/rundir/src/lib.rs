//! The run directory, which docs/run-directory.md describes. It never looks inside a state.
//!
//! Its files are in a [`Storage`], which is a folder or a prefix in an object store. Its logs are
//! immutable [`Segment`]s, which anyone may write, and the manifest lists those that count.
//!
//! A coordinator records them through a [`Journal`], which makes a [`RunDirectory`] when it needs one.
//! Others read a [`Snapshot`] of the last checkpoint, or its [`Status`], without taking the lock.

mod checkpoint;
mod diagram;
mod directory;
mod error;
mod frames;
mod journal;
mod manifest;
mod probe;
mod segment;
mod snapshot;
mod status;
mod storage;
mod stored_log;

pub use checkpoint::{Checkpoint, Notes};
pub use directory::RunDirectory;
pub use error::{Error, Result};
pub use frames::MOST_FRAME_BYTES;
pub use journal::Journal;
pub use probe::Probe;
pub use segment::{Log, PART_BYTES, Segment, SegmentBuilder, SegmentNames};
pub use snapshot::Snapshot;
pub use status::{Status, publish_progress};
pub use storage::{Bucket, Storage, absolute, is_url, open_storage};
pub use stored_log::{Frames, LogPosition, Section, StoredLog};
