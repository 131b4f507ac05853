//! The flags that say where a job runs, and who may watch it.

use super::values::{self, size};
use crate::console;
use statefleet_diagnostics::Diagnostic;
use statefleet_monitor::{live, metrics};
use statefleet_sys::disk::DiskReserve;
use statefleet_verify::network::{SecurityOptions, serve_health};
use statefleet_verify::{ClusterOptions, Resources, WorkerResources};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterArgs {
    /// Start N worker processes here, and use them over gRPC
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    local_workers: Option<u32>,
    /// Accept workers at this address
    #[arg(long, value_name = "HOST:PORT", value_parser = values::address)]
    listen: Option<String>,
    /// Start when N workers have joined [default: the local workers, or 1]
    #[arg(long, value_name = "N", requires = "listen", value_parser = clap::value_parser!(u32).range(1..))]
    min_workers: Option<u32>,
    /// The host under which joined workers reach the local ones [default: that of --listen, or this machine's name]
    #[arg(long, value_name = "HOST", requires = "listen")]
    advertise: Option<String>,
    /// Give a worker up after it has been silent for this long
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = values::duration)]
    worker_timeout: Duration,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    probes: ProbeArgs,
    /// Serve a live page here. Beyond loopback, its password is the cluster's token
    #[arg(long, value_name = "[HOST:]PORT", value_parser = values::address, help_heading = "Monitoring")]
    ui: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Monitoring")]
pub struct ProbeArgs {
    /// Also serve the gRPC health service here, without TLS
    #[arg(long, value_name = "HOST:PORT", value_parser = values::address)]
    health: Option<String>,
    /// Serve /metrics for Prometheus here, over plain HTTP
    #[arg(long, value_name = "HOST:PORT", value_parser = values::address)]
    metrics: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Each worker")]
pub struct ResourceArgs {
    /// Threads [default: the cores available, shared among local workers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    threads: Option<u32>,
    /// Peak resident memory, such as 64M or 2G [default: 3/4 of what is available, shared among local workers]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
    /// Where to spill what does not fit in memory [default: $TMPDIR unless it is in memory, or /var/tmp]
    #[arg(long, value_name = "DIR", env = "STATEFLEET_SCRATCH")]
    scratch: Option<PathBuf>,
    /// Stop with a checkpoint when a disk in use has less free, such as 20G or 15% [default: 512M, or 1/8 of a small disk]
    #[arg(long, value_name = "SIZE|PERCENT", env = "STATEFLEET_DISK_RESERVE", value_parser = values::disk_reserve)]
    disk_reserve: Option<DiskReserve>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Security")]
pub struct SecurityArgs {
    /// Use TLS with the certificates that `statefleet certs` wrote to DIR
    #[arg(long, value_name = "DIR", env = "STATEFLEET_TLS_DIR")]
    tls_dir: Option<PathBuf>,
    /// Admit by the shared token in FILE (or in $STATEFLEET_TOKEN) instead of client certificates
    #[arg(long, value_name = "FILE", env = "STATEFLEET_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// Allow addresses other than loopback without TLS
    #[arg(long)]
    insecure: bool,
}

impl ClusterArgs {
    pub fn resources(&self) -> Resources {
        let cluster = ClusterOptions {
            local_workers: self.local_workers,
            listen: self.listen.clone(),
            min_workers: self.min_workers,
            advertise: self.advertise.clone(),
            worker_timeout: self.worker_timeout,
            security: self.security.options(),
        };
        let has_processes = self.listen.is_some() || self.local_workers.is_some();
        Resources {
            each_worker: self.resources.resources(),
            cluster: has_processes.then_some(cluster),
        }
    }

    pub fn has_ui(&self) -> bool {
        self.ui.is_some()
    }

    pub async fn serve_monitors(&self) -> Result<(), Diagnostic> {
        if let Some(address) = &self.ui {
            let url = live::serve(address, &self.security.options()).await?;
            console::note(&format!("the live page is at {url}"));
        }
        self.probes.serve().await
    }
}

impl ProbeArgs {
    pub async fn serve(&self) -> Result<(), Diagnostic> {
        if let Some(address) = &self.health {
            serve_health(address).await?;
        }
        if let Some(address) = &self.metrics {
            console::note(&format!(
                "metrics are at {}",
                metrics::serve(address).await?
            ));
        }
        Ok(())
    }
}

impl ResourceArgs {
    pub fn resources(&self) -> WorkerResources {
        WorkerResources {
            threads: self.threads,
            memory_bytes: self.memory,
            scratch: self.scratch.clone(),
            disk_reserve: self.disk_reserve.unwrap_or_default(),
        }
    }
}

impl SecurityArgs {
    pub fn options(&self) -> SecurityOptions {
        SecurityOptions {
            tls_dir: self.tls_dir.clone(),
            token_file: self.token_file.clone(),
            insecure: self.insecure,
        }
    }
}
