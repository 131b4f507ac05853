//! Takes current states from a partition, expands them in batches, and counts their arcs.

use crate::budget::Budget;
use crate::error::Result;
use statefleet_diagnostics::interrupt;
use statefleet_logic::{FailingState, Queries, QueryMonitor};
use statefleet_model::{
    BATCH_ROWS, Batch, Expander, Expansion, FULL_REQUEST_BYTES, GrowthRequest, Model, Numbering,
    Tally,
};
use statefleet_proto::Step;
use statefleet_store::{Partition, RecentFilter, TaggedRows, with_tags};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// The limits at which a lane stops expanding in a round.
#[derive(Clone, Copy)]
pub struct Quota {
    pub states: u64,
    pub deadline: Option<Instant>,
}

impl Quota {
    pub fn of(step: &Step) -> Self {
        Self {
            states: step.quota_states.max(1),
            deadline: (step.quota_millis > 0)
                .then(|| Instant::now() + Duration::from_millis(step.quota_millis)),
        }
    }

    pub fn is_spent(&self) -> bool {
        self.states == 0 || self.deadline.is_some_and(|end| Instant::now() >= end)
    }
}

pub struct Explorer {
    expander: Box<dyn Expander>,
    pub monitor: QueryMonitor,
    monitor_bytes: usize,
    tally: Tally,
    pub counters: BTreeMap<String, u64>,
    recent: RecentFilter,
    recent_bytes: usize,
    words: usize,
    /// The source states, of which the first `taken` words have been expanded.
    sources: TaggedRows,
    taken: usize,
    parked: Vec<u64>,
    pub expansion: Expansion,
    /// True if successors travel with their tags, by which the expander skips arcs.
    pub is_tagging: bool,
    /// The successors of the last batch that are to be sent, each followed by its tag if it has one.
    pub successors: Vec<u64>,
}

impl Explorer {
    pub fn new(model: &dyn Model, queries: &Queries, budget: &Budget) -> Result<Self> {
        let (cache_bytes, recent_bytes) = (budget.cache_bytes_per_lane, budget.recent_bytes);
        let has_queries = !queries.list.is_empty();
        let monitor_bytes = if has_queries { cache_bytes / 4 } else { 0 };
        let expander = model.expander(cache_bytes - monitor_bytes);
        let monitor = QueryMonitor::new(model, queries, monitor_bytes)?;
        Ok(Self {
            is_tagging: !monitor.reads_arcs() && expander.skips_arcs(),
            expander,
            monitor,
            monitor_bytes,
            tally: Tally::new(model.outline().transitions.len()),
            counters: BTreeMap::new(),
            recent: RecentFilter::new(1, recent_bytes),
            recent_bytes,
            words: 1,
            sources: TaggedRows::default(),
            successors: Vec::new(),
            taken: 0,
            parked: Vec::new(),
            expansion: Expansion::default(),
        })
    }

    pub fn words(&self) -> usize {
        self.words
    }

    pub fn widen(&mut self, words: usize) {
        self.words = words;
        self.recent = RecentFilter::new(words, self.recent_bytes);
    }

    /// Returns the tally of all states that this explorer has expanded.
    pub fn tally(&mut self, numbering: &Numbering) -> Tally {
        Tally {
            bounds: self.expander.bounds(numbering),
            ..self.tally.clone()
        }
    }

    pub fn cache_bytes(&self) -> usize {
        self.expander.memory_bytes() + self.monitor_bytes
    }

    /// Leaves the unsent successors of some current states of `store` in `successors`.
    /// Returns false if there is no state left, the numbering should grow first, or the search is
    /// over.
    pub fn next(
        &mut self,
        store: &mut Partition,
        numbering: &Numbering,
        quota: &mut Quota,
    ) -> Result<bool> {
        let parked_bytes = self.parked.len() * 8 + self.expansion.requests.memory_bytes();
        if parked_bytes >= FULL_REQUEST_BYTES
            || self.monitor.ends_search()
            || interrupt::reason().is_some()
        {
            return Ok(false);
        }
        if self.taken == self.sources.rows.len() {
            self.taken = 0;
            if !store.take_current(&mut self.sources)? {
                return Ok(false);
            }
        }
        let rows = &self.sources.rows[self.taken..];
        let most = quota.states.min(BATCH_ROWS as u64) as usize;
        let rows = &rows[..rows.len().min(most * self.words)];
        let tags = self
            .sources
            .tags
            .get(self.taken / self.words..(self.taken + rows.len()) / self.words);
        self.expansion.arrivals.clear();
        self.expansion
            .arrivals
            .extend_from_slice(tags.unwrap_or_default());
        let level = store.next_level() - 1;
        let inspected = match self.expansion.fill(&mut *self.expander, numbering, rows) {
            Ok(()) => self
                .monitor
                .inspect(Batch::new(numbering, rows, &self.expansion), level),
            Err(error) => Err(FailingState::among(error, rows, self.words, level)),
        };
        if let Err(failing_state) = inspected {
            // The batch stays unexpanded, so that a resumed run meets the same fault. After an
            // interrupt there is no fault.
            if interrupt::reason().is_none() {
                self.monitor.note_failing_state(failing_state);
            }
            return Ok(false);
        }
        self.tally.count(&self.expansion);
        for (&name, count) in &self.expansion.counters {
            *self.counters.entry(name.into()).or_default() += count;
        }
        for &source in &self.expansion.parked {
            self.parked
                .extend_from_slice(&rows[source as usize * self.words..][..self.words]);
        }
        self.taken += self.expansion.ends.len() * self.words;
        quota.states -= self.expansion.ends.len() as u64;
        let Expansion {
            targets,
            transitions,
            ..
        } = &mut self.expansion;
        self.recent.drop_repeats(targets, transitions);
        match self.is_tagging {
            true => with_tags(targets, self.words, transitions, &mut self.successors),
            false => std::mem::swap(targets, &mut self.successors),
        }
        Ok(true)
    }

    /// Puts the states that were taken but not expanded back into `store`.
    pub fn put_back(&mut self, store: &mut Partition) -> Result<()> {
        if interrupt::reason().is_some() {
            // Numbering their values could take long, and a resumed run asks for them again.
            self.expansion.requests = GrowthRequest::default();
        }
        if self.taken == self.sources.rows.len() && self.parked.is_empty() {
            return Ok(());
        }
        let (taken, TaggedRows { rows, tags }) = (std::mem::take(&mut self.taken), &self.sources);
        store.put_current(&self.parked, &[])?;
        store.put_current(
            &rows[taken..],
            tags.get(taken / self.words..).unwrap_or_default(),
        )?;
        self.parked.clear();
        self.sources.clear();
        Ok(())
    }
}
