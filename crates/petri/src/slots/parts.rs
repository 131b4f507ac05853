//! Which slot of a place holds a colour. [`PlacePlan`] has the rule.

use super::{SlotMeaning, Slots};
use crate::coloured::{Bag, Net, encoded};
use crate::plan::PlacePlan;
use rustc_hash::FxHashMap;
use statefleet_cpnml::{Evaluator, Field, Pattern, Value};
use statefleet_model::PlaceStorage;

pub(super) struct PlaceParts {
    /// These are the place's multiset slots: one for each key, and then the shared ones.
    pub slots: Vec<usize>,
    key_field: Option<usize>,
    keys: FxHashMap<Vec<u8>, usize>,
}

/// Chooses among shared slots. Stored rows depend on this, so it never changes.
pub(crate) fn shared_part(bytes: &[u8], parts: usize) -> usize {
    // A checksum is linear, so its bits are mixed before a few of them are taken.
    let mixed = u64::from(crc32fast::hash(bytes).wrapping_mul(0x9e37_79b1));
    ((mixed * parts as u64) >> 32) as usize
}

impl PlaceParts {
    pub fn new(plan: &PlacePlan) -> Self {
        Self {
            slots: Vec::new(),
            key_field: plan.key_field.map(|field| field as usize),
            keys: plan.keys.iter().cloned().zip(0..).collect(),
        }
    }

    fn slot_of_key(&self, key: &[u8]) -> usize {
        let shared = || self.keys.len() + shared_part(key, self.slots.len() - self.keys.len());
        self.slots[self.keys.get(key).copied().unwrap_or_else(shared)]
    }
}

impl Slots {
    pub fn coloured(&self) -> &Net {
        self.net
            .as_ref()
            .expect("only a coloured net has multisets")
    }

    fn key_field(&self, place: usize) -> Option<&Field> {
        self.coloured().places[place]
            .set
            .fields()
            .get(self.parts[place].key_field?)
    }

    pub(super) fn has_fitting_parts(&self, place: usize) -> bool {
        let parts = &self.parts[place];
        parts.key_field.is_none() && parts.keys.is_empty()
            || self.key_field(place).is_some()
                && parts.slots.len() > parts.keys.len()
                && parts.keys.values().all(|&part| part < parts.keys.len())
    }

    /// Returns true if every colour that the place can hold has a counter.
    pub fn has_only_counters(&self, place: usize) -> bool {
        self.parts
            .get(place)
            .is_none_or(|parts| parts.slots.is_empty())
    }

    pub fn storage(&self, place: usize) -> PlaceStorage {
        if self.has_only_counters(place) || !self.counters_of(place).is_empty() {
            return PlaceStorage::Counters;
        }
        match (self.key_field(place), self.parts[place].slots.len()) {
            (Some(field), _) => PlaceStorage::NumberedByField(field.label.to_string()),
            (None, 1) => PlaceStorage::Numbered,
            (None, parts) => PlaceStorage::NumberedInParts(parts),
        }
    }

    pub fn counter_of(&self, place: usize, colour: &Value) -> Option<usize> {
        let own = self.counters_of(place);
        let Some(net) = &self.net else {
            return Some(own.start);
        };
        let set = &net.places[place].set;
        let found = self.counters[own.clone()]
            .binary_search_by(|counter| set.compare(&counter.colour, colour));
        found.ok().map(|index| own.start + index)
    }

    /// Returns the slot for a colour of the place. The net must not be unfolded.
    #[inline]
    pub fn slot_of(&self, place: usize, colour: &Value) -> usize {
        if let [only] = *self.of_place(place) {
            return only;
        }
        let counter = self.counter_of(place, colour);
        if let Some(slot) = counter.and_then(|counter| self.locations[counter].slot()) {
            return slot as usize;
        }
        self.parts[place].slot_of_key(&match self.key_field(place) {
            Some(field) => encoded(&field.set, colour.field(field.position)),
            None => encoded(&self.coloured().places[place].set, colour),
        })
    }

    /// Returns the tokens of `bag` that each slot of the place holds. The net must not be unfolded.
    pub fn split(&self, place: usize, bag: &Bag) -> impl Iterator<Item = (usize, Bag)> {
        let slots = self.of_place(place);
        let mut parts = Vec::from_iter(slots.iter().map(|_| Bag::default()));
        for token in &bag.tokens {
            let slot = self.slot_of(place, &token.value);
            parts[slots.partition_point(|&other| other < slot)]
                .tokens
                .push(token.clone());
        }
        slots.iter().copied().zip(parts)
    }

    /// Returns the slots of a place whose tokens may match `pattern` under the present binding.
    pub fn matching(
        &self,
        place: usize,
        pattern: &Pattern,
        evaluator: &mut Evaluator,
    ) -> Vec<usize> {
        let mut slots = self.of_place(place).to_vec();
        let keyed = self.key_field(place).and_then(|field| {
            let key = evaluator.demanded_field(pattern, field.position)?;
            Some(self.parts[place].slot_of_key(&encoded(&field.set, &key)))
        });
        let mark = evaluator.mark();
        slots.retain(|&slot| match self.all[slot].meaning {
            SlotMeaning::Count { counter } => {
                let matches = evaluator.matches(pattern, &self.counters[counter as usize].colour);
                evaluator.undo(mark);
                matches.unwrap_or(true)
            }
            _ => keyed.is_none_or(|keyed| keyed == slot),
        });
        slots
    }
}
