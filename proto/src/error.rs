//! The causes of failures on the network.

use std::error::Error;
use tokio_rustls::rustls;

/// Why there is no connection.
#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    /// The other side's certificate is not of this cluster, so trying again cannot help.
    #[error("{0}")]
    Certificate(String),
    #[error("{0}")]
    Unreachable(String),
}

impl From<tonic::transport::Error> for ConnectError {
    fn from(error: tonic::transport::Error) -> Self {
        match tls_cause(&error) {
            Some(rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented) => {
                Self::Certificate(describe(&error))
            }
            _ => Self::Unreachable(describe(&error)),
        }
    }
}

fn tls_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    let mut io_errors = causes(error).filter_map(<dyn Error>::downcast_ref::<std::io::Error>);
    io_errors.find_map(|error| error.get_ref()?.downcast_ref())
}

/// Says in the user's terms why the other side and this one do not agree on TLS, if that is why
/// they have no connection.
pub(crate) fn tls_mismatch(error: &(dyn Error + 'static)) -> Option<String> {
    use rustls::AlertDescription::{
        BadCertificate, CertificateExpired, CertificateUnknown, DecryptError, UnknownCA,
    };
    use rustls::CertificateError::{BadSignature, UnknownIssuer};
    let help = "give every machine the same --tls-dir";
    Some(match tls_cause(error)? {
        rustls::Error::InvalidCertificate(BadSignature | UnknownIssuer) => {
            format!("its certificate is not of this cluster's authority: {help}")
        }
        rustls::Error::InvalidCertificate(fault) => {
            format!("its certificate is not valid: {fault}")
        }
        rustls::Error::AlertReceived(
            BadCertificate | CertificateExpired | CertificateUnknown | DecryptError | UnknownCA,
        ) => {
            format!("it does not accept this side's certificate: {help}")
        }
        rustls::Error::InvalidMessage(_) => format!("it does not speak TLS: {help}"),
        _ => return None,
    })
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

/// Describes the innermost cause, since the outer ones only say "transport error".
pub fn describe(error: &(dyn Error + 'static)) -> String {
    if let Some(mismatch) = tls_mismatch(error) {
        return mismatch;
    }
    let innermost = causes(error).last().unwrap_or(error);
    match innermost.downcast_ref::<tonic::Status>() {
        Some(status) => status.message().to_owned(),
        None => innermost.to_string(),
    }
}
