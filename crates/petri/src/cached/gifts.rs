//! Adds tokens to places that a transition does not read.
//!
//! Keeping such a place out of the transition's key saves evaluating it once for each multiset
//! there. What the same tokens do to each multiset is remembered here instead.

use super::evaluation::Evaluation;
use super::memo::Memo;
use crate::coloured::Bag;
use rustc_hash::FxHashMap;
use statefleet_cpnml::ColourSet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Layout, Numbering};

#[derive(Default)]
pub(super) struct Gifts {
    gifts: Vec<Gift>,
    numbers: FxHashMap<(usize, Vec<u8>), u64>,
    flips: Vec<u64>,
    bytes: usize,
}

/// Some tokens for one slot.
struct Gift {
    slot: usize,
    tokens: Bag,
    /// One more than where the flips for a multiset start.
    memo: Memo<1>,
}

impl Gifts {
    pub fn memory_bytes(&self) -> usize {
        self.bytes + self.flips.capacity() * 8
    }

    pub fn fit(&mut self, layout: &Layout) {
        for gift in &mut self.gifts {
            gift.memo
                .key_on(layout, [gift.slot].into_iter(), &mut self.bytes);
        }
    }

    /// From 1. No tokens have the number 0.
    pub fn number(&mut self, slot: usize, tokens: Bag, set: &ColourSet, layout: &Layout) -> u64 {
        if tokens.tokens.is_empty() {
            return 0;
        }
        let mut bytes = Vec::new();
        tokens.encode(set, &mut bytes);
        let held_bytes = 384 + super::contents::DECODED_GROWTH * bytes.len();
        *self.numbers.entry((slot, bytes)).or_insert_with(|| {
            self.bytes += held_bytes;
            let mut memo = Memo::new();
            memo.key_on(layout, [slot].into_iter(), &mut self.bytes);
            self.gifts.push(Gift { slot, tokens, memo });
            self.gifts.len() as u64
        })
    }

    /// Adds gift `number` to `row`. False after asking for what its slot lacks.
    #[inline(always)]
    pub fn give<const W: usize>(
        &mut self,
        number: u64,
        evaluation: &mut Evaluation,
        numbering: &Numbering,
        row: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Result<bool, Diagnostic> {
        let index = number as usize - 1;
        let start = match self.gifts[index].memo.get::<W>(row) {
            Some([start]) => start as usize - 1,
            None => match self.learn(index, evaluation, numbering, row, requests)? {
                Some(start) => start,
                None => return Ok(false),
            },
        };
        self.gifts[index].memo.flip::<W>(&self.flips[start..], row);
        Ok(true)
    }

    #[cold]
    fn learn(
        &mut self,
        index: usize,
        evaluation: &mut Evaluation,
        numbering: &Numbering,
        row: &[u64],
        requests: &mut GrowthRequest,
    ) -> Result<Option<usize>, Diagnostic> {
        let Gift { slot, tokens, memo } = &mut self.gifts[index];
        let sum = evaluation.sum(*slot, tokens, numbering, row)?;
        Ok(sum.number(numbering, *slot, requests).map(|after| {
            let start = self.flips.len();
            self.flips.resize(start + memo.key_words(), 0);
            let flips = &mut self.flips[start..];
            memo.add_flips(numbering.layout(), row, *slot, after, flips);
            self.bytes += memo.set(row, [start as u64 + 1]);
            start
        }))
    }
}
