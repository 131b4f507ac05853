//! The owner of shards, which runs rounds. It knows no file format: it is handed a [`Loader`].
//!
//! A [`Worker`] obeys a stream of commands, which comes from the same process or over gRPC
//! ([`serve_remote`]). Each assignment starts an `epoch`, whose `lane`s, one a thread, expand
//! states (`search`) or work on their graph (`survey`), and trade records through the `exchange`.

mod budget;
mod crew;
mod epoch;
mod exchange;
mod explorer;
mod fault;
mod gauge;
mod lane;
mod lead;
mod link;

mod outbox;
mod rounds;
mod search;
mod solo;
mod survey;

pub use budget::Memory;
pub use link::{Configure, Remote, serve_remote};

use bytes::Bytes;
use exchange::Gate;
use fault::Fault;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::Model;
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Empty, FromWorker, Transport};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::mpsc;

/// Turns the bytes that the coordinator sent into a model.
pub type Loader = Arc<dyn Fn(&[u8]) -> Result<Arc<dyn Model>, Diagnostic> + Send + Sync>;

/// Evaluating an inscription recurses.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone)]
pub struct Config {
    pub lanes: usize,
    pub memory: Memory,
    /// The folder under which states are spilled.
    pub scratch: PathBuf,
    pub threads: Threads,
    pub loader: Loader,
}

/// Where lanes run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    /// A thread each, so that computing never delays a heartbeat.
    Dedicated,
    /// As tasks of the caller's runtime, which a simulation needs in order to be reproducible.
    Shared,
}

/// The two ends of a connection to a coordinator, as the worker sees them.
pub struct Control {
    pub commands: mpsc::UnboundedReceiver<Command>,
    pub events: mpsc::Sender<FromWorker>,
}

/// How a worker reaches the others of its epoch.
#[derive(Clone)]
struct Peers {
    transport: Transport,
    gate: Gate,
    timeout: Duration,
}

pub struct Worker {
    config: Config,
    peers: Option<Peers>,
    model: Option<Arc<dyn Model>>,
    model_parts: Vec<Bytes>,
}

impl Worker {
    /// A worker without a network, which must be the only one of its run.
    pub fn embedded(config: Config) -> Self {
        Self {
            config,
            peers: None,
            model: None,
            model_parts: Vec::new(),
        }
    }

    /// Obeys `control` until it closes. The future ends once the worker has dropped all its states.
    pub fn spawn(self, control: Control) -> impl Future<Output = ()> + Send + use<> {
        let threads = self.config.threads;
        let finished = crew::Hand::new(threads).run_to_end(self.serve(control));
        async { drop(finished.await) }
    }

    async fn serve(mut self, mut control: Control) {
        let mut next = control.commands.recv().await;
        while let Some(command) = next.take() {
            match command {
                Command::ModelPart(part) => self.model_parts.push(part),
                Command::Assign(assign) => {
                    let epoch = assign.epoch;
                    match self.serve_epoch(assign, &mut control).await {
                        Fault::Superseded(command) => next = command,
                        Fault::Failed(failure) => {
                            let event = FromWorker::new(epoch, Event::Failure(failure));
                            drop(control.events.send(event).await);
                        }
                    }
                }
                Command::Vacate(_) => {
                    drop(
                        control
                            .events
                            .send(FromWorker::new(0, Event::Vacated(Empty {})))
                            .await,
                    );
                }
                // These were meant for an epoch that has failed here.
                Command::Step(_) | Command::Growth(_) => {}
                Command::Release(_) | Command::Heartbeat(_) | Command::Welcome(_) => {}
            }
            if next.is_none() {
                next = control.commands.recv().await;
            }
        }
    }

    async fn serve_epoch(&mut self, assign: Assign, control: &mut Control) -> Fault {
        if !self.model_parts.is_empty() {
            self.model = None;
            let bytes = std::mem::take(&mut self.model_parts).concat();
            match budget::measure_loading(|| (self.config.loader)(&bytes)) {
                Ok(model) => self.model = Some(model),
                Err(diagnostic) => return diagnostic.into(),
            }
        }
        let Some(model) = self.model.clone() else {
            return Fault::protocol("no model was sent");
        };
        let Err(fault) =
            epoch::serve(&self.config, self.peers.as_ref(), model, assign, control).await;
        fault
    }
}
