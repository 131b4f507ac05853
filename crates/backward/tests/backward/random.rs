//! Seeded random bounded nets, against the markings and arcs that the forward engine finds.

use crate::support::{limits, mentions, source};
use fastrand::Rng;
use statefleet_backward::{Answer, FlatNet, Proof, Target, explain};
use statefleet_model::{Expansion, Growth, Model, Trace};
use statefleet_petri::Overrides;
use statefleet_petri::description::{Description, PlainNet, PlainPlace, PlainTransition};
use std::collections::{BTreeMap, BTreeSet};

const MOST_MARKINGS: usize = 400;
const QUESTIONS: usize = 6;

/// The text of each place's tokens.
type Marking = Vec<String>;

struct Space {
    places: Vec<String>,
    initial: Marking,
    /// With each one's transitions and successors.
    markings: BTreeMap<Marking, BTreeSet<(String, Marking)>>,
}

/// Places, each with colours and whether it is to hold no others.
type Question = BTreeMap<usize, (Vec<String>, bool)>;

#[derive(Debug, Default)]
struct Tally {
    reachable: usize,
    after_three_steps: usize,
    unreachable: usize,
    /// Not by a bound on the target.
    refuted_by_search: usize,
    unknown: usize,
    /// At the few markings that a test can afford.
    stopped: usize,
}

/// `None` if it is too large, or an inscription fails.
fn explore(model: &dyn Model) -> Option<Space> {
    let (mut numbering, start) = model.start().unwrap();
    let (mut expander, mut out) = (model.expander(1 << 20), Expansion::default());
    let initial = model.marking(&numbering, &start);
    let (mut open, mut markings) = (vec![start], BTreeMap::new());
    let mut seen = BTreeSet::new();
    while let Some(mut row) = open.pop() {
        let words = numbering.layout().words();
        row.resize(words, 0);
        out.clear();
        expander.expand(&numbering, &row, &mut out).ok()?;
        if !out.parked.is_empty() {
            numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
            open.push(row);
            continue;
        }
        let arcs: &mut BTreeSet<_> = markings.entry(model.marking(&numbering, &row)).or_default();
        for (&transition, target) in out.transitions.iter().zip(out.targets.chunks(words)) {
            let name = model.outline().transitions[transition as usize].clone();
            arcs.insert((name, model.marking(&numbering, target)));
            let used = target
                .iter()
                .rposition(|&word| word != 0)
                .map_or(0, |last| last + 1);
            open.extend(
                seen.insert(target[..used].to_vec())
                    .then(|| target.to_vec()),
            );
        }
        (seen.len() <= MOST_MARKINGS).then_some(())?;
    }
    let places = model.outline().places.clone();
    Some(Space {
        places,
        initial,
        markings,
    })
}

/// One entry for each token, without its stamp.
fn colours(tokens: &str) -> Vec<String> {
    let terms = tokens.split("++").filter(|&term| term != "empty");
    let copies = terms.flat_map(|term| {
        let (count, colour) = term
            .trim_start_matches('+')
            .split_once('`')
            .unwrap_or((term, "()"));
        vec![colour.split('@').next().unwrap().to_owned(); count.parse().unwrap()]
    });
    copies.collect()
}

fn holds(question: &Question, marking: &Marking) -> bool {
    question.iter().all(|(&place, (wanted, is_exact))| {
        let there = colours(&marking[place]);
        let count = |all: &[String], one| all.iter().filter(|&colour| colour == one).count();
        wanted
            .iter()
            .all(|one| count(&there, one) >= count(wanted, one))
            && (!is_exact || there.len() == wanted.len())
    })
}

impl Space {
    /// Tokens from up to three markings, so each can arise, but perhaps not with the others.
    fn question(&self, random: &mut Rng) -> Question {
        let mut question = Question::new();
        for _ in 0..random.usize(1..=3) {
            let marking = random.choice(self.markings.keys()).unwrap();
            for (place, tokens) in marking.iter().enumerate() {
                let tokens =
                    Vec::from_iter(colours(tokens).into_iter().filter(|_| random.u8(..3) > 0));
                if *tokens != colours(&self.initial[place]) && random.u8(..3) > 0 {
                    let entry = question
                        .entry(place)
                        .or_insert((Vec::new(), random.u8(..12) == 0));
                    entry.0.extend(tokens);
                }
            }
        }
        question.entry(0).or_default();
        question
    }

    /// The end of the sequence, each step of which must be an arc.
    fn follow(&self, sequence: Trace) -> Option<Marking> {
        sequence
            .steps
            .into_iter()
            .try_fold(self.initial.clone(), |before, step| {
                let mut after = before.clone();
                for (name, tokens) in step.changes {
                    after[self.places.iter().position(|place| *place == name)?] = tokens;
                }
                self.markings[&before]
                    .contains(&(step.transition, after.clone()))
                    .then_some(after)
            })
    }
}

