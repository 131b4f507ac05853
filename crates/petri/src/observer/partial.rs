//! Evaluates CPN ML predicates on markings of which little is known.
//!
//! A place in several slots has far too many contents to try them all. So a predicate first gets it as
//! an unread list, and most ask no more of that than how many of its tokens are of some colours.

use super::as_list;
use super::predicate::{Predicate, PredicateCompiler, PredicateInput};
use crate::coloured::Bag;
use crate::packed::PackedNet;
use crate::slots::BagCache;
use rustc_hash::FxHashMap;
use statefleet_cpnml::{Demand, Evaluator, INT_RANGE, PartialInput, Time, Value};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{Knowledge, Numbering, PartialObserver, Parts, Question, Undecided};
use std::sync::Arc;

const CACHE_BYTES: usize = 16 << 20;
/// Each count splits a set of markings. After so many, listing a place's contents is likely faster.
const MOST_COUNTS: usize = 8;
/// Decoding a byte takes about as long as so many instructions.
const INSTRUCTIONS_PER_BYTE: u64 = 8;
/// This measure counts every token.
const ALL_TOKENS: usize = usize::MAX;

pub(crate) struct PartialNetObserver {
    packed: Arc<PackedNet>,
    predicates: Vec<Predicate>,
    evaluator: Evaluator,
    decoded: BagCache,
    /// Each place that is given as an unread list has the colours that it may hold, in order.
    colours: FxHashMap<usize, Vec<Value>>,
    /// A measure counts the chosen ones of a place's colours.
    measures: Vec<(usize, Vec<bool>)>,
}

/// Returns how many tokens of `bag` have a chosen one of `colours`.
fn count_chosen(
    packed: &PackedNet,
    place: usize,
    bag: &Bag,
    colours: &[Value],
    chosen: &[bool],
) -> u64 {
    let set = packed.net.colour_set(place);
    let counted = bag.tokens.iter().filter(|token| {
        let position = colours.binary_search_by(|colour| set.compare(colour, &token.value));
        position.is_ok_and(|position| chosen[position])
    });
    counted
        .map(|token| token.count)
        .fold(0, u64::saturating_add)
}

impl PartialNetObserver {
    pub fn new(
        packed: &Arc<PackedNet>,
        declarations: &[Snippet],
        predicates: &[&Snippet],
    ) -> Result<Self, Vec<Diagnostic>> {
        let mut compiler = PredicateCompiler::new(packed, declarations);
        compiler.splits = true;
        let predicates = Vec::from_iter(predicates.iter().filter_map(|own| compiler.compile(own)));
        if !compiler.errors.is_empty() {
            return Err(compiler.errors);
        }
        Ok(Self {
            packed: Arc::clone(packed),
            predicates,
            evaluator: compiler.program.evaluator(),
            decoded: BagCache::new(CACHE_BYTES),
            colours: FxHashMap::default(),
            measures: Vec::new(),
        })
    }

    fn sum(&self, place: usize, measure: usize) -> Question {
        let slots = self.packed.slots.of_place(place).to_vec();
        Question::Sum { slots, measure }
    }

    /// Returns the value of an input, or else the question that gives it.
    fn value(
        &mut self,
        numbering: &Numbering,
        (predicate, input): (usize, usize),
        known: &Knowledge,
    ) -> Result<Value, Undecided> {
        let (slots, predicate) = (&*self.packed.slots, &self.predicates[predicate]);
        match predicate.inputs[input].1 {
            PredicateInput::Dead => known.is_true(Question::Dead).map(Value::bool),
            PredicateInput::Enabled(ref wanted) => {
                (known.is_true(Question::Enabled(wanted.clone()))).map(Value::bool)
            }
            PredicateInput::Count(place) => {
                let count = known.number(self.sum(place, ALL_TOKENS))?;
                let count = count.saturating_add(slots.constant_tokens(place).size());
                let fits = count <= *INT_RANGE.end() as u64;
                (fits.then(|| Value::int(count as i64))).ok_or(Undecided::Fails)
            }
            PredicateInput::Multiset(place) => {
                let values = known.values(slots.of_place(place))?;
                let bag = self.decoded.bag_of_values(slots, numbering, place, values);
                let list = bag.and_then(|bag| as_list(&bag, &predicate.text, ""));
                list.map_err(|_| Undecided::Fails)
            }
        }
    }

    /// Lists the colours that a place holds under any value of its slots.
    fn possible_colours(&self, numbering: &Numbering, place: usize) -> Option<Vec<Value>> {
        let (slots, set) = (&*self.packed.slots, self.packed.net.colour_set(place));
        let counters = slots.counters[slots.counters_of(place)].iter();
        let mut colours = Vec::from_iter(counters.map(|counter| counter.colour.clone()));
        for &slot in slots.of_place(place) {
            for value in 0..numbering.value_count(slot) as u64 {
                let (bag, _) = slots.tokens(numbering, place, slot, value).ok()?;
                colours.extend(bag.tokens.iter().map(|token| token.value.clone()));
            }
        }
        colours.sort_by(|a, b| set.compare(a, b));
        colours.dedup();
        Some(colours)
    }

