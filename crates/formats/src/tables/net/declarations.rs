//! The CPN ML declarations of a protocol's net.

use super::names::{MlNames, field};
use crate::tables::cell::Cell;
use crate::tables::protocol::{Channel, DROPS, Entity, Protocol, TermSyntax, Type};
use statefleet_diagnostics::Text;
use std::collections::HashSet;

/// A variable that no pattern binds ranges over at most this many values, unless asked to.
const SMALL_COLOUR_SET: usize = 100;

const SIMPLE_COLOUR_SETS: [&str; 5] = [
    "colset UNIT = unit;",
    "colset BOOL = bool;",
    "colset INT = int;",
    "colset STRING = string;",
    "colset TIMER = bool;",
];

/// Predicates use these functions: `state Sender = IDLE`, `#Retry (vars Sender) <= MR`.
const PROJECTIONS: [&str; 2] = [
    "fun state tokens = let val (part, _) = ms_to_col tokens in part end;",
    "fun vars tokens = let val (_, part) = ms_to_col tokens in part end;",
];

/// A list that is not in order of arrival is sorted, so that equal contents are one marking.
const QUEUES: [&str; 2] = [
    "fun ready (inOrder, packet : Packet, queue) =\n  \
     if inOrder then queue <> [] andalso hd queue = packet else mem queue packet;",
    "fun put (inOrder, queue, packets) =\n  \
     if inOrder then queue ^^ packets else sort Packet.lt (queue ^^ packets);",
];

const FITTING: &str = "fun fitting (space, packets : Packets) =\n  \
    List.take (packets, Int.max (0, Int.min (space, length packets)));";

struct DeclarationWriter<'a> {
    protocol: &'a Protocol,
    names: &'a MlNames,
    texts: Vec<Text>,
}

pub fn all(protocol: &Protocol, names: &MlNames) -> Vec<Text> {
    let mut declarations = DeclarationWriter {
        protocol,
        names,
        texts: Vec::new(),
    };
    declarations.values();
    declarations.common(&SIMPLE_COLOUR_SETS);
    let states = protocol.entities.iter().flat_map(|e| &e.states);
    let mut seen = HashSet::new();
    let states = states.map(|state| names.state(&state.name));
    let states = Vec::from_iter(states.filter(|&name| seen.insert(name)));
    declarations.common(&[&format!("colset StateName = with {};", states.join(" | "))]);
    for (side, entity) in protocol.entities.iter().enumerate() {
        declarations.entity(side, entity);
    }
    declarations.common(&PROJECTIONS);
    if !protocol.channels.is_empty() {
        declarations.packets();
    }
    declarations.texts
}

impl DeclarationWriter<'_> {
    fn add(&mut self, at: &Cell, text: &str) {
        self.texts.push(at.to_inscription(text));
    }

    /// Adds declarations that come from no particular cell.
    fn common(&mut self, texts: &[&str]) {
        let at = &self.protocol.entities[0].cell;
        texts.iter().for_each(|text| self.add(at, text));
    }

    fn values(&mut self) {
        let ml = self.names.ml(0);
        for constant in &self.protocol.constants {
            let (name, value) = (ml.constant(&constant.name), constant.value.to_text(&ml));
            self.add(&constant.cell, &format!("val {name} = {value};"));
        }
        for channel in &self.protocol.channels {
            for (index, value) in channel.settings.iter().enumerate() {
                if let Some((name, value)) = channel.setting(index).zip(value.as_ref()) {
                    let value = value.to_text(&ml);
                    self.add(&channel.cell, &format!("val {name} = {value};"));
                }
            }
        }
    }

    fn entity(&mut self, side: usize, entity: &Entity) {
        let (ml, name, mut fields) = (self.names.ml(side), &entity.name, Vec::new());
        for variable in &entity.variables {
            let mut own = |definition: String| {
                let own = format!("{name}'{}", variable.name);
                self.add(&variable.cell, &format!("colset {own} = {definition};"));
                own
            };
            let colour_set = match &variable.kind {
                Type::Bool => "BOOL".to_owned(),
                Type::Timer => "TIMER".to_owned(),
                Type::Int(None) => "INT".to_owned(),
                Type::Int(Some(range)) => {
                    let [low, high] = range.each_ref().map(|end| end.as_argument(&ml));
                    own(format!("int with {low} .. {high}"))
                }
                Type::Text(values) if values.is_empty() => "STRING".to_owned(),
                Type::Text(values) => own(format!(
                    "subset STRING with [\"{}\"]",
                    values.join("\", \"")
                )),
            };
            fields.push(format!("{} : {colour_set}", field(&variable.name)));
        }
        let record = match fields.is_empty() {
            true => "unit".to_owned(),
            false => format!("record {}", fields.join(" * ")),
        };
        for text in [
            format!("colset {name}Vars = {record};"),
            format!("colset {name}Info = product StateName * {name}Vars;"),
            format!("var {} : {name}Vars;", self.names.entities[side].variable),
        ] {
            self.add(&entity.cell, &text);
        }
    }

    fn packets(&mut self) {
        let (protocol, names) = (self.protocol, self.names);
        let messages = Vec::from_iter(protocol.messages.iter().map(|name| names.message(name)));
        let is_large = messages.len() > SMALL_COLOUR_SET;
        let all = if is_large { " declare all" } else { "" };
        let colour_set = format!("colset Packet = with {}{all};", messages.join(" | "));
        self.common(&[&colour_set, "var packet : Packet;"]);
        for (name, sources) in &protocol.arrivals {
            let sources = Vec::from_iter(sources.iter().map(|source| names.message(source)));
            let (name, sources) = (names.arrival(name), sources.join(", "));
            self.common(&[&format!("fun {name} packet = mem [{sources}] packet;")]);
        }
        if protocol.channels.iter().any(Channel::is_list) {
            self.common(&["colset Packets = list Packet;"]);
            self.common(&QUEUES);
        }
        if (protocol.channels.iter()).any(|channel| channel.settings[DROPS].is_some()) {
            self.common(&[FITTING]);
        }
        for (channel, queue) in protocol.channels.iter().zip(&names.queues) {
            if channel.is_list() {
                self.add(&channel.cell, &format!("var {queue} : Packets;"));
            }
        }
    }
}
