//! Adds tokens to places that a transition does not read.
//!
//! Keeping such a place out of the transition's key saves evaluating it once for each multiset
//! there. What the same tokens do to each multiset is remembered here instead.

use super::change::TokenChange;
use super::evaluation::TransitionEvaluator;
use super::memo::Memo;
use crate::coloured::Bag;
use crate::slots::DECODED_GROWTH;
use rustc_hash::FxHashMap;
use statefleet_cpnml::ColourSet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Layout, Numbering};

#[derive(Default)]
pub(super) struct OutputCache {
    outputs: Vec<CachedOutput>,
    numbers: FxHashMap<(usize, Vec<u8>), u32>,
    flips: Vec<u64>,
    bytes: usize,
}

/// The tokens that an occurrence adds to one slot.
struct CachedOutput {
    change: TokenChange,
    /// An entry says where the flips for a multiset start, plus one.
    memo: Memo<1>,
}

impl OutputCache {
    pub fn memory_bytes(&self) -> usize {
        self.bytes + self.flips.capacity() * 8
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        for output in &mut self.outputs {
            output
                .memo
                .key_on(layout, [output.change.slot].into_iter(), &mut self.bytes);
        }
    }

    /// Numbers a change that only gives tokens.
    pub fn number(&mut self, change: TokenChange, set: &ColourSet, layout: &Layout) -> u32 {
        let (slot, mut bytes) = (change.slot, Vec::new());
        Bag::encode_tokens(&change.given, set, &mut bytes);
        let held_bytes = 384 + DECODED_GROWTH * bytes.len();
        *self.numbers.entry((slot, bytes)).or_insert_with(|| {
            self.bytes += held_bytes;
            let mut memo = Memo::new();
            memo.key_on(layout, [slot].into_iter(), &mut self.bytes);
            self.outputs.push(CachedOutput { change, memo });
            self.outputs.len() as u32 - 1
        })
    }

    /// Adds the output `number` to `row`. Returns false after asking for what its slot lacks.
    #[inline(always)]
    pub fn add_to<const W: usize>(
        &mut self,
        number: u32,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Result<bool, Diagnostic> {
        let index = number as usize;
        let start = match self.outputs[index].memo.get::<W>(row) {
            Some([start]) => start as usize - 1,
            None => match self.fill_miss(index, evaluation, numbering, row, requests)? {
                Some(start) => start,
                None => return Ok(false),
            },
        };
        self.outputs[index]
            .memo
            .flip::<W>(&self.flips[start..], row);
        Ok(true)
    }

    #[cold]
    fn fill_miss(
        &mut self,
        index: usize,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<Option<usize>, Diagnostic> {
        let CachedOutput { change, memo } = &mut self.outputs[index];
        let (slot, sum) = (
            change.slot,
            evaluation.value_after(change, None, numbering, row)?,
        );
        Ok(sum.number(numbering, slot, requests).map(|after| {
            let start = self.flips.len();
            self.flips.resize(start + memo.key_words(), 0);
            let flips = &mut self.flips[start..];
            memo.add_flips(numbering.layout(), row, slot, after, flips);
            self.bytes += memo.set(row, [start as u64 + 1]);
            start
        }))
    }
}
