//! Tests conditions on a batch of states at a time.

use crate::{Condition, Mask, TokenSum};
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{BATCH_ROWS, Batch, EvaluationError, Model, Observer};

/// A [`Condition`] whose predicates are numbered for the observer.
enum Test {
    Not(Box<Test>),
    All(Vec<Test>),
    Any(Vec<Test>),
    Dead,
    Enabled(Vec<u32>),
    AtMost(TokenSum, TokenSum),
    Predicate(usize),
}

struct CompiledCondition {
    test: Test,
    can_fail: bool,
}

pub struct ConditionEvaluator {
    conditions: Vec<CompiledCondition>,
    cache: BatchCache,
}

/// What is known of the present batch. Each part is worked out when first needed.
struct BatchCache {
    observer: Box<dyn Observer>,
    /// Counts the batches, so that nothing has to be cleared between them.
    batch: u64,
    closed: Mask,
    tokens: FxHashMap<u32, (u64, Box<Counts>)>,
    /// For each transition, the last batch in which it was enabled, and the states that enabled it.
    enabled: Vec<(u64, Mask)>,
    enabled_batch: u64,
    transitions: usize,
}

type Counts = [u64; BATCH_ROWS];

impl Test {
    fn reads_arcs(&self) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::reads_arcs),
            Self::Not(inner) => inner.reads_arcs(),
            Self::Enabled(_) => true,
            Self::Dead | Self::AtMost(..) | Self::Predicate(_) => false,
        }
    }

    fn of<'a>(condition: &'a Condition, predicates: &mut Vec<&'a Snippet>) -> Self {
        let mut each = |parts: &'a [Condition]| {
            Vec::from_iter(parts.iter().map(|part| Self::of(part, predicates)))
        };
        match condition {
            Condition::All(parts) => Self::All(each(parts)),
            Condition::Any(parts) => Self::Any(each(parts)),
            Condition::Not(inner) => Self::Not(Box::new(Self::of(inner, predicates))),
            Condition::Dead => Self::Dead,
            Condition::Enabled(transitions) => Self::Enabled(transitions.clone()),
            Condition::AtMost(less, more) => Self::AtMost(less.clone(), more.clone()),
            Condition::Predicate(text) => {
                predicates.push(text);
                Self::Predicate(predicates.len() - 1)
            }
        }
    }
}

impl ConditionEvaluator {
    /// Compiles `conditions`, or returns every error in their text.
    pub fn new<'a>(
        model: &dyn Model,
        declarations: &[Snippet],
        conditions: impl IntoIterator<Item = &'a Condition>,
        cache_bytes: usize,
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut predicates = Vec::new();
        let conditions = Vec::from_iter(conditions.into_iter().map(|condition| {
            let before = predicates.len();
            let test = Test::of(condition, &mut predicates);
            // Only a predicate can fail.
            let can_fail = predicates.len() > before;
            CompiledCondition { test, can_fail }
        }));
        Ok(Self {
            conditions,
            cache: BatchCache {
                observer: model.observer(declarations, &predicates, cache_bytes)?,
                batch: 0,
                closed: Mask::default(),
                tokens: FxHashMap::default(),
                enabled: Vec::new(),
                enabled_batch: 0,
                transitions: model.outline().transitions.len(),
            },
        })
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.cache.observer.warnings()
    }

    /// Returns false if no condition asks more of a state's arcs than whether it is dead.
    pub fn reads_arcs(&self) -> bool {
        self.cache.observer.reads_arcs() || self.conditions.iter().any(|own| own.test.reads_arcs())
    }

    pub fn can_fail(&self, condition: usize) -> bool {
        self.conditions[condition].can_fail
    }

    /// Starts on a new batch, before any test of it. Returns the states that are not parked.
    pub fn begin_batch(&mut self, batch: Batch) -> Mask {
        assert!(batch.sources() <= BATCH_ROWS, "a batch fits a mask");
        let mut parked = Mask::default();
        (batch.expansion.parked.iter()).for_each(|&source| parked.insert(source as usize));
        self.cache.batch += 1;
        self.cache.closed = Mask::of(batch.sources(), |_| true) - parked;
        self.cache.closed
    }

    /// Returns the states that meet a condition. A parked one never does.
    pub fn test(&mut self, condition: usize, batch: Batch) -> Result<Mask, EvaluationError> {
        let test = &self.conditions[condition].test;
        self.cache.test(test, self.cache.closed, batch)
    }

    /// Returns the tokens on `places` together, in each state.
    pub fn tokens(&mut self, places: &[u32], batch: Batch) -> Result<Counts, EvaluationError> {
        self.cache.sum(0, places, batch)
    }
}

