//! Why work ends before it has its answer.

use crate::Diagnostic;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StopReason {
    MaxStates,
    TimeLimit,
    Signal,
    DiskFull,
    /// The memory is full of data that cannot be spilled to disk.
    Memory,
    /// A decisive query has found its state, or an evaluation has failed.
    Violation,
    /// A backward search has met an inscription that it cannot invert.
    NotInvertible,
}

#[derive(Debug)]
pub enum Halt {
    Stopped(StopReason),
    Failed(Diagnostic),
}

impl From<StopReason> for Halt {
    fn from(reason: StopReason) -> Self {
        Self::Stopped(reason)
    }
}

impl From<Diagnostic> for Halt {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Failed(diagnostic)
    }
}
