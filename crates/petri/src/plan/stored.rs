//! The bytes of a plan, in each form that a release has written.

use super::choice::only_colour;
use super::{PlacePlan, Plan, SlotContents};
use crate::flat::FlatNet;
use serde::{Deserialize, Serialize};
use statefleet_model::codec;

#[derive(Serialize, Deserialize)]
enum StoredPlan<Current> {
    /// A place/transition net.
    Plain(Vec<SlotContents>),
    /// A coloured net, with each place's name and the colours of its counters.
    Unfolded(Vec<(String, Vec<Vec<u8>>)>, Vec<SlotContents>),
    /// A coloured net, with a slot for each place.
    WholePlaces {
        places: Vec<(String, WholePlace)>,
        has_clock: bool,
    },
    Current(Current),
}

#[derive(Serialize, Deserialize)]
enum WholePlace {
    Multiset,
    /// The place has only one colour.
    Count,
    Direct,
}

impl Plan {
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(&StoredPlan::Current(self))
    }

    /// Returns `None` if the bytes are damaged, or were not made for `net`.
    pub fn decode(bytes: &[u8], net: &FlatNet) -> Option<Self> {
        Some(match codec::decode(bytes).ok()? {
            StoredPlan::Plain(slots) => Self::unfolded(Vec::new(), slots),
            StoredPlan::Unfolded(places, slots) => {
                let place = |(name, colours)| PlacePlan {
                    name,
                    colours,
                    ..PlacePlan::default()
                };
                Self::unfolded(places.into_iter().map(place).collect(), slots)
            }
            StoredPlan::WholePlaces { places, has_clock } => {
                Self::of_whole_places(places, has_clock, net)?
            }
            StoredPlan::Current(plan) => plan,
        })
    }

    pub(super) fn unfolded(places: Vec<PlacePlan>, slots: Vec<SlotContents>) -> Self {
        Self {
            places,
            slots,
            is_unfolded: true,
            is_sparse: false,
        }
    }

    fn of_whole_places(
        stored: Vec<(String, WholePlace)>,
        has_clock: bool,
        net: &FlatNet,
    ) -> Option<Self> {
        let net = net.coloured()?;
        let (mut places, mut slots, mut counters) = (Vec::new(), Vec::new(), 0..);
        for ((name, kind), place) in stored.into_iter().zip(0..) {
            let mut colours = Vec::new();
            slots.push(match kind {
                WholePlace::Multiset => SlotContents::Multiset { place, bits: 0 },
                WholePlace::Direct => SlotContents::Direct { place },
                WholePlace::Count => {
                    colours.push(only_colour(net, net.places.get(place as usize)?)?);
                    SlotContents::Count {
                        counter: counters.next()?,
                        bits: 0,
                    }
                }
            });
            places.push(PlacePlan {
                name,
                colours,
                ..PlacePlan::default()
            });
        }
        slots.extend(has_clock.then_some(SlotContents::Clock));
        Some(Self {
            places,
            slots,
            is_unfolded: false,
            is_sparse: false,
        })
    }
}
