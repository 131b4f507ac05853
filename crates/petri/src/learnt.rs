//! Expands coloured nets from firings that are learnt during the search.
//!
//! Inscriptions are evaluated once for each combination of slot values, and what they do is kept as
//! an XOR on the row. A transition starts in `whole`, under all the slots that it reads. If those
//! take many combinations it moves to `staged`, which reads one slot at a time. A `filter` rules
//! most transitions out beforehand. A state with inline values is expanded `uncached`.

mod change;
mod evaluation;
mod filter;
mod memo;
mod outputs;
mod split_places;
mod staged;
mod uncached;
mod whole;

pub(crate) use change::{TokenChange, change_of, changes_of};

use crate::slots::Slots;
use evaluation::TransitionEvaluator;
use filter::EnablingFilter;
use staged::{StagedFirings, Strip};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expander, Expansion, FULL_REQUEST_BYTES, Layout, Numbering};
use std::sync::Arc;
use uncached::UncachedExpander;
use whole::WholeFirings;

/// Keeps offsets into the caches within 32 bits.
const MOST_CACHE_BYTES: u64 = 8 << 30;
/// The slots of so many states are read together.
const STRIP: usize = 32;

/// A strip is cut short once its batch has this many words of targets.
const MOST_TARGET_WORDS: usize = 1 << 14;

pub(crate) struct LearningExpander {
    /// The transitions, sorted by priority. The caches know each by its position here.
    order: Vec<usize>,
    has_priorities: bool,
    evaluation: TransitionEvaluator,
    filter: EnablingFilter,
    /// Each state of the strip has a bit here for each transition that it may enable.
    candidates: Vec<u64>,
    whole: WholeFirings,
    staged: StagedFirings,
    uncached: Option<UncachedExpander>,
    most_bytes: usize,
    revision: Option<usize>,
}

impl LearningExpander {
    pub fn new(slots: &Arc<Slots>, chosen: Option<&[bool]>, cache_bytes: usize) -> Self {
        let net = slots.coloured();
        let mut order = Vec::from_iter(0..net.transitions.len());
        order.retain(|&number| chosen.is_none_or(|chosen| chosen[number]));
        let priority = |number: &usize| net.transitions[*number].schema.priority;
        order.sort_by_key(priority);
        Self {
            has_priorities: order.first().map(priority) != order.last().map(priority),
            evaluation: TransitionEvaluator::new(slots, cache_bytes),
            filter: EnablingFilter::new(slots, &order),
            candidates: Vec::new(),
            whole: WholeFirings::new(slots, &order, cache_bytes),
            staged: StagedFirings::new(slots, &order),
            uncached: None,
            order,
            // The rest is room for a table to double.
            most_bytes: (cache_bytes as u64).min(MOST_CACHE_BYTES) as usize / 8 * 5,
            revision: None,
        }
    }

    fn set_layout(&mut self, layout: &Layout) {
        self.whole.set_layout(&self.evaluation.slots, layout);
        self.filter.set_layout(layout);
        self.staged.set_layout(layout);
        self.revision = Some(layout.revision());
    }

    #[cold]
    fn clear_caches(&mut self) {
        self.whole.clear();
        self.staged.clear();
        self.filter.clear();
        self.evaluation.decoded.clear();
    }

