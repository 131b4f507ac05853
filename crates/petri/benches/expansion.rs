//! The time to expand a marking, without storing its successors, once caches are warm.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use statefleet_formats::{Overrides, Source};
use statefleet_model::{Expander, Expansion, Growth, Model, Numbering};
use std::collections::BTreeSet;
use std::hint::black_box;
use std::path::Path;

const MARKINGS: usize = 20_000;
const CACHE_BYTES: usize = 32 << 20;

/// Pools of tokens that move between neighbours: counts in one word.
fn pools() -> String {
    let pool = |p: usize| {
        let next = (p + 1) % 16;
        format!(
            "place P{p} = {}; transition T{p} {{ in P{p}; out P{next}; }}",
            p % 2
        )
    };
    (0..16).map(pool).collect()
}

/// State machines that unfold to groups.
const PHILOSOPHERS: &str = "
    colset SEAT = int with 0 .. 13; var s : SEAT; fun right s = (s + 1) mod 14;
    place Thinking : SEAT = SEAT.all (); place Forks : SEAT = SEAT.all ();
    place Holding : SEAT; place Eating : SEAT;
    transition First { in Thinking : s; in Forks : s; out Holding : s; }
    transition Second { in Holding : s; in Forks : right s; out Eating : s; }
    transition Done { in Eating : s; out Thinking : s; out Forks : 1`s ++ 1`(right s); }";

/// Queues of strings, whose firings must be learnt.
fn pipeline() -> String {
    let stage = |q: usize| {
        let next = q + 1;
        format!(
            "place Q{next} : QUEUE = [];
             transition T{q} {{ in Q{q} : m :: rest; out Q{q} : rest;
                                in Q{next} : queue; out Q{next} : queue ^^ [m]; }}"
        )
    };
    let head = r#"colset TEXT = string; colset QUEUE = list TEXT; var m : TEXT; var rest, queue : QUEUE;
        place Q0 : QUEUE = List.tabulate (8, fn i => "message " ^ Int.toString i);"#;
    head.to_owned() + &(0..16).map(stage).collect::<String>()
}

fn expand_all(
    expander: &mut dyn Expander,
    numbering: &Numbering,
    mut rows: &[u64],
    out: &mut Expansion,
    mut take: impl FnMut(&Expansion),
) {
    while !rows.is_empty() {
        out.clear();
        expander.expand(numbering, rows, out).unwrap();
        rows = &rows[out.ends.len() * numbering.layout().words()..];
        take(out);
    }
}

/// Some reachable markings, and a numbering under which none of them parks.
fn sample(model: &dyn Model, expander: &mut dyn Expander) -> (Numbering, Vec<u64>) {
    let (mut numbering, start) = model.start().unwrap();
    let (mut seen, mut out) = (BTreeSet::from([start]), Expansion::default());
    loop {
        let words = numbering.layout().words();
        let rows: Vec<u64> = seen.iter().flatten().copied().collect();
        expand_all(expander, &numbering, &rows, &mut out, |out| {
            let room = MARKINGS.saturating_sub(seen.len());
            seen.extend(
                out.targets
                    .chunks(words)
                    .map(<[u64]>::to_vec)
                    .filter(|_| room > 0),
            );
        });
        if out.requests.is_empty() && seen.len() * words == rows.len() {
            return (numbering, rows);
        }
        numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
        let padding = vec![0; numbering.layout().words() - words];
        seen = seen
            .iter()
            .map(|row| [&row[..], &padding].concat())
            .collect();
    }
}

fn expansion(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("expansion");
    for (name, text) in [
        ("pools", pools()),
        ("philosophers", PHILOSOPHERS.to_owned()),
        (
            "wtp",
            include_str!("../../../models/wtp.cnet")
                .replace("val TRANSACTIONS = 1", "val TRANSACTIONS = 2"),
        ),
        ("pipeline", pipeline()),
    ] {
        let source =
            Source::from_bytes(Path::new("net.cnet"), text.as_bytes(), Overrides::default());
        let model = source.unwrap().compile(None).unwrap().model;
        let mut expander = model.expander(CACHE_BYTES);
        let (numbering, rows) = sample(&*model, &mut *expander);
        let mut out = Expansion::default();
        group.throughput(Throughput::Elements(
            (rows.len() / numbering.layout().words()) as u64,
        ));
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                expand_all(&mut *expander, &numbering, &rows, &mut out, |out| {
                    black_box(out);
                });
            });
        });
    }
    group.finish();
}

criterion_group!(benches, expansion);
criterion_main!(benches);
