//! Multiset bounds, from the values that each slot was seen to take.

use crate::coloured::{Bag, colours};
use crate::packed::PackedNet;
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_cpnml::{ColourSet, Value};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{MultisetBounds, MultisetCollector, Numbering, Range};

/// A place with more colours than this has no upper multiset that anyone could read.
const MOST_COLOURS: usize = 100_000;
/// Values below this are kept as bits.
const DENSE_VALUES: u64 = 1 << 26;

enum ObservedValues {
    /// Of a count, only the extremes matter.
    Counts(Option<Range>),
    Values {
        dense: Vec<u64>,
        /// This set stops growing beyond [`MOST_COLOURS`].
        sparse: FxHashSet<u64>,
    },
}

pub(crate) struct NetMultisetCollector<'a> {
    packed: &'a PackedNet,
    /// There is an entry for each slot but the clock's.
    seen: Vec<ObservedValues>,
    /// Multisets that lie in the rows have no numbers to note, so each slot's are merged at once.
    inline: FxHashMap<usize, Result<SlotBounds, Diagnostic>>,
    values: Vec<u64>,
}

/// Maps the colours of a place to their counts. It is `None` if there are too many.
type ColourCounts = Option<FxHashMap<Value, u64>>;

/// The bounds on what one slot puts on a place.
#[derive(Clone)]
struct SlotBounds {
    /// This is `None` until a multiset has been added.
    lower: ColourCounts,
    upper: ColourCounts,
}

impl SlotBounds {
    fn new() -> Self {
        Self {
            lower: None,
            upper: Some(FxHashMap::default()),
        }
    }

    fn add(&mut self, set: &ColourSet, bag: &Bag) {
        let all = colours(&bag.tokens).map(|(colour, n)| (colour.clone(), n));
        self.lower
            .get_or_insert_with(|| all.collect())
            .retain(|colour, least| {
                let here = colours(&bag.tokens[bag.find(set, colour)]).next();
                *least = here.map_or(0, |(_, count)| count.min(*least));
                *least > 0
            });
        if let Some(upper) = &mut self.upper {
            for (colour, count) in colours(&bag.tokens) {
                let most = upper.entry(colour.clone()).or_default();
                *most = count.max(*most);
            }
        }
        self.upper.take_if(|upper| upper.len() > MOST_COLOURS);
    }

    /// Returns true if no further multiset can change the bounds.
    fn are_final(&self) -> bool {
        self.upper.is_none() && self.lower.as_ref().is_some_and(FxHashMap::is_empty)
    }
}

impl ObservedValues {
    fn note(&mut self, values: &[u64]) {
        match self {
            Self::Counts(range) => {
                let counts = values.iter().copied().map(Range::of);
                *range = counts.chain(*range).reduce(Range::union);
            }
            Self::Values { dense, sparse } => {
                for &value in values {
                    let (word, bit) = (value as usize / 64, 1 << (value % 64));
                    if dense.get(word).is_some_and(|bits| bits & bit != 0) {
                    } else if value < DENSE_VALUES {
                        dense.resize(dense.len().max(word + 1), 0);
                        dense[word] |= bit;
                    } else if sparse.len() <= MOST_COLOURS {
                        sparse.insert(value);
                    }
                }
            }
        }
    }

    fn values(&self) -> Box<dyn Iterator<Item = u64> + '_> {
        match self {
            Self::Counts(range) => {
                Box::new(range.iter().flat_map(|range| [range.lower, range.upper]))
            }
            Self::Values { dense, sparse } => {
                let is_seen = |value: &u64| dense[*value as usize / 64] >> (value % 64) & 1 == 1;
                let small = (0..dense.len() as u64 * 64).filter(is_seen);
                Box::new(small.chain(sparse.iter().copied()))
            }
        }
    }

    fn is_whole(&self) -> bool {
        !matches!(self, Self::Values { sparse, .. } if sparse.len() > MOST_COLOURS)
    }
}

