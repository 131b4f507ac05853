//! The thread pool. The calling thread hands out the jobs and takes in their results.

use crossbeam::channel;
use crossbeam::channel::{Receiver, Sender};
use statefleet_diagnostics::Interrupt;
use std::collections::VecDeque;
use std::io;
use std::thread::JoinHandle;

/// The stack is large because reading, compiling and evaluating a model all recurse.
pub const STACK_BYTES: usize = 64 << 20;
/// This bounds the memory of the results that wait for an earlier one.
const RESULTS_PER_THREAD: usize = 8;

/// Does each job on one of `threads` threads, and ends at the first job that fails. A thread makes
/// its state with `start` before its first job. Returns those states.
pub fn for_each<J: Send, S: Send, E: Send>(
    threads: usize,
    jobs: impl Iterator<Item = J>,
    start: impl Fn() -> Result<S, E> + Sync,
    work: impl Fn(&mut S, J) -> Result<(), E> + Sync,
) -> Result<Vec<S>, E> {
    run(threads, usize::MAX, jobs, start, work, Ok)
}

/// Works like [`for_each`], and gives the results to `take` in the order of the jobs.
pub fn map<J: Send, S: Send, T: Send, E: Send>(
    threads: usize,
    jobs: impl Iterator<Item = J>,
    start: impl Fn() -> Result<S, E> + Sync,
    work: impl Fn(&mut S, J) -> Result<T, E> + Sync,
    take: impl FnMut(T) -> Result<(), E>,
) -> Result<Vec<S>, E> {
    let most_pending = threads * RESULTS_PER_THREAD;
    run(threads, most_pending, jobs, start, work, take)
}

fn run<J: Send, S: Send, T: Send, E: Send>(
    threads: usize,
    most_pending: usize,
    mut jobs: impl Iterator<Item = J>,
    start: impl Fn() -> Result<S, E> + Sync,
    work: impl Fn(&mut S, J) -> Result<T, E> + Sync,
    mut take: impl FnMut(T) -> Result<(), E>,
) -> Result<Vec<S>, E> {
    let work = |state: &mut Option<S>, job| match state {
        Some(state) => work(state, job),
        None => work(state.insert(start()?), job),
    };
    let interrupt = Interrupt::current();
    let serve = |queue: Receiver<(J, Sender<_>)>| {
        let mut state = None;
        for (job, result) in queue {
            drop(result.send(interrupt.scope(|| work(&mut state, job))));
        }
        state
    };
    let finished = crossbeam::scope(|scope| {
        let (sender, queue) = channel::bounded(threads);
        let pool = Vec::from_iter((0..threads).filter(|_| threads > 1).filter_map(|_| {
            let (queue, thread) = (queue.clone(), scope.builder().stack_size(STACK_BYTES));
            thread.spawn(|_| serve(queue)).ok()
        }));
        drop(queue);
        if pool.is_empty() {
            let mut state = None;
            jobs.try_for_each(|job| take(work(&mut state, job)?))?;
            return Ok(Vec::from_iter(state));
        }
        // A channel fails only after a thread has panicked, and joining that thread passes it on.
        let mut take = |from: Receiver<Result<T, E>>| from.recv().map_or(Ok(()), |got| take(got?));
        let mut pending = VecDeque::new();
        for job in jobs {
            let (result, awaited) = channel::bounded(1);
            drop(sender.send((job, result)));
            pending.push_back(awaited);
            while let is_full = pending.len() >= most_pending
                && let Some(next) = pending.pop_front_if(|next| is_full || !next.is_empty())
            {
                take(next)?;
            }
        }
        drop(sender);
        pending.into_iter().try_for_each(take)?;
        let states = pool.into_iter().filter_map(|thread| rethrow(thread.join()));
        Ok(states.collect())
    });
    rethrow(finished)
}

fn rethrow<T>(joined: std::thread::Result<T>) -> T {
    joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// A long-lived thread that does its jobs in order. Dropping it waits for them.
pub struct Thread(Option<(Sender<Job>, JoinHandle<()>)>);

type Job = Box<dyn FnOnce() + Send>;

impl Thread {
    pub fn new(name: &str, stack_bytes: usize) -> io::Result<Self> {
        let (jobs, queue) = channel::unbounded::<Job>();
        let builder = std::thread::Builder::new().name(name.into());
        let serve = move || queue.iter().for_each(|job| job());
        let thread = builder.stack_size(stack_bytes).spawn(serve)?;
        Ok(Self(Some((jobs, thread))))
    }

    /// Queues `job`. If an earlier job has panicked, it is dropped instead.
    pub fn run(&self, job: impl FnOnce() + Send + 'static) {
        drop(self.0.as_ref().map(|(jobs, _)| jobs.send(Box::new(job))));
    }

    /// Lets the thread finish its jobs without waiting for it.
    pub fn detach(mut self) {
        self.0 = None;
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.0.take() {
            drop(jobs);
            drop(thread.join());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_until_the_first_failure() {
        for threads in [1, 3] {
            let (mut taken, work) = (
                Vec::new(),
                |(): &mut (), job| if job < 500 { Ok(job) } else { Err(job) },
            );
            let take = |job| {
                taken.push(job);
                Ok(())
            };
            assert_eq!(map(threads, 0.., || Ok(()), work, take), Err(500));
            assert_eq!(taken, Vec::from_iter(0..500));
        }
    }

    #[test]
    #[should_panic = "job 7"]
    fn a_panic_reaches_the_caller() {
        let _ = for_each(
            2,
            0..100,
            || Ok::<_, ()>(()),
            |(), job| if job == 7 { panic!("job 7") } else { Ok(()) },
        );
    }
}
