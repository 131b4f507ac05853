//! The short searches for cycles, against the definitions of fairness.

use crate::compile;
use crate::random::{seeds, system};
use statefleet_graph::{BatchExpander, CycleSearch, Effort, Refuted};
use statefleet_logic::Fairness;
use statefleet_model::{Expansion, Growth, Model, Numbering};
use std::collections::HashSet;

/// Returns the rows of all states, with a numbering that has grown to hold them.
pub fn all_rows(model: &dyn Model) -> (Numbering, Vec<u64>) {
    let (mut numbering, mut initial) = model.start().unwrap();
    let (mut expander, mut expansion) = (model.expander(1 << 20), Expansion::default());
    'growing: loop {
        let words = numbering.layout().words();
        initial.resize(words, 0);
        let (mut rows, mut seen) = (initial.clone(), HashSet::from([initial.clone()]));
        for next in (0..).step_by(words) {
            let Some(row) = rows.get(next..next + words) else {
                break;
            };
            expansion.fill(&mut *expander, &numbering, row).unwrap();
            if !expansion.parked.is_empty() {
                numbering.grow(
                    std::mem::take(&mut expansion.requests),
                    &mut Growth::default(),
                );
                continue 'growing;
            }
            let targets = expansion.targets.chunks(words);
            rows.extend(targets.filter(|row| seen.insert(row.to_vec())).flatten());
        }
        return (numbering, rows);
    }
}

#[test]
fn cycles_refute_only_what_is_false_and_all_of_it_given_the_effort() {
    let (mut found, mut missed) = (HashSet::new(), 0);
    for seed in seeds(150) {
        let (system, mut random) = system(seed);
        let model = compile(&system.text);
        let (numbering, rows) = all_rows(&*model);
        let open = Vec::from_iter(0..system.transitions as u32);
        let refute = |states, memory_bytes| {
            let expander = BatchExpander::new(&*model, &numbering, 1 << 20);
            let effort = Effort {
                states,
                memory_bytes,
            };
            let mut search = CycleSearch::new(expander, numbering.layout().words(), effort);
            let mut refuted = vec![Refuted::Nothing; open.len()];
            search.run(&rows, &open, &mut refuted, &|_| Ok(())).unwrap();
            refuted
        };
        let expected = Vec::from_iter((0..open.len()).map(|index| match system.fairness(index) {
            Fairness::None => Refuted::Just,
            Fairness::Just => Refuted::Fair,
            Fairness::Fair | Fairness::Impartial => Refuted::Nothing,
        }));
        assert_eq!(refute(1 << 40, 1 << 30), expected, "seed {seed}");
        let hasty = refute(random.u64(..60), random.usize(..3000));
        assert!(
            hasty.iter().zip(&expected).all(|(own, all)| own <= all),
            "seed {seed}"
        );
        missed += usize::from(hasty != expected);
        found.extend(hasty.into_iter().map(|class| class as u8));
    }
    assert!(found.len() == 3 && missed > 0, "{found:?}, {missed} missed");
}
