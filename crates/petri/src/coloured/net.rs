//! The places and transition instances of a flat net.

use super::{Bag, TransitionSchema};
use statefleet_cpnml::{ColourSet, Program, Time, TimeKind};
use statefleet_diagnostics::{Diagnostic, Text};
use std::sync::Arc;

/// A coloured net without hierarchy: a port and its socket, or a fusion set, are one place.
pub(crate) struct Net {
    pub program: Program,
    /// The errors of `program` point into these texts.
    pub sources: Vec<Text>,
    pub places: Vec<Place>,
    /// A report lists these names, each of which stands for a place.
    pub reported: Vec<(String, usize)>,
    /// These ports have a socket, so a report leaves them out.
    pub ports: Vec<(String, usize)>,
    /// These are in the order of a report.
    pub transitions: Vec<Transition>,
    /// This is `None` if the clock can never leave zero. No token has a stamp then.
    pub time: Option<TimeKind>,
    pub warnings: Vec<Diagnostic>,
}

pub(crate) struct Place {
    pub name: String,
    pub set: ColourSet,
    /// This is the colour set's name as the model writes it.
    pub set_name: Option<Text>,
    pub initial: Arc<Bag>,
    /// This is the kind of the tokens' stamps, if they have any.
    pub time: Option<TimeKind>,
}

/// An instance of a transition.
pub(crate) struct Transition {
    pub name: String,
    /// The transition lies in this module, at the level where the hierarchy first branches.
    pub part: Option<Arc<str>>,
    pub schema: Arc<TransitionSchema>,
    /// This maps each place of the page to the net's place.
    pub places: Arc<[usize]>,
}

impl Transition {
    /// Returns the places with an input arc, perhaps with repeats.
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

    /// Returns the places with any arc, in order and each once.
    pub fn touched_places(&self) -> Vec<usize> {
        let mut places = Vec::from_iter(self.inputs().chain(self.outputs()));
        places.extend(self.inhibitors().chain(self.resets()));
        places.sort_unstable();
        places.dedup();
        places
    }

    pub fn resets(&self) -> impl Iterator<Item = usize> {
        self.schema.resets.iter().map(|&own| self.places[own])
    }
}
