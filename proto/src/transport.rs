//! gRPC servers and channels with the project's limits, keepalive and security.

use crate::{ConnectError, Incoming, Network, Security, Tcp, describe};
use hyper_util::rt::TokioIo;
use std::sync::Arc;
use std::time::Duration;
use tonic::service::Routes;
use tonic::transport::{Channel, Endpoint, Server, Uri};

/// Senders cut what they can into parts of about 1 MiB. Only a single value can need more.
pub const MESSAGE_LIMIT_BYTES: usize = 32 << 20;
const WINDOW_BYTES: u32 = 1 << 20;
const FRAME_BYTES: u32 = 256 << 10;
/// Frees the connections of machines that have vanished. Failures are found sooner by heartbeats.
const SERVER_KEEPALIVE: Duration = Duration::from_secs(120);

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
        if let Some(tls) = self.security.server_tls() {
            server = server.tls_config(tls).map_err(|error| describe(&error))?;
        }
        let routes = routes.add_service(tonic_health::server::health_reporter().1);
        let serving = server.add_routes(routes).serve_with_incoming(incoming);
        serving.await.map_err(|error| describe(&error))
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

/// Serves the health service alone and without TLS, which is what Kubernetes' probes speak.
pub async fn serve_health(incoming: Incoming) -> Result<(), String> {
    let plain = Transport::tcp(Security::default());
    plain.serve(Routes::default(), incoming).await
}
