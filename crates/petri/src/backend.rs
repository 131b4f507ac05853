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

    /// With `chosen`, as if the net had only those transitions.
    fn expander(&self, chosen: Option<&[bool]>, cache_bytes: usize) -> Box<dyn Expander>;

    fn packer(&self) -> Box<dyn Packer + '_>;

    /// The slots that hold tokens of a place.
    fn slots_of(&self, place: usize) -> Vec<usize>;

    /// Whether the slot is the number of tokens of one colour on one place.
    fn is_count(&self, slot: usize) -> bool;

    /// The tokens that a slot with this value puts on a place.
    fn share(
        &self,
        numbering: &Numbering,
        place: usize,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic>;

    /// The tokens that a place always has, and that no slot holds.
    fn fixed(&self, place: usize) -> Arc<Bag>;

    fn clock_slot(&self) -> Option<usize> {
        None
    }

    fn clock(&self, _: &Numbering, _row: &[u64]) -> Result<Option<Time>, Diagnostic> {
        Ok(None)
    }
}

/// A part of a marking, in the terms of one back end.
#[derive(Clone, Copy)]
pub(crate) struct Lodger {
    pub home: usize,
    pub amount: u64,
}

/// Goes from tokens to slots, in two steps of which the first can be remembered.
pub(crate) trait Packer {
    /// Whether a place's colours may be lodged a few at a time.
    fn takes_parts(&self) -> bool;

    fn lodge(
        &self,
        place: (usize, &ColourSet),
        bag: &Bag,
        numbering: &Numbering,
        requests: &mut GrowthRequest,
        lodgers: &mut Vec<Lodger>,
    ) -> Image;

    /// Sets the slots' `values`, which are zero, for a whole marking. False if no row stands for it.
    fn pack(&self, lodgers: &[Lodger], values: &mut [u64]) -> bool;
}
