//! Makes the program of a ground net under a plan.

use super::{SlotChange, SlotFiring, SlotProgram, SlotTest};
use crate::ground::{CounterArc, Firing};
use crate::plan::{Group, SlotContents, TokenMove};
use crate::slots::{CounterLocation, Slots};
use std::sync::Arc;

impl SlotProgram {
    /// `slots` must have been made from `contents`.
    pub fn new(
        slots: &Arc<Slots>,
        contents: &[SlotContents],
        firings: Vec<Firing>,
        place_names: Vec<String>,
    ) -> Self {
        let firings = firings
            .into_iter()
            .filter_map(|firing| lowered(slots, contents, firing));
        let mut firings = Vec::from_iter(firings);
        firings.sort_by_key(|lowered| {
            let first = lowered.tests.first().map(|(slot, test)| match test {
                SlotTest::Is(code) => (*slot, *code),
                _ => (*slot, 0),
            });
            (lowered.priority, first)
        });
        let mut spread_places = Vec::new();
        let spread_indices = (0..slots.place_count()).map(|place| {
            (slots.of_place(place).len() > 1).then(|| {
                spread_places.push(place as u32);
                spread_places.len() as u32 - 1
            })
        });
        Self {
            spread_indices: spread_indices.collect(),
            spread_places,
            slots: Arc::clone(slots),
            place_names: place_names.into(),
            sleep_sets: Default::default(),
            has_priorities: firings
                .iter()
                .any(|firing| firing.priority != firings[0].priority),
            firings,
        }
    }
}

/// Returns `None` if the plan shows that the firing never occurs.
fn lowered(slots: &Slots, contents: &[SlotContents], firing: Firing) -> Option<SlotFiring> {
    let mut stored = Vec::new();
    for arc in &firing.arcs {
        let initial = slots.counters[arc.counter as usize].initial;
        match slots.locations[arc.counter as usize].slot() {
            Some(slot) => stored.push((slot, arc)),
            None if arc.allows(initial) && arc.after(initial) == initial => {}
            None => return None,
        }
    }
    stored.sort_by_key(|(slot, _)| *slot);
    let (mut tests, mut changes) = (Vec::new(), Vec::new());
    for arcs in stored.chunk_by(|a, b| a.0 == b.0) {
        let (slot, arc) = arcs[0];
        let (test, change) = match &contents[slot as usize] {
            SlotContents::Group(group) => on_group(slots, group, arcs)?,
            _ => on_count(arc),
        };
        tests.extend(test.map(|test| (slot, test)));
        changes.extend(change.map(|change| (slot, change)));
    }
    // Slots come widest first, so this puts the rarest code at the front.
    tests.sort_by_key(|(_, test)| match test {
        SlotTest::Is(_) => 0,
        SlotTest::Within(1.., _) => 1,
        _ => 2,
    });
    tests.shrink_to_fit();
    changes.shrink_to_fit();
    let Firing {
        transition,
        priority,
        failure,
        ..
    } = firing;
    Some(SlotFiring {
        transition,
        priority,
        tests,
        changes,
        failure,
    })
}

fn on_count(arc: &CounterArc) -> (Option<SlotTest>, Option<SlotChange>) {
    let change = if arc.reset {
        SlotChange::Set(arc.give)
    } else if arc.give > arc.take {
        SlotChange::Add(arc.give - arc.take)
    } else {
        SlotChange::Subtract(arc.take - arc.give)
    };
    (
        (arc.is_test()).then_some(SlotTest::Within(arc.take, arc.at_most)),
        arc.is_change().then_some(change),
    )
}

fn on_group(
    slots: &Slots,
    group: &Group,
    arcs: &[(u32, &CounterArc)],
) -> Option<(Option<SlotTest>, Option<SlotChange>)> {
    let member_code = |arc: &CounterArc| match slots.locations[arc.counter as usize] {
        CounterLocation::Member { code, .. } => Some(code as usize),
        _ => None,
    };
    let with_tokens = arcs.iter().map(|&(_, arc)| {
        let mut implied = group.implied.iter().filter(|_| member_code(arc).is_none());
        (
            arc,
            implied
                .find(|(counter, _)| *counter == arc.counter)
                .map(|(_, tokens)| tokens),
        )
    });
    let with_tokens = Vec::from_iter(with_tokens);
    let allows = |code: u64| {
        with_tokens.iter().all(|(arc, implied)| {
            arc.allows(match implied {
                Some(tokens) => tokens[code as usize].into(),
                None => (member_code(arc) == Some(code as usize)).into(),
            })
        })
    };
    let first_code = usize::from(group.can_be_empty);
    let members = arcs
        .iter()
        .filter_map(|&(_, arc)| Some((member_code(arc)? - first_code, arc)));
    let TokenMove { from, to } = TokenMove::of(members)?;
    if from.is_some() || to.is_some() {
        // A firing that only puts the token in finds the group empty, or the invariant would break.
        let (from, to) = (group.code(from)?, group.code(to)?);
        let change = (from != to).then_some(SlotChange::Recode { from, to });
        return allows(from).then_some((Some(SlotTest::Is(from)), change));
    }
    let allowed: Vec<u64> = (0..group.codes() as u64).filter(|&c| allows(c)).collect();
    let test = match allowed[..] {
        [] => return None,
        [code] => Some(SlotTest::Is(code)),
        _ if allowed.len() == group.codes() => None,
        _ => {
            let mut bits = vec![0; group.codes().div_ceil(64)];
            (allowed.iter()).for_each(|code| bits[*code as usize / 64] |= 1 << (code % 64));
            Some(SlotTest::Among(bits.into()))
        }
    };
    Some((test, None))
}
