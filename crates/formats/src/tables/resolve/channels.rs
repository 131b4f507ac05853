//! The channels between the entities, and the names under which messages arrive.

use super::flags::SetFlags;
use super::scope::{Constants, Scope, ValueType};
use super::sides::{NameTables, ParsedSide, find_side};
use super::spellings::message_name;
use crate::errors::{Errors, Warnings};
use crate::limits;
use crate::tables::cell::Cell;
use crate::tables::expression::Expression;
use crate::tables::protocol::{
    CAPACITY, Channel, DROPS, Event, Protocol, SETTINGS, Term, channel_name,
};
use crate::tables::raw::{RawTables, Route, SETTING_WORDS, key};
use crate::tables::row_syntax;
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::collections::BTreeSet;

/// Returns pairs of a message and a name under which it may arrive.
pub fn arrivals(
    raw: &RawTables,
    name_tables: &mut NameTables,
    errors: &mut Errors,
) -> Result<Vec<(String, String)>, Diagnostic> {
    let mut pairs = Vec::new();
    for arrival in &raw.arrivals {
        if name_tables.messages.is_empty() || arrival.names.means_none() {
            continue;
        }
        let mut names = |cell: &Cell| {
            let names: Result<Vec<_>, _> =
                row_syntax::items(cell).iter().map(message_name).collect();
            let names = errors.keep(names)?.unwrap_or_default();
            (names.iter()).for_each(|name| name_tables.messages.mention(name.clone()));
            Ok::<_, Diagnostic>(names)
        };
        let (messages, names) = (names(&arrival.messages)?, names(&arrival.names)?);
        if pairs.len() + messages.len() * names.len() > limits::TABLE_ROWS {
            let message = format!("there are at most {} arrivals", limits::TABLE_ROWS);
            return Err((arrival.names).error(ErrorKind::Limit, message));
        }
        for message in messages {
            pairs.extend(names.iter().map(|name| (message.clone(), name.clone())));
        }
    }
    Ok(pairs)
}

/// Fills in the protocol's messages and arrivals.
pub fn connect(protocol: &mut Protocol, pairs: &[(String, String)], name_tables: &NameTables) {
    let mut messages: BTreeSet<String> =
        (protocol.rows().flat_map(|row| row.sent().cloned())).collect();
    let awaited = protocol.rows().filter_map(|row| match &row.event {
        Event::Receive(name) => Some(name.clone()),
        _ => None,
    });
    let awaited: BTreeSet<String> = awaited.collect();
    let spelling = pairs
        .iter()
        .map(|pair| [&pair.0, &pair.1].map(|name| name_tables.messages.of(name)));
    for [message, name] in
        spelling.filter(|[message, name]| message != name && awaited.contains(name))
    {
        messages.insert(message.clone());
        protocol.arrivals.entry(name).or_default().insert(message);
    }
    for name in awaited {
        match protocol.arrivals.get_mut(&name) {
            Some(sources) => sources.extend(messages.get(&name).cloned()),
            None => messages.extend([name]),
        }
    }
    protocol.messages = messages;
}

/// Returns the channel on which each entity sends.
pub fn resolve(
    raw: &RawTables,
    sides: &[ParsedSide],
    constants: &Constants,
    flags: &mut SetFlags,
    errors: &mut Errors,
) -> Result<Vec<Channel>, Diagnostic> {
    let [first, second] = sides else {
        let message = format!("{} has messages, but is the only entity", sides[0].name);
        let help = "name each in a column Entity, or in a line such as `Entity: Receiver`";
        return Err(sides[0].cell.type_error(message).with_help(help));
    };
    let names =
        [(first, second), (second, first)].map(|(from, to)| channel_name(&from.name, &to.name));
    let mut declarations = [None, None];
    for declared in &raw.channels {
        let (Route::Named(cell) | Route::Between(cell, _)) = &declared.route;
        let senders = errors.keep(senders(&declared.route, sides, &names))?;
        for sender in senders.unwrap_or_default() {
            if declarations[sender].replace((declared, cell)).is_some() {
                let message = format!("the channel {} is declared already", names[sender]);
                errors.add(cell.type_error(message))?;
            }
        }
    }
    let mut channels = Vec::new();
    for ((name, declaration), side) in names.into_iter().zip(declarations).zip(sides) {
        let mut settings = [const { None }; 4];
        for (index, setting) in settings.iter_mut().enumerate() {
            let written = declaration.and_then(|(declared, _)| declared.settings[index].clone());
            let given = flags.take(&format!("{name}_{}", SETTINGS[index]));
            if let Some(cell) = given.or(written) {
                *setting = errors.keep(value(index, &cell, constants))?.flatten();
                setting.take_if(|term| *term == Term::Truth(false) && !raw.is_literal);
            }
        }
        if settings[CAPACITY].is_none() {
            settings[DROPS] = None;
        }
        let cell = declaration.map_or(&side.cell, |(_, cell)| cell).clone();
        channels.push(Channel {
            name,
            settings,
            cell,
        });
    }
    Ok(channels)
}

