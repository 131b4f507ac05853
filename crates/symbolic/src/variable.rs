//! The variable of one level: some slots, and a number for each combination of their values.

use crate::budget::Result;
use crate::forest::table_bytes;
use crate::trie::{Anchor, Label, NO_ANCHOR, Step, anchor};
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Action, Learner, Needs, Numbering};
use std::hash::BuildHasher;
use std::ops::Range;

/// An effect has a table of its results for the values below this. The others share a hash table.
const TABLED_VALUES: u32 = 2048;
/// A value also takes room in its level's frame, and in the copies that are made to count and store.
const BYTES_BESIDE_A_VALUE: usize = 32;
const UNKNOWN: u32 = u32::MAX;
const DISABLED: u32 = u32::MAX - 1;
/// A count that is not 0 has this key.
pub const MARKED: u32 = u32::MAX;

/// A slot's position in its variable, and its value. A combination leaves out those that are 0.
pub type Part = (u32, u64);

/// Knows what the values of slots mean.
pub struct SlotValues {
    pub numbering: Numbering,
    pub learner: Option<Box<dyn Learner>>,
    pub has_halting_values: bool,
}

#[derive(Clone)]
pub struct Value {
    parts: Range<u32>,
    anchors: Range<u32>,
    /// The level took this value after so many changes. It is `None` until a state has it.
    pub depth: Option<u32>,
    pub halts: bool,
}

struct Effect {
    actions: Box<[(u32, Action)]>,
    results: Vec<u32>,
}

#[derive(Default)]
pub struct Variable {
    pub slots: Vec<usize>,
    pub values: Vec<Value>,
    parts: Vec<Part>,
    anchors: Vec<Anchor>,
    numbers: HashTable<u32>,
    effects: Vec<Effect>,
    effect_numbers: FxHashMap<Box<[(u32, Action)]>, u32>,
    far_results: FxHashMap<(u32, u32), u32>,
    effect_bytes: usize,
    /// So many steps had been taken when a state last had a new value.
    pub grown_at: u64,
}

impl SlotValues {
    pub fn learner(&mut self) -> Result<(&mut dyn Learner, &mut Numbering)> {
        let learner = self.learner.as_deref_mut();
        let learner = learner.ok_or_else(|| Diagnostic::internal("the model has no learner"))?;
        Ok((learner, &mut self.numbering))
    }
}

fn slice<'a, T>(all: &'a [T], range: &Range<u32>) -> &'a [T] {
    &all[range.start as usize..range.end as usize]
}

fn part_at(parts: &[Part], position: u32) -> u64 {
    let found = parts.binary_search_by_key(&position, |part| part.0);
    found.map_or(0, |index| parts[index].1)
}

impl Variable {
    pub fn new(slots: Vec<usize>) -> Self {
        Self {
            slots,
            ..Self::default()
        }
    }

    pub fn parts(&self, value: u32) -> &[Part] {
        slice(&self.parts, &self.values[value as usize].parts)
    }

    /// Returns what a value has in the slot at `position`.
    pub fn part(&self, value: u32, position: u32) -> u64 {
        part_at(self.parts(value), position)
    }

    #[inline]
    pub fn anchors(&self, value: u32) -> &[Anchor] {
        slice(&self.anchors, &self.values[value as usize].anchors)
    }

    pub fn depth(&self, value: u32) -> Option<u32> {
        self.values[value as usize].depth
    }

    /// Returns the slot that a value would give more tokens than fit, if there is one.
    pub fn overflowing_slot(&self, value: u32) -> Option<usize> {
        let last = self
            .parts(value)
            .last()
            .filter(|last| last.0 as usize == self.slots.len());
        last.map(|last| self.slots[last.1 as usize])
    }

    /// Notes that a reachable state has this value.
    pub fn confirm(&mut self, value: u32, depth: u32, anchors: &[Anchor]) {
        let (value, start) = (&mut self.values[value as usize], self.anchors.len() as u32);
        self.anchors.extend_from_slice(anchors);
        (value.depth, value.anchors) = (Some(depth), start..self.anchors.len() as u32);
    }

    /// Returns the number of the combination that has one of `values` for each slot.
    pub fn number(&mut self, values: impl Iterator<Item = u64>, meaning: &SlotValues) -> u32 {
        let parts = Vec::from_iter((0..).zip(values).filter(|part| part.1 != 0));
        self.intern(&parts, meaning)
    }

    pub fn intern(&mut self, parts: &[Part], meaning: &SlotValues) -> u32 {
        let hash = FxBuildHasher.hash_one(parts);
        if let Some(&known) = self.numbers.find(hash, |&own| self.parts(own) == parts) {
            return known;
        }
        let learner = meaning
            .learner
            .as_ref()
            .filter(|_| meaning.has_halting_values);
        let halts = learner.is_some_and(|learner| {
            let mut slots = self.slots.iter().zip(0..);
            slots.any(|(&slot, at)| learner.halts(&meaning.numbering, slot, part_at(parts, at)))
        });
        let (number, start) = (self.values.len() as u32, self.parts.len() as u32);
        self.parts.extend_from_slice(parts);
        self.values.push(Value {
            parts: start..self.parts.len() as u32,
            anchors: 0..0,
            depth: None,
            halts,
        });
        let (all, values) = (&self.parts, &self.values);
        let rehash = |&own: &u32| FxBuildHasher.hash_one(slice(all, &values[own as usize].parts));
        self.numbers.insert_unique(hash, number, rehash);
        number
    }

