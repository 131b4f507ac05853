//! A worker's main loop: load the model, and serve one epoch after another.

use crate::budget::LoadedModel;
use crate::error::EpochError;
use crate::exchange::Peers;
use crate::lane_thread::LaneThread;
use crate::{Config, CoordinatorChannels, epoch};
use bytes::Bytes;
use futures_util::FutureExt;
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::from_worker::Event;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Assign, Empty, FromWorker};
use std::panic::AssertUnwindSafe;

pub struct Worker {
    config: Config,
    peers: Option<Peers>,
    model: Option<LoadedModel>,
    model_parts: Vec<Bytes>,
}

impl Worker {
    /// Makes a worker without a network, which must be the only one of its run.
    pub fn embedded(config: Config) -> Self {
        Self::new(config, None)
    }

    pub(crate) fn new(config: Config, peers: Option<Peers>) -> Self {
        Self {
            config,
            peers,
            model: None,
            model_parts: Vec::new(),
        }
    }

    /// Obeys `channels` until it closes. The future ends once the worker has dropped all its
    /// states.
    pub fn spawn(
        self,
        channels: CoordinatorChannels,
    ) -> Result<impl Future<Output = ()> + Send + use<>, Diagnostic> {
        let finished = LaneThread::new(self.config.threads)?.run_to_end(self.serve(channels));
        Ok(async { drop(finished.await) })
    }

    async fn serve(mut self, mut channels: CoordinatorChannels) {
        let mut next = channels.commands.recv().await;
        while let Some(command) = next.take() {
            match command {
                Command::ModelPart(part) => self.model_parts.push(part),
                Command::Assign(assign) => {
                    let epoch = assign.epoch;
                    let served = AssertUnwindSafe(self.serve_epoch(assign, &mut channels))
                        .catch_unwind()
                        .await;
                    match served.unwrap_or_else(|_| EpochError::panicked()) {
                        EpochError::Superseded(command) => next = command,
                        EpochError::Failed(failure) => {
                            let event = FromWorker::new(epoch, Event::Failure(failure));
                            drop(channels.events.send(event).await);
                        }
                    }
                }
                Command::Vacate(_) => {
                    drop(
                        channels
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
                next = channels.commands.recv().await;
            }
        }
    }

    async fn serve_epoch(
        &mut self,
        assign: Assign,
        channels: &mut CoordinatorChannels,
    ) -> EpochError {
        if !self.model_parts.is_empty() {
            self.model = None;
            let bytes = std::mem::take(&mut self.model_parts).concat();
            match LoadedModel::measure(|| (self.config.loader)(&bytes)) {
                Ok(model) => self.model = Some(model),
                Err(diagnostic) => return diagnostic.into(),
            }
        }
        let Some(model) = self.model.as_ref().and_then(|loaded| loaded.model.clone()) else {
            return EpochError::protocol("no model was sent");
        };
        let Err(error) =
            epoch::serve(&self.config, self.peers.as_ref(), model, assign, channels).await;
        error
    }
}
