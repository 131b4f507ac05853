//! Chooses the text and the JSON of a report by what the job has asked.

use crate::language::LanguageReport;
use crate::view::View;
use statefleet_results::{Report, Status, Verdict};

/// Returns the text without the errors, or `None` if errors have left nothing else to show.
pub fn text(report: &Report) -> Option<String> {
    if let Some(explanation) = &report.explanation {
        return Some(std::fmt::from_fn(|f| View(explanation).write(f, report)).to_string());
    }
    if let Some(language) = &report.language {
        let has_text = language.observation.is_some() || report.status == Status::Incomplete;
        return has_text.then(|| LanguageReport::new(report, language).to_string());
    }
    let has_text = report.run.is_some() || report.properties.iter().any(Verdict::is_violated);
    has_text.then(|| View(report).to_string())
}

pub fn json(report: &Report) -> String {
    let written = match &report.language {
        Some(language) => serde_json::to_string_pretty(&LanguageReport::new(report, language)),
        None => serde_json::to_string_pretty(report),
    };
    written.expect("a report has only string keys")
}

/// Returns the sentence that says where the first error arose, and the trace that leads there.
pub fn trace_to_error(report: &Report) -> Option<(String, String)> {
    let trace = View(report.errors.trace.as_ref()?);
    let sentence = format!("This happens {}", trace.extent());
    Some((sentence, trace.to_string()))
}
