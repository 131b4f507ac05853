//! Sleep sets: the firings that need not be made after another, because the search makes them in the
//! other order.
//!
//! Firings are ranked. Let `u` lead from `p` to a state `m` of the next level, and let `t` rank below
//! `u` and be enabled in `m`. If they *commute*, `t` is enabled in `p`, and `u` then leads on to the
//! target of `t` in `m`. That arc leaves a state that is no deeper than `m`. It is skipped only for
//! one of a still higher rank, so the target is found by the end of the level. No state is lost, and
//! none is found at another depth.
//!
//! If `u` adds tokens that `t` needs, they commute only where `m` has so many that `p` had enough too.

use super::program::{SlotChange, SlotFiring, SlotProgram, SlotTest};
use statefleet_model::Layout;
use std::sync::Arc;

const MOST_FIRINGS: usize = 2048;
/// So many pairs of firings that share a slot are compared.
const MOST_PAIRS: usize = 4_000_000;
/// Every block of masks that a kernel has divides this many words.
const BLOCK_WORDS: usize = 4;

/// A tag looks at the tokens in so many slots.
const CONDITIONS: usize = 2;

pub(super) struct SleepSets {
    /// Each tag has here the slots that it looks at, each with the tokens that it needs there.
    conditions: Vec<Vec<(usize, u64)>>,
    /// Each tag has a mask of `words` words here for each set of its conditions that can fail, with a bit
    /// for each firing.
    masks: Arc<[u64]>,
    words: usize,
}

/// Sleep sets for the rows of one layout.
pub(super) struct PlacedSleepSets {
    conditions: Vec<[Condition; CONDITIONS]>,
    masks: Arc<[u64]>,
    words: usize,
}

/// Holds if some bits of a word of the row are at least `least`. The default always does.
#[derive(Clone, Copy, Default)]
struct Condition {
    word: usize,
    mask: u64,
    least: u64,
}

/// What one firing does with one slot.
#[derive(Clone, Copy)]
struct Access<'a> {
    firing: usize,
    test: Option<&'a SlotTest>,
    change: Option<SlotChange>,
}

impl Access<'_> {
    /// Returns the tokens that it needs and those that it adds, if that is all there is to it.
    fn as_ordinary_arcs(self) -> Option<(i128, i128)> {
        let needed = match self.test {
            None => 0,
            Some(SlotTest::Within(needed, u64::MAX)) => i128::from(*needed),
            Some(_) => return None,
        };
        match self.change {
            None => Some((needed, 0)),
            Some(SlotChange::Add(tokens)) => Some((needed, tokens.into())),
            Some(SlotChange::Subtract(tokens)) => Some((needed, -i128::from(tokens))),
            Some(_) => None,
        }
    }

    /// Returns how many tokens this slot must hold after `self`, so that `later` could have come first if
    /// it can follow. Returns `None` if no number will do.
    fn tokens_to_commute_with(self, later: Self) -> Option<u64> {
        let Some(((own_needs, own_adds), (needs, adds))) =
            self.as_ordinary_arcs().zip(later.as_ordinary_arcs())
        else {
            return (self.change.is_none() && later.change.is_none()).then_some(0);
        };
        let (known_before, needed_before) =
            (own_needs.max(needs - own_adds), needs.max(own_needs - adds));
        if known_before >= needed_before {
            Some(0)
        } else {
            u64::try_from(needed_before + own_adds).ok()
        }
    }
}

fn accesses(program: &SlotProgram) -> Vec<Vec<Access<'_>>> {
    let mut by_slot = vec![Vec::<Access>::new(); program.slots.all.len()];
    for (firing, own) in program.firings.iter().enumerate() {
        for (slot, test) in &own.tests {
            by_slot[*slot as usize].push(Access {
                firing,
                test: Some(test),
                change: None,
            });
        }
        for &(slot, change) in &own.changes {
            let accesses = &mut by_slot[slot as usize];
            match accesses.last_mut().filter(|last| last.firing == firing) {
                Some(last) => last.change = Some(change),
                None => accesses.push(Access {
                    firing,
                    test: None,
                    change: Some(change),
                }),
            }
        }
    }
    by_slot
}

/// Orders the firings as tokens flow, depth first.
fn in_order_of_flow(program: &SlotProgram, by_slot: &[Vec<Access>]) -> Vec<usize> {
    let firings = &program.firings;
    let is_met_at_first =
        |(slot, test): &&(u32, SlotTest)| test.allows(program.slots.all[*slot as usize].initial);
    let unmet = |firing: &SlotFiring| {
        Vec::from_iter(
            firing
                .tests
                .iter()
                .filter(|test| !is_met_at_first(test))
                .map(|test| test.0),
        )
    };
    let mut unmet = Vec::from_iter(firings.iter().map(unmet));
    let mut open = Vec::from_iter(
        (0..firings.len())
            .rev()
            .filter(|&firing| unmet[firing].is_empty()),
    );
    let (mut order, mut is_ranked) = (Vec::new(), vec![false; firings.len()]);
    while let Some(firing) = open.pop() {
        if std::mem::replace(&mut is_ranked[firing], true) {
            continue;
        }
        order.push(firing);
        for &(slot, change) in &firings[firing].changes {
            for fed in by_slot[slot as usize]
                .iter()
                .rev()
                .filter(|other| feeds(change, other.test))
            {
                unmet[fed.firing].retain(|&other| other != slot);
                open.extend(unmet[fed.firing].is_empty().then_some(fed.firing));
            }
        }
    }
    order.extend((0..firings.len()).filter(|&firing| !is_ranked[firing]));

    order
}

