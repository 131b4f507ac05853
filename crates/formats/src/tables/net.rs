//! The paper's transformation: a place for each entity and channel, and a transition for each row.
//!
//! `recover` reads these inscriptions back.

mod declarations;
pub mod names;
mod pages;

pub use pages::paged_net;

use super::cell::Cell;
use super::protocol::{
    Action, CAPACITY, Channel, DROPS, Entity, Event, LOSSY, ORDERED, Protocol, Row, State, Term,
    TimerOperation,
};
use crate::names::UniqueNames;
use crate::nets::{new_place, one_page_net};
use names::{MlNames, field};
use statefleet_petri::description::{Arc, ArcKind, ColouredNet, Page, Place, Transition};

/// The comment that tells a timer's restart from its start, which means the same.
pub const RESTART: &str = "(* restart *)";

/// Builds a net of one page. The rows' transitions come first, then those that lose messages.
pub fn flat_net(protocol: &Protocol) -> ColouredNet {
    let names = MlNames::of(protocol);
    let mut builder = NetBuilder {
        protocol,
        names: &names,
        places: Vec::new(),
        capacity_places: Vec::new(),
    };
    builder.add_places();
    let (mut transitions, mut unique_names) = (Vec::new(), UniqueNames::default());
    for (side, entity) in protocol.entities.iter().enumerate() {
        for state in &entity.states {
            for row in &state.rows {
                let name = unique_names.claim_with(&row_name(entity, state, row), " #");
                transitions.push(builder.row(&name, side, state, row));
            }
        }
    }
    transitions.extend((0..protocol.channels.len()).filter_map(|side| builder.loss(side)));
    let page = Page {
        places: builder.places,
        transitions,
        ..Page::default()
    };
    one_page_net(declarations::all(protocol, &names), page)
}

/// Names a row's transition: `Sender WAIT: to_RTx [Retry < MR] / tx_Data, ct_Retry_inc -> WAIT`.
fn row_name(entity: &Entity, state: &State, row: &Row) -> String {
    let mut name = format!("{} {}: {}", entity.name, state.name, row.event);
    if let Some(condition) = row.condition() {
        name += &format!(" [{condition}]");
    }
    if !row.actions.is_empty() {
        let actions = Vec::from_iter(row.actions.iter().map(Action::to_string));
        name += &format!(" / {}", actions.join(", "));
    }
    format!("{name} -> {}", row.next)
}

/// Returns the label of a row's transition: the primitives that the entities' users see.
fn label(entity: &Entity, row: &Row) -> Option<String> {
    let seen = |primitive: &str, direction: char| {
        let (name, entity) = primitive
            .split_once('@')
            .unwrap_or((primitive, &entity.name));
        format!("{entity}{direction}{name}")
    };
    let mut parts = Vec::new();
    if let Event::Request(primitive) = &row.event {
        parts.push(seen(primitive, '?'));
    }
    for action in &row.actions {
        if let Action::Indicate(primitive) = action {
            parts.push(seen(primitive, '!'));
        }
    }
    (!parts.is_empty()).then(|| format!("\"{}\"", parts.join("; ")))
}

impl Channel {
    /// True if the channel's place holds one list of its messages, and not a token for each.
    fn is_list(&self) -> bool {
        self.settings[ORDERED].is_some() || self.settings[DROPS].is_some()
    }
}

struct NetBuilder<'a> {
    protocol: &'a Protocol,
    names: &'a MlNames,
    /// The places of the entities, then of the channels, then those that limit capacities.
    places: Vec<Place>,
    /// For each channel, the place with a token for each message that still fits.
    capacity_places: Vec<Option<usize>>,
}

#[derive(Default)]
struct TransitionBuilder {
    guard: Vec<String>,
    arcs: Vec<Arc>,
}

impl TransitionBuilder {
    fn arc(&mut self, kind: ArcKind, place: usize, at: &Cell, inscription: &str) {
        self.arcs.push(Arc {
            place,
            kind,
            inscription: at.to_inscription(inscription),
        });
    }

