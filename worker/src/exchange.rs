//! Carries batches of successors to the lanes that own them, in this worker or over gRPC.
//!
//! Every queue is bounded. A batch that arrives before its round has opened here waits in its
//! stream, where HTTP/2 flow control holds its sender back.

use crate::error::EpochError;
use bytes::Bytes;
use statefleet_proto::failure::Cause;
use statefleet_proto::peer_client::PeerClient;
use statefleet_proto::peer_server::{Peer, PeerServer};
use statefleet_proto::{
    Assign, Batch, Empty, MESSAGE_LIMIT_BYTES, Security, TICKET_KEY, Transport, describe,
    presents_secret,
};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{mpsc, watch};
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::MetadataValue;
use tonic::service::Routes;
use tonic::{Code, Request, Response, Status, Streaming};

/// A batch of rows in the form in which it travels within a worker.
pub struct RowBatch {
    pub round: u64,
    pub lane: u32,
    pub rows: Vec<u64>,
}

/// The round that this worker is in, and the width of its rows.
#[derive(Clone, Copy, Default)]
pub struct OpenRound {
    pub round: u64,
    pub words: usize,
}

/// Where an epoch takes batches from other workers.
pub struct PeerInboxes {
    pub ticket: Bytes,
    pub first_lane: u32,
    pub inboxes: Vec<mpsc::Sender<RowBatch>>,
    pub open: watch::Receiver<OpenRound>,
}

/// Directs calls from peers to the current epoch's inboxes. It outlives epochs and coordinators.
#[derive(Clone, Default)]
pub struct PeerRouter(watch::Sender<Option<Arc<PeerInboxes>>>);

impl PeerRouter {
    pub fn route_to(&self, inboxes: PeerInboxes) {
        self.0.send_replace(Some(Arc::new(inboxes)));
    }

    pub fn routes(&self, security: Security) -> Routes {
        let service = PeerService {
            router: self.clone(),
            security,
        };
        Routes::new(PeerServer::new(service).max_decoding_message_size(MESSAGE_LIMIT_BYTES))
    }
}

/// How a worker reaches the others of its epoch.
#[derive(Clone)]
pub struct Peers {
    pub transport: Transport,
    pub router: PeerRouter,
    pub timeout: Duration,
    /// The `HOST:PORT` by which this worker has reached the coordinator.
    pub coordinator: String,
}

/// Returns where the member with the address `own` finds the one with `other`. A worker that only
/// knows itself by a loopback address is on the coordinator's machine.
fn address_of(other: &str, own: &str, coordinator: &str) -> String {
    let loopback = |address: &str| {
        address
            .parse::<SocketAddr>()
            .ok()
            .filter(|address| address.ip().is_loopback())
    };
    match (loopback(other), loopback(own), coordinator.rsplit_once(':')) {
        (Some(other), None, Some((host, _))) if own.parse::<SocketAddr>().is_ok() => {
            format!("{host}:{}", other.port())
        }
        _ => other.to_owned(),
    }
}

struct PeerService {
    router: PeerRouter,
    security: Security,
}

#[tonic::async_trait]
impl Peer for PeerService {
    async fn exchange(&self, call: Request<Streaming<Batch>>) -> Result<Response<Empty>, Status> {
        self.security.admit(&call)?;
        let current = self.router.0.borrow().clone();
        let current = current
            .filter(|current| presents_secret(&call, TICKET_KEY, &current.ticket))
            .ok_or_else(|| Status::permission_denied("the caller is not of this worker's epoch"))?;

        let over = || Status::aborted("the epoch is over");
        let mut open = current.open.clone();
        let mut batches = call.into_inner();
        while let Some(Batch { round, lane, rows }) = batches.message().await? {
            let opened = open.wait_for(|open| open.round >= round);
            let now = *opened.await.map_err(|_| over())?;
            let index = lane.checked_sub(current.first_lane);
            let inbox = index.and_then(|index| current.inboxes.get(index as usize));
            let fits = now.round == round && now.words > 0 && rows.len() % (8 * now.words) == 0;
            let misfit = || Status::invalid_argument("the batch does not fit this round");
            let inbox = inbox.filter(|_| fits).ok_or_else(misfit)?;
            let rows = bytemuck::pod_collect_to_vec(&rows);
            let batch = RowBatch { round, lane, rows };
            inbox.send(batch).await.map_err(|_| over())?;
        }
        Ok(Response::new(Empty {}))
    }
}

struct RowBytes(Vec<u64>);

impl AsRef<[u8]> for RowBytes {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

/// Sends `queued` to one member of the epoch. It ends only when that has failed.
pub fn send_to(
    peers: &Peers,
    assign: &Assign,
    member: usize,
    mut queued: mpsc::Receiver<RowBatch>,
) -> impl Future<Output = EpochError> + Send + use<> {
    let (transport, timeout) = (peers.transport.clone(), peers.timeout);
    let ticket = MetadataValue::from_bytes(&assign.ticket);
    let own = &assign.members[assign.member as usize].address;
    let address = address_of(&assign.members[member].address, own, &peers.coordinator);
    async move {
        // Nothing is sent before every member is ready, so by then the peer knows the ticket.
        let Some(first) = queued.recv().await else {
            return std::future::pending().await;
        };
        let sent = async {
            use tokio_stream::StreamExt;
            let queued = tokio_stream::once(first).chain(ReceiverStream::new(queued));
            let batches = queued.map(|RowBatch { round, lane, rows }| {
                let rows = Bytes::from_owner(RowBytes(rows));
                Batch { round, lane, rows }
            });
            let mut call = transport.security.request(batches);
            call.metadata_mut().insert_bin(TICKET_KEY, ticket);
            let channel = transport.connect(&address, timeout).await;
            let mut peer = PeerClient::new(channel.map_err(|error| error.to_string())?);
            match peer.exchange(call).await {
                // The peer has failed and tells the coordinator why, or has a newer epoch.
                Err(status) if status.code() == Code::Aborted => std::future::pending().await,
                answer => answer.map_err(|status| describe(&status)),
            }
        };
        let cause = sent.await.err().unwrap_or("it closed the stream".into());
        let detail = format!("cannot send to {address}: {cause}");
        EpochError::new(Cause::Unreachable(member as u32), detail)
    }
}
