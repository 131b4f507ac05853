//! Learns the events of a coloured net that is not unfolded.
//!
//! There is a search for each content of a transition's read places, on the colours that its matched
//! places are known to have. A new colour is searched with each of those contents again, and only the
//! bindings that take it are new.

use super::changes::{Changes, SlotChange};
use super::reads::{Reads, is_whole};
use crate::coloured::{Bag, BindingSearch, PossibleColours, encoded, unlimited};
use crate::learnt::{change_of, changes_of};
use crate::packed::PackedNet;
use crate::slots::{BagCache, Slots};
use statefleet_cpnml::{Token, Value};
use statefleet_diagnostics::{Diagnostic, interrupt};
use statefleet_model::{
    Action, Event, Expander, Learner, LearningError, Numbering, TokenCounts, successors,
};
use std::sync::Arc;

const CACHE_BYTES: usize = 16 << 20;

pub(super) struct NetLearner {
    slots: Arc<Slots>,
    reads: Arc<[Reads]>,
    /// A timed net has this, and one read set of all slots.
    expander: Option<Box<dyn Expander>>,
    search: BindingSearch,
    decoded: BagCache,
    /// Each slot has the counts of the values that have been decoded. A long list is costly to decode again.
    counts: Vec<Vec<Option<TokenCounts>>>,
    counts_bytes: usize,
    changes: Changes,
    /// Each place has the colours that are known on it, and the transitions that match them.
    known: Vec<Arc<Bag>>,
    matchers: Vec<Vec<usize>>,
    /// Each transition that matches new colours has the values with which it was searched.
    searched: Vec<Vec<Box<[u64]>>>,
    searched_bytes: usize,
    /// These are the tokens of the present search.
    bags: Vec<Arc<Bag>>,
}

impl NetLearner {
    pub fn new(packed: &Arc<PackedNet>, reads: &Arc<[Reads]>) -> Self {
        let (slots, net) = (&packed.slots, packed.slots.coloured());
        let mut matchers = vec![Vec::new(); net.places.len()];
        for (transition, reads) in reads.iter().enumerate() {
            (reads.matched_places.iter()).for_each(|&place| matchers[place].push(transition));
        }
        Self {
            slots: Arc::clone(slots),
            reads: Arc::clone(reads),
            expander: net.time.map(|_| packed.expander(None, CACHE_BYTES)),
            search: BindingSearch::new(net),
            decoded: BagCache::new(CACHE_BYTES),
            counts: vec![Vec::new(); slots.all.len()],
            counts_bytes: 0,
            changes: Changes::default(),
            known: PossibleColours::of_counters(net, &slots.counters).bags,
            matchers,
            searched: vec![Vec::new(); reads.len()],
            searched_bytes: 0,
            bags: vec![Arc::default(); net.places.len()],
        }
    }

    fn tokens_in(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        value: u64,
    ) -> Result<Arc<Bag>, Diagnostic> {
        let Some(place) = self.slots.all[slot].place else {
            return Ok(Arc::default());
        };
        let bag = (self.decoded).tokens(&self.slots, numbering, place, slot, value)?;
        if !self.slots.is_count(slot) {
            let counts = &mut self.counts[slot];
            let added = (value as usize + 1).saturating_sub(counts.len());
            self.counts_bytes += 2 * added * size_of::<Option<TokenCounts>>();
            counts.extend(std::iter::repeat_n(None, added));
            counts[value as usize].get_or_insert_with(|| token_counts(&bag));
        }
        Ok(bag)
    }

