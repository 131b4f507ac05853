//! Carries batches between workers over gRPC.
//!
//! A batch for which no lane has room waits in its stream, where HTTP/2 flow control holds its sender
//! back.

use crate::error::EpochError;
use crate::exchange::OutBatch;
use crate::stage::Stage;
use bytes::Bytes;
use statefleet_proto::failure::Cause;
use statefleet_proto::peer_client::PeerClient;
use statefleet_proto::peer_server::{Peer, PeerServer};
use statefleet_proto::{
    Assign, Batch, Empty, HOP_KEY, MESSAGE_LIMIT_BYTES, Security, TICKET_KEY, Transport, describe,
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

/// Where an epoch takes batches from other workers.
pub struct PeerInboxes {
    pub ticket: Bytes,
    /// There is one for each hop, and then the worker's own.
    pub stages: Arc<[Stage]>,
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

        let hop = call.metadata().get(HOP_KEY);
        let hop: Option<usize> = hop.and_then(|hop| hop.to_str().ok()?.parse().ok());
        let stage = hop.and_then(|hop| current.stages[..current.stages.len() - 1].get(hop));
        let stage = stage.ok_or_else(|| Status::invalid_argument("there is no such hop"))?;

        let mut batches = call.into_inner();
        while let Some(Batch { words, is_last }) = batches.message().await? {
            if words.len() % 8 != 0 {
                return Err(Status::invalid_argument("the batch is no list of words"));
            }
            let (lane, words) = (stage.any_lane(), bytemuck::pod_collect_to_vec(&words));
            if is_last {
                stage.finish([(lane, words)]);
            } else if stage.inbox(lane).send(words).await.is_err() {
                return Err(Status::aborted("the epoch is over"));
            }
        }
        Ok(Response::new(Empty {}))
    }
}

struct WordBytes(Vec<u64>);

impl AsRef<[u8]> for WordBytes {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

/// Sends `queued` to one member of the epoch. It ends only when that has failed.
pub fn send_to(
    peers: &Peers,
    assign: &Assign,
    member: usize,
    hop: usize,
    mut queued: mpsc::Receiver<OutBatch>,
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
            let batches = queued.map(|OutBatch { words, is_last }| {
                let words = Bytes::from_owner(WordBytes(words));
                Batch { words, is_last }
            });
            let mut call = transport.security.request(batches);
            call.metadata_mut().insert_bin(TICKET_KEY, ticket);
            call.metadata_mut().insert(HOP_KEY, hop.into());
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
