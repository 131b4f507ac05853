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
        let mut io_errors = causes(&error).filter_map(<dyn Error>::downcast_ref::<std::io::Error>);
        let tls = io_errors.find_map(|error| error.get_ref()?.downcast_ref());
        match tls {
            Some(rustls::Error::InvalidCertificate(_) | rustls::Error::NoCertificatesPresented) => {
                Self::Certificate(describe(&error))
            }
            _ => Self::Unreachable(describe(&error)),
        }
    }
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

/// Describes the innermost cause, since the outer ones only say "transport error".
pub fn describe(error: &(dyn Error + 'static)) -> String {
    let innermost = causes(error).last().unwrap_or(error);
    match innermost.downcast_ref::<tonic::Status>() {
        Some(status) => status.message().to_owned(),
        None => innermost.to_string(),
    }
}
