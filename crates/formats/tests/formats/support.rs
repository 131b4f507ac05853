//! Fixtures, and a small explorer.

use statefleet_diagnostics::Diagnostic;
use statefleet_formats::{Overrides, Source};
use statefleet_model::{Expansion, Growth, Outline};
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

pub const RELAY: (&str, &str) = ("relay.cnet", include_str!("../fixtures/relay.cnet"));
pub const FEATURES: (&str, &str) = ("features.cnet", include_str!("../fixtures/features.cnet"));
pub const COUNTER: (&str, &str) = ("counter.cpn", include_str!("../fixtures/counter.cpn"));
pub const BUFFER: (&str, &str) = ("buffer.pnml", include_str!("../fixtures/buffer.pnml"));
pub const RING: (&str, &str) = ("ring.pnml", include_str!("../fixtures/ring.pnml"));
pub const FIXTURES: [(&str, &str); 5] = [RELAY, FEATURES, COUNTER, BUFFER, RING];
pub const WTP: (&str, &str) = ("wtp.cnet", include_str!("../../../../models/wtp.cnet"));

pub fn source((name, text): (&str, &str)) -> Source {
    Source::from_bytes(Path::new(name), text.as_bytes(), Overrides::default()).unwrap()
}

/// A fixture with one piece of text replaced.
pub fn edited((name, text): (&str, &str), old: &str, new: &str) -> Source {
    assert!(text.contains(old), "{name} has no {old}");
    source((name, &text.replacen(old, new, 1)))
}

pub fn setting(pairs: &[(&str, &str)]) -> Overrides {
    Overrides {
        set: pairs
            .iter()
            .map(|&(name, value)| (name.into(), value.into()))
            .collect(),
        mark: Vec::new(),
    }
}

pub fn errors(source: &Source) -> Vec<Diagnostic> {
    source.inspect().expect_err("the model has an error")
}

#[track_caller]
pub fn only_error(source: &Source) -> Diagnostic {
    let [error] = errors(source).try_into().unwrap();
    error
}

/// The line of an error and the text that it underlines.
pub fn spot(error: &Diagnostic) -> (usize, &str) {
    let position = error.position.as_ref().expect("the error has a position");
    (position.line, &position.excerpt[position.underline.clone()])
}

#[derive(Debug, PartialEq)]
pub struct Space {
    pub states: usize,
    /// By transition.
    pub arcs: BTreeMap<String, usize>,
    /// By place.
    pub initial: BTreeMap<String, String>,
}

impl Space {
    pub fn counts(&self) -> (usize, usize) {
        (self.states, self.arcs.values().sum())
    }
}

#[track_caller]
pub fn explore(source: &Source) -> Space {
    explore_arcs(source, |_, _| {})
}

/// Shows `visit` the transition of each arc, and a function for the markings at its ends.
#[track_caller]
pub fn explore_arcs(
    source: &Source,
    mut visit: impl FnMut(usize, &dyn Fn() -> [Vec<String>; 2]),
) -> Space {
    let model = source.compile(None).unwrap().model;
    let Outline {
        places,
        transitions,
        ..
    } = model.outline().clone();
    let (mut numbering, first) = model.start().unwrap();
    let initial = places
        .into_iter()
        .zip(model.marking(&numbering, &first))
        .collect();
    // Rows grow by zero words, so compare them without those.
    let trimmed = |row: &[u64]| {
        row[..row
            .iter()
            .rposition(|&word| word != 0)
            .map_or(0, |last| last + 1)]
            .to_vec()
    };
    let (mut seen, mut open) = (HashSet::from([trimmed(&first)]), vec![first]);
    let (mut expander, mut out) = (model.expander(1 << 24), Expansion::default());
    let mut arcs = vec![0; transitions.len()];
    while let Some(mut row) = open.pop() {
        assert!(
            seen.len() < 100_000,
            "the state space is larger than any test's"
        );
        row.resize(numbering.layout().words(), 0);
        out.clear();
        expander.expand(&numbering, &row, &mut out).unwrap();
        for (&transition, target) in out.transitions.iter().zip(out.targets.chunks(row.len())) {
            arcs[transition as usize] += 1;
            let ends = || [&row, target].map(|row| model.marking(&numbering, row));
            visit(transition as usize, &ends);
            if seen.insert(trimmed(target)) {
                open.push(target.to_vec());
            }
        }
        if !out.parked.is_empty() {
            numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
            open.push(row);
        }
    }
    Space {
        states: seen.len(),
        arcs: transitions.into_iter().zip(arcs).collect(),
        initial,
    }
}
