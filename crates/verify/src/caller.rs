//! The side of a job that is not data: whom it tells, and what stops it.

use crate::WorkerOptions;
use statefleet_diagnostics::{Diagnostic, Progress, StopReason};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::net::UnixStream;
use tokio::process::Command;
use tokio::runtime::Runtime;
use tokio::sync::{oneshot, watch};

const PROGRESS_EVERY: Duration = Duration::from_millis(100);
/// One thread can move what this many threads find.
const CORES_PER_NETWORK_THREAD: usize = 8;

/// Makes the command that starts a worker process on this machine. That process must call
/// [`crate::serve_worker`], and exit when its standard input closes.
pub type Launcher = Arc<dyn Fn(&WorkerOptions) -> Command + Send + Sync>;

pub struct Caller {
    /// It may be called on any thread.
    pub on_event: Arc<dyn Fn(Event) + Send + Sync>,
    /// It becomes true when the job should checkpoint and stop.
    pub stop: watch::Receiver<bool>,
    pub started: Instant,
    /// Without one, a job with local workers is refused.
    pub launcher: Option<Launcher>,
    /// The far end of [`crate::Loan::serve`], if the job should run on borrowed workers.
    pub loan: Option<UnixStream>,
}

/// Beside these, notes for people go to the `log` crate.
pub enum Event {
    Warnings(Vec<Diagnostic>),
    /// The model and the questions have been read, and have no errors.
    Loaded {
        model: String,
        parameters: Vec<String>,
    },
    /// Workers can join at this address.
    Listening(SocketAddr),
    /// It comes ten times a second while an engine works, and once more at the end.
    Progress(Box<Progress>),
}

impl Default for Caller {
    fn default() -> Self {
        Self {
            on_event: Arc::new(drop),
            stop: watch::channel(false).1,
            started: Instant::now(),
            launcher: None,
            loan: None,
        }
    }
}

impl Caller {
    /// Returns a caller for another thread, which has no workers to give.
    pub(crate) fn listener(&self) -> Self {
        Self {
            on_event: self.on_event.clone(),
            stop: self.stop.clone(),
            started: self.started,
            launcher: None,
            loan: None,
        }
    }

    pub(crate) fn warn(&self, warnings: Vec<Diagnostic>) {
        if !warnings.is_empty() {
            (self.on_event)(Event::Warnings(warnings));
        }
    }

    pub(crate) fn stop_reason(&self, time_limit: Option<Duration>) -> Option<StopReason> {
        let is_late = time_limit.is_some_and(|limit| self.started.elapsed() >= limit);
        self.stop
            .borrow()
            .then_some(StopReason::Signal)
            .or(is_late.then_some(StopReason::TimeLimit))
    }

    /// Gives `work` a channel for its progress, and makes events of that. A task of its own sends
    /// them, since `work` may compute on the caller's thread.
    pub(crate) async fn follow<T>(
        &self,
        work: impl AsyncFnOnce(watch::Sender<Progress>) -> T,
    ) -> T {
        let (progress, latest) = watch::channel(Progress::default());
        let ((running, mut finished), on_event) = (oneshot::channel::<()>(), self.on_event.clone());
        let sending = tokio::spawn(async move {
            let mut is_finished = false;
            while !is_finished {
                is_finished = tokio::time::timeout(PROGRESS_EVERY, &mut finished)
                    .await
                    .is_ok();
                let now = latest.borrow().clone();
                on_event(Event::Progress(now.into()));
            }
        });
        let result = work(progress).await;
        drop(running);
        drop(sending.await);
        result
    }
}

/// For the network, signals and progress. States are computed on other threads.
pub fn runtime() -> Result<Runtime, Diagnostic> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder
        .worker_threads(cores.div_ceil(CORES_PER_NETWORK_THREAD))
        .enable_all();
    builder
        .build()
        .map_err(|error| Diagnostic::io(format!("cannot start threads: {error}")))
}
