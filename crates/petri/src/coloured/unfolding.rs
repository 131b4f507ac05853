//! Unfolds a coloured net to counters, over the colours that can possibly be present.
//!
//! Those are found by saturation: search for bindings as if each known colour were there in any
//! number, add the colours that they give, and repeat until none is new. Some of the bindings are
//! unreachable, so one that raises becomes a firing that fails only if it ever occurs.

use super::schema::Binding;
use super::search::BindingSearch;
use super::{Bag, Net, encoded};
use crate::ground::{Counter, CounterArc, Firing, GroundNet};
use crate::plan::PlacePlan;
use statefleet_cpnml::{Token, Value};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Most nets with an infinite colour set never saturate, so they get less [`BindingSearch::work`].
const OPEN_WORK: u64 = 600_000;
const FINITE_WORK: u64 = 30_000_000;
/// A net that needs more passes likely has a counter, which takes quadratic work here and is
/// quickly learnt.
const MOST_PASSES: u32 = 128;
/// This limits the arcs and firings of an unfolding together.
const MOST_ELEMENTS: usize = 8_000_000;
/// A colour longer than this is most likely a list or string that keeps growing.
const LONGEST_NEW_COLOUR_BYTES: usize = 128;

/// Holds the possible colours of each place, each in unlimited number.
pub(crate) struct PossibleColours {
    pub bags: Vec<Arc<Bag>>,
}

pub(crate) struct SaturationBudget {
    work: u64,
    /// Any one transition is searched at most this often.
    passes: u32,
}

impl SaturationBudget {
    /// This is the budget for a user who has asked for the unfolding.
    pub const LARGEST: Self = Self {
        work: FINITE_WORK,
        passes: u32::MAX,
    };

    /// Returns the budget that an unfolding is worth if its only use is speed.
    pub fn for_speed(net: &Net) -> Self {
        let mut evaluator = net.program.evaluator();
        evaluator.limit_steps(Some(OPEN_WORK));
        let is_finite = net.places.iter().all(|place| {
            matches!(evaluator.size(&place.set), Ok(Some(_))) && evaluator.steps_used() < OPEN_WORK
        });
        Self {
            work: if is_finite { FINITE_WORK } else { OPEN_WORK },
            passes: MOST_PASSES,
        }
    }
}

/// Why a net has no unfolding.
pub(crate) enum UnfoldingError {
    Time,
    TooManyColours,
    /// This transition needs a token that it does not take, which no firing can express. If it can
    /// fail, its error is included.
    ReadsUntakenToken(usize, Option<Box<Diagnostic>>),
}

pub(crate) fn unlimited(value: Value) -> Token {
    Token::unstamped(value, u64::MAX)
}

impl PossibleColours {
    pub fn initial(net: &Net) -> Self {
        let bags = net.places.iter().map(|place| {
            let colours = place
                .initial
                .tokens
                .iter()
                .map(|t| unlimited(t.value.clone()));
            let tokens = colours.collect();
            Arc::new(Bag { tokens })
        });
        Self {
            bags: bags.collect(),
        }
    }

    /// Returns the colours that have these counters.
    pub fn of_counters(net: &Net, counters: &[Counter]) -> Self {
        let mut bags = Vec::from_iter(net.places.iter().map(|_| Bag::default()));
        for counter in counters {
            let tokens = &mut bags[counter.place as usize].tokens;
            tokens.push(unlimited(counter.colour.clone()));
        }
        Self {
            bags: bags.into_iter().map(Arc::new).collect(),
        }
    }

    /// Adds all possible colours, or those that it finds within `budget`.
    pub fn saturate(&mut self, net: &Net, budget: SaturationBudget) -> Result<(), UnfoldingError> {
        if net.time.is_some() {
            return Err(UnfoldingError::Time);
        }
        let mut passes = vec![0; net.transitions.len()];
        let mut readers = vec![Vec::new(); net.places.len()];
        for (number, transition) in net.transitions.iter().enumerate() {
            transition
                .inputs()
                .for_each(|place| readers[place].push(number));
        }
        let mut search = BindingSearch::new(net);
        search.limit_work(budget.work);
        let mut stale: BTreeSet<usize> = (0..net.transitions.len()).collect();
        let (mut next, mut own_work) = (0, 0);
        while let Some(&transition) = stale.range(next..).next().or(stale.first()) {
            stale.remove(&transition);
            next = transition + 1;
            passes[transition] += 1;
            (search.run(net, transition, &self.bags, None))
                .map_err(|_| UnfoldingError::TooManyColours)?;
            let found = &search.found;
            if found.reads_untaken {
                let failure = found.occurrences.iter().find_map(|o| o.failure.clone());
                return Err(UnfoldingError::ReadsUntakenToken(transition, failure));
            }
            let mut new: Vec<&(usize, Token)> = (found.occurrences.iter())
                .flat_map(|occurrence| found.gives(occurrence))
                .filter(|(place, token)| self.position(net, *place, &token.value).is_none())
                .collect();
            new.sort_by_key(|(place, _)| *place);
            for new in new.chunk_by(|a, b| a.0 == b.0) {
                let place = new[0].0;
                let colours = new.iter().map(|(_, token)| &token.value);
                (self.add(net, place, colours)).ok_or(UnfoldingError::TooManyColours)?;
                own_work += (self.bags[place].tokens.len() + 4 * new.len()) as u64;
                stale.extend(&readers[place]);
            }
            if search.work() + own_work > budget.work || passes[transition] >= budget.passes {
                return Err(UnfoldingError::TooManyColours);
            }
        }
        Ok(())
    }

