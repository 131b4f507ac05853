//! What each slot of a row means, for any net and any plan.
//!
//! Places are those of the flat net. Each colour of a place lives in one slot, or never changes.

mod bag_cache;
mod content;
mod packer;
mod parts;
pub(crate) mod sparse_row;
mod tokens;

pub(crate) use bag_cache::{BagCache, DECODED_GROWTH};
pub(crate) use content::{SlotValue, direct_number};
pub(crate) use packer::{MarkingEntry, Packer};
pub(crate) use parts::shared_part;

use crate::coloured::Net;
use crate::counts::bits_for;
use crate::flat::{FlatNet, NetKind};
use crate::ground::Counter;
use crate::plan::{Group, Plan, SlotContents};
use parts::PlaceParts;
use statefleet_model::Layout;
use std::ops::Range;
use std::sync::Arc;

pub(crate) struct Slots {
    pub all: Vec<Slot>,
    /// These are in the order of their places.
    pub counters: Vec<Counter>,
    pub locations: Vec<CounterLocation>,
    pub is_sparse: bool,
    /// This is `None` for a place/transition net.
    pub net: Option<Arc<Net>>,
    /// Each place lists the slots that hold any of its tokens.
    of_place: Vec<Vec<usize>>,
    /// Each place of a coloured net has its multiset slots here.
    parts: Vec<PlaceParts>,
}

pub(crate) struct Slot {
    pub meaning: SlotMeaning,
    /// This is the slot's place, or the first of them. It is `None` for the clock.
    pub place: Option<usize>,
    /// This is the width at the start.
    bits: u32,
    /// This is the value of a count or a group in the initial marking.
    pub initial: u64,
}

/// See [`SlotContents`].
pub(crate) enum SlotMeaning {
    Count { counter: u32 },
    Codes(Vec<Code>),
    Multiset,
    Direct,
    Clock,
}

/// One value of a group's slot.
#[derive(Clone, Default)]
pub(crate) struct Code {
    /// These counters have tokens, and so many.
    pub held: Vec<(u32, u64)>,
    pub tokens: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CounterLocation {
    Constant,
    Count {
        slot: u32,
    },
    /// The counter's token gives the slot this code.
    Member {
        slot: u32,
        code: u32,
    },
    Implied {
        slot: u32,
    },
}

impl CounterLocation {
    pub fn slot(self) -> Option<u32> {
        match self {
            Self::Constant => None,
            Self::Count { slot } | Self::Member { slot, .. } | Self::Implied { slot } => Some(slot),
        }
    }
}

impl Slots {
    /// Returns `None` if `plan` was not made for this net.
    pub fn new(net: &FlatNet, plan: &Plan, counters: Vec<Counter>) -> Option<Self> {
        let mut slots = Self {
            all: Vec::with_capacity(plan.slots.len()),
            locations: vec![CounterLocation::Constant; counters.len()],
            counters,
            is_sparse: plan.is_sparse,
            net: match &net.kind {
                NetKind::Plain(_) => None,
                NetKind::Coloured(net) => Some(Arc::clone(net)),
            },
            of_place: vec![Vec::new(); net.places()],
            parts: plan.places.iter().map(PlaceParts::new).collect(),
        };
        plan.slots
            .iter()
            .try_for_each(|contents| slots.add(contents))?;
        let clocks = plan
            .slots
            .iter()
            .filter(|slot| matches!(slot, SlotContents::Clock));
        let is_timed = net.is_timed();
        let fits = clocks.count() == usize::from(is_timed)
            && slots.clock_slot().is_some() == is_timed
            && (0..slots.parts.len()).all(|place| slots.has_fitting_parts(place))
            && match plan.is_unfolded {
                true => slots.all.iter().all(Slot::holds_counters),
                false => !plan.is_sparse && slots.of_place.iter().all(|own| !own.is_empty()),
            };
        fits.then_some(slots)
    }

    fn add(&mut self, contents: &SlotContents) -> Option<()> {
        let slot = self.all.len();
        let (meaning, place, initial) = match *contents {
            SlotContents::Count { counter, .. } => {
                let place = self.locate(counter, CounterLocation::Count { slot: slot as u32 })?;
                (
                    SlotMeaning::Count { counter },
                    Some(place),
                    self.counters[counter as usize].initial,
                )
            }
            SlotContents::Group(ref group) => {
                let codes = self.codes(group, slot as u32)?;
                let counter = |member: &u32| &self.counters[*member as usize];
                let marked = group
                    .members
                    .iter()
                    .position(|member| counter(member).initial > 0);
                let place = counter(group.members.first()?).place as usize;
                (SlotMeaning::Codes(codes), Some(place), group.code(marked)?)
            }
            SlotContents::Multiset { place, .. } | SlotContents::Direct { place } => {
                let place = place as usize;
                self.parts.get_mut(place)?.slots.push(slot);
                self.of_place[place].push(slot);
                match contents {
                    SlotContents::Direct { .. } => (SlotMeaning::Direct, Some(place), 0),
                    _ => (SlotMeaning::Multiset, Some(place), 0),
                }
            }
            SlotContents::Clock => (SlotMeaning::Clock, None, 0),
        };
        let bits = contents.bits().max(bits_for(initial));
        self.all.push(Slot {
            meaning,
            place,
            bits,
            initial,
        });
        (bits <= 64).then_some(())
    }