impl BatchCache {
    /// Returns the states of `asked` that pass `test`. A predicate is evaluated in no other state.
    fn test(&mut self, test: &Test, asked: Mask, batch: Batch) -> Result<Mask, EvaluationError> {
        if asked.is_empty() {
            return Ok(asked);
        }
        let sources = batch.sources();
        Ok(match test {
            Test::Not(inner) => asked - self.test(inner, asked, batch)?,
            Test::All(parts) => {
                (parts.iter()).try_fold(asked, |left, part| self.test(part, left, batch))?
            }
            Test::Any(parts) => parts.iter().try_fold(Mask::default(), |passed, part| {
                Ok(passed | self.test(part, asked - passed, batch)?)
            })?,
            Test::Dead => asked & Mask::of(sources, |source| batch.expansion.is_dead(source)),
            Test::Enabled(transitions) => asked & self.enabling(transitions, batch),
            Test::AtMost(less, more) => {
                let less = self.sum(less.constant, &less.places, batch)?;
                let more = self.sum(more.constant, &more.places, batch)?;
                asked & Mask::of(sources, |source| less[source] <= more[source])
            }
            Test::Predicate(predicate) => {
                let mut passed = Mask::default();
                for source in asked.iter() {
                    match self.observer.test(*predicate, batch, source) {
                        Ok(true) => passed.insert(source),
                        Ok(false) => {}
                        Err(diagnostic) => return Err(EvaluationError { source, diagnostic }),
                    }
                }
                passed
            }
        })
    }

    fn enabling(&mut self, transitions: &[u32], batch: Batch) -> Mask {
        let now = self.batch;
        if std::mem::replace(&mut self.enabled_batch, now) != now {
            self.enabled.resize(self.transitions, Default::default());
            for source in 0..batch.sources() {
                for &transition in &batch.expansion.transitions[batch.expansion.arcs(source)] {
                    let entry = &mut self.enabled[transition as usize];
                    if entry.0 != now {
                        *entry = (now, Mask::default());
                    }
                    entry.1.insert(source);
                }
            }
        }
        let entries = transitions.iter().map(|&t| self.enabled[t as usize]);
        (entries.filter(|entry| entry.0 == now)).fold(Mask::default(), |all, entry| all | entry.1)
    }

    fn sum(
        &mut self,
        constant: u64,
        places: &[u32],
        batch: Batch,
    ) -> Result<Counts, EvaluationError> {
        let mut sums = [constant; BATCH_ROWS];
        for &place in places {
            let fresh = || (0, Box::new([0; BATCH_ROWS]));
            let (counted_in, counts) = self.tokens.entry(place).or_insert_with(fresh);
            if std::mem::replace(counted_in, self.batch) != self.batch {
                counts.fill(0);
                let (counts, source) = (&mut counts[..batch.sources()], 0);
                let counted = self.observer.count_tokens(place as usize, batch, counts);
                counted.map_err(|diagnostic| EvaluationError { source, diagnostic })?;
            }
            for (sum, &count) in sums.iter_mut().zip(&counts[..]) {
                *sum = sum.saturating_add(count);
            }
        }
        Ok(sums)
    }
}
