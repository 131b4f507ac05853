//! The memory and time that reading a stored run may take.

use crate::NotReusable;
use crate::error::{Result, stopped};
use statefleet_sys::disk::DiskReserve;
use statefleet_sys::machine;

const MOST_CACHE_BYTES: u64 = 64 << 20;
/// These are more than a worker needs to start at all, and than it needs for each thread.
const WORKER_BYTES: u64 = 10 << 20;
const LANE_BYTES: u64 = 2 << 20;

/// The work before and after the search keeps within these limits.
#[derive(Clone, Copy)]
pub struct ReuseLimits<'a> {
    /// This limits the whole resident size of this process.
    pub memory_bytes: u64,
    pub threads: usize,
    /// This is false on workers, so that only the coordinator writes to the stored run.
    pub writes_cache: bool,
    pub disk_reserve: DiskReserve,
    /// This returns true after a signal or a time limit.
    pub should_stop: &'a (dyn Fn() -> bool + Sync),
}

/// A budget has the limits, and the memory that was free when some work began.
pub(crate) struct Budget<'a> {
    pub limits: ReuseLimits<'a>,
    taken_bytes: u64,
    pub free_bytes: u64,
}

impl<'a> Budget<'a> {
    pub fn new(limits: ReuseLimits<'a>) -> Self {
        let worker_bytes = WORKER_BYTES + limits.threads as u64 * LANE_BYTES;
        let taken_bytes = machine::resident_bytes().0 + worker_bytes;
        Self {
            free_bytes: limits.memory_bytes.saturating_sub(taken_bytes),
            taken_bytes,
            limits,
        }
    }

    /// Returns the memory for all caches together.
    pub fn cache_bytes(&self) -> usize {
        (self.free_bytes / 8).min(MOST_CACHE_BYTES) as usize
    }

    /// Tables may take half of what is free. The rest is for caches, the search and the analysis.
    pub fn admit(&self, bytes: u64) -> Result<()> {
        if bytes <= self.free_bytes / 2 {
            return Ok(());
        }
        let needed = (self.taken_bytes + 2 * bytes).div_ceil(1 << 20) + 1;
        let why = format!("the stored graph needs a --memory of {needed}M or more");
        Err(NotReusable(why))
    }

    pub fn check_stop(&self) -> Result<()> {
        let should_stop = (self.limits.should_stop)();
        (!should_stop).then_some(()).ok_or_else(stopped)
    }
}
