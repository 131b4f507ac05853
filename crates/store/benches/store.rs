//! The hot parts of the store: probing, block coding, and merging with spilled states.

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use statefleet_store::{Arrival, Partition, Pressure, RowShape, ScratchDb, block};
use std::sync::Arc;

const STATES: usize = 4_000_000;
const CANDIDATES: usize = 100_000;

/// Makes one-word rows that fill about a fiftieth of their range, like the markings of a real net.
fn rows(count: usize, seed: u64) -> Vec<u64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count)
        .map(|_| random.u64(..50 * STATES as u64))
        .collect()
}

fn settle(partition: &mut Partition) {
    while !partition.settle().unwrap() {
        partition.take_log();
    }
}

fn offer(partition: &mut Partition, rows: &[u64], arrival: Arrival) {
    for batch in rows.chunks(1024) {
        partition.insert(batch, arrival).unwrap();
        if partition.needs_room(Pressure::Full) {
            settle(partition);
            partition.make_room(Pressure::Full).unwrap();
        }
    }
}

fn filled(budget_bytes: usize, states: &[u64]) -> Partition {
    let scratch_db = Arc::new(ScratchDb::new(&std::env::temp_dir()));
    let mut partition = Partition::new(
        RowShape {
            words: 1,
            last_bits: 40,
        },
        budget_bytes,
        scratch_db,
    )
    .unwrap();
    offer(&mut partition, states, Arrival::Visited);
    partition
}

fn probing(criterion: &mut Criterion) {
    let states = rows(STATES, 1);
    let mut group = criterion.benchmark_group("probing");
    group
        .sample_size(10)
        .throughput(Throughput::Elements(STATES as u64));
    group.bench_function("new states, with growth", |bench| {
        bench.iter(|| filled(1 << 30, &states))
    });
    let mut partition = filled(1 << 30, &states);
    group.bench_function("old states", |bench| {
        bench.iter(|| offer(&mut partition, &states, Arrival::Unknown))
    });
}

fn block_coding(criterion: &mut Criterion) {
    let mut states = rows(STATES, 2);
    states.sort_unstable();
    states.truncate(8192);
    let mut encoder = block::Encoder::default();
    let mut group = criterion.benchmark_group("block coding");
    group.throughput(Throughput::Elements(states.len() as u64));
    group.bench_function("encode", |bench| {
        bench.iter(|| encoder.encode(&states, 1).len())
    });
    let block = encoder.encode(&states, 1);
    group.bench_function("decode", |bench| {
        bench.iter(|| {
            states.clear();
            block::decode(block, 1, &mut states).unwrap();
        });
    });
}

fn merging(criterion: &mut Criterion) {
    let states = rows(STATES, 3);
    let mut group = criterion.benchmark_group("merging");
    group
        .sample_size(10)
        .throughput(Throughput::Elements(STATES as u64));
    group.bench_function("spill and merge runs", |bench| {
        bench.iter(|| filled(8 << 20, &states))
    });
    group.throughput(Throughput::Elements(CANDIDATES as u64));
    group.bench_function("find candidates in runs", |bench| {
        let search = |partition: &mut Partition| {
            offer(partition, &states[..CANDIDATES], Arrival::Unknown);
            settle(partition);
        };
        bench.iter_batched_ref(|| filled(8 << 20, &states), search, BatchSize::PerIteration);
    });
}

criterion_group!(benches, probing, block_coding, merging);
criterion_main!(benches);
