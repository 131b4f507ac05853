//! Graphs, and the textbook algorithms on them.

use statefleet_automata::{Automaton, Budget, Builder, Language, fst};
use statefleet_diagnostics::File;
use std::collections::{BTreeMap, BTreeSet};

pub const ACTIONS: [&str; 3] = ["a", "b", "c"];

pub type Word = Vec<&'static str>;
/// This is a set of nodes, each with the actions of the present step that are still to be shown.
pub type Subset = BTreeSet<(usize, Word)>;

#[derive(Debug)]
pub struct Graph {
    pub arcs: Vec<Vec<(Word, usize)>>,
    pub halts: Vec<bool>,
}

impl Graph {
    pub fn random(random: &mut fastrand::Rng, is_acyclic: bool) -> Self {
        let (nodes, silence) = (random.usize(1..12), random.u8(..9));
        let halts = (0..nodes).map(|_| random.u8(..3) == 0).collect();
        let mut arcs = vec![Vec::new(); nodes];
        for _ in 0..random.usize(..=3 * nodes) {
            let (source, target) = (random.usize(..nodes), random.usize(..nodes));
            let length = usize::from(random.u8(..10) >= silence) * random.usize(5..=11) / 5;
            let word = (0..length).map(|_| ACTIONS[random.usize(..3)]).collect();
            match is_acyclic {
                true if source == target => {}
                true => arcs[source.min(target)].push((word, source.max(target))),
                false => arcs[source].push((word, target)),
            }
        }
        Self { arcs, halts }
    }

    pub fn automaton(&self) -> Automaton {
        let mut builder = Builder::new(self.arcs.len() as u32);
        for (arcs, &is_halt) in self.arcs.iter().zip(&self.halts) {
            for (word, target) in arcs {
                let label = builder.label(&word.join("; "));
                builder.arc(label, *target as u32);
            }
            builder.close_node(is_halt);
        }
        builder.finish()
    }

    fn closure(&self, mut subset: Subset) -> Subset {
        loop {
            let arrived = subset.iter().filter(|(_, rest)| rest.is_empty());
            let onward = arrived.flat_map(|(node, _)| &self.arcs[*node]);
            let onward: Subset = onward.map(|(word, to)| (*to, word.clone())).collect();
            if onward.is_subset(&subset) {
                return subset;
            }
            subset.extend(onward);
        }
    }

    pub fn start(&self) -> Subset {
        self.closure([(0, Vec::new())].into())
    }

    pub fn after(&self, subset: &Subset, action: &str) -> Subset {
        let showing = subset.iter().filter(|(_, w)| w.first() == Some(&action));
        self.closure(showing.map(|(n, w)| (*n, w[1..].to_vec())).collect())
    }

    pub fn after_all(&self, word: &[impl AsRef<str>]) -> Subset {
        (word.iter()).fold(self.start(), |now, action| {
            self.after(&now, action.as_ref())
        })
    }

    pub fn may_halt(&self, subset: &Subset) -> bool {
        (subset.iter()).any(|(node, rest)| rest.is_empty() && self.halts[*node])
    }

    /// Lists the words up to a length, each with whether a halt may follow. Short words come first.
    pub fn words(&self, longest: usize) -> Vec<(Word, bool)> {
        let (mut words, mut level) = (Vec::new(), vec![(Vec::new(), self.start())]);
        for _ in 0..=longest {
            for (word, subset) in std::mem::take(&mut level) {
                for action in ACTIONS {
                    let next = self.after(&subset, action);
                    level.extend(
                        (!next.is_empty()).then(|| ([&word[..], &[action]].concat(), next)),
                    );
                }
                words.push((word, self.may_halt(&subset)));
            }
        }
        words
    }

    /// Counts the minimal automaton's nodes, arcs and halts, by subsets and Moore's refinement.
    pub fn minimal_size(&self) -> [usize; 3] {
        let (mut subsets, mut next) = (vec![Subset::new(), self.start()], Vec::new());
        while let Some(subset) = subsets.get(next.len()).cloned() {
            next.push(ACTIONS.map(|action| {
                let target = self.after(&subset, action);
                let known = subsets.iter().position(|known| *known == target);
                subsets.extend(known.is_none().then_some(target));
                known.unwrap_or(subsets.len() - 1)
            }));
        }
        let mut classes = vec![0; subsets.len()];
        loop {
            let sign = |n: usize| (self.may_halt(&subsets[n]), next[n].map(|to| classes[to]));
            let mut numbers = BTreeMap::new();
            let number = |n| {
                let count = numbers.len();
                *numbers.entry(sign(n)).or_insert(count)
            };
            let refined: Vec<usize> = (0..subsets.len()).map(number).collect();
            if refined == classes {
                // Class 0 is the sink.
                let targets = numbers.keys().flat_map(|(_, targets)| targets);
                let halts = numbers.keys().filter(|(is_halt, _)| *is_halt).count();
                return [
                    numbers.len() - 1,
                    targets.filter(|&&to| to != 0).count(),
                    halts,
                ];
            }
            classes = refined;
        }
    }
}

pub fn language(automaton: &Automaton) -> Language {
    Language::of(automaton, Budget::UNLIMITED).unwrap()
}

/// Reads OpenFst text with `|` between its lines.
pub fn automaton(text: &str) -> Automaton {
    fst::read(&File::new("test.fst", text.replace('|', "\n")), None).unwrap()
}

pub fn size(language: &Language) -> [usize; 3] {
    let minimal = &language.automaton;
    [
        minimal.node_count(),
        minimal.arc_count(),
        minimal.halt_count(),
    ]
}
