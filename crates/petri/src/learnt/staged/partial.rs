//! A binding in the making, and the bytes by which equal ones become one node.

use crate::coloured::Bag;
use crate::learnt::change::TokenChange;
use crate::slots::Slots;
use statefleet_cpnml::{ColourSet, Evaluator, Token, Variable};
use statefleet_model::varint;

/// The values of the variables are in an evaluator.
#[derive(Clone, Default)]
pub(super) struct Partial {
    /// This is the next step of the program.
    pub step: usize,
    /// These changes have not been made to the row yet.
    pub changes: Vec<TokenChange>,
    /// True if an inscription has failed, which counts only if nothing else rules the binding out.
    pub has_failed: bool,
}

/// What a node does with its slot.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub slot: usize,
    /// True if it matches the tokens against the next step's pattern. Otherwise it checks or makes
    /// the slot's change.
    pub is_match: bool,
}

fn set_of(slots: &Slots, slot: usize) -> &ColourSet {
    let place = slots.all[slot].place.expect("the clock has no tokens");
    &slots.coloured().places[place].set
}

impl Partial {
    /// `live` has the variables to keep for each step.
    pub fn encode(
        &self,
        visit: Visit,
        slots: &Slots,
        live: &[Vec<Variable>],
        evaluator: &Evaluator,
        out: &mut Vec<u8>,
    ) {
        for number in [
            self.step,
            self.has_failed.into(),
            visit.slot,
            visit.is_match.into(),
        ] {
            varint::put(number as u64, out);
        }
        for variable in &live[self.step] {
            let value = evaluator.value(variable);
            out.push(value.is_some().into());
            value.inspect(|value| variable.colour_set().encode(value, out));
        }
        for change in &self.changes {
            varint::put(
                (2 * change.slot + usize::from(change.is_unchecked)) as u64,
                out,
            );
            for tokens in [&change.taken, &change.given] {
                varint::put(tokens.len() as u64, out);
                Bag::encode_tokens(tokens, set_of(slots, change.slot), out);
            }
        }
    }

    /// Binds the variables in `evaluator`. Returns `None` if a value is too large to be read back.
    pub fn decode(
        mut bytes: &[u8],
        slots: &Slots,
        live: &[Vec<Variable>],
        evaluator: &mut Evaluator,
    ) -> Option<(Self, Visit)> {
        let bytes = &mut bytes;
        let mut number = || varint::take(bytes).map(|number| number as usize);
        let (step, has_failed) = (number()?, number()? == 1);
        let visit = Visit {
            slot: number()?,
            is_match: number()? == 1,
        };
        evaluator.undo(0);
        for variable in &live[step] {
            if varint::take(bytes)? == 1 {
                evaluator.bind(variable, variable.colour_set().decode(bytes)?);
            }
        }
        let mut changes = Vec::new();
        while let Some(header) = varint::take(bytes) {
            let (slot, is_unchecked) = (header as usize / 2, header % 2 == 1);
            let mut tokens = || -> Option<Vec<Token>> {
                (0..varint::take(bytes)?)
                    .map(|_| Bag::decode_token(set_of(slots, slot), None, bytes))
                    .collect()
            };
            changes.push(TokenChange {
                slot,
                taken: tokens()?,
                given: tokens()?,
                is_unchecked,
            });
        }
        Some((
            Self {
                step,
                changes,
                has_failed,
            },
            visit,
        ))
    }
}
