//! What no reachable marking covers, and guesses at how far the initial marking is from the rest.

mod distances;
mod invariants;
mod pairs;
mod simplex;

use crate::DeadEnd;
use crate::counters::{Counter, Counters, TokenCounts, count};
use crate::firing::{Effect, Firing};
use crate::inverse_net::InverseNet;
use invariants::Invariants;
use pairs::Pairs;
use statefleet_diagnostics::StopReason;
use std::rc::Rc;

pub(crate) struct Bounds {
    /// This estimates how many firings bring each counter its first token, if it ever gets one.
    distances: Vec<Option<u32>>,
    /// This is true for each counter that some firing raises.
    can_rise: Vec<bool>,
    initial: TokenCounts,
    pairs: Option<Pairs>,
    invariants: Invariants,
}

impl Bounds {
    pub fn new(inverse_net: &InverseNet) -> Result<Self, StopReason> {
        let (counters, tracker) = (&inverse_net.finder.counters, inverse_net.finder.tracker);
        let tracked = |required: &TokenCounts| -> TokenCounts {
            let entries = required.iter().filter(|entry| counters.is_tracked(entry.0));
            entries.copied().collect()
        };
        let effect = |firing: &Rc<Firing>| Effect {
            takes: tracked(&firing.takes),
            gives: tracked(&firing.gives),
        };
        let mut effects = Vec::from_iter(inverse_net.all_firings.iter().map(effect));
        let initial = tracked(&inverse_net.initial);
        let pairs = Pairs::new(counters, &initial, &effects, tracker)?;
        effects.retain(|effect| pairs.as_ref().is_none_or(|p| p.allow(&effect.takes)));
        let mut can_rise = vec![false; counters.len()];
        for Effect { takes, gives } in &effects {
            (gives.iter()).for_each(|&(c, n)| can_rise[c as usize] |= n > count(takes, c));
        }
        tracker.poll()?;
        Ok(Self {
            distances: distances::of(counters.len(), &initial, &effects),
            can_rise,
            invariants: Invariants::new(counters, &initial, &effects),
            initial,
            pairs,
        })
    }

    /// Applies the quick tests, and says why no reachable marking covers `required` if one
    /// succeeds.
    pub fn rule_out(
        &mut self,
        required: &[(Counter, u64)],
        counters: &Counters,
    ) -> Option<DeadEnd> {
        let mut tracked = required.iter().filter(|entry| counters.is_tracked(entry.0));
        let is_excessive =
            |&(c, n): &(Counter, u64)| !self.can_rise[c as usize] && n > count(&self.initial, c);
        if required.iter().any(|entry| !counters.may_arise(entry.0))
            || (tracked.clone()).any(|entry| self.distances[entry.0 as usize].is_none())
        {
            Some(DeadEnd::Colour)
        } else if self
            .pairs
            .as_ref()
            .is_some_and(|pairs| !pairs.allow(required))
        {
            Some(DeadEnd::Pair)
        } else {
            let exceeds = tracked.any(is_excessive) || self.invariants.are_exceeded(required);
            exceeds.then_some(DeadEnd::Invariant)
        }
    }

    /// Looks for a new invariant that rules `required` out, and tunes [`Self::estimates`] to it.
    pub fn refute(&mut self, required: &[(Counter, u64)]) -> bool {
        self.invariants.refute(required)
    }

    /// Estimates the firings needed to cover `required`, once by its colours and once by its
    /// counts.
    pub fn estimates(&self, required: &[(Counter, u64)]) -> [u64; 2] {
        let distance = |entry: &(Counter, u64)| *self.distances.get(entry.0 as usize)?;
        let distances = required.iter().filter_map(distance).map(u64::from);
        let farthest = distances.clone().max().unwrap_or(0);
        let by_numbers = self.invariants.least_firings(required).max(farthest / 2);
        [distances.sum(), by_numbers]
    }
}
