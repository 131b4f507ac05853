//! Finds successors from caches, so the interpreter runs once for each situation of an instance.
//!
//! An instance's offer depends on its own value and on the heads of its queues, but not on what
//! waits behind them or on the queues that it sends to. So there are two steps, each with its
//! cache: from those to a list of row updates, and from a queue's value and a change to its next
//! value.

use crate::firing::QueueChange;
use crate::machine::Memory;
use crate::system::{State, System};
use crate::values;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, GrowthRequest, Numbering, Range};
use std::sync::Arc;

/// Stands for the number of a value that has none yet, or for the head of an empty queue.
const NONE: u32 = u32::MAX;
/// A heap allocation and its entry in a table take about this many bytes.
const ENTRY_BYTES: usize = 96;

pub struct CachedExpander {
    system: Arc<System>,
    chosen: Option<Vec<bool>>,
    /// The instances that can fire, or hold back one that can.
    active: Vec<usize>,
    /// How many places of the outline are instances.
    shown_instances: usize,
    cache: Cache,
    cache_bytes: usize,
    memory: Memory,
    /// These hold the present state's slot numbers, its queue summaries and an instance's cache
    /// key.
    numbers: Vec<u32>,
    summaries: Vec<QueueSummary>,
    key: Vec<u32>,
    /// The range of lengths that each queue has had. It is `None` until a state has been seen.
    lengths: Option<Vec<Range>>,
    max_multiplicity: u32,
    max_queued: u64,
}

#[derive(Default)]
struct Cache {
    /// Each instance's offers, keyed by the values that it accesses and the heads of its queues.
    offers: Vec<FxHashMap<Box<[u32]>, UpdateRange>>,
    updates: Vec<RowUpdate>,
    /// Each queue's summaries, indexed by the number of its value.
    summaries: Vec<Vec<Option<QueueSummary>>>,
    heads: FxHashMap<Box<[u8]>, u32>,
    changes: Vec<QueueChange>,
    change_numbers: FxHashMap<QueueChange, u32>,
    /// Maps the number of a change (the upper half) and of a queue's value to its next value.
    changed: FxHashMap<u64, u32>,
    bytes: usize,
}

#[derive(Clone, Copy, Default)]
struct QueueSummary {
    head: u32,
    length: u32,
    max_multiplicity: u32,
}

#[derive(Clone, Copy)]
struct UpdateRange {
    first: u32,
    end: u32,
    is_enabled: bool,
}

#[derive(Clone, Copy)]
enum RowUpdate {
    /// Starts the arc of a transition, to a copy of the source.
    Begin(u32),
    Set {
        slot: u32,
        number: u32,
    },
    Change {
        slot: u32,
        change: u32,
    },
}

fn number_or_request(
    numbering: &Numbering,
    slot: usize,
    value: Vec<u8>,
    requests: &mut GrowthRequest,
) -> u32 {
    match numbering.number(slot, &value) {
        Some(number) => number as u32,
        None => {
            requests.value(slot, value);
            NONE
        }
    }
}

impl Cache {
    fn new(system: &System) -> Self {
        Self {
            offers: vec![FxHashMap::default(); system.instances.len()],
            summaries: vec![Vec::new(); system.queues.len()],
            ..Self::default()
        }
    }

    /// Summarises a queue's value, and caches that if the queue's table then fits in `table_bytes`.
    #[cold]
    fn summary(
        &mut self,
        queue: usize,
        number: usize,
        value: &[u8],
        table_bytes: usize,
    ) -> QueueSummary {
        let head = values::messages(value).next().map_or(NONE, |head| {
            self.heads.get(head).copied().unwrap_or_else(|| {
                self.bytes += ENTRY_BYTES + head.len();
                self.heads.insert(head.into(), self.heads.len() as u32);
                self.heads.len() as u32 - 1
            })
        });
        let max_multiplicity = values::multiplicities(value)
            .iter()
            .map(|(_, count)| *count as u32)
            .max()
            .unwrap_or(0);
        let summary = QueueSummary {
            head,
            length: values::length(value) as u32,
            max_multiplicity,
        };
        let (table, entry_bytes) = (
            &mut self.summaries[queue],
            2 * size_of::<Option<QueueSummary>>(),
        );
        if number * entry_bytes < table_bytes {
            self.bytes += (number + 1).saturating_sub(table.len()) * entry_bytes;
            table.resize(table.len().max(number + 1), None);
            table[number] = Some(summary);
        }
        summary
    }

