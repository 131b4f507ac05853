//! Rules out most transitions in a few look-ups, and keeps the token bounds on the way.
//!
//! What one place's multiset disables is worked out once. A [`FilterTable`] then remembers the
//! combined answer for several narrow slots, together with the number of their tokens.
//! Of a place in several slots, only the number of tokens is used.

use super::STRIP;
use super::evaluation::TransitionEvaluator;
use super::memo::Memo;
use super::split_places::SplitPlace;
use crate::slots::Slots;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Layout, Numbering, Range};
use std::collections::BTreeMap;

/// A table over more bits than this is split, so that it stays in the processor's cache.
const MOST_TABLE_BITS: u32 = 14;
const KNOWN_ENTRY_BYTES: usize = 56;

pub(super) struct EnablingFilter {
    /// Each block has 64 transitions, and tables for the slots that they depend on.
    blocks: Vec<TransitionBlock>,
    split_places: Vec<SplitPlace>,

    places: Vec<Option<Range>>,
    most_of_one_colour: u64,
    most_tokens: u64,
    pub bytes: usize,
}

struct TransitionBlock {
    transitions: u64,
    tables: Vec<FilterTable>,
}

struct FilterTable {
    /// An entry holds the transitions that remain possible, and the number of tokens plus one.
    memo: Memo<2>,
    filters: Vec<SlotFilter>,
}

/// Knows which transitions of a block the values of one slot disable.
struct SlotFilter {
    place: usize,
    slot: usize,
    /// These transitions read the slot. Each has its bit in the block.
    readers: Vec<(usize, u64)>,
    /// Just one filter of a slot counts its tokens.
    counts_tokens: bool,
    known: FxHashMap<u64, [u64; 2]>,
}

impl EnablingFilter {
    /// `transitions` lists the net's transitions in the order of their bits.
    pub fn new(slots: &Slots, transitions: &[usize]) -> Self {
        let (net, is_split) = (slots.coloured(), |place: &usize| {
            slots.of_place(*place).len() > 1
        });
        let split_places = (0..net.places.len()).filter(is_split);
        let split_places =
            Vec::from_iter(split_places.map(|place| SplitPlace::new(slots, place, transitions)));
        let mut is_counted = vec![false; net.places.len()];
        let mut blocks = Vec::new();
        let block_count = transitions.len().div_ceil(64).max(1);
        for block in 0..block_count {
            let transitions = &transitions[block * 64..transitions.len().min(block * 64 + 64)];
            let mut readers: BTreeMap<usize, Vec<(usize, u64)>> = BTreeMap::new();
            for (bit, &number) in transitions.iter().enumerate() {
                let transition = &net.transitions[number];
                for place in transition.inputs().chain(transition.inhibitors()) {
                    readers.entry(place).or_default().push((number, 1 << bit));
                }
            }
            if block + 1 == block_count {
                for place in (0..is_counted.len()).filter(|&place| !is_counted[place]) {
                    readers.entry(place).or_default();
                }
            }
            readers.retain(|place, _| !is_split(place));
            let filters = readers.into_iter().map(|(place, mut readers)| {
                readers.dedup();
                SlotFilter {
                    place,
                    slot: slots.of_place(place)[0],
                    readers,
                    counts_tokens: !std::mem::replace(&mut is_counted[place], true),
                    known: FxHashMap::default(),
                }
            });
            blocks.push(TransitionBlock {
                transitions: !u64::MAX.unbounded_shl(transitions.len() as u32),
                tables: vec![FilterTable {
                    memo: Memo::new(),
                    filters: filters.collect(),
                }],
            });
        }
        Self {
            blocks,
            split_places,
            places: vec![None; net.places.len()],
            most_of_one_colour: 0,
            most_tokens: 0,
            bytes: 0,
        }
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        self.split_places
            .iter_mut()
            .for_each(|place| place.set_layout(layout, &mut self.bytes));
        for block in &mut self.blocks {
            let mut former = std::mem::take(&mut block.tables);
            let bits = |filter: &SlotFilter| layout.bits(filter.slot);
            let fits = |table: &mut FilterTable| {
                table.filters.len() <= 1
                    || table.filters.iter().map(bits).sum::<u32>() <= MOST_TABLE_BITS
            };
            block.tables.extend(former.extract_if(.., fits));
            let mut loose: Vec<SlotFilter> = former.into_iter().flat_map(|p| p.filters).collect();
            if !loose.is_empty() {
                // The last table is the one with room to spare.
                loose.extend(block.tables.pop().into_iter().flat_map(|p| p.filters));
            }
            let mut filled = MOST_TABLE_BITS;
            for (position, filter) in loose.into_iter().enumerate() {
                filled += bits(&filter);
                if filled > MOST_TABLE_BITS || position == 0 {
                    filled = bits(&filter);
                    block.tables.push(FilterTable {
                        memo: Memo::new(),
                        filters: Vec::new(),
                    });
                }
                let last = block.tables.len() - 1;
                block.tables[last].filters.push(filter);
            }
            for table in &mut block.tables {
                let slots = table.filters.iter().map(|filter| filter.slot);
                table.memo.key_on(layout, slots, &mut self.bytes);
            }
        }
    }

