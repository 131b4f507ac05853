//! A ground net restated over slots: what each slot holds, and each firing's tests and changes.

mod lowering;

use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Layout};

pub(super) struct Program {
    pub slots: Vec<Slot>,
    pub slot_names: Vec<String>,
    /// By priority, and then by anchor, so that neighbours test the same slots.
    pub rules: Vec<Rule>,
    pub has_priorities: bool,
    /// The rules that have no anchor.
    pub unanchored: Vec<u32>,
    /// The counters that never change and are not empty, with their tokens.
    pub constants: Vec<(u32, u64)>,
    /// The place of each counter.
    pub places: Vec<u32>,
    pub place_count: usize,
    /// The places that span several slots. Their tokens are summed in every state.
    pub spread_places: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct Slot {
    pub bits: u32,
    pub initial: u64,
    pub meaning: Meaning,
}

#[derive(Clone)]
pub(super) enum Meaning {
    Count {
        counter: u32,
        /// The counter's place, as an index into `spread_places`.
        spread: Option<u32>,
        /// The rules that are worth testing only if the count is not zero.
        anchored: Vec<u32>,
    },
    Codes(Vec<Code>),
}

#[derive(Clone, Default)]
pub(super) struct Code {
    /// The counter of the group that has its token.
    pub member: Option<u32>,
    /// The counters that have tokens, and how many.
    pub held: Vec<(u32, u64)>,
    pub tokens: u64,
    /// Tokens by index into `spread_places`.
    pub spread: Vec<(u32, u64)>,
    /// The rules that need this code.
    pub anchored: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct Rule {
    pub transition: u32,
    pub priority: i64,
    /// At most one for each slot. The first is the anchor: the one most likely to fail.
    pub tests: Vec<(u32, Test)>,
    pub changes: Vec<(u32, Change)>,
    pub failure: Option<Box<Diagnostic>>,
}

#[derive(Clone)]
pub(super) enum Test {
    Is(u64),
    Within(u64, u64),
    /// A bit for each code.
    Among(Box<[u64]>),
}

#[derive(Clone, Copy)]
pub(super) enum Change {
    Recode { from: u64, to: u64 },
    Add(u64),
    Subtract(u64),
    Set(u64),
}

impl Test {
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
            Meaning::Count { .. } if value == 0 => {}
            Meaning::Count { counter, .. } => visit(*counter, value),
            Meaning::Codes(codes) => {
                let held = &codes[value as usize].held;
                held.iter().for_each(|&(counter, n)| visit(counter, n));
            }
        }
    }

    /// Tells `add` the tokens that `value` puts on spread places, and returns those on all places.
    #[inline]
    pub fn weigh(&self, value: u64, mut add: impl FnMut(usize, u64)) -> u64 {
        match &self.meaning {
            Meaning::Count { spread, .. } => {
                spread.inspect(|&place| add(place as usize, value));
                value
            }
            Meaning::Codes(codes) => codes.get(value as usize).map_or(0, |code| {
                code.spread.iter().for_each(|&(p, n)| add(p as usize, n));
                code.tokens
            }),
        }
    }
}

impl Program {
    /// The same slots, with the rules of the `chosen` transitions.
    pub fn only(&self, chosen: &[bool]) -> Self {
        let rules = self.rules.iter().filter(|r| chosen[r.transition as usize]);
        let mut program = Self {
            slots: self.slots.clone(),
            slot_names: self.slot_names.clone(),
            rules: rules.cloned().collect(),
            unanchored: Vec::new(),
            constants: self.constants.clone(),
            places: self.places.clone(),
            spread_places: self.spread_places.clone(),
            ..*self
        };
        for slot in &mut program.slots {
            match &mut slot.meaning {
                Meaning::Count { anchored, .. } => anchored.clear(),
                Meaning::Codes(codes) => codes.iter_mut().for_each(|code| code.anchored.clear()),
            }
        }
        program.anchor_rules();
        program
    }

    fn anchor_rules(&mut self) {
        for (rule, index) in self.rules.iter().zip(0..) {
            let anchor = (rule.tests.first())
                .map(|(slot, test)| (&mut self.slots[*slot as usize].meaning, test));
            match anchor {
                Some((Meaning::Codes(codes), Test::Is(code))) => {
                    codes[*code as usize].anchored.push(index);
                }
                Some((Meaning::Count { anchored, .. }, Test::Within(1.., _))) => {
                    anchored.push(index);
                }
                _ => self.unanchored.push(index),
            }
        }
    }

    /// Fires an enabled rule on `row`, slot by slot. False if a slot must first be widened.
    pub fn fire(
        &self,
        rule: &Rule,
        layout: &Layout,
        row: &mut [u64],
        requests: &mut GrowthRequest,
    ) -> Result<bool, Diagnostic> {
        if let Some(failure) = &rule.failure {
            return Err((**failure).clone());
        }
        let mut fits = true;
        for &(slot, change) in &rule.changes {
            let slot = slot as usize;
            let value = match change {
                Change::Recode { to, .. } => to,
                Change::Set(tokens) => tokens,
                Change::Subtract(tokens) => layout.get(row, slot) - tokens,
                Change::Add(tokens) => (layout.get(row, slot).checked_add(tokens))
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
