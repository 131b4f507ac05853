//! What a binding needs from its input places, and which tokens meet that need.

use super::{BindingSearch, Demand, SearchContext, TakenTokens};
use crate::coloured::schedule::InputTerm;
use statefleet_cpnml as ml;

impl BindingSearch {
    /// Evaluates an input. Returns false if its tokens are not there.
    pub(super) fn demand(
        &mut self,
        context: &SearchContext,
        input: &InputTerm,
    ) -> Result<bool, ml::Error> {
        let number = context.transition.places[input.place];
        let place = &context.net.places[number];
        let mut tokens = std::mem::take(&mut self.tokens);
        tokens.clear();
        self.evaluator.term(&input.term, &mut tokens)?;
        self.tried += tokens.len() as u64;
        let are_there = tokens.iter().all(|token| {
            let demand = Demand {
                place: number,
                tokens: context.bags[number].find(&place.set, &token.value),
                count: token.count,
                latest: place.time.and(token.stamp.or(context.clock)),
            };
            self.add_demand(context, demand)
        });
        self.tokens = tokens;
        Ok(are_there)
    }

    /// Returns false if this demand cannot be met even by itself.
    pub(super) fn add_demand(&mut self, context: &SearchContext, demand: Demand) -> bool {
        let mut available = 0_u64;
        for token in &context.bags[demand.place].tokens[demand.tokens.clone()] {
            if token.stamp <= demand.latest {
                available = available.saturating_add(token.count);
            } else if let (Some(now), Some(stamp), Some(latest)) =
                (context.clock, token.stamp, demand.latest)
            {
                let ready = stamp
                    .checked_sub(latest)
                    .and_then(|wait| now.checked_add(wait));
                let early = ready.filter(|&ready| now < ready && ready < stamp);
                self.found.next_early = self.found.next_early.into_iter().chain(early).min();
            }
        }
        let is_met = available >= demand.count;
        self.demands.push(demand);
        is_met
    }

    /// Meets all demands together, each with the latest stamps that it accepts. Returns false if
    /// too few.
    pub(super) fn take(&mut self, context: &SearchContext) -> bool {
        let takes = &mut self.found.takes;
        let first = takes.len();
        if context.clock.is_none() {
            takes.extend(self.demands.iter().map(|demand| TakenTokens {
                place: demand.place,
                index: demand.tokens.start,
                count: demand.count,
            }));
        } else {
            for demand in &self.demands {
                let (place, latest, mut count) = (demand.place, demand.latest, demand.count);
                let bag = &context.bags[place].tokens;
                for index in (demand.tokens.clone().rev()).filter(|&i| bag[i].stamp <= latest) {
                    let earlier = takes[first..]
                        .iter()
                        .filter(|t| (t.place, t.index) == (place, index));
                    let taken = count.min(bag[index].count - earlier.map(|t| t.count).sum::<u64>());
                    count -= taken;
                    takes.extend((taken > 0).then_some(TakenTokens {
                        place,
                        index,
                        count: taken,
                    }));
                }
                if count > 0 {
                    takes.truncate(first);
                    return false;
                }
            }
        }
        takes[first..].sort_unstable();
        let mut kept = first;
        for next in first..takes.len() {
            let mut take = takes[next];
            if kept > first
                && (takes[kept - 1].place, takes[kept - 1].index) == (take.place, take.index)
            {
                kept -= 1;
                take.count = take.count.saturating_add(takes[kept].count);
            }
            if take.count > context.bags[take.place].tokens[take.index].count {
                takes.truncate(first);
                return false;
            }
            takes[kept] = take;
            kept += 1;
        }
        takes.truncate(kept);
        true
    }
}
