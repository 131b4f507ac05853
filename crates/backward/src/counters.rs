//! Numbers what can be counted in a marking: the tokens of one colour on a place, or all its tokens.

use rustc_hash::FxHashMap;
use statefleet_cpnml::{Floor, Token, Value};
use statefleet_model::Places;
use statefleet_petri::flat::{FlatNet, State};
use std::collections::BTreeMap;

/// The first ones are the totals of the places, in order.
pub(crate) type Counter = u32;

/// Counters in order, each with a number that is not zero. As a partly known marking, it stands
/// for all markings with at least these tokens.
pub(crate) type Need = Vec<(Counter, u64)>;

/// As an upper bound: any number.
pub(crate) const PLENTY: u64 = u64::MAX;

pub(crate) struct Counters {
    /// By counter. A total has no colour.
    meanings: Vec<(usize, Option<Value>)>,
    numbers: FxHashMap<(usize, Value), Counter>,
    can_arise: Vec<bool>,
    /// By place, the colours that can arise. A place is *open* if they are not known. Needs count
    /// the totals of the open places alone.
    colours: Vec<Option<Vec<Counter>>>,
    /// By place, what is still known about the colours of an open one.
    pub floors: Vec<Floor>,
}

/// Sorts, and adds up the numbers of each counter.
pub(crate) fn summed(mut need: Need) -> Need {
    need.retain(|entry| entry.1 > 0);
    need.sort_by_key(|entry| entry.0);
    need.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 = kept.1.saturating_add(next.1);
        }
        next.0 == kept.0
    });
    need
}

pub(crate) fn count(need: &[(Counter, u64)], counter: Counter) -> u64 {
    let index = need.binary_search_by_key(&counter, |entry| entry.0);
    index.map_or(0, |index| need[index].1)
}

pub(crate) fn covers(marking: &[(Counter, u64)], need: &[(Counter, u64)]) -> bool {
    need.iter()
        .all(|&(counter, n)| count(marking, counter) >= n)
}

/// What is left of `need` once `given` is there.
pub(crate) fn without(need: &[(Counter, u64)], given: &[(Counter, u64)]) -> Need {
    let left = |&(counter, n): &(Counter, u64)| (counter, n.saturating_sub(count(given, counter)));
    need.iter().map(left).filter(|entry| entry.1 > 0).collect()
}

impl Counters {
    pub fn new(places: usize) -> Self {
        Self {
            meanings: (0..places).map(|place| (place, None)).collect(),
            numbers: FxHashMap::default(),
            can_arise: vec![true; places],
            floors: vec![Floor::Anything; places],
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
        let is_admitted = || colour.iter().all(|c| self.floors[*place].admits(c));
        self.can_arise[counter as usize] || self.is_open(*place) && is_admitted()
    }

    /// Whether every firing's effect on it is known: a colour of a closed place, or the total of an
    /// open one.
    pub fn is_surveyed(&self, counter: Counter) -> bool {
        match self.is_open(self.place(counter)) {
            true => self.colour(counter).is_none(),
            false => self.colour(counter).is_some() && self.can_arise[counter as usize],
        }
    }

    pub fn let_arise(&mut self, counter: Counter) {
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
    pub fn add(&self, need: &mut Need, place: usize, colour: Option<Counter>, count: u64) {
        need.extend(colour.map(|counter| (counter, count)));
        need.extend(self.is_open(place).then_some((place as Counter, count)));
    }

    pub fn need<'a>(&mut self, tokens: impl Iterator<Item = (usize, &'a Token)>) -> Need {
        let mut need = Vec::new();
        for (place, token) in tokens {
            let counter = self.of(place, &token.value);
            self.add(&mut need, place, Some(counter), token.count);
        }
        summed(need)
    }

    /// Without the colours that no need can name yet.
    pub fn marking(&self, state: &State) -> Need {
        let mut need = Vec::new();
        for (place, token) in state.tokens() {
            let colour = self.find(place, &token.value);
            self.add(&mut need, place, colour, token.count);
        }
        summed(need)
    }

    /// The totals that the colours in `need` imply.
    pub fn implied_totals(&self, need: &[(Counter, u64)]) -> Need {
        let coloured = need.iter().filter(|entry| self.colour(entry.0).is_some());
        let totals = coloured.map(|&(counter, count)| (self.place(counter), count));
        let open = totals.filter(|total| self.is_open(total.0));
        summed(open.map(|(place, n)| (place as Counter, n)).collect())
    }

    /// `need` with its totals cut to the tokens of any colour that they ask for.
    pub fn itemised(&self, need: &[(Counter, u64)]) -> Need {
        without(need, &self.implied_totals(need))
    }

    /// A token of any colour is `_`.
    pub fn show(&self, net: &FlatNet, need: &[(Counter, u64)]) -> Places {
        let mut places: BTreeMap<usize, (Vec<Token>, u64)> = BTreeMap::new();
        for (counter, count) in self.itemised(need) {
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