/// `nets` can be raised by the variable of that name.
fn compare(nets: u64, generate: impl Fn(&mut Rng) -> (Description, String)) -> Tally {
    let nets = std::env::var("NETS").map_or(nets, |nets| nets.parse().unwrap());
    let (mut tally, overrides) = (Tally::default(), Overrides::default());
    for seed in 0..nets {
        let random = &mut Rng::with_seed(seed);
        let (net, text) = generate(random);
        let model = statefleet_petri::compile(&net, &overrides, None)
            .expect(&text)
            .model;
        let Some(space) = explore(&*model).filter(|space| space.markings.len() > 5) else {
            continue;
        };
        for _ in 0..QUESTIONS {
            let question = space.question(random);
            let written = question.iter().map(|(&place, (colours, is_exact))| {
                let tokens = match net {
                    Description::Plain(_) => colours.len().to_string(),
                    _ => Vec::from_iter(colours.iter().map(|c| format!("1`{c}"))).join("++"),
                };
                format!(
                    "{}={}{tokens}",
                    space.places[place],
                    if *is_exact { "=" } else { "" }
                )
            });
            let written = Vec::from_iter(written).join(";");
            let (flat, meanings) = FlatNet::new(&net, &overrides, &mentions(&written)).unwrap();
            let mut target = Target::default();
            for (meaning, (_, is_exact)) in meanings.into_iter().zip(question.values()) {
                target.add(&flat, meaning, *is_exact).unwrap();
            }
            let context = format!("seed {seed}: {written}\n{text}");
            match explain(&flat, &target, limits()).answer {
                Answer::Reachable(sequence) => {
                    tally.reachable += 1;
                    tally.after_three_steps += usize::from(sequence.steps.len() >= 3);
                    assert!(
                        holds(&question, &space.follow(sequence).expect(&context)),
                        "{context}"
                    );
                }
                Answer::Unreachable(proof) => {
                    tally.unreachable += 1;
                    tally.refuted_by_search += usize::from(!matches!(proof, Proof::Bound(_)));
                    assert!(
                        !space.markings.keys().any(|m| holds(&question, m)),
                        "{context}"
                    );
                }
                Answer::Stopped(_) => tally.stopped += 1,
                other => {
                    tally.unknown += 1;
                    println!("{other:?}, {context}");
                }
            }
        }
    }
    println!("{tally:?}");
    assert!(10 * tally.stopped < tally.unreachable, "{tally:?}");
    let fewest = tally.after_three_steps.min(tally.unreachable);
    assert!(fewest >= 25 && tally.refuted_by_search >= 5, "{tally:?}");
    tally
}

fn plain(random: &mut Rng) -> (Description, String) {
    let places = random.usize(3..9);
    let place = |number| PlainPlace {
        name: format!("p{number}"),
        tokens: random.u64(..5).saturating_sub(1),
    };
    let places = Vec::from_iter((0..places).map(place));
    let transition = |number| {
        let mut arcs = |count: std::ops::Range<usize>| {
            let count = random.usize(count);
            let arc = |_| {
                (
                    random.usize(..places.len()),
                    1 + u64::from(random.u8(..5) == 0),
                )
            };
            Vec::from_iter(BTreeMap::from_iter((0..count).map(arc)))
        };
        let (inputs, outputs, rare) = (arcs(1..4), arcs(1..3), arcs(1..2));
        let kind = random.u8(..12);
        PlainTransition {
            name: format!("t{number}"),
            inputs,
            outputs,
            resets: Vec::from_iter((kind == 0).then_some(rare[0].0)),
            inhibitors: if kind == 1 { rare } else { Vec::new() },
            priority: 0,
        }
    };
    let transitions = (0..places.len() + 1).map(transition).collect();
    let net = PlainNet {
        units: Vec::new(),
        places,
        transitions,
    };
    (Description::Plain(net.clone()), format!("{net:?}"))
}

#[derive(Clone, Copy, PartialEq)]
enum Flavour {
    Finite,
    /// Colour sets without end, and transitions that would fill them if they could ever occur.
    Infinite,
    Timed,
}

