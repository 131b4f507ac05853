//! Place/transition nets as ground nets.

use crate::Overrides;
use crate::description::{PlainNet, PlainTransition};
use crate::ground::{Counter, CounterArc, Firing, GroundNet};
use crate::names::unknown;
use statefleet_cpnml::Value;
use statefleet_diagnostics::Diagnostic;

pub(crate) fn ground(net: &PlainNet) -> GroundNet {
    let counters = net.places.iter().zip(0..).map(|(place, number)| Counter {
        place: number,
        initial: place.tokens,
        colour: Value::UNIT,
    });
    GroundNet {
        places: net.places.iter().map(|p| p.name.clone()).collect(),

        counters: counters.collect(),
        firings: net.transitions.iter().zip(0..).map(firing).collect(),
    }
}

/// Returns `net` with the initial marking that `overrides` give it.
pub(crate) fn marked(net: &PlainNet, overrides: &Overrides) -> Result<PlainNet, Vec<Diagnostic>> {
    let mut marked = net.clone();
    let mut errors: Vec<Diagnostic> = (overrides.set.iter())
        .map(|(name, _)| unknown("--set", name, "parameter", std::iter::empty()))
        .collect();
    for (name, text) in &overrides.mark {
        match named_tokens(net, "--mark", name, text) {
            Ok((place, tokens)) => marked.places[place].tokens = tokens,
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() {
        Ok(marked)
    } else {
        Err(errors)
    }
}

/// Returns the place and the number of tokens that `flag name=text` means.
pub(crate) fn named_tokens(
    net: &PlainNet,
    flag: &str,
    name: &str,
    text: &str,
) -> Result<(usize, u64), Diagnostic> {
    let names = || net.places.iter().map(|place| place.name.as_str());
    let number = match text.trim().trim_end_matches("`()") {
        "" | "empty" => "0",
        number => number,
    };
    match (names().position(|known| known == name), number.parse()) {
        (Some(place), Ok(tokens)) => Ok((place, tokens)),
        (None, _) => Err(unknown(flag, name, "place", names())),
        (_, Err(_)) => Err(Diagnostic::of_flag(
            flag,
            name,
            format!("`{text}` is not a number of tokens"),
        )),
    }
}

pub(crate) fn firing((transition, index): (&PlainTransition, u32)) -> Firing {
    let mut arcs = Vec::new();
    let mut add = |weighted: &[(usize, u64)], weigh: fn(&mut CounterArc, u64)| {
        for &(place, weight) in weighted {
            let mut arc = CounterArc::of(place as u32);
            weigh(&mut arc, weight);
            arcs.push(arc);
        }
    };
    add(&transition.inputs, |arc, weight| arc.take = weight);
    add(&transition.outputs, |arc, weight| arc.give = weight);
    add(&transition.inhibitors, |arc, weight| {
        arc.at_most = weight.saturating_sub(1);
    });
    arcs.extend(transition.resets.iter().map(|&place| CounterArc {
        reset: true,
        ..CounterArc::of(place as u32)
    }));
    Firing {
        transition: index,
        priority: transition.priority,
        arcs: CounterArc::merged(arcs).expect("each list of arcs names a place once"),
        failure: None,
    }
}
