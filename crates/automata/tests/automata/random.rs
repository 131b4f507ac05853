//! Seeded random graphs, with silent cycles, dead ends and steps of two actions.

use crate::naive::*;
use statefleet_automata::{Budget, Count, Divergence, dot, fst};
use statefleet_diagnostics::File;
use std::collections::BTreeMap;

/// No word of an acyclic graph is longer.
const LONGEST_ACYCLIC: usize = 22;
const LONGEST_COMPARED: usize = 5;

fn graphs(seed: u64) -> ([Graph; 2], usize) {
    let (mut random, is_acyclic) = (fastrand::Rng::with_seed(seed), seed.is_multiple_of(2));
    let longest = match is_acyclic {
        true => LONGEST_ACYCLIC,
        false => LONGEST_COMPARED,
    };
    let graphs = [(); 2].map(|()| Graph::random(&mut random, is_acyclic));
    (graphs, longest)
}

#[test]
fn the_minimal_automaton_has_the_size_and_the_sequences_of_the_naive_one() {
    let mut infinite = 0;
    for seed in 0..1500 {
        let ([graph, _], longest) = graphs(seed);
        let found = language(&graph.automaton());
        assert_eq!(size(&found), graph.minimal_size(), "seed {seed}");
        let words = graph.words(longest).into_iter();
        let words: Vec<Word> = words.filter(|word| word.1).map(|word| word.0).collect();
        let listed = found.in_order().take_while(|word| word.len() <= longest);
        assert_eq!(listed.collect::<Vec<_>>(), words, "seed {seed}");
        let length = |word: &Word| word.len() as u64;
        if !words.is_empty() {
            assert_eq!(found.shortest, words.first().map(length), "seed {seed}");
        }
        if longest == LONGEST_ACYCLIC {
            assert_eq!(found.sequences, (words.len() as u64).into(), "seed {seed}");
            assert_eq!(found.longest, words.last().map(|w| length(w).into()));
        }
        infinite += usize::from(found.sequences == Count::INFINITE);
    }
    assert!(infinite > 100, "only {infinite} languages were infinite");
}

/// Finds, for each action by which `own` leaves `other`, the halting words and the shortest word.
fn naive_divergences(
    [own, other]: &[Graph; 2],
    longest: usize,
) -> BTreeMap<Option<&'static str>, (Vec<Word>, usize)> {
    let mut divergences: BTreeMap<_, (Vec<Word>, usize)> = BTreeMap::new();
    for (word, halts) in own.words(longest) {
        let common = (0..word.len()).find(|&n| other.after_all(&word[..=n]).is_empty());
        if common.is_some() || halts && !other.may_halt(&other.after_all(&word)) {
            let kind = divergences.entry(common.map(|at| word[at]));
            let kind = kind.or_insert((Vec::new(), word.len()));
            kind.0.extend(halts.then_some(word));
        }
    }
    divergences
}

/// Checks that the path belongs to `own` and shows the sequence.
fn assert_is_real(divergence: &Divergence, [own, other]: &[Graph; 2]) {
    let Divergence { sequence, .. } = divergence;
    let automaton = own.automaton();
    let path = automaton.path(sequence, divergence.halts, Budget::UNLIMITED);
    let (mut node, mut shown) = (0, Word::new());
    for hop in path.unwrap().unwrap() {
        assert_eq!(hop.source as usize, node);
        let (word, target) = &own.arcs[node][hop.arc as usize];
        shown.extend(word);
        node = *target;
    }
    assert_eq!(shown[..sequence.len()], *sequence);
    assert!(!divergence.halts || own.halts[node] && shown.len() == sequence.len());

    let before = other.after_all(&sequence[..divergence.common]);
    let possible = ACTIONS
        .iter()
        .filter(|a| !other.after(&before, a).is_empty());
    assert!(!before.is_empty() && possible.eq(&divergence.alternatives));
    assert_eq!(divergence.may_halt_instead, other.may_halt(&before));
    match divergence.action() {
        Some(action) => assert!(other.after(&before, action).is_empty()),
        None => assert!(!other.may_halt(&before)),
    }
}

#[test]
fn divergences_are_real_shortest_and_counted() {
    let (mut included, mut never_halting) = (0, 0);
    for seed in 0..1500 {
        println!("seed {seed}");
        let (graphs, longest) = graphs(seed);
        let [own, other] = graphs.each_ref().map(|graph| language(&graph.automaton()));
        let difference = own.outside(&other, Budget::UNLIMITED).unwrap();
        let (mut expected, mut total) = (naive_divergences(&graphs, longest), Count::ZERO);
        for divergence in &difference.divergences {
            assert_is_real(divergence, &graphs);
            total += &divergence.sequences;
            never_halting += usize::from(!divergence.halts);
            let action = ACTIONS
                .into_iter()
                .find(|&a| Some(a) == divergence.action());
            let (halting, shortest) = expected.remove(&action).unwrap_or_default();
            let length = divergence.sequence.len();
            match halting.first() {
                Some(first) => assert_eq!((divergence.halts, length), (true, first.len())),
                None => assert!(length > longest || !divergence.halts && length == shortest),
            }
            if longest == LONGEST_ACYCLIC {
                assert_eq!(divergence.sequences, (halting.len() as u64).into());
            }
        }
        assert_eq!((expected.len(), &difference.sequences), (0, &total));
        included += usize::from(difference.divergences.is_empty());
    }
    assert!(included > 100 && never_halting > 100);
}

#[test]
fn files_give_back_the_language_that_was_written() {
    for seed in 0..300 {
        let automaton = graphs(seed).0[0].automaton();
        let minimal = |automaton| fst::write(&language(automaton).automaton).to_string();
        let from_fst = fst::read(&File::new("", fst::write(&automaton).to_string()), None).unwrap();
        let from_dot = dot::read(&File::new("", dot::write(&automaton).to_string())).unwrap();
        let copies = [minimal(&from_fst), minimal(&from_dot)];
        assert_eq!(copies, [(); 2].map(|()| minimal(&automaton)), "seed {seed}");
    }
}
