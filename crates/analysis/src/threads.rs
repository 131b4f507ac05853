//! Shares a list of jobs among threads.

use crate::{Error, Result, internal};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Evaluating an inscription recurses.
const STACK_BYTES: usize = 16 << 20;

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives each job to one of `threads` workers that `start` makes, and returns those that had any.
pub fn share<J, W: Send>(
    threads: usize,
    jobs: impl Iterator<Item = J> + Send,
    start: impl Fn() -> Result<W> + Sync,
    work: impl Fn(&mut W, J) -> Result<()> + Sync,
) -> Result<Vec<W>> {
    let (jobs, has_failed) = (Mutex::new(jobs), AtomicBool::new(false));
    let next = || locked(&jobs).next().filter(|_| !has_failed.load(Relaxed));
    let serve = || -> Result<Option<W>> {
        let mut worker = None;
        let served = std::iter::from_fn(next).try_for_each(|job| match &mut worker {
            Some(worker) => work(worker, job),
            none => work(none.insert(start()?), job),
        });
        has_failed.fetch_or(served.is_err(), Relaxed);
        served.map(|()| worker)
    };
    std::thread::scope(|scope| {
        let spawn = |_| {
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, serve)
                .ok()
        };
        let others = Vec::from_iter((1..threads).filter_map(spawn));
        let mut results = vec![serve()];
        let panicked = |_| Err(Error::from(internal("a thread has panicked")));
        results.extend(
            others
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(panicked)),
        );
        results.into_iter().filter_map(Result::transpose).collect()
    })
}
