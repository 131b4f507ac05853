//! Gathers the workers that the flags ask for: one embedded, some local, or any that join.

use crate::local_workers::{Launch, LocalWorkers};
use crate::monitoring::{live, metrics};
use crate::options::{
    Resources, SecurityArgs, {self},
};
use crate::{console, io_error};
use statefleet_analysis::Room;
use statefleet_coordinator::{Fleet, Pool};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Model;
use statefleet_proto::{Incoming, Network, Security, Tcp, Transport, Welcome};
use std::ffi::OsString;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterArgs {
    /// Start N worker processes here, and use them over gRPC
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1024))]
    local_workers: Option<u32>,
    /// Accept workers at this address
    #[arg(long, value_name = "HOST:PORT", value_parser = options::address)]
    listen: Option<String>,
    /// Start when N workers have joined [default: the local workers, or 1]
    #[arg(long, value_name = "N", requires = "listen", value_parser = clap::value_parser!(u32).range(1..))]
    min_workers: Option<u32>,
    /// The host under which joined workers reach the local ones [default: that of --listen, or this machine's name]
    #[arg(long, value_name = "HOST", requires = "listen")]
    advertise: Option<String>,
    /// Give a worker up after it has been silent for this long
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = options::duration)]
    worker_timeout: Duration,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    probes: ProbeArgs,
    /// Serve a live page here. Beyond loopback, its password is the cluster's token
    #[arg(long, value_name = "[HOST:]PORT", value_parser = options::address, help_heading = "Monitoring")]
    ui: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Monitoring")]
pub struct ProbeArgs {
    /// Also serve the gRPC health service here, without TLS
    #[arg(long, value_name = "HOST:PORT", value_parser = options::address)]
    health: Option<String>,
    /// Serve /metrics for Prometheus here, over plain HTTP
    #[arg(long, value_name = "HOST:PORT", value_parser = options::address)]
    metrics: Option<String>,
}

pub struct Cluster {
    pub fleet: Fleet,
    local_workers: LocalWorkers,
}

/// A cluster whose workers serve several runs at a time.
pub struct Lenders {
    pub pool: Pool,
    local_workers: LocalWorkers,
}

pub async fn bind(address: &str) -> Result<(SocketAddr, Incoming), Diagnostic> {
    let bound = Tcp.listen(address.to_owned()).await;
    bound.map_err(|error| io_error(format!("cannot listen on {address}: {error}")))
}

impl ProbeArgs {
    pub async fn serve(&self) -> Result<(), Diagnostic> {
        if let Some(address) = &self.health {
            tokio::spawn(statefleet_proto::serve_health(bind(address).await?.1));
        }
        if let Some(address) = &self.metrics {
            metrics::serve(address).await?;
        }
        Ok(())
    }
}

/// A fleet of one worker in this process.
pub fn embedded(resources: &Resources, model: Arc<dyn Model>) -> Fleet {
    let loader = Arc::new(move |_: &[u8]| Ok(model.clone()));
    let mut fleet = Fleet::default();
    // The coordinator keeps a numbering too.
    fleet.embed(resources.config(&Welcome::default(), 2, loader));
    fleet
}

pub fn host_name() -> String {
    rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned()
}

impl ClusterArgs {
    pub fn min_workers(&self) -> usize {
        self.min_workers.or(self.local_workers).unwrap_or(1) as usize
    }

    /// Whether the one worker is in this process.
    pub fn is_embedded(&self) -> bool {
        self.listen.is_none() && self.local_workers.is_none()
    }

    /// What this process may use for an analysis, while its workers are idle.
    pub fn room(&self) -> Room {
        let (threads, memory_bytes) = self.resources.share(1, &Welcome::default());
        Room {
            // `--memory` may be meant for larger machines than the coordinator's.
            memory_bytes: memory_bytes.min(statefleet_sys::machine::available_memory_bytes()),
            threads: threads as usize,
        }
    }

    pub fn has_ui(&self) -> bool {
        self.ui.is_some()
    }

