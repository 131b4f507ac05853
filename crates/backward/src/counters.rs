//! Numbers what can be counted in a marking: the tokens of one colour on a place, or all its
//! tokens.

use rustc_hash::FxHashMap;
use statefleet_cpnml::{LowerBound, Token, Value};
use statefleet_model::Places;
use statefleet_petri::flat::{FlatNet, Marking};
use std::collections::BTreeMap;

/// The number of a counter. The first counters are the totals of the places, in order.
pub(crate) type Counter = u32;

/// Counters in order, each with a number that is not zero. As a partly known marking, it stands
/// for all markings with at least these tokens.
pub(crate) type TokenCounts = Vec<(Counter, u64)>;

/// As an upper bound, this stands for any number of tokens.
pub(crate) const UNBOUNDED: u64 = u64::MAX;

pub(crate) struct Counters {
    /// Each counter has a place and a colour, except that a total has no colour.
    meanings: Vec<(usize, Option<Value>)>,
    numbers: FxHashMap<(usize, Value), Counter>,
    can_arise: Vec<bool>,
    /// These are the colours that can arise on each place. A place is *open* if they are not known,
    /// and only an open place has its total counted.
    colours: Vec<Option<Vec<Counter>>>,
    /// These bound the integers in the colours of each open place.
    pub lower_bounds: Vec<LowerBound>,
}

/// Sorts, and adds up the numbers of each counter.
pub(crate) fn summed(mut required: TokenCounts) -> TokenCounts {
    required.retain(|entry| entry.1 > 0);
    required.sort_by_key(|entry| entry.0);
    required.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 = kept.1.saturating_add(next.1);
        }
        next.0 == kept.0
    });
    required
}

pub(crate) fn count(required: &[(Counter, u64)], counter: Counter) -> u64 {
    let index = required.binary_search_by_key(&counter, |entry| entry.0);
    index.map_or(0, |index| required[index].1)
}

pub(crate) fn covers(marking: &[(Counter, u64)], required: &[(Counter, u64)]) -> bool {
    required
        .iter()
        .all(|&(counter, n)| count(marking, counter) >= n)
}

/// Returns what is left of `required` once `given` is there.
pub(crate) fn without(required: &[(Counter, u64)], given: &[(Counter, u64)]) -> TokenCounts {
    let left = |&(counter, n): &(Counter, u64)| (counter, n.saturating_sub(count(given, counter)));
    required
        .iter()
        .map(left)
        .filter(|entry| entry.1 > 0)
        .collect()
}

impl Counters {
    pub fn new(places: usize) -> Self {
        Self {
            meanings: (0..places).map(|place| (place, None)).collect(),
            numbers: FxHashMap::default(),
            can_arise: vec![true; places],
            lower_bounds: vec![LowerBound::Anything; places],
            colours: vec![Some(Vec::new()); places],
        }
    }

    pub fn len(&self) -> usize {
        self.meanings.len()
    }

    pub fn of(&mut self, place: usize, colour: &Value) -> Counter {
        let fresh = self.meanings.len() as Counter;
        let entry = self.numbers.entry((place, colour.clone()));
        *entry.or_insert_with(|| {
            self.meanings.push((place, Some(colour.clone())));
            self.can_arise.push(false);
            fresh
        })
    }

    pub fn find(&self, place: usize, colour: &Value) -> Option<Counter> {
        self.numbers.get(&(place, colour.clone())).copied()
    }

    pub fn place(&self, counter: Counter) -> usize {
        self.meanings[counter as usize].0
    }

    pub fn colour(&self, counter: Counter) -> Option<&Value> {
        self.meanings[counter as usize].1.as_ref()
    }

    pub fn colours(&self, place: usize) -> Option<&[Counter]> {
        self.colours[place].as_deref()
    }

    pub fn is_open(&self, place: usize) -> bool {
        self.colours[place].is_none()
    }

    pub fn may_arise(&self, counter: Counter) -> bool {
        let (place, colour) = &self.meanings[counter as usize];
        let is_admitted = || colour.iter().all(|c| self.lower_bounds[*place].admits(c));
        self.can_arise[counter as usize] || self.is_open(*place) && is_admitted()
    }

    /// Returns true if every firing's effect on the counter is known. That holds for a colour of a
    /// closed place, and for the total of an open one.
    pub fn is_tracked(&self, counter: Counter) -> bool {
        match self.is_open(self.place(counter)) {
            true => self.colour(counter).is_none(),
            false => self.colour(counter).is_some() && self.can_arise[counter as usize],
        }
    }

    pub fn mark_possible(&mut self, counter: Counter) {
        let place = self.place(counter);
        if !std::mem::replace(&mut self.can_arise[counter as usize], true)
            && let Some(colours) = &mut self.colours[place]
        {
            colours.push(counter);
        }
    }

    pub fn open(&mut self, place: usize) {
        self.colours[place] = None;
    }

    /// Adds tokens of a known colour, or of any.
    pub fn add(
        &self,
        required: &mut TokenCounts,
        place: usize,
        colour: Option<Counter>,
        count: u64,
    ) {
        required.extend(colour.map(|counter| (counter, count)));
        required.extend(self.is_open(place).then_some((place as Counter, count)));
    }

    pub fn counts_of<'a>(
        &mut self,
        tokens: impl Iterator<Item = (usize, &'a Token)>,
    ) -> TokenCounts {
        let mut required = Vec::new();
        for (place, token) in tokens {
            let counter = self.of(place, &token.value);
            self.add(&mut required, place, Some(counter), token.count);
        }
        summed(required)
    }

    /// Counts the tokens of a marking, leaving out the colours that have no counter yet.
    pub fn marking(&self, state: &Marking) -> TokenCounts {
        let mut required = Vec::new();
        for (place, token) in state.tokens() {
            let colour = self.find(place, &token.value);
            self.add(&mut required, place, colour, token.count);
        }
        summed(required)
    }

    /// Returns the totals that the colours in `required` imply.
    pub fn implied_totals(&self, required: &[(Counter, u64)]) -> TokenCounts {
        let coloured = required
            .iter()
            .filter(|entry| self.colour(entry.0).is_some());
        let totals = coloured.map(|&(counter, count)| (self.place(counter), count));
        let open = totals.filter(|total| self.is_open(total.0));
        summed(open.map(|(place, n)| (place as Counter, n)).collect())
    }

    /// Reduces each total in `required` to the tokens whose colour it leaves open.
    pub fn without_implied_totals(&self, required: &[(Counter, u64)]) -> TokenCounts {
        without(required, &self.implied_totals(required))
    }

    /// Writes the tokens as a report does, with `_` for a token of any colour.
    pub fn show(&self, net: &FlatNet, required: &[(Counter, u64)]) -> Places {
        let mut places: BTreeMap<usize, (Vec<Token>, u64)> = BTreeMap::new();
        for (counter, count) in self.without_implied_totals(required) {
            let (tokens, others) = places.entry(self.place(counter)).or_default();
            match self.colour(counter).cloned() {
                None => *others = count,
                Some(value) => tokens.push(Token::unstamped(value, count)),
            }
        }
        let show = |(place, (tokens, others)): (usize, (Vec<Token>, u64))| {
            let mut terms = Vec::from_iter((!tokens.is_empty()).then(|| net.show(place, tokens)));
            terms.extend((others > 0).then(|| format!("{others}`_")));
            (net.place_name(place).to_owned(), terms.join("++"))
        };
        places.into_iter().map(show).collect()
    }
}
