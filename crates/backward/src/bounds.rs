//! What no reachable marking covers, and guesses at how far the initial marking is from the rest.

mod distances;
mod invariants;
mod pairs;
mod simplex;

use crate::counters::{Counter, Counters, Need, count};
use crate::firing::{Effect, Firing};
use crate::inversion::Inversion;
use crate::{DeadEnd, Stop};
use invariants::Invariants;
use pairs::Pairs;
use std::rc::Rc;

pub(crate) struct Bounds {
    /// By counter, a guess at the firings that its first token takes. `None` if it never has one.
    distances: Vec<Option<u32>>,
    /// By counter, whether some firing raises it.
    can_rise: Vec<bool>,
    initial: Need,
    pairs: Option<Pairs>,
    invariants: Invariants,
}

impl Bounds {
    pub fn new(inversion: &Inversion) -> Result<Self, Stop> {
        let (counters, watch) = (&inversion.binder.counters, inversion.binder.watch);
        let surveyed = |need: &Need| -> Need {
            let entries = need.iter().filter(|entry| counters.is_surveyed(entry.0));
            entries.copied().collect()
        };
        let effect = |firing: &Rc<Firing>| Effect {
            takes: surveyed(&firing.takes),
            gives: surveyed(&firing.gives),
        };
        let mut effects = Vec::from_iter(inversion.survey.iter().map(effect));
        let initial = surveyed(&inversion.initial);
        let pairs = Pairs::new(counters, &initial, &effects, watch)?;
        effects.retain(|effect| pairs.as_ref().is_none_or(|p| p.allow(&effect.takes)));
        let mut can_rise = vec![false; counters.len()];
        for Effect { takes, gives } in &effects {
            (gives.iter()).for_each(|&(c, n)| can_rise[c as usize] |= n > count(takes, c));
        }
        watch.poll()?;
        Ok(Self {
            distances: distances::of(counters.len(), &initial, &effects),
            can_rise,
            invariants: Invariants::new(counters, &initial, &effects),
            initial,
            pairs,
        })
    }

    /// By the quick tests.
    pub fn rule_out(&mut self, need: &[(Counter, u64)], counters: &Counters) -> Option<DeadEnd> {
        let mut surveyed = need.iter().filter(|entry| counters.is_surveyed(entry.0));
        let is_excessive =
            |&(c, n): &(Counter, u64)| !self.can_rise[c as usize] && n > count(&self.initial, c);
        if need.iter().any(|entry| !counters.may_arise(entry.0))
            || (surveyed.clone()).any(|entry| self.distances[entry.0 as usize].is_none())
        {
            Some(DeadEnd::Colour)
        } else if self.pairs.as_ref().is_some_and(|pairs| !pairs.allow(need)) {
            Some(DeadEnd::Pair)
        } else {
            let exceeds = surveyed.any(is_excessive) || self.invariants.are_exceeded(need);
            exceeds.then_some(DeadEnd::Invariant)
        }
    }

    /// Looks for a new invariant that rules `need` out, and fits [`Self::guesses`] to needs like it.
    pub fn refute(&mut self, need: &[(Counter, u64)]) -> bool {
        self.invariants.refute(need)
    }

    /// Of the firings that it takes to cover `need`: one by its colours, and one by its numbers.
    pub fn guesses(&self, need: &[(Counter, u64)]) -> [u64; 2] {
        let distance = |entry: &(Counter, u64)| *self.distances.get(entry.0 as usize)?;
        let distances = need.iter().filter_map(distance).map(u64::from);
        let farthest = distances.clone().max().unwrap_or(0);
        let by_numbers = self.invariants.least_firings(need).max(farthest / 2);
        [distances.sum(), by_numbers]
    }
}