    fn change_number(&mut self, change: QueueChange) -> u32 {
        *self
            .change_numbers
            .entry(change)
            .or_insert_with_key(|change| {
                let messages = change
                    .appended
                    .iter()
                    .map(|message| ENTRY_BYTES + message.len());
                self.bytes += 2 * (ENTRY_BYTES + messages.sum::<usize>());
                self.changes.push(change.clone());
                self.changes.len() as u32 - 1
            })
    }

    #[inline]
    fn changed(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        before: u32,
        change: u32,
        requests: &mut GrowthRequest,
    ) -> u32 {
        let key = u64::from(change) << 32 | u64::from(before);
        self.changed.get(&key).copied().unwrap_or_else(|| {
            let value = self.changes[change as usize].apply(numbering.value(slot, before.into()));
            let after = number_or_request(numbering, slot, value, requests);
            if after != NONE {
                self.bytes += ENTRY_BYTES / 2;
                self.changed.insert(key, after);
            }
            after
        })
    }
}

impl CachedExpander {
    /// Makes an expander that fires all transitions, or only the `chosen` ones.
    pub fn new(system: &Arc<System>, chosen: Option<&[bool]>, cache_bytes: usize) -> Self {
        let is_active = |&instance: &usize| {
            let own = system.transitions_of(instance);
            let below = own.start..system.transitions_of(system.layouts[instance].last).end;
            !own.is_empty() && chosen.is_none_or(|chosen| chosen[below].contains(&true))
        };
        let instances = 0..system.instances.len();
        Self {
            system: Arc::clone(system),
            chosen: chosen.map(<[bool]>::to_vec),
            active: instances.clone().filter(is_active).collect(),
            shown_instances: instances
                .filter(|&instance| system.has_behaviour(instance))
                .count(),
            cache: Cache::new(system),
            cache_bytes,
            memory: Memory::default(),
            numbers: vec![0; system.slot_count()],
            summaries: vec![QueueSummary::default(); system.queues.len()],
            key: Vec::new(),
            lengths: None,
            max_multiplicity: 0,
            max_queued: 0,
        }
    }

    /// Reads a state, and returns whether all its queues are within their capacity.
    #[inline]
    fn load_state(&mut self, system: &System, state: State) -> bool {
        for (slot, number) in self.numbers.iter_mut().enumerate() {
            *number = state.numbering.layout().get(state.row, slot) as u32;
        }
        let (mut waiting, mut longest) = (0, 0);
        let (lower, upper) = (u64::MAX, 0);
        let unseen = || vec![Range { lower, upper }; system.queues.len()];
        let lengths = self.lengths.get_or_insert_with(unseen);
        for (queue, range) in lengths.iter_mut().enumerate() {
            let slot = system.queue_slot(queue);
            let number = self.numbers[slot] as usize;
            let summary = match self.cache.summaries[queue].get(number) {
                Some(&Some(summary)) => summary,
                _ => self.cache.summary(
                    queue,
                    number,
                    state.value(slot),
                    self.cache_bytes / 2 / system.queues.len(),
                ),
            };
            self.summaries[queue] = summary;
            *range = range.union(Range::of(summary.length.into()));
            self.max_multiplicity = self.max_multiplicity.max(summary.max_multiplicity);
            waiting += u64::from(summary.length);
            longest = summary.length.max(longest);
        }
        self.max_queued = self.max_queued.max(waiting);
        longest as usize <= system.capacity
    }

    #[inline]
    fn updates(
        &mut self,
        system: &System,
        instance: usize,
        state: State,
        requests: &mut GrowthRequest,
    ) -> Result<UpdateRange, Diagnostic> {
        let layout = &system.layouts[instance];
        self.key.clear();
        self.key
            .extend(layout.accessed.iter().map(|&member| self.numbers[member]));
        self.key.extend(
            self.summaries[layout.queues.clone()]
                .iter()
                .map(|summary| summary.head),
        );
        match self.cache.offers[instance].get(&self.key[..]) {
            Some(&updates) => Ok(updates),
            None => self.evaluate(system, instance, state, requests),
        }
    }

