//! From tokens to the values of slots.

use super::{SlotMeaning, Slots};
use crate::coloured::Bag;
use crate::counts::bits_for;
use statefleet_cpnml::Time;
use statefleet_model::{Growth, GrowthRequest, Layout, Numbering, varint};

/// Returns the number of which `bytes` are exactly the LEB128 form, if that is short enough for a
/// slot.
pub(crate) fn direct_number(bytes: &[u8]) -> Option<u64> {
    let mut rest = bytes;
    let number = varint::take(&mut rest)?;
    let is_shortest = bytes.len() == 1 || bytes.last() != Some(&0);
    (rest.is_empty() && is_shortest && bytes.len() <= 8).then_some(number)
}

/// The value that a slot is to hold, which may not have a number yet.
#[derive(Clone)]
pub(crate) enum SlotValue {
    Number(u64),
    /// The slot holds the number of these bytes, shifted left by so many bits.
    Multiset(Vec<u8>, u32),
    Time(Vec<u8>),
}

impl SlotValue {
    pub fn clock(time: Time) -> Self {
        let mut bytes = Vec::new();
        time.encode(&mut bytes);
        Self::Time(bytes)
    }

    /// Returns the number that the slot is to hold, which may be too large for it.
    fn look_up(&self, numbering: &Numbering, slot: usize) -> Option<u64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Multiset(bytes, shift) => Some(numbering.number(slot, bytes)? << shift),
            Self::Time(bytes) => numbering.number(slot, bytes),
        }
    }

    /// Returns a number that fits the slot, if there is one.
    pub fn known_number(&self, numbering: &Numbering, slot: usize) -> Option<u64> {
        (self.look_up(numbering, slot))
            .filter(|&number| bits_for(number) <= numbering.layout().bits(slot))
    }

    /// Returns a number that fits the slot. Otherwise it asks for what the slot lacks, unless the
    /// value [stays inline](Self::stays_inline).
    pub fn number(
        &self,
        numbering: &Numbering,
        slot: usize,
        requests: &mut GrowthRequest,
    ) -> Option<u64> {
        match (self.look_up(numbering, slot), self) {
            (Some(number), _) if bits_for(number) <= numbering.layout().bits(slot) => {
                return Some(number);
            }
            (Some(number), _) => requests.count(slot, number),
            (None, Self::Time(bytes)) => requests.value(slot, bytes.clone()),
            (None, _) if numbering.is_sealed_for(slot, self.bytes()) => {}
            (None, _) => requests.value_or_inline(slot, self.bytes().to_vec()),
        }
        None
    }

    /// Returns true if the value will never have a number.
    pub fn stays_inline(&self, numbering: &Numbering, slot: usize) -> bool {
        matches!(self, Self::Multiset(bytes, _)
            if numbering.is_sealed_for(slot, bytes) && numbering.number(slot, bytes).is_none())
    }

    /// Stores the value in a dense row. Returns false after asking for what the slot lacks.
    pub fn write(
        &self,
        numbering: &Numbering,
        row: &mut [u64],
        slot: usize,
        requests: &mut GrowthRequest,
    ) -> bool {
        let layout = numbering.layout();
        if !self.stays_inline(numbering, slot) {
            layout.clear_inline(row, slot);
            let number = self.number(numbering, slot, requests);
            return number.is_some_and(|number| layout.set(row, slot, number));
        }
        let fits = layout.set(row, slot, 0) && layout.set_inline(row, slot, self.bytes());
        if !fits {
            requests.inline(slot, self.bytes().len());
        }
        fits
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Number(_) => &[],
            Self::Multiset(bytes, _) | Self::Time(bytes) => bytes,
        }
    }
}

impl Slots {
    /// Returns what a count or a multiset slot holds when its tokens are `bag`.
    pub fn value_of(&self, slot: usize, bag: &Bag) -> SlotValue {
        let (Some(place), false) = (self.all[slot].place, self.is_count(slot)) else {
            return SlotValue::Number(bag.size());
        };
        let mut bytes = Vec::with_capacity(64);
        bag.encode(&self.coloured().places[place].set, &mut bytes);
        let SlotMeaning::Direct = self.all[slot].meaning else {
            return SlotValue::Multiset(bytes, 0);
        };
        match bytes.strip_prefix(&[1]).and_then(direct_number) {
            Some(number) => SlotValue::Number(2 * number + 1),
            None => SlotValue::Multiset(bytes, 1),
        }
    }

    /// Returns the first numbering, and the row of the initial marking.
    pub fn start(&self) -> (Numbering, Vec<u64>) {
        if self.is_sparse {
            return (Numbering::blank(1), vec![0]);
        }
        let mut values =
            Vec::from_iter(self.all.iter().map(|slot| SlotValue::Number(slot.initial)));
        for place in (0..self.place_count()).filter(|&place| !self.has_only_counters(place)) {
            for (slot, part) in self.split(place, &self.coloured().places[place].initial) {
                values[slot] = self.value_of(slot, &part);
            }
        }
        if let (Some(slot), Some(kind)) = (
            self.clock_slot(),
            self.net.as_ref().and_then(|net| net.time),
        ) {
            values[slot] = SlotValue::clock(Time::zero(kind));
        }
        let bits = Vec::from_iter(self.all.iter().map(|slot| slot.bits));
        let mut numbering = Numbering::new(Layout::new(&bits));
        loop {
            let (mut row, mut requests) = (
                vec![0; numbering.layout().words()],
                GrowthRequest::default(),
            );
            for (slot, value) in values.iter().enumerate() {
                value.write(&numbering, &mut row, slot, &mut requests);
            }
            if requests.is_empty() {
                return (numbering, row);
            }
            numbering.grow(requests, &mut Growth::default());
        }
    }
}
