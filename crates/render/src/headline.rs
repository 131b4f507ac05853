//! A report's outcome in a few words, and what to do next.

use crate::text::{explain, is_symbolic};
use statefleet_diagnostics::StopReason;
use statefleet_diagnostics::shell::{quoted, resume_command};
use statefleet_results::{ExitCode, NextAction, Outcome, Report};

/// A search without requirements has passed nothing, so it gets the neutral outcome.
pub fn headline(report: &Report) -> (String, Outcome) {
    let all = || report.properties.iter();
    let required = all().filter(|verdict| verdict.is_required).count();
    let violated = all().filter(|verdict| verdict.is_violated()).count();
    let (code, is_language) = (report.exit_code(), report.language.is_some());
    let words = match (code, required, report.stop_reason) {
        (ExitCode::Success, ..) if is_language => "The language is complete".into(),
        (ExitCode::Violation, ..) if is_language => {
            "The model does what the service forbids".into()
        }
        (ExitCode::Success, 0, _) => return ("The search is complete".into(), Outcome::Pending),
        (ExitCode::Success, 1, _) => "The requirement holds".into(),
        (ExitCode::Success, ..) => format!("All {required} requirements hold"),
        (ExitCode::Violation, 1, _) => "The requirement is violated".into(),
        (ExitCode::Violation, ..) => format!("Violated: {violated} of {required} requirements"),
        (ExitCode::Incomplete, _, None) => "Not finished".into(),
        (ExitCode::Incomplete, _, Some(reason)) => {
            format!("Not finished: {}", explain(report, reason))
        }
        _ => "Ended by an error".into(),
    };
    (words, code.into())
}

/// Points to the symbolic engine, if the search has stopped at a limit.
pub fn suggestion(report: &Report) -> Option<String> {
    use StopReason::{DiskFull, MaxStates, Memory, TimeLimit};
    let is_at_limit = matches!(
        report.stop_reason?,
        MaxStates | TimeLimit | Memory | DiskFull
    );
    let is_of_check = report.run.as_ref()?.engine == "explicit" && report.language.is_none();
    (is_at_limit && is_of_check && !report.is_searched()).then(|| {
        "A state space that is too large for the search may suit `check --engine symbolic`.".into()
    })
}

/// Says how to go on with the run's directory, if anything is left to do.
pub fn advice(report: &Report) -> Option<String> {
    let (directory, action) = report.next_action()?;
    if let Some(language) = &report.language {
        let flag = match language.is_of_service {
            true => "--against-dir",
            false => "--dir",
        };
        let path = quoted(&directory.to_string_lossy());
        let can_go_on = matches!(action, NextAction::Search | NextAction::Analysis);
        let advice = "The language is not finished. To go on, repeat the command with";
        return can_go_on.then(|| format!("{advice}: {flag} {path}"));
    }
    let resume = resume_command(directory);
    Some(match action {
        NextAction::Search if report.has_new_questions => {
            format!("The search is not finished. Ask again after: {resume}")
        }
        NextAction::Search => format!("The search is not finished. To go on: {resume}"),
        NextAction::Analysis if report.has_new_questions => {
            "The analysis is not finished. To go on, repeat this command.".into()
        }
        NextAction::Analysis => format!("The analysis is not finished. To go on: {resume}"),
        NextAction::PastViolation => format!("To search past the violation: {resume} --keep-going"),
        NextAction::Export if is_symbolic(report) => return None,
        NextAction::Export => format!(
            "`statefleet report` can export from {} without searching again.",
            directory.display()
        ),
    })
}
