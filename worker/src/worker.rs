//! A worker's main loop: load the model, and serve one epoch after another.

use crate::budget::LoadedModel;
use crate::coordinator_link::EventSender;
use crate::error::EpochError;
use crate::holdings::Holdings;
use crate::lane_thread::LaneThread;
use crate::peers::Peers;
use crate::{Config, epoch};
use bytes::Bytes;
use futures_util::FutureExt;
use statefleet_diagnostics::{Diagnostic, Interrupt};
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Empty, FromWorker};
use std::panic::AssertUnwindSafe;
use tokio::sync::{mpsc, oneshot, watch};

pub struct Worker {
    config: Config,
    peers: Option<Peers>,
    model: Option<LoadedModel>,
    model_parts: Vec<Bytes>,
    holdings: Option<Holdings>,
    /// Each epoch takes the interrupt that is here when it starts.
    interrupt: watch::Receiver<Interrupt>,
}

/// The coordinator's side of a running worker.
pub struct WorkerHandle {
    pub commands: mpsc::UnboundedSender<Command>,
    pub events: mpsc::Receiver<FromWorker>,
    /// Resolves once the worker has dropped all its states, or has panicked.
    pub finished: oneshot::Receiver<()>,
}

impl Worker {
    /// Makes a worker without a network, which must be the only one of its run.
    pub fn embedded(config: Config, interrupt: Interrupt) -> Self {
        Self::new(config, None, watch::channel(interrupt).1)
    }

    pub(crate) fn new(
        config: Config,
        peers: Option<Peers>,
        interrupt: watch::Receiver<Interrupt>,
    ) -> Self {
        Self {
            config,
            peers,
            model: None,
            model_parts: Vec::new(),
            holdings: None,
            interrupt,
        }
    }

    /// Starts the worker, which obeys commands until their sender is dropped.
    pub fn spawn(self) -> Result<WorkerHandle, Diagnostic> {
        let (commands, receiver) = mpsc::unbounded_channel();
        let (sender, events) = mpsc::channel(1);
        let finished =
            LaneThread::new(self.config.threads)?.run_to_end(self.serve(receiver, sender));
        Ok(WorkerHandle {
            commands,
            events,
            finished,
        })
    }

    async fn serve(
        mut self,
        mut commands: mpsc::UnboundedReceiver<Command>,
        queue: mpsc::Sender<FromWorker>,
    ) {
        let mut next = commands.recv().await;
        while let Some(command) = next.take() {
            match command {
                Command::ModelPart(part) => self.model_parts.push(part),
                Command::Assign(assign) => {
                    let (epoch, queue) = (assign.epoch, queue.clone());
                    let events = EventSender { epoch, queue };
                    let interrupt = self.interrupt.borrow().clone();
                    let serving =
                        interrupt.around(self.serve_epoch(assign, &mut commands, events.clone()));
                    let served = AssertUnwindSafe(serving).catch_unwind().await;
                    let ending = served.unwrap_or_else(|_| EpochError::panicked());
                    self.holdings.take_if(|_| !ending.leaves_states_sound());
                    match ending {
                        EpochError::Superseded(command) => next = command.map(|command| *command),
                        EpochError::Failed(failure) => {
                            drop(events.send(Event::Failure(failure)).await)
                        }
                    }
                }
                Command::Release(_) => self.holdings = None,
                Command::Vacate(_) => {
                    self.holdings = None;
                    let vacated = FromWorker::new(0, Event::Vacated(Empty {}));
                    drop(queue.send(vacated).await);
                }
                // These were meant for an epoch that has failed here.
                Command::Step(_) | Command::Growth(_) | Command::Directory(_) => {}
                Command::Heartbeat(_) | Command::Welcome(_) | Command::Interrupt(_) => {}
            }
            if next.is_none() {
                next = commands.recv().await;
            }
        }
    }

    async fn serve_epoch(
        &mut self,
        assign: Assign,
        commands: &mut mpsc::UnboundedReceiver<Command>,
        events: EventSender,
    ) -> EpochError {
        if !self.model_parts.is_empty() {
            (self.model, self.holdings) = (None, None);
            let bytes = std::mem::take(&mut self.model_parts).concat();
            match LoadedModel::measure(|| (self.config.loader)(&bytes)) {
                Ok(model) => self.model = Some(model),
                Err(diagnostic) => return diagnostic.into(),
            }
        }
        let Some(model) = self.model.as_ref().and_then(|loaded| loaded.model.clone()) else {
            return EpochError::protocol("no model was sent");
        };
        let setting = epoch::Setting {
            config: &self.config,
            peers: self.peers.as_ref(),
            model,
            holdings: &mut self.holdings,
            commands,
            events,
        };
        let Err(error) = epoch::serve(setting, &assign).await;
        error
    }
}
