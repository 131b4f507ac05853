//! The machines, threads and memory that a job may use.

use crate::network::SecurityOptions;
use serde::{Deserialize, Serialize};
use statefleet_analysis::AnalysisResources;
use statefleet_proto::Welcome;
use statefleet_sys::disk::{self, DiskReserve};
use statefleet_sys::{machine, os_path};
use statefleet_worker::{Config, Loader, Memory, Threads};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Resources {
    pub each_worker: WorkerResources,
    /// Without one, the only worker is in this process.
    pub cluster: Option<ClusterOptions>,
}

/// What is None gets the default for the worker's machine.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct WorkerResources {
    pub threads: Option<u32>,
    pub memory_bytes: Option<u64>,
    #[serde(with = "os_path::option")]
    pub scratch: Option<PathBuf>,
    /// It holds for the run directory's disk too.
    pub disk_reserve: DiskReserve,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ClusterOptions {
    /// So many worker processes are started on this machine.
    pub local_workers: Option<u32>,
    /// Further workers may join at this address.
    pub listen: Option<String>,
    pub min_workers: Option<u32>,
    /// The host under which joined workers reach the local ones.
    pub advertise: Option<String>,
    pub worker_timeout: Duration,
    pub security: SecurityOptions,
}

/// The settings of a worker process.
#[derive(Clone)]
pub struct WorkerOptions {
    pub join: String,
    pub listen: Option<String>,
    pub advertise: Option<String>,
    /// True if it must not use the run directory, even where it could.
    pub is_relayed: bool,
    pub resources: WorkerResources,
    pub security: SecurityOptions,
}

impl Resources {
    /// Returns how many workers must be present before a run starts.
    pub fn min_workers(&self) -> usize {
        let given = self
            .cluster
            .as_ref()
            .and_then(|cluster| cluster.min_workers.or(cluster.local_workers));
        given.unwrap_or(1) as usize
    }

    pub(crate) fn local_workers(&self) -> Option<u32> {
        self.cluster.as_ref()?.local_workers
    }

    /// Returns what this process may use for an analysis, while its workers are idle.
    pub fn for_analysis(&self) -> AnalysisResources {
        let (threads, memory_bytes) = self.each_worker.share(1);
        // `--memory` may be meant for larger machines than the coordinator's.
        AnalysisResources {
            memory_bytes: memory_bytes.min(machine::available_memory_bytes()),
            threads: threads as usize,
        }
    }
}

impl WorkerResources {
    /// Returns the threads and the memory of each of `workers` workers on this machine.
    pub fn share(&self, workers: u32) -> (u32, u64) {
        let memory = self
            .memory_bytes
            .unwrap_or_else(|| machine::default_memory_bytes(workers));
        (
            self.threads
                .unwrap_or_else(|| machine::default_threads(workers, memory)),
            memory,
        )
    }

    pub(crate) fn or_suggested(&self, welcome: &Welcome) -> Self {
        Self {
            threads: self.threads.or(welcome.threads),
            memory_bytes: self.memory_bytes.or(welcome.memory_bytes),
            scratch: self.scratch.clone(),
            disk_reserve: self.disk_reserve,
        }
    }

    /// Configures the only worker of a process that holds `numberings` copies of the values.
    pub(crate) fn config(&self, numberings: usize, loader: Loader) -> Config {
        let (threads, bytes) = self.share(1);
        Config {
            lanes: threads as usize,
            memory: Memory::Process { bytes, numberings },
            scratch: self.scratch.clone().unwrap_or_else(disk::default_scratch),
            disk_reserve: self.disk_reserve,
            threads: Threads::Dedicated,
            loader,
            opener: Arc::new(statefleet_rundir::open_storage),
        }
    }
}
