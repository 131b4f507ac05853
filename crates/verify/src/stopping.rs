//! Makes a job stop promptly, whatever it is doing.

use crate::{Caller, Event};
use statefleet_diagnostics::{Diagnostic, Interrupt, StopReason, interrupt};
use statefleet_sys::pool::STACK_BYTES;
use std::time::Duration;
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

/// Work gets this long to stop between two of its steps, which loses nothing.
const GRACE_PERIOD: Duration = Duration::from_millis(800);
const POLL_INTERVAL: Duration = Duration::from_millis(50);

impl Caller {
    /// Does `work` under an interrupt, which is raised soon after a signal or the time limit.
    pub async fn interruptible<T>(
        &self,
        time_limit: Option<Duration>,
        work: impl Future<Output = T>,
    ) -> T {
        let (interrupt, mut timers) = (Interrupt::default(), JoinSet::new());
        let (raised, mut stop) = (interrupt.clone(), self.stop.clone());
        timers.spawn(async move {
            if stop.wait_for(|&stop| stop).await.is_ok() {
                sleep(GRACE_PERIOD).await;
                raised.raise(StopReason::Signal);
            }
        });
        if let Some(limit) = time_limit {
            let (raised, left) = (
                interrupt.clone(),
                limit.saturating_sub(self.started.elapsed()),
            );
            timers.spawn(async move {
                sleep(left.saturating_add(GRACE_PERIOD)).await;
                raised.raise(StopReason::TimeLimit);
            });
        }
        interrupt.around(work).await
    }

    /// Does work that has nothing to save, such as compiling, on a thread that an interrupt leaves
    /// behind.
    pub async fn prepare<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Vec<Diagnostic>> + Send + 'static,
    ) -> Result<Result<T, StopReason>, Vec<Diagnostic>> {
        let ((sender, mut receiver), interrupt) = (oneshot::channel(), Interrupt::current());
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = thread.spawn(move || drop(sender.send(interrupt.scope(work))));
        let thread =
            thread.map_err(|error| Diagnostic::io(format!("cannot start threads: {error}")))?;
        loop {
            let finished = timeout(POLL_INTERVAL, &mut receiver).await;
            // What was made under an interrupt may lack parts.
            if let Some(reason) = interrupt::reason() {
                return Ok(Err(reason));
            }
            if let Ok(prepared) = finished {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                return prepared.expect("only a panic sends nothing").map(Ok);
            }
            (self.on_event)(Event::Progress(Box::default()));
        }
    }
}
