//! The constants, entities, variables and arrivals that a net's declarations stand for.

use super::flat::FlattenedNet;
use super::syntax::{after, as_cell, groups, inside, not_expressible, split, state_token, words};
use crate::tables::cell::Cell;
use crate::tables::net::names::{ARRIVAL, original};
use crate::tables::raw;
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::ColouredNet;
use std::collections::HashMap;

pub struct Statement<'a> {
    pub origin: &'a Text,
    pub text: &'a str,
    pub words: Vec<&'a str>,
}

pub struct Declarations<'a> {
    pub statements: Vec<Statement<'a>>,
    /// Indices of statements, by name.
    colour_sets: HashMap<&'a str, usize>,
}

pub struct RecoveredEntity<'a> {
    pub name: Cell,
    pub place_name: String,
    pub initial_state: Cell,
    marking: &'a Text,
    /// The record in the initial marking.
    initial_values: &'a str,
}

impl<'a> Declarations<'a> {
    pub fn of(net: &'a ColouredNet) -> Self {
        let statements = net.declarations.iter().flat_map(|origin| {
            let texts = split(origin.as_str(), &[";"]).into_iter();
            texts.map(move |text| Statement {
                origin,
                text,
                words: words(text),
            })
        });
        let statements: Vec<Statement> = statements.collect();
        let mut colour_sets = HashMap::new();
        for (index, statement) in statements.iter().enumerate() {
            if let ["colset", name, ..] = statement.words[..] {
                colour_sets.insert(name, index);
            }
        }
        Self {
            statements,
            colour_sets,
        }
    }

    pub fn colour_set(&self, name: &str) -> Option<&Statement<'a>> {
        Some(&self.statements[*self.colour_sets.get(name)?])
    }

    /// Finds the entities, in the order of their colour sets `NAMEInfo`. Each needs a place.
    pub fn entities(
        &self,
        flat: &FlattenedNet<'a>,
    ) -> Result<Vec<RecoveredEntity<'a>>, Diagnostic> {
        let mut entities = Vec::new();
        for statement in &self.statements {
            let ["colset", set, "=", "product", "StateName", ..] = statement.words[..] else {
                continue;
            };
            let is_own = |text: &Text| words(text.as_str()) == [set];
            let mut places = flat.places.iter();
            let place = places.find(|(_, place)| place.colour_set.as_ref().is_some_and(is_own));
            let Some((name, (place_name, place))) = set.strip_suffix("Info").zip(place) else {
                continue;
            };
            let marking = place.initial_marking.as_ref().unwrap_or(&place.name);
            let (state, initial_values) = state_token(marking.as_str()).ok_or_else(|| {
                not_expressible(marking, "an entity starts with one token (STATE, VALUES)")
            })?;
            entities.push(RecoveredEntity {
                name: Cell::derived(&place.name, name),
                place_name: place_name.clone(),
                initial_state: Cell::derived(marking, original(state)),
                marking,
                initial_values,
            });
        }
        if !(1..=2).contains(&entities.len()) {
            return Err(not_from_tables());
        }
        Ok(entities)
    }

    pub fn values(&self) -> Result<Vec<(&'a str, Cell)>, Diagnostic> {
        let values = self.statements.iter().filter(|s| s.words[0] == "val");
        let value = |statement: &Statement<'a>| match statement.words[..] {
            [_, name, "=", _, ..] => {
                let value = as_cell(after(statement.text, 3), "");
                Ok((name, Cell::derived(statement.origin, value)))
            }
            _ => Err(not_expressible(
                statement.origin,
                "a constant is `val NAME = VALUE`",
            )),
        };
        values.map(value).collect()
    }

    /// Returns the constructors of `Packet`.
    pub fn messages(&self) -> Vec<&'a str> {
        let words = self.colour_set("Packet").map_or(&[][..], |set| &set.words);
        words.iter().skip(4).step_by(2).copied().collect()
    }

    pub fn arrivals(&self) -> Vec<raw::Arrival> {
        let arrival = |statement: &Statement| {
            let ["fun", function, "packet", "=", "mem", list, "packet"] =
                groups(statement.text)[..]
            else {
                return None;
            };
            let cell = |text| Cell::derived(statement.origin, text);
            Some(raw::Arrival {
                messages: cell(as_cell(inside(list, "[")?, "")),
                names: cell(original(function.strip_prefix(ARRIVAL)?)),
            })
        };
        self.statements.iter().filter_map(arrival).collect()
    }

    /// Returns each field of an entity's record, with the name of its colour set.
    pub fn fields(&self, entity: &RecoveredEntity) -> Result<Vec<(&'a str, &'a str)>, Diagnostic> {
        let record = self.colour_set(&format!("{}Vars", entity.name.as_str()));
        let record = record.ok_or_else(not_from_tables)?;
        let faulty = || not_expressible(record.origin, "an entity's variables are a record");
        match record.words[..] {
            [_, _, "=", "unit"] => Ok(Vec::new()),
            [_, _, "=", "record", ..] => (record.words[4..].split(|word| *word == "*"))
                .map(|field| match *field {
                    [name, ":", colour_set] => Ok((name, colour_set)),
                    _ => Err(faulty()),
                })
                .collect(),
            _ => Err(faulty()),
        }
    }

    pub fn variables(&self, entity: &RecoveredEntity) -> Result<Vec<raw::Variable>, Diagnostic> {
        let pairs = inside(entity.initial_values, "{").map(|record| split(record, &[","]));
        let pairs = pairs.into_iter().flatten();
        let values: HashMap<&str, &str> =
            pairs.map(|pair| (words(pair)[0], after(pair, 2))).collect();
        let variable = |(name, colour_set): (&str, &str)| {
            let lacking = || not_expressible(entity.marking, "the variables start as a record {…}");
            let initial = as_cell(values.get(name).ok_or_else(lacking)?, "");
            Ok(raw::Variable {
                name: Cell::derived(entity.marking, original(name)),
                entity: Some(entity.name.clone()),
                kind: Some(self.variable_type(colour_set)?),
                initial: Some(Cell::derived(entity.marking, initial)),
            })
        };
        self.fields(entity)?.into_iter().map(variable).collect()
    }

    fn variable_type(&self, colour_set: &str) -> Result<Cell, Diagnostic> {
        let statement = self.colour_set(colour_set).ok_or_else(not_from_tables)?;
        let (origin, text) = (statement.origin, statement.text);
        let kind = match statement.words[1..] {
            ["TIMER", "=", "bool"] => "timer".to_owned(),
            [_, "=", simple @ ("bool" | "int" | "string")] => simple.to_owned(),
            [_, "=", "int", "with", ..] => as_cell(after(text, 5), ""),
            [_, "=", "subset", "STRING", "with", ref list @ ..]
                if let ["[", values @ .., "]"] = list
                    && (values.iter().step_by(2)).all(|value| value.starts_with('"'))
                    && (values.iter().skip(1).step_by(2)).all(|comma| *comma == ",") =>
            {
                format!("{{{}}}", values.concat().replace('"', ""))
            }
            _ => {
                let why = "a variable is a bool, an int, a range, a string or one of a list";
                return Err(not_expressible(origin, why));
            }
        };
        Ok(Cell::derived(origin, kind))
    }
}

pub fn not_from_tables() -> Diagnostic {
    let message = "this net does not have the shape of state tables";
    Diagnostic::new(ErrorKind::Unsupported, message).with_help(
        "it needs a place of a colour set `NAMEInfo = product StateName * NAMEVars` for each of \
         one or two entities: convert some tables to .cnet to see the shape",
    )
}
