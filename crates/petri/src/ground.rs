//! A net without colours: what a place/transition net is, and what a coloured net unfolds to.

use statefleet_cpnml::Value;
use statefleet_diagnostics::Diagnostic;

#[derive(Debug, Default)]
pub(crate) struct GroundNet {
    pub places: Vec<String>,

    /// A place's counters are in the order of its colour set.
    pub counters: Vec<Counter>,
    pub firings: Vec<Firing>,
}

/// The tokens of one colour on one place.
#[derive(Debug)]
pub(crate) struct Counter {
    pub place: u32,
    pub initial: u64,
    /// This is `()` in a place/transition net.
    pub colour: Value,
}

/// A transition with one binding.
#[derive(Debug)]
pub(crate) struct Firing {
    pub transition: u32,
    /// Of the enabled firings, only those with the smallest number occur.
    pub priority: i64,
    /// There is at most one arc for each counter.
    pub arcs: Vec<CounterArc>,
    /// Ends the run if this firing ever occurs.
    pub failure: Option<Box<Diagnostic>>,
}

/// All the arcs between one firing and one counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CounterArc {
    pub counter: u32,
    pub take: u64,
    pub give: u64,
    /// More tokens than this inhibit the firing.
    pub at_most: u64,
    /// Empties the counter, before `give`.
    pub reset: bool,
}

impl CounterArc {
    /// Makes an arc that neither tests nor changes the counter.
    pub fn of(counter: u32) -> Self {
        Self {
            counter,
            take: 0,
            give: 0,
            at_most: u64::MAX,
            reset: false,
        }
    }

    pub fn allows(&self, tokens: u64) -> bool {
        (self.take..=self.at_most).contains(&tokens)
    }

    pub fn is_test(&self) -> bool {
        self.take > 0 || self.at_most < u64::MAX
    }

    pub fn is_change(&self) -> bool {
        self.reset || self.take != self.give
    }

    /// Returns what is left of `tokens`, which this arc must allow.
    pub fn after(&self, tokens: u64) -> u64 {
        if self.reset {
            self.give
        } else {
            (tokens - self.take).saturating_add(self.give)
        }
    }

    /// Joins the arcs of each counter. Returns `None` if a weight passes 64 bits.
    pub fn merged(mut arcs: Vec<CounterArc>) -> Option<Vec<CounterArc>> {
        arcs.sort_unstable_by_key(|arc| arc.counter);
        let join = |same: &[CounterArc]| {
            same[1..].iter().try_fold(same[0], |sum, arc| {
                Some(CounterArc {
                    counter: sum.counter,
                    take: sum.take.checked_add(arc.take)?,
                    give: sum.give.checked_add(arc.give)?,
                    at_most: sum.at_most.min(arc.at_most),
                    reset: sum.reset || arc.reset,
                })
            })
        };
        arcs.chunk_by(|a, b| a.counter == b.counter)
            .map(join)
            .collect()
    }
}

impl Firing {
    pub fn arc(&self, counter: u32) -> CounterArc {
        self.arcs
            .binary_search_by_key(&counter, |arc| arc.counter)
            .map_or(CounterArc::of(counter), |index| self.arcs[index])
    }
}

impl GroundNet {
    /// Counts the counters, firings and arcs together, as the measure for linear work.
    pub fn size(&self) -> usize {
        let arcs: usize = self.firings.iter().map(|f| f.arcs.len()).sum();
        self.counters.len() + self.firings.len() + arcs
    }
}
