//! A net without its hierarchy, in which arcs know their places by name.

use super::syntax::not_expressible;
use statefleet_diagnostics::{Diagnostic, Text};
use statefleet_petri::description::{ArcKind, ColouredNet, Place, Transition, ml_name};
use std::collections::VecDeque;

#[derive(Default)]
pub struct FlattenedNet<'a> {
    pub places: Vec<(String, &'a Place)>,
    pub transitions: Vec<FlatTransition<'a>>,
}

pub struct FlatTransition<'a> {
    pub transition: &'a Transition,
    /// A double arc is listed as an input and an output.
    pub arcs: Vec<(String, ArcKind, &'a Text)>,
}

impl<'a> FlatTransition<'a> {
    pub fn touches(&self, place: &str) -> bool {
        self.arcs.iter().any(|(other, ..)| other == place)
    }

    pub fn inscriptions(&self, place: &str, kind: ArcKind) -> Vec<&'a Text> {
        let arcs = self.arcs.iter();
        let arcs = arcs.filter(|arc| arc.0 == place && arc.1 == kind);
        arcs.map(|(.., inscription)| *inscription).collect()
    }
}

impl<'a> FlattenedNet<'a> {
    /// Flattens `net`, which must have been checked, so that its hierarchy is finite.
    pub fn of(net: &'a ColouredNet) -> Result<Self, Diagnostic> {
        let mut flat = Self::default();
        let tops = net.top_pages.iter().map(|&page| (page, Vec::new()));
        let mut instances: VecDeque<(usize, Vec<(usize, String)>)> = tops.collect();
        while let Some((page, sockets)) = instances.pop_front() {
            let (page, mut names) = (&net.pages[page], Vec::new());
            for (index, place) in page.places.iter().enumerate() {
                let socket = sockets.iter().find(|(port, _)| *port == index);
                names.push(match socket {
                    Some((_, name)) => name.clone(),
                    None => flat.add(place)?,
                });
            }
            for transition in &page.transitions {
                let arcs = transition.arcs.iter().flat_map(|arc| {
                    let kinds = match arc.kind {
                        ArcKind::Both => vec![ArcKind::Input, ArcKind::Output],
                        kind => vec![kind],
                    };
                    let place = &names[arc.place];
                    (kinds.into_iter()).map(move |kind| (place.clone(), kind, &arc.inscription))
                });
                let arcs = arcs.collect();
                flat.transitions.push(FlatTransition { transition, arcs });
            }
            for substitution in &page.substitutions {
                let pairs = substitution.sockets.iter();
                let sockets = pairs.map(|&(port, socket)| (port, names[socket].clone()));
                instances.push_back((substitution.page, sockets.collect()));
            }
        }
        Ok(flat)
    }

    fn add(&mut self, place: &'a Place) -> Result<String, Diagnostic> {
        const MOST_PLACES: usize = 6;
        let name = ml_name(place.name.as_str());
        let is_repeated = self.places.iter().any(|(other, _)| *other == name);
        if is_repeated || place.fusion_set.is_some() || self.places.len() == MOST_PLACES {
            return Err(extra_place(place));
        }
        self.places.push((name.clone(), place));
        Ok(name)
    }
}

pub fn extra_place(place: &Place) -> Diagnostic {
    let why = "the only places are those of two entities and their channels";
    not_expressible(&place.name, why)
}
