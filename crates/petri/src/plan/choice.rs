//! Chooses how each place of a net is stored. Nothing here affects an answer.

use super::counters::CounterSlots;
use super::splitting::{self, Split};
use super::trial::{self, PlaceSamples};
use super::{PlacePlan, Plan, SlotContents};
use crate::coloured::{Bag, Net, Place, PossibleColours, SaturationBudget, encoded};
use crate::flat::NetKind;
use crate::ground::GroundNet;
use crate::plain;
use crate::slots::direct_number;
use statefleet_cpnml::Token;
use statefleet_model::Backend;

/// A row of counters this short is kept however few of them are ever marked.
const SHORT_ROW_WORDS: usize = 6;
/// A place that may hold this many small integers is taken for a counter.
const FEWEST_DIRECT_COLOURS: usize = 100;

/// Returns a plan, and the ground net if the plan unfolds.
pub(crate) fn choose(net: &NetKind, backend: Backend) -> (Plan, Option<GroundNet>) {
    match net {
        NetKind::Plain(net) => {
            let ground = plain::ground(net);
            (
                CounterSlots::choose(&ground).into_plan(Vec::new()),
                Some(ground),
            )
        }
        NetKind::Coloured(net) => {
            let mut colours = PossibleColours::initial(net);
            match unfolding(net, &mut colours, backend) {
                Some((plan, ground)) => (plan, Some(ground)),
                None => {
                    let split = |place: usize, samples: &PlaceSamples| {
                        splitting::choose(&net.places[place].set, samples, backend)
                    };
                    (place_by_place(net, Some(&colours), backend, split), None)
                }
            }
        }
    }
}

/// Returns `None` if the net has no unfolding, or is better off without.
fn unfolding(
    net: &Net,
    colours: &mut PossibleColours,
    backend: Backend,
) -> Option<(Plan, GroundNet)> {
    let ground = try_to_unfold(net, colours, backend)?;
    let counters = CounterSlots::choose(&ground);
    // Numbering costs about a quarter of a word for each token that varies.
    let pays = counters.dense_words <= SHORT_ROW_WORDS.max(counters.typically_marked / 2);
    (pays || backend == Backend::Counters)
        .then(|| (counters.into_plan(colours.stored(net)), ground))
}

/// Returns `None` if the net has no unfolding within the budget that `backend` stands for.
pub(super) fn try_to_unfold(
    net: &Net,
    colours: &mut PossibleColours,
    backend: Backend,
) -> Option<GroundNet> {
    let budget = match backend {
        Backend::Auto => SaturationBudget::for_speed(net),
        Backend::Counters => SaturationBudget::LARGEST,
        Backend::Numbered => return None,
    };
    colours.saturate(net, budget).ok()?;
    colours.unfold(net, None).ok()
}

/// `possible` has some of the colours that each place may hold. Without it, no slot is direct.
pub(super) fn place_by_place(
    net: &Net,
    possible: Option<&PossibleColours>,
    backend: Backend,
    choose_split: impl Fn(usize, &PlaceSamples) -> Split,
) -> Plan {
    // Splitting pays only where firings can be learnt in stages, which timed ones cannot.
    let samples = match net.time.is_none() && backend != Backend::Numbered {
        true => trial::run(net),
        false => Vec::from_iter(net.places.iter().map(|_| PlaceSamples::default())),
    };
    let (mut places, mut slots, mut counters) = (Vec::new(), Vec::new(), 0..);
    for (index, (place, samples)) in net.places.iter().zip(&samples).enumerate() {
        let split = match only_colour(net, place).filter(|_| backend != Backend::Numbered) {
            Some(colour) => Split {
                counters: vec![(colour, 0)],
                ..Split::default()
            },
            None => choose_split(index, samples),
        };
        let (colours, counter_bits): (Vec<_>, Vec<_>) = split.counters.into_iter().unzip();
        let counts = counter_bits.into_iter().zip(&mut counters);
        slots.extend(counts.map(|(bits, counter)| SlotContents::Count { counter, bits }));
        let is_whole = colours.is_empty() && split.multiset_bits.len() == 1;
        let is_direct = is_whole
            && possible.is_some_and(|possible| is_integer_counter(place, &possible.bags[index]));
        slots.extend(split.multiset_bits.iter().map(|&bits| match is_direct {
            true => SlotContents::Direct {
                place: index as u32,
            },
            false => SlotContents::Multiset {
                place: index as u32,
                bits,
            },
        }));
        places.push(PlacePlan {
            name: place.name.clone(),
            colours,
            key_field: split.key_field,
            keys: split.keys,
        });
    }
    slots.extend(net.time.map(|_| SlotContents::Clock));
    Plan {
        places,
        slots,
        is_unfolded: false,
        is_sparse: false,
    }
}

fn is_integer_counter(place: &Place, possible: &Bag) -> bool {
    let colours = possible.tokens.len();
    let is_small = |token: &Token| {
        direct_number(&encoded(&place.set, &token.value)).is_some_and(|n| n < 16 * colours as u64)
    };
    place.initial.size() <= 1
        && colours >= FEWEST_DIRECT_COLOURS
        && possible.tokens.iter().all(is_small)
}

/// Returns the bytes of the place's colour, if it has just one and no stamps.
pub(super) fn only_colour(net: &Net, place: &Place) -> Option<Vec<u8>> {
    let mut evaluator = net.program.evaluator();
    // The size of a restricted set can take long to find.
    let may_be = place.time.is_none() && !place.set.is_restricted();
    (may_be && evaluator.size(&place.set).ok()? == Some(1)).then_some(())?;
    Some(encoded(
        &place.set,
        &evaluator.values(&place.set).ok()?.pop()?,
    ))
}
