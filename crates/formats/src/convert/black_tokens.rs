//! Place/transition nets as coloured nets whose places have no colour set, and back.

use crate::nets::{add_arc, new_place, one_page_net};
use statefleet_diagnostics::{Diagnostic, ErrorKind, Text};
use statefleet_petri::description::{
    ArcKind, ColouredNet, Page, PlainNet, PlainPlace, PlainTransition, Transition,
};
use std::collections::{BTreeMap, BTreeSet};

fn text(content: impl ToString) -> Text {
    Text::whole("", content.to_string())
}

/// Returns the same net with tokens of the colour `unit`.
pub fn coloured(net: &PlainNet) -> Result<ColouredNet, Diagnostic> {
    let places = net.places.iter().map(|place| {
        let marking = (place.tokens > 0).then(|| text(place.tokens));
        new_place(text(&place.name), None, marking)
    });
    let has_priorities = net.has_priorities();
    let transitions = net.transitions.iter().map(|plain| {
        let priority = has_priorities.then(|| text(plain.priority));
        coloured_transition(plain).map(|transition| Transition {
            priority,
            ..transition
        })
    });
    let page = Page {
        places: places.collect(),
        transitions: transitions.collect::<Result<_, _>>()?,
        ..Page::default()
    };
    Ok(one_page_net(Vec::new(), page))
}

fn coloured_transition(plain: &PlainTransition) -> Result<Transition, Diagnostic> {
    let refuse = |what| {
        let name = &plain.name;
        let message = format!("transition {name} has {what}, which a coloured net cannot have");
        Err(Diagnostic::new(ErrorKind::Unsupported, message))
    };
    if plain.inhibitors.iter().any(|&(_, weight)| weight > 1) {
        return refuse("a weighted inhibitor arc or fills a place with a capacity");
    }
    let is_reset = |(place, _): &(usize, u64)| plain.resets.binary_search(place).is_ok();
    if plain.outputs.iter().any(is_reset) {
        return refuse("an output that follows a reset of its place");
    }
    let resets: Vec<(usize, u64)> = plain.resets.iter().map(|&place| (place, 1)).collect();
    let mut transition = Transition::new(text(&plain.name));
    for (kind, arcs) in [
        (ArcKind::Input, &plain.inputs),
        (ArcKind::Output, &plain.outputs),
        (ArcKind::Inhibitor, &plain.inhibitors),
        (ArcKind::Reset, &resets),
    ] {
        for &(place, weight) in arcs {
            let inscription = if weight == 1 { text("") } else { text(weight) };
            add_arc(&mut transition, place, kind, inscription);
        }
    }
    Ok(transition)
}

/// Returns the inverse of [`coloured`], if `net` has that form.
pub fn plain(net: &ColouredNet) -> Option<PlainNet> {
    let [page @ Page { name: None, .. }] = &net.pages[..] else {
        return None;
    };
    let places = page.places.iter().map(|place| {
        let marking = place.initial_marking.as_ref();
        let tokens = marking.map_or(Some(0), |marking| marking.as_str().parse().ok())?;
        let name = place.name.as_str().to_owned();
        (place.colour_set.is_none() && place.fusion_set.is_none())
            .then_some(PlainPlace { name, tokens })
    });
    let transitions = page.transitions.iter().map(plain_transition);
    Some(PlainNet {
        units: Vec::new(),
        places: places.collect::<Option<_>>()?,
        transitions: transitions.collect::<Option<_>>()?,
    })
}

fn plain_transition(transition: &Transition) -> Option<PlainTransition> {
    let Transition {
        guard: None,
        time: None,
        priority: None,
        code: None,
        channel: None,
        ..
    } = transition
    else {
        return None;
    };
    let arcs = || transition.arcs.iter();
    let weights = |kinds: &[ArcKind]| {
        let mut sums: BTreeMap<usize, u64> = BTreeMap::new();
        for arc in arcs().filter(|arc| kinds.contains(&arc.kind)) {
            let weight: u32 = if arc.inscription.is_blank() {
                1
            } else {
                arc.inscription.as_str().parse().ok()?
            };
            *sums.entry(arc.place).or_default() += u64::from(weight);
        }
        Some(sums.into_iter().filter(|&(_, weight)| weight > 0))
    };
    let places = |kind| {
        arcs()
            .filter(move |arc| arc.kind == kind)
            .map(|arc| arc.place)
    };
    let [resets, inhibitors] = [ArcKind::Reset, ArcKind::Inhibitor]
        .map(places)
        .map(BTreeSet::from_iter);
    let outputs = weights(&[ArcKind::Output, ArcKind::Both])?;
    Some(PlainTransition {
        name: transition.name.as_str().to_owned(),
        inputs: weights(&[ArcKind::Input, ArcKind::Both])?.collect(),
        // A coloured net resets last.
        outputs: outputs
            .filter(|(place, _)| !resets.contains(place))
            .collect(),
        inhibitors: inhibitors.into_iter().map(|place| (place, 1)).collect(),
        resets: resets.into_iter().collect(),
        priority: 0,
    })
}
