//! Between the number in a slot and the tokens that it stands for.

use crate::coloured::{Bag, Net, Place};
use crate::counts::bits_for;
use serde::{Deserialize, Serialize};
use statefleet_cpnml::{Time, Token, Value};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Numbering, varint};
use std::sync::Arc;

/// Decoded values take about this many times the memory of their bytes.
pub(super) const DECODED_GROWTH: usize = 12;
/// A place that may hold this many small integers is taken for a counter.
const FEWEST_DIRECT_COLOURS: usize = 100;

/// Says what a place's slot means. Stored plans hold it, so variants never change or move.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum SlotKind {
    /// The slot is the number of the multiset. The initial multiset has the number 0.
    Numbered,
    /// The slot counts the tokens, which all have the only colour that there is.
    Count,
    /// `2n + 1` is a single token whose colour is encoded as the LEB128 number `n`, and `2k` is the
    /// multiset with the number `k`. So a counter's values need no numbers, and no round to get
    /// them.
    Direct,
}

impl SlotKind {
    pub fn choose(net: &Net, place: &Place, seen: &Bag) -> Self {
        let is_small = |token: &Token| {
            let mut bytes = Vec::new();
            place.set.encode(&token.value, &mut bytes);
            direct(&bytes).is_some_and(|number| number < 16 * seen.tokens.len() as u64)
        };
        if only_colour(net, place).is_some() {
            Self::Count
        } else if place.initial.size() <= 1
            && seen.tokens.len() >= FEWEST_DIRECT_COLOURS
            && seen.tokens.iter().all(is_small)
        {
            Self::Direct
        } else {
            Self::Numbered
        }
    }
}

/// Returns the place's colour, if it has just one and no stamps.
fn only_colour(net: &Net, place: &Place) -> Option<Value> {
    let mut evaluator = net.program.evaluator();
    // The size of a restricted set can take long to find.
    let may_be = place.time.is_none() && !place.set.is_restricted();
    (may_be && evaluator.size(&place.set).ok()? == Some(1)).then_some(())?;
    evaluator.values(&place.set).ok()?.pop()
}

/// Returns the number of which `bytes` are exactly the LEB128 form, if that is short enough for a
/// slot.
fn direct(bytes: &[u8]) -> Option<u64> {
    let mut rest = bytes;
    let number = varint::take(&mut rest)?;
    let is_shortest = bytes.len() == 1 || bytes.last() != Some(&0);
    (rest.is_empty() && is_shortest && bytes.len() <= 8).then_some(number)
}

/// The value that a slot is to hold, which may not have a number yet.
pub(super) enum SlotValue<B> {
    Number(u64),
    /// The slot holds the number of these bytes, shifted left by so many bits.
    Value(B, u32),
}

impl SlotValue<Vec<u8>> {
    pub fn clock(time: Time) -> Self {
        let mut bytes = Vec::new();
        time.encode(&mut bytes);
        Self::Value(bytes, 0)
    }
}

impl<B: AsRef<[u8]>> SlotValue<B> {
    /// Returns a number that fits the slot, or `None` after asking for what the slot lacks.
    pub fn number(
        &self,
        numbering: &Numbering,
        slot: usize,
        requests: &mut GrowthRequest,
    ) -> Option<u64> {
        let number = match self {
            Self::Number(number) => *number,
            Self::Value(_, shift) => match numbering.number(slot, self.bytes()) {
                Some(number) => number << shift,
                None => {
                    requests.value(slot, self.bytes().to_vec());
                    return None;
                }
            },
        };
        let fits = bits_for(number) <= numbering.layout().bits(slot);
        if !fits {
            requests.count(slot, number);
        }
        fits.then_some(number)
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Number(_) => &[],
            Self::Value(bytes, _) => bytes.as_ref(),
        }
    }

    pub fn to_owned(&self) -> SlotValue<Vec<u8>> {
        match *self {
            Self::Number(number) => SlotValue::Number(number),
            Self::Value(_, shift) => SlotValue::Value(self.bytes().to_vec(), shift),
        }
    }
}

pub(super) struct SlotCodec {
    pub net: Arc<Net>,
    kinds: Vec<SlotKind>,
    /// Each place whose slot is a count has its only colour here.
    counted: Vec<Option<Value>>,
}

fn damaged(what: &str) -> Diagnostic {
    Diagnostic::io(format!("a stored value of {what} is damaged"))
}

impl SlotCodec {
    /// Returns `None` if a kind does not suit its place.
    pub fn new(net: Arc<Net>, kinds: Vec<SlotKind>) -> Option<Self> {
        let places = net.places.iter().zip(&kinds);
        let colours = places.map(|(place, kind)| match kind {
            SlotKind::Count => only_colour(&net, place).map(Some),
            _ => Some(None),
        });
        let counted = colours.collect::<Option<_>>()?;
        Some(Self {
            net,
            kinds,
            counted,
        })
    }

