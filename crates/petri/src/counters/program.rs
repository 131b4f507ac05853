//! A ground net restated over slots: what each slot holds, and each firing's tests and changes.

mod lowering;

use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Layout};

pub(super) struct SlotProgram {
    pub slots: Vec<Slot>,
    pub slot_names: Vec<String>,
    /// These are sorted by priority and then by anchor, so that neighbours test the same slots.
    pub firings: Vec<SlotFiring>,
    pub has_priorities: bool,
    /// These firings have no anchor, so they are tested in every state.
    pub unanchored: Vec<u32>,
    /// These counters never change and are not empty. Each is listed with its tokens.
    pub constants: Vec<(u32, u64)>,
    /// This maps each counter to its place.
    pub places: Vec<u32>,
    pub place_count: usize,
    /// These places span several slots, so their tokens are summed in every state.
    pub spread_places: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct Slot {
    pub bits: u32,
    pub initial: u64,
    pub meaning: SlotMeaning,
}

#[derive(Clone)]
pub(super) enum SlotMeaning {
    Count {
        counter: u32,
        /// This is the index of the counter's place in `spread_places`, if it is there.
        spread: Option<u32>,
        /// These firings are worth testing only if the count is not zero.
        anchored: Vec<u32>,
    },
    Codes(Vec<Code>),
}

#[derive(Clone, Default)]
pub(super) struct Code {
    /// This counter of the group has the token.
    pub member: Option<u32>,
    /// These counters have tokens, and so many.
    pub held: Vec<(u32, u64)>,
    pub tokens: u64,
    /// These are the tokens on spread places, by their index in `spread_places`.
    pub spread: Vec<(u32, u64)>,
    /// These firings need this code.
    pub anchored: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct SlotFiring {
    pub transition: u32,
    pub priority: i64,
    /// A slot has at most one test. The first is the anchor: the one most likely to fail.
    pub tests: Vec<(u32, SlotTest)>,
    pub changes: Vec<(u32, SlotChange)>,
    pub failure: Option<Box<Diagnostic>>,
}

#[derive(Clone)]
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

impl Slot {
    pub fn for_each_held(&self, value: u64, mut visit: impl FnMut(u32, u64)) {
        match &self.meaning {
            SlotMeaning::Count { .. } if value == 0 => {}
            SlotMeaning::Count { counter, .. } => visit(*counter, value),
            SlotMeaning::Codes(codes) => {
                let held = &codes[value as usize].held;
                held.iter().for_each(|&(counter, n)| visit(counter, n));
            }
        }
    }

    /// Tells `add` the tokens that `value` puts on spread places, and returns those on all places.
    #[inline]
    pub fn count_tokens(&self, value: u64, mut add: impl FnMut(usize, u64)) -> u64 {
        match &self.meaning {
            SlotMeaning::Count { spread, .. } => {
                spread.inspect(|&place| add(place as usize, value));
                value
            }
            SlotMeaning::Codes(codes) => codes.get(value as usize).map_or(0, |code| {
                code.spread.iter().for_each(|&(p, n)| add(p as usize, n));
                code.tokens
            }),
        }
    }
}

impl SlotProgram {
    /// Returns the same slots, with the firings of the `chosen` transitions.
    pub fn only(&self, chosen: &[bool]) -> Self {
        let firings = self
            .firings
            .iter()
            .filter(|r| chosen[r.transition as usize]);
        let mut program = Self {
            slots: self.slots.clone(),
            slot_names: self.slot_names.clone(),
            firings: firings.cloned().collect(),
            unanchored: Vec::new(),
            constants: self.constants.clone(),
            places: self.places.clone(),
            spread_places: self.spread_places.clone(),
            ..*self
        };
        for slot in &mut program.slots {
            match &mut slot.meaning {
                SlotMeaning::Count { anchored, .. } => anchored.clear(),
                SlotMeaning::Codes(codes) => {
                    codes.iter_mut().for_each(|code| code.anchored.clear())
                }
            }
        }
        program.anchor_firings();
        program
    }

    fn anchor_firings(&mut self) {
        for (firing, index) in self.firings.iter().zip(0..) {
            let anchor = (firing.tests.first())
                .map(|(slot, test)| (&mut self.slots[*slot as usize].meaning, test));
            match anchor {
                Some((SlotMeaning::Codes(codes), SlotTest::Is(code))) => {
                    codes[*code as usize].anchored.push(index);
                }
                Some((SlotMeaning::Count { anchored, .. }, SlotTest::Within(1.., _))) => {
                    anchored.push(index);
                }
                _ => self.unanchored.push(index),
            }
        }
    }

    /// Applies an enabled firing to `row`, slot by slot. Returns false if a slot must first be
    /// widened.
    pub fn fire(
        &self,
        firing: &SlotFiring,
        layout: &Layout,
        row: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Result<bool, Diagnostic> {
        if let Some(failure) = &firing.failure {
            return Err((**failure).clone());
        }
        let mut fits = true;
        for &(slot, change) in &firing.changes {
            let slot = slot as usize;
            let value = match change {
                SlotChange::Recode { to, .. } => to,
                SlotChange::Set(tokens) => tokens,
                SlotChange::Subtract(tokens) => layout.get(row, slot) - tokens,
                SlotChange::Add(tokens) => (layout.get(row, slot).checked_add(tokens))
                    .ok_or_else(|| crate::counts::too_many_tokens(&self.slot_names[slot]))?,
            };
            if !layout.set(row, slot, value) {
                requests.count(slot, value);
                fits = false;
            }
        }
        Ok(fits)
    }
}
