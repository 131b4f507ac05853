//! Who may call: the protocol version, certificates and the token, on every link alike.
//!
//! With a token, callers must present it. With certificates and no token, callers must present a
//! certificate of the same authority. Nothing here implements `Debug`, so no secret can be logged.

use crate::PROTOCOL_VERSION;
use crate::certificates::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE, NODE_NAME};
use std::path::Path;
use std::sync::Arc;
use subtle::ConstantTimeEq;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig};
use tonic::metadata::MetadataValue;
use tonic::transport::server::TlsConnectInfo;
use tonic::transport::{Certificate, ClientTlsConfig, Identity};
use tonic::{Request, Status};

const VERSION_KEY: &str = "statefleet-protocol";
const TOKEN_KEY: &str = "statefleet-token-bin";
const SHORTEST_TOKEN: usize = 16;
const LONGEST_TOKEN: usize = 1024;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SecurityError(String);

#[derive(Clone, Default)]
pub struct Security {
    tls: Option<(Certificate, Identity)>,
    browser_tls: Option<TlsAcceptor>,
    cluster_tls: Option<TlsAcceptor>,
    token: Option<String>,
}

/// Compares in a time that does not depend on where the two differ.
pub fn same_secret(a: &[u8], b: &[u8]) -> bool {
    a.ct_eq(b).into()
}

/// Returns whether a call has `secret` as its binary metadata of the name `key`.
pub fn presents_secret<T>(call: &Request<T>, key: &str, secret: &[u8]) -> bool {
    let offered = call.metadata().get_bin(key).map(MetadataValue::to_bytes);
    matches!(offered, Some(Ok(offered)) if same_secret(&offered, secret))
}

/// Returns TLS for browsers, and TLS for the cluster's own gRPC.
#[allow(deprecated, reason = "ring is the provider that tonic is built with")]
fn acceptors(
    authority: &[u8],
    certificates: &[u8],
    key: &[u8],
) -> Result<[TlsAcceptor; 2], Box<dyn std::error::Error>> {
    let provider = Arc::new(ring::default_provider());
    let chain: Vec<_> = CertificateDer::pem_slice_iter(certificates).collect::<Result<_, _>>()?;
    let key = PrivateKeyDer::from_pem_slice(key)?;
    let mut roots = RootCertStore::empty();
    for root in CertificateDer::pem_slice_iter(authority) {
        roots.add(root?)?;
    }
    // `admit` asks for the certificate, so that a health probe needs none.
    let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
    let verifier = verifier.allow_unauthenticated().build()?;
    let builder =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let browser = builder
        .clone()
        .with_no_client_auth()
        .with_single_cert(chain.clone(), key.clone_key())?;
    let mut cluster = builder
        .with_client_cert_verifier(verifier)
        .with_single_cert(chain, key)?;
    cluster.alpn_protocols = vec![b"h2".to_vec()];
    Ok([browser, cluster].map(|config| Arc::new(config).into()))
}

impl Security {
    pub fn with_certificates(mut self, folder: &Path) -> Result<Self, SecurityError> {
        let read = |name: &str| {
            let path = folder.join(name);
            let failed = |error| SecurityError(format!("cannot read {}: {error}", path.display()));
            std::fs::read(&path).map_err(failed)
        };
        let authority = read(AUTHORITY_FILE)?;
        let (certificate, key) = (read(CERTIFICATE_FILE)?, read(KEY_FILE)?);
        let unusable = |error: &(dyn std::error::Error + 'static)| {
            let (folder, cause) = (folder.display(), crate::describe(error));
            let message = format!("the certificates in {folder} are not usable: {cause}");
            SecurityError(message)
        };
        let [browser, cluster] =
            acceptors(&authority, &certificate, &key).map_err(|error| unusable(&*error))?;
        (self.browser_tls, self.cluster_tls) = (Some(browser), Some(cluster));
        self.tls = Some((
            Certificate::from_pem(authority),
            Identity::from_pem(&certificate, &key),
        ));
        Ok(self)
    }

    /// Sets the token. White space around it, such as the end of its file's line, is no part of it.
    pub fn with_token(mut self, token: &str) -> Result<Self, SecurityError> {
        let token = token.trim_start_matches('\u{feff}').trim();
        if !(SHORTEST_TOKEN..=LONGEST_TOKEN).contains(&token.len()) {
            let why = format!("the token must have {SHORTEST_TOKEN} to {LONGEST_TOKEN} characters");
            return Err(SecurityError(why));
        }
        self.token = Some(token.to_owned());
        Ok(self)
    }

    pub fn is_encrypted(&self) -> bool {
        self.tls.is_some()
    }

    pub fn token(&self) -> Option<&str> {
        self.token.as_deref()
    }

    /// Returns TLS for browsers, which shows the cluster's certificate and asks for none.
    pub fn browser_tls(&self) -> Option<TlsAcceptor> {
        self.browser_tls.clone()
    }

    pub(crate) fn server_tls(&self) -> Option<TlsAcceptor> {
        self.cluster_tls.clone()
    }

    pub(crate) fn client_tls(&self) -> Option<ClientTlsConfig> {
        let (authority, identity) = self.tls.clone()?;
        let mut config = ClientTlsConfig::new().domain_name(NODE_NAME);
        if self.token.is_none() {
            config = config.identity(identity);
        }
        Some(config.ca_certificate(authority))
    }

    /// Wraps `message` in a call that [`Self::admit`] accepts.
    pub fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        let metadata = request.metadata_mut();
        metadata.insert(VERSION_KEY, PROTOCOL_VERSION.into());
        if let Some(token) = &self.token {
            let mut token = MetadataValue::from_bytes(token.as_bytes());
            token.set_sensitive(true);
            metadata.insert_bin(TOKEN_KEY, token);
        }
        request
    }

    /// Checks a call before any of its messages is read.
    pub fn admit<T>(&self, request: &Request<T>) -> Result<(), Status> {
        if let Some(token) = &self.token {
            if !presents_secret(request, TOKEN_KEY, token.as_bytes()) {
                return Err(Status::unauthenticated("the token is missing or wrong"));
            }
        } else if self.tls.is_some() {
            let session = request.extensions().get::<TlsConnectInfo<()>>();
            if session.and_then(TlsConnectInfo::peer_certs).is_none() {
                let message = "a client certificate is needed, and this cluster uses no token";
                return Err(Status::unauthenticated(message));
            }
        }
        let version = request.metadata().get(VERSION_KEY);
        let version = version.and_then(|value| value.to_str().ok()?.parse().ok());
        match version {
            Some(PROTOCOL_VERSION) => Ok(()),
            other => Err(Status::failed_precondition(format!(
                "the caller speaks protocol version {}, and statefleet {} speaks version \
                 {PROTOCOL_VERSION}: run the same release on every machine",
                other.map_or("unknown".into(), |version: u32| version.to_string()),
                env!("CARGO_PKG_VERSION"),
            ))),
        }
    }
}
