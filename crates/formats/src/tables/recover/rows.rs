//! The row that a transition stands for.

use super::declarations::{Declarations, RecoveredEntity};
use super::flat::FlatTransition;
use super::syntax::{after, as_cell, groups, inside, not_expressible, split, state_token, words};
use crate::nets::text_of;
use crate::tables::cell::Cell;
use crate::tables::net::RESTART;
use crate::tables::net::names::{ARRIVAL, original};
use crate::tables::protocol::channel_name;
use crate::tables::raw;
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_petri::description::{ArcKind, Transition};
use std::collections::HashSet;

pub struct Reader<'a> {
    entity: &'a RecoveredEntity<'a>,
    /// The places of the channels to and from the entity.
    incoming: String,
    outgoing: String,
    messages: HashSet<&'a str>,
    timers: HashSet<&'a str>,
    channel_variables: ChannelVariables<'a>,
}

/// The variables that stand for messages and queues.
pub struct ChannelVariables<'a>(HashSet<&'a str>);

impl<'a> ChannelVariables<'a> {
    pub fn of(declarations: &Declarations<'a>) -> Self {
        let statements = declarations.statements.iter();
        let variables = statements.filter_map(|s| match s.words[..] {
            ["var", name, ":", "Packet" | "Packets"] => Some(name),
            _ => None,
        });
        Self(variables.collect())
    }

    /// Returns the parts of the guard that concern channels, and those that concern the entity.
    pub fn split_guard<'b>(&self, transition: &'b Transition) -> (Vec<&'b str>, Vec<&'b str>) {
        let guard = text_of(&transition.guard);
        let conjuncts = split(inside(guard, "[").unwrap_or(guard), &[","]);
        conjuncts.into_iter().partition(|conjunct| {
            let words = words(conjunct);
            let is_variable =
                |at: usize| self.0.contains(words[at]) && !words[..at].ends_with(&["#"]);
            (0..words.len()).any(is_variable)
        })
    }
}

