//! A small breadth-first search over the model contract.

use rustc_hash::FxHashSet;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_estelle::{Options, Specification, requirements};
use statefleet_logic::{Condition, ConditionEvaluator, Properties};
use statefleet_model::{BATCH_ROWS, Batch, Expansion, Growth, Model, Tally};
use std::sync::Arc;

pub const ROOMY: usize = 16 << 20;

#[derive(Debug, PartialEq)]
pub struct Space {
    pub tally: Tally,
    /// The text of every place in every state, sorted.
    pub markings: Vec<Vec<String>>,
    /// For each of the four errors, its least depth and its cause there.
    pub errors: Vec<Option<(usize, String)>>,
    /// For each predicate, the states in which it holds.
    pub matches: Vec<usize>,
}

impl Space {
    pub fn counts(&self) -> (u64, u64) {
        (self.tally.expanded, self.tally.arcs.iter().sum())
    }

    pub fn depths(&self) -> [Option<usize>; 4] {
        std::array::from_fn(|error| self.errors[error].as_ref().map(|(depth, _)| *depth))
    }

    /// Every content that a place has.
    pub fn contents(&self, place: usize) -> Vec<&str> {
        let distinct = std::collections::BTreeSet::from_iter(
            self.markings.iter().map(|marking| &*marking[place]),
        );
        distinct.into_iter().collect()
    }
}

pub fn keeping() -> Options {
    Options {
        keeps_dead_variables: true,
        ..Options::default()
    }
}

pub fn specification<'a>(text: &'a str, options: &'a Options) -> Specification<'a> {
    Specification {
        file_name: "test.estl",
        text,
        constants: &[],
        options,
    }
}

#[track_caller]
pub fn compile(text: &str, options: &Options) -> Arc<dyn Model> {
    match specification(text, options).compile(None) {
        Ok(compiled) => compiled.model,
        Err(errors) => panic!("{errors:#?}\n{text}"),
    }
}

#[track_caller]
pub fn space(text: &str, options: &Options) -> Space {
    explore(&*compile(text, options), &[], ROOMY).unwrap()
}

/// Replays some of the arcs, and fails the test beyond 100,000 states.
pub fn explore(
    model: &dyn Model,
    predicates: &[&str],
    cache_bytes: usize,
) -> Result<Space, Diagnostic> {
    let properties = Properties {
        list: requirements(),
        ..Properties::default()
    };
    let errors = properties
        .conditions()
        .into_iter()
        .filter(|condition| matches!(condition, Condition::Predicate(_)));
    let snippet = |text: &&str| Snippet {
        file: "--find".into(),
        line: 1,
        columns_before_lead: 0,
        lead: String::new(),
        text: (*text).into(),
    };
    let asked = Vec::from_iter(predicates.iter().map(snippet).map(Condition::Predicate));
    let mut evaluator = ConditionEvaluator::new(model, &[], errors.chain(&asked), cache_bytes)
        .map_err(|mut errors| errors.remove(0))?;
    let (mut numbering, initial) = model.start()?;
    let mut level = Vec::from_iter(initial.chunks(numbering.layout().words()).map(unpadded));
    let mut seen = FxHashSet::from_iter(level.clone());
    let (mut expander, mut replayer, mut out) = (
        model.expander(cache_bytes),
        model.replayer(),
        Expansion::default(),
    );
    let mut space = Space {
        tally: Tally::new(model.outline().transitions.len()),
        markings: Vec::new(),
        errors: vec![None; 4],
        matches: vec![0; asked.len()],
    };
    for depth in 0.. {
        let mut next = Vec::new();
        while !level.is_empty() {
            let words = numbering.layout().words();
            let rows = Vec::from_iter(
                level
                    .iter()
                    .rev()
                    .take(BATCH_ROWS)
                    .flat_map(|row| padded(row, words)),
            );
            out.clear();
            expander.expand(&numbering, &rows, &mut out)?;
            level.truncate(level.len() - out.ends.len());
            space.tally.count(&out);
            let batch = Batch::new(&numbering, &rows, &out);
            level.extend(
                out.parked
                    .iter()
                    .map(|&source| unpadded(batch.row(source as usize))),
            );
            for source in evaluator.begin_batch(batch).iter() {
                space
                    .markings
                    .push(model.marking(&numbering, batch.row(source)));
                next.extend(
                    batch
                        .arcs(source)
                        .map(|(_, target)| unpadded(target))
                        .filter(|target| seen.insert(target.clone())),
                );
                if let Some((transition, target)) =
                    batch.arcs(source).last().filter(|_| source % 8 == 0)
                {
                    assert!(
                        !replayer
                            .replay(&numbering, batch.row(source), transition as usize, target)?
                            .is_empty()
                    );
                }
            }
            for condition in 0..4 + asked.len() {
                let met = evaluator
                    .test(condition, batch)
                    .map_err(|failure| failure.diagnostic)?;
                if condition >= 4 {
                    space.matches[condition - 4] += met.iter().count();
                } else if let (None, Some(source)) = (&space.errors[condition], met.iter().next()) {
                    let cause = model.cause(
                        properties.list[condition].kind.name,
                        &numbering,
                        batch.row(source),
                    );
                    space.errors[condition] =
                        Some((depth, cause.expect("the firing rule finds the error too")));
                }
            }
            numbering.grow(std::mem::take(&mut out.requests), &mut Growth::default());
        }
        assert!(seen.len() < 100_000);
        if next.is_empty() {
            break;
        }
        level = next;
    }
    space.tally.bounds = expander.bounds(&numbering);
    space.markings.sort();
    Ok(space)
}

fn unpadded(row: &[u64]) -> Vec<u64> {
    row[..row
        .iter()
        .rposition(|&word| word != 0)
        .map_or(0, |last| last + 1)]
        .to_vec()
}

fn padded(row: &[u64], words: usize) -> Vec<u64> {
    let mut row = row.to_vec();
    row.resize(words, 0);
    row
}