    /// `W` is the length of a short row, or 0 for any row.
    fn expand_rows<const W: usize>(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let layout = numbering.layout();
        let words = if W == 0 { layout.words() } else { W };
        for strip in rows.chunks(STRIP * words) {
            if self.memory_bytes() > self.most_bytes {
                self.clear_caches();
            }
            while let Some(position) = self.whole.crowded.pop() {
                if self.staged.adopt(position, numbering) {
                    self.whole.forget(position);
                }
            }
            let (mut cached_states, blocks) = (
                u32::MAX >> (STRIP - strip.len() / words),
                self.filter.blocks(),
            );
            self.candidates.resize(STRIP * blocks, 0);
            if layout.has_inline_words() {
                for (state, row) in strip.chunks_exact(words).enumerate() {
                    let candidates = &mut self.candidates[state * blocks..];
                    match layout.holds_any_inline(row) {
                        true => cached_states &= !(1 << state),
                        false => self.filter.find_candidates::<0>(
                            &mut self.evaluation,
                            numbering,
                            row,
                            candidates,
                        )?,
                    }
                }
            } else {
                self.filter.find_candidates::<W>(
                    &mut self.evaluation,
                    numbering,
                    strip,
                    &mut self.candidates,
                )?;
            }
            if self.staged.is_used() {
                let strip = Strip {
                    rows: strip,
                    states: cached_states,
                    candidates: &self.candidates,
                    blocks,
                };
                self.staged.find_arcs::<W>(
                    &mut self.evaluation,
                    numbering,
                    strip,
                    &mut out.requests,
                )?;
            }
            for (state, row) in strip.chunks_exact(words).enumerate() {
                let mut is_whole = cached_states >> state & 1 == 1
                    && self.fire::<W>(numbering, state, row, out)?;
                if !is_whole && layout.has_inline_words() {
                    out.drop_open_arcs(words);
                    is_whole = self.fire_uncached(numbering, row, out)?;
                }
                if is_whole {
                    out.close();
                } else {
                    out.park(words);
                }
                // A single state can have very many arcs, and learning them takes much memory.
                if out.targets.len() > MOST_TARGET_WORDS
                    || self.evaluation.take_news()
                        && (out.requests.memory_bytes() >= FULL_REQUEST_BYTES
                            || self.memory_bytes() > self.most_bytes)
                {
                    return Ok(());
                }
            }
            if out.is_full() {
                break;
            }
        }
        Ok(())
    }

    /// Pushes the arcs of a state of the strip. Returns false if some target lacks a number.
    #[inline(always)]
    fn fire<const W: usize>(
        &mut self,
        numbering: &Numbering,
        state: usize,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let (evaluation, first_arc, blocks) = (
            &mut self.evaluation,
            out.transitions.len(),
            self.filter.blocks(),
        );
        let candidates = &mut self.candidates[state * blocks..][..blocks];
        let (mut is_whole, mut most_urgent) = (true, i64::MAX);
        if self.staged.is_used() {
            is_whole = self.staged.push_arcs(state, out);
            (candidates.iter_mut().zip(&self.staged.bits))
                .for_each(|(bits, staged)| *bits &= !staged);
        }
        let has_staged_arcs = self.has_priorities && out.transitions.len() > first_arc;
        if has_staged_arcs {
            most_urgent = keep_most_urgent(&evaluation.slots, row.len(), first_arc, out);
        }
        let staged_end = out.transitions.len();
        is_whole &=
            self.whole
                .fire::<W>(evaluation, numbering, row, candidates, most_urgent, out)?;
        if has_staged_arcs && out.transitions.len() > staged_end {
            keep_most_urgent(&evaluation.slots, row.len(), first_arc, out);
        }
        if out.transitions.len() == first_arc && evaluation.slots.clock_slot().is_some() {
            return self
                .whole
                .fire_later(evaluation, numbering, row, candidates, out);
        }
        Ok(is_whole)
    }

    #[cold]
    fn fire_uncached(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let slots = &self.evaluation.slots;
        let uncached = self
            .uncached
            .get_or_insert_with(|| UncachedExpander::new(slots, &self.order));
        uncached.fire(&mut self.evaluation, numbering, row, out)
    }
}

/// Drops the arcs from `first_arc` on that a more urgent one among them holds back. Returns the
/// priority of the others.
fn keep_most_urgent(slots: &Slots, words: usize, first_arc: usize, out: &mut Expansion) -> i64 {
    let priority = |transition: u32| {
        slots.coloured().transitions[transition as usize]
            .schema
            .priority
    };
    let priorities = out.transitions[first_arc..]
        .iter()
        .map(|&transition| priority(transition));
    let (most_urgent, mut kept) = (priorities.min().unwrap_or(i64::MAX), first_arc);
    for arc in first_arc..out.transitions.len() {
        if priority(out.transitions[arc]) == most_urgent {
            out.transitions[kept] = out.transitions[arc];
            out.targets
                .copy_within(arc * words..(arc + 1) * words, kept * words);
            kept += 1;
        }
    }
    out.transitions.truncate(kept);
    out.targets.truncate(kept * words);
    most_urgent
}

impl Expander for LearningExpander {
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
        let mut bounds = self.filter.bounds();
        self.uncached
            .iter()
            .for_each(|uncached| bounds.merge(&uncached.bounds));
        bounds
    }

    fn memory_bytes(&self) -> usize {
        self.whole.memory_bytes()
            + self.staged.memory_bytes()
            + self.filter.bytes
            + self.evaluation.decoded.bytes
    }
}
