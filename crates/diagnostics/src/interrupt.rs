//! Cuts one long evaluation short when its job must stop.
//!
//! Work normally looks for a stop between its steps. One step can take minutes, though, and lies
//! below interfaces that know no job. So a thread has an interrupt in scope, which inner loops
//! poll. An interrupted evaluation fails as at a limit, and whoever has set the scope reports a stop.

use crate::{Diagnostic, ErrorKind, StopReason};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

pub const MESSAGE: &str = "this evaluation was interrupted";

const TIME_LIMIT: u8 = 1;
const SIGNAL: u8 = 2;

thread_local! {
    static CURRENT: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// Clones are raised together.
#[derive(Clone, Default)]
pub struct Interrupt {
    reasons: Arc<AtomicU8>,
    ignored_reasons: u8,
}

/// Brings the outer scope back, also after a panic.
struct Outer(Option<Interrupt>);

impl Drop for Outer {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

impl Interrupt {
    /// Returns the interrupt in scope, or else a new one.
    pub fn current() -> Self {
        CURRENT.with_borrow(Clone::clone).unwrap_or_default()
    }

    pub fn raise(&self, reason: StopReason) {
        let bit = if reason == StopReason::TimeLimit {
            TIME_LIMIT
        } else {
            SIGNAL
        };
        self.reasons.fetch_or(bit, Relaxed);
    }

    #[inline]
    pub fn reason(&self) -> Option<StopReason> {
        match self.reasons.load(Relaxed) & !self.ignored_reasons {
            0 => None,
            TIME_LIMIT => Some(StopReason::TimeLimit),
            _ => Some(StopReason::Signal),
        }
    }

    /// Returns an interrupt that only a signal raises, for what a stopped run still owes its user.
    pub fn without_deadline(self) -> Self {
        Self {
            ignored_reasons: TIME_LIMIT,
            ..self
        }
    }

    pub fn scope<T>(&self, work: impl FnOnce() -> T) -> T {
        let _outer = Outer(CURRENT.replace(Some(self.clone())));
        work()
    }

    /// Keeps the interrupt in scope on whichever thread polls `work`.
    pub fn around<F: Future>(self, work: F) -> impl Future<Output = F::Output> {
        let mut work = Box::pin(work);
        std::future::poll_fn(move |context| self.scope(|| work.as_mut().poll(context)))
    }
}

/// Returns why the work on this thread should be given up, if it should.
#[inline]
pub fn reason() -> Option<StopReason> {
    CURRENT.with_borrow(|current| current.as_ref()?.reason())
}

#[inline]
pub fn check() -> Result<(), Diagnostic> {
    reason().map_or(Ok(()), |_| Err(Diagnostic::new(ErrorKind::Limit, MESSAGE)))
}

/// Returns the stop that `error` stands for, if an interrupt may have caused it.
pub fn cause_of(error: &Diagnostic) -> Option<StopReason> {
    reason().filter(|_| error.kind == ErrorKind::Limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interrupt_counts_only_in_its_scope() {
        let interrupt = Interrupt::default();
        interrupt.raise(StopReason::TimeLimit);
        let untimed = interrupt.clone().without_deadline();
        let seen = interrupt.scope(|| [reason(), untimed.scope(reason), reason()]);
        assert_eq!(
            seen,
            [
                Some(StopReason::TimeLimit),
                None,
                Some(StopReason::TimeLimit)
            ]
        );
        interrupt.raise(StopReason::Signal);
        assert_eq!(
            (reason(), untimed.scope(reason)),
            (None, Some(StopReason::Signal))
        );
    }
}
