//! Finds the colours that can arise on each place, as if each that arises were there in any number.
//!
//! A place whose colours seem to have no end is left open: it may hold any.

use crate::bindings::{FiringFinder, FiringQuery};
use crate::counters::Counter;
use crate::firing::Firing;
use crate::transition::{Effort, InvertibleTransition};
use statefleet_diagnostics::StopReason;

/// After this much work, a place with an infinite colour set that still gets colours is opened.
const INFINITE_SET_WORK: u64 = 2_000_000;
/// After this much work, any place that still gets colours is opened.
const MOST_WORK: u64 = 60_000_000;
/// So few colours are never a reason to open a place.
const FEW_COLOURS: usize = 48;
const MOST_COLOURS: usize = 20_000;
/// A longer colour is most likely a list or string that keeps growing.
const LONGEST_COLOUR_BYTES: usize = 1024;

struct Saturation<'s, 'a> {
    finder: &'s mut FiringFinder<'a>,
    /// This is the size of each place's colour set, if that is finite.
    sizes: Vec<Option<u64>>,
}

/// Says how many colours the place of each input had, or `None` if it was open.
type ColourCounts = Vec<Option<usize>>;

/// Returns for each transition the most effort that stays within the limits.
pub(crate) fn saturate<'a>(
    finder: &mut FiringFinder<'a>,
    transitions: &[InvertibleTransition<'a>],
) -> Result<Vec<Effort>, StopReason> {
    let net = finder.net;
    let size = |place| {
        net.program()?
            .evaluator()
            .size(net.colour_set(place))
            .ok()?
    };
    let sizes = (0..net.places()).map(size).collect();
    let mut saturation = Saturation { finder, sizes };
    let mut efforts = vec![Effort::Enumerate; transitions.len()];
    let mut seen: Vec<Option<ColourCounts>> = vec![None; transitions.len()];
    let mut is_stale = true;
    while std::mem::take(&mut is_stale) {
        for ((transition, seen), effort) in transitions.iter().zip(&mut seen).zip(&mut efforts) {
            saturation.finder.tracker.tick()?;
            let colours = |place| saturation.finder.counters.colours(place).map(<[_]>::len);
            let now: ColourCounts = transition.inputs.iter().map(|i| colours(i.place)).collect();
            if seen.as_ref() != Some(&now) {
                is_stale = true;
                let queries = queries(transition, seen.as_ref(), &now);
                *seen = saturation
                    .search(transition, &queries, effort)?
                    .then_some(now);
            }
        }
    }
    Ok(efforts)
}

/// Returns queries that together find every firing that was not possible `before`.
fn queries(
    transition: &InvertibleTransition,
    before: Option<&ColourCounts>,
    now: &ColourCounts,
) -> Vec<FiringQuery<'static>> {
    let changes = before.and_then(|before| {
        let changed = (0..now.len()).filter(|&input| before[input] != now[input]);
        let query = |input: usize| {
            transition.inputs[input].pattern()?;
            Some(FiringQuery::Taking(input, before[input]?..now[input]?))
        };
        changed.map(query).collect()
    });
    changes.unwrap_or_else(|| vec![FiringQuery::All])
}

impl<'a> Saturation<'_, 'a> {
    /// Returns false if the search gave up, after making the next try easier.
    fn search(
        &mut self,
        transition: &InvertibleTransition<'a>,
        queries: &[FiringQuery],
        effort: &mut Effort,
    ) -> Result<bool, StopReason> {
        let mut found = Vec::new();
        for query in queries {
            let Some(firings) = self.finder.try_firings(transition, query, *effort)? else {
                self.reduce_effort(transition, effort);
                return Ok(false);
            };
            found.extend(firings);
        }
        found.iter().for_each(|firing| self.add_colours(firing));
        Ok(true)
    }

    fn reduce_effort(&mut self, transition: &InvertibleTransition, effort: &mut Effort) {
        let counters = &mut self.finder.counters;
        let places = transition.inputs.iter().map(|input| input.place);
        let closed = places.filter_map(|place| Some((counters.colours(place)?.len(), place)));
        match closed.max() {
            Some((colours, place)) if colours > FEW_COLOURS => counters.open(place),
            _ if *effort == Effort::Enumerate => *effort = Effort::Solve,
            _ => *effort = Effort::Evaluate,
        }
    }

    fn add_colours(&mut self, firing: &Firing) {
        for &(counter, _) in &firing.gives {
            if !self.finder.counters.may_arise(counter) {
                match self.is_one_too_many(counter) {
                    true => (self.finder.counters).open(self.finder.counters.place(counter)),
                    false => self.finder.counters.mark_possible(counter),
                }
            }
        }
        for &place in firing
            .uncertainty
            .iter()
            .flat_map(|uncertainty| &uncertainty.unknown_on)
        {
            self.add_every_colour(place);
        }
    }

    fn is_one_too_many(&self, counter: Counter) -> bool {
        let counters = &self.finder.counters;
        let (place, mut bytes) = (counters.place(counter), Vec::new());
        let colours = counters.colours(place).map_or(0, <[_]>::len);
        if let Some(colour) = counters.colour(counter) {
            self.finder.net.colour_set(place).encode(colour, &mut bytes);
        }
        let most_work = self.sizes[place].map_or(INFINITE_SET_WORK, |_| MOST_WORK);
        bytes.len() > LONGEST_COLOUR_BYTES
            || colours >= MOST_COLOURS
            || colours >= FEW_COLOURS && self.finder.work() > most_work
    }

    fn add_every_colour(&mut self, place: usize) {
        let (net, counters) = (self.finder.net, &mut self.finder.counters);
        let small = self.sizes[place].filter(|&size| size <= FEW_COLOURS as u64);
        let known = counters.colours(place).map(|colours| colours.len() as u64);
        if known.is_none() || known == small {
            return;
        }
        let program = small.and(net.program());
        match program.and_then(|p| p.evaluator().values(net.colour_set(place)).ok()) {
            None => counters.open(place),
            Some(values) => {
                for value in values {
                    let counter = counters.of(place, &value);
                    counters.mark_possible(counter);
                }
            }
        }
    }
}
