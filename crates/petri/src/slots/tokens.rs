//! From the values of slots to the tokens that they stand for.

use super::{CounterLocation, SlotMeaning, Slots};
use crate::coloured::Bag;
use statefleet_cpnml::{Time, Token};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Numbering, varint};
use std::sync::Arc;

fn damaged(what: &str) -> Diagnostic {
    Diagnostic::io(format!("a stored value of {what} is damaged"))
}

impl Slots {
    /// Returns the tokens that a slot with this value puts on a place, and the length of the bytes
    /// from which they were decoded.
    pub fn tokens(
        &self,
        numbering: &Numbering,
        place: usize,
        slot: usize,
        value: u64,
    ) -> Result<(Arc<Bag>, usize), Diagnostic> {
        let mut single = Vec::new();
        let bytes = match self.all[slot].meaning {
            SlotMeaning::Multiset if value == 0 && self.of_place(place).len() == 1 => {
                return Ok((Arc::clone(&self.coloured().places[place].initial), 0));
            }
            SlotMeaning::Multiset => numbering.value(slot, value),
            SlotMeaning::Direct if value.is_multiple_of(2) => numbering.value(slot, value / 2),
            SlotMeaning::Direct => {
                single.push(1);
                varint::put(value / 2, &mut single);
                &single
            }
            _ => {
                let mut held = Vec::new();
                self.all[slot].for_each_held(value, |counter, tokens| {
                    let is_own = self.counters[counter as usize].place as usize == place;
                    held.extend(is_own.then_some((counter as usize, tokens)));
                });
                held.sort_unstable();
                return Ok((self.counted(held.into_iter()), 0));
            }
        };
        Ok((self.decode(place, bytes)?, bytes.len()))
    }

    /// Returns the tokens that a slot of `row` holds inline, if it does.
    pub fn inline_tokens(
        &self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
        slot: usize,
    ) -> Result<Option<Arc<Bag>>, Diagnostic> {
        let (layout, mut buffer) = (numbering.layout(), Vec::new());
        if self.is_sparse || !layout.holds_inline(row, slot) {
            return Ok(None);
        }
        let bytes = layout.get_inline(row, slot, &mut buffer);
        let bytes = bytes.ok_or_else(|| damaged(&self.coloured().places[place].name))?;
        self.decode(place, bytes).map(Some)
    }

    /// Returns the tokens that a place always has, and that no slot holds.
    pub fn constant_tokens(&self, place: usize) -> Arc<Bag> {
        let constants = self
            .counters_of(place)
            .filter(|&counter| self.locations[counter] == CounterLocation::Constant);
        let held = constants.map(|counter| (counter, self.counters[counter].initial));
        self.counted(held.filter(|&(_, tokens)| tokens > 0))
    }

    /// Returns all the tokens on a place.
    pub fn bag(
        &self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
    ) -> Result<Arc<Bag>, Diagnostic> {
        self.joined(numbering, row, place, |slot, value| {
            Ok(self.tokens(numbering, place, slot, value)?.0)
        })
    }

    /// Works like [`Self::bag`], with `tokens` to decode a slot and its value.
    pub(super) fn joined(
        &self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
        mut tokens: impl FnMut(usize, u64) -> Result<Arc<Bag>, Diagnostic>,
    ) -> Result<Arc<Bag>, Diagnostic> {
        self.join(place, |slot| {
            match self.inline_tokens(numbering, row, place, slot)? {
                Some(bag) => Ok(bag),
                None => tokens(slot, self.value(numbering.layout(), row, slot)),
            }
        })
    }

    /// Returns all the tokens on a place. `part` gives those of each of its slots, in order.
    pub fn join(
        &self,
        place: usize,
        mut part: impl FnMut(usize) -> Result<Arc<Bag>, Diagnostic>,
    ) -> Result<Arc<Bag>, Diagnostic> {
        if let ([slot], false) = (self.of_place(place), self.has_only_counters(place)) {
            return part(*slot);
        }
        let mut all = self.constant_tokens(place).tokens.clone();
        for &slot in self.of_place(place) {
            all.extend_from_slice(&part(slot)?.tokens);
        }
        // No colour is in two slots, so there is nothing to add up.
        if let Some(net) = &self.net {
            all.sort_by(|a, b| net.places[place].set.compare(&a.value, &b.value));
        }
        Ok(Arc::new(Bag { tokens: all }))
    }

    /// Returns `None` in a net without time.
    pub fn clock(&self, numbering: &Numbering, row: &[u64]) -> Result<Option<Time>, Diagnostic> {
        let kind = self.net.as_ref().and_then(|net| net.time);
        let decoded = self.clock_slot().zip(kind).map(|(slot, kind)| {
            let number = numbering.layout().get(row, slot);
            Time::decode(kind, &mut numbering.value(slot, number))
                .ok_or_else(|| damaged("the clock"))
        });
        decoded.transpose()
    }

    fn counted(&self, held: impl Iterator<Item = (usize, u64)>) -> Arc<Bag> {
        let token = |(counter, count): (usize, u64)| {
            Token::unstamped(self.counters[counter].colour.clone(), count)
        };
        Arc::new(Bag {
            tokens: held.map(token).collect(),
        })
    }

    fn decode(&self, place: usize, bytes: &[u8]) -> Result<Arc<Bag>, Diagnostic> {
        let place = &self.coloured().places[place];
        let bag = Bag::decode(&place.set, place.time, bytes);
        bag.map(Arc::new).ok_or_else(|| damaged(&place.name))
    }
}
