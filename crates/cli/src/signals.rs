//! Turns signals into a request to stop. A second Ctrl-C exits at once.

use crate::console;
use statefleet_diagnostics::Diagnostic;
use statefleet_results::ExitCode;
use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

/// What to do about SIGUSR1, which Slurm sends to every process of a job as a warning.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usr1 {
    Stop,
    /// Workers ignore it, because the coordinator needs them for its last checkpoint.
    Ignore,
}

pub fn watch(
    runtime: &Runtime,
    usr1: Usr1,
    announcement: &'static str,
) -> Result<watch::Sender<bool>, Diagnostic> {
    let _entered = runtime.enter();
    let listen = |kind| {
        signal(kind).map_err(|error| Diagnostic::io(format!("cannot handle signals: {error}")))
    };
    let mut interrupt = listen(SignalKind::interrupt())?;
    let mut terminate = listen(SignalKind::terminate())?;
    let mut user = listen(SignalKind::user_defined1())?;
    let stop = watch::Sender::new(false);
    let sender = stop.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => if *sender.borrow() {
                    console::note("stopped at once: the last checkpoint stands");
                    std::process::exit(ExitCode::Incomplete as i32);
                },
                _ = terminate.recv() => {}
                _ = user.recv() => if usr1 == Usr1::Ignore {
                    continue;
                },
            }
            if !sender.send_replace(true) {
                log::info!("{announcement}; Ctrl-C again exits at once");
            }
        }
    });
    Ok(stop)
}
