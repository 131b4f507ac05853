//! Makes the program of a ground net under an encoding.

use super::{Code, Slot, SlotChange, SlotFiring, SlotMeaning, SlotProgram, SlotTest};
use crate::counters::encoding::{Encoding, SlotContents};
use crate::counters::group::{Group, TokenMove};
use crate::counts::bits_for;
use crate::ground::{CounterArc, Firing, GroundNet};

/// Where a counter is stored.
#[derive(Clone, Copy)]
struct Location<'a> {
    slot: u32,
    role: Role<'a>,
}

#[derive(Clone, Copy)]
enum Role<'a> {
    Count,
    Member(usize),
    Implied(&'a [u8]),
}

impl SlotProgram {
    /// Returns `None` if `encoding` was not made for this net.
    pub fn new(net: &GroundNet, encoding: Encoding) -> Option<Self> {
        let locations = locations(net, &encoding)?;
        let places: Vec<u32> = net.counters.iter().map(|counter| counter.place).collect();
        let (spread_places, spread_index) = spread_places(net, &locations);
        let spread_of = |counter: u32| spread_index[places[counter as usize] as usize];
        let slots: Option<Vec<Slot>> = (encoding.slots.iter())
            .map(|contents| slot(net, contents, spread_of))
            .collect();
        let mut firings: Vec<SlotFiring> = (net.firings.iter())
            .filter_map(|firing| lowered(net, &encoding, &locations, firing))
            .collect();
        firings.sort_by_key(|lowered| {
            let anchor = lowered.tests.first().map(|(slot, test)| match test {
                SlotTest::Is(code) => (*slot, *code),
                _ => (*slot, 0),
            });
            (lowered.priority, anchor)
        });
        let constants = (net.counters.iter().zip(&locations).zip(0..))
            .filter(|((counter, location), _)| location.is_none() && counter.initial > 0)
            .map(|((counter, _), index)| (index, counter.initial));
        let mut program = Self {
            slots: slots?,
            slot_names: encoding.slots.iter().map(|c| name(net, c)).collect(),
            has_priorities: firings.iter().any(|r| r.priority != firings[0].priority),
            firings,
            unanchored: Vec::new(),
            constants: constants.collect(),
            places,
            place_count: net.places.len(),
            spread_places,
        };
        program.anchor_firings();
        Some(program)
    }
}

fn locations<'a>(net: &GroundNet, encoding: &'a Encoding) -> Option<Vec<Option<Location<'a>>>> {
    let mut locations = vec![None; net.counters.len()];
    for (contents, slot) in encoding.slots.iter().zip(0..) {
        let mut settle = |counter: u32, role| {
            let location = locations.get_mut(counter as usize)?;
            location
                .replace(Location { slot, role })
                .is_none()
                .then_some(())
        };
        match contents {
            SlotContents::Count { counter, .. } => settle(*counter, Role::Count)?,
            SlotContents::Group(group) => {
                for (member, &counter) in group.members.iter().enumerate() {
                    settle(counter, Role::Member(member))?;
                }
                for (counter, tokens) in &group.implied {
                    (tokens.len() == group.codes()).then_some(())?;
                    settle(*counter, Role::Implied(tokens))?;
                }
            }
        }
    }
    Some(locations)
}

/// Returns the places that span several slots, and for each place its index among them.
fn spread_places(net: &GroundNet, locations: &[Option<Location>]) -> (Vec<u32>, Vec<Option<u32>>) {
    let mut first_slots = vec![None; net.places.len()];
    let (mut spread, mut indices) = (Vec::new(), vec![None; net.places.len()]);
    for (counter, location) in net.counters.iter().zip(locations) {
        let place = counter.place as usize;
        if let Some(location) = location
            && *first_slots[place].get_or_insert(location.slot) != location.slot
            && indices[place].is_none()
        {
            indices[place] = Some(spread.len() as u32);
            spread.push(counter.place);
        }
    }
    (spread, indices)
}