impl<'a> Reader<'a> {
    pub fn new(
        declarations: &Declarations<'a>,
        entities: &'a [RecoveredEntity<'a>],
        side: usize,
    ) -> Result<Self, Diagnostic> {
        let entity = &entities[side];
        let own = entity.name.as_str();
        let other = entities[entities.len() - 1 - side].name.as_str();
        let fields = declarations.fields(entity)?.into_iter();
        Ok(Self {
            entity,
            incoming: channel_name(other, own),
            outgoing: channel_name(own, other),
            messages: declarations.messages().into_iter().collect(),
            timers: fields
                .filter(|(_, set)| *set == "TIMER")
                .map(|(name, _)| name)
                .collect(),
            channel_variables: ChannelVariables::of(declarations),
        })
    }

    /// Translates a transition to a row, and returns that with the state that it belongs to.
    pub fn row(&self, node: &FlatTransition) -> Result<(Cell, raw::Row), Diagnostic> {
        let (transition, place) = (node.transition, &self.entity.place_name);
        let token = |kind| {
            let why = format!("a row takes one token (STATE, …) from {place}, and puts one back");
            let [arc] = node.inscriptions(place, kind)[..] else {
                return Err(not_expressible(&transition.name, why));
            };
            let token = state_token(arc.as_str()).ok_or_else(|| not_expressible(arc, why))?;
            Ok((arc, token))
        };
        let (input, (state, record)) = token(ArcKind::Input)?;
        let (output, (next, updates)) = token(ArcKind::Output)?;
        let record = words(record)[0];
        let (channel_guards, mut conditions) = self.channel_variables.split_guard(transition);
        let (request, indications) = self.primitives(transition);
        let event = (self.received(node, &channel_guards).or(request)).or_else(|| {
            match words(conditions.first()?)[..] {
                ["#", timer, of] if of == record && self.timers.contains(timer) => {
                    conditions.remove(0);
                    Some(format!("to_{}", original(timer)))
                }
                _ => None,
            }
        });
        let outputs = node.inscriptions(&self.outgoing, ArcKind::Output);
        let sent = outputs.iter().flat_map(|arc| self.messages_in(arc));
        let updates = self.updates(updates, record).ok_or_else(|| {
            let set = format!("{}Vars.set_NAME {record} VALUE", self.entity.name.as_str());
            let why = format!("variables change by `{set}`, alone or in turn in a `let`");
            not_expressible(output, why)
        })?;
        let actions = (indications.into_iter())
            .chain(sent.map(|message| format!("tx_{}", original(message))))
            .chain(updates);
        let guard = transition.guard.as_ref().unwrap_or(&transition.name);
        let condition = |text: &&str| Cell::derived(guard, as_cell(text, record));
        let row = raw::Row {
            events: Cell::derived(&transition.name, event.unwrap_or_default()),
            conditions: conditions.iter().map(condition).collect(),
            actions: actions.map(|text| Cell::derived(output, text)).collect(),
            next: Some(Cell::derived(output, original(next))),
        };
        Ok((Cell::derived(input, original(state)), row))
    }

    fn messages_in<'b>(&self, arc: &'b Text) -> Vec<&'b str> {
        let mut words = words(arc.as_str());
        words.retain(|word| self.messages.contains(word));
        words
    }

    fn received(&self, node: &FlatTransition, channel_guards: &[&str]) -> Option<String> {
        let arrival = channel_guards
            .iter()
            .find_map(|conjunct| match words(conjunct)[..] {
                [function, "packet"] => function.strip_prefix(ARRIVAL),
                _ => None,
            });
        let arcs = node.arcs.iter().filter(|arc| arc.0 == self.incoming);
        let name = arrival.or(arcs.flat_map(|(.., arc)| self.messages_in(arc)).next())?;
        Some(format!("rxLL_{}", original(name)))
    }

    /// Returns the event and the actions that the label stands for.
    fn primitives(&self, transition: &Transition) -> (Option<String>, Vec<String>) {
        let label = text_of(&transition.label);
        let parts = || label.trim().trim_matches('"').split(';');
        let phrase = |part: &str, direction: char, prefix: &str| {
            Some(match part.trim().split_once(direction)? {
                (entity, name) if entity == self.entity.name.as_str() => format!("{prefix}{name}"),
                (entity, name) => format!("{prefix}{name}@{entity}"),
            })
        };
        let request = parts().find_map(|part| phrase(part, '?', "rxHL_"));
        let indications = parts().filter_map(|part| phrase(part, '!', "txHL_"));
        (request, indications.collect())
    }

    fn updates(&self, text: &str, record: &str) -> Option<Vec<String>> {
        let mut steps = vec![text];
        if let Some(body) = inside(text, "let") {
            let [bindings, last] = split(body, &["in"])[..] else {
                return None;
            };
            let bound = |binding| {
                groups(binding)
                    .starts_with(&[record, "="])
                    .then(|| after(binding, 2))
            };
            let bindings = split(bindings, &["val", ";"]).into_iter().map(bound);
            steps = bindings.chain([Some(last)]).collect::<Option<_>>()?;
        }
        steps.retain(|step| words(step) != [record]);
        steps.iter().map(|step| self.update(step, record)).collect()
    }

    fn update(&self, text: &str, record: &str) -> Option<String> {
        let [set, ".", setter, of, ref value @ ..] = groups(text)[..] else {
            return None;
        };
        let field = setter.strip_prefix("set_")?;
        let is_one_value = matches!(value, [_] | ["~", _]);
        if set.strip_suffix("Vars")? != self.entity.name.as_str() || of != record || !is_one_value {
            return None;
        }
        let (name, value, is_timer) =
            (original(field), after(text, 4), self.timers.contains(field));
        Some(match words(value)[..] {
            ["true"] if is_timer && value.contains(RESTART) => format!("timer_{name}_restart"),
            ["true"] if is_timer => format!("timer_{name}_start"),
            ["false"] if is_timer => format!("timer_{name}_stop"),
            ["(", "#", own, of, sign @ ("+" | "-"), "1", ")"] if (own, of) == (field, record) => {
                format!("ct_{name}_{}", if sign == "+" { "inc" } else { "dec" })
            }
            _ => format!("{name} := {}", as_cell(value, record)),
        })
    }
}
