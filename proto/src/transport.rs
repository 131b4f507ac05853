//! gRPC servers and channels with the project's limits, keepalive and security.

use crate::complaints::Complaints;
use crate::error::tls_mismatch;
use crate::network::Connection;
use crate::{ConnectError, Incoming, Network, Security, Tcp, describe};
use futures_util::{Stream, StreamExt};
use hyper_util::rt::TokioIo;
use std::io;
use std::sync::Arc;
use std::time::Duration;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tonic::service::Routes;
use tonic::transport::{Channel, Endpoint, Server, Uri};

/// Senders cut what they can into parts of about 1 MiB. Only a single value can need more.
pub const MESSAGE_LIMIT_BYTES: usize = 32 << 20;
const WINDOW_BYTES: u32 = 1 << 20;
const FRAME_BYTES: u32 = 256 << 10;
/// Frees the connections of machines that have vanished. Failures are found sooner by heartbeats.
const SERVER_KEEPALIVE: Duration = Duration::from_secs(120);
const HANDSHAKE_TIME: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Transport {
    pub network: Arc<dyn Network>,
    pub security: Security,
}

impl Transport {
    pub fn tcp(security: Security) -> Self {
        Self {
            network: Arc::new(Tcp),
            security,
        }
    }

    /// Serves `routes` and the standard health service until the future is dropped.
    pub async fn serve(self, routes: Routes, incoming: Incoming) -> Result<(), String> {
        let mut server = Server::builder()
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES)
            .max_frame_size(FRAME_BYTES)
            .max_concurrent_streams(16)
            .http2_keepalive_interval(Some(SERVER_KEEPALIVE))
            .http2_keepalive_timeout(Some(SERVER_KEEPALIVE));
        let router =
            server.add_routes(routes.add_service(tonic_health::server::health_reporter().1));
        let served = match self.security.server_tls() {
            Some(tls) => router.serve_with_incoming(handshakes(incoming, tls)).await,
            None => router.serve_with_incoming(incoming).await,
        };
        served.map_err(|error| describe(&error))
    }

    /// Opens a channel that fails once the other side has been silent for about `timeout`.
    pub async fn connect(&self, address: &str, timeout: Duration) -> Result<Channel, ConnectError> {
        // The connector below ignores the URI, so any host name that resolves will do as `address`.
        let tls = self.security.client_tls();
        let uri = match tls {
            Some(_) => "https://statefleet",
            None => "http://statefleet",
        };
        let mut endpoint = Endpoint::from_static(uri)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES)
            .max_frame_size(FRAME_BYTES)
            .http2_keep_alive_interval(timeout / 4)
            .keep_alive_timeout(timeout);
        if let Some(tls) = tls {
            endpoint = endpoint.tls_config(tls)?;
        }
        let (network, address) = (self.network.clone(), address.to_owned());
        let connector = tower::service_fn(move |_: Uri| {
            let connection = network.connect(address.clone());
            async move { connection.await.map(TokioIo::new) }
        });
        match tokio::time::timeout(timeout, endpoint.connect_with_connector(connector)).await {
            Ok(channel) => Ok(channel?),
            Err(_) => Err(ConnectError::Unreachable("no answer".into())),
        }
    }
}

/// Does the handshakes that tonic would, which tells nobody of those that fail.
fn handshakes(
    incoming: Incoming,
    tls: TlsAcceptor,
) -> impl Stream<Item = io::Result<TlsStream<Connection>>> {
    let complaints = Complaints::default();
    let attempts = incoming.map(move |connection| {
        let (tls, complaints) = (tls.clone(), complaints.clone());
        async move {
            let stream = tokio::time::timeout(HANDSHAKE_TIME, tls.accept(connection.ok()?))
                .await
                .ok()?;
            if let Some(why) = stream.as_ref().err().and_then(|error| tls_mismatch(error)) {
                complaints.warn(format!("refused a worker: {why}"));
            }
            stream.ok().map(Ok)
        }
    });
    attempts
        .buffer_unordered(usize::MAX)
        .filter_map(std::future::ready)
}

/// Serves the health service alone and without TLS, which is what Kubernetes' probes speak.
pub async fn serve_health(incoming: Incoming) -> Result<(), String> {
    let plain = Transport::tcp(Security::default());
    plain.serve(Routes::default(), incoming).await
}
