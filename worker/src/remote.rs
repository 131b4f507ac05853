//! A worker's life on the network: join the coordinator, obey it, and join again when it is gone.

use crate::peers::{PeerRouter, Peers};
use crate::{Config, Worker};
use statefleet_diagnostics::{Diagnostic, Interrupt, StopReason};
use statefleet_proto::coordinator_client::CoordinatorClient;
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{
    ConnectError, Empty, FromWorker, Hello, Incoming, MESSAGE_LIMIT_BYTES, ToWorker, Transport,
    Welcome, describe, is_certificate_refused,
};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use tokio::sync::{mpsc, watch};
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Streaming};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
/// Heartbeats find a silent coordinator. This only frees the connection afterwards.
const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(3600);
const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
const QUEUED_EVENTS: usize = 2;

/// Chooses a configuration, knowing what the coordinator suggests.
pub type Configure = Box<dyn Fn(&Welcome) -> Config + Send + Sync>;

pub struct Remote {
    pub configure: Configure,
    pub transport: Transport,
    /// The `HOST:PORT` of the coordinator.
    pub coordinator: String,
    /// Names this worker in the coordinator's messages.
    pub name: String,
    /// The `HOST:PORT` at which other workers reach this one.
    pub advertised: String,
    /// Becomes true when the worker should hand its shards back and stop.
    pub leave: watch::Receiver<bool>,
}

enum Disconnection {
    /// Trying again cannot help.
    Refused(String),
    Unreachable(String),
    Lost(String),
    Left,
    Failed(Diagnostic),
}

/// Serves one coordinator after another. Ends when told to leave, or with the reason for a refusal.
pub async fn serve_remote(remote: Remote, incoming: Incoming) -> Result<(), Diagnostic> {
    let router = PeerRouter::default();
    let routes = router.routes(remote.transport.security.clone());
    // The server has a task of its own, so that it accepts peers whatever this one waits for.
    let mut server = tokio::task::JoinSet::new();
    server.spawn(remote.transport.clone().serve(routes, incoming));

    let mut leave = remote.leave.clone();
    let (mut retry, mut last_reason) = (FIRST_RETRY, String::new());
    loop {
        let coordinator = &remote.coordinator;
        match serve_coordinator(&remote, &router).await {
            Disconnection::Left => return Ok(()),
            Disconnection::Failed(error) => return Err(error),
            Disconnection::Refused(why) => {
                let message = format!("{coordinator} refused this worker: {why}");
                return Err(Diagnostic::io(message));
            }
            Disconnection::Lost(why) => {
                log::info!("lost the coordinator: {why}");
                (retry, last_reason) = (FIRST_RETRY, String::new());
            }
            Disconnection::Unreachable(why) => {
                if why != last_reason {
                    log::info!("waiting for a coordinator at {coordinator}: {why}");
                }
                (retry, last_reason) = (LONGEST_RETRY.min(retry * 2), why);
            }
        }
        tokio::select! {
            biased;
            () = told_to_leave(&mut leave) => return Ok(()),
            () = sleep(retry) => {}
        }
    }
}

async fn told_to_leave(leave: &mut watch::Receiver<bool>) {
    if leave.wait_for(|&leave| leave).await.is_err() {
        std::future::pending().await
    }
}