    fn position(&self, net: &Net, place: usize, colour: &Value) -> Option<usize> {
        self.bags[place].find(&net.places[place].set, colour).next()
    }

    /// Returns `None` if a colour is too long.
    fn add<'a>(
        &mut self,
        net: &Net,
        place: usize,
        new: impl Iterator<Item = &'a Value>,
    ) -> Option<()> {
        let set = &net.places[place].set;
        let mut tokens = self.bags[place].tokens.clone();
        let mut bytes = Vec::new();
        for colour in new {
            bytes.clear();
            set.encode(colour, &mut bytes);
            (bytes.len() <= LONGEST_NEW_COLOUR_BYTES).then_some(())?;
            tokens.push(unlimited(colour.clone()));
        }
        tokens.sort_by(|a, b| set.compare(&a.value, &b.value));
        tokens.dedup();
        self.bags[place] = Arc::new(Bag { tokens });
        Some(())
    }

    pub fn stored(&self, net: &Net) -> Vec<PlacePlan> {
        let stored = net
            .places
            .iter()
            .zip(&self.bags)
            .map(|(place, bag)| PlacePlan {
                name: place.name.clone(),
                colours: (bag.tokens.iter())
                    .map(|token| encoded(&place.set, &token.value))
                    .collect(),
                ..PlacePlan::default()
            });
        stored.collect()
    }

    /// Returns `None` if `stored` was not made for this net.
    pub fn restore(net: &Net, stored: &[PlacePlan]) -> Option<Self> {
        (stored.len() == net.places.len()).then_some(())?;
        let bags = net.places.iter().zip(stored).map(|(place, stored)| {
            let decoded = |bytes: &Vec<u8>| place.set.decode(&mut &bytes[..]).map(unlimited);
            let tokens: Vec<Token> = stored.colours.iter().map(decoded).collect::<Option<_>>()?;
            let is_sorted =
                tokens.is_sorted_by(|a, b| place.set.compare(&a.value, &b.value).is_lt());
            (is_sorted && place.name == stored.name).then(|| Arc::new(Bag { tokens }))
        });
        Some(Self {
            bags: bags.collect::<Option<_>>()?,
        })
    }

    /// Makes a counter for each colour.
    pub fn counters(&self, net: &Net) -> Vec<Counter> {
        let places = net.places.iter().zip(&self.bags).zip(0..);
        let counters = places.flat_map(|((place, bag), number)| {
            bag.tokens.iter().map(move |token| {
                let initial = place.initial.find(&place.set, &token.value).next();
                Counter {
                    place: number,
                    initial: initial.map_or(0, |index| place.initial.tokens[index].count),
                    colour: token.value.clone(),
                }
            })
        });
        counters.collect()
    }

    /// Makes a counter for each colour and a firing for each binding, and lists those in
    /// `bindings`.
    pub fn unfold(
        &self,
        net: &Net,
        mut bindings: Option<&mut Vec<Binding>>,
    ) -> Result<GroundNet, Diagnostic> {
        let too_large = || {
            let message =
                format!("the unfolded net has more than {MOST_ELEMENTS} transitions and arcs");
            Diagnostic::new(ErrorKind::Limit, message)
        };
        let mut ground = GroundNet {
            places: net.places.iter().map(|p| p.name.clone()).collect(),

            counters: self.counters(net),
            firings: Vec::new(),
        };
        let mut starts = vec![0];
        for (place, bag) in self.bags.iter().enumerate() {
            starts.push(starts[place] + bag.tokens.len() as u32);
        }
        let counter = |place: usize, colour: &Value| match self.position(net, place, colour) {
            Some(position) => Ok(starts[place] + position as u32),
            None => Err(Diagnostic::internal("a colour has no counter")),
        };
        for (number, place) in net.places.iter().enumerate() {
            for token in &place.initial.tokens {
                counter(number, &token.value)?;
            }
        }

        let mut search = BindingSearch::new(net);
        search.names_bindings = bindings.is_some();
        let mut elements = 0;
        for (number, transition) in net.transitions.iter().enumerate() {
            search.run(net, number, &self.bags, None)?;
            let found = &search.found;
            let all_of = |place: usize| (starts[place]..starts[place + 1]).map(CounterArc::of);
            for occurrence in &found.occurrences {
                let can_give = occurrence.failure.is_none();
                let takes = found.takes(occurrence).iter().map(|take| CounterArc {
                    take: take.count,
                    give: if can_give { 0 } else { take.count },
                    ..CounterArc::of(starts[take.place] + take.index as u32)
                });
                let inhibitors = transition.inhibitors().flat_map(all_of);
                let resets = transition.resets().filter(|_| can_give).flat_map(all_of);
                let mut arcs: Vec<CounterArc> = takes.collect();
                arcs.extend(inhibitors.map(|arc| CounterArc { at_most: 0, ..arc }));
                arcs.extend(resets.map(|arc| CounterArc { reset: true, ..arc }));
                for (place, token) in found.gives(occurrence) {
                    // The reset comes after the outputs, and removes them too.
                    if !transition.resets().any(|reset| reset == *place) {
                        arcs.push(CounterArc {
                            give: token.count,
                            ..CounterArc::of(counter(*place, &token.value)?)
                        });
                    }
                }
                elements += 1 + arcs.len();
                ground.firings.push(Firing {
                    transition: number as u32,
                    priority: transition.schema.priority,
                    arcs: CounterArc::merged(arcs)
                        .filter(|_| elements <= MOST_ELEMENTS)
                        .ok_or_else(too_large)?,
                    failure: occurrence.failure.clone(),
                });
            }
            if let Some(bindings) = &mut bindings {
                bindings.append(&mut search.found.bindings);
            }
        }
        Ok(ground)
    }
}
