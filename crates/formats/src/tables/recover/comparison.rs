//! Checks that a net says nothing but what the net of its tables says.

use super::declarations::{Declarations, RecoveredEntity, Statement};
use super::flat::{FlatTransition, FlattenedNet, extra_place};
use super::rows::ChannelVariables;
use super::syntax::{not_expressible, state_token, words};
use crate::errors::Errors;
use crate::nets::text_of;
use crate::tables::net::names::ARRIVAL;
use statefleet_diagnostics::Diagnostic;
use statefleet_petri::description::ArcKind;
use std::collections::{HashMap, HashSet};

pub struct Net<'a> {
    pub declarations: &'a Declarations<'a>,
    pub flat: &'a FlattenedNet<'a>,
}

/// The transitions of both nets are in the order of their rows, and those of losses follow.
pub fn compare(
    given: Net,
    expected: Net,
    entities: &[RecoveredEntity],
    errors: &mut Errors,
) -> Result<(), Diagnostic> {
    declarations(given.declarations, expected.declarations, entities, errors)?;
    let is_entity = |place: &str| entities.iter().any(|entity| entity.place_name == place);
    for (name, place) in &given.flat.places {
        let Some((_, other)) = expected.flat.places.iter().find(|(other, _)| other == name) else {
            return Err(extra_place(place));
        };
        let marking = [place, other].map(|place| text_of(&place.initial_marking));
        let set = [place, other].map(|place| text_of(&place.colour_set));
        if !is_entity(name) && [marking, set].iter().any(|[a, b]| plain(a) != plain(b)) {
            let (set, marking) = (set[1], marking[1]);
            let why = format!("expected the colour set {set} and the marking `{marking}`");
            errors.add(not_expressible(&place.name, why))?;
        }
    }
    let channel_variables = [given.declarations, expected.declarations].map(ChannelVariables::of);
    let expected_nodes = expected.flat.transitions.iter();
    let expected_parts = Vec::from_iter(
        expected_nodes.map(|node| TransitionParts::of(node, &channel_variables[1], is_entity)),
    );
    let (rows, losses) = expected_parts.split_at(expected_parts.partition_point(|own| own.is_row));
    let mut losses = Vec::from_iter(losses);
    for (index, node) in given.flat.transitions.iter().enumerate() {
        let own = TransitionParts::of(node, &channel_variables[0], is_entity);
        let name = &node.transition.name;
        let is_same = |loss: &&TransitionParts| loss.difference(&own).is_none();
        let error = if let Some(row) = rows.get(index) {
            row.difference(&own)
        } else if let Some(found) = losses.iter().position(is_same) {
            losses.remove(found);
            None
        } else {
            Some("it is no entity's row, and no lossy channel's loss".to_owned())
        };
        error.map_or(Ok(()), |why| errors.add(not_expressible(name, why)))?;
    }
    if !losses.is_empty() && errors.is_empty() {
        let why = "a channel with a `val …_LOSSY` needs its transition `…_loss`";
        errors.add(not_expressible(&given.flat.places[0].1.name, why))?;
    }
    Ok(())
}

/// Removes white space, comments and any ``1` `` from `text`, so that it can be compared.
fn plain(text: &str) -> String {
    format!(" {}", words(text).join(" ")).replace(" 1 ` ", " ")
}

/// The parts of a transition that were not translated to cells, and so must be compared.
struct TransitionParts {
    is_row: bool,
    /// Each part comes as it is compared, and as it is shown.
    parts: Vec<(String, String)>,
}

