//! What an occurrence does to the tokens in its slots, and results that wait for a number.

use crate::coloured::{Bag, BindingSearch};
use crate::slots::{SlotValue, Slots};
use statefleet_cpnml::{ColourSet, Token};
use std::sync::Arc;

#[derive(Clone, Default)]
pub(crate) struct TokenChange {
    pub slot: usize,
    pub taken: Vec<Token>,
    pub given: Vec<Token>,
    /// True while nobody has looked whether the slot has the tokens to take.
    pub is_unchecked: bool,
}

/// Returns the change of a slot among `changes`, which it keeps in the order of their slots.
pub(crate) fn change_of(changes: &mut Vec<TokenChange>, slot: usize) -> &mut TokenChange {
    let index = changes.partition_point(|change| change.slot < slot);
    if changes.get(index).is_none_or(|change| change.slot != slot) {
        changes.insert(
            index,
            TokenChange {
                slot,
                ..TokenChange::default()
            },
        );
    }
    &mut changes[index]
}

/// Returns what an occurrence of the last search, which was on `bags`, takes and gives in each slot.
pub(crate) fn changes_of(
    slots: &Slots,
    search: &BindingSearch,
    occurrence: usize,
    bags: &[Arc<Bag>],
) -> Vec<TokenChange> {
    let (found, mut changes) = (&search.found, Vec::new());
    let occurrence = &found.occurrences[occurrence];
    for take in found.takes(occurrence) {
        let token = bags[take.place].tokens[take.index].clone();
        let change = change_of(&mut changes, slots.slot_of(take.place, &token.value));
        change.taken.push(Token {
            count: take.count,
            ..token
        });
    }
    for (place, token) in found.gives(occurrence) {
        let change = change_of(&mut changes, slots.slot_of(*place, &token.value));
        change.given.push(token.clone());
    }
    changes
}

impl TokenChange {
    /// Returns true if it plainly gives back what it takes, as a double arc does.
    pub fn is_neutral(&self) -> bool {
        self.taken == self.given
    }

    /// Returns the tokens of `bag` less the taken ones, perhaps with counts of zero. Returns `None`
    /// if there are too few.
    pub fn left_of(&self, set: &ColourSet, bag: &Bag) -> Option<Vec<Token>> {
        let mut left = Vec::with_capacity(bag.tokens.len() + self.given.len());
        left.extend_from_slice(&bag.tokens);
        for token in &self.taken {
            let index = bag
                .find(set, &token.value)
                .find(|&index| left[index].stamp == token.stamp)?;
            left[index].count = left[index].count.checked_sub(token.count)?;
        }
        Some(left)
    }

    /// Returns `None` if `bag` has too few tokens, or a count passes 64 bits.
    pub fn applied_to(&self, set: &ColourSet, bag: &Bag) -> Option<Bag> {
        let mut tokens = self.left_of(set, bag)?;
        tokens.extend_from_slice(&self.given);
        Bag::new(set, tokens)
    }
}

/// A new value of a slot that waits for the numbering to grow, so that it need not be evaluated again.
pub(super) struct PendingValue {
    /// The flips that it belongs to start here in their cache.
    pub flips: usize,
    pub slot: usize,
    pub value: SlotValue,
}

pub(super) fn pending_bytes(pending: &[PendingValue]) -> usize {
    let values = pending.iter().map(|pending| pending.value.bytes().len());
    160 + size_of_val(pending) + values.sum::<usize>()
}
