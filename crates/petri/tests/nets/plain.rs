//! Place/transition nets against a naive search over vectors of counts.

use crate::explore::{ROOMY, Space, explore};
use fastrand::Rng;
use statefleet_diagnostics::ErrorKind;
use statefleet_model::{Bounds, Compiled, Range, Tally};
use statefleet_petri::description::{Description, PlainNet, PlainPlace, PlainTransition};
use statefleet_petri::{Overrides, compile};
use std::collections::{BTreeMap, BTreeSet};

fn fire(transition: &PlainTransition, marking: &[u64]) -> Option<Vec<u64>> {
    if transition.inhibitors.iter().any(|&(p, w)| marking[p] >= w) {
        return None;
    }
    let mut next = marking.to_vec();
    for &(place, weight) in &transition.inputs {
        next[place] = next[place].checked_sub(weight)?;
    }
    transition.resets.iter().for_each(|&place| next[place] = 0);
    transition.outputs.iter().for_each(|&(p, w)| next[p] += w);
    Some(next)
}

fn naive(net: &PlainNet, most_states: usize) -> Option<Space> {
    let mut open = vec![net.places.iter().map(|p| p.tokens).collect::<Vec<_>>()];
    let mut seen = BTreeSet::from_iter(open.clone());
    let mut tally = Tally::new(net.transitions.len());
    while let Some(marking) = open.pop() {
        let mut is_dead = true;
        for (transition, arcs) in net.transitions.iter().zip(&mut tally.arcs) {
            if let Some(next) = fire(transition, &marking) {
                (*arcs, is_dead) = (*arcs + 1, false);
                open.extend(seen.insert(next.clone()).then_some(next));
            }
        }
        tally.expanded += 1;
        tally.dead_markings += u64::from(is_dead);
        tally.bounds.merge(&Bounds {
            places: marking.iter().copied().map(Range::of).collect(),
            max_tokens_of_one_colour: marking.iter().copied().max().unwrap_or(0),
            max_tokens_in_marking: marking.iter().sum(),
        });
        (seen.len() <= most_states).then_some(())?;
    }
    let text = |marking: &Vec<u64>| marking.iter().map(u64::to_string).collect();
    let mut markings: Vec<Vec<String>> = seen.iter().map(text).collect();
    markings.sort();
    Some(Space { tally, markings })
}

type Arcs = Vec<(usize, u64)>;

pub fn net(tokens: Vec<u64>, transitions: Vec<(Arcs, Arcs)>) -> PlainNet {
    let sorted = |arcs: Arcs| BTreeMap::from_iter(arcs).into_iter().collect();
    let place = |(index, tokens)| PlainPlace {
        name: format!("p{index}"),
        tokens,
    };
    let transition = |(index, (inputs, outputs))| PlainTransition {
        name: format!("t{index}"),
        inputs: sorted(inputs),
        outputs: sorted(outputs),
        ..PlainTransition::default()
    };
    PlainNet {
        units: Vec::new(),
        places: tokens.into_iter().enumerate().map(place).collect(),
        transitions: transitions
            .into_iter()
            .enumerate()
            .map(transition)
            .collect(),
    }
}

pub fn compiled(net: &PlainNet, plan: Option<&[u8]>) -> Compiled {
    compile(
        &Description::Plain(net.clone()),
        &Overrides::default(),
        plan,
    )
    .unwrap()
}

fn row_bits(net: &PlainNet) -> u32 {
    let (numbering, _) = compiled(net, None).model.start().unwrap();
    let layout = numbering.layout();
    (0..layout.slot_count()).map(|slot| layout.bits(slot)).sum()
}

/// Whether the net was small enough to compare.
fn agrees_with_naive(net: &PlainNet, most_states: usize, case: &str) -> bool {
    let Some(expected) = naive(net, most_states) else {
        return false;
    };
    let first = compiled(net, None);
    // Without room for tables, the anchored kernel runs.
    let second = compiled(net, Some(&first.plan));
    for (model, cache_bytes) in [(first.model, ROOMY), (second.model, 0)] {
        let found = explore(&*model, cache_bytes, most_states).unwrap();
        assert!(found.as_ref() == Some(&expected), "{case}: {net:?}");
    }
    true
}

