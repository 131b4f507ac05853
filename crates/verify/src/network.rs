//! Addresses and credentials, for clusters and for the servers that watch them.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::{Incoming, Network, Security, Tcp, certificates};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

pub use statefleet_proto::{Socket, TlsAcceptor, same_secret};

pub const TOKEN_VARIABLE: &str = "STATEFLEET_TOKEN";

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SecurityOptions {
    pub tls_dir: Option<PathBuf>,
    /// Without one, the token is that in [`TOKEN_VARIABLE`], if any.
    pub token_file: Option<PathBuf>,
    /// True if addresses other than loopback may go without TLS.
    pub insecure: bool,
}

impl SecurityOptions {
    /// Loads the credentials for a process that uses `addresses`.
    pub fn load(&self, addresses: &[&str]) -> Result<Security, Diagnostic> {
        let mut security = Security::default();
        let unusable =
            |error: statefleet_proto::SecurityError| Diagnostic::usage(error.to_string());
        let token = match &self.token_file {
            Some(file) => Some(std::fs::read_to_string(file).map_err(|error| {
                Diagnostic::usage(format!(
                    "cannot read the token from {}: {error}",
                    file.display()
                ))
            })?),
            None => {
                let token = std::env::var_os(TOKEN_VARIABLE).map(std::ffi::OsString::into_string);
                let not_text =
                    |_| Diagnostic::usage(format!("${TOKEN_VARIABLE} is not valid UTF-8"));
                token.transpose().map_err(not_text)?
            }
        };
        if let Some(token) = token {
            security = security.with_token(&token).map_err(unusable)?;
        }
        if let Some(folder) = &self.tls_dir {
            return security.with_certificates(folder).map_err(unusable);
        }
        match addresses.iter().find(|address| !self.insecure && !is_loopback(address)) {
            Some(address) => Err(Diagnostic::usage(format!("{address} is not a loopback address, so it needs TLS"))
                .with_help("make certificates with `statefleet certs DIR` and pass --tls-dir DIR, or pass --insecure on a network that you trust")),
            None => Ok(security),
        }
    }
}

pub fn is_loopback(address: &str) -> bool {
    address
        .to_socket_addrs()
        .is_ok_and(|mut all| all.all(|one| one.ip().is_loopback()))
}

/// True if the host of `HOST:PORT` is a name, and not one that says loopback.
pub(crate) fn names_a_machine(address: &str) -> bool {
    address.parse::<SocketAddr>().is_err() && !address.to_lowercase().contains("localhost")
}

pub async fn bind(address: &str) -> Result<(SocketAddr, Incoming), Diagnostic> {
    let bound = Tcp.listen(address.to_owned()).await;
    let (bound, incoming) =
        bound.map_err(|error| Diagnostic::io(format!("cannot listen on {address}: {error}")))?;
    if bound.ip().is_loopback() && names_a_machine(address) {
        log::warn!(
            "{address} is the loopback address {bound} here, which no other machine can reach: listen on 0.0.0.0 for those"
        );
    }
    Ok((bound, incoming))
}

/// Serves the gRPC health service without TLS, until the process ends.
pub async fn serve_health(address: &str) -> Result<(), Diagnostic> {
    tokio::spawn(statefleet_proto::serve_health(bind(address).await?.1));
    Ok(())
}

pub fn create_certificates(folder: &Path) -> Result<(), Diagnostic> {
    certificates::create(folder).map_err(|error| {
        let message = format!("cannot write certificates to {}: {error}", folder.display());
        match error.kind() {
            std::io::ErrorKind::AlreadyExists => Diagnostic::usage(message),
            _ => Diagnostic::io(message),
        }
    })
}
