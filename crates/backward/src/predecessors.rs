//! The predecessors that are shown: those along the firing sequence, or else the nearest.
//!
//! The search drops what cannot be reached, often the target itself. Yet where its tokens would
//! have had to come from is what a user asks, so the nearest are found again without the bounds.

use crate::counters::{Counter, TokenCounts, covers, without};
use crate::firing::Firing;
use crate::search::BackwardSearch;
use crate::{DeadEnd, Predecessor};
use statefleet_diagnostics::StopReason;

const MOST_LISTED: usize = 40;
/// One marking gets at most so many predecessors, to leave room for theirs.
const MOST_OF_ONE: usize = 8;
const MOST_TRIED: usize = 2000;

pub(crate) struct PredecessorList<'a> {
    search: BackwardSearch<'a>,
    listed: Vec<Predecessor>,
    /// These are the markings of the target and of the predecessors in `listed`.
    markings: Vec<TokenCounts>,
}

impl<'a> PredecessorList<'a> {
    pub fn of(search: BackwardSearch<'a>) -> Vec<Predecessor> {
        let mut list = Self {
            markings: vec![search.tree.nodes[0].required.clone()],
            listed: Vec::new(),
            search,
        };
        match list.search.origin {
            Some(origin) => list.list_path(origin),
            // A stop only cuts the list short.
            None => list.list_nearest().unwrap_or_default(),
        }
        list.listed
    }

    fn list_path(&mut self, origin: usize) {
        let path = Vec::from_iter(self.search.tree.path(origin));
        let nearest = path.into_iter().rev().take(MOST_LISTED).enumerate();
        let describe = nearest.map(|(leads_to, (node, firing, next))| {
            self.describe(leads_to, &next.required, firing, &node.required)
        });
        self.listed = describe.collect();
    }

    fn list_nearest(&mut self) -> Result<(), StopReason> {
        self.search.inverse_net.allow_impossible_tokens();
        for number in 0..MOST_LISTED {
            let is_live = |listed: &Predecessor| listed.dead_end.is_none();
            if number > 0 && !self.listed.get(number - 1).is_some_and(is_live) {
                continue;
            }
            let (required, mut found) = (self.markings[number].clone(), Vec::new());
            let sources = self.search.inverse_net.sources(&required)?;
            for firing in sources.into_iter().take(MOST_TRIED) {
                if let Some(before) =
                    firing.undo(&required, &self.search.inverse_net.finder.counters)
                {
                    let unexplained = without(&required, &firing.gives).into_iter().map(|e| e.1);
                    let unexplained = unexplained.fold(0, u64::saturating_add);
                    found.push((
                        unexplained,
                        self.dead_end(&before, &required),
                        before,
                        firing,
                    ));
                }
            }
            found.sort_by_key(|(unexplained, dead_end, ..)| (*unexplained, dead_end.is_some()));
            // A dead end is worth showing only if it would have explained more than any other.
            let best_live = found.iter().position(|found| found.1.is_none());
            let room = (self.listed.len() + MOST_OF_ONE).min(MOST_LISTED);
            for (rank, (_, dead_end, before, firing)) in found.into_iter().enumerate() {
                if dead_end.is_some() && best_live.is_some_and(|best| best < rank) {
                    continue;
                }
                if self.listed.len() < room && !self.markings.iter().any(|n| covers(&before, n)) {
                    self.listed.push(Predecessor {
                        dead_end,
                        ..self.describe(number, &required, &firing, &before)
                    });
                    self.markings.push(before);
                }
            }
            if self.listed.len() == MOST_LISTED {
                break;
            }
        }
        Ok(())
    }

    /// Only what is newly wrong with one place counts. The rest is as wrong with the target.
    fn dead_end(&mut self, before: &TokenCounts, after: &TokenCounts) -> Option<DeadEnd> {
        let counters = &self.search.inverse_net.finder.counters;
        let bounds = &mut self.search.bounds;
        without(before, after).into_iter().find_map(|(counter, _)| {
            let [now, earlier] = [before, after].map(|required| {
                let same_place =
                    |e: &&(Counter, u64)| counters.place(e.0) == counters.place(counter);
                let part = Vec::from_iter(required.iter().filter(same_place).copied());
                bounds.rule_out(&part, counters)
            });
            now.filter(|_| earlier.is_none())
        })
    }

    fn describe(
        &self,
        leads_to: usize,
        after: &TokenCounts,
        firing: &Firing,
        before: &TokenCounts,
    ) -> Predecessor {
        let finder = &self.search.inverse_net.finder;
        let (net, counters) = (finder.net, &finder.counters);
        let binding = firing.binding.iter();
        let assumed = without(
            &counters.without_implied_totals(firing.surely_gives()),
            after,
        );
        Predecessor {
            leads_to,
            transition: net.transition_name(firing.transition).to_owned(),
            binding: (binding.map(|(v, value)| (v.name().into(), v.colour_set().show(value))))
                .collect(),
            places: counters.show(net, before),
            assumed: counters.show(net, &assumed),
            dead_end: None,
        }
    }
}
