//! A ground net restated over slots: each firing's tests and changes.

mod lowering;

use super::sleep_sets::SleepSets;
use crate::counts::too_many_tokens;
use crate::slots::{SlotMeaning, Slots};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Layout};
use std::sync::{Arc, OnceLock};

pub(crate) struct SlotProgram {
    pub slots: Arc<Slots>,
    place_names: Arc<[String]>,
    /// These are sorted by priority and then by their first test, so that neighbours test the same slots.
    pub(super) firings: Vec<SlotFiring>,
    pub has_priorities: bool,
    /// These places span several slots, so their tokens are summed in every state.
    pub spread_places: Vec<u32>,
    /// Each place has here its index in `spread_places`, if it is there.
    spread_indices: Vec<Option<u32>>,
    sleep_sets: OnceLock<Option<SleepSets>>,
}

#[derive(Clone)]
pub(super) struct SlotFiring {
    pub transition: u32,
    pub priority: i64,
    /// A slot has at most one test. The first is the one most likely to fail.
    pub tests: Vec<(u32, SlotTest)>,
    /// These are in the order of their slots.
    pub changes: Vec<(u32, SlotChange)>,
    pub failure: Option<Box<Diagnostic>>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SlotTest {
    Is(u64),
    Within(u64, u64),
    /// The bit of each allowed code is set.
    Among(Box<[u64]>),
}

#[derive(Clone, Copy)]
pub(super) enum SlotChange {
    Recode { from: u64, to: u64 },
    Add(u64),
    Subtract(u64),
    Set(u64),
}

impl SlotTest {
    #[inline]
    pub fn allows(&self, value: u64) -> bool {
        match self {
            Self::Is(code) => value == *code,
            Self::Within(lowest, highest) => (*lowest..=*highest).contains(&value),
            Self::Among(bits) => {
                (bits.get(value as usize / 64)).is_some_and(|word| word >> (value % 64) & 1 == 1)
            }
        }
    }
}

impl SlotProgram {
    /// Returns the same slots, with the firings of the `chosen` transitions.
    pub(super) fn only(&self, chosen: &[bool]) -> Self {
        let firings = self
            .firings
            .iter()
            .filter(|firing| chosen[firing.transition as usize]);
        Self {
            slots: Arc::clone(&self.slots),
            place_names: Arc::clone(&self.place_names),
            firings: firings.cloned().collect(),
            has_priorities: self.has_priorities,
            spread_places: self.spread_places.clone(),
            spread_indices: self.spread_indices.clone(),
            sleep_sets: OnceLock::new(),
        }
    }

    #[inline]
    pub(super) fn sleep_sets(&self) -> Option<&SleepSets> {
        self.sleep_sets
            .get_or_init(|| SleepSets::new(self))
            .as_ref()
    }

    /// Tells `add` the tokens that a slot's value puts on spread places, by their index in
    /// `spread_places`. Returns those on all places.
    #[inline]
    pub(super) fn count_tokens(
        &self,
        slot: usize,
        value: u64,
        mut add: impl FnMut(usize, u64),
    ) -> u64 {
        let slot = &self.slots.all[slot];
        if !self.spread_places.is_empty() {
            slot.for_each_held(value, |counter, tokens| {
                let place = self.slots.counters[counter as usize].place;
                self.spread_indices[place as usize].inspect(|&index| add(index as usize, tokens));
            });
        }
        match &slot.meaning {
            SlotMeaning::Codes(codes) => codes.get(value as usize).map_or(0, |code| code.tokens),
            _ => value,
        }
    }

    /// Returns what a change of an enabled firing makes of a slot's value.
    #[inline]
    pub(super) fn changed(
        &self,
        slot: usize,
        change: SlotChange,
        before: u64,
    ) -> Result<u64, Diagnostic> {
        match change {
            SlotChange::Recode { to, .. } => Ok(to),
            SlotChange::Set(tokens) => Ok(tokens),
            SlotChange::Subtract(tokens) => Ok(before - tokens),
            SlotChange::Add(tokens) => before.checked_add(tokens).ok_or_else(|| {
                too_many_tokens(
                    self.slots.all[slot]
                        .place
                        .map_or("", |place| &self.place_names[place]),
                )
            }),
        }
    }

    /// Applies an enabled firing to a dense row, slot by slot. Returns false if a slot must first be
    /// widened.
    pub(super) fn fire(
        &self,
        firing: &SlotFiring,
        layout: &Layout,
        row: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Result<bool, Diagnostic> {
        firing.check()?;
        let mut fits = true;
        for &(slot, change) in &firing.changes {
            let slot = slot as usize;
            let value = self.changed(slot, change, layout.get(row, slot))?;
            if !layout.set(row, slot, value) {
                requests.count(slot, value);
                fits = false;
            }
        }
        Ok(fits)
    }
}

impl SlotFiring {
    /// Returns the error that an occurrence of this firing means, if it has one.
    pub fn check(&self) -> Result<(), Diagnostic> {
        self.failure.as_deref().cloned().map_or(Ok(()), Err)
    }
}
