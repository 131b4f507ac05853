//! The slow side of the cached back end: decodes slots, runs the search, and encodes the results.

use super::codec::{BagCache, SlotCodec, SlotValue};
use crate::coloured::{Bag, BindingSearch, TakenTokens};
use crate::counts::too_many_tokens;
use statefleet_cpnml::{Time, Token};
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::Numbering;
use std::sync::Arc;

pub(super) struct TransitionEvaluator {
    pub codec: Arc<SlotCodec>,
    pub search: BindingSearch,
    pub decoded: BagCache,
    /// Each place that the last search read has its tokens here.
    bags: Vec<Arc<Bag>>,
    encoded: Vec<u8>,
}

impl TransitionEvaluator {
    pub fn new(codec: &Arc<SlotCodec>, cache_bytes: usize) -> Self {
        Self {
            codec: Arc::clone(codec),
            search: BindingSearch::new(&codec.net),
            decoded: BagCache::new(cache_bytes),
            bags: vec![Arc::default(); codec.net.places.len()],
            encoded: Vec::new(),
        }
    }

    pub fn bag(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        number: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        self.decoded.bag(&self.codec, numbering, slot, number)
    }

    pub fn may_enable(&mut self, transition: usize, place: usize, bag: &Bag) -> bool {
        (self.search).may_enable(&self.codec.net, transition, place, bag)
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
            self.bags[place] = self.bag(numbering, place, numbering.layout().get(row, place))?;
        }
        let (net, clock) = (&self.codec.net, self.codec.clock(numbering, row)?);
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

    /// Returns what an occurrence leaves on a place that the search read. Returns `None` if it is
    /// as before.
    pub fn change(
        &mut self,
        occurrence: usize,
        slot: usize,
        reset_at: Option<Option<Time>>,
    ) -> Result<Option<SlotValue<&[u8]>>, Diagnostic> {
        let (found, before) = (&self.search.found, &self.bags[slot]);
        let place = &self.codec.net.places[slot];
        let occurrence = &found.occurrences[occurrence];
        let takes = found.takes(occurrence);
        let takes = &takes[takes.partition_point(|take| take.place < slot)..];
        let takes = &takes[..takes.partition_point(|take| take.place == slot)];
        let gives = given_to(found.gives(occurrence), slot);
        let returns = |(take, given): (&TakenTokens, &Token)| {
            let taken = &before.tokens[take.index];
            (take.count, taken.stamp, &taken.value) == (given.count, given.stamp, &given.value)
        };
        if reset_at.is_none()
            && takes.len() == gives.clone().count()
            && takes.iter().zip(gives.clone()).all(returns)
        {
            return Ok(None);
        }
        // A place may hold many tokens, each of which gives an occurrence.
        interrupt::check()?;
        let after = before.after(&place.set, takes, gives);
        let mut after = after.ok_or_else(|| too_many_tokens(&place.name))?;
        if let Some(clock) = reset_at {
            after.tokens.retain(|token| token.stamp > clock);
        }
        Ok(Some(self.codec.of(slot, &after, &mut self.encoded)))
    }

    /// Returns the tokens that an occurrence gives to a place.
    pub fn given(&self, occurrence: usize, slot: usize) -> Result<Bag, Diagnostic> {
        let (found, place) = (&self.search.found, &self.codec.net.places[slot]);
        let gives = given_to(found.gives(&found.occurrences[occurrence]), slot);
        Bag::new(&place.set, gives.cloned().collect()).ok_or_else(|| too_many_tokens(&place.name))
    }

    /// Returns what a slot of `row` holds once `output` is added.
    pub fn sum(
        &mut self,
        slot: usize,
        output: &Bag,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<SlotValue<&[u8]>, Diagnostic> {
        let before = self.bag(numbering, slot, numbering.layout().get(row, slot))?;
        let place = &self.codec.net.places[slot];
        interrupt::check()?;
        let sum = before.after(&place.set, &[], output.tokens.iter());
        let sum = sum.ok_or_else(|| too_many_tokens(&place.name))?;
        Ok(self.codec.of(slot, &sum, &mut self.encoded))
    }

    /// Returns the stamps in `row` that lie after its clock.
    pub fn later_stamps(
        &mut self,
        numbering: &Numbering,
        row: &[u64],
    ) -> Result<Vec<Time>, Diagnostic> {
        let clock = self.codec.clock(numbering, row)?;
        let mut later = Vec::new();
        for slot in 0..self.bags.len() {
            if self.codec.net.places[slot].time.is_some() {
                let bag = self.bag(numbering, slot, numbering.layout().get(row, slot))?;
                let stamps = bag.tokens.iter().map(|token| token.stamp);
                later.extend(stamps.filter(|&stamp| stamp > clock).flatten());
            }
        }
        Ok(later)
    }
}

fn given_to(gives: &[(usize, Token)], slot: usize) -> impl Iterator<Item = &Token> + Clone {
    gives
        .iter()
        .filter(move |(place, _)| *place == slot)
        .map(|(_, token)| token)
}
