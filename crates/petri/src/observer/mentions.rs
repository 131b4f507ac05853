//! Finds the places and transitions that a predicate's text names.

use crate::description::scan::{Kind, Scanner, Token};
use crate::description::without_instance;
use std::collections::BTreeSet;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// An identifier, which may or may not be a place.
    Bare,
    /// `Mark.NAME`
    Mark,
    /// `Enabled.NAME`
    Enabled,
}

pub(super) struct Mention {
    pub form: Form,
    pub range: Range<usize>,
    /// With its instance number, if it has one.
    pub name: String,
}

/// Stops at a lexical error, which the compiler will report.
pub(super) fn mentions(text: &str) -> Vec<Mention> {
    let mut scanner = Scanner::new(text);
    let next = || scanner.token().ok().filter(|token| token.kind != Kind::End);
    let tokens = Vec::from_iter(std::iter::from_fn(next));
    let (mut mentions, mut at) = (Vec::new(), 0);
    while at < tokens.len() {
        let is_member = at > 0 && matches!(tokens[at - 1].text, "." | "#");
        let (form, name, length) = match tokens[at..] {
            _ if is_member || !tokens[at].is_identifier() => (None, String::new(), 1),
            [
                Token {
                    text: word @ ("Mark" | "Enabled"),
                    ..
                },
                Token { text: ".", .. },
                name,
                ..,
            ] if name.kind != Kind::Symbol => {
                let form = if word == "Mark" {
                    Form::Mark
                } else {
                    Form::Enabled
                };
                let (instance, more) = instance(&tokens[at + 3..]);
                (Some(form), spelling(name) + &instance, 3 + more)
            }
            [_, Token { text: ".", .. }, ..] => (None, String::new(), 1),
            _ => (Some(Form::Bare), tokens[at].text.to_owned(), 1),
        };
        let range = tokens[at].start..tokens[at + length - 1].end();
        mentions.extend(form.map(|form| Mention { form, range, name }));
        at += length;
    }
    mentions
}

/// An instance number as it ends a name, and how many tokens it takes. CPN Tools' queries put the
/// node `n` after it.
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

/// The nodes that `wanted` means: by the full name, else without the instance, else without the page.
pub(super) fn meant<'a>(
    wanted: &str,
    nodes: &[(&'a str, usize)],
) -> (BTreeSet<usize>, Vec<&'a str>) {
    let is_on_a_page = |full: &str| {
        let (name, (node, _)) = (
            without_instance(full),
            wanted.split_once(' ').unwrap_or((wanted, "")),
        );
        let compared = if node == wanted { name } else { full };
        name != full
            && compared
                .strip_suffix(wanted)
                .is_some_and(|page| page.ends_with('\''))
    };
    let readings: [&dyn Fn(&str) -> bool; 3] = [
        &|full| full == wanted,
        &|full| without_instance(full) == wanted,
        &is_on_a_page,
    ];
    let matches = readings.into_iter().map(|is_meant| {
        let named = nodes.iter().filter(|(full, _)| is_meant(full));
        named
            .map(|&(full, node)| (node, full))
            .unzip::<_, _, BTreeSet<_>, Vec<_>>()
    });
    matches
        .into_iter()
        .find(|(nodes, _)| !nodes.is_empty())
        .unwrap_or_default()
}
