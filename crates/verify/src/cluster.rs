//! Gathers the workers of a job: one in this process, some local ones, or any that join.

mod local;

pub use local::EXIT_TIME;

use crate::network::{SecurityOptions, bind};
use crate::{Caller, ClusterOptions, Event, Resources, WorkerOptions, WorkerResources};
use local::{Launch, LocalWorkers};
use statefleet_coordinator::{Fleet, Pool};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Model;
use statefleet_proto::{Security, Transport, Welcome};
use statefleet_sys::{descriptors, machine};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

/// A local worker has a pipe, a handle of its process and a socket.
const DESCRIPTORS_PER_WORKER: usize = 3;
/// Starting a process takes one more for a moment.
const SPARE_DESCRIPTORS: usize = 1;

#[derive(Default)]
pub struct Cluster {
    pub fleet: Fleet,
    local_workers: LocalWorkers,
}

/// A cluster whose workers are lent to several jobs at a time.
pub struct WorkerPool {
    pub pool: Pool,
    local_workers: LocalWorkers,
}

impl Cluster {
    /// Starts one worker in this process, which shares `model` with the coordinator.
    pub fn embedded(resources: &WorkerResources, model: Arc<dyn Model>) -> Self {
        let mut cluster = Self::default();
        // The coordinator keeps a numbering too.
        cluster
            .fleet
            .embed(resources.config(2, Arc::new(move |_: &[u8]| Ok(model.clone()))));
        cluster
    }

    pub async fn borrow(loan: tokio::net::UnixStream) -> Result<Self, Diagnostic> {
        let fleet = Fleet::borrow(loan)
            .await
            .map_err(|error| Diagnostic::io(format!("cannot borrow workers: {error}")))?;
        Ok(Self {
            fleet,
            ..Self::default()
        })
    }

    /// Listens for worker processes, and starts the local ones.
    pub async fn listen(
        options: &ClusterOptions,
        each: &WorkerResources,
        caller: &Caller,
    ) -> Result<Self, Diagnostic> {
        let (security, token) = match &options.listen {
            Some(address) => (options.security.load(&[address])?, None),
            None => private_token().map(|(security, token)| (security, Some(token)))?,
        };
        let (address, incoming) = bind(options.listen.as_deref().unwrap_or("127.0.0.1:0")).await?;
        if options.listen.is_some() {
            (caller.on_event)(Event::Listening(address));
        }
        let welcome = Welcome {
            timeout_millis: options.worker_timeout.as_millis() as u64,
            threads: each.threads,
            memory_bytes: each.memory_bytes,
        };
        let mut cluster = Self::default();
        cluster
            .fleet
            .listen(Transport::tcp(security), incoming, welcome);
        if let Some(count) = options.local_workers {
            let needed = DESCRIPTORS_PER_WORKER * count as usize + SPARE_DESCRIPTORS;
            descriptors::require(needed, &format!("for {count} local workers"))?;
            let refusal = || Diagnostic::usage("this program cannot start local workers");
            let launch = Launch {
                launcher: caller.launcher.clone().ok_or_else(refusal)?,
                options: local_options(options, each, count, address),
                token,
            };
            cluster.local_workers = LocalWorkers::start(count, &launch, &cluster.fleet.handle());
        }
        Ok(cluster)
    }

    pub async fn close(self) {
        let gone = self.local_workers.dismiss();
        self.fleet.close().await;
        gone.await;
    }
}

impl WorkerPool {
    /// Returns None if `resources` have no worker processes.
    pub async fn start(resources: &Resources, caller: &Caller) -> Result<Option<Self>, Diagnostic> {
        let Some(options) = &resources.cluster else {
            return Ok(None);
        };
        let cluster = Cluster::listen(options, &resources.each_worker, caller).await?;
        Ok(Some(Self {
            pool: Pool::new(cluster.fleet),
            local_workers: cluster.local_workers,
        }))
    }

    pub async fn close(self) {
        let gone = self.local_workers.dismiss();
        self.pool.close().await;
        gone.await;
    }
}

fn local_options(
    cluster: &ClusterOptions,
    each: &WorkerResources,
    count: u32,
    listening: SocketAddr,
) -> WorkerOptions {
    let (mut join, mut host) = (listening, listening.ip().to_string());
    if listening.ip().is_unspecified() {
        join.set_ip(if listening.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
        host = machine::host_name();
    }
    let (threads, memory) = each.share(count);
    WorkerOptions {
        join: join.to_string(),
        listen: Some(SocketAddr::new(listening.ip(), 0).to_string()),
        advertise: cluster.advertise.clone().or(Some(host)),
        is_relayed: false,
        resources: WorkerResources {
            threads: Some(threads),
            memory_bytes: Some(memory),
            scratch: each.scratch.clone(),
            disk_reserve: each.disk_reserve,
        },
        security: cluster
            .listen
            .as_ref()
            .map_or_else(SecurityOptions::default, |_| cluster.security.clone()),
    }
}

/// Keeps the other users of this machine out of a run that only has local workers.
fn private_token() -> Result<(Security, String), Diagnostic> {
    let mut secret = [0; 16];
    getrandom::fill(&mut secret)
        .map_err(|error| Diagnostic::io(format!("no random numbers: {error}")))?;
    let token = format!("{:032x}", u128::from_le_bytes(secret));
    Ok((
        Security::default().with_token(&token).expect("long enough"),
        token,
    ))
}