/// State machines that synchronise, with stray arcs of every kind to a few pools and each other.
pub fn random_net(random: &mut Rng) -> PlainNet {
    let (machines, states) = (random.usize(1..5), random.usize(2..7));
    let places = machines * states + random.usize(1..5);
    let tokens = (0..places).map(|place| match place < machines * states {
        true => u64::from(place % states == 0),
        false => random.u64(..9),
    });
    let tokens: Vec<u64> = tokens.collect();
    let count = [12, 24, 100, 400][random.usize(..4)];
    let transitions = (0..random.usize(count / 2..count)).map(|_| {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for _ in 0..random.usize(1..3) {
            let first = random.usize(..machines) * states;
            if !inputs
                .iter()
                .any(|(p, _)| (first..first + states).contains(p))
            {
                inputs.push((first + random.usize(..states), 1));
                outputs.push((first + random.usize(..states), 1));
            }
        }
        if random.bool() {
            let lowest = if random.usize(..count) < 2 {
                0
            } else {
                machines * states
            };
            let weight = random.u64(1..4);
            inputs.push((random.usize(lowest..places), weight));
            outputs.push((random.usize(lowest..places), random.u64(1..=weight)));
        }
        (inputs, outputs)
    });
    let mut net = net(tokens, transitions.collect());
    for transition in &mut net.transitions {
        if random.u8(..8) == 0 {
            transition.inhibitors = vec![(random.usize(..places), random.u64(1..4))];
        }
        if random.usize(..count) == 0 {
            transition.resets = vec![random.usize(..places)];
        }
    }
    net
}

#[test]
fn random_nets_agree_with_a_naive_search() {
    let compared = (0..150).filter(|&seed| {
        let net = random_net(&mut Rng::with_seed(seed));
        agrees_with_naive(&net, 1500, &format!("seed {seed}"))
    });
    assert!(compared.count() > 75);
}

#[test]
fn a_wide_net_has_short_rows_and_agrees_with_a_naive_search() {
    let compared = (0..40).filter(|&seed| {
        let mut net = random_net(&mut Rng::with_seed(seed));
        // One token can go to any of these further places, and stays there.
        let (source, exits) = (net.places.len(), 4200);
        let place = |index: usize| PlainPlace {
            name: format!("w{index}"),
            tokens: u64::from(index == 0),
        };
        net.places.extend((0..=exits).map(place));
        // All but two of the ways are inhibited for ever, which the structure does not show.
        net.transitions
            .extend((1..=exits).map(|exit| PlainTransition {
                name: format!("exit{exit}"),
                inputs: vec![(source, 1)],
                outputs: vec![(source + exit, 3)],
                inhibitors: Vec::from_iter((exit % 2100 != 0).then_some((source, 1))),
                ..PlainTransition::default()
            }));
        net.transitions
            .extend((1..=exits).map(|exit| PlainTransition {
                name: format!("spread{exit}"),
                inputs: vec![(source + exits, 4)],
                outputs: vec![(source + exit, 2)],
                ..PlainTransition::default()
            }));
        let (numbering, _) = compiled(&net, None).model.start().unwrap();
        numbering.layout().slot_count() == 1
            && agrees_with_naive(&net, 150, &format!("seed {seed}"))
    });
    assert!(compared.count() > 5);
}

