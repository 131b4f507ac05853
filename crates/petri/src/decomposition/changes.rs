//! What a learnt occurrence does to one slot, as an action of an event.

use super::count_action;
use crate::coloured::{Bag, encoded};
use crate::counts::too_many_tokens;
use crate::ground::CounterArc;
use crate::learnt::TokenChange;
use crate::slots::{DECODED_GROWTH, SlotValue, Slots};
use rustc_hash::FxHashMap;
use statefleet_cpnml::Token;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Action, Needs, Numbering};

/// An entry of these tables takes about so many bytes beside its tokens.
const ENTRY_BYTES: usize = 256;

/// All the arcs between an occurrence and one slot.
pub(super) struct SlotChange {
    pub tokens: TokenChange,
    pub place: usize,
    pub is_inhibited: bool,
    pub is_reset: bool,
}

/// The slot, whether it is inhibited and reset, and the encoded tokens that are taken and given.
type ChangeIdentity = (usize, [bool; 2], [Vec<u8>; 2]);

/// Numbers the changes of opaque actions, and the colours that are their keys.
#[derive(Default)]
pub(super) struct Changes {
    pub all: Vec<SlotChange>,
    numbers: FxHashMap<ChangeIdentity, u32>,
    keys: FxHashMap<Vec<u8>, u32>,
    pub bytes: usize,
}

impl SlotChange {
    /// Returns the value that the slot has afterwards, if the change applies to its `tokens`.
    pub fn apply(
        &self,
        slots: &Slots,
        numbering: &mut Numbering,
        tokens: &Bag,
    ) -> Result<Option<u64>, Diagnostic> {
        let (place, slot) = (&slots.coloured().places[self.place], self.tokens.slot);
        let is_allowed = !self.is_inhibited || tokens.tokens.is_empty();
        let Some(mut left) = self
            .tokens
            .left_of(&place.set, tokens)
            .filter(|_| is_allowed)
        else {
            return Ok(None);
        };
        left.extend_from_slice(&self.tokens.given);
        left.retain(|_| !self.is_reset);
        let after = Bag::new(&place.set, left).ok_or_else(|| too_many_tokens(&place.name))?;
        Ok(Some(match slots.value_of(slot, &after) {
            SlotValue::Number(count) => count,
            multiset => numbering.intern(slot, multiset.bytes()),
        }))
    }

    fn as_arc(&self) -> CounterArc {
        let sum =
            |tokens: &[Token]| (tokens.iter().map(|own| own.count)).fold(0, u64::saturating_add);
        CounterArc {
            take: sum(&self.tokens.taken),
            give: if self.is_reset {
                0
            } else {
                sum(&self.tokens.given)
            },
            at_most: if self.is_inhibited { 0 } else { u64::MAX },
            reset: self.is_reset,
            ..CounterArc::of(0)
        }
    }
}

impl Changes {
    /// Returns the action on a slot that is not read.
    pub fn action(&mut self, slots: &Slots, change: SlotChange) -> Action {
        if slots.is_count(change.tokens.slot) {
            return count_action(&change.as_arc());
        }
        let (set, tokens) = (&slots.coloured().places[change.place].set, &change.tokens);
        let needs = match tokens.taken.first() {
            Some(token) => Needs::Key(self.key(encoded(set, &token.value))),
            None if change.is_inhibited => Needs::Other,
            None => Needs::Nothing,
        };
        let is_neutral = tokens.is_neutral() && !change.is_reset;
        let bytes = [&tokens.taken, &tokens.given].map(|tokens| {
            let mut bytes = Vec::new();
            Bag::encode_tokens(tokens, set, &mut bytes);
            bytes
        });
        let held_bytes = ENTRY_BYTES + DECODED_GROWTH * (bytes[0].len() + bytes[1].len());
        let identity = (tokens.slot, [change.is_inhibited, change.is_reset], bytes);
        let change = *self.numbers.entry(identity).or_insert_with(|| {
            self.bytes += held_bytes;
            self.all.push(change);
            self.all.len() as u32 - 1
        });
        Action::Opaque {
            change,
            needs,
            is_neutral,
        }
    }

    pub fn key(&mut self, colour: Vec<u8>) -> u32 {
        let next = self.keys.len() as u32;
        *self.keys.entry(colour).or_insert_with_key(|colour| {
            self.bytes += ENTRY_BYTES + DECODED_GROWTH * colour.len();
            next
        })
    }
}