    /// Returns the measures of a place whose sums are known, each with its count of tokens.
    fn known_counts(&self, place: usize, known: &Knowledge) -> Vec<(usize, u64)> {
        let counts = known.0.iter().filter_map(|(question, answer)| {
            let &Question::Sum { measure, .. } = question else {
                return None;
            };
            let (_, chosen) = self.measures.get(measure).filter(|own| own.0 == place)?;
            let constant = self.packed.slots.constant_tokens(place);
            let constant = count_chosen(
                &self.packed,
                place,
                &constant,
                &self.colours[&place],
                chosen,
            );
            Some((measure, answer[0].saturating_add(constant)))
        });
        counts.collect()
    }

    fn measure(&mut self, place: usize, chosen: Vec<bool>) -> usize {
        let wanted = (place, chosen);
        let position = self.measures.iter().position(|own| *own == wanted);
        position.unwrap_or_else(|| {
            self.measures.push(wanted);
            self.measures.len() - 1
        })
    }
}

impl PartialObserver for PartialNetObserver {
    fn parts(&self, predicate: usize) -> Parts {
        Parts::All(self.predicates[predicate].conjuncts.len())
    }

    fn begin(&mut self, numbering: &Numbering) {
        let inputs = self.predicates.iter().flat_map(|own| &own.inputs);
        let mut colours = FxHashMap::default();
        for (_, input) in inputs {
            if let PredicateInput::Multiset(place) = *input
                && self.packed.slots.of_place(place).len() > 1
                && !colours.contains_key(&place)
            {
                colours.extend(
                    self.possible_colours(numbering, place)
                        .map(|all| (place, all)),
                );
            }
        }
        (self.colours, self.measures) = (colours, Vec::new());
    }

    fn test(
        &mut self,
        numbering: &Numbering,
        predicate: usize,
        part: usize,
        known: &Knowledge,
    ) -> Result<bool, Undecided> {
        if let Some(slot) = self.packed.slots.clock_slot() {
            let bytes = &mut numbering.value(slot, known.values(&[slot])?[0]);
            let kind = self.packed.slots.coloured().time;
            let now = kind.and_then(|kind| Time::decode(kind, bytes));
            self.evaluator.set_clock(now.ok_or(Undecided::Fails)?);
        }
        let mut inputs = Vec::new();
        for input in 0..self.predicates[predicate].inputs.len() {
            let own = &self.predicates[predicate];
            if own.conjuncts[part]
                .variables()
                .contains(&own.inputs[input].0)
            {
                inputs.push((input, self.value(numbering, (predicate, input), known)));
            }
        }
        let own = &self.predicates[predicate];
        let place_of = |input: usize| match own.inputs[input].1 {
            PredicateInput::Multiset(place) => Some(place),
            _ => None,
        };
        let counts = Vec::from_iter(inputs.iter().map(|(input, value)| {
            let place =
                place_of(*input).filter(|own| value.is_err() && self.colours.contains_key(own))?;
            Some((place, self.known_counts(place, known))).filter(|own| own.1.len() <= MOST_COUNTS)
        }));
        let given = inputs.iter().zip(counts).map(|((input, value), counts)| {
            let chosen = |(measure, count): (usize, u64)| (&self.measures[measure].1[..], count);
            let given = match (value, counts) {
                (Ok(value), _) => PartialInput::Known(value.clone()),
                (_, Some((place, counts))) => PartialInput::Unread(
                    &self.colours[&place],
                    counts.into_iter().map(chosen).collect(),
                ),
                (_, None) => PartialInput::Unknown,
            };
            (&own.inputs[*input].0, given)
        });
        match self.evaluator.eval_partly(&own.conjuncts[part], given) {
            Ok(Ok(truth)) => Ok(truth.as_bool()),
            Ok(Err(Demand::Value(position))) => Err(inputs
                .swap_remove(position)
                .1
                .err()
                .unwrap_or(Undecided::Fails)),
            Ok(Err(Demand::Count(position, chosen))) => {
                let place = place_of(inputs[position].0).ok_or(Undecided::Fails)?;
                let measure = self.measure(place, chosen);
                Err(Undecided::Asks(self.sum(place, measure)))
            }
            Err(_) => Err(Undecided::Fails),
        }
    }

    fn instructions(&self) -> u64 {
        self.evaluator.steps_used() + INSTRUCTIONS_PER_BYTE * self.decoded.decoded_bytes
    }

    fn weight(
        &mut self,
        numbering: &Numbering,
        measure: usize,
        slot: usize,
        value: u64,
    ) -> Result<u64, Diagnostic> {
        let slots = &*self.packed.slots;
        let place = slots.all[slot].place.expect("the clock has no tokens");
        let bag = self.decoded.tokens(slots, numbering, place, slot, value)?;
        Ok(match self.measures.get(measure) {
            Some((_, chosen)) => {
                count_chosen(&self.packed, place, &bag, &self.colours[&place], chosen)
            }
            None => bag.size(),
        })
    }
}
