//! Expands states from remembered firings.
//!
//! A transition's occurrences depend only on the slots that it reads, so they are remembered under
//! those slots' bits. The *effect* of one is then a constant XOR on the key's words, followed by an
//! output for each place that the transition only adds to.

use super::codec::{SlotCodec, SlotValue};
use super::evaluation::TransitionEvaluator;
use super::filter::EnablingFilter;
use super::memo::Memo;
use super::outputs::OutputCache;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, GrowthRequest, Layout, Numbering};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Keeps offsets into the effects within 32 bits.
const MOST_CACHE_BYTES: u64 = 8 << 30;

struct CachedTransition {
    transition: usize,
    priority: i64,
    /// These places have an input, inhibitor or reset arc.
    read: Vec<usize>,
    output_only: Vec<usize>,
    memo: Memo<1>,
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

/// A change that waits for the numbering to grow, so that the search need not be repeated.
struct PendingChange {
    effect: usize,
    slot: usize,
    content: SlotValue<Vec<u8>>,
}

pub(super) struct CachedExpander {
    /// These are sorted by priority.
    transitions: Vec<CachedTransition>,
    filter: EnablingFilter,
    evaluation: TransitionEvaluator,
    outputs: OutputCache,
    effects: Vec<u64>,
    /// The changes that an incomplete entry waits for are kept under the entry's start.
    missing: FxHashMap<usize, Vec<PendingChange>>,
    /// This is the memory used by `missing` and by the transitions' tables.
    bytes: usize,
    most_bytes: usize,
    revision: Option<usize>,
}

impl CachedExpander {
    pub fn new(codec: &Arc<SlotCodec>, chosen: Option<&[bool]>, cache_bytes: usize) -> Self {
        let net = &codec.net;
        let mut order: Vec<usize> = (0..net.transitions.len()).collect();
        order.retain(|&number| chosen.is_none_or(|chosen| chosen[number]));
        order.sort_by_key(|&number| net.transitions[number].schema.priority);
        let transitions = order.iter().map(|&number| {
            let transition = &net.transitions[number];
            let read = transition.inputs().chain(transition.inhibitors());
            let read: BTreeSet<usize> = read.chain(transition.resets()).collect();
            let given: BTreeSet<usize> = transition.outputs().collect();
            CachedTransition {
                transition: number,
                priority: transition.schema.priority,
                output_only: given.difference(&read).copied().collect(),
                read: read.into_iter().collect(),
                memo: Memo::new(),
            }
        });
        Self {
            transitions: transitions.collect(),
            filter: EnablingFilter::new(net, &order),
            evaluation: TransitionEvaluator::new(codec, cache_bytes),
            outputs: OutputCache::default(),
            effects: Vec::new(),
            missing: FxHashMap::default(),
            bytes: 0,
            // The rest is room for a table to double.
            most_bytes: (cache_bytes as u64).min(MOST_CACHE_BYTES) as usize / 8 * 5,
            revision: None,
        }
    }

    fn set_layout(&mut self, layout: &Layout) {
        let codec = &self.evaluation.codec;
        let clock = codec.net.time.map(|_| codec.clock_slot());
        for cached in &mut self.transitions {
            let slots = cached.read.iter().copied().chain(clock);
            cached.memo.key_on(layout, slots, &mut self.bytes);
        }
        self.outputs.set_layout(layout);
        self.filter.set_layout(layout);
        self.revision = Some(layout.revision());
    }

    #[cold]
    fn clear_caches(&mut self) {
        self.transitions
            .iter_mut()
            .for_each(|cached| cached.memo.clear());
        self.filter.clear();
        self.evaluation.decoded.clear();
        (self.outputs, self.effects, self.missing, self.bytes) = Default::default();
    }

    /// `W` is the length of a short row, or 0 for any row.
    fn expand_rows<const W: usize>(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let words = if W == 0 {
            numbering.layout().words()
        } else {
            W
        };
        let is_timed = self.evaluation.codec.net.time.is_some();
        for row in rows.chunks_exact(words) {
            if self.memory_bytes() > self.most_bytes {
                self.clear_caches();
            }
            self.filter
                .find_candidates::<W>(&mut self.evaluation, numbering, row)?;
            let arcs = out.transitions.len();
            let mut is_whole = self.fire::<W>(numbering, row, out)?;
            if is_timed && out.transitions.len() == arcs {
                is_whole = self.fire_later(numbering, row, out)?;
            }
            if is_whole {
                out.close();
            } else {
                out.park(words);
            }
            if out.is_full() {
                break;
            }
        }
        Ok(())
    }

    /// Pushes the arcs of the filter's candidates. Returns false if the numbering must grow first.
    #[inline(always)]
    fn fire<const W: usize>(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (mut is_whole, mut most_urgent) = (true, i64::MAX);
        for block in 0..self.filter.candidates.len() {
            let mut candidates = self.filter.candidates[block];
            while candidates != 0 {
                let number = block * 64 + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let cached = &self.transitions[number];
                if cached.priority > most_urgent {
                    return Ok(is_whole);
                }
                let entry = match cached.memo.get::<W>(row).map(|[word]| EffectRange(word)) {
                    Some(entry) if entry.is_complete() => entry,
                    known => {
                        let entry =
                            self.fill_miss(number, known, numbering, row, &mut out.requests)?;
                        is_whole &= entry.is_complete();
                        entry
                    }
                };
                let cached = &self.transitions[number];
                let key_words = if W == 0 { cached.memo.key_words() } else { W };
                let stride = key_words + cached.output_only.len();
                for occurrence in 0..entry.occurrences() {
                    most_urgent = cached.priority;
                    let effect = &self.effects[entry.start() + occurrence * stride..][..stride];
                    let (flips, outputs) = effect.split_at(key_words);
                    let start = out.targets.len();
                    out.push(
                        cached.transition as u32,
                        if W == 0 { row } else { &row[..W] },
                    );
                    let target = &mut out.targets[start..];
                    cached.memo.flip::<W>(flips, target);
                    for &output in outputs.iter().filter(|&&output| output != 0) {
                        let (evaluation, requests) = (&mut self.evaluation, &mut out.requests);
                        is_whole &= self
                            .outputs
                            .add_to::<W>(output, evaluation, numbering, target, requests)?;
                    }
                }
            }
        }
        Ok(is_whole)
    }

