//! A net's arcs without their inscriptions.

use crate::coloured::{Net, Transition};
use crate::description::{PlainNet, PlainTransition};
use crate::tokens::{Semantics, Tokens};
use statefleet_model::{Wiring, WiringPlace, WiringTransition};

pub(super) fn of(tokens: &Tokens) -> Wiring {
    match &tokens.semantics {
        Semantics::Plain(net) => plain(net),
        Semantics::Coloured(net) => coloured(net),
    }
}

fn plain(net: &PlainNet) -> Wiring {
    let places = net.places.iter().map(|place| WiringPlace {
        name: place.name.clone(),
        initial: place.tokens.to_string(),
    });
    let transition = |transition: &PlainTransition| WiringTransition {
        name: transition.name.clone(),
        part: None,
        takes: transition.inputs.iter().map(|(place, _)| *place).collect(),
        gives: transition.outputs.iter().map(|(place, _)| *place).collect(),
    };
    Wiring {
        places: places.collect(),
        transitions: net.transitions.iter().map(transition).collect(),
    }
}

fn coloured(net: &Net) -> Wiring {
    let mut numbers = vec![None; net.places.len()];
    let mut places = Vec::new();
    for (name, place) in &net.reported {
        numbers[*place].get_or_insert(places.len());
        places.push(WiringPlace {
            name: name.clone(),
            initial: net.places[*place].initial.show(&net.places[*place].set),
        });
    }
    let numbered = |places: &mut dyn Iterator<Item = usize>| {
        let mut numbered = Vec::from_iter(places.filter_map(|place| numbers[place]));
        numbered.sort_unstable();
        numbered.dedup();
        numbered
    };
    let transition = |transition: &Transition| WiringTransition {
        name: transition.name.clone(),
        part: transition.part.as_deref().map(str::to_owned),
        takes: numbered(&mut transition.inputs()),
        gives: numbered(&mut transition.outputs()),
    };
    Wiring {
        places,
        transitions: net.transitions.iter().map(transition).collect(),
    }
}
