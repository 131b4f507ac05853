//! Turns the rows of one net into those of another, whatever their plans.
//!
//! A place keeps its tokens, a new place gets its initial marking, and a deleted one is forgotten.
//! What some slots of the earlier row add to the present one is worked out once for each value.

use crate::coloured::Bag;
use crate::packed::PackedNet;
use crate::slots::{MarkingEntry, Packer, SlotValue};
use rustc_hash::FxHashMap;
use statefleet_cpnml::Token;
use statefleet_model::{GrowthRequest, Image, Numbering, Translator};
use std::sync::Arc;

/// A lone slot's values below this are looked up without hashing.
const DIRECT_VALUES: u64 = 1 << 12;
const ENTRY_BYTES: usize = 96;

/// Says where some tokens of a place of the present net come from.
#[derive(Clone, Copy)]
enum Origin {
    Initial,
    /// They are all that a place of the earlier net holds.
    Whole(usize),
    /// They are the tokens of an earlier place that no slot holds.
    Constant(usize),
    /// They are the tokens of an earlier place that the group's only slot holds.
    Slot(usize),
}

/// This is `None` if the present net cannot hold the tokens.
type Entries = Option<Box<[MarkingEntry]>>;

/// Slots of the earlier row, and the present places that get tokens from them.
#[derive(Default)]
struct SlotGroup {
    slots: Vec<usize>,
    parts: Vec<(usize, Origin)>,
    direct: Vec<Option<Entries>>,
    hashed: FxHashMap<Box<[u64]>, Entries>,
}

struct NetPair<'a> {
    earlier: &'a PackedNet,
    present: &'a PackedNet,
    packer: Packer<'a>,
}

pub(super) struct NetTranslator<'a> {
    nets: NetPair<'a>,
    groups: Vec<SlotGroup>,
    bytes: usize,
    most_bytes: usize,
    key: Vec<u64>,
    entries: Vec<MarkingEntry>,
}

fn groups(nets: &NetPair) -> Vec<SlotGroup> {
    let (earlier, present) = (&nets.earlier.slots, nets.present);
    let names = (0..earlier.place_count()).map(|place| (nets.earlier.net.place_name(place), place));
    let numbers: FxHashMap<&str, usize> = names.collect();
    let slots = 0..earlier.all.len();
    let of_slots = |slots| SlotGroup {
        slots,
        ..SlotGroup::default()
    };
    let mut groups = Vec::from_iter(slots.map(|slot| of_slots(vec![slot])));
    let mut constant = SlotGroup::default();
    for place in 0..present.net.places() {
        match numbers.get(present.net.place_name(place)) {
            None => constant.parts.push((place, Origin::Initial)),
            Some(&old) if present.slots.has_only_counters(place) => {
                constant.parts.push((place, Origin::Constant(old)));
                for &slot in earlier.of_place(old) {
                    groups[slot].parts.push((place, Origin::Slot(old)));
                }
            }
            Some(&old) => groups.push(SlotGroup {
                parts: vec![(place, Origin::Whole(old))],
                ..of_slots(earlier.of_place(old).to_vec())
            }),
        }
    }
    groups.push(constant);
    groups.retain(|group| !group.parts.is_empty());
    groups
}

impl<'a> NetTranslator<'a> {
    pub fn new(earlier: &'a PackedNet, present: &'a PackedNet, cache_bytes: usize) -> Self {
        let nets = NetPair {
            earlier,
            present,
            packer: Packer::new(&present.slots),
        };
        Self {
            groups: groups(&nets),
            nets,
            bytes: 0,
            most_bytes: cache_bytes,
            key: Vec::new(),
            entries: Vec::new(),
        }
    }
}

