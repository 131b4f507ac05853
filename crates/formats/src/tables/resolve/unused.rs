//! Warnings about what has no effect, which is how most slips in a name show.

use crate::errors::Warnings;
use crate::tables::protocol::{Action, Entity, Event, Protocol, Term, Type};
use std::collections::{BTreeSet, HashSet};

pub fn warn(protocol: &Protocol, warnings: &mut Warnings) {
    messages(protocol, warnings);
    constants(protocol, warnings);
    (protocol.entities.iter()).for_each(|entity| states(entity, warnings));
}

fn states(entity: &Entity, warnings: &mut Warnings) {
    let mut entered = HashSet::new();
    for state in &entity.states {
        let targets = state.rows.iter().map(|row| &*row.next);
        entered.extend(targets.filter(|next| *next != state.name));
    }
    let later = entity.states[1..].iter();
    for state in later.filter(|state| !entered.contains(&*state.name)) {
        warnings.add(|| {
            let message = format!(
                "no row of {} leads to the state {}",
                entity.name, state.name
            );
            let others = entity.states.iter().map(|other| &*other.name);
            let others = others.filter(|other| *other != state.name);
            state
                .cell
                .type_error(message)
                .suggesting(&state.name, others)
        });
    }
}

fn constants(protocol: &Protocol, warnings: &mut Warnings) {
    let mut terms = Vec::from_iter(protocol.constants.iter().map(|constant| &constant.value));
    for channel in &protocol.channels {
        terms.extend(channel.settings.iter().flatten());
    }
    let entities = protocol.entities.iter();
    for variable in entities.flat_map(|entity| &entity.variables) {
        terms.push(&variable.initial);
        if let Type::Int(Some(range)) = &variable.kind {
            terms.extend(range);
        }
    }
    for row in protocol.rows() {
        terms.extend(&row.conditions);
        terms.extend(row.actions.iter().filter_map(|action| match action {
            Action::Set(_, value) => Some(value),
            _ => None,
        }));
    }
    let mut used = HashSet::new();
    while let Some(term) = terms.pop() {
        match term {
            Term::Constant(name) => used.extend([name]),
            Term::Not(operand) | Term::Negative(operand) => terms.push(operand),
            Term::Binary(_, operands) => terms.extend(operands.iter()),
            _ => {}
        }
    }
    let constants = protocol.constants.iter();
    for constant in constants.filter(|c| !used.contains(&c.name)) {
        let message = format!("no cell uses the constant {}", constant.name);
        warnings.add(|| constant.cell.type_error(message));
    }
}

fn messages(protocol: &Protocol, warnings: &mut Warnings) {
    let [first, second] = &protocol.entities[..] else {
        return;
    };
    for (from, to) in [(first, second), (second, first)] {
        let sent: BTreeSet<&String> = from.rows().flat_map(|row| row.sent()).collect();
        let (mut taken, mut seen) = (BTreeSet::new(), HashSet::new());
        for row in to.rows() {
            let Event::Receive(name) = &row.event else {
                continue;
            };
            let sources = protocol.sources(name);
            if seen.insert(name) && !sources.iter().any(|source| sent.contains(source)) {
                warnings.add(|| {
                    let message = format!("{} never sends {name}", from.name);
                    let help = format!("if another message may arrive as {name}, declare that");
                    let warning = row.event_cell.type_error(message).with_help(help);
                    warning.suggesting(name, sent.iter().map(|name| name.as_str()))
                });
            }
            taken.extend(sources);
        }
        for row in from.rows() {
            for action in &row.actions {
                if let Action::Send(name) = action
                    && taken.insert(name)
                {
                    let message = format!("no row of {} takes {name}", to.name);
                    let help = format!("add an event rxLL_{name}, or declare what it arrives as");
                    warnings.add(|| row.action_cell.type_error(message).with_help(help));
                }
            }
        }
    }
}
