//! Runs futures that compute for long, each on a thread of its own or as a task.

use crate::Threads;
use statefleet_diagnostics::{Diagnostic, Interrupt};
use statefleet_sys::pool::Thread;
use tokio::sync::oneshot;

/// The stack is large because evaluating an inscription recurses.
const STACK_BYTES: usize = 16 << 20;

/// Runs jobs one after another. Dropping it waits for the job that is running.
pub struct LaneThread(Option<Thread>);

impl LaneThread {
    pub fn new(threads: Threads) -> Result<Self, Diagnostic> {
        let thread = (threads == Threads::Dedicated).then(|| Thread::new("lane", STACK_BYTES));
        let failed = |error| Diagnostic::io(format!("cannot start threads: {error}"));
        thread.transpose().map(Self).map_err(failed)
    }

    /// Starts `job`, which is given up at its next pause if the receiver is dropped.
    /// The receiver fails if the job has panicked.
    pub fn run<T: Send + 'static>(
        &self,
        job: impl Future<Output = T> + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let (mut result, receiver) = oneshot::channel();
        let job = Interrupt::current().around(job);
        let job = async move {
            tokio::select! {
                biased;
                () = result.closed() => {}
                value = job => drop(result.send(value)),
            }
        };
        match &self.0 {
            Some(thread) => {
                let runtime = tokio::runtime::Handle::current();
                thread.run(move || runtime.block_on(job));
            }
            None => drop(tokio::spawn(job)),
        }
        receiver
    }

    /// Works like [`Self::run`] for the last job, and never blocks the caller.
    pub fn run_to_end<T: Send + 'static>(
        self,
        job: impl Future<Output = T> + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let receiver = self.run(job);
        self.0.into_iter().for_each(Thread::detach);
        receiver
    }
}
