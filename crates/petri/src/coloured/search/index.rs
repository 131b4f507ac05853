//! Finds the tokens that can match a partly bound pattern without scanning a large bag each time.

use crate::coloured::{Bag, Net};
use rustc_hash::{FxHashMap, FxHasher};
use statefleet_cpnml::{Evaluator, Pattern, Variable};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

const FEWEST_TOKENS: usize = 12;
/// An index costs about this many scans to build.
const SCANS_BEFORE_INDEX: u32 = 4;

pub(super) struct Indexes {
    /// This matches tokens with no variable bound. A timed net has none, as a match may read the
    /// clock.
    evaluator: Option<Evaluator>,
    /// The key is a transition and one of its binding steps.
    indexes: FxHashMap<(usize, usize), Index>,
}

/// An index of the bag that a binding step saw last.
struct Index {
    bag: Arc<Bag>,
    scans: u32,
    /// This lists the tokens' positions by the hash of the values that they give the known
    /// variables.
    tokens: Option<FxHashMap<u64, Arc<[u32]>>>,
}

fn hash(evaluator: &Evaluator, variables: &[Variable]) -> Option<u64> {
    let mut hasher = FxHasher::default();
    for variable in variables {
        evaluator.value(variable)?.hash(&mut hasher);
    }
    Some(hasher.finish())
}

impl Indexes {
    pub fn new(net: &Net) -> Self {
        Self {
            evaluator: net.time.is_none().then(|| net.program.evaluator()),
            indexes: FxHashMap::default(),
        }
    }

    /// Returns the positions of all tokens that match under `binding`, and perhaps others. `None`
    /// means all.
    pub fn candidates(
        &mut self,
        step: (usize, usize),
        bag: &Arc<Bag>,
        pattern: &Pattern,
        known: &[Variable],
        binding: &Evaluator,
        work: &mut u64,
    ) -> Option<Arc<[u32]>> {
        if bag.tokens.len() < FEWEST_TOKENS || known.is_empty() {
            return None;
        }
        let fresh = || Index {
            bag: Arc::clone(bag),
            scans: 0,
            tokens: None,
        };
        let index = self.indexes.entry(step).or_insert_with(fresh);
        if !Arc::ptr_eq(&index.bag, bag) {
            *index = fresh();
        }
        index.scans = index.scans.saturating_add(1);
        if index.scans == SCANS_BEFORE_INDEX {
            *work += u64::from(SCANS_BEFORE_INDEX) * bag.tokens.len() as u64;
            index.tokens = build(self.evaluator.as_mut()?, bag, pattern, known);
        }
        let listed = index.tokens.as_ref()?.get(&hash(binding, known)?);
        Some(listed.cloned().unwrap_or_default())
    }
}

/// Returns `None` if a match raises, which a scan will then report.
fn build(
    evaluator: &mut Evaluator,
    bag: &Bag,
    pattern: &Pattern,
    known: &[Variable],
) -> Option<FxHashMap<u64, Arc<[u32]>>> {
    let mut lists: FxHashMap<u64, Vec<u32>> = FxHashMap::default();
    for (token, position) in bag.tokens.iter().zip(0..) {
        evaluator.undo(0);
        if evaluator.matches(pattern, &token.value).ok()? {
            let key = hash(evaluator, known)?;
            lists.entry(key).or_default().push(position);
        }
    }
    let shared = lists.into_iter().map(|(key, list)| (key, list.into()));
    Some(shared.collect())
}
