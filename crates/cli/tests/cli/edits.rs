//! Series of seeded random edits. After each, `check --since` must answer as a fresh run does.

pub mod estelle;
mod nets;
mod tables;

use crate::harness::{Finished, Folder};
use fastrand::Rng;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const EDITS_OF_ONE_MODEL: usize = 5;
const SIZES: std::ops::Range<u64> = 12..1500;

/// A model that can be changed at random.
trait Draft: Clone {
    const FILE: &str;

    /// The same for every version.
    fn flags(&self) -> &'static str;

    fn random(random: &mut Rng) -> Self;

    fn edit(&mut self, random: &mut Rng);

    fn text(&self) -> String;

    /// Whether a marking of `earlier` is one of this model just if it is written alike.
    fn is_comparable(&self, earlier: &Self) -> bool;
}

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

/// Adds, deletes, replaces or moves an item.
fn edit_list<T>(list: &mut Vec<T>, random: &mut Rng, fresh: T) {
    let at = random.usize(..list.len());
    match random.u8(..10) {
        0..3 if list.len() > 2 => drop(list.remove(at)),
        3..6 => list[at] = fresh,
        6 => list.rotate_left(at),
        _ => list.insert(at, fresh),
    }
}

/// Without what may differ: `run`, `incremental`, and the choice among equally near markings.
pub fn answer(run: &Finished) -> Value {
    let mut result = run.json(run.code);
    let length = |trace: &Value| json!(trace.as_array().map(Vec::len));
    if result["status"] == "error" {
        let error = &result["error"];
        return json!([run.code, error["kind"], length(&error["trace"])]);
    }
    for property in result["properties"].as_array_mut().unwrap() {
        property["trace"] = length(&property["trace"]);
        property["cause"] = json!(property["cause"].is_string());
    }
    let fields = result.as_object_mut().unwrap();
    fields.retain(|key, _| key != "run" && key != "incremental");
    json!([run.code, result])
}

/// Every marking of a complete run, with whether it is dead.
fn markings(folder: &Folder, run: &str) -> BTreeMap<String, bool> {
    let listing = folder.run(&format!("report {run} --find true --limit 9999 --json"));
    let listing = listing.json(0);
    let markings = listing["markings"].as_array().unwrap().iter();
    let entries = markings.map(|marking| {
        let places = BTreeMap::from_iter(marking["places"].as_object().unwrap());
        // The order of a place's tokens is that of its colour set, which an edit can change.
        let places = places.iter().map(|(name, tokens)| {
            let mut terms = Vec::from_iter(tokens.as_str().unwrap().split("++"));
            terms
                .iter_mut()
                .for_each(|term| *term = term.trim_start_matches('+'));
            terms.sort_unstable();
            format!("{name}={terms:?}")
        });
        (places.collect(), marking["enabled"] == json!([]))
    });
    entries.collect()
}

fn assert_differences(folder: &Folder, runs: [&str; 2], reported: &Value) {
    let [old, new] = runs.map(|run| markings(folder, run));
    let lacking = |of: &BTreeMap<_, bool>, other: &BTreeMap<_, bool>| {
        let dead = of
            .iter()
            .filter(|(marking, dead)| **dead && other.get(*marking) != Some(&true));
        (
            of.keys().filter(|key| !other.contains_key(*key)).count(),
            dead.count(),
        )
    };
    let (all, dead) = (&reported["markings"], &reported["dead_markings"]);
    assert_eq!(
        json!([
            [all["added"], dead["appeared"]],
            [all["removed"], dead["went"]]
        ]),
        json!([lacking(&new, &old), lacking(&old, &new)])
    );
}

#[derive(Debug, Default)]
struct Totals {
    edits: usize,
    /// Those after which some marking kept its stored arcs.
    incremental: usize,
    /// Those after which there were other markings, or other numbers of arcs.
    effective: usize,
    fallbacks: usize,
    errors: usize,
    from_unfinished: usize,
    differences_checked: usize,
    reused: u64,
    evaluated: u64,
}