fn coloured(random: &mut Rng, flavour: Flavour) -> (Description, String) {
    let (range, timed) = match flavour {
        Flavour::Finite => ("with 0 .. 3", ""),
        Flavour::Infinite => ("", ""),
        Flavour::Timed => ("with 0 .. 3", "timed"),
    };
    let mut text = format!(
        "colset N = int {range} {timed}; colset P = product N * N {timed}; colset B = int with 0 .. 1;
         colset TEXT = string; var x, y, z : N; var b : B; var text : TEXT;
         fun next 3 = 0 | next n = n + 1; fun flip (a, b) = (b, a);\n"
    );
    let pick = |random: &mut Rng, all: &[&str]| all[random.usize(..all.len())].to_owned();
    let are_pairs = Vec::from_iter((0..random.usize(3..6)).map(|_| random.u8(..4) == 0));
    let token = |random: &mut Rng, place: usize, parts: &[&str]| match are_pairs[place] {
        true => format!("({}, {})", pick(random, parts), pick(random, parts)),
        false => format!("({})", pick(random, parts)),
    };
    for (place, &is_pair) in are_pairs.iter().enumerate() {
        let tokens = (0..random.usize(..3)).map(|_| token(random, place, &["0", "1", "2", "3"]));
        let (set, tokens) = (
            if is_pair { "P" } else { "N" },
            Vec::from_iter(tokens).join(", "),
        );
        text += &format!("place p{place} : {set} = [{tokens}];\n");
    }
    for number in 0..random.usize(3..7) {
        let (mut arcs, inputs) = (String::new(), random.usize(1..3));
        for variable in &["x", "y"][..inputs] {
            let place = random.usize(..are_pairs.len());
            let other = pick(random, &["x", "1", "next x", "b"]);
            let pattern = if are_pairs[place] {
                format!("({variable}, {other})")
            } else {
                (*variable).into()
            };
            arcs += &format!("in p{place} : {pattern}; ");
        }
        let y = if inputs == 2 { "y" } else { "b" };
        let parts = [
            "x",
            y,
            "2",
            "next x",
            "3 - x",
            "if x < 2 then x + 1 else x - 2",
            "x * x mod 4",
            "x div 2",
            "abs (x - 2)",
            &format!("(x + {y}) mod 4"),
            &format!("if x = {y} then 0 else x"),
            "z",
            if flavour == Flavour::Timed {
                "intTime () mod 4"
            } else {
                "x"
            },
        ];
        for _ in 0..inputs - usize::from(random.u8(..6) == 0) {
            let place = random.usize(..are_pairs.len());
            let one = token(random, place, &parts);
            let tokens = match random.u8(..12) {
                0 => format!("if x < 2 then 1`{one} else empty"),
                1 => format!("(x mod 2)`{one}"),
                2 => format!("List.filter (fn _ => x <> 1) [{one}]"),
                3 if are_pairs[place] => format!("flip {one}"),
                4..8 if flavour == Flavour::Timed => format!("{one} @+ x"),
                _ => one,
            };
            arcs += &format!("out p{place} : {tokens}; ");
        }
        let test = pick(
            random,
            &[
                "true",
                "true",
                "x <> 2",
                &format!("x <= {y}"),
                &format!("next x = {y}"),
            ],
        );
        arcs += &match random.bool() {
            true => format!("guard [{test}, z = 3 - x]; "),
            false => format!("guard {test}; code {{ input (x); output (z); action next x }} "),
        };
        arcs += &match random.u8(..14) {
            0 => format!("inhibit p{};", random.usize(..are_pairs.len())),
            1 => format!("reset p{};", random.usize(..are_pairs.len())),
            2 => "priority 1;".into(),
            _ => String::new(),
        };
        text += &format!("transition t{number} {{ {arcs} }}\n");
    }
    if flavour == Flavour::Infinite {
        // Only a count shows that Flood never occurs, so any colour seems to arise where it gives.
        text += "place Text : TEXT = \"x\"; place Once = 1;
            transition Flood { in Once : 2; in Text : text; out Text : text ^ text;";
        for (place, &is_pair) in are_pairs.iter().enumerate().filter(|_| random.u8(..4) > 0) {
            let token = if is_pair {
                "(0, String.size text)"
            } else {
                "String.size text"
            };
            text += &format!(" out p{place} : {token};");
        }
        text += " }";
    }
    (source(&text).describe().expect(&text), text)
}

#[test]
fn plain_nets_agree_with_the_forward_search() {
    assert_eq!(compare(600, plain).unknown, 0);
}

#[test]
fn coloured_nets_agree_with_the_forward_search() {
    assert_eq!(
        compare(130, |random| coloured(random, Flavour::Finite)).unknown,
        0
    );
}

#[test]
fn timed_nets_agree_with_the_forward_search() {
    let tally = compare(200, |random| coloured(random, Flavour::Timed));
    assert!(20 * tally.unknown < tally.unreachable, "{tally:?}");
}

#[test]
fn nets_whose_colours_are_not_known_agree_with_the_forward_search() {
    let tally = compare(200, |random| coloured(random, Flavour::Infinite));
    assert!(20 * tally.unknown < tally.unreachable, "{tally:?}");
}