fn name(net: &GroundNet, contents: &SlotContents) -> String {
    let counter = match contents {
        SlotContents::Count { counter, .. } => Some(counter),
        SlotContents::Group(group) => group.members.first(),
    };
    let place = counter.map(|&counter| net.counters[counter as usize].place);
    place.map_or_else(String::new, |place| net.places[place as usize].clone())
}

fn slot(
    net: &GroundNet,
    contents: &SlotContents,
    spread_of: impl Fn(u32) -> Option<u32>,
) -> Option<Slot> {
    let tokens = |counter: u32| net.counters[counter as usize].initial;
    let (initial, meaning) = match contents {
        &SlotContents::Count { counter, .. } => (
            tokens(counter),
            SlotMeaning::Count {
                counter,
                spread: spread_of(counter),
                anchored: Vec::new(),
            },
        ),
        SlotContents::Group(group) => {
            let mut codes = vec![Code::default(); group.codes()];
            let first = usize::from(group.can_be_empty);
            (codes[first..].iter_mut().zip(&group.members))
                .for_each(|(code, &c)| code.member = Some(c));
            let members = (first..).zip(&group.members).map(|(code, &c)| (code, c, 1));
            let implied = group.implied.iter().flat_map(|(counter, tokens)| {
                (tokens.iter().enumerate()).map(|(code, &n)| (code, *counter, u64::from(n)))
            });
            for (code, counter, tokens) in members.chain(implied).filter(|held| held.2 > 0) {
                let code = &mut codes[code];
                code.held.push((counter, tokens));
                code.tokens += tokens;
                code.spread.extend(spread_of(counter).map(|p| (p, tokens)));
            }
            let marked = group.members.iter().position(|&c| tokens(c) > 0);
            (group.code(marked)?, SlotMeaning::Codes(codes))
        }
    };
    let bits = contents.bits();
    (bits_for(initial) <= bits && bits <= 64).then_some(Slot {
        bits,
        initial,
        meaning,
    })
}

/// Returns `None` if the encoding shows that the firing never occurs.
fn lowered(
    net: &GroundNet,
    encoding: &Encoding,
    locations: &[Option<Location>],
    firing: &Firing,
) -> Option<SlotFiring> {
    let mut lowered = SlotFiring {
        transition: firing.transition,
        priority: firing.priority,
        tests: Vec::new(),
        changes: Vec::new(),
        failure: firing.failure.clone(),
    };
    let mut stored = Vec::new();
    for arc in &firing.arcs {
        let initial = net.counters[arc.counter as usize].initial;
        match locations[arc.counter as usize] {
            Some(location) => stored.push((location, arc)),
            None if arc.allows(initial) && arc.after(initial) == initial => {}
            None => return None,
        }
    }
    stored.sort_by_key(|(location, _)| location.slot);
    for arcs in stored.chunk_by(|a, b| a.0.slot == b.0.slot) {
        let (Location { slot, .. }, arc) = arcs[0];
        let (test, change) = match &encoding.slots[slot as usize] {
            SlotContents::Count { .. } => on_count(arc),
            SlotContents::Group(group) => on_group(group, arcs)?,
        };
        lowered.tests.extend(test.map(|test| (slot, test)));
        lowered.changes.extend(change.map(|change| (slot, change)));
    }
    // Slots come widest first, so this puts the rarest code at the front.
    lowered.tests.sort_by_key(|(_, test)| match test {
        SlotTest::Is(_) => 0,
        SlotTest::Within(1.., _) => 1,
        _ => 2,
    });
    Some(lowered)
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
    group: &Group,
    arcs: &[(Location, &CounterArc)],
) -> Option<(Option<SlotTest>, Option<SlotChange>)> {
    let allows = |code: u64| {
        arcs.iter().all(|(location, arc)| {
            arc.allows(match location.role {
                Role::Implied(tokens) => tokens[code as usize].into(),
                Role::Member(member) => (group.code(Some(member)) == Some(code)).into(),
                Role::Count => code,
            })
        })
    };
    let members = arcs
        .iter()
        .filter_map(|(location, arc)| match location.role {
            Role::Member(member) => Some((member, *arc)),
            _ => None,
        });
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
