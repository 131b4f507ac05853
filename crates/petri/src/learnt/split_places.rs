//! Counts the tokens on a place that has several slots, a few slots at a time.

use super::STRIP;
use super::evaluation::TransitionEvaluator;
use super::memo::Memo;
use crate::slots::Slots;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Layout, Numbering, Range};
use std::slice::ChunksExact;

/// Slots with so many bits together share a table, which stays in the processor's cache.
const MOST_TABLE_BITS: u32 = 10;

pub(super) struct SplitPlace {
    pub place: usize,
    slots: Vec<usize>,
    /// An entry is the number of tokens in the table's slots, and then a 1.
    tables: Vec<(Vec<usize>, Memo<2>)>,
    /// These have a bit for each transition that stays possible while the place is empty, and while it is not.
    possible: [Vec<u64>; 2],
    pub range: Option<Range>,
    pub most_of_one_colour: u64,
}

/// Cuts `slots` into groups that have few bits together.
pub(super) fn narrow_groups(layout: &Layout, slots: &[usize]) -> Vec<Vec<usize>> {
    let (mut groups, mut filled) = (Vec::<Vec<usize>>::new(), 0);
    for &slot in slots {
        let bits = layout.bits(slot);
        match groups
            .last_mut()
            .filter(|_| bits == 0 || filled + bits <= MOST_TABLE_BITS)
        {
            Some(group) => group.push(slot),
            None => {
                groups.push(vec![slot]);
                filled = 0;
            }
        }
        filled += bits;
    }
    groups
}

impl SplitPlace {
    /// `transitions` lists the net's transitions in the order of their bits.
    pub fn new(slots: &Slots, place: usize, transitions: &[usize]) -> Self {
        let mut possible = [(); 2].map(|()| vec![u64::MAX; transitions.len().div_ceil(64)]);
        for (position, &number) in transitions.iter().enumerate() {
            let transition = &slots.coloured().transitions[number];
            let mut inputs = transition.schema.inputs.iter();
            let needs_token = inputs
                .any(|input| transition.places[input.place] == place && input.count.is_some());
            let is_inhibited = transition.inhibitors().any(|other| other == place);
            for (bits, is_ruled_out) in possible.iter_mut().zip([needs_token, is_inhibited]) {
                bits[position / 64] &= !(u64::from(is_ruled_out) << (position % 64));
            }
        }
        Self {
            place,
            slots: slots.of_place(place).to_vec(),
            tables: Vec::new(),
            possible,
            range: None,
            most_of_one_colour: 0,
        }
    }

    /// Corrects `bytes` for the tables that it drops.
    pub fn set_layout(&mut self, layout: &Layout, bytes: &mut usize) {
        let groups = narrow_groups(layout, &self.slots);
        if !groups.iter().eq(self.tables.iter().map(|(group, _)| group)) {
            let dropped = self.tables.iter().map(|(_, memo)| memo.memory_bytes());
            *bytes = bytes.saturating_sub(dropped.sum());
            self.tables = groups
                .into_iter()
                .map(|group| (group, Memo::new()))
                .collect();
        }
        for (group, memo) in &mut self.tables {
            memo.key_on(layout, group.iter().copied(), bytes);
        }
    }

    pub fn clear(&mut self) {
        self.tables.iter_mut().for_each(|(_, memo)| memo.clear());
    }

    /// Returns the tokens in each of the rows of a strip. Adds to `bytes` what the tables grow by.
    #[inline(always)]
    pub fn count_tokens<const W: usize>(
        &mut self,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        rows: ChunksExact<u64>,
        bytes: &mut usize,
    ) -> Result<[u64; STRIP], Diagnostic> {
        let mut sums = [0_u64; STRIP];
        for table in 0..self.tables.len() {
            for (row, sum) in rows.clone().zip(&mut sums) {
                *sum = sum.saturating_add(match self.tables[table].1.get::<W>(row) {
                    Some([tokens, _]) => tokens,
                    None => self.fill_miss(table, evaluation, numbering, row, bytes)?,
                });
            }
        }
        let ranges = sums[..rows.len()].iter().copied().map(Range::of);
        self.range = ranges.chain(self.range).reduce(Range::union);
        Ok(sums)
    }

    /// Clears the bits of the transitions that cannot occur with so many tokens here.
    #[inline(always)]
    pub fn rule_out(&self, tokens: u64, candidates: &mut [u64]) {
        let possible = &self.possible[usize::from(tokens > 0)];
        candidates
            .iter_mut()
            .zip(possible)
            .for_each(|(bits, possible)| *bits &= possible);
    }

    #[cold]
    fn fill_miss(
        &mut self,
        table: usize,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
        bytes: &mut usize,
    ) -> Result<u64, Diagnostic> {
        let ((group, memo), mut tokens) = (&mut self.tables[table], 0_u64);
        for &slot in &*group {
            let bag = evaluation.tokens(numbering, slot, numbering.layout().get(row, slot))?;
            tokens = tokens.saturating_add(bag.size());
            self.most_of_one_colour = self.most_of_one_colour.max(bag.most_of_one_colour());
        }
        *bytes += memo.set(row, [tokens, 1]);
        Ok(tokens)
    }
}
