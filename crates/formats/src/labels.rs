//! Label files, which give observable actions to the transitions of any model.
//!
//! A line is `TRANSITION = LABEL`, or a transition alone. Only the model can check either part.

use statefleet_diagnostics::{Diagnostic, ErrorKind, File, Text};
use statefleet_model::LabelRule;
use std::ops::Range;
use std::sync::Arc;

pub fn read_labels(name: &str, text: &str) -> Result<Vec<LabelRule>, Vec<Diagnostic>> {
    let file = File::new(name, text);
    let (mut rules, mut errors, mut at) = (Vec::new(), Vec::new(), 0);
    while at < text.len() {
        let rest = text[at..].trim_start();
        at = text.len() - rest.len();
        let line = at..at + rest.find('\n').unwrap_or(rest.len());
        at = line.end;
        if rest.starts_with("(*") {
            let Some(length) = comment_length(rest) else {
                errors.push(syntax_error(&file, line, "this comment never ends"));
                break;
            };
            at = line.start + length;
        } else if !(rest.is_empty() || rest.starts_with('#')) {
            let length = uncommented_length(&text[line.clone()]);
            match rule(&file, line.start..line.start + length) {
                Ok(rule) => rules.push(rule),
                Err(error) => errors.push(error),
            }
        }
    }
    errors.truncate(crate::limits::ERRORS);
    if errors.is_empty() {
        Ok(rules)
    } else {
        Err(errors)
    }
}

/// Returns the length of `line` up to a `#` between spaces. CPN ML hardly has a space after `#`.
fn uncommented_length(line: &str) -> usize {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let is_gap = |text: Option<char>| text.is_none_or(char::is_whitespace);
    for (at, character) in line.char_indices() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = is_quoted,
            '"' => is_quoted = !is_quoted,
            '#' if !is_quoted
                && is_gap(line[..at].chars().next_back())
                && is_gap(line[at + 1..].chars().next())
                && line[..at].matches("(*").count() == line[..at].matches("*)").count() =>
            {
                return at;
            }
            _ => {}
        }
    }
    line.len()
}

/// Returns the length of the comment that `text` starts with. Comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0, 0);
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"(*" => (depth, at) = (depth + 1, at + 2),
            b"*)" if depth == 1 => return Some(at + 2),
            b"*)" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

fn syntax_error(file: &File, bytes: Range<usize>, message: &str) -> Diagnostic {
    Diagnostic::new(ErrorKind::Syntax, message)
        .at(file.position(bytes))
        .with_help("a line looks like this: Client'Send = \"Send.req\"")
}

/// Cuts white space from both ends of `bytes`, and any `;` from the end.
fn trimmed(file: &File, bytes: Range<usize>) -> Range<usize> {
    let text = file.content()[bytes.clone()].trim_start();
    let start = bytes.end - text.len();
    start..start + text.trim_end().trim_end_matches(';').trim_end().len()
}

fn rule(file: &Arc<File>, line: Range<usize>) -> Result<LabelRule, Diagnostic> {
    let text = &file.content()[line.clone()];
    let (name, rest) = match text.strip_prefix('"') {
        Some(quoted) => {
            let unclosed = || syntax_error(file, line.clone(), "this name has no closing quote");
            let end = line.start + 1 + quoted.find('"').ok_or_else(unclosed)?;
            (line.start + 1..end, end + 1..line.end)
        }
        None => {
            let ends = ["=", "(*"].into_iter().filter_map(|end| text.find(end));
            let end = line.start + ends.min().unwrap_or(text.len());
            (trimmed(file, line.start..end), end..line.end)
        }
    };
    if name.is_empty() {
        return Err(syntax_error(
            file,
            line,
            "expected the name of a transition",
        ));
    }
    let rest = trimmed(file, rest);
    let after = &file.content()[rest.clone()];
    let is_comment = after.starts_with("(*") && comment_length(after) == Some(after.len());
    let label = match after.strip_prefix('=') {
        None if after.is_empty() || is_comment => None,
        None => return Err(syntax_error(file, rest, "expected `=` and a label")),
        Some("") => {
            return Err(syntax_error(
                file,
                rest,
                "expected a label, or \"\" for none",
            ));
        }
        Some(_) => Some(trimmed(file, rest.start + 1..rest.end)),
    };
    let snippet = |bytes| Text::slice(file, bytes).to_snippet();
    Ok(LabelRule {
        transitions: snippet(name),
        label: label.map(snippet),
    })
}