/// One model and its edits. Each run starts from the one before, or from one that was cut short.
fn run_series<D: Draft>(seed: u64, totals: &mut Totals) {
    let (folder, random) = (Folder::new(), &mut Rng::with_seed(seed));
    let mut draft = D::random(random);
    let check = format!("check {} --json {}", D::FILE, draft.flags());
    let fresh = |draft: &D, flags: &str| {
        folder.write(D::FILE, &draft.text());
        folder.run(&format!(
            "{check} --keep-going --max-states {} {flags}",
            SIZES.end
        ))
    };
    let first = fresh(&draft, "--dir 0");
    let mut before = first.json(first.code);
    if before["status"] != "complete" || !SIZES.contains(&before["states"].as_u64().unwrap()) {
        return;
    }
    for step in 0..EDITS_OF_ONE_MODEL {
        let mut since = step.to_string();
        if random.u8(..5) == 0 {
            folder.write(D::FILE, &draft.text());
            since += "-short";
            folder.run(&format!(
                "{check} --max-states {} --dir {since}",
                random.u8(10..60)
            ));
        }
        let mut edited = draft.clone();
        while edited.text() == draft.text() {
            (0..pick(random, &[1, 1, 1, 2])).for_each(|_| edited.edit(random));
        }
        let expected = fresh(&edited, "");
        let result = expected.json(expected.code);
        let is_faulty = result["status"] == "error";
        if result["status"] == "incomplete" || is_faulty && result["error"]["trace"].is_null() {
            return;
        }
        let (next, threads) = ((step + 1).to_string(), random.u8(1..3));
        let workers = ["", "", "", "--local-workers 2"][step % 4];
        let flags = format!("--since {since} --dir {next} --threads {threads} {workers}");
        println!(
            "seed {seed}, {flags}:\n{}\nbecomes\n{}",
            draft.text(),
            edited.text()
        );
        let run = fresh(&edited, &flags);
        assert_eq!(answer(&run), answer(&expected));

        totals.edits += 1;
        totals.errors += usize::from(is_faulty);
        totals.effective += usize::from(
            ["states", "arcs"]
                .iter()
                .any(|key| result[key] != before[key]),
        );
        if !is_faulty {
            let reported = &run.json(run.code)["incremental"];
            let count = |key: &str| reported["markings"][key].as_u64().unwrap();
            assert_eq!(count("reused") + count("evaluated"), result["states"]);
            totals.incremental += usize::from(count("reused") + count("patched") > 0);
            totals.reused += count("reused");
            totals.evaluated += count("evaluated");
            if let Some(why) = reported["fallback"].as_str() {
                assert!(!why.contains("this release"), "{why}");
                totals.fallbacks += 1;
            } else if reported["was_complete"] == false {
                totals.from_unfinished += 1;
            } else if edited.is_comparable(&draft) {
                assert_differences(&folder, [&since, &next], reported);
                totals.differences_checked += 1;
            }
        }
        (draft, before) = (edited, result);
    }
}

fn assert_edits<D: Draft>(count: usize) {
    let mut totals = Totals::default();
    for seed in 0.. {
        run_series::<D>(seed, &mut totals);
        if totals.edits >= count {
            break;
        }
    }
    println!("{}: {totals:?}", D::FILE);
    assert!(totals.incremental > totals.edits / 2, "{totals:?}");
    assert!(totals.effective > totals.edits / 3, "{totals:?}");
    assert!(totals.differences_checked > totals.edits / 16, "{totals:?}");
}

#[test]
fn some_edits_of_coloured_nets_give_fresh_results() {
    assert_edits::<nets::Coloured>(40);
}

#[test]
fn some_edits_of_plain_nets_and_state_tables_give_fresh_results() {
    assert_edits::<nets::Plain>(20);
    assert_edits::<tables::Tables>(20);
}

#[test]
fn some_edits_of_estelle_give_fresh_results() {
    assert_edits::<estelle::Specification>(40);
}

#[test]
#[ignore = "takes minutes"]
fn many_edits_of_estelle_give_fresh_results() {
    assert_edits::<estelle::Specification>(500);
}

#[test]
#[ignore = "takes minutes"]
fn many_edits_of_coloured_nets_give_fresh_results() {
    assert_edits::<nets::Coloured>(500);
}

#[test]
#[ignore = "takes minutes"]
fn many_edits_of_plain_nets_and_state_tables_give_fresh_results() {
    assert_edits::<nets::Plain>(150);
    assert_edits::<tables::Tables>(150);
}
