//! The result of a job, as plain data. Text, JSON, HTML and the exit code all come from one
//! [`Report`], so they cannot disagree. Its serialised form is the JSON of docs/commands.md.

mod comparison;
mod count;
mod explanation;
pub mod json;
mod language;
mod markings;
mod outcome;
mod report;
mod status;
mod verdict;

pub use comparison::{ComparedRequirement, Comparison};
pub use count::Count;
pub use explanation::{Explanation, Predecessor, UnreachableReason};
pub use language::{
    ChartData, ChartStep, LanguageComparison, LanguageResult, Observation, Offence, ServiceLanguage,
};
pub use markings::{Marking, Overview, OverviewNode};
pub use outcome::{ExitCode, Outcome};
pub use report::{
    DiagramStatistics, Errors, FULL_BY_DEFAULT_STATES, NextAction, PlaceBounds, Report,
    RunStatistics, SccGraph, Status, TransitionStatistics,
};
pub use status::{RunState, RunStatus};
pub use verdict::{Value, Verdict};
