//! A worker process, which serves one coordinator after another.

mod address;

use crate::{WorkerOptions, wrappers};
use statefleet_diagnostics::Diagnostic;
use statefleet_proto::Transport;
use statefleet_rundir::Error;
use statefleet_sys::{descriptors, machine};
use statefleet_worker::{Remote, serve_remote};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;

/// How long a worker that was told to stop waits for a checkpoint. Kubernetes and Slurm allow 30 s.
const HANDOVER_TIME: Duration = Duration::from_secs(25);

/// A worker needs its own socket and one to the coordinator.
const LEAST_DESCRIPTORS: usize = 2;

/// Ends when `leave` has become true and the worker has handed its states back, or with a refusal.
pub async fn serve_worker(
    options: WorkerOptions,
    leave: watch::Receiver<bool>,
) -> Result<(), Diagnostic> {
    let mut told = leave.clone();
    let overdue = async {
        drop(told.wait_for(|&told| told).await);
        tokio::time::sleep(HANDOVER_TIME).await;
    };
    tokio::select! {
        served = serve(options, leave) => served,
        () = overdue => Ok(()),
    }
}

async fn serve(options: WorkerOptions, leave: watch::Receiver<bool>) -> Result<(), Diagnostic> {
    let addresses = Vec::from_iter(
        [&options.join]
            .into_iter()
            .chain(&options.listen)
            .map(String::as_str),
    );
    let transport = Transport::tcp(options.security.load(&addresses)?);
    descriptors::require(LEAST_DESCRIPTORS, "for a worker")?;
    let Some((incoming, advertised)) = address::listen(&options, &leave).await? else {
        return Ok(());
    };

    let remote = Remote {
        configure: Box::new(move |suggested| {
            let resources = options.resources.or_suggested(suggested);
            let (threads, memory_bytes) = resources.share(1);
            let mut config = resources.config(
                1,
                Arc::new(move |bytes| wrappers::rebuild(bytes, threads as usize, memory_bytes)),
            );
            if options.is_relayed {
                config.opener = Arc::new(|_| Err(Error::Refused("it has --relay".into())));
            }
            config
        }),
        transport,
        coordinator: options.join,
        name: format!("{}/{}", machine::host_name(), std::process::id()),
        advertised,
        leave,
    };
    // On the network's own thread, a message needs one thread switch less.
    let served = tokio::spawn(serve_remote(remote, incoming)).await;
    served.unwrap_or_else(|panic| Err(Diagnostic::internal(panic)))
}