    /// Adds the events of a transition whose read slots have `values`. With a place and its `new`
    /// colour, it adds only those that take that.
    fn search(
        &mut self,
        numbering: &mut Numbering,
        (transition, values): (usize, &[u64]),
        new: Option<(usize, &Value)>,
        events: &mut Vec<Event>,
    ) -> Result<(), LearningError> {
        let (slots, reads) = (Arc::clone(&self.slots), Arc::clone(&self.reads));
        let (net, reads, mut rest) = (slots.coloured(), &reads[transition], values);
        for &place in &reads.read_places {
            let own = rest.split_off(..slots.of_place(place).len());
            let own = own.expect("each read slot has a value");
            self.bags[place] = self.decoded.bag_of_values(&slots, numbering, place, own)?;
        }
        for &place in &reads.matched_places {
            self.bags[place] = Arc::clone(&self.known[place]);
        }
        if let Some((place, colour)) = new {
            let instance = &net.transitions[transition];
            let inputs = instance.schema.inputs.iter();
            let mut terms = inputs.filter(|input| instance.places[input.place] == place);
            if terms.next().is_some_and(|only| only.count.is_some()) && terms.next().is_none() {
                let tokens = vec![unlimited(colour.clone())];
                self.bags[place] = Arc::new(Bag { tokens });
            }
        }
        let outcome = self.search.run(net, transition, &self.bags, None);
        interrupt::check()?;
        let depends_on_more = outcome.is_err() || self.search.found.reads_untaken;
        if depends_on_more && !reads.matched_places.is_empty() {
            return Err(LearningError::NeedsWholePlaces(transition));
        } else if outcome.is_err() {
            events.extend(self.event(numbering, (transition, values), None)?);
            return Ok(());
        }
        for index in 0..self.search.found.occurrences.len() {
            let found = &self.search.found;
            let takes = |(place, colour): (usize, &Value)| {
                let mut taken = found.takes(&found.occurrences[index]).iter();
                taken.any(|own| {
                    own.place == place && self.bags[place].tokens[own.index].value == *colour
                })
            };
            if new.is_none_or(takes) {
                interrupt::check()?;
                events.extend(self.event(numbering, (transition, values), Some(index))?);
            }
        }
        Ok(())
    }

    /// Makes the event of an occurrence of the last search, or without one that of its failure.
    /// Returns `None` if a read place inhibits it.
    fn event(
        &mut self,
        numbering: &mut Numbering,
        (transition, values): (usize, &[u64]),
        occurrence: Option<usize>,
    ) -> Result<Option<Event>, Diagnostic> {
        let (slots, reads) = (Arc::clone(&self.slots), Arc::clone(&self.reads));
        let (instance, read) = (
            &slots.coloured().transitions[transition],
            &reads[transition].slots,
        );
        let occurrences = &self.search.found.occurrences;
        let fails = occurrence.is_none_or(|index| occurrences[index].failure.is_some());
        let changes = occurrence.map(|index| changes_of(&slots, &self.search, index, &self.bags));
        let mut changes = changes.unwrap_or_default();
        let emptied = instance.inhibitors().chain(instance.resets());
        for &slot in emptied.flat_map(|place| slots.of_place(place)).chain(read) {
            change_of(&mut changes, slot);
        }
        let mut actions = Vec::with_capacity(changes.len());
        for tokens in changes {
            let (slot, place) = (tokens.slot, slots.all[tokens.slot].place);
            let place = place.expect("the clock has no tokens");
            let change = SlotChange {
                tokens,
                place,
                is_inhibited: instance.inhibitors().any(|other| other == place),
                is_reset: instance.resets().any(|other| other == place),
            };
            let Some(position) = read.iter().position(|&other| other == slot) else {
                actions.push((slot, self.changes.action(&slots, change)));
                continue;
            };
            let (from, before) = (
                values[position],
                self.tokens_in(numbering, slot, values[position])?,
            );
            match change.apply(&slots, numbering, &before)? {
                Some(to) => actions.push((slot, Action::Replace { from, to })),
                None => return Ok(None),
            }
        }
        Ok(Some(Event {
            transition: transition as u32,
            actions,
            fails,
        }))
    }

    /// Notes a colour of a matched place, unless it is known.
    fn meet_colour(
        &mut self,
        numbering: &mut Numbering,
        place: usize,
        token: &Token,
        events: &mut Vec<Event>,
    ) -> Result<(), LearningError> {
        let known = self.known[place].find(&self.slots.coloured().places[place].set, &token.value);
        if !known.is_empty() || self.matchers[place].is_empty() {
            return Ok(());
        }
        let (set, mut tokens) = (
            &self.slots.coloured().places[place].set,
            self.known[place].tokens.clone(),
        );
        let position = tokens.partition_point(|own| set.compare(&own.value, &token.value).is_lt());
        tokens.insert(position, unlimited(token.value.clone()));
        self.known[place] = Arc::new(Bag { tokens });
        for transition in self.matchers[place].clone() {
            for index in 0..self.searched[transition].len() {
                let values = self.searched[transition][index].clone();
                let new = Some((place, &token.value));
                self.search(numbering, (transition, &values), new, events)?;
            }
        }
        Ok(())
    }
}

