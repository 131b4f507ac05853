//! Seeded random coloured nets, against a search that tries every value of every variable.

use crate::cnet::{compile, compile_as, try_space};
use crate::explore::{Space, explore};
use fastrand::Rng;
use statefleet_model::{Backend, Bounds, PlaceStorage, Range, Tally};
use std::collections::{BTreeMap, BTreeSet};

const COLOURS: u8 = 3;
const VARIABLES: [&str; 3] = ["x", "y", "z"];

type Binding = [u8; VARIABLES.len()];
type Marking = Vec<BTreeMap<Vec<u8>, u64>>;

#[derive(Clone, Copy)]
enum Part {
    Constant(u8),
    Variable(usize),
    Next(usize),
}

#[derive(Clone, Copy)]
struct Condition(Part, &'static str, Part);

#[derive(Clone)]
struct Term {
    place: usize,
    count: u64,
    colour: Vec<Part>,
    only_if: Option<Condition>,
}

struct Transition {
    inputs: Vec<Term>,
    outputs: Vec<Term>,
    guard: Vec<Condition>,
    inhibitor: Option<usize>,
    reset: Option<usize>,
    priority: u8,
}

struct Net {
    /// The parts of each place's colours: none, one or two.
    arities: Vec<usize>,
    initial: Marking,
    transitions: Vec<Transition>,
}

impl Part {
    fn random(random: &mut Rng) -> Self {
        match random.u8(..7) {
            0 => Self::Constant(random.u8(..COLOURS)),
            1 => Self::Next(random.usize(..VARIABLES.len())),
            _ => Self::Variable(random.usize(..VARIABLES.len())),
        }
    }

    fn value(self, binding: Binding) -> u8 {
        match self {
            Self::Constant(colour) => colour,
            Self::Variable(variable) => binding[variable],
            Self::Next(variable) => (binding[variable] + 1) % COLOURS,
        }
    }

    fn text(self) -> String {
        match self {
            Self::Constant(colour) => colour.to_string(),
            Self::Variable(variable) => VARIABLES[variable].into(),
            Self::Next(variable) => format!("(next {})", VARIABLES[variable]),
        }
    }
}

impl Condition {
    fn random(random: &mut Rng) -> Self {
        let operator = ["=", "<>", "<="][random.usize(..3)];
        Self(Part::random(random), operator, Part::random(random))
    }

    fn holds(self, binding: Binding) -> bool {
        let (left, right) = (self.0.value(binding), self.2.value(binding));
        match self.1 {
            "=" => left == right,
            "<>" => left != right,
            _ => left <= right,
        }
    }

    fn text(self) -> String {
        format!("{} {} {}", self.0.text(), self.1, self.2.text())
    }
}

fn tuple(parts: impl Iterator<Item = String>) -> String {
    match &parts.collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        parts => format!("({})", parts.join(",")),
    }
}

fn multiset(tokens: &BTreeMap<Vec<u8>, u64>) -> String {
    let term = |(colour, count): (&Vec<u8>, _)| {
        format!("{count}`{}", tuple(colour.iter().map(u8::to_string)))
    };
    let terms: Vec<String> = tokens.iter().map(term).collect();
    if terms.is_empty() {
        "empty".into()
    } else {
        terms.join("++")
    }
}

impl Term {
    fn text(&self) -> String {
        let tokens = format!(
            "{}`{}",
            self.count,
            tuple(self.colour.iter().map(|p| p.text()))
        );
        match self.only_if {
            Some(condition) => format!("if {} then {tokens} else empty", condition.text()),
            None => tokens,
        }
    }

    fn tokens(&self, binding: Binding) -> Option<(usize, Vec<u8>, u64)> {
        let colour = self.colour.iter().map(|part| part.value(binding)).collect();
        (self.only_if.is_none_or(|c| c.holds(binding))).then_some((self.place, colour, self.count))
    }
}

