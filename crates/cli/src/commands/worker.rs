use crate::local_workers::EXIT_TIME;
use crate::options::{
    Resources, SecurityArgs, {self},
};
use crate::signals::{
    Warning, {self},
};
use crate::{Exit, cluster, console, exploration, io_error, shipment};
use statefleet_proto::Transport;
use statefleet_worker::{Remote, serve_remote};
use std::net::{IpAddr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

/// How long a worker that was told to stop waits for a checkpoint. Kubernetes and Slurm allow 30 s.
const HANDOVER_TIME: Duration = Duration::from_secs(25);

/// Serve a coordinator, and the next one after it
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The coordinator's --listen address
    #[arg(long, value_name = "HOST:PORT", value_parser = options::address)]
    join: String,
    /// Where to accept other workers [default: any port of the address that reaches the coordinator]
    #[arg(long, value_name = "HOST:PORT", value_parser = options::address)]
    listen: Option<String>,
    /// Where other workers find that socket, if it goes by another name
    #[arg(long, value_name = "HOST[:PORT]")]
    advertise: Option<String>,
    /// Started by --local-workers: keep quiet, and exit when standard input closes
    #[arg(long, hide = true)]
    local: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    probes: cluster::ProbeArgs,
}

pub fn run(args: Args) -> Exit {
    console::start_log(if args.local {
        log::LevelFilter::Warn
    } else {
        log::LevelFilter::Info
    });
    let addresses: Vec<&str> = [Some(args.join.as_str()), args.listen.as_deref()]
        .into_iter()
        .flatten()
        .collect();
    let transport = Transport::tcp(args.security.load(&addresses)?);
    let runtime = exploration::runtime()?;
    let exit = runtime.block_on(async {
        let leave = signals::watch(Warning::Ignore, "leaving after a checkpoint")?;
        if args.local {
            leave_with_parent(leave.clone());
        }
        let mut told = leave.subscribe();
        tokio::select! {
            exit = serve(args, transport, leave.subscribe()) => exit,
            () = async {
                drop(told.wait_for(|&told| told).await);
                tokio::time::sleep(HANDOVER_TIME).await;
            } => Ok(0),
        }
    });
    // A name look-up may still be hanging.
    runtime.shutdown_background();
    exit
}

async fn serve(args: Args, transport: Transport, leave: watch::Receiver<bool>) -> Exit {
    args.probes.serve().await?;
    let bound = match &args.listen {
        Some(address) => Some(cluster::bind(address).await?),
        None => None,
    };
    let own_ip = match &bound {
        Some((address, _)) if !address.ip().is_unspecified() || args.advertise.is_some() => {
            address.ip()
        }
        _ => match address_towards(&args.join, &leave).await {
            Some(ip) => ip,
            None => return Ok(0),
        },
    };
    let (listening, incoming) = match bound {
        Some(bound) => bound,
        None => cluster::bind(&SocketAddr::new(own_ip, 0).to_string()).await?,
    };
    let host = args.advertise.unwrap_or_else(|| own_ip.to_string());
    let resources = args.resources;
    let remote = Remote {
        configure: Box::new(move |suggested| {
            resources.config(suggested, 1, Arc::new(shipment::load))
        }),
        transport,
        coordinator: args.join,
        name: format!("{}/{}", cluster::host_name(), std::process::id()),
        advertised: with_port(&host, listening.port()),
        leave,
    };
    // On the network's own thread, a message needs one thread switch less.
    let served = tokio::spawn(serve_remote(remote, incoming)).await;
    served
        .unwrap_or_else(|panic| Err(panic.to_string()))
        .map_err(io_error)?;
    Ok(0)
}

fn with_port(host: &str, port: u16) -> String {
    match host.parse::<Ipv6Addr>() {
        Ok(ip) => SocketAddr::new(ip.into(), port).to_string(),
        Err(_) if host.contains(':') && !host.ends_with(']') => host.to_owned(),
        Err(_) => format!("{host}:{port}"),
    }
}

/// This machine's address on the route to `coordinator`, whose name may not exist yet.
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

fn leave_with_parent(leave: watch::Sender<bool>) {
    std::thread::spawn(move || {
        drop(std::io::copy(&mut std::io::stdin(), &mut std::io::sink()));
        leave.send_replace(true);
        std::thread::sleep(EXIT_TIME);
        std::process::exit(0);
    });
}
