//! The fast kernel: enabled firings come from ANDing looked-up masks, and a firing is one addition.
//!
//! It takes a *strip* of states through one table at a time, which keeps every loop short and
//! simple. `B` is the words in a mask. `W` is the words in a row, or 0 for a row of any length.

use super::additions::{Adder, EnabledBits};
use super::kernel::Kernel;
use super::observed::ObservedBounds;
use super::program::{SlotFiring, SlotProgram};
use super::skipped::SkippedCounts;
use super::sleep_sets::PlacedSleepSets;
use super::tables::{LANES, Lookup, Tables, and, extract};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{ArrivalTag, BATCH_ROWS, Expansion, Layout, Range};
use statefleet_sys::vectorised;

use std::sync::Arc;
const STRIP: usize = 32;
/// A strip is cut short once it has made this many words of targets.
const MOST_STRIP_WORDS: usize = 1 << 14;

/// Returns `None` if the net needs tables of more than `most_bytes`, or is faster without.
pub(super) fn kernel(
    program: &SlotProgram,
    layout: &Layout,
    most_bytes: usize,
) -> Option<Box<dyn Kernel>> {
    match program.firings.len() {
        0..=64 => with_masks::<1>(program, layout, most_bytes),
        65..=128 => with_masks::<2>(program, layout, most_bytes),
        _ => with_masks::<4>(program, layout, most_bytes),
    }
}

fn with_masks<const B: usize>(
    program: &SlotProgram,
    layout: &Layout,
    most_bytes: usize,
) -> Option<Box<dyn Kernel>> {
    let tables = Tables::<B>::new(program, layout, most_bytes)?;
    Some(match layout.words() {
        1 => Box::new(Dense::<1, B>::new(program, layout, tables)),
        2 => Box::new(Dense::<2, B>::new(program, layout, tables)),
        3 => Box::new(Dense::<3, B>::new(program, layout, tables)),
        4 => Box::new(Dense::<4, B>::new(program, layout, tables)),
        _ => Box::new(Dense::<0, B>::new(program, layout, tables)),
    })
}

struct Dense<const W: usize, const B: usize> {
    tables: Tables<B>,
    adder: Adder<W>,
    /// These are the least and most tokens seen on the spread places.
    extremes: Vec<[[u16; LANES]; 2]>,
    /// For each state of the strip, these hold the columns' indices, the wide counts and the masks.
    indices: Vec<[u32; STRIP]>,
    counts: Vec<[u64; STRIP]>,
    masks: Vec<[[u64; B]; STRIP]>,
    enabled: Vec<EnabledBits>,
    /// These are made when a batch first has arrivals.
    sleep_sets: Option<Arc<PlacedSleepSets>>,
    /// Each block has here the firings that were skipped in each state of the strip, and in the batch.
    skipped: Vec<([[u64; B]; STRIP], SkippedCounts<B>)>,
}

impl<const W: usize, const B: usize> Dense<W, B> {
    fn new(program: &SlotProgram, layout: &Layout, tables: Tables<B>) -> Self {
        let blocks = 1 + tables.other_blocks.len();
        Self {
            adder: Adder::new(program, layout),
            extremes: vec![[[u16::MAX; LANES], [0; LANES]]; tables.sums.len()],
            indices: vec![[0; STRIP]; tables.chunks.len() + tables.wide_counts.len()],
            counts: vec![[0; STRIP]; tables.wide_counts.len()],
            masks: vec![[[0; B]; STRIP]; blocks],
            enabled: vec![EnabledBits::default(); blocks * B],
            sleep_sets: None,
            skipped: vec![([[0; B]; STRIP], SkippedCounts::ZERO); blocks],
            tables,
        }
    }

    #[inline(always)]
    fn words(layout: &Layout) -> usize {
        if W == 0 { layout.words() } else { W }
    }

    /// Finds every column's index and the first block's enabled firings.
    #[inline(always)]
    fn read(&mut self, layout: &Layout, strip: &[u64], observed: &mut ObservedBounds) {
        let (tables, words) = (&mut self.tables, Self::words(layout));
        let states = (strip.len() / words).min(STRIP);
        let strip = &strip[..states * words];
        let masks = &mut self.masks[0][..states];
        masks.fill(tables.first_block);
        let mut tokens = [0_u64; STRIP];
        let (chunk_indices, wide_indices) = self.indices.split_at_mut(tables.chunks.len());
        for (chunk, indices) in tables.chunks.iter().zip(chunk_indices) {
            let (base, last) = (chunk.base as usize, chunk.mask as usize);
            let cells = &mut tables.cells[base..][..=last];
            let allowed = &tables.masks[base..][..=last];
            let (word, shift) = ((chunk.word as usize).min(words - 1), chunk.shift);
            for state in 0..states {
                let index = (strip[state * words + word] >> shift) as usize & last;
                indices[state] = index as u32;
                cells[index].is_seen = true;
                tokens[state] += u64::from(cells[index].tokens);
                masks[state] = and(masks[state], allowed[index]);
            }
        }
        let wide_counts = tables.wide_counts.iter().zip(wide_indices);
        for ((wide, indices), counts) in wide_counts.zip(&mut self.counts) {
            let counts = &mut counts[..states];
            counts.fill(0);
            for piece in layout.pieces(wide.slot).iter().rev() {
                let (word, mask) = ((piece.word as usize).min(words - 1), piece.mask());
                for (count, row) in counts.iter_mut().zip(strip.chunks_exact(words)) {
                    *count =
                        count.wrapping_shl(piece.bits.into()) | row[word] >> piece.shift & mask;
                }
            }
            let (mut least, mut most) = (u64::MAX, 0);
            for (state, &count) in counts.iter().enumerate() {
                (least, most) = (least.min(count), most.max(count));
                tokens[state] = tokens[state].saturating_add(count);
                indices[state] = count.min(wide.cap) as u32;
                masks[state] = and(
                    masks[state],
                    tables.masks[(wide.base + indices[state]) as usize],
                );
            }
            observed.record(wide.slot, least);
            observed.record(wide.slot, most);
        }
        observed.most_tokens = observed
            .most_tokens
            .max(tokens[..states].iter().copied().max());
    }