#[test]
fn slots_widen_past_what_the_plan_foresaw() {
    // A plan made for few tokens has narrow slots. The long chains make rows of several words.
    for (stages, weight) in [(2, 1), (2, 5), (70, 1), (140, 3), (210, 1)] {
        let with_supply = |supply: u64| {
            let mut tokens = vec![0; stages + 2];
            tokens[0] = 1;
            let mut moves = vec![(vec![(0, 1)], vec![(1, supply * weight)])];
            let hop = |p: usize| (vec![(p, supply * weight)], vec![(p + 1, supply * weight)]);
            moves.extend((1..stages).map(hop));
            moves.push((vec![(stages, weight)], vec![(stages + 1, weight)]));
            moves.push((vec![(stages + 1, weight)], vec![(stages, weight)]));
            net(tokens, moves)
        };
        let (plan, large) = (compiled(&with_supply(2), None).plan, with_supply(100));
        for cache_bytes in [ROOMY, 0] {
            let found = explore(&*compiled(&large, Some(&plan)).model, cache_bytes, 9999);
            assert!(found.unwrap() == naive(&large, 9999), "{stages} {weight}");
        }
    }
}

#[test]
fn a_state_machine_takes_one_small_slot_and_its_flags_none() {
    let mut moves: Vec<_> = (0..16)
        .map(|p| (vec![(p, 1)], vec![((p + 1) % 16, 1)]))
        .collect();
    // Place 16 is marked while the token is on places 4 to 9, and place 17 never changes.
    moves[3].1.push((16, 1));
    moves[9].0.extend([(16, 1), (17, 2)]);
    moves[9].1.push((17, 2));
    let mut tokens = vec![0; 18];
    (tokens[0], tokens[17]) = (1, 5);
    let net = net(tokens, moves);
    assert_eq!(row_bits(&net), 4);
    assert!(agrees_with_naive(&net, 16, "flags"));
}

#[test]
fn a_ring_of_many_places_is_one_slot() {
    let size = 4000;
    let moves = (0..size).map(|p| (vec![(p, 1)], vec![((p + 1) % size, 1)]));
    let tokens = (0..size).map(|place| u64::from(place == 0));
    assert_eq!(row_bits(&net(tokens.collect(), moves.collect())), 12);
}

#[test]
fn nets_without_places_or_transitions_have_one_marking() {
    for (net, counts) in [
        (net(vec![], vec![]), (1, 0, 1)),
        (net(vec![3], vec![]), (1, 0, 1)),
        (net(vec![], vec![(vec![], vec![])]), (1, 1, 0)),
    ] {
        let found = explore(&*compiled(&net, None).model, ROOMY, 9).unwrap();
        assert_eq!(found.unwrap().counts(), counts);
    }
}

#[test]
fn a_count_past_64_bits_is_an_error() {
    let net = net(vec![u64::MAX - 3], vec![(vec![], vec![(0, 2)])]);
    let error = explore(&*compiled(&net, None).model, ROOMY, 9).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Limit);
    assert!(error.message.contains("place p0"));
}

#[test]
fn marks_replace_tokens_and_bad_ones_are_all_reported() {
    let net = Description::Plain(net(vec![1, 0], vec![(vec![(0, 1)], vec![(1, 1)])]));
    let marked = |marks: &[(&str, &str)]| {
        let mark = marks.iter().map(|&(p, e)| (p.into(), e.into())).collect();
        compile(&net, &Overrides { set: vec![], mark }, None)
    };
    let model = marked(&[("p0", "4")]).unwrap().model;
    assert_eq!(
        explore(&*model, ROOMY, 9).unwrap().unwrap().counts(),
        (5, 4, 1)
    );
    let errors = marked(&[("P0", "4"), ("p1", "x")]).err().unwrap();
    assert_eq!(errors[0].help.as_deref(), Some("did you mean `p0`?"));
    assert!(errors.len() == 2 && errors.iter().all(|e| e.kind == ErrorKind::Usage));
}

#[test]
fn the_plan_of_another_net_is_refused() {
    let ring = |size: usize| {
        let moves = (0..size).map(|p| (vec![(p, 1)], vec![((p + 1) % size, 1)]));
        net(vec![1; size], moves.collect())
    };
    let small = Description::Plain(ring(2));
    for plan in [compiled(&ring(5), None).plan, vec![200, 1], vec![]] {
        let errors = compile(&small, &Overrides::default(), Some(&plan)).err();
        assert_eq!(errors.unwrap()[0].kind, ErrorKind::Io);
    }
}
