//! Turns the rows of one net into those of another, whatever their plans.
//!
//! A place keeps its tokens, a new place gets its initial marking, and a deleted one is forgotten.
//! What some slots of the earlier row add to the present one is worked out once for each value.

use crate::backend::{Lodger, Packer};
use crate::coloured::Bag;
use crate::tokens::Tokens;
use rustc_hash::FxHashMap;
use statefleet_cpnml::Token;
use statefleet_model::{GrowthRequest, Image, Numbering, Translator};
use std::sync::Arc;

/// A lone slot's values below this are looked up without hashing.
const DIRECT_VALUES: u64 = 1 << 12;
const ENTRY_BYTES: usize = 96;

/// Where some tokens of a present place come from.
#[derive(Clone, Copy)]
enum Origin {
    Initial,
    /// All that an earlier place holds.
    Whole(usize),
    /// What no slot holds of an earlier place.
    Fixed(usize),
    /// What the bundle's one slot holds of an earlier place.
    Share(usize),
}

/// None if the present net cannot hold the tokens.
type Lodgers = Option<Box<[Lodger]>>;

/// Slots of the earlier row, and the present places that get tokens from them.
#[derive(Default)]
struct Bundle {
    slots: Vec<usize>,
    parts: Vec<(usize, Origin)>,
    direct: Vec<Option<Lodgers>>,
    hashed: FxHashMap<Box<[u64]>, Lodgers>,
}

struct Nets<'a> {
    earlier: &'a Tokens,
    present: &'a Tokens,
    packer: Box<dyn Packer + 'a>,
}

pub(super) struct NetTranslator<'a> {
    nets: Nets<'a>,
    bundles: Vec<Bundle>,
    bytes: usize,
    most_bytes: usize,
    key: Vec<u64>,
    lodgers: Vec<Lodger>,
    values: Vec<u64>,
}

fn bundles(nets: &Nets) -> Vec<Bundle> {
    let (earlier, present) = (&nets.earlier.backend, nets.present.backend.outline());
    let numbers = earlier.outline().places.iter().zip(0..);
    let numbers: FxHashMap<&String, usize> = numbers.collect();
    let slots = 0..earlier.outline().slots.len();
    let of_slots = |slots| Bundle {
        slots,
        ..Bundle::default()
    };
    let mut bundles = Vec::from_iter(slots.map(|slot| of_slots(vec![slot])));
    let mut constant = Bundle::default();
    for (place, name) in present.places.iter().enumerate() {
        match numbers.get(name) {
            None => constant.parts.push((place, Origin::Initial)),
            Some(&old) if nets.packer.takes_parts() => {
                constant.parts.push((place, Origin::Fixed(old)));
                for slot in earlier.slots_of(old) {
                    bundles[slot].parts.push((place, Origin::Share(old)));
                }
            }
            Some(&old) => bundles.push(Bundle {
                parts: vec![(place, Origin::Whole(old))],
                ..of_slots(earlier.slots_of(old))
            }),
        }
    }
    bundles.push(constant);
    bundles.retain(|bundle| !bundle.parts.is_empty());
    bundles
}

impl<'a> NetTranslator<'a> {
    pub fn new(earlier: &'a Tokens, present: &'a Tokens, cache_bytes: usize) -> Self {
        let nets = Nets {
            earlier,
            present,
            packer: present.backend.packer(),
        };
        Self {
            bundles: bundles(&nets),
            nets,
            bytes: 0,
            most_bytes: cache_bytes,
            key: Vec::new(),
            lodgers: Vec::new(),
            values: vec![0; present.backend.outline().slots.len()],
        }
    }
}

