//! The names of tables in CPN ML, where states, messages and constants share one name space.
//!
//! A name that is taken gets primes, which no name in a table has. So the way back needs no map.

use crate::names::ML_KEYWORDS;
use crate::tables::expression::Operator;
use crate::tables::protocol::{Channel, ORDERED, Protocol, SETTINGS, TermSyntax};
use std::collections::{HashMap, HashSet};

/// These names are taken by the library, the net's own inscriptions or users' predicates.
#[rustfmt::skip]
const IN_USE: [&str; 48] = [
    "true", "false", "nil", "ref", "NONE", "SOME", "LESS", "EQUAL", "GREATER", "Bind", "Match",
    "Div", "Overflow", "Subscript", "Size", "Chr", "Domain", "Empty", "Subtract", "Fail", "Option",
    "Span", "no_singleton", "RealToIntInfExn", "IntInfToRealExn",
    "not", "mem", "rm", "sort", "length", "hd", "ms_to_col", "empty", "size",
    "state", "vars", "put", "ready", "fitting", "packet", "packets", "queue", "inOrder", "space",
    "tokens", "part", "deadlock", "time",
];

const NEGATED: &str = "not'";
const NUMBERED: &str = "n'";
pub const ARRIVAL: &str = "is_";

pub struct EntityNames {
    pub place: String,
    /// The variable that stands for the record of the entity's variables.
    pub variable: String,
}

pub struct MlNames {
    pub entities: Vec<EntityNames>,
    /// For each channel, the variable for its list.
    pub queues: Vec<String>,
    constants: HashMap<String, String>,
    states: HashMap<String, String>,
    messages: HashMap<String, String>,
    arrivals: HashMap<String, String>,
}

struct UsedNames(HashSet<String>);

impl UsedNames {
    fn claim(&mut self, wanted: &str) -> String {
        let mut name = identifier(wanted);
        while !self.0.insert(name.clone()) {
            name.push('\'');
        }
        name
    }

    fn claim_all<'a>(
        &mut self,
        prefix: &str,
        wanted: impl Iterator<Item = &'a String>,
    ) -> HashMap<String, String> {
        let mut names = HashMap::new();
        for name in wanted {
            let claim = || self.claim(&format!("{prefix}{}", identifier(name)));
            names.entry(name.clone()).or_insert_with(claim);
        }
        names
    }
}

pub fn identifier(name: &str) -> String {
    match name.strip_prefix('!') {
        Some(rest) => format!("{NEGATED}{rest}"),
        None if name.starts_with(char::is_alphabetic) => name.to_owned(),
        None => format!("{NUMBERED}{name}"),
    }
}

/// Turns a name in CPN ML back into the name in the tables.
pub fn original(name: &str) -> String {
    let name = name.trim_end_matches('\'');
    match name.strip_prefix(NEGATED) {
        Some(rest) => format!("!{rest}"),
        None => name.strip_prefix(NUMBERED).unwrap_or(name).to_owned(),
    }
}

/// Returns the label of a variable in its entity's record.
pub fn field(name: &str) -> String {
    let prime = if ML_KEYWORDS.contains(&name) { "'" } else { "" };
    format!("{name}{prime}")
}

pub fn capacity_place(channel: &Channel) -> String {
    format!("{}_Room", channel.name)
}

impl Channel {
    /// Returns the name of the `val` for a setting, if the channel has that.
    pub(super) fn setting(&self, setting: usize) -> Option<String> {
        let is_set = self.settings[setting].is_some();
        is_set.then(|| format!("{}_{}", self.name, SETTINGS[setting]))
    }

    pub(super) fn ordered(&self) -> String {
        self.setting(ORDERED).unwrap_or_else(|| "false".to_owned())
    }
}

impl MlNames {
    pub fn of(protocol: &Protocol) -> Self {
        let fixed = ML_KEYWORDS.into_iter().chain(IN_USE);
        let mut used = UsedNames(fixed.map(str::to_owned).collect());
        for channel in &protocol.channels {
            let settings = SETTINGS.map(|setting| format!("{}_{setting}", channel.name));
            used.0
                .extend([channel.name.clone(), capacity_place(channel)]);
            used.0.extend(settings);
        }
        let constants = used.claim_all("", protocol.constants.iter().map(|c| &c.name));
        let places = Vec::from_iter(protocol.entities.iter().map(|e| used.claim(&e.name)));
        let messages = used.claim_all("", protocol.messages.iter());
        let arrivals = used.claim_all(ARRIVAL, protocol.arrivals.keys());
        let mut variable = |name: &str| used.claim(&name.to_ascii_lowercase());
        let queues = Vec::from_iter(protocol.channels.iter().map(|c| variable(&c.name)));
        let entities = protocol.entities.iter().zip(places);
        let entities = entities.map(|(entity, place)| EntityNames {
            place,
            variable: variable(&entity.name),
        });
        let entities = entities.collect();
        // Last, since a state that no row mentions does not come back from the net.
        let states = protocol.entities.iter().flat_map(|entity| &entity.states);
        let states = used.claim_all("", states.map(|state| &state.name));
        Self {
            entities,
            queues,
            constants,
            states,
            messages,
            arrivals,
        }
    }

    pub fn state(&self, name: &str) -> &str {
        &self.states[name]
    }

    pub fn message(&self, name: &str) -> &str {
        &self.messages[name]
    }

    /// Returns the function that says whether a message may arrive under this name.
    pub fn arrival(&self, name: &str) -> &str {
        &self.arrivals[name]
    }

    /// Returns the syntax of CPN ML for an inscription of the entity `side`.
    pub fn ml(&self, side: usize) -> impl TermSyntax {
        MlSyntax { names: self, side }
    }
}

struct MlSyntax<'a> {
    names: &'a MlNames,
    side: usize,
}

impl TermSyntax for MlSyntax<'_> {
    const MINUS: &'static str = "~";

    fn operator(operator: Operator) -> &'static str {
        match operator {
            Operator::Or => "orelse",
            Operator::And => "andalso",
            other => other.spelling(),
        }
    }

    fn constant(&self, name: &str) -> String {
        self.names.constants[name].clone()
    }

    fn variable(&self, name: &str) -> String {
        let record = &self.names.entities[self.side].variable;
        format!("#{} {record}", field(name))
    }
}