    pub async fn serve_monitors(&self) -> Result<(), Diagnostic> {
        if let Some(address) = &self.ui {
            live::serve(address, &self.security).await?;
        }
        self.probes.serve().await
    }

    pub async fn start(&self, model: Arc<dyn Model>) -> Result<Cluster, Diagnostic> {
        Ok(self.gather().await?.unwrap_or_else(|| Cluster {
            fleet: embedded(&self.resources, model),
            local_workers: LocalWorkers::default(),
        }))
    }

    /// None if the flags ask for no worker processes.
    pub async fn start_pool(&self) -> Result<Option<Lenders>, Diagnostic> {
        Ok(self.gather().await?.map(|cluster| Lenders {
            pool: Pool::new(cluster.fleet),
            local_workers: cluster.local_workers,
        }))
    }

    async fn gather(&self) -> Result<Option<Cluster>, Diagnostic> {
        if self.is_embedded() {
            return Ok(None);
        }
        let mut cluster = Cluster {
            fleet: Fleet::default(),
            local_workers: LocalWorkers::default(),
        };
        let (security, token) = match &self.listen {
            Some(address) => (self.security.load(&[address])?, None),
            None => private_token().map(|(security, token)| (security, Some(token)))?,
        };
        let (address, incoming) = bind(self.listen.as_deref().unwrap_or("127.0.0.1:0")).await?;
        if self.listen.is_some() {
            console::note(&format!("listening for workers on {address}"));
        }
        let welcome = Welcome {
            timeout_millis: self.worker_timeout.as_millis() as u64,
            threads: self.resources.threads,
            memory_bytes: self.resources.memory,
        };
        cluster
            .fleet
            .listen(Transport::tcp(security), incoming, welcome);
        if let Some(count) = self.local_workers {
            let launch = Launch {
                arguments: self.local_arguments(count, address),
                token,
            };
            cluster.local_workers = LocalWorkers::start(count, &launch, &cluster.fleet.door());
        }
        Ok(Some(cluster))
    }

    fn local_arguments(&self, count: u32, listening: SocketAddr) -> Vec<OsString> {
        let (mut join, mut host) = (listening, listening.ip().to_string());
        if listening.ip().is_unspecified() {
            join.set_ip(if listening.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
            host = host_name();
        }
        let (threads, memory) = self.resources.share(count, &Welcome::default());
        let mut arguments: Vec<OsString> = [
            format!("--join={join}"),
            format!("--listen={}", SocketAddr::new(listening.ip(), 0)),
            format!("--advertise={}", self.advertise.as_ref().unwrap_or(&host)),
            format!("--threads={threads}"),
            format!("--memory={memory}"),
        ]
        .map(OsString::from)
        .into();
        let SecurityArgs {
            tls_dir,
            token_file,
            insecure,
        } = &self.security;
        let credentials = [("--tls-dir", tls_dir), ("--token-file", token_file)];
        let credentials = credentials.into_iter().filter(|_| self.listen.is_some());
        for (flag, path) in credentials.chain([("--scratch", &self.resources.scratch)]) {
            arguments.extend(path.iter().flat_map(|path| [flag.into(), path.into()]));
        }
        arguments.extend(insecure.then(|| "--insecure".into()));
        arguments.extend(console::logs_json().then(|| "--log-format=json".into()));
        arguments
    }
}

impl Cluster {
    pub async fn close(self) {
        let gone = self.local_workers.dismiss();
        self.fleet.close().await;
        gone.await;
    }
}

impl Lenders {
    pub async fn close(self) {
        let gone = self.local_workers.dismiss();
        self.pool.close().await;
        gone.await;
    }
}

/// Keeps the other users of this machine out of a run that only has local workers.
fn private_token() -> Result<(Security, String), Diagnostic> {
    let mut secret = [0; 16];
    getrandom::fill(&mut secret)
        .map_err(|error| io_error(format!("no random numbers: {error}")))?;
    let token = format!("{:032x}", u128::from_le_bytes(secret));
    Ok((
        Security::default().with_token(&token).expect("long enough"),
        token,
    ))
}
