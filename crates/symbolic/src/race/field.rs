//! The orders of a race: whose turn it is, and how much memory it may use.

use super::{FIRST_SLICE, Runner};
use crate::budget::Abort;
use crate::run::Limits;
use num_bigint::BigUint;
use statefleet_diagnostics::StopReason;
use std::cmp::Reverse;

/// An order that has not begun is given at least this much.
const FIRST_BYTES: usize = 4 << 20;

pub struct Field {
    /// There is one for each recipe, and then perhaps one for a resumed order.
    entries: Vec<Entry>,
    threads: usize,
    memory_bytes: usize,
    /// True once the leader needs so much memory that no other order may go on.
    is_cramped: bool,
    /// This says why the race has ended without a winner, and which order that is about.
    end: Option<(Option<Abort>, Option<usize>)>,
}

struct Entry {
    status: Status,
    markings: BigUint,
}

enum Status {
    Unstarted,
    Idle(Box<Runner>),
    /// It may use so many bytes.
    Running(usize),
    Retired,
}

pub struct Turn {
    pub entry: usize,
    pub runner: Option<Box<Runner>>,
    pub memory_bytes: usize,
}

impl Status {
    fn is_waiting(&self) -> bool {
        matches!(self, Self::Unstarted | Self::Idle(_))
    }

    fn reserved_bytes(&self) -> usize {
        match self {
            Self::Unstarted | Self::Retired => 0,
            Self::Idle(runner) => runner.space.forest.memory_bytes(),
            Self::Running(bytes) => *bytes,
        }
    }
}

impl Field {
    pub fn new(recipes: usize, resumed: Option<Box<Runner>>, limits: &Limits) -> Self {
        let mut entries = Vec::from_iter((0..recipes).map(|_| Entry {
            status: Status::Unstarted,
            markings: BigUint::ZERO,
        }));
        entries.extend(resumed.map(|runner| Entry {
            markings: runner.markings.clone(),
            status: Status::Idle(runner),
        }));
        Self {
            entries,
            threads: limits.threads.max(1),
            memory_bytes: limits.memory_bytes,
            is_cramped: false,
            end: None,
        }
    }

    pub fn is_over(&self) -> bool {
        self.end.is_some()
    }

    /// The first end counts, except that a winner is better than a stop.
    pub fn end(&mut self, abort: Option<Abort>, entry: Option<usize>) {
        if self.end.is_none()
            || abort.is_none() && matches!(self.end, Some((Some(Abort::Stopped(_)), _)))
        {
            self.end = Some((abort, entry));
        }
    }

    pub fn leads(&self, markings: &BigUint) -> bool {
        self.entries.iter().all(|entry| entry.markings <= *markings)
    }

    /// Lists the orders that are still in the race, the best first.
    fn ranking(&self) -> Vec<usize> {
        let mut ranking = Vec::from_iter(0..self.entries.len());
        ranking.retain(|&own| !matches!(self.entries[own].status, Status::Retired));
        ranking.sort_by_key(|&own| Reverse(&self.entries[own].markings));
        ranking
    }

    /// Returns `None` if the thread must wait for another to come back.
    pub fn next_turn(&mut self) -> Option<Turn> {
        loop {
            let ranking = self.ranking();
            let cost = |&(rank, entry): &(usize, &usize)| match &self.entries[*entry].status {
                Status::Idle(runner) => (runner.spent + FIRST_SLICE) * (rank as u32 + 1).pow(2),
                _ => Default::default(),
            };
            let waiting = ranking
                .iter()
                .enumerate()
                .filter(|own| self.entries[*own.1].status.is_waiting());
            let (waiting_count, running) = (
                waiting.clone().count(),
                ranking.len() - waiting.clone().count(),
            );
            let (rank, &entry) = waiting.min_by_key(cost)?;
            let others = ranking.iter().filter(|&&other| other != entry);
            let reserved: usize = others
                .map(|&own| self.entries[own].status.reserved_bytes())
                .sum();
            let free = self.memory_bytes.saturating_sub(reserved);
            let wanted = match &self.entries[entry].status {
                Status::Idle(runner) => runner.wanted_bytes,
                _ => FIRST_BYTES,
            };
            let wanted = wanted.min(self.memory_bytes);
            let mut worse = ranking[rank + 1..].iter().rev();
            if rank > 0 && self.is_cramped {
                self.retire(entry);
            } else if wanted <= free {
                let share = free / self.threads.saturating_sub(running).clamp(1, waiting_count);
                return Some(self.take(entry, share.max(wanted)));
            } else if let Some(&worst) =
                worse.find(|&&own| matches!(self.entries[own].status, Status::Idle(_)))
            {
                self.retire(worst);
            } else if rank > 0 {
                self.retire(entry);
            } else {
                self.is_cramped = true;
                return None;
            }
        }
    }

    fn retire(&mut self, entry: usize) {
        self.entries[entry] = Entry {
            status: Status::Retired,
            markings: BigUint::ZERO,
        };
    }

    fn take(&mut self, entry: usize, memory_bytes: usize) -> Turn {
        let status = std::mem::replace(
            &mut self.entries[entry].status,
            Status::Running(memory_bytes),
        );
        let runner = match status {
            Status::Idle(runner) => Some(runner),
            _ => None,
        };
        Turn {
            entry,
            runner,
            memory_bytes,
        }
    }

    pub fn give_back(&mut self, turn: Turn) {
        let Some(runner) = turn.runner else {
            self.retire(turn.entry);
            if self.ranking().is_empty() {
                self.end(Some(Abort::Stopped(StopReason::Memory)), None);
            }
            return;
        };
        // Once it has had all the memory in vain, there is nothing more to give.
        if turn.memory_bytes == self.memory_bytes && runner.wanted_bytes > self.memory_bytes {
            self.end(Some(Abort::Stopped(StopReason::Memory)), None);
        }
        self.entries[turn.entry] = Entry {
            markings: runner.markings.clone(),
            status: Status::Idle(runner),
        };
    }

    /// Returns the order that the race ends with, and why it does not have every state.
    pub fn finish(&mut self) -> (Option<Box<Runner>>, Option<Abort>) {
        let (abort, entry) = self.end.take().unwrap_or_default();
        let entry = entry.or(self.ranking().first().copied());
        (entry.and_then(|entry| self.take(entry, 0).runner), abort)
    }
}