    /// Combines the entries of `table` that `lookups` select into a result for each state.
    #[inline(always)]
    fn look_up<T: Copy>(
        indices: &[[u32; STRIP]],
        lookups: &[Lookup],
        table: &[T],
        results: &mut [T],
        combine: impl Fn(T, T) -> T,
    ) {
        for lookup in lookups {
            let table = &table[lookup.base as usize..];
            for (result, &index) in results.iter_mut().zip(&indices[lookup.column as usize]) {
                *result = combine(*result, table[index as usize]);
            }
        }
    }

    #[inline(always)]
    fn read_other_blocks(&mut self, states: usize) {
        for (block, masks) in self.tables.other_blocks.iter().zip(&mut self.masks[1..]) {
            let masks = &mut masks[..states];
            masks.fill(block.firings);
            let table = &self.tables.masks;
            Self::look_up(&self.indices, &block.lookups, table, masks, and);
        }
    }

    #[inline(always)]
    fn sum_spread_places(&mut self, states: usize) {
        for (sum, extremes) in self.tables.sums.iter().zip(&mut self.extremes) {
            let tokens = &mut [[0_u16; LANES]; STRIP][..states];
            for &(wide, lane) in &sum.wide_counts {
                for (tokens, &count) in tokens.iter_mut().zip(&self.counts[wide]) {
                    tokens[lane] += count as u16;
                }
            }
            let add =
                |a: [u16; LANES], b: [u16; LANES]| std::array::from_fn(|i| a[i].wrapping_add(b[i]));
            Self::look_up(&self.indices, &sum.lookups, &self.tables.lanes, tokens, add);
            *extremes = tokens.iter().fold(*extremes, |[least, most], tokens| {
                [
                    std::array::from_fn(|lane| least[lane].min(tokens[lane])),
                    std::array::from_fn(|lane| most[lane].max(tokens[lane])),
                ]
            });
        }
    }

    /// Moves the sleeping firings from the masks to `skipped`. One that needs a wider slot stays, so that a
    /// closed state never parks when it is expanded again in full.
    #[inline(always)]
    fn skip(&mut self, sleep_sets: &PlacedSleepSets, strip: &[u64], arrivals: &[ArrivalTag]) {
        let rows = strip.chunks_exact(W.max(1));
        let tight = rows.clone().rfold(0_u32, |bits, row| {
            bits << 1 | u32::from(!self.adder.has_headroom(row))
        });
        for (block, (masks, (skipped, _))) in
            self.masks.iter_mut().zip(&mut self.skipped).enumerate()
        {
            let regular = std::array::from_fn(|word| !self.adder.irregular(block * B + word));
            for (((mask, skipped), &tag), row) in masks
                .iter_mut()
                .zip(&mut *skipped)
                .zip(arrivals)
                .zip(rows.clone())
            {
                *skipped = and(and(*mask, regular), sleep_sets.after(tag, block, row));
                (0..B).for_each(|word| mask[word] ^= skipped[word]);
            }
            for (state, row) in rows
                .clone()
                .enumerate()
                .filter(|(state, _)| tight >> state & 1 == 1)
                .take(tight.count_ones() as usize)
            {
                for word in 0..B {
                    let firings = EnabledBits {
                        bits: skipped[state][word],
                        word: block * B + word,
                    };
                    let overflowing = self.adder.overflowing(row, firings);
                    skipped[state][word] ^= overflowing;
                    masks[state][word] ^= overflowing;
                }
            }
        }
    }

    /// Counts what was skipped in the states of the strip that are now closed. `first` is the first one's index.
    #[inline(always)]
    fn count_skipped(&mut self, first: usize, out: &mut Expansion) {
        let states = out.ends.len() - first;
        out.has_skipped.resize(out.ends.len(), false);
        for (skipped, counts) in &mut self.skipped {
            skipped[states..].fill([0; B]);
            for &source in out
                .parked
                .iter()
                .rev()
                .take_while(|&&source| source as usize >= first)
            {
                skipped[source as usize - first] = [0; B];
            }
            for (has_skipped, mask) in out.has_skipped[first..].iter_mut().zip(&*skipped) {
                *has_skipped |= mask.iter().fold(0, |bits, word| bits | word) != 0;
            }
            counts.add(&skipped.as_chunks().0[..states.div_ceil(4)]);
        }
    }

