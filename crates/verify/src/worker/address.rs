//! Chooses where a worker listens for the others, and the address that they are told.

use crate::WorkerOptions;
use crate::network::{bind, is_loopback, names_a_machine};
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::Incoming;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;
use tokio::sync::watch;

/// Returns the socket and its advertised `HOST:PORT`, or None if the worker is told to leave first.
pub async fn listen(
    options: &WorkerOptions,
    leave: &watch::Receiver<bool>,
) -> Result<Option<(Incoming, String)>, Diagnostic> {
    let bound = match &options.listen {
        Some(address) => Some(bind(address).await?),
        None => None,
    };
    let listening = bound.as_ref().map(|bound| bound.0);
    let own_ip = match listening {
        Some(address) if !address.ip().is_unspecified() || options.advertise.is_some() => {
            address.ip()
        }
        _ => match routes_to(&options.join, leave).await {
            Some(routes) => choose(&routes, listening)?,
            None => return Ok(None),
        },
    };
    let (listening, incoming) = match bound {
        Some(bound) => bound,
        None => bind(&SocketAddr::new(listening_ip(own_ip, options), 0).to_string()).await?,
    };
    let host = options
        .advertise
        .clone()
        .unwrap_or_else(|| own_ip.to_string());
    let advertised = with_port(&host, listening.port());
    if advertised
        .parse::<SocketAddr>()
        .is_ok_and(|own| own.ip().is_loopback())
        && !is_loopback(&options.join)
    {
        log::warn!(
            "this worker advertises the loopback address {advertised}, at which no other machine can reach it: pass --listen 0.0.0.0:PORT, or --advertise another address"
        );
    }
    Ok(Some((incoming, advertised)))
}

/// Debian resolves a machine's own name to 127.0.1.1. A worker that joins by that name is beside
/// the coordinator, and workers elsewhere look for it at the address that they have for that.
fn listening_ip(own: IpAddr, options: &WorkerOptions) -> IpAddr {
    let may_be_public = options.security.tls_dir.is_some() || options.security.insecure;
    match own.is_loopback() && may_be_public && names_a_machine(&options.join) {
        true => unspecified(own.is_ipv4()),
        false => own,
    }
}

fn unspecified(is_ipv4: bool) -> IpAddr {
    if is_ipv4 {
        Ipv4Addr::UNSPECIFIED.into()
    } else {
        Ipv6Addr::UNSPECIFIED.into()
    }
}

/// Picks the one of this machine's addresses in `routes` at which `listening` can be reached.
fn choose(routes: &[IpAddr], listening: Option<SocketAddr>) -> Result<IpAddr, Diagnostic> {
    let mut routes = routes.to_vec();
    routes.sort_by_key(|ip| {
        (
            ip.is_loopback(),
            listening.is_some_and(|own| own.is_ipv4() != ip.is_ipv4()),
        )
    });
    let Some(listening @ SocketAddr::V4(_)) = listening else {
        // A socket of IPv6 takes IPv4 too.
        return Ok(routes[0]);
    };
    let loopback = routes[0]
        .is_loopback()
        .then_some(Ipv4Addr::LOCALHOST.into());
    routes.into_iter().find(IpAddr::is_ipv4).or(loopback).ok_or_else(|| {
        let message = format!("this worker listens on {listening}, which is IPv4, but reaches the coordinator only over IPv6");
        Diagnostic::usage(message).with_help("pass --listen [::]:PORT, or --advertise an address of IPv4")
    })
}

fn with_port(host: &str, port: u16) -> String {
    match host.parse::<Ipv6Addr>() {
        Ok(ip) => SocketAddr::new(ip.into(), port).to_string(),
        Err(_) if host.contains(':') && !host.ends_with(']') => host.to_owned(),
        Err(_) => format!("{host}:{port}"),
    }
}

/// Finds this machine's addresses on the routes to `coordinator`, whose name may not exist yet.
async fn routes_to(coordinator: &str, leave: &watch::Receiver<bool>) -> Option<Vec<IpAddr>> {
    let mut has_complained = false;
    while !*leave.borrow() {
        let targets = tokio::net::lookup_host(coordinator)
            .await
            .into_iter()
            .flatten();
        // Connecting a datagram socket picks a route, and sends nothing.
        let routes = Vec::from_iter(targets.filter_map(|target| {
            let socket = UdpSocket::bind((unspecified(target.is_ipv4()), 0)).ok()?;
            socket.connect(target).ok()?;
            Some(socket.local_addr().ok()?.ip().to_canonical())
        }));
        if !routes.is_empty() {
            return Some(routes);
        }
        if !std::mem::replace(&mut has_complained, true) {
            log::info!("waiting for a coordinator at {coordinator}: no such name, or no route");
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_advertised_address_is_one_that_the_socket_serves() {
        for (routes, listening, expected) in [
            ("2001:db8::7 192.0.2.7", "0.0.0.0:1", Some("192.0.2.7")),
            ("192.0.2.7 2001:db8::7", "[::]:1", Some("2001:db8::7")),
            ("192.0.2.7", "[::]:1", Some("192.0.2.7")),
            ("127.0.0.1 192.0.2.7", "", Some("192.0.2.7")),
            ("::1", "0.0.0.0:1", Some("127.0.0.1")),
            ("2001:db8::7", "0.0.0.0:1", None),
        ] {
            let routes = Vec::from_iter(routes.split(' ').map(|ip| ip.parse().unwrap()));
            let chosen = choose(&routes, listening.parse().ok()).ok();
            assert_eq!(
                chosen.map(|ip| ip.to_string()).as_deref(),
                expected,
                "{routes:?}"
            );
        }
    }
}