    /// Returns the counter's place, or `None` if it has a location already.
    fn locate(&mut self, counter: u32, location: CounterLocation) -> Option<usize> {
        let earlier = std::mem::replace(self.locations.get_mut(counter as usize)?, location);
        let (place, slot) = (
            self.counters[counter as usize].place as usize,
            self.all.len(),
        );
        if self.of_place[place].last() != Some(&slot) {
            self.of_place[place].push(slot);
        }
        (earlier == CounterLocation::Constant).then_some(place)
    }

    fn codes(&mut self, group: &Group, slot: u32) -> Option<Vec<Code>> {
        let mut codes = vec![Code::default(); group.codes()];
        for (&counter, code) in group.members.iter().zip(u32::from(group.can_be_empty)..) {
            self.locate(counter, CounterLocation::Member { slot, code })?;
            codes[code as usize].held.push((counter, 1));
        }
        for (counter, tokens) in &group.implied {
            (tokens.len() == codes.len()).then_some(())?;
            self.locate(*counter, CounterLocation::Implied { slot })?;
            for (code, &tokens) in codes.iter_mut().zip(tokens).filter(|pair| *pair.1 > 0) {
                code.held.push((*counter, tokens.into()));
            }
        }
        (codes.iter_mut()).for_each(|code| code.tokens = code.held.iter().map(|held| held.1).sum());
        Some(codes)
    }

    #[inline]
    pub fn of_place(&self, place: usize) -> &[usize] {
        &self.of_place[place]
    }

    pub fn place_count(&self) -> usize {
        self.of_place.len()
    }

    /// Returns the numbers of a place's counters.
    pub fn counters_of(&self, place: usize) -> Range<usize> {
        let before = |end: usize| {
            self.counters
                .partition_point(|counter| (counter.place as usize) < end)
        };
        before(place)..before(place + 1)
    }

    /// Returns true if the slot is the number of tokens of one colour on one place.
    pub fn is_count(&self, slot: usize) -> bool {
        matches!(self.all[slot].meaning, SlotMeaning::Count { .. })
    }

    pub fn clock_slot(&self) -> Option<usize> {
        matches!(self.all.last()?.meaning, SlotMeaning::Clock).then(|| self.all.len() - 1)
    }

    #[inline]
    pub fn value(&self, layout: &Layout, row: &[u64], slot: usize) -> u64 {
        match self.is_sparse {
            true => sparse_row::value(layout, row, slot).unwrap_or(self.all[slot].initial),
            false => layout.get(row, slot),
        }
    }

    /// Reads a slot of each of `rows` into `values`.
    pub fn column(&self, layout: &Layout, rows: &[u64], slot: usize, values: &mut Vec<u64>) {
        if self.is_sparse {
            values.clear();
            values.extend(
                rows.chunks_exact(layout.words())
                    .map(|row| self.value(layout, row, slot)),
            );
        } else {
            layout.column(rows, slot, values);
        }
    }

    /// Returns the words in which a slot can hold a multiset that has no number. Its value is 0 then.
    pub fn inline_words<'a>(&self, layout: &'a Layout, slot: usize) -> &'a [u32] {
        if self.is_sparse {
            &[]
        } else {
            layout.inline_words(slot)
        }
    }

    /// Appends words that stand for all that `slots` hold. Their number depends only on the layout.
    pub fn append_key(&self, layout: &Layout, row: &[u64], slots: &[usize], key: &mut Vec<u64>) {
        for &slot in slots {
            key.push(self.value(layout, row, slot));
            key.extend(
                self.inline_words(layout, slot)
                    .iter()
                    .map(|&word| row[word as usize]),
            );
        }
    }
}

impl Slot {
    fn holds_counters(&self) -> bool {
        matches!(
            self.meaning,
            SlotMeaning::Count { .. } | SlotMeaning::Codes(_)
        )
    }

    /// Tells `visit` each counter that has tokens under `value`, and how many.
    #[inline]
    pub fn for_each_held(&self, value: u64, mut visit: impl FnMut(u32, u64)) {
        match &self.meaning {
            SlotMeaning::Count { counter } if value > 0 => visit(*counter, value),
            SlotMeaning::Codes(codes) => {
                let held = codes.get(value as usize).map_or(&[][..], |code| &code.held);
                held.iter()
                    .for_each(|&(counter, tokens)| visit(counter, tokens));
            }
            _ => {}
        }
    }
}
