//! A net as events on its slots, for decision diagrams.
//!
//! The firings of an unfolded net are its events. Those of any other net come from a `learner`.

mod changes;
mod groupings;
mod learner;
mod reads;

use crate::coloured::PossibleColours;
use crate::flat::NetKind;
use crate::ground::{CounterArc, Firing};
use crate::packed::PackedNet;
use crate::plain;
use crate::plan::NetStructure;
use crate::slots::{SlotMeaning, Slots};
use learner::NetLearner;
use reads::Reads;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{
    Action, Decomposition, Event, Grouping, PlaceSlots, PriorityClass, TokenCounts,
};
use std::sync::Arc;

pub(crate) fn of(
    packed: &Arc<PackedNet>,
    whole_readers: &[usize],
) -> Result<Decomposition, Diagnostic> {
    let slots = &*packed.slots;
    let mut meanings = slots.all.iter().map(|slot| &slot.meaning);
    if slots.is_sparse
        || meanings.any(|meaning| matches!(meaning, SlotMeaning::Codes(_) | SlotMeaning::Direct))
    {
        return Err(Diagnostic::internal("the plan is not one for diagrams"));
    }
    let place_slots = |&place: &usize| PlaceSlots {
        slots: slots.of_place(place).to_vec(),
        constant_tokens: slots.constant_tokens(place).size(),
    };
    let (class_of, lower_classes) = priority_classes(packed);
    let mut decomposition = Decomposition {
        is_count: Vec::from_iter((0..slots.all.len()).map(|slot| slots.is_count(slot))),
        places: packed.reported.iter().map(place_slots).collect(),
        constant_tokens: constant_tokens(slots),
        class_of,
        lower_classes,
        ..Decomposition::default()
    };
    if packed.is_unfolded() {
        let ground = match &packed.net.kind {
            NetKind::Plain(net) => plain::ground(net),
            NetKind::Coloured(net) => {
                PossibleColours::of_counters(net, &slots.counters).unfold(net, None)?
            }
        };
        let structure = NetStructure::of(&ground);
        let firings = structure.firings.iter();
        decomposition.events = firings.filter_map(|own| event(slots, own)).collect();
        decomposition.groupings = groupings::of(packed, &structure);
        return Ok(decomposition);
    }
    let reads: Arc<[Reads]> = Reads::of_net(slots, whole_readers).into();
    if packed.net.is_timed() {
        // Whether the clock advances depends on every place.
        let all = Vec::from_iter(0..slots.all.len());
        decomposition.read_sets = vec![all.clone()];
        decomposition.groupings = vec![Grouping {
            name: "whole markings",
            groups: vec![all],
        }];
    } else {
        decomposition.read_sets = reads.iter().map(|own| own.slots.clone()).collect();
        decomposition.groupings = vec![Grouping {
            name: "places and their parts",
            groups: Vec::new(),
        }];
    }
    let packed = Arc::clone(packed);
    decomposition.new_learner = Some(Box::new(move || Box::new(NetLearner::new(&packed, &reads))));
    Ok(decomposition)
}

/// Returns `None` for a firing that a constant counter shows never to occur.
fn event(slots: &Slots, firing: &Firing) -> Option<Event> {
    let mut actions = Vec::new();
    for arc in &firing.arcs {
        let initial = slots.counters[arc.counter as usize].initial;
        match slots.locations[arc.counter as usize].slot() {
            Some(slot) => actions.push((slot as usize, count_action(arc))),
            None => (arc.allows(initial) && arc.after(initial) == initial).then_some(())?,
        }
    }
    Some(Event {
        transition: firing.transition,
        actions,
        fails: firing.failure.is_some(),
    })
}

fn count_action(arc: &CounterArc) -> Action {
    Action::Count {
        take: arc.take,
        give: arc.give,
        at_most: arc.at_most,
        reset: arc.reset,
    }
}

fn constant_tokens(slots: &Slots) -> TokenCounts {
    let counters = slots.counters.iter().zip(&slots.locations);
    let constants = counters.filter(|(_, location)| location.slot().is_none());
    constants.fold(TokenCounts::default(), |sum, (counter, _)| TokenCounts {
        all: sum.all.saturating_add(counter.initial),
        of_one_colour: sum.of_one_colour.max(counter.initial),
    })
}

/// The events of a timed net come from its expander, which has heeded priorities already.
fn priority_classes(packed: &PackedNet) -> (Vec<u32>, Vec<PriorityClass>) {
    let priority = |transition: &u32| match &packed.net.kind {
        NetKind::Plain(net) => net.transitions[*transition as usize].priority,
        NetKind::Coloured(net) if net.time.is_some() => 0,
        NetKind::Coloured(net) => net.transitions[*transition as usize].schema.priority,
    };
    let mut order = Vec::from_iter(0..packed.net.transitions() as u32);
    order.sort_by_key(priority);
    let (mut class_of, mut classes) = (vec![0; order.len()], Vec::new());
    for (equals, class) in order.chunk_by(|a, b| priority(a) == priority(b)).zip(0..) {
        (equals.iter()).for_each(|&transition| class_of[transition as usize] = class);
        classes.push(PriorityClass {
            below: class,
            rivals: equals.to_vec(),
        });
    }
    // Nothing is below the last.
    classes.pop();
    (class_of, classes)
}
