//! The orders of a race: whose turn it is, and how much memory it may use.
//!
//! The *leader* has found the most markings. It always has a thread, or else half the time of the only
//! one. The others share the rest by their pace. In a long race some of that goes to variations of the
//! fastest orders.

use super::pace::Pace;
use super::{FIRST_SLICE, Runner};
use crate::budget::Abort;
use crate::order::{Order, Recipe};
use num_bigint::BigUint;
use statefleet_diagnostics::StopReason;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// An order that has not begun is given at least this much.
const FIRST_BYTES: usize = 4 << 20;
const MOST_ENTRIES: usize = 32;
/// The first turns of all variations together get as much time as an order of this rank.
const RANK_OF_VARIATIONS: usize = 1;
/// Variations begin as if they had had this much time already.
const VARIATIONS_WAIT: Duration = Duration::from_millis(150);

pub struct Field {
    recipes: VecDeque<Recipe>,
    /// The leader comes first, and the others follow by their markings.
    entries: Vec<Entry>,
    next_number: usize,
    threads: usize,
    memory_bytes: usize,
    /// True once the leader needs so much memory that no other order may go on.
    is_cramped: bool,
    /// The time that leaders have had, that all others have had, and that variations took to start.
    leaders_time: Duration,
    others_time: Duration,
    variations_time: Duration,
    random: fastrand::Rng,
    /// This says why the race has ended without a winner, and which order that is about.
    end: Option<(Option<Abort>, Option<usize>)>,
}

#[derive(Default)]
struct Entry {
    number: usize,
    /// It is `None` during the order's turn.
    runner: Option<Box<Runner>>,
    /// This is `None` during the first turn.
    order: Option<Order>,
    markings: BigUint,
    pace: Pace,
    reserved_bytes: usize,
}

pub struct Turn {
    pub number: usize,
    /// An order that has no runner yet is made from this.
    pub origin: Option<Origin>,
    pub runner: Option<Box<Runner>>,
    pub memory_bytes: usize,
    began: Instant,
    is_leader: bool,
    is_variation: bool,
}

pub enum Origin {
    Recipe(Recipe),
    Variation(Order),
}

/// An order's turn comes when this is the least of all.
fn cost(spent: Duration, rank: usize) -> Duration {
    (spent + FIRST_SLICE) * (rank as u32 + 1).pow(2)
}

impl Entry {
    fn of(number: usize, runner: Box<Runner>) -> Self {
        Self {
            number,
            order: Some(runner.order.clone()),
            markings: runner.markings.clone(),
            pace: runner.pace.clone(),
            reserved_bytes: runner.space.forest.memory_bytes(),
            runner: Some(runner),
        }
    }
}