impl NetPair<'_> {
    fn bag(
        &self,
        (place, origin): (usize, Origin),
        slots: &[usize],
        (numbering, row): (&Numbering, &[u64]),
    ) -> Option<Arc<Bag>> {
        let (earlier, set) = (&self.earlier.slots, self.present.net.colour_set(place));
        let (old, bag) = match origin {
            Origin::Initial => return Some(self.present.net.initial_bag(place)),
            Origin::Whole(old) => (old, self.earlier.bag(numbering, row, old).ok()?),
            Origin::Constant(old) => (old, earlier.constant_tokens(old)),
            Origin::Slot(old) => {
                let value = earlier.value(numbering.layout(), row, slots[0]);
                (old, earlier.tokens(numbering, old, slots[0], value).ok()?.0)
            }
        };
        let tokens = bag.tokens.iter().map(|token| {
            let value = set.adopt(self.earlier.net.colour_set(old), &token.value)?;
            Some(Token { value, ..*token })
        });
        Bag::new(set, tokens.collect::<Option<_>>()?).map(Arc::new)
    }

    /// Returns `None` if the numbering must grow first.
    #[cold]
    fn entries(
        &self,
        group: &SlotGroup,
        earlier: (&Numbering, &[u64]),
        numbering: &Numbering,
        requests: &mut GrowthRequest,
    ) -> Option<Entries> {
        let (mut entries, mut is_whole) = (Vec::new(), true);
        for &(place, origin) in &group.parts {
            let encoded = self.bag((place, origin), &group.slots, earlier);
            let encoded = encoded.map_or(Image::Missing, |bag| {
                (self.packer).encode_place(place, &bag, numbering, requests, &mut entries)
            });
            match encoded {
                Image::Written => {}
                Image::Parked => is_whole = false,
                Image::Missing => return Some(None),
            }
        }
        is_whole.then(|| Some(entries.into()))
    }
}

impl SlotGroup {
    #[inline]
    fn known(&self, key: &[u64]) -> Option<&Entries> {
        match *key {
            [value @ ..DIRECT_VALUES] => self.direct.get(value as usize)?.as_ref(),
            _ => self.hashed.get(key),
        }
    }

    /// Caches the entries for a key, and returns about how many bytes that takes.
    fn remember(&mut self, key: &[u64], entries: Entries) -> usize {
        let bytes = ENTRY_BYTES + size_of_val(key) + entries.as_deref().map_or(0, size_of_val);
        let before = self.direct.len();
        if let [value @ ..DIRECT_VALUES] = *key {
            self.direct.resize(before.max(value as usize + 1), None);
            self.direct[value as usize] = Some(entries);
        } else {
            self.hashed.insert(key.into(), entries);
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
            (self.groups, self.bytes) = (groups(&self.nets), 0);
        }
        let (earlier_slots, layout) = (&self.nets.earlier.slots, earlier.0.layout());
        // Entries are cached by slot values, which do not tell inline multisets apart.
        if !earlier_slots.is_sparse && layout.holds_any_inline(earlier.1) {
            return Image::Missing;
        }
        let read = |slot: usize| earlier_slots.value(layout, earlier.1, slot);
        let mut is_whole = true;
        self.entries.clear();
        for group in &mut self.groups {
            self.key.clear();
            self.key.extend(group.slots.iter().map(|&slot| read(slot)));
            let mut known = group.known(&self.key);
            if known.is_none() {
                let entries = self.nets.entries(group, earlier, numbering, requests);
                self.bytes += entries.map_or(0, |entries| group.remember(&self.key, entries));
                known = group.known(&self.key);
            }
            match known {
                Some(Some(entries)) => entries.iter().for_each(|&one| self.entries.push(one)),
                Some(None) => return Image::Missing,
                None => is_whole = false,
            }
        }
        if !is_whole {
            return Image::Parked;
        }
        let clocks = [self.nets.earlier, self.nets.present].map(|net| net.slots.clock_slot());
        if let [Some(old), Some(slot)] = clocks {
            let time = SlotValue::Time(earlier.0.value(old, read(old)).to_vec());
            let Some(value) = time.number(numbering, slot, requests) else {
                return Image::Parked;
            };
            self.entries.push(MarkingEntry::Slot {
                slot: slot as u32,
                value,
            });
        }
        (self.nets.packer).pack(&self.entries, numbering.layout(), image, requests)
    }
}