    /// Moves the clock on until something occurs or no token is left to become ready.
    #[inline(never)]
    fn fire_later(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (mut row, arcs) = (row.to_vec(), out.transitions.len());
        let codec = Arc::clone(&self.evaluation.codec);
        loop {
            let mut times = self.evaluation.later_stamps(numbering, &row)?;
            for cached in &self.transitions {
                if codec.net.transitions[cached.transition].schema.takes_early {
                    self.evaluation
                        .search(cached.transition, &cached.read, numbering, &row)?;
                    times.extend(self.evaluation.search.found.next_early);
                }
            }
            let Some(&next) = times.iter().min() else {
                return Ok(true);
            };
            let slot = codec.clock_slot();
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
            let is_whole = self.fire::<0>(numbering, &row, out)?;
            if out.transitions.len() > arcs {
                return Ok(is_whole);
            }
        }
    }

    /// Makes the entry of `row` for a transition, or tries to complete the `known` one.
    #[cold]
    fn fill_miss(
        &mut self,
        number: usize,
        known: Option<EffectRange>,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<EffectRange, Diagnostic> {
        let (mut entry, missing) = match known {
            Some(entry) => (entry, self.retry(number, entry, numbering, row, requests)),
            None => self.evaluate(number, numbering, row, requests)?,
        };
        if missing.is_empty() {
            entry.0 &= !EffectRange::INCOMPLETE;
        } else {
            self.bytes += missing_bytes(&missing);
            self.missing.insert(entry.start(), missing);
        }
        self.bytes += self.transitions[number].memo.set(row, [entry.0]);
        Ok(entry)
    }

    fn evaluate(
        &mut self,
        number: usize,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<(EffectRange, Vec<PendingChange>), Diagnostic> {
        let (cached, evaluation) = (&self.transitions[number], &mut self.evaluation);
        let occurrences = evaluation.search(cached.transition, &cached.read, numbering, row)?;
        if let Some(failure) = evaluation.failure().filter(|_| occurrences > 0) {
            return Err(failure);
        }
        let (start, mut missing) = (self.effects.len(), Vec::new());
        let clock = evaluation.codec.clock(numbering, row)?;
        for occurrence in 0..occurrences {
            let effect = self.effects.len();
            self.effects.resize(effect + cached.memo.key_words(), 0);
            for &slot in &cached.read {
                let mut resets = evaluation.codec.net.transitions[cached.transition].resets();
                let reset_at = resets.any(|place| place == slot).then_some(clock);
                drop(resets);
                let Some(content) = evaluation.change(occurrence, slot, reset_at)? else {
                    continue;
                };
                match content.number(numbering, slot, requests) {
                    Some(after) => {
                        let flips = &mut self.effects[effect..];
                        cached
                            .memo
                            .add_flips(numbering.layout(), row, slot, after, flips);
                    }
                    None => missing.push(PendingChange {
                        effect,
                        slot,
                        content: content.to_owned(),
                    }),
                }
            }
            for &slot in &cached.output_only {
                let tokens = evaluation.given(occurrence, slot)?;
                let set = &evaluation.codec.net.places[slot].set;
                let number = self.outputs.number(slot, tokens, set, numbering.layout());
                self.effects.push(number);
            }
        }
        // An entry's start must be its own, even when its key has no words yet.
        if !missing.is_empty() && self.effects.len() == start {
            self.effects.push(0);
        }
        Ok((EffectRange::new(start, occurrences), missing))
    }

    /// Fills in what the numbering now has. Returns what is still missing.
    fn retry(
        &mut self,
        number: usize,
        entry: EffectRange,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Vec<PendingChange> {
        let missing = self.missing.remove(&entry.start());
        let mut missing = missing.expect("an incomplete entry has missing changes");
        self.bytes = self.bytes.saturating_sub(missing_bytes(&missing));
        let memo = &self.transitions[number].memo;
        missing.retain(|change| {
            let after = change.content.number(numbering, change.slot, requests);
            if let Some(after) = after {
                let flips = &mut self.effects[change.effect..];
                memo.add_flips(numbering.layout(), row, change.slot, after, flips);
            }
            after.is_none()
        });
        missing
    }
}

fn missing_bytes(missing: &[PendingChange]) -> usize {
    let values = missing.iter().map(|change| change.content.bytes().len());
    160 + size_of_val(missing) + values.sum::<usize>()
}

impl Expander for CachedExpander {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let layout = numbering.layout();
        if self.revision != Some(layout.revision()) {
            self.set_layout(layout);
        }
        match layout.words() {
            1 => self.expand_rows::<1>(numbering, rows, out),
            2 => self.expand_rows::<2>(numbering, rows, out),
            3 => self.expand_rows::<3>(numbering, rows, out),
            4 => self.expand_rows::<4>(numbering, rows, out),
            _ => self.expand_rows::<0>(numbering, rows, out),
        }
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        self.filter.bounds()
    }

    fn memory_bytes(&self) -> usize {
        self.bytes
            + self.effects.capacity() * 8
            + self.filter.bytes
            + self.outputs.memory_bytes()
            + self.evaluation.decoded.bytes
    }
}
