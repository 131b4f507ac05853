//! The tokens of Graphviz's language.

use statefleet_diagnostics::{Diagnostic, ErrorKind, File};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// This is a name, a number or a keyword.
    Bare,
    Quoted,
    /// This is punctuation, or `->`.
    Sign,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub text: String,
    pub bytes: Range<usize>,
}

impl Token {
    /// Returns true if the token is this sign, or this keyword in any letter case.
    pub fn is(&self, text: &str) -> bool {
        self.kind != Kind::Quoted && self.text.eq_ignore_ascii_case(text)
    }
}

pub(super) fn error_at(file: &File, bytes: Range<usize>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(ErrorKind::Syntax, message).at(file.position(bytes))
}

/// Returns the first token at or after the byte `from`.
pub(super) fn token(file: &File, from: usize) -> Result<Token, Diagnostic> {
    let start = skip_blanks(file, from)?;
    let rest = &file.content()[start..];
    let is_bare = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.') || !c.is_ascii();
    let (kind, length) = match rest.chars().next() {
        None => (Kind::End, 0),
        Some('"') => return quoted(file, start),
        Some('<') => {
            let error = error_at(file, start..start + 1, "HTML strings are not read");
            return Err(error.with_help("put the text in double quotes"));
        }
        Some('-') if rest.starts_with("->") || rest.starts_with("--") => (Kind::Sign, 2),
        Some(first) if is_bare(first) || first == '-' => {
            let end = rest.char_indices().skip(1).find(|&(_, c)| !is_bare(c));
            (Kind::Bare, end.map_or(rest.len(), |(at, _)| at))
        }
        Some(_) => (Kind::Sign, 1),
    };
    let (text, bytes) = (rest[..length].to_owned(), start..start + length);
    Ok(Token { kind, text, bytes })
}

fn skip_blanks(file: &File, mut at: usize) -> Result<usize, Diagnostic> {
    let text = file.content();
    loop {
        let rest = text[at..].trim_start();
        at = text.len() - rest.len();
        if rest.starts_with("//") || rest.starts_with('#') {
            at += rest.find('\n').unwrap_or(rest.len());
        } else if let Some(comment) = rest.strip_prefix("/*") {
            let unclosed = || error_at(file, at..at + 2, "this comment never ends");
            at += comment.find("*/").ok_or_else(unclosed)? + 4;
        } else {
            return Ok(at);
        }
    }
}

fn quoted(file: &File, start: usize) -> Result<Token, Diagnostic> {
    let mut text = String::new();
    let mut characters = file.content()[start..].char_indices().skip(1);
    while let Some((at, character)) = characters.next() {
        match character {
            '"' => {
                let (kind, bytes) = (Kind::Quoted, start..start + at + 1);
                return Ok(Token { kind, text, bytes });
            }
            '\\' => match characters.next() {
                None | Some((_, '\n')) => {}
                Some((_, 'n' | 'l' | 'r')) => text.push('\n'),
                Some((_, escaped)) => text.push(escaped),
            },
            _ => text.push(character),
        }
    }
    Err(error_at(file, start..start + 1, "this string never ends"))
}