impl Nets<'_> {
    fn bag(
        &self,
        (place, origin): (usize, Origin),
        slots: &[usize],
        (numbering, row): (&Numbering, &[u64]),
    ) -> Option<Arc<Bag>> {
        let (backend, set) = (&self.earlier.backend, self.present.net.colour_set(place));
        let (old, bag) = match origin {
            Origin::Initial => return Some(self.present.net.initial_bag(place)),
            Origin::Whole(old) => (old, self.earlier.bag(numbering, row, old).ok()?),
            Origin::Fixed(old) => (old, backend.fixed(old)),
            Origin::Share(old) => {
                let value = numbering.layout().get(row, slots[0]);
                (old, backend.share(numbering, old, slots[0], value).ok()?)
            }
        };
        let tokens = bag.tokens.iter().map(|token| {
            let value = set.adopt(self.earlier.net.colour_set(old), &token.value)?;
            Some(Token { value, ..*token })
        });
        Bag::new(set, tokens.collect::<Option<_>>()?).map(Arc::new)
    }

    /// None if the numbering must grow first.
    #[cold]
    fn lodgers(
        &self,
        bundle: &Bundle,
        earlier: (&Numbering, &[u64]),
        numbering: &Numbering,
        requests: &mut GrowthRequest,
    ) -> Option<Lodgers> {
        let (mut lodgers, mut is_whole) = (Vec::new(), true);
        for &(place, origin) in &bundle.parts {
            let lodged = self.bag((place, origin), &bundle.slots, earlier);
            let lodged = lodged.map_or(Image::Missing, |bag| {
                let set = self.present.net.colour_set(place);
                (self.packer).lodge((place, set), &bag, numbering, requests, &mut lodgers)
            });
            match lodged {
                Image::Written => {}
                Image::Parked => is_whole = false,
                Image::Missing => return Some(None),
            }
        }
        is_whole.then(|| Some(lodgers.into()))
    }
}

impl Bundle {
    #[inline]
    fn known(&self, key: &[u64]) -> Option<&Lodgers> {
        match *key {
            [value @ ..DIRECT_VALUES] => self.direct.get(value as usize)?.as_ref(),
            _ => self.hashed.get(key),
        }
    }

    /// Returns about how many bytes that takes.
    fn remember(&mut self, key: &[u64], lodgers: Lodgers) -> usize {
        let bytes = ENTRY_BYTES + size_of_val(key) + lodgers.as_deref().map_or(0, size_of_val);
        let before = self.direct.len();
        if let [value @ ..DIRECT_VALUES] = *key {
            self.direct.resize(before.max(value as usize + 1), None);
            self.direct[value as usize] = Some(lodgers);
        } else {
            self.hashed.insert(key.into(), lodgers);
        }
        bytes + size_of_val(&self.direct[before..])
    }
}

impl Translator for NetTranslator<'_> {
    fn translate(
        &mut self,
        earlier: (&Numbering, &[u64]),
        numbering: &Numbering,
        image: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Image {
        if self.bytes > self.most_bytes {
            (self.bundles, self.bytes) = (bundles(&self.nets), 0);
        }
        let read = |slot: usize| earlier.0.layout().get(earlier.1, slot);
        let mut is_whole = true;
        self.lodgers.clear();
        for bundle in &mut self.bundles {
            self.key.clear();
            self.key.extend(bundle.slots.iter().map(|&slot| read(slot)));
            let mut known = bundle.known(&self.key);
            if known.is_none() {
                let lodgers = self.nets.lodgers(bundle, earlier, numbering, requests);
                self.bytes += lodgers.map_or(0, |lodgers| bundle.remember(&self.key, lodgers));
                known = bundle.known(&self.key);
            }
            match known {
                Some(Some(lodgers)) => lodgers.iter().for_each(|&one| self.lodgers.push(one)),
                Some(None) => return Image::Missing,
                None => is_whole = false,
            }
        }
        if !is_whole {
            return Image::Parked;
        }
        self.values.fill(0);
        if !self.nets.packer.pack(&self.lodgers, &mut self.values) {
            return Image::Missing;
        }
        let clocks = [self.nets.earlier, self.nets.present].map(|net| net.backend.clock_slot());
        if let [Some(old), Some(slot)] = clocks {
            let time = earlier.0.value(old, read(old));
            let Some(number) = numbering.number(slot, time) else {
                requests.value(slot, time.to_vec());
                return Image::Parked;
            };
            self.values[slot] = number;
        }
        for (slot, &value) in self.values.iter().enumerate() {
            if !numbering.layout().set(image, slot, value) {
                requests.count(slot, value);
                is_whole = false;
            }
        }
        match is_whole {
            true => Image::Written,
            false => Image::Parked,
        }
    }
}
