//! Firings that are remembered under all the slots that their transition reads.
//!
//! The *effect* of an occurrence is then a constant XOR on the key's words, followed by an output for
//! each slot that the transition only adds to.

use super::change::{PendingValue, change_of, pending_bytes};
use super::evaluation::TransitionEvaluator;
use super::memo::Memo;
use super::outputs::OutputCache;
use crate::slots::{SlotValue, Slots};
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, GrowthRequest, Layout, Numbering};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A transition is crowded once it has learnt this much, counting each key and each occurrence.
const MOST_LEARNT: usize = 8192;
/// Costly inscriptions count too, by one for so much work.
const WORK_PER_LEARNT: u64 = 32;
/// A small cache lowers that limit, by allowing each so many bytes.
const CACHE_BYTES_PER_LEARNT: usize = 2048;

struct CachedTransition {
    transition: usize,
    priority: i64,
    /// These places have an input, inhibitor or reset arc.
    read: Vec<usize>,
    memo: Memo<1>,
    /// This goes down as the transition learns.
    allowance: Option<usize>,
}

/// Where the effects of a key's occurrences are, packed into a word that is never zero.
#[derive(Clone, Copy)]
struct EffectRange(u64);

impl EffectRange {
    /// This bit is set while some effect still lacks a number, or bits in its slot.
    const INCOMPLETE: u64 = 2;

    fn new(start: usize, occurrences: usize) -> Self {
        Self((start as u64) << 32 | (occurrences as u64) << 2 | Self::INCOMPLETE | 1)
    }

    fn start(self) -> usize {
        (self.0 >> 32) as usize
    }

    fn occurrences(self) -> usize {
        (self.0 as u32 >> 2) as usize
    }

    fn is_complete(self) -> bool {
        self.0 & Self::INCOMPLETE == 0
    }
}

pub(super) struct WholeFirings {
    transitions: Vec<CachedTransition>,
    /// The positions of the transitions that have just used up their allowance.
    pub crowded: Vec<usize>,
    outputs: OutputCache,
    /// An effect is the flips of each word of the key, and then the start and the length of its part of
    /// `output_lists`, in one word.
    effects: Vec<u64>,
    output_lists: Vec<u32>,
    /// The values that an incomplete entry waits for are kept under the entry's start.
    pending: FxHashMap<usize, Vec<PendingValue>>,
    /// This is empty, and saves an allocation for each entry.
    spare_pending: Vec<PendingValue>,
    /// This is the memory used by `pending` and by the transitions' tables.
    bytes: usize,
}

impl WholeFirings {
    pub fn new(slots: &Slots, order: &[usize], cache_bytes: usize) -> Self {
        let transitions = order.iter().map(|&number| {
            let transition = &slots.coloured().transitions[number];
            let read = transition.inputs().chain(transition.inhibitors());
            CachedTransition {
                transition: number,
                priority: transition.schema.priority,
                read: Vec::from_iter(BTreeSet::from_iter(read.chain(transition.resets()))),
                memo: Memo::new(),
                allowance: Some(MOST_LEARNT.min(cache_bytes / CACHE_BYTES_PER_LEARNT)),
            }
        });
        Self {
            transitions: transitions.collect(),
            crowded: Vec::new(),
            outputs: OutputCache::default(),
            effects: Vec::new(),
            output_lists: Vec::new(),
            pending: FxHashMap::default(),
            spare_pending: Vec::new(),
            bytes: 0,
        }
    }

    pub fn memory_bytes(&self) -> usize {
        self.bytes
            + self.effects.capacity() * 8
            + self.output_lists.capacity() * 4
            + self.outputs.memory_bytes()
    }

    pub fn set_layout(&mut self, slots: &Slots, layout: &Layout) {
        for cached in &mut self.transitions {
            let read = cached.read.iter().flat_map(|&place| slots.of_place(place));
            cached.memo.key_on(
                layout,
                read.copied().chain(slots.clock_slot()),
                &mut self.bytes,
            );
        }
        self.outputs.set_layout(layout);
    }

    pub fn clear(&mut self) {
        self.transitions
            .iter_mut()
            .for_each(|cached| cached.memo.clear());
        (
            self.outputs,
            self.effects,
            self.output_lists,
            self.pending,
            self.bytes,
        ) = Default::default();
    }

    /// Empties the table of one transition.
    pub fn forget(&mut self, position: usize) {
        let memo = &mut self.transitions[position].memo;
        self.bytes = self.bytes.saturating_sub(memo.memory_bytes());
        memo.clear();
    }

    /// Pushes the arcs of those `candidates` that are at least as urgent as `most_urgent`, and as
    /// each other. Returns false if some target lacks a number.
    #[inline(always)]
    pub fn fire<const W: usize>(
        &mut self,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
        candidates: &[u64],
        mut most_urgent: i64,
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let mut is_whole = true;
        for (block, &(mut candidates)) in candidates.iter().enumerate() {
            while candidates != 0 {
                let position = block * 64 + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let cached = &self.transitions[position];
                if cached.priority > most_urgent {
                    return Ok(is_whole);
                }
                let entry = match cached.memo.get::<W>(row).map(|[word]| EffectRange(word)) {
                    Some(entry) if entry.is_complete() => entry,
                    known => {
                        let entry = self.fill_miss(
                            position,
                            known,
                            evaluation,
                            numbering,
                            row,
                            &mut out.requests,
                        )?;
                        is_whole &= entry.is_complete();
                        entry
                    }
                };
                let cached = &self.transitions[position];
                let stride = 1 + if W == 0 { cached.memo.key_words() } else { W };
                for occurrence in 0..entry.occurrences() {
                    most_urgent = cached.priority;
                    let effect = &self.effects[entry.start() + occurrence * stride..][..stride];
                    let (start, outputs) = (out.targets.len(), effect[stride - 1]);
                    out.push(
                        cached.transition as u32,
                        if W == 0 { row } else { &row[..W] },
                    );
                    let target = &mut out.targets[start..];
                    cached.memo.flip::<W>(effect, target);
                    for &output in
                        &self.output_lists[(outputs >> 32) as usize..][..outputs as u32 as usize]
                    {
                        is_whole &= self.outputs.add_to::<W>(
                            output,
                            evaluation,
                            numbering,
                            target,
                            &mut out.requests,
                        )?;
                    }
                }
            }
        }
        Ok(is_whole)
    }