impl TransitionParts {
    fn of(
        node: &FlatTransition,
        channel_variables: &ChannelVariables,
        is_entity: impl Fn(&str) -> bool,
    ) -> Self {
        let transition = node.transition;
        let is_row = node.arcs.iter().any(|(place, ..)| is_entity(place));
        let mut parts = Vec::new();
        let mut add = |what: &str, text: &str| {
            let shown = format!("{what} `{}`", text.trim());
            parts.push((format!("{what}{}", plain(text)), shown));
        };
        for (place, kind, inscription) in &node.arcs {
            let text = inscription.as_str();
            let next = state_token(text).filter(|_| is_entity(place));
            match (kind, next) {
                (ArcKind::Input, _) => add(&format!("an arc from {place} with"), text),
                (ArcKind::Output, Some((next, _))) => add("the next state", next),
                (ArcKind::Output, None) => add(&format!("an arc to {place} with"), text),
                _ => add("an inhibitor or reset arc on", place),
            }
        }
        let (of_channels, of_entity) = channel_variables.split_guard(transition);
        let untranslated = of_entity.iter().filter(|_| !is_row);
        for conjunct in of_channels.iter().chain(untranslated) {
            add("in its guard", conjunct);
        }
        for (what, inscription) in [
            ("the label", &transition.label),
            ("the priority", &transition.priority),
            ("the delay", &transition.time),
            ("the code", &transition.code),
            ("the channel", &transition.channel),
        ] {
            if !matches!(words(text_of(inscription))[..], [] | ["\"\""]) {
                add(what, text_of(inscription));
            }
        }
        parts.sort();
        Self { is_row, parts }
    }

    fn difference(&self, given: &Self) -> Option<String> {
        let lacking = |one: &Self, other: &Self| {
            let count = |own: &Self, key: &str| own.parts.iter().filter(|p| p.0 == key).count();
            let mut parts = one.parts.iter();
            let (_, shown) = parts.find(|(key, _)| count(one, key) > count(other, key))?;
            Some(shown.clone())
        };
        match (lacking(self, given), lacking(given, self)) {
            (Some(wanted), Some(found)) => {
                Some(format!("it has {found}, where a row has {wanted}"))
            }
            (Some(wanted), None) => Some(format!("its row needs {wanted}")),
            (None, Some(found)) => Some(format!("it has {found}, which no cell can say")),
            (None, None) => None,
        }
    }
}

/// Returns the keyword and name of a declaration.
fn subject<'a>(statement: &Statement<'a>) -> (&'a str, &'a str) {
    (statement.words[0], statement.words.get(1).unwrap_or(&""))
}

fn declarations(
    given: &Declarations,
    expected: &Declarations,
    entities: &[RecoveredEntity],
    errors: &mut Errors,
) -> Result<(), Diagnostic> {
    let expected = expected.statements.iter();
    let expected: HashMap<_, _> = expected.map(|s| (subject(s), s)).collect();
    let mut translated = HashSet::new();
    for entity in entities {
        translated.insert(format!("{}Vars", entity.name.as_str()));
        let fields = given.fields(entity)?.into_iter();
        translated.extend(fields.map(|(_, set)| set.to_owned()));
    }
    let mut seen = HashSet::new();
    for statement in &given.statements {
        let other = expected.get(&subject(statement));
        let is_valid = match statement.words[..] {
            _ if !seen.insert(subject(statement)) => false,
            ["val", ..] => true,
            ["colset", name, ..] if translated.contains(name) => true,
            [
                "colset",
                "StateName" | "Packet",
                "=",
                "with",
                ref values @ ..,
            ] => {
                let values = values.strip_suffix(&["declare", "all"]).unwrap_or(values);
                values.len() % 2 == 1 && values.iter().skip(1).step_by(2).all(|bar| *bar == "|")
            }
            // The messages of an arrival may come in any order.
            ["fun", name, "packet", "=", "mem", ..] if name.starts_with(ARRIVAL) => {
                let own: HashSet<&&str> = statement.words.iter().collect();
                other.is_none_or(|other| own == other.words.iter().collect())
            }
            _ if other.is_some() => other.is_some_and(|other| other.words == statement.words),
            ["var", name, ":", _] => !expected.contains_key(&("val", name)),
            // No row can have used these, and CPN Tools adds some to every net.
            ["colset", _, "=", _] | ["colset", _, "=", "list", _] => true,
            ["fun", "ready" | "put" | "fitting", ..] => true,
            _ => false,
        };
        if !is_valid {
            let why = match other {
                Some(other) => format!("expected `{}`, once", other.text.trim()),
                None => "tables have no such declaration".to_owned(),
            };
            errors.add(not_expressible(statement.origin, why))?;
        }
    }
    Ok(())
}
