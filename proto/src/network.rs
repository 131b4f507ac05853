//! Byte streams between processes, behind a trait so that tests can simulate them.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio_stream::wrappers::TcpListenerStream;
use tokio_stream::{Stream, StreamExt};

pub type Pending<T> = Pin<Box<dyn Future<Output = io::Result<T>> + Send>>;
pub type Incoming = Pin<Box<dyn Stream<Item = io::Result<Connection>> + Send>>;

pub trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub struct Connection(pub Box<dyn Socket>);

pub trait Network: Send + Sync {
    /// Listens on `HOST:PORT`, and says which address that turned out to be.
    fn listen(&self, address: String) -> Pending<(SocketAddr, Incoming)>;

    fn connect(&self, address: String) -> Pending<Connection>;
}

pub struct Tcp;

fn connection(stream: TcpStream) -> io::Result<Connection> {
    // Small messages must not be delayed, because a round waits for them.
    stream.set_nodelay(true)?;
    Ok(Connection(Box::new(stream)))
}

impl Network for Tcp {
    fn listen(&self, address: String) -> Pending<(SocketAddr, Incoming)> {
        Box::pin(async move {
            let listener = TcpListener::bind(address).await?;
            let address = listener.local_addr()?;
            let accepted = TcpListenerStream::new(listener).then(|stream| async {
                if stream.is_err() {
                    // The process is probably out of file descriptors, so trying again at once
                    // would spin.
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
                stream.and_then(connection)
            });
            Ok((
                address,
                Box::pin(accepted.filter(Result::is_ok)) as Incoming,
            ))
        })
    }

    fn connect(&self, address: String) -> Pending<Connection> {
        Box::pin(async move { connection(TcpStream::connect(address).await?) })
    }
}

impl tonic::transport::server::Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}