impl<'a> NetMultisetCollector<'a> {
    pub fn new(packed: &'a PackedNet) -> Self {
        let slots = &packed.slots;
        let seen = (0..slots.clock_slot().unwrap_or(slots.all.len())).map(|slot| {
            match slots.is_count(slot) {
                true => ObservedValues::Counts(None),
                false => ObservedValues::Values {
                    dense: Vec::new(),
                    sparse: FxHashSet::default(),
                },
            }
        });
        Self {
            packed,
            seen: seen.collect(),
            inline: FxHashMap::default(),
            values: Vec::new(),
        }
    }

    /// Returns the lower and upper bound on what one slot puts on a place.
    fn of_slot(
        &self,
        numbering: &Numbering,
        place: usize,
        slot: usize,
    ) -> Result<[ColourCounts; 2], Diagnostic> {
        let (seen, set) = (&self.seen[slot], self.packed.net.colour_set(place));
        let mut bounds = self
            .inline
            .get(&slot)
            .cloned()
            .unwrap_or(Ok(SlotBounds::new()))?;
        bounds.upper.take_if(|_| !seen.is_whole());
        for value in seen.values() {
            if bounds.are_final() {
                break;
            }
            bounds.add(
                set,
                &self.packed.slots.tokens(numbering, place, slot, value)?.0,
            );
        }
        let lower = bounds
            .lower
            .filter(|lower| lower.is_empty() || seen.is_whole());
        Ok([lower, bounds.upper])
    }

    fn of_place(&self, numbering: &Numbering, place: usize) -> Result<MultisetBounds, Diagnostic> {
        let (slots, set) = (&self.packed.slots, self.packed.net.colour_set(place));
        let constant = slots.constant_tokens(place);
        let constant =
            Vec::from_iter(colours(&constant.tokens).map(|(colour, n)| (colour.clone(), n)));
        let mut bounds = [Some(constant.clone()), Some(constant)];
        for &slot in slots.of_place(place) {
            for (bound, more) in bounds.iter_mut().zip(self.of_slot(numbering, place, slot)?) {
                *bound = bound.take().zip(more).map(|(mut bound, more)| {
                    bound.extend(more);
                    bound
                });
            }
        }
        let [lower, upper] = bounds.map(|bound| {
            let mut bound = bound?;
            bound.sort_unstable_by(|a, b| set.compare(&a.0, &b.0));
            let terms = bound
                .iter()
                .map(|(colour, count)| format!("{count}`{}", set.show(colour)));
            Some(terms.collect())
        });
        Ok(MultisetBounds { lower, upper })
    }
}

impl MultisetCollector for NetMultisetCollector<'_> {
    fn note(&mut self, numbering: &Numbering, rows: &[u64]) {
        let (slots, layout) = (&self.packed.slots, numbering.layout());
        for (slot, seen) in self.seen.iter_mut().enumerate() {
            slots.column(layout, rows, slot, &mut self.values);
            if let (Some(place), [_, ..]) =
                (slots.all[slot].place, slots.inline_words(layout, slot))
            {
                let inline = self.inline.entry(slot).or_insert(Ok(SlotBounds::new()));
                for row in rows.chunks_exact(layout.words()) {
                    if let Ok(bounds) = inline
                        && !bounds.are_final()
                    {
                        match slots.inline_tokens(numbering, row, place, slot) {
                            Ok(None) => {}
                            Ok(Some(bag)) => bounds.add(self.packed.net.colour_set(place), &bag),
                            Err(error) => *inline = Err(error),
                        }
                    }
                }
                let mut rows = rows.chunks_exact(layout.words());
                self.values.retain(|_| {
                    rows.next()
                        .is_some_and(|row| !layout.holds_inline(row, slot))
                });
            }
            seen.note(&self.values);
        }
    }

    fn bounds(&self, numbering: &Numbering) -> Result<Vec<MultisetBounds>, Diagnostic> {
        let places = self.packed.reported.iter();
        places
            .map(|&place| self.of_place(numbering, place))
            .collect()
    }
}
