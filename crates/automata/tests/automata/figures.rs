//! Languages whose figures are known, and the limits on computing them.

use crate::naive::*;
use statefleet_automata::{Automaton, Budget, Builder, Count, Language, Stopped};
use statefleet_diagnostics::StopReason;

/// Makes a chain of `length` steps, each of which shows one of `labels`.
fn chain(length: u32, labels: &[&str]) -> Automaton {
    let mut builder = Builder::new(length + 1);
    let labels: Vec<_> = labels.iter().map(|label| builder.label(label)).collect();
    for node in 0..length {
        labels
            .iter()
            .for_each(|&label| builder.arc(label, node + 1));
        builder.close_node(false);
    }
    builder.close_node(true);
    builder.finish()
}

/// Words with an `a` at some distance from their end need 2^distance nodes.
fn explosive(distance: usize) -> Automaton {
    let steps = (1..distance).map(|n| format!("{n} {0} a|{n} {0} b|", n + 1));
    let steps: String = steps.collect();
    automaton(&format!("0 0 a|0 0 b|0 1 a|{steps}{distance}"))
}

#[test]
fn counts_are_exact_beyond_128_bits() {
    let digits = ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9"];
    let [all, fewer] = [&digits[..], &digits[..1]].map(|labels| language(&chain(50, labels)));
    assert_eq!(all.sequences.to_string(), format!("1{}", "0".repeat(50)));
    let difference = all.outside(&fewer, Budget::UNLIMITED).unwrap();
    assert_eq!(difference.sequences.to_string(), "9".repeat(50));
}

#[test]
fn only_a_visible_cycle_before_a_halt_makes_a_language_infinite() {
    for (text, sequences, longest, shortest) in [
        (
            "0 1 a|1 0 b|1",
            Count::INFINITE,
            Some(Count::INFINITE),
            Some(1),
        ),
        (
            "0 1 a|1 2 <eps>|2 1 <eps>|2",
            1.into(),
            Some(1.into()),
            Some(1),
        ),
        ("0 1 a|0 2 b|2 2 b|1", 1.into(), Some(1.into()), Some(1)),
        ("0", 1.into(), Some(0.into()), Some(0)),
        ("0 0 a", Count::ZERO, None, None),
    ] {
        let found = language(&automaton(text));
        let figures = (found.sequences, found.longest, found.shortest);
        assert_eq!(figures, (sequences, longest, shortest), "{text}");
    }
}

#[test]
fn infinitely_many_divergences_are_told_from_finitely_many() {
    let own = language(&automaton("0 0 a|0 1 b|0 1 c|1"));
    let other = language(&automaton("0 1 a|1 1 a|0 2 b|1 2 c|2"));
    let difference = own.outside(&other, Budget::UNLIMITED).unwrap();
    let kinds = difference.divergences.iter();
    let kinds: Vec<_> = kinds.map(|d| (d.action(), d.sequences.clone())).collect();
    assert_eq!(kinds, [(Some("c"), 1.into()), (Some("b"), Count::INFINITE)]);
}

#[test]
fn deep_graphs_need_no_stack() {
    assert_eq!(size(&language(&chain(300_000, &[""]))), [1, 0, 1]);
    let visible = language(&chain(20_000, &["a"]));
    assert_eq!(size(&visible), [20_001, 20_000, 1]);
}

#[test]
fn a_path_has_the_fewest_steps() {
    let graph = automaton("0 1 <eps>|1 2 <eps>|2 3 a|0 4 a|4 3 <eps>|3");
    let steps = |action: &str, must_halt| {
        let path = graph.path(&[action.into()], must_halt, Budget::UNLIMITED);
        path.unwrap().map(|hops| hops.len())
    };
    let found = [steps("a", true), steps("a", false), steps("b", false)];
    assert_eq!(found, [Some(2), Some(1), None]);
}

#[test]
fn an_exploding_subset_construction_stops_at_its_budget_or_when_told() {
    assert_eq!(size(&language(&explosive(10))), [1024, 2048, 512]);
    let stop = |budget| Language::of(&explosive(40), budget).err();
    let small = Budget {
        bytes: 1 << 20,
        ..Budget::UNLIMITED
    };
    assert_eq!(
        stop(small),
        Some(Stopped::Memory("determinising the automaton"))
    );
    let interrupted = Budget {
        on_progress: &|_, done, _| (done < 1000).then_some(()).ok_or(StopReason::Signal),
        ..Budget::UNLIMITED
    };
    assert_eq!(
        stop(interrupted),
        Some(Stopped::Interrupted(StopReason::Signal))
    );
}