async fn serve_coordinator(remote: &Remote, router: &PeerRouter) -> Disconnection {
    let (wire, outgoing) = mpsc::channel(QUEUED_EVENTS);
    let mut leave = remote.leave.clone();
    let joined = tokio::select! {
        biased;
        joined = timeout(CONNECT_TIMEOUT, join(remote, outgoing)) => joined,
        () = told_to_leave(&mut leave) => return Disconnection::Left,
    };
    let (mut incoming, welcome) = match joined {
        Ok(Ok(joined)) => joined,
        Ok(Err(disconnection)) => return disconnection,
        Err(_) => return Disconnection::Unreachable("no answer".into()),
    };
    let silence_limit = Duration::from_millis(welcome.timeout_millis.max(10));
    let config = (remote.configure)(&welcome);
    let (coordinator, lanes) = (&remote.coordinator, config.lanes as u32);
    let hello = Hello {
        name: remote.name.clone(),
        address: remote.advertised.clone(),
        lanes,
        memory_bytes: config.memory.bytes(),
    };
    drop(wire.send(FromWorker::new(0, Event::Hello(hello))).await);
    log::info!("joined {coordinator} with --threads {lanes}");

    let peers = Peers {
        transport: remote.transport.clone(),
        router: router.clone(),
        timeout: silence_limit,
        coordinator: coordinator.clone(),
    };

    let (interrupt, is_loading) = (
        watch::Sender::<Interrupt>::default(),
        AtomicBool::new(false),
    );
    // The worker does not write to `wire` itself. A network partition leaves that full and open, so
    // the worker would wait for ever.
    let mut worker = match Worker::new(config, Some(peers), interrupt.subscribe()).spawn() {
        Ok(worker) => worker,
        Err(error) => return Disconnection::Failed(error),
    };

    let receiving = async {
        loop {
            let message = match timeout(silence_limit, incoming.message()).await {
                Ok(Ok(Some(message))) => message,
                Ok(Ok(None)) => return Disconnection::Lost("it has finished".into()),
                Ok(Err(status)) => return Disconnection::Lost(describe(&status)),
                Err(_) => return Disconnection::Lost(format!("silent for {silence_limit:?}")),
            };
            match message.command {
                Some(Command::Heartbeat(_)) => {}
                Some(Command::Release(_)) if *remote.leave.borrow() => return Disconnection::Left,
                Some(Command::Interrupt(_)) => interrupt.borrow().raise(StopReason::Signal),
                Some(command) => {
                    match command {
                        Command::ModelPart(_) => is_loading.store(true, Relaxed),
                        Command::Assign(_) => drop(interrupt.send_replace(Interrupt::default())),
                        _ => {}
                    }
                    drop(worker.commands.send(command));
                }
                None => return Disconnection::Lost("it sent an unknown command".into()),
            }
        }
    };
    let sending = async {
        let mut leave = remote.leave.clone();
        let mut has_asked = false;
        let mut heartbeats = interval(silence_limit / 5);
        heartbeats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let message = tokio::select! {
                biased;
                () = told_to_leave(&mut leave), if !has_asked => {
                    has_asked = true;
                    FromWorker::new(0, Event::Leaving(Empty {}))
                }
                Some(message) = worker.events.recv() => message,
                _ = heartbeats.tick() => FromWorker::new(0, Event::Heartbeat(Empty {})),
            };
            if let Some(Event::Ready(_)) = message.event {
                is_loading.store(false, Relaxed);
            }
            drop(wire.send(message).await);
        }
    };
    let disconnection = tokio::select! {
        biased;
        disconnection = receiving => disconnection,
        never = sending => never,
        _ = &mut worker.finished => return Disconnection::Failed(Diagnostic::internal("this worker's main thread has panicked")),
    };
    interrupt.borrow().raise(StopReason::Signal);
    drop((worker.commands, worker.events, incoming));
    // The next epoch may not start before this one has given its memory back. A worker that is
    // still compiling its model has no scratch files, so it can leave at once.
    tokio::select! {
        biased;
        _ = worker.finished => disconnection,
        () = told_to_leave(&mut leave), if is_loading.load(Relaxed) => Disconnection::Left,
    }
}

async fn join(
    remote: &Remote,
    outgoing: mpsc::Receiver<FromWorker>,
) -> Result<(Streaming<ToWorker>, Welcome), Disconnection> {
    let (transport, coordinator) = (&remote.transport, &remote.coordinator);
    let channel = match transport.connect(coordinator, KEEPALIVE_TIMEOUT).await {
        Ok(channel) => channel,
        Err(ConnectError::Certificate(why)) => return Err(Disconnection::Refused(why)),
        Err(ConnectError::Unreachable(why)) => return Err(Disconnection::Unreachable(why)),
    };
    let mut client = CoordinatorClient::new(channel).max_decoding_message_size(MESSAGE_LIMIT_BYTES);
    let call = transport.security.request(ReceiverStream::new(outgoing));
    let response = client.join(call).await.map_err(|status| {
        let why = describe(&status);
        let hint = "does the coordinator use TLS, and this worker not?";
        match status.code() {
            Code::Unauthenticated | Code::FailedPrecondition => Disconnection::Refused(why),
            _ if is_certificate_refused(&status) => Disconnection::Refused(why),
            _ if transport.security.is_encrypted() => Disconnection::Unreachable(why),
            _ => Disconnection::Unreachable(format!("{why} ({hint})")),
        }
    })?;
    let mut incoming = response.into_inner();
    let first = incoming.message().await.ok().flatten();
    match first.and_then(|message| message.command) {
        Some(Command::Welcome(welcome)) => Ok((incoming, welcome)),
        _ => Err(Disconnection::Unreachable("it hung up".into())),
    }
}
