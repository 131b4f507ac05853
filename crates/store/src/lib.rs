//! The visited set and the frontier. The only user of RocksDB, and ignorant of what a row means.
//!
//! A [`Partition`] holds the states of one thread's shards within a memory budget, and moves what
//! does not fit to the worker's [`ScratchDb`]. States travel and rest as compressed [`block`]s, and
//! each new one leaves the partition once more in its [`log`], which a [`LogCutter`] cuts by shards. On
//! the sending side, [`RecentFilter`] drops most repeated successors and a [`Router`] sorts the
//! rest by owner. A state may have a tag, which stays with it until it is expanded.
//!
//! A graph that exceeds memory is built with a [`Sorter`] and [`Buckets`], and kept in [`Column`]s. One that fits
//! finds its nodes with an [`Index`].

pub mod block;
mod bloom;
mod buckets;
mod column;
mod cursor;
mod cutter;
mod index;
pub mod log;
mod merge;
mod partition;
mod queue;
mod recent;
mod router;
mod rows;
mod run;
mod scratch_db;
mod shard;
mod sorter;
mod spilled;
mod table;

pub use buckets::{BlockAddress, BucketFiles, Buckets};
pub use column::Column;
pub use cutter::{LogCutter, LogPart};
pub use index::Index;
pub use partition::{Arrival, Partition, Pressure};
pub use recent::RecentFilter;
pub use router::Router;
pub use rows::{RowShape, TaggedRows, sort, with_tags};
pub use scratch_db::ScratchDb;
pub use shard::{SHARD_COUNT, SHARDING_VERSION, ShardFilter, ShardSet, owner};
pub use sorter::{Sorted, Sorter};

use statefleet_diagnostics::{Diagnostic, Halt};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("a block of states is malformed")]
    Malformed,
    #[error("the scratch disk is full ({0})")]
    DiskFull(String),
    #[error("{0}")]
    Io(String),
}

impl From<Diagnostic> for Error {
    fn from(error: Diagnostic) -> Self {
        Self::Io(error.message)
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        Self::io(error.to_string())
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

pub type Result<T> = std::result::Result<T, Error>;

#[cfg(target_endian = "big")]
compile_error!("rows are sent as little-endian words without conversion");
