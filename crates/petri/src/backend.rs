//! What the two back ends have in common: how they expand rows, and what a row's slots mean.
//!
//! Places are those of the flat net. Each colour of a place lives in one slot, or never changes.

use crate::coloured::Bag;
use statefleet_cpnml::{ColourSet, Time};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expander, GrowthRequest, Image, Numbering, Outline};
use std::sync::Arc;

pub(crate) trait Backend: Send + Sync {
    fn outline(&self) -> &Outline;

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic>;

    /// With `chosen`, the expander acts as if the net had only those transitions.
    fn expander(&self, chosen: Option<&[bool]>, cache_bytes: usize) -> Box<dyn Expander>;

    fn packer(&self) -> Box<dyn Packer + '_>;

    /// Returns the slots that hold tokens of a place.
    fn slots_of(&self, place: usize) -> Vec<usize>;

    /// Returns true if the slot is the number of tokens of one colour on one place.
    fn is_count(&self, slot: usize) -> bool;

    /// Returns the tokens that a slot with this value puts on a place.
    fn tokens_in_slot(
        &self,
        numbering: &Numbering,
        place: usize,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic>;

    /// Returns the tokens that a place always has, and that no slot holds.
    fn constant_tokens(&self, place: usize) -> Arc<Bag>;

    fn clock_slot(&self) -> Option<usize> {
        None
    }

    fn clock(&self, _: &Numbering, _row: &[u64]) -> Result<Option<Time>, Diagnostic> {
        Ok(None)
    }
}

/// One part of a marking, in the terms of a back end: a slot and its value, or a counter and its
/// tokens.
#[derive(Clone, Copy)]
pub(crate) struct MarkingEntry {
    pub location: usize,
    pub amount: u64,
}

/// Turns tokens into the values of slots, in two steps of which the first can be cached.
pub(crate) trait Packer {
    /// Returns true if a place's colours may be encoded a few at a time.
    fn accepts_partial_places(&self) -> bool;

    fn encode_place(
        &self,
        place: (usize, &ColourSet),
        bag: &Bag,
        numbering: &Numbering,
        requests: &mut GrowthRequest,
        entries: &mut Vec<MarkingEntry>,
    ) -> Image;

    /// Sets the slots' `values`, which are zero, for a whole marking. Returns false if no row
    /// stands for it.
    fn pack(&self, entries: &[MarkingEntry], values: &mut [u64]) -> bool;
}
