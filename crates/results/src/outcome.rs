//! How a job has ended, for schedulers and for people.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::ErrorKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "u8", try_from = "u8")]
pub enum ExitCode {
    Success = 0,
    Violation = 1,
    BadInput = 2,
    Incomplete = 3,
    /// The environment has failed. Only after this error is another attempt worth its time.
    Environment = 4,
    Internal = 5,
}

/// Outcomes are ordered from the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Passed,
    /// The job has no result yet.
    #[default]
    Pending,
    Incomplete,
    Violation,
    Error,
}

impl Outcome {
    pub const WORST_FIRST: [Self; 5] = [
        Self::Error,
        Self::Violation,
        Self::Incomplete,
        Self::Pending,
        Self::Passed,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Pending => "pending",
            Self::Incomplete => "incomplete",
            Self::Violation => "violation",
            Self::Error => "error",
        }
    }
}

impl ExitCode {
    pub fn of_process(status: std::process::ExitStatus) -> Option<Self> {
        u8::try_from(status.code()?).ok()?.try_into().ok()
    }
}

impl From<ErrorKind> for ExitCode {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Io => Self::Environment,
            ErrorKind::Internal => Self::Internal,
            _ => Self::BadInput,
        }
    }
}

impl From<ExitCode> for u8 {
    fn from(code: ExitCode) -> Self {
        code as u8
    }
}

impl TryFrom<u8> for ExitCode {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        Ok(match number {
            0 => Self::Success,
            1 => Self::Violation,
            2 => Self::BadInput,
            3 => Self::Incomplete,
            4 => Self::Environment,
            5 => Self::Internal,
            _ => return Err("an unknown exit code"),
        })
    }
}

impl From<ExitCode> for Outcome {
    fn from(code: ExitCode) -> Self {
        match code {
            ExitCode::Success => Self::Passed,
            ExitCode::Violation => Self::Violation,
            ExitCode::Incomplete => Self::Incomplete,
            ExitCode::BadInput | ExitCode::Environment | ExitCode::Internal => Self::Error,
        }
    }
}
