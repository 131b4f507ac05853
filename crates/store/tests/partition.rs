//! A partition against a plain set, under budgets that make it spill all the time.

use statefleet_store::{
    Arrival, Partition, Pressure, RowShape, ScratchDb, ShardFilter, ShardSet, TaggedRows, block,
    log,
};
use std::collections::BTreeSet;
use std::sync::Arc;

const WIDEST: usize = 6;

fn settle(partition: &mut Partition, logged: &mut Vec<u64>) {
    loop {
        let done = partition.settle().unwrap();
        let bytes = partition.take_log();
        let mut rest = &bytes[..];
        while let Some((_, block)) = log::take(&mut rest).unwrap() {
            block::decode(block, WIDEST, logged).unwrap();
        }
        if done {
            return;
        }
    }
}

fn sorted(rows: &[u64], words: usize) -> Vec<[u64; WIDEST]> {
    let pad = |row: &[u64]| std::array::from_fn(|word| row.get(word).copied().unwrap_or(0));
    let mut rows: Vec<_> = rows.chunks(words).map(pad).collect();
    rows.sort_unstable();
    rows
}

#[test]
fn each_state_is_new_exactly_once() {
    for (seed, budget_bytes) in [(1, 60 << 10), (2, 400 << 10), (3, 64 << 20)] {
        let mut random = fastrand::Rng::with_seed(seed);
        let scratch = tempfile::tempdir().unwrap();
        let scratch_db = Arc::new(ScratchDb::new(scratch.path()));
        let mut partition =
            Partition::new(RowShape::BLANK, budget_bytes, scratch_db.clone()).unwrap();
        let mut seen = BTreeSet::new();
        let shapes = [
            (1, 37),
            (1, 40),
            (1, 64),
            (2, 1),
            (2, 64),
            (3, 1),
            (WIDEST, 1),
            (WIDEST, 64),
        ];
        for (round, (words, last_bits)) in shapes.into_iter().enumerate() {
            let (shape, is_tagged) = (RowShape { words, last_bits }, round % 3 != 2);
            if !partition.widen_in_place(shape) {
                partition.widen(shape).unwrap();
            }
            let mut offered = vec![0; words * 12_000];
            for row in offered.chunks_mut(words).skip(1) {
                row[0] = random.u64(..40_000) * 0x10_0001;
                row[random.usize(..words)] += u64::from(random.u8(..) < 40);
            }
            let mut logged = Vec::new();
            for rows in offered.chunks(words * 16) {
                let tagged = rows
                    .chunks(words)
                    .flat_map(|row| [row, &[row[0] % 777]].concat());
                match is_tagged {
                    true => partition
                        .insert(&Vec::from_iter(tagged), Arrival::Tagged)
                        .unwrap(),
                    false => partition.insert(rows, Arrival::Unknown).unwrap(),
                }
                if partition.needs_room(Pressure::Full) {
                    settle(&mut partition, &mut logged);
                    partition.make_room(Pressure::Full).unwrap();
                }
            }
            settle(&mut partition, &mut logged);
            partition.advance();
            let (mut level, mut some) = (Vec::new(), TaggedRows::default());
            while partition.take_current(&mut some).unwrap() {
                let expected = some.rows.chunks(words).map(|row| (row[0] % 777) as u16);
                assert!(
                    expected.eq(some.tags.iter().copied())
                        || some.tags.is_empty() && !(is_tagged && words == 1)
                );
                level.extend_from_slice(&some.rows);
            }

            let mut expected = sorted(&offered, words);
            expected.retain(|row| seen.insert(*row));
            assert!(
                sorted(&level, words) == expected,
                "seed {seed}, {words} words"
            );
            assert!(
                sorted(&logged, WIDEST) == expected,
                "seed {seed}, {words} words"
            );
        }
        assert_eq!(partition.found(), seen.len() as u64);
        assert_eq!(scratch_db.disk_bytes().1 > 0, budget_bytes < 1 << 20);
    }
}