impl Field {
    pub fn new(
        recipes: Vec<Recipe>,
        resumed: Option<Box<Runner>>,
        threads: usize,
        memory_bytes: usize,
    ) -> Self {
        Self {
            recipes: recipes.into(),
            entries: Vec::from_iter(resumed.map(|runner| Entry::of(0, runner))),
            next_number: 1,
            threads: threads.max(1),
            memory_bytes,
            is_cramped: false,
            leaders_time: Duration::ZERO,
            others_time: Duration::ZERO,
            variations_time: VARIATIONS_WAIT,
            random: fastrand::Rng::with_seed(1),
            end: None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.end.is_some()
    }

    /// The first end counts, except that a winner is better than a stop.
    pub fn end(&mut self, abort: Option<Abort>, number: Option<usize>) {
        let was_stopped = matches!(self.end, Some((Some(Abort::Stopped(_)), _)));
        if self.end.is_none() || abort.is_none() && was_stopped {
            self.end = Some((abort, number));
        }
    }

    pub fn leads(&self, markings: &BigUint) -> bool {
        self.entries.iter().all(|entry| entry.markings <= *markings)
    }

    /// Counts the other orders that keep up with this one.
    fn rank(&self, position: usize) -> usize {
        let others = self
            .entries
            .iter()
            .enumerate()
            .filter(|own| own.0 != position);
        let pace = &self.entries[position].pace;
        others
            .filter(|own| position > 0 && own.1.pace.keeps_up_with(pace))
            .count()
    }

    /// Returns the position of the waiting order whose turn it is, or `None` for a new order.
    fn choose(&self) -> Option<usize> {
        let is_leaders_turn = self.entries.first()?.runner.is_some()
            && (self.threads > 1 || self.leaders_time <= self.others_time || self.is_cramped);
        let waiting = (1..self.entries.len()).filter_map(|position| {
            let spent = self.entries[position].runner.as_ref()?.spent;
            Some((cost(spent, self.rank(position)), position))
        });
        match waiting.min() {
            _ if !self.recipes.is_empty() => None,
            _ if is_leaders_turn => Some(0),
            Some((least, _))
                if self.can_vary() && cost(self.variations_time, RANK_OF_VARIATIONS) < least =>
            {
                None
            }
            Some((_, position)) => Some(position),
            None => self.entries[0].runner.is_some().then_some(0),
        }
    }

    fn can_vary(&self) -> bool {
        let leader = self.entries.first().and_then(|own| own.order.as_ref());
        !self.is_cramped && leader.is_some_and(Order::can_vary)
    }

    /// Returns `None` if the thread must wait for another to come back.
    pub fn next_turn(&mut self) -> Option<Turn> {
        loop {
            let chosen = self.choose();
            let runner = chosen.and_then(|position| self.entries[position].runner.as_ref());
            let own_bytes = chosen.map_or(0, |position| self.entries[position].reserved_bytes);
            let reserved: usize = self.entries.iter().map(|own| own.reserved_bytes).sum();
            let free = self.memory_bytes.saturating_sub(reserved - own_bytes);
            let wanted = runner
                .map_or(FIRST_BYTES, |own| own.wanted_bytes)
                .min(self.memory_bytes);
            let running = self
                .entries
                .iter()
                .filter(|own| own.runner.is_none())
                .count();
            let can_go = |&position: &usize| {
                self.entries[position].runner.is_some() && Some(position) != chosen
            };
            // If only the entries are too many, a variation goes, or else one order's would replace all.
            let goes_first = |position: usize| {
                let order = self.entries[position].order.as_ref();
                wanted <= free && order.is_some_and(Order::is_variation)
            };
            let slowest = (1..self.entries.len())
                .filter(can_go)
                .max_by_key(|&own| (goes_first(own), self.rank(own)));
            let has_room = chosen.is_some() || self.entries.len() < MOST_ENTRIES + self.threads;
            match (chosen, slowest) {
                _ if wanted <= free && has_room => {
                    let sharers = if self.is_cramped {
                        1
                    } else {
                        self.threads.saturating_sub(running).max(1)
                    };
                    return self.begin_turn(chosen, wanted.max(free / sharers));
                }
                (Some(position @ 1..), slowest)
                    if slowest.is_none_or(|own| self.rank(own) < self.rank(position)) =>
                {
                    self.entries.remove(position);
                }
                // A promising order does not make way for a guess.
                (None, Some(slowest)) if self.recipes.is_empty() && self.rank(slowest) == 0 => {
                    self.variations_time *= 2;
                }
                (_, Some(slowest)) => drop(self.entries.remove(slowest)),
                (None, None) if self.recipes.pop_front().is_some() => {}
                (chosen, None) => {
                    self.is_cramped |= chosen.is_some();
                    return None;
                }
            }
        }
    }

    fn begin_turn(&mut self, chosen: Option<usize>, memory_bytes: usize) -> Option<Turn> {
        let origin = match chosen {
            Some(_) => None,
            None if let Some(recipe) = self.recipes.pop_front() => Some(Origin::Recipe(recipe)),
            None => Some(Origin::Variation(self.variation()?)),
        };
        let position = chosen.unwrap_or(self.entries.len());
        if chosen.is_none() {
            self.next_number += 1;
            self.entries.push(Entry {
                number: self.next_number,
                ..Entry::default()
            });
        }
        let entry = &mut self.entries[position];
        entry.reserved_bytes = memory_bytes;
        Some(Turn {
            number: entry.number,
            is_variation: matches!(origin, Some(Origin::Variation(_))),
            origin,
            runner: entry.runner.take(),
            memory_bytes,
            began: Instant::now(),
            is_leader: chosen == Some(0),
        })
    }

    /// Varies one of the orders that no other keeps up with.
    fn variation(&mut self) -> Option<Order> {
        self.can_vary().then_some(())?;
        let fastest = (0..self.entries.len()).filter(|&own| self.rank(own) == 0);
        let fastest = Vec::from_iter(fastest.filter_map(|own| self.entries[own].order.as_ref()));
        Some(self.random.choice(fastest)?.varied(&mut self.random))
    }

    pub fn give_back(&mut self, turn: Turn) {
        let took = turn.began.elapsed();
        *if turn.is_leader {
            &mut self.leaders_time
        } else {
            &mut self.others_time
        } += took;
        // An order that was tried before costs nothing, but must not be proposed without end.
        self.variations_time += if turn.is_variation {
            took.max(FIRST_SLICE)
        } else {
            Duration::ZERO
        };
        self.entries.retain(|own| own.number != turn.number);
        let wanted = turn.runner.as_ref().map_or(0, |own| own.wanted_bytes);
        self.entries
            .extend(turn.runner.map(|own| Entry::of(turn.number, own)));
        self.entries.sort_by(|a, b| b.markings.cmp(&a.markings));
        if self.is_cramped {
            let leader = self.entries.first().map(|own| own.number);
            self.entries
                .retain(|own| own.runner.is_none() || Some(own.number) == leader);
        }
        let has_had_all_in_vain =
            turn.memory_bytes == self.memory_bytes && wanted > self.memory_bytes;
        if has_had_all_in_vain || self.entries.is_empty() && self.recipes.is_empty() {
            self.end(Some(Abort::Stopped(StopReason::Memory)), None);
        }
    }

    /// Returns the order that the race ends with, and why it does not have every state.
    pub fn finish(&mut self) -> (Option<Box<Runner>>, Option<Abort>) {
        let (abort, number) = self.end.take().unwrap_or_default();
        let mut entries = std::mem::take(&mut self.entries).into_iter();
        let entry = entries.find(|own| number.is_none_or(|number| own.number == number));
        (entry.and_then(|entry| entry.runner), abort)
    }
}
