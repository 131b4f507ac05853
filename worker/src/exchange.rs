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
    same_secret,
};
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
    pub fn route_to(&self, epoch_inboxes: PeerInboxes) {
        self.0.send_replace(Some(Arc::new(epoch_inboxes)));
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
}

struct PeerService {
    router: PeerRouter,
    security: Security,
}

#[tonic::async_trait]
impl Peer for PeerService {
    async fn exchange(&self, call: Request<Streaming<Batch>>) -> Result<Response<Empty>, Status> {
        self.security.admit(&call)?;
        let ticket = call
            .metadata()
            .get_bin(TICKET_KEY)
            .and_then(|value| value.to_bytes().ok());
        let epoch_inboxes = self.router.0.borrow().clone();
        let epoch_inboxes = epoch_inboxes
            .filter(|epoch_inboxes| {
                ticket.is_some_and(|ticket| same_secret(&ticket, &epoch_inboxes.ticket))
            })
            .ok_or_else(|| Status::permission_denied("the caller is not of this worker's epoch"))?;

        let over = || Status::aborted("the epoch is over");
        let mut open = epoch_inboxes.open.clone();
        let mut batches = call.into_inner();
        while let Some(Batch { round, lane, rows }) = batches.message().await? {
            let now = *open
                .wait_for(|open| open.round >= round)
                .await
                .map_err(|_| over())?;
            let inbox = lane
                .checked_sub(epoch_inboxes.first_lane)
                .and_then(|n| epoch_inboxes.inboxes.get(n as usize));
            let fits = now.round == round && now.words > 0 && rows.len() % (8 * now.words) == 0;
            let Some(inbox) = inbox.filter(|_| fits) else {
                return Err(Status::invalid_argument(
                    "the batch does not fit this round",
                ));
            };
            let rows = bytemuck::pod_collect_to_vec(&rows);
            inbox
                .send(RowBatch { round, lane, rows })
                .await
                .map_err(|_| over())?;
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
    let (
        Peers {
            transport, timeout, ..
        },
        ticket,
    ) = (peers.clone(), assign.ticket.clone());
    let address = assign.members[member].address.clone();
    async move {
        // Nothing is sent before every member is ready, so by then the peer knows the ticket.
        let Some(first) = queued.recv().await else {
            return std::future::pending().await;
        };
        let sent = async {
            use tokio_stream::StreamExt;
            let queued = tokio_stream::once(first).chain(ReceiverStream::new(queued));
            let mut call =
                transport
                    .security
                    .request(queued.map(|RowBatch { round, lane, rows }| Batch {
                        round,
                        lane,
                        rows: Bytes::from_owner(RowBytes(rows)),
                    }));
            call.metadata_mut()
                .insert_bin(TICKET_KEY, MetadataValue::from_bytes(&ticket));
            let mut peer = PeerClient::new(
                transport
                    .connect(&address, timeout)
                    .await
                    .map_err(|error| error.to_string())?,
            );
            match peer.exchange(call).await {
                // The peer has failed and tells the coordinator why, or has a newer epoch.
                Err(status) if status.code() == Code::Aborted => std::future::pending().await,
                answer => answer.map_err(|status| describe(&status)),
            }
        };
        let cause = sent
            .await
            .err()
            .unwrap_or_else(|| "it closed the stream".into());
        EpochError::new(
            Cause::Unreachable(member as u32),
            format!("cannot send to {address}: {cause}"),
        )
    }
}
