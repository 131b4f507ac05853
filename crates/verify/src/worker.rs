//! A worker process, which serves one coordinator after another.

use crate::network::bind;
use crate::{WorkerOptions, wrappers};
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::Transport;
use statefleet_sys::machine;
use statefleet_worker::{Remote, serve_remote};
use std::net::{IpAddr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

/// How long a worker that was told to stop waits for a checkpoint. Kubernetes and Slurm allow 30 s.
const HANDOVER_TIME: Duration = Duration::from_secs(25);

/// Ends when `leave` has become true and the worker has handed its states back, or with a refusal.
pub async fn serve_worker(
    options: WorkerOptions,
    leave: watch::Receiver<bool>,
) -> Result<(), Diagnostic> {
    let mut told = leave.clone();
    let overdue = async {
        drop(told.wait_for(|&told| told).await);
        tokio::time::sleep(HANDOVER_TIME).await;
    };
    tokio::select! {
        served = serve(options, leave) => served,
        () = overdue => Ok(()),
    }
}

async fn serve(options: WorkerOptions, leave: watch::Receiver<bool>) -> Result<(), Diagnostic> {
    let addresses = Vec::from_iter(
        [&options.join]
            .into_iter()
            .chain(&options.listen)
            .map(String::as_str),
    );
    let transport = Transport::tcp(options.security.load(&addresses)?);
    let bound = match &options.listen {
        Some(address) => Some(bind(address).await?),
        None => None,
    };
    let own_ip = match &bound {
        Some((address, _)) if !address.ip().is_unspecified() || options.advertise.is_some() => {
            address.ip()
        }
        _ => match address_towards(&options.join, &leave).await {
            Some(ip) => ip,
            None => return Ok(()),
        },
    };
    let (listening, incoming) = match bound {
        Some(bound) => bound,
        None => bind(&SocketAddr::new(own_ip, 0).to_string()).await?,
    };
    let host = options.advertise.unwrap_or_else(|| own_ip.to_string());

    let remote = Remote {
        configure: Box::new(move |suggested| {
            let resources = options.resources.or_suggested(suggested);
            let (threads, memory_bytes) = resources.share(1);
            resources.config(
                1,
                Arc::new(move |bytes| wrappers::rebuild(bytes, threads as usize, memory_bytes)),
            )
        }),
        transport,
        coordinator: options.join,
        name: format!("{}/{}", machine::host_name(), std::process::id()),
        advertised: with_port(&host, listening.port()),
        leave,
    };
    // On the network's own thread, a message needs one thread switch less.
    let served = tokio::spawn(serve_remote(remote, incoming)).await;
    served.unwrap_or_else(|panic| Err(Diagnostic::internal(panic)))
}

fn with_port(host: &str, port: u16) -> String {
    match host.parse::<Ipv6Addr>() {
        Ok(ip) => SocketAddr::new(ip.into(), port).to_string(),
        Err(_) if host.contains(':') && !host.ends_with(']') => host.to_owned(),
        Err(_) => format!("{host}:{port}"),
    }
}

/// Finds this machine's address on the route to `coordinator`, whose name may not exist yet.
async fn address_towards(coordinator: &str, leave: &watch::Receiver<bool>) -> Option<IpAddr> {
    let mut has_complained = false;
    while !*leave.borrow() {
        let mut targets = tokio::net::lookup_host(coordinator)
            .await
            .into_iter()
            .flatten();
        // Connecting a datagram socket picks a route, and sends nothing.
        let route = targets.find_map(|target| {
            let socket = UdpSocket::bind(if target.is_ipv4() {
                "0.0.0.0:0"
            } else {
                "[::]:0"
            })
            .ok()?;
            socket
                .connect(target)
                .and_then(|()| socket.local_addr())
                .ok()
        });
        if let Some(own) = route {
            return Some(own.ip());
        }
        if !std::mem::replace(&mut has_complained, true) {
            log::info!("waiting for a coordinator at {coordinator}: no such name, or no route");
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    None
}