impl Transition {
    fn text(&self) -> String {
        let arcs = |word: &str, terms: &[Term]| -> String {
            (terms
                .iter()
                .map(|term| format!("{word} p{} : {}; ", term.place, term.text())))
            .collect()
        };
        let special =
            |word, place: Option<usize>| place.map_or(String::new(), |p| format!("{word} p{p}; "));
        let guard: Vec<String> = self.guard.iter().map(|c| c.text()).collect();
        format!(
            "guard [{}]; priority {}; {}{}{}{}",
            guard.join(", "),
            self.priority,
            arcs("in", &self.inputs),
            arcs("out", &self.outputs),
            special("inhibit", self.inhibitor),
            special("reset", self.reset),
        )
    }

    /// Variables that the transition does not mention stay at 0.
    fn bindings(&self) -> Vec<Binding> {
        let text = self.text();
        let words: BTreeSet<&str> = text.split(|c: char| !c.is_alphabetic()).collect();
        let [xs, ys, zs] = VARIABLES.map(|name| if words.contains(name) { COLOURS } else { 1 });
        let all = (0..xs * ys * zs).map(|n| [n % xs, n / xs % ys, n / xs / ys]);
        all.filter(|&binding| self.guard.iter().all(|c| c.holds(binding)))
            .collect()
    }

    fn fire(&self, binding: Binding, marking: &Marking) -> Option<Marking> {
        (self.inhibitor.is_none_or(|place| marking[place].is_empty())).then_some(())?;
        let mut next = marking.clone();
        for (place, colour, count) in self.inputs.iter().filter_map(|t| t.tokens(binding)) {
            let left = next[place].remove(&colour)?.checked_sub(count)?;
            next[place].extend((left > 0).then_some((colour, left)));
        }
        for (place, colour, count) in self.outputs.iter().filter_map(|t| t.tokens(binding)) {
            *next[place].entry(colour).or_default() += count;
        }
        self.reset.inspect(|&place| next[place].clear());
        Some(next)
    }
}

impl Net {
    fn random(random: &mut Rng, most_tokens: usize) -> Self {
        let arities: Vec<usize> = (0..random.usize(2..5)).map(|_| random.usize(..3)).collect();
        let mut initial: Marking = vec![BTreeMap::new(); arities.len()];
        for _ in 0..random.usize(most_tokens / 2..=most_tokens) {
            let place = random.usize(..arities.len());
            let colour = (0..arities[place]).map(|_| random.u8(..COLOURS)).collect();
            *initial[place].entry(colour).or_default() += 1;
        }
        let term = |random: &mut Rng, count, only_if| {
            let place = random.usize(..arities.len());
            let colour = (0..arities[place]).map(|_| Part::random(random)).collect();
            Term {
                place,
                count,
                colour,
                only_if,
            }
        };
        let transitions = (0..random.usize(3..8)).map(|_| {
            let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
            for _ in 0..random.usize(1..3) {
                let count = 1 + u64::from(random.u8(..8) == 0);
                let only_if = (random.u8(..6) == 0).then(|| Condition::random(random));
                let input = term(random, count, only_if);
                let is_read = random.u8(..6) == 0;
                outputs.push(if is_read {
                    input.clone()
                } else {
                    term(random, count, only_if)
                });
                inputs.push(input);
            }
            Transition {
                inputs,
                outputs,
                guard: (0..random.usize(..2))
                    .map(|_| Condition::random(random))
                    .collect(),
                inhibitor: (random.u8(..8) == 0).then(|| random.usize(..arities.len())),
                reset: (random.u8(..10) == 0).then(|| random.usize(..arities.len())),
                priority: u8::from(random.u8(..8) > 0),
            }
        });
        Self {
            transitions: transitions.collect(),
            arities,
            initial,
        }
    }

    fn text(&self) -> String {
        let mut text = format!(
            "colset C0 = unit; colset C1 = int with 0 .. {COLOURS} - 1; colset C2 = product C1 * C1;
             var x, y, z : C1; fun next c = (c + 1) mod {COLOURS};\n"
        );
        for (place, (arity, tokens)) in self.arities.iter().zip(&self.initial).enumerate() {
            text += &format!("place p{place} : C{arity} = {};\n", multiset(tokens));
        }
        for (number, transition) in self.transitions.iter().enumerate() {
            text += &format!("transition t{number} {{ {} }}\n", transition.text());
        }
        text
    }

