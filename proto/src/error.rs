//! The causes of failures on the network.

use std::error::Error;
use tokio_rustls::rustls;

/// Why there is no connection.
#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    /// One side's certificate is not of the other's cluster, so trying again cannot help.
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
            _ if is_certificate_refused(&error) => Self::Certificate(describe(&error)),
            _ => Self::Unreachable(describe(&error)),
        }
    }
}

fn tls_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    let mut io_errors = causes(error).filter_map(<dyn Error>::downcast_ref::<std::io::Error>);
    io_errors.find_map(|error| error.get_ref()?.downcast_ref())
}

/// True if the other side has ended the connection because of this side's certificate.
pub fn is_certificate_refused(error: &(dyn Error + 'static)) -> bool {
    use rustls::AlertDescription::{
        BadCertificate, CertificateExpired, CertificateUnknown, DecryptError, UnknownCA,
    };
    // A client learns of it after the handshake, from HTTP/2, which keeps only an error's text.
    let text = causes(error).last().unwrap_or(error).to_string();
    let alerts = [
        BadCertificate,
        CertificateExpired,
        CertificateUnknown,
        DecryptError,
        UnknownCA,
    ];
    (alerts.into_iter())
        .any(|alert| text.contains(&rustls::Error::AlertReceived(alert).to_string()))
}

/// Says in the user's terms why the other side and this one do not agree on TLS, if that is why
/// they have no connection.
pub(crate) fn tls_mismatch(error: &(dyn Error + 'static)) -> Option<String> {
    use rustls::CertificateError::{BadSignature, UnknownIssuer};
    let why = match tls_cause(error) {
        _ if is_certificate_refused(error) => "it does not accept this side's certificate",
        Some(rustls::Error::InvalidCertificate(BadSignature | UnknownIssuer)) => {
            "its certificate is not of this cluster's authority"
        }
        Some(rustls::Error::InvalidCertificate(fault)) => {
            &format!("its certificate is not valid ({fault})")
        }
        Some(rustls::Error::InvalidMessage(_)) => "it does not speak TLS",
        _ => return None,
    };
    Some(format!("{why}: give every machine the same --tls-dir"))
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
