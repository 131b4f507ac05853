//! The predecessors that are shown: those along the firing sequence, or else the nearest.
//!
//! The search drops what cannot be reached, often the target itself. Yet where its tokens would
//! have had to come from is what a user asks, so the nearest are found again without the bounds.

use crate::counters::{Counter, Need, covers, without};
use crate::firing::Firing;
use crate::search::Search;
use crate::{DeadEnd, Predecessor, Stop};

const MOST_LISTED: usize = 40;
/// So that one marking's predecessors leave room for theirs.
const MOST_OF_ONE: usize = 8;
const MOST_TRIED: usize = 2000;

pub(crate) struct Account<'a> {
    search: Search<'a>,
    listed: Vec<Predecessor>,
    /// Of the target, and of those listed.
    needs: Vec<Need>,
}

impl<'a> Account<'a> {
    pub fn of(search: Search<'a>) -> Vec<Predecessor> {
        let mut account = Self {
            needs: vec![search.tree.nodes[0].need.clone()],
            listed: Vec::new(),
            search,
        };
        match account.search.origin {
            Some(origin) => account.list_path(origin),
            // A stop only cuts the list short.
            None => account.list_nearest().unwrap_or_default(),
        }
        account.listed
    }

    fn list_path(&mut self, origin: usize) {
        let path = Vec::from_iter(self.search.tree.path(origin));
        let nearest = path.into_iter().rev().take(MOST_LISTED).enumerate();
        let describe = nearest.map(|(leads_to, (node, firing, next))| {
            self.describe(leads_to, &next.need, firing, &node.need)
        });
        self.listed = describe.collect();
    }

    fn list_nearest(&mut self) -> Result<(), Stop> {
        self.search.inversion.be_lenient();
        for number in 0..MOST_LISTED {
            let is_live = |listed: &Predecessor| listed.dead_end.is_none();
            if number > 0 && !self.listed.get(number - 1).is_some_and(is_live) {
                continue;
            }
            let (need, mut found) = (self.needs[number].clone(), Vec::new());
            let sources = self.search.inversion.sources(&need)?;
            for firing in sources.into_iter().take(MOST_TRIED) {
                if let Some(before) = firing.undo(&need, &self.search.inversion.binder.counters) {
                    let unexplained = without(&need, &firing.gives).into_iter().map(|e| e.1);
                    let unexplained = unexplained.fold(0, u64::saturating_add);
                    found.push((unexplained, self.dead_end(&before, &need), before, firing));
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
                if self.listed.len() < room && !self.needs.iter().any(|n| covers(&before, n)) {
                    self.listed.push(Predecessor {
                        dead_end,
                        ..self.describe(number, &need, &firing, &before)
                    });
                    self.needs.push(before);
                }
            }
            if self.listed.len() == MOST_LISTED {
                break;
            }
        }
        Ok(())
    }

    /// Only what is newly wrong with one place counts. The rest is as wrong with the target.
    fn dead_end(&mut self, before: &Need, after: &Need) -> Option<DeadEnd> {
        let counters = &self.search.inversion.binder.counters;
        let bounds = &mut self.search.bounds;
        without(before, after).into_iter().find_map(|(counter, _)| {
            let [now, earlier] = [before, after].map(|need| {
                let same_place =
                    |e: &&(Counter, u64)| counters.place(e.0) == counters.place(counter);
                let part = Vec::from_iter(need.iter().filter(same_place).copied());
                bounds.rule_out(&part, counters)
            });
            now.filter(|_| earlier.is_none())
        })
    }

    fn describe(
        &self,
        leads_to: usize,
        after: &Need,
        firing: &Firing,
        before: &Need,
    ) -> Predecessor {
        let binder = &self.search.inversion.binder;
        let (net, counters) = (binder.net, &binder.counters);
        let binding = firing.binding.iter();
        let assumed = without(&counters.itemised(firing.surely_gives()), after);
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