fn feeds(change: SlotChange, test: Option<&SlotTest>) -> bool {
    test.is_some_and(|test| match change {
        SlotChange::Recode { to: value, .. } | SlotChange::Set(value) => test.allows(value),
        SlotChange::Add(_) => !test.allows(0),
        SlotChange::Subtract(_) => !test.allows(u64::MAX),
    })
}

impl SleepSets {
    /// Returns `None` if the net is too large, has priorities, or has a transition with several firings,
    /// which a tag could not tell apart.
    pub fn new(program: &SlotProgram) -> Option<Self> {
        let firings = &program.firings;
        let mut transitions =
            Vec::from_iter(firings.iter().map(|firing| firing.transition as usize));
        transitions.sort_unstable();
        let tags = transitions.last()? + 2;
        (!program.has_priorities && tags <= MOST_FIRINGS && transitions.is_sorted_by(|a, b| a < b))
            .then_some(())?;
        let by_slot = accesses(program);
        (by_slot
            .iter()
            .map(|accesses| accesses.len().pow(2))
            .sum::<usize>()
            <= MOST_PAIRS)
            .then_some(())?;

        let words = firings.len().div_ceil(64).next_multiple_of(BLOCK_WORDS);
        let (mut masks, mut lower) = (vec![0; (tags * words) << CONDITIONS], vec![0; words]);
        let tag = |firing: usize| firings[firing].transition as usize + 1;
        let own = |firing: usize| {
            (tag(firing) * words) << CONDITIONS..((tag(firing) + 1) * words) << CONDITIONS
        };
        // The first firings of a flow are on nearly every path, so ranking them highest lets the most others sleep.
        for firing in in_order_of_flow(program, &by_slot).into_iter().rev() {
            masks[own(firing)]
                .chunks_mut(words)
                .for_each(|mask| mask.copy_from_slice(&lower));
            lower[firing / 64] |= 1 << (firing % 64);
        }
        let mut conditions = vec![Vec::<(usize, u64)>::new(); tags];
        for (slot, accesses) in by_slot.iter().enumerate() {
            for (first, later) in accesses
                .iter()
                .flat_map(|first| accesses.iter().map(move |later| (first, later)))
            {
                let (masks, conditions) = (
                    &mut masks[own(first.firing)],
                    &mut conditions[tag(first.firing)],
                );
                let (word, bit, tokens) = (
                    later.firing / 64,
                    1 << (later.firing % 64),
                    first.tokens_to_commute_with(*later),
                );
                if tokens == Some(0) || masks[word] & bit == 0 {
                    continue;
                }
                if tokens.is_some()
                    && conditions.len() < CONDITIONS
                    && conditions.last().is_none_or(|last| last.0 != slot)
                {
                    conditions.push((slot, 0));
                }
                let condition = conditions.iter().position(|own| own.0 == slot).zip(tokens);
                condition.inspect(|&(index, tokens)| {
                    conditions[index].1 = conditions[index].1.max(tokens)
                });
                for (failing, mask) in masks.chunks_mut(words).enumerate() {
                    if condition.is_none_or(|(index, _)| failing >> index & 1 == 1) {
                        mask[word] &= !bit;
                    }
                }
            }
        }
        masks.iter().any(|&bits| bits != 0).then(|| Self {
            conditions,
            masks: masks.into(),
            words,
        })
    }

    /// A slot holds at least what its lowest piece does, so only that is looked at.
    pub fn placed(&self, layout: &Layout) -> PlacedSleepSets {
        let placed = |&(slot, tokens): &(usize, u64)| match layout.pieces(slot).first() {
            Some(piece) if tokens <= piece.mask() => Condition {
                word: piece.word as usize,
                mask: piece.mask() << piece.shift,
                least: tokens << piece.shift,
            },
            _ => Condition {
                least: 1,
                ..Condition::default()
            },
        };
        let conditions = self
            .conditions
            .iter()
            .map(|own| std::array::from_fn(|index| own.get(index).map(placed).unwrap_or_default()));
        PlacedSleepSets {
            conditions: conditions.collect(),
            masks: Arc::clone(&self.masks),
            words: self.words,
        }
    }
}

impl PlacedSleepSets {
    /// Returns the firings of one block that may be skipped in a row with this tag.
    #[inline(always)]
    pub fn after<const B: usize>(&self, tag: u16, block: usize, row: &[u64]) -> [u64; B] {
        let fails = |own: &Condition| row[own.word.min(row.len() - 1)] & own.mask < own.least;
        let conditions = self.conditions[usize::from(tag)].iter();
        let index = conditions.rfold(usize::from(tag), |index, own| {
            2 * index + usize::from(fails(own))
        });
        let masks = &self.masks[index * self.words + block * B..][..B];
        std::array::from_fn(|word| masks[word])
    }
}
