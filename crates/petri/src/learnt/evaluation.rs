//! The slow side of learning: decodes slots, runs the binding search, and encodes the results.

use super::change::{TokenChange, changes_of};
use crate::coloured::{Bag, BindingSearch};
use crate::counts::too_many_tokens;
use crate::slots::{BagCache, SlotValue, Slots};
use statefleet_cpnml::Time;
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::Numbering;
use std::sync::Arc;

pub(super) struct TransitionEvaluator {
    pub slots: Arc<Slots>,
    pub search: BindingSearch,
    pub decoded: BagCache,
    /// Each place that the last search read has its tokens here.
    bags: Vec<Arc<Bag>>,
    has_news: bool,
}

impl TransitionEvaluator {
    pub fn new(slots: &Arc<Slots>, cache_bytes: usize) -> Self {
        Self {
            slots: Arc::clone(slots),
            search: BindingSearch::new(slots.coloured()),
            decoded: BagCache::new(cache_bytes),
            bags: vec![Arc::default(); slots.place_count()],
            has_news: false,
        }
    }

    /// Returns true if any slot has been looked into since this was last asked.
    #[inline]
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub fn place_of(&self, slot: usize) -> usize {
        self.slots.all[slot].place.expect("the clock has no tokens")
    }

    /// Returns the tokens in a slot with this value.
    pub fn tokens(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        self.has_news = true;
        (self.decoded).tokens(&self.slots, numbering, self.place_of(slot), slot, value)
    }

    /// Returns the tokens on a place.
    pub fn bag(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
        place: usize,
    ) -> Result<Arc<Bag>, Diagnostic> {
        self.has_news = true;
        self.decoded.bag(&self.slots, numbering, row, place)
    }

    pub fn may_enable(&mut self, transition: usize, place: usize, bag: &Bag) -> bool {
        (self.search).may_enable(self.slots.coloured(), transition, place, bag)
    }

    /// Finds the occurrences of a transition that reads `places`. Returns how many there are.
    pub fn search(
        &mut self,
        transition: usize,
        places: &[usize],
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<usize, Diagnostic> {
        for &place in places {
            self.bags[place] = self.bag(numbering, row, place)?;
        }
        let (net, clock) = (self.slots.coloured(), self.slots.clock(numbering, row)?);
        if net.transitions[transition].is_inhibited(&self.bags, clock) {
            self.search.found.next_early = None;
            return Ok(0);
        }
        self.search.run(net, transition, &self.bags, clock)?;
        Ok(self.search.found.occurrences.len())
    }

    /// Returns the first error among the occurrences that were found.
    pub fn failure(&self) -> Option<Diagnostic> {
        let mut occurrences = self.search.found.occurrences.iter();
        occurrences.find_map(|occurrence| occurrence.failure.as_deref().cloned())
    }

    /// Returns what an occurrence of the last search takes and gives, slot by slot.
    pub fn changes(&self, occurrence: usize) -> Vec<TokenChange> {
        changes_of(&self.slots, &self.search, occurrence, &self.bags)
    }

    /// Returns what a change leaves in its slot of `row`. With `reset_at`, only tokens with later
    /// stamps stay.
    pub fn value_after(
        &mut self,
        change: &TokenChange,
        reset_at: Option<Option<Time>>,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<SlotValue, Diagnostic> {
        // A place may hold many tokens, each of which gives an occurrence.
        interrupt::check()?;
        let before = self.tokens(
            numbering,
            change.slot,
            numbering.layout().get(row, change.slot),
        )?;
        let place = &self.slots.coloured().places[self.place_of(change.slot)];
        let after = change.applied_to(&place.set, &before);
        let mut after = after.ok_or_else(|| too_many_tokens(&place.name))?;
        if let Some(clock) = reset_at {
            after.tokens.retain(|token| token.stamp > clock);
        }
        Ok(self.slots.value_of(change.slot, &after))
    }

    /// Returns the stamps in `row` that lie after its clock.
    pub fn later_stamps(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<Vec<Time>, Diagnostic> {
        let clock = self.slots.clock(numbering, row)?;
        let mut later = Vec::new();
        for place in 0..self.bags.len() {
            if self.slots.coloured().places[place].time.is_some() {
                let bag = self.bag(numbering, row, place)?;
                let stamps = bag.tokens.iter().map(|token| token.stamp);
                later.extend(stamps.filter(|&stamp| stamp > clock).flatten());
            }
        }
        Ok(later)
    }
}