fn token_counts(bag: &Bag) -> TokenCounts {
    TokenCounts {
        all: bag.size(),
        of_one_colour: bag.most_of_one_colour(),
    }
}

/// Returns an event for each arc of the state with these values, or one for its failure.
fn events_of_state(
    expander: &mut dyn Expander,
    numbering: &mut Numbering,
    values: &[u64],
) -> Result<Vec<Event>, Diagnostic> {
    let event = |transition, target: &[u64], fails| {
        let pairs = values.iter().zip(target);
        let actions = pairs.map(|(&from, &to)| Action::Replace { from, to });
        Event {
            transition,
            actions: actions.enumerate().collect(),
            fails,
        }
    };
    let expanded = successors(expander, numbering, values);
    interrupt::check()?;
    let Ok((_, arcs)) = expanded else {
        return Ok(vec![event(0, values, true)]);
    };
    let targets = arcs.targets.chunks_exact(numbering.layout().words());
    let arcs = arcs.transitions.iter().zip(targets);
    let events = arcs.map(|(&transition, row)| event(transition, &numbering.unpack(row), false));
    Ok(events.collect())
}

impl Learner for NetLearner {
    fn meet(
        &mut self,
        numbering: &mut Numbering,
        slot: usize,
        value: u64,
        events: &mut Vec<Event>,
    ) -> Result<Vec<u32>, LearningError> {
        let place = self.slots.all[slot].place;
        let Some(place) = place.filter(|&place| !is_whole(&self.slots, place)) else {
            return Ok(Vec::new());
        };
        let mut keys = Vec::new();
        for token in &self.tokens_in(numbering, slot, value)?.tokens {
            self.meet_colour(numbering, place, token, events)?;
            let set = &self.slots.coloured().places[place].set;
            keys.push(self.changes.key(encoded(set, &token.value)));
        }
        Ok(keys)
    }

    fn view(
        &mut self,
        numbering: &Numbering,
        transition: usize,
        slot: usize,
        value: u64,
    ) -> Result<Option<u64>, Diagnostic> {
        match self.slots.all[slot].place {
            Some(place) if self.expander.is_none() && is_whole(&self.slots, place) => {
                let (bag, net) = (
                    self.tokens_in(numbering, slot, value)?,
                    self.slots.coloured(),
                );
                Ok((self.search.may_enable(net, transition, place, &bag)).then_some(value))
            }
            _ => Ok(Some(value)),
        }
    }

    fn learn(
        &mut self,
        numbering: &mut Numbering,
        transition: usize,
        values: &[u64],
        events: &mut Vec<Event>,
    ) -> Result<(), LearningError> {
        if let Some(expander) = &mut self.expander {
            events.extend(events_of_state(&mut **expander, numbering, values)?);
            return Ok(());
        }
        let mut matched = self.reads[transition].matched_places.iter();
        if matched.any(|&place| !self.slots.has_only_counters(place)) {
            self.searched_bytes += 48 + size_of_val(values);
            self.searched[transition].push(values.into());
        }
        self.search(numbering, (transition, values), None, events)
    }

    fn apply(
        &mut self,
        numbering: &mut Numbering,
        slot: usize,
        change: u32,
        value: u64,
    ) -> Result<Option<u64>, Diagnostic> {
        let before = self.tokens_in(numbering, slot, value)?;
        self.changes.all[change as usize].apply(&self.slots, numbering, &before)
    }

    fn tokens(
        &mut self,
        numbering: &Numbering,
        slot: usize,
        value: u64,
    ) -> Result<TokenCounts, Diagnostic> {
        match self.counts[slot].get(value as usize) {
            Some(&Some(known)) => Ok(known),
            _ => Ok(token_counts(&*self.tokens_in(numbering, slot, value)?)),
        }
    }

    fn memory_bytes(&self) -> usize {
        let expander = self.expander.as_ref().map_or(0, |own| own.memory_bytes());
        self.decoded.bytes + self.changes.bytes + self.searched_bytes + self.counts_bytes + expander
    }
}
