//! What cells run on: this machine's threads and memory, or the workers that have joined.

use statefleet_diagnostics::Diagnostic;
use statefleet_sys::disk::DiskReserve;
use statefleet_sys::machine;
use statefleet_verify::{Caller, Loan, Resources, Share, WorkerPool, WorkerResources};
use std::path::PathBuf;

/// Fewer cells run side by side rather than with less than this each.
const LEAST_CELL_BYTES: u64 = 64 << 20;

pub struct Capacity {
    threads: u32,
    memory: u64,
    scratch: Option<PathBuf>,
    disk_reserve: DiskReserve,
    /// Without a pool of workers, so many small cells run side by side on this machine.
    side_by_side: usize,
    workers: Option<WorkerPool>,
    /// So many workers must be present before the next cell starts.
    needed_workers: usize,
}

/// An allocation is what one cell's process may use.
pub struct Allocation {
    pub resources: WorkerResources,
    pub loan: Option<Loan>,
}

impl Capacity {
    pub async fn start(
        resources: &Resources,
        caller: &Caller,
        cells: usize,
    ) -> Result<Self, Diagnostic> {
        let workers = WorkerPool::start(resources, caller).await?;
        let (threads, budget) = match workers {
            Some(_) => (
                resources.for_analysis().threads as u32,
                resources.for_analysis().memory_bytes,
            ),
            None => resources.each_worker.share(1),
        };
        let memory = at_least(budget.saturating_sub(machine::resident_bytes().0), budget);
        let affordable = (memory / LEAST_CELL_BYTES).clamp(1, threads.into());
        Ok(Self {
            threads,
            memory,
            scratch: resources.each_worker.scratch.clone(),
            disk_reserve: resources.each_worker.disk_reserve,
            side_by_side: cells.min(affordable as usize),
            workers,
            needed_workers: resources.min_workers(),
        })
    }

    /// Returns `None` while there is no room beside the `running` cells.
    pub fn take(&mut self, share: Share, running: usize) -> Option<Allocation> {
        let (side_by_side, loan) = match &mut self.workers {
            None if running < self.side_by_side => (self.side_by_side, None),
            Some(WorkerPool { pool, .. }) if pool.workers() >= self.needed_workers => {
                self.needed_workers = 1;
                (pool.workers(), Some(pool.lend(share)?))
            }
            _ => return None,
        };
        let parts = match share {
            Share::One => side_by_side.max(1) as u32,
            Share::All => 1,
        };
        Some(Allocation {
            resources: WorkerResources {
                threads: Some((self.threads / parts).max(1)),
                memory_bytes: Some(at_least(self.memory / u64::from(parts), self.memory)),
                scratch: self.scratch.clone(),
                disk_reserve: self.disk_reserve,
            },
            loan,
        })
    }

    /// Returns the number of workers that are present, if those are too few.
    pub fn shortage(&self) -> Option<usize> {
        Some(self.workers.as_ref()?.pool.workers()).filter(|&here| here < self.needed_workers)
    }

    /// Ends when there may be room that no ending cell has made.
    pub async fn changed(&self) -> Result<(), Diagnostic> {
        match &self.workers {
            None => std::future::pending().await,
            Some(workers) => workers.pool.changed().await,
        }
    }

    pub async fn close(self) {
        if let Some(workers) = self.workers {
            workers.close().await;
        }
    }
}

/// Returns `part`, raised to what a cell should have, as far as `whole` allows.
fn at_least(part: u64, whole: u64) -> u64 {
    part.max(whole.min(LEAST_CELL_BYTES))
}