    /// Runs the interpreter for an instance, and caches the updates if all their values have
    /// numbers.
    #[cold]
    fn evaluate(
        &mut self,
        system: &System,
        instance: usize,
        state: State,
        requests: &mut GrowthRequest,
    ) -> Result<UpdateRange, Diagnostic> {
        let offer = system.offer(instance, state, self.chosen.as_deref(), &mut self.memory)?;
        let (cache, mut is_numbered) = (&mut self.cache, true);
        let first = cache.updates.len();
        for firing in offer.firings {
            cache
                .updates
                .push(RowUpdate::Begin(firing.transition as u32));
            for (&slot, value) in system.layouts[instance]
                .accessed
                .iter()
                .zip(firing.accessed)
            {
                let number = number_or_request(state.numbering, slot, value, requests);
                is_numbered &= number != NONE;
                if number != self.numbers[slot] {
                    cache.updates.push(RowUpdate::Set {
                        slot: slot as u32,
                        number,
                    });
                }
            }
            for change in firing.changes {
                let slot = system.queue_slot(change.queue) as u32;
                let change = cache.change_number(change);
                cache.updates.push(RowUpdate::Change { slot, change });
            }
        }
        let updates = UpdateRange {
            first: first as u32,
            end: cache.updates.len() as u32,
            is_enabled: offer.is_enabled,
        };
        cache.bytes += 2 * size_of_val(&cache.updates[first..]);
        if is_numbered {
            cache.bytes += ENTRY_BYTES + size_of_val(&self.key[..]);
            cache.offers[instance].insert(self.key[..].into(), updates);
        }
        Ok(updates)
    }

    /// Pushes the arcs of the present state. Returns whether their targets all have numbers.
    #[inline]
    fn push_arcs(
        &mut self,
        system: &System,
        state: State,
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (layout, mut is_numbered, mut first_free) = (state.numbering.layout(), true, 0);
        for index in 0..self.active.len() {
            let instance = self.active[index];
            if instance < first_free {
                continue;
            }
            let updates = self.updates(system, instance, state, &mut out.requests)?;
            if updates.is_enabled {
                first_free = system.layouts[instance].last + 1;
            }
            for step in updates.first..updates.end {
                let (slot, number) = match self.cache.updates[step as usize] {
                    RowUpdate::Begin(transition) => {
                        out.push(transition, state.row);
                        continue;
                    }
                    RowUpdate::Set { slot, number } => (slot as usize, number),
                    RowUpdate::Change { slot, change } => {
                        let slot = slot as usize;
                        let (before, requests) = (self.numbers[slot], &mut out.requests);
                        let after =
                            (self.cache).changed(state.numbering, slot, before, change, requests);
                        (slot, after)
                    }
                };
                let target = out.targets.len() - state.row.len();
                is_numbered &=
                    number != NONE && layout.set(&mut out.targets[target..], slot, number.into());
            }
        }
        Ok(is_numbered)
    }
}

impl Expander for CachedExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let (system, words) = (Arc::clone(&self.system), numbering.layout().words());
        for row in rows.chunks_exact(words) {
            let state = State { numbering, row };
            if !self.load_state(&system, state) || self.push_arcs(&system, state, out)? {
                out.close();
            } else {
                out.park(words);
            }
            // Moves are counted in 32 bits.
            if self.cache.bytes > self.cache_bytes.min(u32::MAX as usize) {
                self.cache = Cache::new(&system);
            }
            if out.is_full() {
                break;
            }
        }
        Ok(())
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        let Some(lengths) = &self.lengths else {
            return Bounds::default();
        };
        let instances = std::iter::repeat_n(Range::of(1), self.shown_instances);
        Bounds {
            places: instances.chain(lengths.iter().copied()).collect(),
            max_tokens_of_one_colour: u64::from(self.max_multiplicity)
                .max((self.shown_instances > 0).into()),
            max_tokens_in_marking: self.shown_instances as u64 + self.max_queued,
        }
    }

    fn memory_bytes(&self) -> usize {
        self.cache.bytes + size_of_val(&self.memory.cells[..])
    }
}
