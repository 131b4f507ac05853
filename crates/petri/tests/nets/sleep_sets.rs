//! A search that lets the expander skip arcs, against one that does not.

use crate::explore::{ROOMY, padded, unpadded};
use crate::plain::{compiled, net, random_net};
use fastrand::Rng;
use statefleet_model::{BATCH_ROWS, Expansion, Growth, Model, Tally};
use std::collections::{BTreeSet, HashSet};

struct Search {
    levels: Vec<BTreeSet<Vec<String>>>,
    tally: Tally,
    made_arcs: usize,
}

/// With `random`, states come in any order, and a few have lost their tags.
fn search(model: &dyn Model, most_levels: usize, mut random: Option<Rng>) -> Search {
    let (mut numbering, initial) = model.start().unwrap();
    let (mut expander, mut in_full) = (model.expander(ROOMY), model.expander(ROOMY));
    let mut seen = HashSet::from([unpadded(&initial)]);
    let (mut current, mut out) = (vec![(initial, 0)], Expansion::default());
    let tally = Tally::new(model.outline().transitions.len());
    let mut search = Search {
        levels: Vec::new(),
        tally,
        made_arcs: 0,
    };
    while !current.is_empty() && search.levels.len() < most_levels {
        let mut next = Vec::new();
        random
            .iter_mut()
            .for_each(|random| random.shuffle(&mut current));
        while !current.is_empty() {
            let (words, batch) = (
                numbering.layout().words(),
                &current[..current.len().min(BATCH_ROWS)],
            );
            let rows = Vec::from_iter(batch.iter().flat_map(|(row, _)| padded(row.clone(), words)));
            if let Some(random) = &mut random {
                out.arrivals = Vec::from_iter(
                    batch
                        .iter()
                        .map(|&(_, tag)| tag * u16::from(random.u8(..) > 5)),
                );
            }
            out.fill(&mut *expander, &numbering, &rows).unwrap();
            search.tally.count(&out);
            search.made_arcs += out.transitions.len();
            for (target, &transition) in out.targets.chunks(words).zip(&out.transitions) {
                next.extend(
                    seen.insert(unpadded(target))
                        .then(|| (target.to_vec(), transition as u16 + 1)),
                );
            }
            // Stored states are expanded again in full, and must not park then.
            for (source, row) in rows.chunks(words).enumerate().take(out.ends.len()) {
                let mut again = Expansion::default();
                again.fill(&mut *in_full, &numbering, row).unwrap();
                assert_eq!(
                    again.parked.len(),
                    usize::from(out.parked.contains(&(source as u32)))
                );
            }
            let taken = Vec::from_iter(current.drain(..out.ends.len()));
            current.extend(
                out.parked
                    .iter()
                    .map(|&source| taken[source as usize].clone()),
            );
            numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
        }
        let text = |(row, _): &(Vec<u64>, u16)| {
            model.marking(&numbering, &padded(row.clone(), numbering.layout().words()))
        };
        search.levels.push(next.iter().map(text).collect());
        current = next;
    }
    search
}

/// Returns how many arcs each of the two searches has made.
fn compare(model: &dyn Model, most_levels: usize, seed: u64) -> (usize, usize) {
    let [plain, skipping] =
        [None, Some(Rng::with_seed(seed))].map(|random| search(model, most_levels, random));
    assert!(
        plain.levels == skipping.levels && plain.tally == skipping.tally,
        "seed {seed}"
    );
    (plain.made_arcs, skipping.made_arcs)
}

#[test]
fn skipping_arcs_changes_no_level_and_no_count() {
    let fewer = (0..120).filter(|&seed| {
        let model = compiled(&random_net(&mut Rng::with_seed(seed)), None).model;
        let (all, made) = compare(&*model, 4, seed);
        made < all
    });
    assert!(fewer.count() > 40);
}

#[test]
fn pools_with_any_weights_lose_no_marking_while_their_slots_widen() {
    let (mut all, mut made) = (0, 0);
    for seed in 0..150 {
        let mut random = Rng::with_seed(seed);
        let mut arcs = || {
            Vec::from_iter((0..random.usize(1..3)).map(|_| (random.usize(..5), random.u64(1..4))))
        };
        let transitions = Vec::from_iter((0..6).map(|_| (arcs(), arcs())));
        // The plan is made for few tokens, so its slots are too narrow.
        let narrow = compiled(&net(vec![3; 5], transitions.clone()), None);
        if narrow.model.outline().slots.len() == 5 {
            let model = compiled(&net(vec![3, 7, 3, 6, 3], transitions), Some(&narrow.plan)).model;
            let counts = compare(&*model, 9, seed);
            (all, made) = (all + counts.0, made + counts.1);
        }
    }
    assert!(2 * made < all, "{made} of {all}");
}