    fn finish(self, name: &str, at: &Cell, guard_at: &Cell) -> Transition {
        let guard = format!("[{}]", self.guard.join(", "));
        Transition {
            guard: (!self.guard.is_empty()).then(|| guard_at.to_inscription(&guard)),
            arcs: self.arcs,
            ..Transition::new(at.to_inscription(name))
        }
    }
}

impl NetBuilder<'_> {
    fn place(&mut self, at: &Cell, name: &str, colour_set: &str, marking: Option<&str>) -> usize {
        let [name, colour_set] = [name, colour_set].map(|text| at.to_inscription(text));
        let marking = marking.map(|marking| at.to_inscription(marking));
        self.places.push(new_place(name, Some(colour_set), marking));
        self.places.len() - 1
    }

    fn add_places(&mut self) {
        let (protocol, names) = (self.protocol, self.names);
        for (side, entity) in protocol.entities.iter().enumerate() {
            let values = entity.variables.iter().map(|variable| {
                let initial = variable.initial.to_text(&names.ml(side));
                format!("{} = {initial}", field(&variable.name))
            });
            let values = match &Vec::from_iter(values)[..] {
                [] => "()".to_owned(),
                values => format!("{{{}}}", values.join(", ")),
            };
            let marking = format!("1`({}, {values})", names.state(&entity.states[0].name));
            let colour_set = format!("{}Info", entity.name);
            let name = &names.entities[side].place;
            self.place(&entity.cell, name, &colour_set, Some(&marking));
        }
        for channel in &protocol.channels {
            match channel.is_list() {
                true => self.place(&channel.cell, &channel.name, "Packets", Some("1`[]")),
                false => self.place(&channel.cell, &channel.name, "Packet", None),
            };
        }
        for channel in &protocol.channels {
            let capacity_place =
                (channel.setting(CAPACITY).filter(|_| !channel.is_list())).map(|capacity| {
                    let marking = format!("{capacity}`()");
                    self.place(
                        &channel.cell,
                        &names::capacity_place(channel),
                        "UNIT",
                        Some(&marking),
                    )
                });
            self.capacity_places.push(capacity_place);
        }
    }

    fn row(&self, name: &str, side: usize, state: &State, row: &Row) -> Transition {
        let (entity, names) = (&self.protocol.entities[side], self.names);
        let (ml, own) = (names.ml(side), &names.entities[side].variable);
        let mut builder = TransitionBuilder::default();
        let before = format!("({}, {own})", names.state(&state.name));
        builder.arc(ArcKind::Input, side, &row.event_cell, &before);
        match &row.event {
            Event::Receive(name) if self.protocol.arrivals.contains_key(name) => {
                builder
                    .guard
                    .push(format!("{} packet", names.arrival(name)));
                self.take(&mut builder, 1 - side, "packet", &row.event_cell);
            }
            Event::Receive(name) => {
                self.take(&mut builder, 1 - side, names.message(name), &row.event_cell);
            }
            Event::Timeout(timer) => builder
                .guard
                .push(Term::Variable(timer.clone()).to_text(&ml)),
            Event::None | Event::Request(_) => {}
        }
        let conditions = row
            .conditions
            .iter()
            .map(|condition| condition.to_text(&ml));
        builder.guard.extend(conditions);
        let after = format!("({}, {})", names.state(&row.next), self.updated(side, row));
        builder.arc(ArcKind::Output, side, &row.action_cell, &after);
        let sent = Vec::from_iter(row.sent().map(|message| names.message(message)));
        if !sent.is_empty() {
            self.send(&mut builder, side, &sent, &row.action_cell);
        }
        Transition {
            label: label(entity, row).map(|label| row.event_cell.to_inscription(&label)),
            ..builder.finish(name, &row.event_cell, &row.condition_cell)
        }
    }

    /// Returns CPN ML for the entity's variables after the row's actions, which are applied in
    /// turn.
    fn updated(&self, side: usize, row: &Row) -> String {
        let (ml, own) = (self.names.ml(side), &self.names.entities[side].variable);
        let record = format!("{}Vars", self.protocol.entities[side].name);
        let updates = row.actions.iter().filter_map(|action| {
            let counted = |name: &str, sign| format!("(#{} {own} {sign} 1)", field(name));
            let (name, value) = match action {
                Action::Send(_) | Action::Indicate(_) => return None,
                Action::Timer(name, TimerOperation::Start) => (name, "true".to_owned()),
                Action::Timer(name, TimerOperation::Restart) => (name, format!("true {RESTART}")),
                Action::Timer(name, TimerOperation::Stop) => (name, "false".to_owned()),
                Action::Increment(name) => (name, counted(name, '+')),
                Action::Decrement(name) => (name, counted(name, '-')),
                Action::Set(name, value) => (name, value.as_argument(&ml)),
            };
            Some(format!("{record}.set_{} {own} {value}", field(name)))
        });
        match &Vec::from_iter(updates)[..] {
            [] => own.clone(),
            [only] => only.clone(),
            [earlier @ .., last] => {
                let steps = earlier
                    .iter()
                    .map(|update| format!("\n  val {own} = {update}"));
                format!("let{}\nin {last} end", String::from_iter(steps))
            }
        }
    }

    /// Takes `packet` from the channel on which `side` sends.
    fn take(&self, builder: &mut TransitionBuilder, side: usize, packet: &str, at: &Cell) {
        let (channel, place) = (&self.protocol.channels[side], 2 + side);
        if channel.is_list() {
            let (queue, ordered) = (&self.names.queues[side], channel.ordered());
            let ready = format!("ready ({ordered}, {packet}, {queue})");
            builder.guard.push(ready);
            builder.arc(ArcKind::Input, place, at, queue);
            builder.arc(ArcKind::Output, place, at, &format!("rm {packet} {queue}"));
        } else {
            builder.arc(ArcKind::Input, place, at, packet);
        }
        if let Some(capacity_place) = self.capacity_places[side] {
            builder.arc(ArcKind::Output, capacity_place, at, "1`()");
        }
    }

    fn send(&self, builder: &mut TransitionBuilder, side: usize, packets: &[&str], at: &Cell) {
        let (channel, place) = (&self.protocol.channels[side], 2 + side);
        if let Some(capacity_place) = self.capacity_places[side] {
            builder.arc(
                ArcKind::Input,
                capacity_place,
                at,
                &format!("{}`()", packets.len()),
            );
        }
        if !channel.is_list() {
            let tokens = Vec::from_iter(packets.iter().map(|packet| format!("1`{packet}")));
            return builder.arc(ArcKind::Output, place, at, &tokens.join(" ++ "));
        }
        let queue = &self.names.queues[side];
        let mut added = format!("[{}]", packets.join(", "));
        if let Some(capacity) = channel.setting(CAPACITY) {
            let fits = format!("length {queue} + {} <= {capacity}", packets.len());
            builder.guard.push(match channel.setting(DROPS) {
                Some(drops) => {
                    added = format!("fitting ({capacity} - length {queue}, {added})");
                    format!("{drops} orelse {fits}")
                }
                None => fits,
            });
        }
        builder.arc(ArcKind::Input, place, at, queue);
        let after = format!("put ({}, {queue}, {added})", channel.ordered());
        builder.arc(ArcKind::Output, place, at, &after);
    }

    fn loss(&self, side: usize) -> Option<Transition> {
        let (channel, mut builder) = (&self.protocol.channels[side], TransitionBuilder::default());
        builder.guard.push(channel.setting(LOSSY)?);
        self.take(&mut builder, side, "packet", &channel.cell);
        let name = format!("{}_loss", channel.name);
        Some(builder.finish(&name, &channel.cell, &channel.cell))
    }
}
