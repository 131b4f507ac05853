//! The unfolding of a coloured net as a place/transition net, for other tools to read.

use super::names::made_unique;
use super::schema::{Binding, binding_text};
use super::unfolding::{PossibleColours, SaturationBudget, UnfoldingError};
use super::{Net, elaborate};
use crate::Overrides;
use crate::description::{ColouredNet, PlainNet, PlainPlace, PlainTransition};
use crate::ground::{CounterArc, Firing, GroundNet};
use statefleet_diagnostics::{Diagnostic, ErrorKind};

pub(crate) fn to_plain(
    net: &ColouredNet,
    overrides: &Overrides,
) -> Result<PlainNet, Vec<Diagnostic>> {
    let refusal = |kind, why: &str| {
        let message = format!("the net does not unfold to a place/transition net: {why}");
        vec![Diagnostic::new(kind, message)]
    };
    let (net, _) = elaborate(net, overrides, &[])?;
    let priority = |index: usize| net.transitions[index].schema.priority;
    if (1..net.transitions.len()).any(|index| priority(index) != priority(0)) {
        return Err(refusal(ErrorKind::Unsupported, "it has priorities"));
    }
    let mut colours = PossibleColours::initial(&net);
    let saturated = colours.saturate(&net, SaturationBudget::LARGEST);
    saturated.map_err(|obstacle| match obstacle {
        UnfoldingError::Time => refusal(ErrorKind::Unsupported, "it has time delays"),
        UnfoldingError::TooManyColours => refusal(
            ErrorKind::Limit,
            "its places can hold too many colours, or infinitely many, or finding them takes too long",
        ),
        UnfoldingError::ReadsUntakenToken(_, Some(failure)) => failing(*failure),
        UnfoldingError::ReadsUntakenToken(transition, None) => {
            let name = &net.transitions[transition].name;
            let why = format!("{name} can bind a variable from a token that it does not take");
            refusal(ErrorKind::Unsupported, &why)
        }
    })?;
    let mut bindings = Vec::new();
    let ground = colours.unfold(&net, Some(&mut bindings))?;
    if let Some(failure) = ground.firings.iter().find_map(|f| f.failure.clone()) {
        return Err(failing(*failure));
    }
    Ok(named(&net, &ground, &bindings))
}

fn failing(failure: Diagnostic) -> Vec<Diagnostic> {
    let help = "this binding may be unreachable, but it has no unfolding: rule it out in the guard";
    vec![failure.with_help(help)]
}

fn named(net: &Net, ground: &GroundNet, bindings: &[Binding]) -> PlainNet {
    let joined = |node: &str, detail: &str| match detail {
        "" | "()" => node.to_owned(),
        _ => format!("{node}_{detail}"),
    };
    let place_names = Vec::from_iter(ground.counters.iter().map(|counter| {
        let place = &net.places[counter.place as usize];
        joined(&place.name, &place.set.show(&counter.colour))
    }));
    let transition_names =
        Vec::from_iter(ground.firings.iter().zip(bindings).map(|(f, binding)| {
            let transition = &net.transitions[f.transition as usize];
            joined(&transition.name, &binding_text(binding, ","))
        }));
    let places = made_unique(&place_names).into_iter().zip(&ground.counters);
    let transitions = made_unique(&transition_names)
        .into_iter()
        .zip(&ground.firings);
    PlainNet {
        units: Vec::new(),
        places: places
            .map(|(name, counter)| PlainPlace {
                name,
                tokens: counter.initial,
            })
            .collect(),
        transitions: transitions.map(transition).collect(),
    }
}

fn transition((name, firing): (String, &Firing)) -> PlainTransition {
    let weighted = |weight: fn(&CounterArc) -> u64| -> Vec<(usize, u64)> {
        let weighted = (firing.arcs.iter()).map(|t| (t.counter as usize, weight(t)));
        weighted.filter(|&(_, weight)| weight > 0).collect()
    };
    let resets = firing.arcs.iter().filter(|arc| arc.reset);
    PlainTransition {
        name,
        inputs: weighted(|arc| arc.take),
        outputs: weighted(|arc| arc.give),
        inhibitors: weighted(|arc| arc.at_most.wrapping_add(1)),
        resets: resets.map(|arc| arc.counter as usize).collect(),
        priority: 0,
    }
}
