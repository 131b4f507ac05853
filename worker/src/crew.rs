//! Runs futures that compute for long, each on a thread of its own or as a task.

use crate::{STACK_BYTES, Threads};
use std::pin::Pin;
use std::sync::mpsc;
use std::thread::JoinHandle;
use tokio::sync::oneshot;

type Job = Pin<Box<dyn Future<Output = ()> + Send>>;

/// One place to run jobs, one after another. Dropping it waits for the job that is running.
pub struct Hand {
    thread: Option<(mpsc::Sender<Job>, JoinHandle<()>)>,
}

impl Hand {
    pub fn new(threads: Threads) -> Self {
        let thread = (threads == Threads::Dedicated).then(|| {
            let (jobs, queue) = mpsc::channel::<Job>();
            let runtime = tokio::runtime::Handle::current();
            let thread = std::thread::Builder::new()
                .name("lane".into())
                .stack_size(STACK_BYTES);
            let work = move || queue.into_iter().for_each(|job| runtime.block_on(job));
            (
                jobs,
                thread
                    .spawn(work)
                    .expect("the system refused to start a thread"),
            )
        });
        Self { thread }
    }

    /// Starts `job`, which is given up at its next pause if the receiver is dropped.
    /// The receiver fails if the job has panicked.
    pub fn run<T: Send + 'static>(
        &self,
        job: impl Future<Output = T> + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let (mut result, receiver) = oneshot::channel();
        let job = async move {
            tokio::select! {
                biased;
                () = result.closed() => {}
                value = job => drop(result.send(value)),
            }
        };
        match &self.thread {
            Some((jobs, _)) => drop(jobs.send(Box::pin(job))),
            None => drop(tokio::spawn(job)),
        }
        receiver
    }

    /// Like [`Self::run`], for the last job of this hand, and without ever blocking the caller.
    pub fn run_to_end<T: Send + 'static>(
        mut self,
        job: impl Future<Output = T> + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let receiver = self.run(job);
        self.thread = None;
        receiver
    }
}

impl Drop for Hand {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.thread.take() {
            drop(jobs);
            // A panic has been reported through the job's receiver.
            drop(thread.join());
        }
    }
}
