//! A net's arcs without their inscriptions.

use crate::flat::{FlatNet, NetKind};
use statefleet_model::{Wiring, WiringPlace, WiringTransition};
use std::collections::BTreeSet;

pub(super) fn of(net: &FlatNet) -> Wiring {
    let mut numbers = vec![None; net.places()];
    let mut places = Vec::new();
    for (name, place) in net.reported() {
        numbers[place].get_or_insert(places.len());
        places.push(WiringPlace {
            name: name.to_owned(),
            initial: net.show_bag(place, &net.initial_bag(place)),
        });
    }
    let numbered = |places: Vec<usize>| {
        let reported = places.into_iter().filter_map(|place| numbers[place]);
        Vec::from_iter(BTreeSet::from_iter(reported))
    };
    let transition = |number: usize| {
        let (part, [takes, gives]) = match &net.kind {
            NetKind::Plain(net) => {
                let own = &net.transitions[number];
                let places = |arcs: &[(usize, u64)]| arcs.iter().map(|arc| arc.0).collect();
                (None, [places(&own.inputs), places(&own.outputs)])
            }
            NetKind::Coloured(net) => {
                let own = &net.transitions[number];
                let places = [own.inputs().collect(), own.outputs().collect()];
                (own.part.as_deref(), places.map(numbered))
            }
        };
        WiringTransition {
            name: net.transition_name(number).to_owned(),
            part: part.map(str::to_owned),
            takes,
            gives,
        }
    };
    Wiring {
        places,
        transitions: (0..net.transitions()).map(transition).collect(),
    }
}
