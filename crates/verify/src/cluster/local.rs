//! Worker processes on this machine, restarted when they die and never left behind.
//!
//! Each exits when its standard input closes, which also happens when this process is killed.

use crate::network::TOKEN_VARIABLE;
use crate::{Launcher, WorkerOptions};
use statefleet_coordinator::FleetHandle;
use statefleet_diagnostics::Diagnostic;
use statefleet_results::ExitCode;
use std::process::Stdio;
use std::time::Duration;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

/// The longest that a worker gets to remove its scratch files. Gigabytes of them take seconds.
pub const EXIT_TIME: Duration = Duration::from_secs(20);
const SILENT_EXIT_TIME: Duration = Duration::from_secs(5);
const MOST_RESTARTS_A_MINUTE: u32 = 200;

#[derive(Clone)]
pub struct Launch {
    pub launcher: Launcher,
    pub options: WorkerOptions,
    /// The token goes in the environment, so that it shows in no list of processes.
    pub token: Option<String>,
}

#[derive(Default)]
pub struct LocalWorkers {
    keepers: JoinSet<()>,
    dismissed: watch::Sender<bool>,
}

impl LocalWorkers {
    pub fn start(count: u32, launch: &Launch, handle: &FleetHandle) -> Self {
        let mut workers = Self::default();
        for _ in 0..count {
            let kept = keep(launch.clone(), workers.dismissed.subscribe());
            let handle = handle.clone();
            workers.keepers.spawn(async move {
                if let Err(reason) = kept.await {
                    handle.abandon(reason).await;
                }
            });
        }
        workers
    }

    /// Tells the workers to exit. The future ends when they have.
    pub fn dismiss(mut self) -> impl Future<Output = ()> {
        self.dismissed.send_replace(true);
        async move { while self.keepers.join_next().await.is_some() {} }
    }
}

async fn keep(launch: Launch, mut dismissed: watch::Receiver<bool>) -> Result<(), Diagnostic> {
    let (mut restarts, mut counting_since) = (0, std::time::Instant::now());
    while restarts <= MOST_RESTARTS_A_MINUTE {
        let mut command = (launch.launcher)(&launch.options);
        command.envs(launch.token.iter().map(|token| (TOKEN_VARIABLE, token)));
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn();
        let mut child =
            spawned.map_err(|error| Diagnostic::io(format!("cannot start a worker: {error}")))?;
        let lifeline = child.stdin.take();
        let status = tokio::select! {
            biased;
            _ = dismissed.wait_for(|&dismissed| dismissed) => None,
            status = child.wait() => Some(status.map_err(|error| Diagnostic::io(format!("lost a worker: {error}")))?),
        };
        drop(lifeline);
        let Some(status) = status else {
            if timeout(SILENT_EXIT_TIME, child.wait()).await.is_err() {
                log::info!("waiting for a local worker to remove its scratch files");
            }
            if timeout(EXIT_TIME - SILENT_EXIT_TIME, child.wait())
                .await
                .is_err()
            {
                drop(child.kill().await);
            }
            return Ok(());
        };
        let message = "a local worker cannot run, for the reason above";
        match ExitCode::of_process(status) {
            Some(ExitCode::BadInput | ExitCode::Environment) => {
                return Err(Diagnostic::io(message));
            }
            Some(ExitCode::Internal) => return Err(Diagnostic::internal(message)),
            _ => {}
        }
        if counting_since.elapsed() > Duration::from_secs(60) {
            (restarts, counting_since) = (0, std::time::Instant::now());
        }
        restarts += 1;
    }
    Err(Diagnostic::io("local workers keep dying"))
}
