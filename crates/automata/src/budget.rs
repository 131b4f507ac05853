//! Limits on a computation whose size nobody knows beforehand.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Hiding,
    Determinising,
    Minimising,
    Counting,
    Comparing,
    Tracing,
}

/// Why there is no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    /// This phase needs more than the budget.
    Memory(Phase),
    /// The watcher said so.
    Interrupted,
}

#[derive(Clone, Copy)]
pub struct Budget<'a> {
    /// For what is made, beyond what was passed in.
    pub bytes: usize,
    /// Is often told the phase, its nodes that are done, and all that it knows of. False stops it.
    pub watch: &'a dyn Fn(Phase, usize, usize) -> bool,
}

impl Budget<'_> {
    pub const UNLIMITED: Budget<'static> = Budget {
        bytes: usize::MAX,
        watch: &|_, _, _| true,
    };

    pub(crate) fn less(self, bytes: usize) -> Self {
        Self {
            bytes: self.bytes.saturating_sub(bytes),
            ..self
        }
    }

    /// To be called for each node, with the memory that the phase has in use.
    pub(crate) fn check(
        &self,
        phase: Phase,
        (done, whole): (usize, usize),
        bytes: usize,
    ) -> Result<(), Stopped> {
        const NODES_BETWEEN_WATCHES: usize = 64;
        // Nodes are numbered with 32 bits.
        if bytes > self.bytes || whole >= i32::MAX as usize {
            Err(Stopped::Memory(phase))
        } else if done.is_multiple_of(NODES_BETWEEN_WATCHES) && !(self.watch)(phase, done, whole) {
            Err(Stopped::Interrupted)
        } else {
            Ok(())
        }
    }
}