    pub fn clear(&mut self) {
        for table in self.blocks.iter_mut().flat_map(|block| &mut block.tables) {
            table.memo.clear();
            table
                .filters
                .iter_mut()
                .for_each(|f| f.known = FxHashMap::default());
        }
        self.split_places.iter_mut().for_each(SplitPlace::clear);
        self.bytes = 0;
    }

    /// Returns how many words have a bit for each transition.
    #[inline]
    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    /// Sets, for each of the rows of a strip, the bits of the transitions that it may enable. It takes one
    /// table at a time, so that the look-ups do not wait for each other.
    #[inline(always)]
    pub fn find_candidates<const W: usize>(
        &mut self,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        rows: &[u64],
        candidates: &mut [u64],
    ) -> Result<(), Diagnostic> {
        let (words, blocks) = (
            if W == 0 {
                numbering.layout().words()
            } else {
                W
            },
            self.blocks.len(),
        );
        let (rows, mut tokens) = (rows.chunks_exact(words), [0_u64; STRIP]);
        for block in 0..blocks {
            let transitions = self.blocks[block].transitions;
            let mut possible = [transitions; STRIP];
            for table in 0..self.blocks[block].tables.len() {
                for ((row, possible), tokens) in rows.clone().zip(&mut possible).zip(&mut tokens) {
                    let [allowed, more] = match self.blocks[block].tables[table].memo.get::<W>(row)
                    {
                        Some(known) => known,
                        None => self.fill_miss(block, table, evaluation, numbering, row)?,
                    };
                    *possible &= allowed;
                    *tokens = tokens.saturating_add(more - 1);
                }
            }
            (0..rows.len()).for_each(|state| candidates[state * blocks + block] = possible[state]);
        }
        for place in &mut self.split_places {
            let counts =
                place.count_tokens::<W>(evaluation, numbering, rows.clone(), &mut self.bytes)?;
            for (state, candidates) in candidates
                .chunks_exact_mut(blocks)
                .enumerate()
                .take(rows.len())
            {
                place.rule_out(counts[state], candidates);
                tokens[state] = tokens[state].saturating_add(counts[state]);
            }
        }
        self.most_tokens = tokens[..rows.len()]
            .iter()
            .copied()
            .fold(self.most_tokens, u64::max);
        Ok(())
    }

    #[cold]
    fn fill_miss(
        &mut self,
        block: usize,
        table: usize,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<[u64; 2], Diagnostic> {
        let table = &mut self.blocks[block].tables[table];
        let is_shared = table.filters.len() > 1;
        let (mut possible, mut tokens) = (u64::MAX, 1_u64);
        for filter in &mut table.filters {
            let number = numbering.layout().get(row, filter.slot);
            let answer = match filter.known.get(&number) {
                Some(&known) => known,
                None => {
                    let bag = evaluation.tokens(numbering, filter.slot, number)?;
                    let size = Range::of(bag.size());
                    let range = &mut self.places[filter.place];
                    *range = Some(range.unwrap_or(size).union(size));
                    self.most_of_one_colour = self.most_of_one_colour.max(bag.most_of_one_colour());
                    let disabled = (filter.readers.iter())
                        .filter(|(transition, _)| {
                            !evaluation.may_enable(*transition, filter.place, &bag)
                        })
                        .fold(0, |bits, (_, bit)| bits | bit);
                    let answer = [!disabled, if filter.counts_tokens { size.upper } else { 0 }];
                    if is_shared {
                        filter.known.insert(number, answer);
                        self.bytes += KNOWN_ENTRY_BYTES;
                    }
                    answer
                }
            };
            possible &= answer[0];
            tokens = tokens.saturating_add(answer[1]);
        }
        self.bytes += table.memo.set(row, [possible, tokens]);
        Ok([possible, tokens])
    }

    pub fn bounds(&self) -> Bounds {
        let (mut places, mut most_of_one_colour) = (self.places.clone(), self.most_of_one_colour);
        for split in &self.split_places {
            places[split.place] = split.range;
            most_of_one_colour = most_of_one_colour.max(split.most_of_one_colour);
        }
        let places: Option<Vec<Range>> = places.into_iter().collect();
        Bounds {
            places: places.unwrap_or_default(),
            max_tokens_of_one_colour: most_of_one_colour,
            max_tokens_in_marking: self.most_tokens,
        }
    }
}
