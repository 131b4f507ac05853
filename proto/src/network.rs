//! Byte streams between processes, behind a trait so that tests can simulate them.

use crate::complaints::Complaints;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio_stream::wrappers::TcpListenerStream;
use tokio_stream::{Stream, StreamExt};

pub type Pending<T> = Pin<Box<dyn Future<Output = io::Result<T>> + Send>>;
pub type Incoming = Pin<Box<dyn Stream<Item = io::Result<Connection>> + Send>>;

pub trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub type Connection = Box<dyn Socket>;

pub trait Network: Send + Sync {
    /// Listens on `HOST:PORT`, and says which address that turned out to be.
    fn listen(&self, address: String) -> Pending<(SocketAddr, Incoming)>;

    fn connect(&self, address: String) -> Pending<Connection>;
}

pub struct Tcp;

fn connection(stream: TcpStream) -> io::Result<Connection> {
    // Small messages must not be delayed, because a round waits for them.
    stream.set_nodelay(true)?;
    Ok(Box::new(stream))
}

impl Network for Tcp {
    fn listen(&self, address: String) -> Pending<(SocketAddr, Incoming)> {
        Box::pin(async move {
            let listener = TcpListener::bind(address).await?;
            let address = listener.local_addr()?;
            let complaints = Complaints::default();
            let accepted = TcpListenerStream::new(listener).map(move |stream| {
                stream.inspect_err(|error| {
                    complaints.warn(format!("cannot accept a connection at {address}: {error}"))
                })
            });
            let accepted = accepted.then(|stream| async {
                if stream.is_err() {
                    // The process is probably out of file descriptors, so trying again at once
                    // would spin.
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                stream.and_then(connection)
            });
            let incoming: Incoming = Box::pin(accepted.filter(Result::is_ok));
            Ok((address, incoming))
        })
    }

    fn connect(&self, address: String) -> Pending<Connection> {
        Box::pin(async move { connection(TcpStream::connect(address).await?) })
    }
}

impl tonic::transport::server::Connected for Box<dyn Socket + '_> {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}
