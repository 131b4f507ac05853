//! The syntax of events and actions.

use super::cell::Cell;
use super::expression::{Cursor, Expression, is_word_character};
use super::protocol::{Action, Event, TimerOperation};
use super::raw::key;
use statefleet_diagnostics::Diagnostic;
use std::collections::HashSet;

pub type ParsedEvent = Event<Cell>;
pub type ParsedAction = Action<Cell, Expression>;

const EVENT_FORMS: &str = "an event is rxLL_MESSAGE, rxHL_PRIMITIVE, to_TIMER, or - for none";
const ACTION_FORMS: &str = "an action is tx_MESSAGE, txHL_PRIMITIVE, timer_TIMER_start, _restart \
    or _stop, ct_COUNTER_inc or _dec, set_VARIABLE_VALUE, or VARIABLE := VALUE";

/// Returns the items of a list of events or messages.
pub fn items(cell: &Cell) -> Vec<Cell> {
    let mut items = cell.split(|c| c.is_whitespace() || ",;/|".contains(c));
    items.retain(|item| !item.is_any(&["or"]));
    items
}

/// Returns the items of a list of states, whose names may have spaces.
pub fn states(cell: &Cell) -> Vec<Cell> {
    let pieces = cell.as_str().split([',', ';', '/', '\n']);
    let states = pieces
        .flat_map(|piece| piece.split(" or "))
        .map(|piece| cell.subslice(piece));
    states.filter(|state| !state.is_blank()).collect()
}

/// Returns what follows the first of `prefixes` that `word` starts with, in any letter case.
fn after(word: &Cell, prefixes: &[&str]) -> Option<Cell> {
    prefixes.iter().find_map(|prefix| {
        let (head, tail) = word.as_str().split_at_checked(prefix.len())?;
        let is_match = head.eq_ignore_ascii_case(prefix) && !tail.is_empty();
        is_match.then(|| word.subslice(tail))
    })
}

/// Parses the events that share a row.
pub fn events(cell: &Cell) -> Result<Vec<ParsedEvent>, Diagnostic> {
    if cell.means_none() {
        return Ok(vec![Event::None]);
    }
    let unknown = |word: &Cell| {
        let message = format!("`{}` is not an event", word.as_str());
        word.syntax_error(message).with_help(EVENT_FORMS)
    };
    let event = |word: Cell| {
        let request = after(&word, &["rxHL_", "rx_HL_"]).map(Event::Request);
        request
            .or_else(|| after(&word, &["rxLL_", "rx_LL_", "rx_"]).map(Event::Receive))
            .or_else(|| after(&word, &["to_", "timeout_"]).map(Event::Timeout))
            .ok_or_else(|| unknown(&word))
    };
    match items(cell) {
        items if items.is_empty() => Err(unknown(cell)),
        items => items.into_iter().map(event).collect(),
    }
}

/// `names` are the keys of the variables and constants that are known so far. They tell where
/// the variable ends in `set_last_seq_MAX_SEQ`.
pub fn actions(cell: &Cell, names: &HashSet<String>) -> Result<Vec<ParsedAction>, Diagnostic> {
    let (mut cursor, mut actions) = (Cursor::new(cell, false), Vec::new());
    if cell.means_none() {
        return Ok(actions);
    }
    loop {
        cursor.skip(|c| c.is_whitespace() || ",;-•".contains(c));
        if cursor.is_at_end() {
            return Ok(actions);
        }
        actions.push(action(&mut cursor, names)?);
    }
}

fn action(cursor: &mut Cursor, names: &HashSet<String>) -> Result<ParsedAction, Diagnostic> {
    let start = cursor.offset;
    let word = cursor.take(is_word_character);
    if !word.is_blank() {
        let target = after(&word, &["set_"]).filter(|_| !names.contains(&key(word.as_str())));
        let target = target.unwrap_or_else(|| word.clone());
        if cursor.eat(":=") || cursor.eat("=") {
            return Ok(Action::Set(target, cursor.expression()?));
        } else if cursor.rest().starts_with("++") && cursor.eat("++") {
            return Ok(Action::Increment(word));
        } else if cursor.rest().starts_with("--") && cursor.eat("--") {
            return Ok(Action::Decrement(word));
        }
    }
    if let Some(rest) = after(&word, &["set_"])
        && let Some(end) = end_of_variable(rest.as_str(), names)
    {
        cursor.offset = start + "set_".len() + end + 1;
        return Ok(Action::Set(rest.part(0..end), cursor.expression()?));
    }
    cursor.offset = start;
    let word = cursor.take(|c| !c.is_whitespace() && !",;".contains(c));
    let indication = after(&word, &["txHL_", "tx_HL_"]).map(Action::Indicate);
    indication
        .or_else(|| after(&word, &["txLL_", "tx_LL_", "tx_"]).map(Action::Send))
        .or_else(|| with_verb(&word))
        .ok_or_else(|| {
            let message = format!("`{}` is not an action", word.as_str());
            word.syntax_error(message).with_help(ACTION_FORMS)
        })
}

/// Finds the underscore between variable and value.
fn end_of_variable(text: &str, names: &HashSet<String>) -> Option<usize> {
    const MOST_WORDS: usize = 32;
    let underscores = text.match_indices('_').map(|(at, _)| at);
    let ends: Vec<usize> = underscores.filter(|&at| at > 0).take(MOST_WORDS).collect();
    let is_known = |name: &str| names.contains(&key(name));
    let after_variable = ends.iter().rfind(|&&end| is_known(&text[..end]));
    let before_name = || ends.iter().find(|&&end| is_known(&text[end + 1..]));
    after_variable.or_else(before_name).or(ends.last()).copied()
}

/// Parses `timer_NAME_VERB` or `ct_NAME_VERB`.
fn with_verb(word: &Cell) -> Option<ParsedAction> {
    let (head, verb) = word.as_str().trim_end_matches('.').rsplit_once('_')?;
    let head = word.subslice(head);
    let timer = |operation| Some(Action::Timer(after(&head, &["timer_"])?, operation));
    let counter = || after(&head, &["ct_", "counter_"]);
    match &*verb.to_ascii_lowercase() {
        "start" => timer(TimerOperation::Start),
        "restart" => timer(TimerOperation::Restart),
        "stop" | "cancel" => timer(TimerOperation::Stop),
        "inc" | "increment" => counter().map(Action::Increment),
        "dec" | "decrement" => counter().map(Action::Decrement),
        _ => None,
    }
}
