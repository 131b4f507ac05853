//! Why an epoch ends on this worker.

use statefleet_diagnostics::Diagnostic;
use statefleet_graph::distributed;
use statefleet_model::codec;
use statefleet_proto::failure::Cause;
use statefleet_proto::to_worker::Command;
use statefleet_proto::{Empty, Failure};

pub type Result<T> = std::result::Result<T, EpochError>;

#[derive(Debug)]
pub enum EpochError {
    /// The coordinator has moved on to this command, or has gone.
    Superseded(Option<Box<Command>>),
    /// The epoch has failed here, which must be reported to the coordinator.
    Failed(Failure),
}

impl EpochError {
    pub fn new(cause: Cause, detail: impl ToString) -> Self {
        Self::Failed(Failure {
            cause: Some(cause),
            detail: detail.to_string(),
        })
    }

    pub fn worker(detail: impl ToString) -> Self {
        Self::new(Cause::Worker(Empty {}), detail)
    }

    pub fn panicked() -> Self {
        Diagnostic::internal("a thread of a worker has panicked").into()
    }

    pub fn misfit() -> Self {
        Self::worker("a batch from another worker does not fit this round")
    }

    /// Returns whether the worker's states are as sound as before, so that a later epoch may keep them.
    pub fn leaves_states_sound(&self) -> bool {
        match self {
            Self::Superseded(command) => matches!(command.as_deref(), Some(Command::Assign(_))),
            Self::Failed(failure) => {
                matches!(
                    failure.cause,
                    Some(Cause::Unreachable(_) | Cause::Directory(_))
                )
            }
        }
    }

    pub fn protocol(detail: &str) -> Self {
        Self::worker(format!("the coordinator broke the protocol: {detail}"))
    }
}

impl From<Diagnostic> for EpochError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new(Cause::Model(codec::encode(&diagnostic).into()), diagnostic)
    }
}

impl From<distributed::Error> for EpochError {
    fn from(error: distributed::Error) -> Self {
        match error {
            distributed::Error::Store(error) => error.into(),
            distributed::Error::Fatal(diagnostic) => diagnostic.into(),
        }
    }
}

impl From<statefleet_rundir::Error> for EpochError {
    fn from(error: statefleet_rundir::Error) -> Self {
        let cause = match error {
            statefleet_rundir::Error::Full(_) => Cause::DiskFull,
            statefleet_rundir::Error::Damaged(_) => Cause::Damage,
            _ => Cause::Directory,
        };
        Self::new(cause(Empty {}), error)
    }
}

impl From<statefleet_store::Error> for EpochError {
    fn from(error: statefleet_store::Error) -> Self {
        match error {
            statefleet_store::Error::DiskFull(_) => Self::new(Cause::DiskFull(Empty {}), error),
            _ => Self::worker(error),
        }
    }
}
