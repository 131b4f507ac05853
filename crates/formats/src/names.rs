//! Makes names that are unique, and legal where they are going, and the titles in error messages.

use statefleet_petri::description::ArcKind;
use std::collections::HashMap;
use std::sync::Arc;

/// The reserved words of CPN ML, and its infix operators that are words.
#[rustfmt::skip]
pub const ML_KEYWORDS: [&str; 52] = [
    "abstype", "and", "andalso", "as", "case", "datatype", "do", "else", "end", "eqtype",
    "exception", "fn", "fun", "functor", "handle", "if", "in", "include", "infix", "infixr", "let",
    "local", "nonfix", "of", "op", "open", "orelse", "raise", "rec", "sharing", "sig", "signature",
    "struct", "structure", "then", "type", "val", "where", "while", "with", "withtype",
    "colset", "color", "var", "globref", "timed", "declare", "use", "o", "div", "mod", "before",
];

#[derive(Default)]
pub struct UniqueNames {
    /// Each name that is taken, with the last number that was tried after it.
    taken: HashMap<String, usize>,
}

impl UniqueNames {
    pub fn reserving<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let taken = names.into_iter().map(|name| (name.to_owned(), 1)).collect();
        Self { taken }
    }

    /// Takes exactly `name`, and returns whether it was free.
    pub fn reserve(&mut self, name: &str) -> bool {
        let is_free = !self.taken.contains_key(name);
        self.taken.entry(name.to_owned()).or_insert(1);
        is_free
    }

    /// Takes the first free name of `wanted`, `wanted_2`, `wanted_3` and so on.
    pub fn claim(&mut self, wanted: &str) -> String {
        self.claim_with(wanted, "_")
    }

    pub fn claim_with(&mut self, wanted: &str, separator: &str) -> String {
        let mut name = wanted.to_owned();
        while self.taken.contains_key(&name) {
            let number = self.taken.get_mut(wanted).expect("it was tried first");
            *number += 1;
            name = format!("{wanted}{separator}{number}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}

/// Spells `name` in ASCII letters, digits and `_`, after `prefix` unless it starts with a letter.
pub fn ascii_identifier(name: &str, prefix: &str) -> String {
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name
    } else {
        format!("{prefix}{name}")
    }
}

/// Puts a name on one line and shortens it, since every inscription of its node keeps a copy.
pub fn display_name(name: &str) -> String {
    const LONGEST_BYTES: usize = 200;
    let words: Vec<&str> = name[..name.floor_char_boundary(LONGEST_BYTES)]
        .split_whitespace()
        .collect();
    if words.is_empty() {
        "(unnamed)".to_owned()
    } else {
        words.join(" ")
    }
}

pub fn title(kind: &str, name: &str) -> Arc<str> {
    format!("{kind} {}", display_name(name)).into()
}

pub fn arc_title(transition: &str, kind: ArcKind, place: &str) -> Arc<str> {
    let arc = match kind {
        ArcKind::Input => "arc from",
        ArcKind::Output => "arc to",
        ArcKind::Both => "arc to and from",
        ArcKind::Inhibitor => "inhibitor arc from",
        ArcKind::Reset => "reset arc to",
    };
    format!(
        "transition {}, {arc} {}",
        display_name(transition),
        display_name(place)
    )
    .into()
}