    /// Returns false if it stopped before the end of the strip.
    #[inline(always)]
    fn fire(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        strip: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let rows = strip.chunks_exact(Self::words(layout));
        if B == 1 && W > 0 && !program.has_priorities {
            for (row, mask) in rows.zip(&self.masks[0]) {
                let enabled = [EnabledBits {
                    bits: mask[0],
                    word: 0,
                }];
                self.adder.fire(program, layout, row, &enabled, out)?;
            }
            return Ok(true);
        }
        let most_words = out.targets.len() + MOST_STRIP_WORDS;
        for (state, row) in rows.enumerate() {
            // Listing the words that are not zero spares an unpredictable branch on each.
            let (enabled, mut listed) = (&mut self.enabled[..], 0);
            for (block, masks) in self.masks.iter().enumerate() {
                for (word, bits) in (block * B..).zip(masks[state % STRIP]) {
                    enabled[listed] = EnabledBits { bits, word };
                    listed += usize::from(bits != 0);
                }
            }
            let enabled = &mut enabled[..listed];
            if program.has_priorities {
                keep_most_urgent(&program.firings, enabled);
            }
            self.adder.fire(program, layout, row, enabled, out)?;
            if out.targets.len() > most_words {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Clears the firings of lower priority than the first one.
fn keep_most_urgent(firings: &[SlotFiring], enabled: &mut [EnabledBits]) {
    let Some(EnabledBits { bits, word }) = enabled.first() else {
        return;
    };
    let priority = firings[word * 64 + bits.trailing_zeros() as usize].priority;
    let end = firings.partition_point(|firing| firing.priority <= priority);
    for EnabledBits { bits, word } in enabled {
        *bits &= !u64::MAX.unbounded_shl(end.saturating_sub(*word * 64) as u32);
    }
}

impl<const W: usize, const B: usize> Kernel for Dense<W, B> {
    fn expand(
        &mut self,
        program: &SlotProgram,
        layout: &Layout,
        rows: &[u64],
        observed: &mut ObservedBounds,
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let words = Self::words(layout);
        let may_skip =
            W > 0 && out.ends.is_empty() && (1..=BATCH_ROWS).contains(&out.arrivals.len());
        let sleep_sets = may_skip.then(|| program.sleep_sets()).flatten();
        let sleep_sets = sleep_sets.map(|sets| {
            Arc::clone(
                self.sleep_sets
                    .get_or_insert_with(|| sets.placed(layout).into()),
            )
        });
        self.skipped
            .iter_mut()
            .for_each(|(_, counts)| *counts = SkippedCounts::ZERO);
        for strip in rows.chunks(STRIP * words) {
            let (first, states) = (out.ends.len(), strip.len() / words);
            vectorised(
                #[inline(always)]
                || {
                    self.read(layout, strip, observed);
                    self.read_other_blocks(states);
                    self.sum_spread_places(states);
                },
            );
            if let Some(sleep_sets) = &sleep_sets {
                vectorised(
                    #[inline(always)]
                    || self.skip(sleep_sets, strip, &out.arrivals[first..][..states]),
                );
            }
            let is_finished = vectorised(
                #[inline(always)]
                || self.fire(program, layout, strip, out),
            )?;
            self.adder.flush(out);
            if sleep_sets.is_some() {
                vectorised(
                    #[inline(always)]
                    || self.count_skipped(first, out),
                );
            }
            if !is_finished || out.is_full() {
                break;
            }
        }
        if sleep_sets.is_some() {
            for ((_, counts), firings) in
                self.skipped.iter_mut().zip(program.firings.chunks(64 * B))
            {
                counts.drain(firings, &mut out.skipped);
            }
        }
        Ok(())
    }

    fn flush(&self, observed: &mut ObservedBounds) {
        let tables = &self.tables;
        for (chunk, fields) in tables.chunks.iter().zip(&tables.fields) {
            let cells = &tables.cells[chunk.base as usize..][..=chunk.mask as usize];
            for index in (0..cells.len()).filter(|&index| cells[index].is_seen) {
                for &field in fields {
                    observed.record(field.slot as usize, extract(field, index));
                }
            }
        }
        tables
            .empty_slots
            .iter()
            .for_each(|&slot| observed.record(slot, 0));
        for (place, range) in observed.spread.iter_mut().enumerate() {
            let [lower, upper] = self.extremes[place / LANES].map(|e| u64::from(e[place % LANES]));
            if lower <= upper {
                *range = range.union(Range { lower, upper });
            }
        }
    }

    fn memory_bytes(&self) -> usize {
        let strip = size_of_val(&self.indices[..])
            + size_of_val(&self.counts[..])
            + size_of_val(&self.masks[..]);
        self.tables.memory_bytes() + self.adder.memory_bytes() + strip
    }
}
