//! Seeded random models and requirements get the same answers from both engines.
//!
//! `SEEDS=0..2000` tries other seeds than the usual ones.

use super::random_models::{contest_formulas, formula, net, predicate};
use super::{COUNTER, shared_answers};
use crate::edits::estelle::designs::Design;
use crate::harness::Folder;
use crate::random_nets::Net;
use fastrand::Rng;
use serde_json::Value;
use std::collections::BTreeMap;
use std::ops::Range;

/// Counts the models by how their comparison has ended.
type Tally = BTreeMap<&'static str, u64>;

fn seeds(usual: u64) -> Range<u64> {
    let Ok(range) = std::env::var("SEEDS") else {
        return 0..usual;
    };
    let (first, end) = range.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// Returns the length of the shortest trace to a violation, or else of the trace to the error.
fn distance_of_end(result: &Value) -> usize {
    let violated = result["properties"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|own| own["value"] == false);
    let nearest = violated
        .filter_map(|own| Some(own["trace"].as_array()?.len()))
        .min();
    nearest
        .or(result["error"]["trace"].as_array().map(Vec::len))
        .unwrap()
}

fn compare(folder: &Folder, arguments: &str, context: &str, tally: &mut Tally) {
    let line = format!("check {arguments} --json --analysis full --no-fairness");
    let search = folder.run(&format!(
        "{line} --keep-going --threads 1 --max-states 4000"
    ));
    let expected = search.json(search.code);
    if expected["stop_reason"] == "max-states" {
        return *tally.entry("too large").or_default() += 1;
    }
    let symbolic = folder.run(&format!("{line} --keep-going --engine symbolic"));
    assert_eq!(symbolic.code, search.code, "{context}\n{}", symbolic.stdout);
    let found = symbolic.json(search.code);
    let outcome = if search.code == 2 {
        assert_eq!(
            expected["error"]["kind"], "evaluation",
            "{context}\n{}",
            search.stdout
        );
        assert_eq!(
            found["error"]["kind"], "evaluation",
            "{context}\n{}",
            symbolic.stdout
        );
        // The nearer of a violation and a failure ends the run, and either does if they are as near.
        let ends =
            ["explicit", "symbolic"].map(|engine| folder.run(&format!("{line} --engine {engine}")));
        let [first, second] = ends
            .each_ref()
            .map(|end| distance_of_end(&end.json(end.code)));
        assert!(
            ends[0].code == ends[1].code || first == second,
            "{context}\n{}",
            ends[1].stdout
        );
        "fails"
    } else {
        assert_eq!(
            shared_answers(found),
            shared_answers(expected.clone()),
            "{context}"
        );
        if expected["states"].as_u64() > Some(30) {
            "large"
        } else {
            "small"
        }
    };
    *tally.entry(outcome).or_default() += 1;
}

fn assert_has(tally: &Tally, outcome: &str, least: u64) {
    assert!(tally.get(outcome) >= Some(&least), "{tally:?}");
}

#[test]
fn coloured_nets_agree() {
    let (folder, mut tally) = (Folder::new(), Tally::new());
    for seed in seeds(120) {
        let random = &mut Rng::with_seed(seed);
        let mut text = net(random);
        for kind in ["invariant", "reach", "deadlock_free except", "home_space"] {
            text += &format!("require {kind} {};\n", predicate(random, 2));
        }
        for depth in [1, 2, 3] {
            text += &format!(
                "require ctl {};\n",
                formula(random, depth, &|own| predicate(own, 1))
            );
        }
        folder.write("net.cnet", &text);
        let backend = if seed % 8 == 7 { "numbered" } else { "auto" };
        compare(
            &folder,
            &format!("net.cnet --backend {backend}"),
            &format!("seed {seed}:\n{text}"),
            &mut tally,
        );
    }
    assert_has(&tally, "large", 30);
    assert_has(&tally, "fails", 5);
}

#[test]
fn endless_nets_stop_at_the_same_distance() {
    let (folder, mut tally) = (Folder::new(), Tally::new());
    // With the last seed, saturation meets a far violation before the scout meets the nearest.
    for seed in seeds(40).chain([776]) {
        let random = &mut Rng::with_seed(seed);
        let (net, invariant, count) = (net(random), predicate(random, 2), random.u8(..4));
        let text =
            format!("{net}{COUNTER}require invariant hd Count < {count} orelse {invariant};");
        folder.write("net.cnet", &text);
        let search = folder.run("check net.cnet --json --threads 1 --max-states 4000");
        let outcome = match search.code {
            1 => "violated",
            2 => "fails",
            _ => continue,
        };
        let symbolic = folder.run("check net.cnet --json --engine symbolic --memory 400M");
        let context = format!("seed {seed}:\n{text}\n{}", symbolic.stdout);
        assert!(matches!(symbolic.code, 1 | 2), "{context}");
        let [expected, found] = [search, symbolic].map(|end| distance_of_end(&end.json(end.code)));
        assert_eq!(found, expected, "{context}");
        *tally.entry(outcome).or_default() += 1;
    }
    assert_has(&tally, "violated", 15);
    assert_has(&tally, "fails", 1);
}

#[test]
fn plain_nets_agree_on_the_contests_formulas() {
    let (folder, mut tally) = (Folder::new(), Tally::new());
    for seed in seeds(100) {
        let (random, places) = (&mut Rng::with_seed(seed), 4 + seed as usize % 7);
        folder.write("net.pnml", &Net::random(random, places).to_pnml());
        folder.write("formulas.xml", &contest_formulas(random, places));
        compare(
            &folder,
            "net.pnml --formulas formulas.xml --deadlock-free",
            &format!("seed {seed}"),
            &mut tally,
        );
    }
    assert_has(&tally, "large", 20);
}

#[test]
fn estelle_specifications_agree() {
    let (folder, mut tally) = (Folder::new(), Tally::new());
    let atom = |random: &mut Rng| match random.u8(..3) {
        0 => format!("m{}.e = {}", random.u8(..2), random.u8(..3)),
        1 => format!("(m0.state = s{}) or (m1.e > 0)", random.u8(..3)),
        _ => "deadlock".into(),
    };
    for seed in seeds(120) {
        let random = &mut Rng::with_seed(seed);
        let text = Design::random(random).text();
        let requirements = format!(
            "require reach {};\nrequire ctl {};",
            atom(random),
            formula(random, 2, &atom)
        );
        folder.write("random.estl", &text);
        folder.write("random.props", &requirements);
        compare(
            &folder,
            "random.estl --queue-capacity 2",
            &format!("seed {seed}:\n{text}\n{requirements}"),
            &mut tally,
        );
    }
    assert_has(&tally, "large", 15);
    assert_has(&tally, "fails", 2);
}
