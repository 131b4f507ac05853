//! What a binding needs from its input places, and which tokens meet that need.

use super::{Demand, Scene, Search, Take};
use crate::coloured::schema::Input;
use statefleet_cpnml::{self as ml};

impl Search {
    /// Evaluates an input. False if its tokens are not there.
    pub(super) fn demand(&mut self, scene: &Scene, input: &Input) -> Result<bool, ml::Error> {
        let number = scene.transition.places[input.place];
        let place = &scene.net.places[number];
        let mut tokens = std::mem::take(&mut self.tokens);
        tokens.clear();
        self.evaluator.term(&input.term, &mut tokens)?;
        self.tried += tokens.len() as u64;
        let are_there = tokens.iter().all(|token| {
            let demand = Demand {
                place: number,
                tokens: scene.bags[number].find(&place.set, &token.value),
                count: token.count,
                latest: place.time.and(token.stamp.or(scene.clock)),
            };
            self.add_demand(scene, demand)
        });
        self.tokens = tokens;
        Ok(are_there)
    }

    /// False if this demand cannot be met even by itself.
    pub(super) fn add_demand(&mut self, scene: &Scene, demand: Demand) -> bool {
        let mut available = 0_u64;
        for token in &scene.bags[demand.place].tokens[demand.tokens.clone()] {
            if token.stamp <= demand.latest {
                available = available.saturating_add(token.count);
            } else if let (Some(now), Some(stamp), Some(latest)) =
                (scene.clock, token.stamp, demand.latest)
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

    /// Meets all demands together, each with the latest stamps that it accepts. False if too few.
    pub(super) fn take(&mut self, scene: &Scene) -> bool {
        let takes = &mut self.found.takes;
        let first = takes.len();
        if scene.clock.is_none() {
            takes.extend(self.demands.iter().map(|demand| Take {
                place: demand.place,
                index: demand.tokens.start,
                count: demand.count,
            }));
        } else {
            for demand in &self.demands {
                let (place, latest, mut count) = (demand.place, demand.latest, demand.count);
                let bag = &scene.bags[place].tokens;
                for index in (demand.tokens.clone().rev()).filter(|&i| bag[i].stamp <= latest) {
                    let earlier = takes[first..]
                        .iter()
                        .filter(|t| (t.place, t.index) == (place, index));
                    let taken = count.min(bag[index].count - earlier.map(|t| t.count).sum::<u64>());
                    count -= taken;
                    takes.extend((taken > 0).then_some(Take {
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
            if take.count > scene.bags[take.place].tokens[take.index].count {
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