    fn naive(&self, most_states: usize) -> Option<Space> {
        let bindings: Vec<_> = self.transitions.iter().map(Transition::bindings).collect();
        let mut open = vec![self.initial.clone()];
        let mut seen = BTreeSet::from_iter(open.clone());
        let mut tally = Tally::new(self.transitions.len());
        while let Some(marking) = open.pop() {
            let mut arcs = Vec::new();
            for (number, transition) in self.transitions.iter().enumerate() {
                let targets = bindings[number]
                    .iter()
                    .filter_map(|&b| transition.fire(b, &marking));
                arcs.extend(targets.map(|target| (transition.priority, number, target)));
            }
            let first = arcs.iter().map(|arc| arc.0).min();
            for (_, number, target) in arcs.into_iter().filter(|arc| Some(arc.0) == first) {
                tally.arcs[number] += 1;
                open.extend(seen.insert(target.clone()).then_some(target));
            }
            tally.expanded += 1;
            tally.dead_markings += u64::from(first.is_none());
            let counts = marking.iter().flat_map(|tokens| tokens.values().copied());
            tally.bounds.merge(&Bounds {
                places: marking
                    .iter()
                    .map(|t| Range::of(t.values().sum()))
                    .collect(),
                max_tokens_of_one_colour: counts.clone().fold(1, u64::max),
                max_tokens_in_marking: counts.sum(),
            });
            (seen.len() <= most_states).then_some(())?;
        }
        let texts = seen
            .iter()
            .map(|marking| marking.iter().map(multiset).collect());
        let mut markings: Vec<Vec<String>> = texts.collect();
        markings.sort();
        Some(Space { tally, markings })
    }
}

#[test]
fn all_plans_agree_with_a_naive_search() {
    let (mut compared, mut unfolded) = (0, 0);
    for seed in 0..240 {
        let net = Net::random(&mut Rng::with_seed(seed), 5);
        if let Some(expected) = net.naive(400).filter(|space| space.tally.expanded > 15) {
            let text = net.text();
            assert!(
                try_space(&text, 400).unwrap() == Some(expected),
                "seed {seed}:\n{text}"
            );
            compared += 1;
            let storage = compile(&text, None).model.outline().storage.clone();
            unfolded += usize::from(PlaceStorage::summary(storage.iter()) == "counters");
        }
    }
    assert!(
        compared > 30 && unfolded == compared,
        "{unfolded} of {compared}"
    );
}

#[test]
fn split_places_agree_with_a_naive_search() {
    let mut kinds = BTreeSet::new();
    for seed in 0..120 {
        let net = Net::random(&mut Rng::with_seed(seed), 12);
        // The place that grows keeps the net from unfolding, and is never marked.
        let text = net.text()
            + "colset S = string; var s : S; place Z : S = \"z\"; transition Grow { inhibit Z; in Z : s; out Z : s ^ s; }";
        let model = compile_as(&text, Backend::Auto).model;
        let storage = &model.outline().storage;
        let is_split = storage
            .iter()
            .any(|kind| !matches!(kind, PlaceStorage::Numbered | PlaceStorage::Counters));
        if let Some(expected) = is_split.then(|| net.naive(2000)).flatten() {
            for cache_bytes in [60_000, 1 << 20] {
                let found = explore(&*model, cache_bytes, 2000).unwrap().unwrap();
                assert_eq!(found.counts(), expected.counts(), "seed {seed}:\n{text}");
            }
            assert!(
                try_space(&net.text(), 2000).unwrap() == Some(expected),
                "seed {seed}:\n{text}"
            );
            kinds.extend(storage.iter().map(PlaceStorage::to_string));
        }
    }
    assert!(
        kinds.contains("numbered by #1") && kinds.contains("numbered in 16 parts"),
        "{kinds:?}"
    );
}
