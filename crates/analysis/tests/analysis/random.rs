//! Random nets, against the definitions.

use crate::cycles::all_rows;
use crate::systems::System;
use crate::{Analysed, IN_MEMORY, Setup, compile, options, run};
use fastrand::Rng;
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_formats::requirements::{CTL, DEADLOCK_FREE, HOME_SPACE, INVARIANT, REACH};
use statefleet_logic::Fairness;
use statefleet_results::{Value, Verdict};
use std::collections::BTreeSet;

pub fn system(seed: u64) -> (System, Rng) {
    let mut random = Rng::with_seed(seed);
    let size = random.usize(..60);
    let system = match seed % 3 {
        0 => System::plain(&mut random, 3 + size % 4, 2..120),
        _ => System::walk(&mut random, 1 + size),
    };
    (system, random)
}

pub fn on_workers(lanes: usize, bytes: usize) -> Setup {
    Setup {
        lanes,
        worker_bytes: Some(bytes),
    }
}

/// Setting `SEEDS=N` tries more seeds.
pub fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(default, |count| count.parse().unwrap())
}

#[test]
fn components_liveness_and_fairness_follow_their_definitions() {
    let (mut classes, mut shapes) = (Vec::new(), BTreeSet::new());
    for seed in seeds(150) {
        let (system, _) = system(seed);
        let (model, structure) = (compile(&system.text), system.structure());
        let transitions = 0..if structure.has_cycle {
            system.transitions
        } else {
            0
        };
        let fairness =
            Vec::from_iter(transitions.map(|transition| Some(system.fairness(transition))));
        for setup in [IN_MEMORY, on_workers(1 + seed as usize % 4, 1 << 20)] {
            let Analysed { answers, halt, .. } =
                run(&model, &options(&*model, &[]).unwrap(), setup);
            assert!(halt.is_none(), "seed {seed}, {setup:?}: {halt:?}");
            assert_eq!(
                answers.structure.as_ref(),
                Some(&structure),
                "seed {seed}, {setup:?}"
            );
            assert_eq!(answers.fairness, fairness, "seed {seed}, {setup:?}");
        }
        classes.extend(fairness.into_iter().flatten());
        let is_nested = structure.has_cycle && structure.components > 1;
        shapes.insert((
            is_nested,
            structure.terminal_components > 1,
            structure.live.contains(&true),
        ));
    }
    let all = [
        Fairness::Impartial,
        Fairness::Fair,
        Fairness::Just,
        Fairness::None,
    ];
    assert!(
        all.iter().all(|class| classes.contains(class)),
        "the seeds miss a class"
    );
    assert!(shapes.len() >= 6, "the seeds miss a shape: {shapes:?}");
}

#[test]
fn workers_whose_columns_and_sorts_go_to_disk_agree_with_memory() {
    for seed in seeds(4) {
        let mut random = Rng::with_seed(seed);
        let system = match seed % 2 {
            0 => System::plain(&mut random, 10, 6000..20_000),
            _ => std::iter::repeat_with(|| System::walk(&mut random, 6000))
                .find(|system| system.markings.len() > 2500)
                .unwrap(),
        };
        let model = compile(&system.text);
        let mut options = options(&*model, &[]).unwrap();
        options.skips_fairness = seed % 2 == 0;
        let [expected, found] =
            [IN_MEMORY, on_workers(2, 40 << 10)].map(|setup| run(&model, &options, setup));
        assert!(
            found.spilled_bytes > 0 && found.answers.structure.is_some(),
            "seed {seed}: {:?}",
            found.halt
        );
        assert_eq!(
            found.answers.structure, expected.answers.structure,
            "seed {seed}"
        );
        assert_eq!(
            found.answers.fairness, expected.answers.fairness,
            "seed {seed}"
        );
    }
}

#[test]
fn wide_rows_and_a_node_with_most_of_the_arcs_fit_any_budget() {
    // Every marking can fall back to one hub, and the heavy places make the rows wide.
    let heavy = Vec::from_iter((0..8).map(|place| {
        let weight = (1_u64 << 24) + place;
        format!(
            "place Light{place} = 1; place Heavy{place};
            transition Lift{place} {{ in Light{place}; out Heavy{place} : {weight}; }}"
        )
    }));
    let hub = "colset N = int; var a : N; place At : N = 0;
        transition Left { guard a < 3000; in At : a; out At : 2 * a + 1; }
        transition Right { guard a < 3000; in At : a; out At : 2 * a + 2; }
        transition Fall { guard a mod 7 > 0; in At : a; out At : 5; }";
    let ring =
        "place A = 9; place B; transition To { in A; out B; } transition Fro { in B; out A; }";
    for (text, least_words) in [(hub.to_owned(), 1), (heavy.join("\n") + ring, 3)] {
        let model = compile(&text);
        assert!(least_words == 1 || all_rows(&*model).0.layout().words() >= least_words);
        let options = options(&*model, &[]).unwrap();
        let expected = run(&model, &options, IN_MEMORY).answers;
        for setup in [
            on_workers(2, 40 << 10),
            on_workers(3, 600 << 10),
            on_workers(1, 1 << 24),
        ] {
            let Analysed { answers, halt, .. } = run(&model, &options, setup);
            assert!(halt.is_none(), "{setup:?}: {halt:?}");
            assert_eq!(answers.structure, expected.structure, "{setup:?}");
            assert_eq!(answers.fairness, expected.fairness, "{setup:?}");
        }
    }
}

