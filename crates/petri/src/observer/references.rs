//! Finds the places and transitions that a predicate's text names.

use crate::description::scan::{Kind, ML, Scanner, Token};

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReferenceKind {
    /// The name is a plain identifier, which may or may not be a place.
    Bare,
    /// The name is written `Mark.NAME`.
    Mark,
    /// The name is written `Enabled.NAME`.
    Enabled,
}

impl ReferenceKind {
    fn of_prefix(word: &str) -> Option<Self> {
        match word {
            "Mark" => Some(Self::Mark),
            "Enabled" => Some(Self::Enabled),
            _ => None,
        }
    }
}

pub(super) struct Reference {
    pub kind: ReferenceKind,
    pub range: Range<usize>,
    /// The name includes its instance number, if it has one.
    pub name: String,
}

/// Stops at a lexical error, which the compiler will report.
pub(super) fn references(text: &str) -> Vec<Reference> {
    let mut scanner = Scanner::new(text, &ML);
    let next = || scanner.token().ok().filter(|token| token.kind != Kind::End);
    let tokens = Vec::from_iter(std::iter::from_fn(next));
    let (mut references, mut at) = (Vec::new(), 0);
    while at < tokens.len() {
        let is_member = at > 0 && matches!(tokens[at - 1].text, "." | "#");
        let (kind, name, length) = match tokens[at..] {
            _ if is_member || !tokens[at].is_identifier() => (None, String::new(), 1),
            [first, dot, name, ..]
                if dot.text == "."
                    && name.kind != Kind::Symbol
                    && let Some(kind) = ReferenceKind::of_prefix(first.text) =>
            {
                let (instance, more) = instance(&tokens[at + 3..]);
                (Some(kind), spelling(name) + &instance, 3 + more)
            }
            [_, Token { text: ".", .. }, ..] => (None, String::new(), 1),
            _ => (Some(ReferenceKind::Bare), tokens[at].text.to_owned(), 1),
        };
        let range = tokens[at].start..tokens[at + length - 1].end();
        references.extend(kind.map(|kind| Reference { kind, range, name }));
        at += length;
    }
    references
}

/// Returns an instance number as it ends a name, and how many tokens it takes. CPN Tools' queries
/// put the node `n` after it.
fn instance(tokens: &[Token]) -> (String, usize) {
    match tokens {
        [number, rest @ ..] if number.text.bytes().all(|byte| byte.is_ascii_digit()) => {
            let has_node = rest.first().is_some_and(|node| node.text == "n");
            (format!(" {}", number.text), 1 + usize::from(has_node))
        }
        _ => (String::new(), 0),
    }
}

fn spelling(name: Token) -> String {
    match name.kind {
        Kind::Quoted => name.unquoted().unwrap_or_default(),
        _ => name.text.to_owned(),
    }
}
