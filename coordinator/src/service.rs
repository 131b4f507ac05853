//! The coordinator's gRPC service, which turns each worker's stream into events and trades
//! heartbeats with it.

use crate::Fleet;
use crate::fleet::{Event, FleetHandle};
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::coordinator_server::{Coordinator, CoordinatorServer};
use statefleet_proto::from_worker::Event as WorkerMessage;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{
    Empty, FromWorker, Incoming, MESSAGE_LIMIT_BYTES, Security, ToWorker, Transport, Welcome,
    describe,
};
use std::pin::Pin;
use std::time::Duration;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};

// Whatever a worker sends must fit a frame of the log.
const _: () = assert!(MESSAGE_LIMIT_BYTES <= statefleet_rundir::MOST_FRAME_BYTES);

const MOST_LANES: u32 = 4096;
const LONGEST_NAME_BYTES: usize = 300;

impl Fleet {
    /// Accepts workers over gRPC.
    pub fn listen(&mut self, transport: Transport, incoming: Incoming, welcome: Welcome) {
        let handle = self.handle();
        let service = CoordinatorServer::new(Service {
            handle: handle.clone(),
            security: transport.security.clone(),
            welcome,
        });
        let routes = Routes::new(service.max_decoding_message_size(MESSAGE_LIMIT_BYTES));
        self.servers.spawn(async move {
            let served = transport.serve(routes, incoming).await;
            let cause = served.err().unwrap_or_default();
            let reason = Diagnostic::io(format!("stopped accepting workers: {cause}"));
            handle.abandon(reason).await;
        });
    }
}

struct Service {
    handle: FleetHandle,
    security: Security,
    welcome: Welcome,
}

#[tonic::async_trait]
impl Coordinator for Service {
    type JoinStream = Pin<Box<dyn Stream<Item = Result<ToWorker, Status>> + Send>>;

    async fn join(
        &self,
        call: Request<Streaming<FromWorker>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let refused = |status: &Status| log::warn!("refused a worker: {}", status.message());
        self.security.admit(&call).inspect_err(refused)?;
        let (commands, outgoing) = mpsc::unbounded_channel();
        drop(commands.send(Command::Welcome(self.welcome)));
        let silence_limit = Duration::from_millis(self.welcome.timeout_millis);
        let (handle, messages) = (self.handle.clone(), call.into_inner());
        tokio::spawn(serve_member(handle, messages, commands, silence_limit));
        let outgoing = UnboundedReceiverStream::new(outgoing).map(|command| Ok(command.into()));
        Ok(Response::new(Box::pin(outgoing)))
    }
}

/// Passes a worker's messages to the fleet for as long as it is a member.
async fn serve_member(
    handle: FleetHandle,
    mut messages: Streaming<FromWorker>,
    commands: mpsc::UnboundedSender<Command>,
    silence_limit: Duration,
) {
    let greeting = next(&mut messages, silence_limit).await;
    let member = match greeting.map(|message| message.event) {
        Ok(Some(WorkerMessage::Hello(hello)))
            if (1..=MOST_LANES).contains(&hello.lanes)
                && hello.name.len().max(hello.address.len()) <= LONGEST_NAME_BYTES =>
        {
            handle.admit(hello, commands.clone()).await
        }
        Ok(_) => return log::warn!("refused a worker: its greeting is not valid"),
        Err(cause) => return log::warn!("refused a worker: {cause}"),
    };
    let receiving = async {
        loop {
            match next(&mut messages, silence_limit).await {
                Ok(message) if matches!(message.event, Some(WorkerMessage::Heartbeat(_))) => {}
                Ok(message) => handle.send(Event::WorkerMessage(member, message)).await,
                Err(cause) => return cause,
            }
        }
    };
    let heartbeats = async {
        while commands.send(Command::Heartbeat(Empty {})).is_ok() {
            sleep(silence_limit / 5).await;
        }
    };
    let cause = tokio::select! {
        biased;
        () = handle.events.closed() => return,
        cause = receiving => cause,
        () = heartbeats => "its connection has closed".to_owned(),
    };
    handle.send(Event::Lost(member, cause)).await;
}

async fn next(
    messages: &mut Streaming<FromWorker>,
    silence_limit: Duration,
) -> Result<FromWorker, String> {
    match timeout(silence_limit, messages.message()).await {
        Ok(Ok(Some(message))) => Ok(message),
        Ok(Ok(None)) => Err("its connection has closed".into()),
        Ok(Err(status)) => Err(describe(&status)),
        Err(_) => Err(format!("silent for {silence_limit:?}")),
    }
}