    /// Returns an event's step at this variable's `level`. The actions are in the order of their
    /// positions.
    pub fn step(&mut self, level: u32, actions: &[(u32, Action)], meaning: &SlotValues) -> Step {
        let replaced = actions.iter().map(|(_, action)| match *action {
            Action::Replace { from, to } => Some((from, to)),
            _ => None,
        });
        if actions.len() == self.slots.len() && replaced.clone().all(|own| own.is_some()) {
            let from = self.number(replaced.clone().flatten().map(|own| own.0), meaning);
            let to = self.number(replaced.flatten().map(|own| own.1), meaning);
            return Step::exact(level, from, to);
        }
        let anchor = actions.iter().find_map(|&(position, action)| match action {
            Action::Count { take: 1.., .. } => Some(anchor(position, MARKED)),
            Action::Opaque {
                needs: Needs::Key(key),
                ..
            } => Some(anchor(position, key)),
            _ => None,
        });
        let effect = self
            .effect_numbers
            .get(actions)
            .copied()
            .unwrap_or_else(|| {
                self.effect_bytes += 128 + 2 * size_of_val(actions);
                self.effect_numbers
                    .insert(actions.into(), self.effects.len() as u32);
                self.effects.push(Effect {
                    actions: actions.into(),
                    results: Vec::new(),
                });
                self.effects.len() as u32 - 1
            });
        Step {
            level,
            label: Label::Effect(effect),
            anchor: anchor.unwrap_or(NO_ANCHOR),
        }
    }

    /// Returns what an effect makes of a value, if it applies.
    #[inline]
    pub fn apply(
        &mut self,
        effect: u32,
        value: u32,
        meaning: &mut SlotValues,
    ) -> Result<Option<u32>> {
        let result = match self.effects[effect as usize].results.get(value as usize) {
            Some(&result) if result != UNKNOWN => result,
            _ => self.apply_untabled(effect, value, meaning)?,
        };
        Ok((result != DISABLED).then_some(result))
    }

    fn apply_untabled(&mut self, effect: u32, value: u32, meaning: &mut SlotValues) -> Result<u32> {
        if let Some(&known) = self.far_results.get(&(effect, value)) {
            return Ok(known);
        }
        let after = self.parts_after(effect, value, meaning)?;
        let result = after.map_or(DISABLED, |parts| self.intern(&parts, meaning));
        if value < TABLED_VALUES {
            let results = &mut self.effects[effect as usize].results;
            let added = (value as usize + 1).saturating_sub(results.len());
            self.effect_bytes += 6 * added;
            results.extend(std::iter::repeat_n(UNKNOWN, added));
            results[value as usize] = result;
        } else {
            self.far_results.insert((effect, value), result);
        }
        Ok(result)
    }

    fn parts_after(
        &self,
        effect: u32,
        value: u32,
        meaning: &mut SlotValues,
    ) -> Result<Option<Vec<Part>>> {
        let (mut parts, mut overflow) = (self.parts(value).to_vec(), None);
        for &(position, action) in &self.effects[effect as usize].actions {
            let before = part_at(&parts, position);
            let after = match action {
                Action::Count { take, at_most, .. } if !(take..=at_most).contains(&before) => None,
                Action::Count {
                    give, reset: true, ..
                } => Some(give),
                Action::Count { take, give, .. } => {
                    // That is an error only if the event's other actions apply too.
                    let (sum, overflows) = (before - take).overflowing_add(give);
                    overflow = overflow.or(overflows.then_some(position));
                    Some(sum)
                }
                Action::Replace { from, to } => (before == from).then_some(to),
                Action::Opaque { change, .. } => {
                    let (learner, numbering) = meaning.learner()?;
                    learner.apply(numbering, self.slots[position as usize], change, before)?
                }
            };
            let Some(after) = after else {
                return Ok(None);
            };
            match parts.binary_search_by_key(&position, |part| part.0) {
                Ok(index) => parts[index].1 = after,
                Err(index) => parts.insert(index, (position, after)),
            }
        }
        parts.retain(|part| part.1 != 0);
        parts.extend(overflow.map(|position| (self.slots.len() as u32, position.into())));
        Ok(Some(parts))
    }

    pub fn memory_bytes(&self) -> usize {
        self.values.len() * (size_of::<Value>() + BYTES_BESIDE_A_VALUE)
            + size_of_val(&self.parts[..])
            + size_of_val(&self.anchors[..])
            + self.numbers.allocation_size()
            + table_bytes(&self.far_results)
            + self.effect_bytes
    }
}