fn senders(
    route: &Route,
    sides: &[ParsedSide],
    names: &[String; 2],
) -> Result<Vec<usize>, Diagnostic> {
    let (from, to) = match route {
        Route::Between(from, to) => (from.clone(), to.clone()),
        Route::Named(cell) if cell.is_any(&["both", "all", "each", "*"]) => return Ok(vec![0, 1]),
        Route::Named(cell) => {
            let text = cell.as_str();
            if let Some((one, other)) = text.split_once("<->").or(text.split_once('↔')) {
                let ends = [one, other].map(|end| find_side(sides, &cell.subslice(end)));
                return ends.into_iter().collect();
            }
            if let Some(sender) = names.iter().position(|name| key(name) == key(text)) {
                return Ok(vec![sender]);
            }
            let arrows = ["->", "=>", ">", " to ", " TO ", " To "];
            let Some((from, to)) = arrows.iter().find_map(|arrow| text.split_once(arrow)) else {
                let (first, second) = (&sides[0].name, &sides[1].name);
                let help = format!("write `{first} -> {second}`, `{second} -> {first}` or `both`");
                let error = cell.type_error(format!("`{text}` is not a channel"));
                return Err(error.with_help(help));
            };
            (cell.subslice(from), cell.subslice(to))
        }
    };
    match (find_side(sides, &from)?, find_side(sides, &to)?) {
        (sender, receiver) if sender != receiver => Ok(vec![sender]),
        _ => Err(to.type_error("a channel leads to the other entity")),
    }
}

fn value(setting: usize, cell: &Cell, constants: &Constants) -> Result<Option<Term>, Diagnostic> {
    let (yes, no) = SETTING_WORDS[setting];
    if !constants.contains_key(&key(cell.as_str())) {
        if cell.means_none() || cell.is_any(no) {
            return Ok(None);
        } else if cell.is_any(yes) {
            return Ok(Some(Term::Truth(true)));
        }
    }
    let (ty, forms) = match setting {
        CAPACITY => (ValueType::Int, "a number, `unbounded`"),
        DROPS => (ValueType::Bool, "`block`, `drop`"),
        _ => (ValueType::Bool, "`yes`, `no`"),
    };
    let mut scope = Scope::new(constants);
    let term = Expression::parse(cell).and_then(|value| scope.expect(&value, ty));
    let help = scope
        .last_suggestion
        .unwrap_or(format!("write {forms} or a constant"));
    let term = term.map_err(|error| error.with_help(help))?;
    if matches!(term, Term::Number(0) | Term::Negative(_)) {
        let error = cell.type_error("a channel holds at least one message");
        return Err(error.with_help("for no limit, write `unbounded`"));
    }
    Ok(Some(term))
}

pub fn warn_of_unlimited(raw: &RawTables, protocol: &Protocol, warnings: &mut Warnings) {
    let mut declared = raw.channels.iter();
    let says_capacity = declared.any(|channel| channel.settings[CAPACITY].is_some());
    for (entity, channel) in protocol.entities.iter().zip(&protocol.channels) {
        if let Some(row) = entity.rows().find(|row| row.sent().next().is_some())
            && channel.settings[CAPACITY].is_none()
            && !says_capacity
        {
            let name = &channel.name;
            let message =
                format!("the channel {name} has no capacity, so the search may never end");
            let help = format!("declare one, or `unbounded`, or pass --set {name}_CAPACITY=2");
            warnings.add(|| row.action_cell.type_error(message).with_help(help));
        }
    }
}
