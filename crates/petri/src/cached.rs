//! The back end for any coloured net: a slot for each place, and inscriptions evaluated once.
//!
//! A slot holds the number of its place's multiset, or a count if the place has one colour. A timed
//! net has one more slot, for the clock. The `expander` works on packed words alone, and asks
//! `evaluation` only about combinations of slots that it has not met before.

mod contents;
mod evaluation;
mod expander;
mod gifts;
mod memo;
mod screen;

use crate::backend::{Backend, Lodger, Packer};
use crate::coloured::{Bag, Net, Place};
use contents::{Content, Contents, Kind};
use expander::CachedExpander;
use serde::{Deserialize, Serialize};
use statefleet_cpnml::{ColourSet, Time};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expander, Growth, GrowthRequest, Image, Numbering, Outline};
use std::sync::Arc;

/// Part of a stored plan. Its fields and their meaning never change.
#[derive(Serialize, Deserialize)]
pub(crate) struct Slots {
    /// With each place's name.
    places: Vec<(String, Kind)>,
    has_clock: bool,
}

impl Slots {
    /// `seen` has some of the colours that each place may hold.
    pub fn choose(net: &Net, seen: &[Arc<Bag>]) -> Self {
        let places = net.places.iter().zip(seen);
        Self {
            places: places
                .map(|(place, seen)| (place.name.clone(), Kind::choose(net, place, seen)))
                .collect(),
            has_clock: net.time.is_some(),
        }
    }
}

pub(crate) struct CachedModel {
    outline: Outline,
    contents: Arc<Contents>,
}

impl CachedModel {
    /// `None` if `slots` was not made for this net.
    pub fn new(net: Arc<Net>, slots: Slots) -> Option<Self> {
        let (places, kinds): (Vec<String>, Vec<Kind>) = slots.places.into_iter().unzip();
        let is_same = net.places.iter().map(|place| &place.name).eq(&places);
        (is_same && slots.has_clock == net.time.is_some()).then_some(())?;
        let clock = net.time.map(|_| "the clock".to_owned());
        Some(Self {
            outline: Outline {
                slots: places.iter().cloned().chain(clock).collect(),
                places,
                transitions: net.transitions.iter().map(|t| t.name.clone()).collect(),
            },
            contents: Arc::new(Contents::new(net, kinds)?),
        })
    }
}

impl Backend for CachedModel {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        let net = &self.contents.net;
        let mut bytes = Vec::new();
        let places = net.places.iter().enumerate();
        let content = |(slot, place): (usize, &Place)| {
            self.contents
                .of(slot, &place.initial, &mut bytes)
                .to_owned()
        };
        let mut initial = Vec::from_iter(places.map(content));
        initial.extend(net.time.map(|kind| Content::clock(Time::zero(kind))));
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
        Box::new(CachedExpander::new(&self.contents, chosen, cache_bytes))
    }

    fn packer(&self) -> Box<dyn Packer + '_> {
        Box::new(&*self.contents)
    }

    fn slots_of(&self, place: usize) -> Vec<usize> {
        vec![place]
    }

    fn is_count(&self, slot: usize) -> bool {
        self.contents.is_count(slot)
    }

    fn share(
        &self,
        numbering: &Numbering,
        _: usize,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        Ok(self.contents.bag(numbering, slot, value)?.0)
    }

    fn fixed(&self, _: usize) -> Arc<Bag> {
        Arc::default()
    }

    fn clock_slot(&self) -> Option<usize> {
        self.contents.net.time.map(|_| self.contents.clock_slot())
    }

    fn clock(&self, numbering: &Numbering, row: &[u64]) -> Result<Option<Time>, Diagnostic> {
        self.contents.clock(numbering, row)
    }
}

impl Packer for &Contents {
    fn takes_parts(&self) -> bool {
        false
    }

    fn lodge(
        &self,
        (home, _): (usize, &ColourSet),
        bag: &Bag,
        numbering: &Numbering,
        requests: &mut GrowthRequest,
        lodgers: &mut Vec<Lodger>,
    ) -> Image {
        if self.is_count(home) && bag.tokens.iter().any(|token| !self.counts(home, token)) {
            return Image::Missing;
        }
        let number = (self.of(home, bag, &mut Vec::new())).number(numbering, home, requests);
        lodgers.extend(number.map(|amount| Lodger { home, amount }));
        number.map_or(Image::Parked, |_| Image::Written)
    }

    fn pack(&self, lodgers: &[Lodger], values: &mut [u64]) -> bool {
        (lodgers.iter()).for_each(|lodger| values[lodger.home] = lodger.amount);
        true
    }
}
