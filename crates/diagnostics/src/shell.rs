//! Commands that a message tells the user to run.

use std::path::Path;

/// Quotes `word` if a shell needs that.
pub fn quoted(word: &str) -> String {
    // shlex would quote a word such as `N=4`, which needs no quotes.
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=:".contains(c);
    match shlex::try_quote(word) {
        Ok(quoted) if word.is_empty() || !word.chars().all(is_plain) => quoted.into_owned(),
        _ => word.to_owned(),
    }
}

pub fn resume_command(directory: &Path) -> String {
    format!("statefleet resume {}", quoted(&directory.to_string_lossy()))
}
