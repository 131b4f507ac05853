//! Limits on a computation whose size nobody knows beforehand.

use statefleet_diagnostics::{Stage, StopReason};

/// A phase has the stage that progress reports show, and its own name for messages.
pub(crate) type Phase = (Stage, &'static str);

/// This callback gets a stage, the work done and the work known. It fails to stop the work.
pub type OnProgress<'a> = &'a dyn Fn(Stage, u64, u64) -> Result<(), StopReason>;

/// Says why a computation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    /// The phase with this name needs more memory than the budget has.
    Memory(&'static str),
    Interrupted(StopReason),
}

#[derive(Clone, Copy)]
pub struct Budget<'a> {
    /// A computation may use this much memory beyond that of its input.
    pub bytes: usize,
    pub on_progress: OnProgress<'a>,
}

impl Budget<'_> {
    pub const UNLIMITED: Budget<'static> = Budget {
        bytes: usize::MAX,
        on_progress: &|_, _, _| Ok(()),
    };

    pub(crate) fn less(self, bytes: usize) -> Self {
        let bytes = self.bytes.saturating_sub(bytes);
        Self { bytes, ..self }
    }

    /// Checks the budget. A phase calls this for each node, with the memory that it has in use.
    pub(crate) fn check(
        &self,
        (stage, name): Phase,
        (done, whole): (usize, usize),
        bytes: usize,
    ) -> Result<(), Stopped> {
        const NODES_BETWEEN_REPORTS: usize = 64;
        // Nodes are numbered with 32 bits.
        if bytes > self.bytes || whole >= i32::MAX as usize {
            Err(Stopped::Memory(name))
        } else if done.is_multiple_of(NODES_BETWEEN_REPORTS) {
            (self.on_progress)(stage, done as u64, whole as u64).map_err(Stopped::Interrupted)
        } else {
            Ok(())
        }
    }
}
