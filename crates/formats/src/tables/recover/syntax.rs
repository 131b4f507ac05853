//! Takes CPN ML apart, as far as the inscriptions of tables need it.

use crate::tables::net::names::original;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::scan::{self, Kind, Scanner, Token};

/// Returns every token, without comments.
pub fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut scanner = Scanner::new(text, &scan::ML);
    let next = || scanner.token().ok().filter(|token| token.kind != Kind::End);
    std::iter::from_fn(next).collect()
}

pub fn words(text: &str) -> Vec<&str> {
    tokens(text).iter().map(|token| token.text).collect()
}

/// Cuts `text` as [`words`] does, but keeps each bracketed group in one piece.
pub fn groups(text: &str) -> Vec<&str> {
    let trees = scan::trees(text).unwrap_or_default();
    trees.iter().map(|tree| tree.text).collect()
}

/// Returns the texts between those `separators` that are outside groups, with their comments.
pub fn split<'a>(text: &'a str, separators: &[&str]) -> Vec<&'a str> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    for tree in scan::trees(text).unwrap_or_default() {
        if separators.contains(&tree.text) {
            pieces.push(&text[start..tree.start]);
            start = tree.end();
        }
    }
    pieces.push(&text[start..]);
    pieces.retain(|piece| !tokens(piece).is_empty());
    pieces
}

/// Returns what follows the first `count` groups.
pub fn after(text: &str, count: usize) -> &str {
    let trees = scan::trees(text).unwrap_or_default();
    trees.get(count).map_or("", |tree| &text[tree.start..])
}

/// Returns what is inside `text`, if that is one group which starts with `opener`.
pub fn inside<'a>(text: &'a str, opener: &str) -> Option<&'a str> {
    let [group] = groups(text)[..] else {
        return None;
    };
    let [first, .., last] = tokens(group)[..] else {
        return None;
    };
    (first.text == opener).then(|| &group[first.end()..last.start])
}

/// Returns the name and the rest of one token `(STATE, …)`.
pub fn state_token(text: &str) -> Option<(&str, &str)> {
    let is_counted = groups(text).starts_with(&["1", "`"]);
    let pair = inside(if is_counted { after(text, 2) } else { text }, "(")?;
    let [state, rest] = split(pair, &[","])[..] else {
        return None;
    };
    let [state] = words(state)[..] else {
        return None;
    };
    Some((state, rest))
}

/// Translates an expression for a cell: `#Retry sender` is `Retry`, if `record` is `sender`. What a
/// cell cannot say stays as it is, and is refused when the cell is parsed.
pub fn as_cell(text: &str, record: &str) -> String {
    let (tokens, mut cell, mut end) = (tokens(text), String::new(), 0);
    let mut rest = &tokens[..];
    while let [first, ..] = rest {
        let (word, length) = match rest {
            [hash, field, of, ..] if hash.text == "#" && of.text == record => (field, 3),
            _ => (first, 1),
        };
        if first.start > end && !cell.is_empty() {
            cell.push(' ');
        }
        match word.kind {
            Kind::Word => cell += &original(word.text),
            _ => cell += word.text,
        }
        (end, rest) = (rest[length - 1].end(), &rest[length..]);
    }
    cell
}

/// Reports a part of a net that state tables cannot express.
pub fn not_expressible(at: &Text, why: impl AsRef<str>) -> Diagnostic {
    let message = format!("this has no form as a state table: {}", why.as_ref());
    at.error(ErrorKind::Unsupported, message)
}