    /// Moves the clock on until something occurs or no token is left to become ready.
    #[inline(never)]
    pub fn fire_later(
        &mut self,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
        candidates: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (mut row, arcs) = (row.to_vec(), out.transitions.len());
        let slots = Arc::clone(&evaluation.slots);
        let slot = slots.clock_slot().expect("the net is timed");
        loop {
            let mut times = evaluation.later_stamps(numbering, &row)?;
            for cached in &self.transitions {
                if slots.coloured().transitions[cached.transition]
                    .schema
                    .takes_early
                {
                    evaluation.search(cached.transition, &cached.read, numbering, &row)?;
                    times.extend(evaluation.search.found.next_early);
                }
            }
            let Some(&next) = times.iter().min() else {
                return Ok(true);
            };
            let mut number_of =
                |time| SlotValue::clock(time).number(numbering, slot, &mut out.requests);
            let Some(number) = number_of(next) else {
                // Asking for the later times now spares the state a round for each.
                for time in times {
                    number_of(time);
                }
                return Ok(false);
            };
            let fits = numbering.layout().set(&mut row, slot, number);
            assert!(fits, "a value's number fits its slot");
            let is_whole =
                self.fire::<0>(evaluation, numbering, &row, candidates, i64::MAX, out)?;
            if out.transitions.len() > arcs {
                return Ok(is_whole);
            }
        }
    }

    /// Makes the entry of `row` for a transition, or tries to complete the `known` one.
    #[cold]
    fn fill_miss(
        &mut self,
        position: usize,
        known: Option<EffectRange>,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<EffectRange, Diagnostic> {
        let (mut entry, mut pending) = match known {
            Some(entry) => {
                let pending = self.pending.remove(&entry.start());
                let pending = pending.expect("an incomplete entry has pending values");
                self.bytes = self.bytes.saturating_sub(pending_bytes(&pending));
                (entry, pending)
            }
            None => self.evaluate(position, evaluation, numbering, row)?,
        };
        let memo = &mut self.transitions[position].memo;
        pending.retain(|pending| {
            let after = pending.value.number(numbering, pending.slot, requests);
            let flips = &mut self.effects[pending.flips..];
            after
                .map(|after| memo.add_flips(numbering.layout(), row, pending.slot, after, flips))
                .is_none()
        });
        if pending.is_empty() {
            entry.0 &= !EffectRange::INCOMPLETE;
            self.spare_pending = pending;
        } else {
            self.bytes += pending_bytes(&pending);
            self.pending.insert(entry.start(), pending);
        }
        self.bytes += memo.set(row, [entry.0]);
        Ok(entry)
    }

    /// Adds the effects of a transition in `row`, without the flips of the values that it returns.
    fn evaluate(
        &mut self,
        position: usize,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<(EffectRange, Vec<PendingValue>), Diagnostic> {
        let (cached, slots) = (
            &mut self.transitions[position],
            Arc::clone(&evaluation.slots),
        );
        let work_before = evaluation.search.work();
        let occurrences = evaluation.search(cached.transition, &cached.read, numbering, row)?;
        if let Some(failure) = evaluation.failure().filter(|_| occurrences > 0) {
            return Err(failure);
        }
        if let Some(allowance) = cached.allowance {
            let work = (evaluation.search.work() - work_before) / WORK_PER_LEARNT;
            cached.allowance = allowance.checked_sub(1 + occurrences + work as usize);
            self.crowded
                .extend(cached.allowance.is_none().then_some(position));
        }
        let (net, clock) = (slots.coloured(), slots.clock(numbering, row)?);
        let transition = &net.transitions[cached.transition];
        let (start, mut pending) = (self.effects.len(), std::mem::take(&mut self.spare_pending));
        for occurrence in 0..occurrences {
            let (flips, first_output) = (self.effects.len(), self.output_lists.len());
            let mut changes = evaluation.changes(occurrence);
            for &slot in transition.resets().flat_map(|place| slots.of_place(place)) {
                change_of(&mut changes, slot);
            }
            for change in changes {
                let (slot, place) = (change.slot, evaluation.place_of(change.slot));
                let reset_at = transition
                    .resets()
                    .any(|reset| reset == place)
                    .then_some(clock);
                if cached.read.binary_search(&place).is_err() {
                    let output =
                        self.outputs
                            .number(change, &net.places[place].set, numbering.layout());
                    self.output_lists.push(output);
                } else if reset_at.is_some() || !change.is_neutral() {
                    let value = evaluation.value_after(&change, reset_at, numbering, row)?;
                    pending.push(PendingValue { flips, slot, value });
                }
            }
            self.effects.resize(flips + cached.memo.key_words(), 0);
            self.effects
                .push((first_output << 32 | (self.output_lists.len() - first_output)) as u64);
        }
        Ok((EffectRange::new(start, occurrences), pending))
    }
}
