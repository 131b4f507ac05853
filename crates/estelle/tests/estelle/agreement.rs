//! The product against the naive interpreter, and against itself without the reduction.

use crate::explore::{ROOMY, compile, explore, specification};
use crate::naive::{self, Verdict};
use crate::random::Design;
use fastrand::Rng;
use statefleet_diagnostics::ErrorKind;
use statefleet_estelle::Options;

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn random_specifications_mean_what_the_naive_interpreter_says() {
    let (mut compared, mut reduced, mut failed, mut shown) = (0, 0, 0, [0; 4]);
    for seed in seeds(500) {
        let mut rng = Rng::with_seed(seed);
        let (design, capacity) = (Design::random(&mut rng), rng.u32(1..=2));
        let text = design.text();
        let run = |keeps_dead_variables, cache_bytes| {
            let options = Options {
                queue_capacity: Some(capacity),
                keeps_dead_variables,
                ..Options::default()
            };
            explore(&*compile(&text, &options), &[], cache_bytes)
        };
        match naive::explore(&design, capacity as usize, 1500) {
            Verdict::TooLarge => {}
            Verdict::Fails => {
                for keeps in [true, false] {
                    let kind = run(keeps, ROOMY).err().map(|error| error.kind);
                    assert_eq!(kind, Some(ErrorKind::Evaluation), "seed {seed}\n{text}");
                }
                failed += 1;
            }
            Verdict::Space {
                states,
                arcs,
                depths,
            } => {
                let sound = |keeps, cache_bytes| {
                    run(keeps, cache_bytes)
                        .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"))
                };
                let (whole, small) = (sound(true, ROOMY), sound(false, ROOMY));
                assert_eq!(
                    (whole.counts(), whole.depths()),
                    ((states, arcs), depths),
                    "seed {seed}\n{text}"
                );
                assert_eq!(small.depths(), depths, "seed {seed}, reduced\n{text}");
                assert_eq!(
                    small.tally.bounds, whole.tally.bounds,
                    "seed {seed}, reduced\n{text}"
                );
                let occur = |arcs: &[u64]| Vec::from_iter(arcs.iter().map(|&count| count > 0));
                assert_eq!(
                    occur(&small.tally.arcs),
                    occur(&whole.tally.arcs),
                    "seed {seed}, reduced\n{text}"
                );
                assert_eq!(
                    sound(false, 2000),
                    small,
                    "seed {seed}, with a tiny cache\n{text}"
                );
                compared += 1;
                reduced += usize::from(small.counts().0 < states);
                shown
                    .iter_mut()
                    .zip(depths)
                    .for_each(|(count, depth)| *count += usize::from(depth.is_some()));
            }
        }
    }
    println!(
        "{compared} compared, {reduced} smaller when reduced, {failed} fail, {shown:?} show the errors"
    );
    assert!(
        reduced > 50
            && failed > 10
            && shown
                .iter()
                .all(|&count| count > 10 && count < compared - 10)
    );
}

#[test]
fn damaged_specifications_give_errors_that_point_into_the_text() {
    let options = Options::default();
    let (mut refused, mut accepted) = (0, 0);
    for seed in seeds(1500) {
        let mut rng = Rng::with_seed(seed);
        let text = Design::random(&mut rng).text();
        let mut words = Vec::from_iter(text.split_inclusive([' ', '(', ';', '.']));
        let (at, from) = (rng.usize(..words.len()), rng.usize(..words.len()));
        match rng.u8(..3) {
            0 => drop(words.remove(at)),
            1 => words[at] = words[from],
            _ => words.insert(at, words[from]),
        }
        let text = words.concat();
        let Err(errors) = specification(&text, &options).inspect() else {
            accepted += 1;
            continue;
        };
        for error in errors {
            let position = error
                .position
                .unwrap_or_else(|| panic!("seed {seed}: {}", error.message));
            assert!(
                text.lines()
                    .nth(position.line - 1)
                    .unwrap()
                    .contains(&position.excerpt),
                "seed {seed}"
            );
            assert!(
                position.excerpt.get(position.underline).is_some(),
                "seed {seed}"
            );
        }
        refused += 1;
    }
    assert!(refused > 100 && accepted > 10);
}
