//! Names that need no declaration. Of several spellings, the most frequent is the name's.

use crate::tables::cell::Cell;
use crate::tables::expression::is_word_character;
use crate::tables::raw::{USUAL_ENTITIES, joined, key};
use statefleet_diagnostics::Diagnostic;
use std::collections::HashMap;

pub const EVERY_STATE: [&str; 4] = ["*", "any", "any state", "all states"];
pub const SAME_STATE: [&str; 5] = ["=", "same", "(same)", "no change", "unchanged"];

#[derive(Default)]
pub struct Spellings {
    /// For each key, its spellings with their counts, in the order of first mention.
    counts: HashMap<String, Vec<(String, usize)>>,
}

impl Spellings {
    pub fn mention(&mut self, spelling: String) {
        const MOST_SPELLINGS: usize = 16;
        let counts = self.counts.entry(key(&spelling)).or_default();
        match counts.iter().position(|(other, _)| *other == spelling) {
            Some(index) => counts[index].1 += 1,
            None if counts.len() < MOST_SPELLINGS => counts.push((spelling, 1)),
            None => {}
        }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Returns the most frequent spelling of `name`, which must have been mentioned.
    pub fn of(&self, name: &str) -> String {
        let counts = self.counts[&key(name)].iter().rev();
        let (spelling, _) = counts
            .max_by_key(|(_, count)| count)
            .expect("it has a vote");
        spelling.clone()
    }
}

fn invalid_name(cell: &Cell, what: &str, characters: &str) -> Diagnostic {
    let message = format!("`{}` cannot be the name of {what}", cell.as_str());
    (cell.syntax_error(message)).with_help(format!("use letters, digits{characters}"))
}

fn is_word(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric) && name.chars().all(is_word_character)
}

/// Checks the name of a state, and puts `_` for the spaces, hyphens and full stops in it.
pub fn state_name(cell: &Cell) -> Result<String, Diagnostic> {
    if cell.is_any(&EVERY_STATE) || cell.is_any(&SAME_STATE) {
        let error = cell.syntax_error(format!("`{}` cannot stand here", cell.as_str()));
        return Err(error.with_help("`any` stands alone under State, and `same` under Next State"));
    }
    let name = Some(joined(cell.as_str())).filter(|name| is_word(name));
    name.ok_or_else(|| invalid_name(cell, "a state", ", spaces, - and _"))
}

fn usual_spelling(entity: &str) -> &str {
    let mut usual = USUAL_ENTITIES.into_iter();
    usual
        .find(|usual| usual.eq_ignore_ascii_case(entity))
        .unwrap_or(entity)
}

pub fn entity_name(cell: &Cell) -> Result<String, Diagnostic> {
    let name = usual_spelling(&joined(cell.as_str())).to_owned();
    let is_valid = is_word(&name) && name.starts_with(char::is_alphabetic);
    (is_valid.then_some(name))
        .ok_or_else(|| invalid_name(cell, "an entity", " and _, a letter first"))
}

pub fn message_name(cell: &Cell) -> Result<String, Diagnostic> {
    let name = joined(cell.as_str());
    let is_valid = is_word(name.strip_prefix('!').unwrap_or(&name));
    (is_valid.then_some(name))
        .ok_or_else(|| invalid_name(cell, "a message", ", - and _, after any !"))
}

/// Checks the name of a primitive, which is `NAME` or `NAME@ENTITY`.
pub fn primitive_name(cell: &Cell) -> Result<String, Diagnostic> {
    let name = cell.as_str().trim_end_matches('.');
    let is_valid = name.splitn(2, '@').all(|part| {
        part.starts_with(char::is_alphanumeric)
            && part
                .chars()
                .all(|c| is_word_character(c) || "-.".contains(c))
    });
    let spelling = match name.split_once('@') {
        Some((primitive, entity)) => format!("{primitive}@{}", usual_spelling(entity)),
        None => name.to_owned(),
    };
    (is_valid.then_some(spelling)).ok_or_else(|| invalid_name(cell, "a primitive", ", ., - and _"))
}