#[test]
fn multiset_bounds_are_those_of_the_markings() {
    for seed in seeds(30) {
        let (system, _) = system(seed);
        let model = compile(&system.text);
        let answers = run(&model, &options(&*model, &[]).unwrap(), IN_MEMORY).answers;
        for (index, bounds) in answers
            .multisets
            .iter()
            .enumerate()
            .take(system.numbers.len())
        {
            let values = BTreeSet::from_iter(system.markings.iter().map(|marking| marking[index]));
            let (lower, upper) = match seed % 3 {
                0 => (
                    Vec::from_iter(values.first()),
                    Vec::from_iter(values.last()),
                ),
                _ => (
                    Vec::from_iter(values.first().filter(|_| values.len() == 1)),
                    Vec::from_iter(&values),
                ),
            };
            let terms = |values: Vec<&usize>| {
                Some(Vec::from_iter(
                    values
                        .into_iter()
                        .map(|&value| (system.show)(value))
                        .filter(|term| term != "empty"),
                ))
            };
            assert_eq!(
                (&bounds.lower, &bounds.upper),
                (&terms(lower), &terms(upper)),
                "seed {seed}"
            );
        }
        assert!(answers.multisets.len() >= system.numbers.len());
    }
}

/// The verdict must be `if_reached` exactly if a goal can be reached, with a shortest trace.
fn assert_reaches(
    system: &System,
    verdict: &Verdict,
    goals: &BTreeSet<usize>,
    if_reached: bool,
    context: &str,
) {
    let distance = system.distance(goals);
    assert_eq!(
        verdict.value,
        Value::Truth(distance.is_some() == if_reached),
        "{context}"
    );
    assert_eq!(
        verdict.trace.as_ref().map(|trace| trace.steps.len()),
        distance,
        "{context}"
    );
    let ends = verdict
        .trace
        .iter()
        .map(|trace| *system.follow(trace).last().unwrap());
    assert!(
        ends.into_iter().all(|end| goals.contains(&end)),
        "{context}"
    );
}

#[test]
fn requirements_have_the_right_values_and_shortest_traces() {
    for seed in seeds(90) {
        let (system, mut random) = system(seed);
        let (model, (text, holds)) = (compile(&system.text), system.random_predicate(&mut random));
        let all = system.except(&BTreeSet::new());
        let homeward = system.fixed_point(BTreeSet::new(), &all, &holds, |node, set| {
            system.some_arc(node, set)
        });
        let cases = [
            (&INVARIANT, &*text, system.except(&holds), false),
            (&REACH, &*text, holds.clone(), true),
            (&DEADLOCK_FREE, "", system.dead(), false),
            (&DEADLOCK_FREE, &*text, &system.dead() - &holds, false),
            (&HOME_SPACE, &*text, system.except(&homeward), false),
        ];
        let mut options = options(&*model, &cases.each_ref().map(|case| (case.0, case.1))).unwrap();
        options.skips_fairness = true;
        for setup in [IN_MEMORY, on_workers(3, 1 << 20)] {
            let answers = run(&model, &options, setup).answers;
            for (index, (kind, text, goals, if_reached)) in cases.iter().enumerate() {
                let context = format!("seed {seed}, {setup:?}, {kind:?} {text}");
                assert_reaches(
                    &system,
                    &answers.verdicts[index],
                    goals,
                    *if_reached,
                    &context,
                );
            }
        }
    }
}

#[test]
fn ctl_agrees_with_its_fixed_points_and_its_traces_are_paths() {
    let (mut traces, mut cycles) = (0, 0);
    for seed in seeds(90) {
        let (system, mut random) = system(seed);
        let model = compile(&system.text);
        let formulas =
            Vec::from_iter((0..12).map(|index| system.random_formula(&mut random, 1 + index % 3)));
        let requirements = Vec::from_iter(formulas.iter().map(|(text, _)| (&CTL, &**text)));
        let answers = run(&model, &options(&*model, &requirements).unwrap(), IN_MEMORY).answers;
        for ((text, holds), verdict) in formulas.iter().zip(&answers.verdicts) {
            assert_eq!(
                verdict.value,
                Value::Truth(holds.contains(&0)),
                "seed {seed}: {text}"
            );
            let Some(trace) = &verdict.trace else {
                continue;
            };
            let nodes = system.follow(trace);
            if text.starts_with("AF") || text.starts_with("EG") {
                let never_ends =
                    trace.loop_start.is_some() || system.dead().contains(nodes.last().unwrap());
                assert!(
                    never_ends
                        && nodes
                            .iter()
                            .all(|node| holds.contains(node) == holds.contains(&0)),
                    "seed {seed}: {text}"
                );
            }
            (traces, cycles) = (traces + 1, cycles + usize::from(trace.loop_start.is_some()));
        }
    }
    assert!(
        traces > 100 && cycles > 10,
        "{traces} traces, {cycles} with a cycle"
    );
}

#[test]
fn ctl_without_resources_is_undecided_and_stops_the_run() {
    let model = compile(&system(1).0.text);
    let options = options(&*model, &[(&CTL, "AF deadlock"), (&CTL, "AG true")]).unwrap();
    let Analysed { answers, halt, .. } = run(&model, &options, on_workers(1, 1 << 20));
    assert!(
        matches!(&answers.verdicts[0].value, Value::Undecided(why) if why.contains("--memory"))
    );
    assert_eq!(answers.verdicts[1].value, Value::Truth(true));
    assert!(answers.structure.is_some() && matches!(halt, Some(Halt::Stopped(StopReason::Memory))));
}
