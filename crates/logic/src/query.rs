//! Watches states as they are expanded, for the nearest one that answers each query.

use crate::{Condition, ConditionEvaluator};
use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{Batch, EvaluationError, Model};
use std::cmp::Reverse;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Goal {
    Meets(Condition),
    /// The state with the most tokens on these places.
    MostTokens(Vec<u32>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Query {
    pub goal: Goal,
    /// True if the search ends when it has an answer.
    pub is_decisive: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Queries {
    pub declarations: Vec<Snippet>,
    pub list: Vec<Query>,
}

/// A reachable state. Run directories hold this type.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    /// The state's distance from an initial state.
    pub level: u64,
    /// The state's row, at the length that rows had when it was found.
    pub row: Vec<u64>,
    /// The number of tokens for [`Goal::MostTokens`], and otherwise 0.
    pub tokens: u64,
}

/// A state in which an inscription or a predicate fails.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FailingState {
    pub at: Finding,
    pub diagnostic: Diagnostic,
}

/// The best answers so far. Merging is commutative, so they do not depend on who found them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Findings {
    /// The best finding for each query. The list may be shorter than that of the queries.
    pub best: Vec<Option<Finding>>,
    pub failing_state: Option<Box<FailingState>>,
}

pub struct QueryMonitor {
    queries: Vec<Query>,
    /// It has a condition for each query. That of a [`Goal::MostTokens`] is a placeholder.
    evaluator: Option<ConditionEvaluator>,
    findings: Findings,
    has_changed: bool,
}

impl Finding {
    pub fn new(level: u64, row: &[u64]) -> Self {
        Self {
            level,
            row: row.to_vec(),
            tokens: 0,
        }
    }

    /// Returns a key that is smaller for a better finding.
    fn rank(&self) -> (Reverse<u64>, u64, &[u64]) {
        (Reverse(self.tokens), self.level, &self.row)
    }
}

impl FailingState {
    /// Picks the state that `error` names from `rows`, each of which has `words` words.
    pub fn among(error: EvaluationError, rows: &[u64], words: usize, level: u64) -> Box<Self> {
        Box::new(Self {
            at: Finding::new(level, &rows[error.source * words..][..words]),
            diagnostic: error.diagnostic,
        })
    }
}

impl Findings {
    pub fn get(&self, query: usize) -> Option<&Finding> {
        self.best.get(query)?.as_ref()
    }

    /// Keeps `finding` if it is the best so far, and returns whether it is.
    pub fn offer(&mut self, query: usize, finding: Finding) -> bool {
        let known = self.get(query);
        let is_better = known.is_none_or(|known| finding.rank() < known.rank());
        if is_better {
            self.best.resize(self.best.len().max(query + 1), None);
            self.best[query] = Some(finding);
        }
        is_better
    }

    pub fn merge(&mut self, other: Findings) {
        for (query, finding) in other.best.into_iter().enumerate() {
            finding.map(|finding| self.offer(query, finding));
        }
        let failures = [self.failing_state.take(), other.failing_state].into_iter();
        self.failing_state = (failures.flatten()).min_by(|a, b| a.at.rank().cmp(&b.at.rank()));
    }

    /// Returns whether there is no point in searching on.
    pub fn end_search(&self, queries: &[Query]) -> bool {
        let mut answers = queries.iter().zip(&self.best);
        self.failing_state.is_some()
            || answers.any(|(query, best)| query.is_decisive && best.is_some())
    }
}

impl QueryMonitor {
    pub fn new(
        model: &dyn Model,
        queries: &Queries,
        cache_bytes: usize,
    ) -> Result<Self, Diagnostic> {
        let conditions = queries.list.iter().map(|query| match &query.goal {
            Goal::Meets(condition) => condition,
            Goal::MostTokens(_) => &Condition::Dead,
        });
        let evaluator = (!queries.list.is_empty()).then(|| {
            ConditionEvaluator::new(model, &queries.declarations, conditions, cache_bytes)
        });
        let evaluator = evaluator.transpose();
        Ok(Self {
            queries: queries.list.clone(),
            evaluator: evaluator.map_err(|mut errors| errors.swap_remove(0))?,
            findings: Findings::default(),
            has_changed: false,
        })
    }

    /// Looks at states of one level. Those that are parked must be shown again.
    pub fn inspect(&mut self, batch: Batch, level: u64) -> Result<(), Box<FailingState>> {
        let Some(evaluator) = &mut self.evaluator else {
            return Ok(());
        };
        let closed = evaluator.begin_batch(batch);
        let failing_state = |failure| {
            FailingState::among(failure, batch.rows, batch.numbering.layout().words(), level)
        };
        for (index, query) in self.queries.iter().enumerate() {
            let known = self.findings.get(index);
            let is_answered = known.is_some_and(|best| best.level <= level);
            let best = match &query.goal {
                // A predicate is tried everywhere, so that its errors do not depend on the order.
                Goal::Meets(_) if is_answered && !evaluator.can_fail(index) => None,
                Goal::Meets(_) => {
                    let passed = evaluator.test(index, batch).map_err(failing_state)?;
                    passed.iter().next().map(|source| (0, source))
                }
                Goal::MostTokens(places) => {
                    let tokens = evaluator.tokens(places, batch).map_err(failing_state)?;
                    closed.iter().map(|source| (tokens[source], source)).max()
                }
            };
            if let Some((tokens, source)) = best {
                let finding = Finding::new(level, batch.row(source));
                self.has_changed |= self.findings.offer(index, Finding { tokens, ..finding });
            }
        }
        Ok(())
    }

    pub fn note_failing_state(&mut self, failing_state: Box<FailingState>) {
        self.has_changed = true;
        self.findings.merge(Findings {
            failing_state: Some(failing_state),
            ..Findings::default()
        });
    }

    /// Returns true if batches must come with all their arcs.
    pub fn reads_arcs(&self) -> bool {
        self.evaluator
            .as_ref()
            .is_some_and(ConditionEvaluator::reads_arcs)
    }

    pub fn ends_search(&self) -> bool {
        self.findings.end_search(&self.queries)
    }

    /// Returns all findings, if they have changed since the last call.
    pub fn take_changes(&mut self) -> Option<Findings> {
        std::mem::take(&mut self.has_changed).then(|| self.findings.clone())
    }
}
