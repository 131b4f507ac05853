//! Coloured nets in their flat, compiled form.

#![expect(
    clippy::mutable_key_type,
    reason = "variables are ordered by index, and colours hold no references"
)]

mod bag;
mod checker;
mod elaborate;
mod export;
mod hierarchy;
mod names;
mod parts;

mod schema;
mod search;
mod unfolding;

pub(crate) use bag::{Bag, Take, colours};
pub(crate) use checker::{diagnostic, register};
pub(crate) use elaborate::elaborate;
pub(crate) use export::to_plain;
pub(crate) use schema::{Schema, name_binding};
pub(crate) use search::Search;
pub(crate) use unfolding::{Budget, Colours, PlaceColours};

use statefleet_cpnml::{ColourSet, Program, Time, TimeKind};
use statefleet_diagnostics::{Diagnostic, Text};
use std::sync::Arc;

/// A coloured net without hierarchy: a port and its socket, or a fusion set, are one place.
pub(crate) struct Net {
    pub program: Program,
    /// The texts that errors of `program` point into.
    pub sources: Vec<Text>,
    pub places: Vec<Place>,
    /// The names in a report, each with its place.
    pub reported: Vec<(String, usize)>,
    /// The same for the ports that have a socket, which a report leaves out.
    pub ports: Vec<(String, usize)>,
    /// In the order of a report.
    pub transitions: Vec<Transition>,
    /// `None` if the clock can never leave zero. No token has a stamp then.
    pub time: Option<TimeKind>,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) struct Place {
    pub name: String,
    pub set: ColourSet,
    /// As written.
    pub set_name: Option<Text>,
    pub initial: Arc<Bag>,
    /// The kind of its tokens' stamps, if they have any.
    pub time: Option<TimeKind>,
}

/// An instance of a transition.
pub(crate) struct Transition {
    pub name: String,
    /// The module that it lies in, at the level where the hierarchy first branches.
    pub part: Option<Arc<str>>,
    pub schema: Arc<Schema>,
    /// The net's place for each place of the page.
    pub places: Arc<[usize]>,
}

impl Transition {
    /// The places with an input arc, perhaps with repeats.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.schema.inputs.iter().map(|arc| self.places[arc.place])
    }

    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        self.schema.outputs.iter().map(|arc| self.places[arc.place])
    }

    pub fn inhibitors(&self) -> impl Iterator<Item = usize> {
        self.schema.inhibitors.iter().map(|&own| self.places[own])
    }

    /// Of `bags`, only the places with an inhibitor arc are read.
    pub fn is_inhibited(&self, bags: &[Arc<Bag>], clock: Option<Time>) -> bool {
        let mut tokens = self.inhibitors().flat_map(|place| &bags[place].tokens);
        tokens.any(|token| token.stamp <= clock)
    }

    pub fn resets(&self) -> impl Iterator<Item = usize> {
        self.schema.resets.iter().map(|&own| self.places[own])
    }
}