/// Wide levels go to disk straight from the candidates, and narrow ones by way of the table.
#[test]
fn no_state_is_forgotten_between_wide_and_narrow_levels() {
    let mut random = fastrand::Rng::with_seed(4);
    let scratch = tempfile::tempdir().unwrap();
    let shape = RowShape {
        words: 1,
        last_bits: 18,
    };
    let scratch_db = Arc::new(ScratchDb::new(scratch.path()));
    let mut partition = Partition::new(shape, 200 << 10, scratch_db).unwrap();
    let (mut seen, mut logged) = (BTreeSet::new(), Vec::new());
    for level in 0..24 {
        for _ in 0..if level % 6 < 4 { 800 } else { 10 } {
            let rows = Vec::from_iter((0..16).map(|_| random.u64(..1 << 18)));
            seen.extend(rows.iter().copied());
            partition.insert(&rows, Arrival::Unknown).unwrap();
            if partition.needs_room(Pressure::Full) {
                settle(&mut partition, &mut logged);
                partition.make_room(Pressure::Full).unwrap();
            }
        }
        settle(&mut partition, &mut logged);
        partition.advance();
        while partition.take_current(&mut TaggedRows::default()).unwrap() {}
    }
    assert!(sorted(&logged, WIDEST) == sorted(&Vec::from_iter(seen), 1));
}

/// Offers the rows that end in `keys`, and returns those that were new.
fn offer(partition: &mut Partition, keys: &[u64], settles: bool) -> Vec<u64> {
    let (words, mut logged) = (partition.shape().words, Vec::new());
    for keys in keys.chunks(16) {
        let row = |&key: &u64| (0..words).map(move |word| if word == 0 { key } else { 0 });
        let rows = Vec::from_iter(keys.iter().flat_map(row));
        partition.insert(&rows, Arrival::Unknown).unwrap();
        if partition.needs_room(Pressure::Full) {
            settle(partition, &mut logged);
            partition.make_room(Pressure::Full).unwrap();
        }
    }
    if settles {
        settle(partition, &mut logged);
    }
    logged.into_iter().step_by(WIDEST).collect()
}

#[test]
fn going_back_forgets_exactly_what_came_after_the_savepoint() {
    for seed in 0..48 {
        let mut random = fastrand::Rng::with_seed(seed);
        let scratch = tempfile::tempdir().unwrap();
        let scratch_db = Arc::new(ScratchDb::new(scratch.path()));
        let budget_bytes = [60 << 10, 300 << 10, 64 << 20][seed as usize % 3];
        let shape = |words| RowShape {
            words,
            last_bits: 40,
        };
        let words = random.usize(1..=3);
        let mut partition = Partition::new(shape(words), budget_bytes, scratch_db).unwrap();
        let mut keys =
            |most| Vec::from_iter((0..random.usize(..most)).map(|_| random.u64(..40_000)));

        offer(&mut partition, &keys(100), true);
        partition.propose_savepoint(1).unwrap();
        partition.confirm_savepoint();
        offer(&mut partition, &keys(20_000), true);
        partition.propose_savepoint(2).unwrap();
        partition.confirm_savepoint();
        let saved = partition.next_len();
        let (kept, purges) = (
            ShardFilter::new(&ShardSet::all().split(2)[0]),
            seed % 2 == 0,
        );
        let mut frontier = BTreeSet::new();
        for turn in 0..2 {
            offer(&mut partition, &keys(20_000), turn == 0);
            if turn == 0 {
                partition.widen(shape(words + 1)).unwrap();
                partition.propose_savepoint(3).unwrap();
            }
            partition.roll_back(2, &kept, purges).unwrap();
            partition.advance();
            let mut some = TaggedRows::default();
            frontier.clear();
            while partition.take_current(&mut some).unwrap() {
                frontier.extend(some.rows.iter().step_by(words + 1).copied());
            }
        }

        let new = BTreeSet::from_iter(offer(&mut partition, &Vec::from_iter(0..40_000), true));
        let held = Vec::from_iter((0..40_000).filter(|key| !new.contains(key)));
        let own = held.iter().copied().filter(|&key| kept.contains(&[key]));
        assert!(own.eq(frontier.iter().copied()), "seed {seed}");
        let expected = if purges {
            frontier.len()
        } else {
            saved as usize
        };
        assert_eq!(held.len(), expected, "seed {seed}");
        assert!(partition.has_savepoint(2) && !partition.has_savepoint(1));
    }
}
