//! The back end for any coloured net: a slot for each place, and inscriptions evaluated once.
//!
//! A slot holds the number of its place's multiset, or a count if the place has one colour. A timed
//! net has one more slot, for the clock. The `expander` works on packed words alone, and asks
//! `evaluation` only about combinations of slots that it has not met before.

mod codec;
mod evaluation;
mod expander;
mod filter;
mod memo;
mod outputs;

use crate::backend::{Backend, MarkingEntry, Packer};
use crate::coloured::{Bag, Net, Place};
use codec::{SlotCodec, SlotKind, SlotValue};
use expander::CachedExpander;
use serde::{Deserialize, Serialize};
use statefleet_cpnml::{ColourSet, Time};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expander, Growth, GrowthRequest, Image, Numbering, Outline};
use std::sync::Arc;

/// This is part of a stored plan, so its fields and their meaning never change.
#[derive(Serialize, Deserialize)]
pub(crate) struct CachedPlan {
    /// Each place has its name here, and the kind of its slot.
    places: Vec<(String, SlotKind)>,
    has_clock: bool,
}

impl CachedPlan {
    /// `seen` has some of the colours that each place may hold.
    pub fn choose(net: &Net, seen: &[Arc<Bag>]) -> Self {
        let places = net.places.iter().zip(seen);
        Self {
            places: places
                .map(|(place, seen)| (place.name.clone(), SlotKind::choose(net, place, seen)))
                .collect(),
            has_clock: net.time.is_some(),
        }
    }
}

pub(crate) struct CachedModel {
    outline: Outline,
    codec: Arc<SlotCodec>,
}

impl CachedModel {
    /// Returns `None` if `slots` was not made for this net.
    pub fn new(net: Arc<Net>, slots: CachedPlan) -> Option<Self> {
        let (places, kinds): (Vec<String>, Vec<SlotKind>) = slots.places.into_iter().unzip();
        let is_same = net.places.iter().map(|place| &place.name).eq(&places);
        (is_same && slots.has_clock == net.time.is_some()).then_some(())?;
        let clock = net.time.map(|_| "the clock".to_owned());
        Some(Self {
            outline: Outline {
                slots: places.iter().cloned().chain(clock).collect(),
                places,
                transitions: net.transitions.iter().map(|t| t.name.clone()).collect(),
            },
            codec: Arc::new(SlotCodec::new(net, kinds)?),
        })
    }
}

impl Backend for CachedModel {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        let net = &self.codec.net;
        let mut bytes = Vec::new();
        let places = net.places.iter().enumerate();
        let content = |(slot, place): (usize, &Place)| {
            self.codec.of(slot, &place.initial, &mut bytes).to_owned()
        };
        let mut initial = Vec::from_iter(places.map(content));
        initial.extend(net.time.map(|kind| SlotValue::clock(Time::zero(kind))));
        let mut numbering = Numbering::blank(initial.len());
        loop {
            let mut row = vec![0; numbering.layout().words()];
            let mut requests = GrowthRequest::default();
            for (slot, content) in initial.iter().enumerate() {
                if let Some(number) = content.number(&numbering, slot, &mut requests) {
                    let fits = numbering.layout().set(&mut row, slot, number);
                    assert!(fits, "a content's number fits its slot");
                }
            }
            if requests.is_empty() {
                return Ok((numbering, row));
            }
            numbering.grow(requests, &mut Growth::default());
        }
    }

    fn expander(&self, chosen: Option<&[bool]>, cache_bytes: usize) -> Box<dyn Expander> {
        Box::new(CachedExpander::new(&self.codec, chosen, cache_bytes))
    }

    fn packer(&self) -> Box<dyn Packer + '_> {
        Box::new(&*self.codec)
    }

    fn slots_of(&self, place: usize) -> Vec<usize> {
        vec![place]
    }

    fn is_count(&self, slot: usize) -> bool {
        self.codec.is_count(slot)
    }

    fn tokens_in_slot(
        &self,
        numbering: &Numbering,
        _: usize,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        Ok(self.codec.bag(numbering, slot, value)?.0)
    }

    fn constant_tokens(&self, _: usize) -> Arc<Bag> {
        Arc::default()
    }

    fn clock_slot(&self) -> Option<usize> {
        self.codec.net.time.map(|_| self.codec.clock_slot())
    }

    fn clock(&self, numbering: &Numbering, row: &[u64]) -> Result<Option<Time>, Diagnostic> {
        self.codec.clock(numbering, row)
    }
}

impl Packer for &SlotCodec {
    fn accepts_partial_places(&self) -> bool {
        false
    }

    fn encode_place(
        &self,
        (location, _): (usize, &ColourSet),
        bag: &Bag,
        numbering: &Numbering,
        requests: &mut GrowthRequest,
        entries: &mut Vec<MarkingEntry>,
    ) -> Image {
        if self.is_count(location) && bag.tokens.iter().any(|token| !self.counts(location, token)) {
            return Image::Missing;
        }
        let number =
            (self.of(location, bag, &mut Vec::new())).number(numbering, location, requests);
        entries.extend(number.map(|amount| MarkingEntry { location, amount }));
        number.map_or(Image::Parked, |_| Image::Written)
    }

    fn pack(&self, entries: &[MarkingEntry], values: &mut [u64]) -> bool {
        (entries.iter()).for_each(|entry| values[entry.location] = entry.amount);
        true
    }
}