    /// Returns what `slot` holds when its place holds `bag`. Uses `bytes` as its buffer.
    pub fn of<'a>(&self, slot: usize, bag: &Bag, bytes: &'a mut Vec<u8>) -> SlotValue<&'a [u8]> {
        bytes.clear();
        bag.encode(&self.net.places[slot].set, bytes);
        match (self.kinds[slot], &bytes[..]) {
            (SlotKind::Count, _) => SlotValue::Number(bag.size()),
            (SlotKind::Numbered, bytes) => SlotValue::Value(bytes, 0),
            (SlotKind::Direct, bytes) => match bytes.strip_prefix(&[1]).and_then(direct) {
                Some(number) => SlotValue::Number(2 * number + 1),
                None => SlotValue::Value(bytes, 1),
            },
        }
    }

    pub fn is_count(&self, slot: usize) -> bool {
        self.kinds[slot] == SlotKind::Count
    }

    /// Returns true if the slot counts the tokens of the colour of `token`.
    pub fn counts(&self, slot: usize, token: &Token) -> bool {
        self.counted[slot].as_ref() == Some(&token.value)
    }

    pub fn clock_slot(&self) -> usize {
        self.net.places.len()
    }

    /// Returns `None` in a net without time.
    pub fn clock(&self, numbering: &Numbering, row: &[u64]) -> Result<Option<Time>, Diagnostic> {
        let decoded = self.net.time.map(|kind| {
            let number = numbering.layout().get(row, self.clock_slot());
            Time::decode(kind, &mut numbering.value(self.clock_slot(), number))
        });
        decoded
            .map(|time| time.ok_or_else(|| damaged("the clock")))
            .transpose()
    }

    /// Returns the bag, and the length of the bytes from which it was decoded.
    pub fn bag(
        &self,
        numbering: &Numbering,
        slot: usize,
        number: u64,
    ) -> Result<(Arc<Bag>, usize), Diagnostic> {
        let place = &self.net.places[slot];
        let mut single = Vec::new();
        let bytes = match self.kinds[slot] {
            SlotKind::Count => {
                let colour = self.counted[slot].iter().filter(|_| number > 0);
                let tokens = colour.map(|colour| Token::unstamped(colour.clone(), number));
                let tokens = tokens.collect();
                return Ok((Arc::new(Bag { tokens }), 0));
            }
            SlotKind::Numbered if number == 0 => return Ok((Arc::clone(&place.initial), 0)),
            SlotKind::Numbered => numbering.value(slot, number),
            SlotKind::Direct if number.is_multiple_of(2) => numbering.value(slot, number / 2),
            SlotKind::Direct => {
                single.push(1);
                varint::put(number / 2, &mut single);
                &single
            }
        };
        let bag = Bag::decode(&place.set, place.time, bytes).ok_or_else(|| damaged(&place.name))?;
        Ok((Arc::new(bag), bytes.len()))
    }
}

/// Keeps the bags that were decoded last. Each slot and number has one cell that it may occupy.
pub(super) struct BagCache {
    cells: Vec<Option<CachedBag>>,
    pub bytes: usize,
}

struct CachedBag {
    key: (usize, u64),
    bag: Arc<Bag>,
    bytes: usize,
}

impl BagCache {
    pub fn new(cache_bytes: usize) -> Self {
        let cells = (cache_bytes / 4096).clamp(16, 4096).next_power_of_two();
        Self {
            cells: (0..cells).map(|_| None).collect(),
            bytes: 0,
        }
    }

    pub fn clear(&mut self) {
        self.cells.fill_with(|| None);
        self.bytes = 0;
    }

    pub fn bag(
        &mut self,
        codec: &SlotCodec,
        numbering: &Numbering,
        slot: usize,
        number: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        let position = slot
            .wrapping_mul(2_654_435_761)
            .wrapping_add(number as usize);
        let last = self.cells.len() - 1;
        let cell = &mut self.cells[position & last];
        if let Some(cell) = cell.as_ref().filter(|cell| cell.key == (slot, number)) {
            return Ok(Arc::clone(&cell.bag));
        }
        let (bag, encoded) = codec.bag(numbering, slot, number)?;
        let fresh = CachedBag {
            key: (slot, number),
            bag: Arc::clone(&bag),
            bytes: 128 + DECODED_GROWTH * encoded,
        };
        self.bytes += fresh.bytes;
        self.bytes -= cell.replace(fresh).map_or(0, |old| old.bytes);
        Ok(bag)
    }
}
