//! A net without colours: what a place/transition net is, and what a coloured net unfolds to.

use statefleet_cpnml::Value;
use statefleet_diagnostics::Diagnostic;

#[derive(Debug, Default)]
pub(crate) struct GroundNet {
    pub places: Vec<String>,
    pub transitions: Vec<String>,
    /// A place's counters are in the order of its colour set.
    pub counters: Vec<Counter>,
    pub firings: Vec<Firing>,
}

/// The tokens of one colour on one place.
#[derive(Debug)]
pub(crate) struct Counter {
    pub place: u32,
    pub initial: u64,
    /// `()` in a place/transition net.
    pub colour: Value,
}

/// A transition with one binding.
#[derive(Debug)]
pub(crate) struct Firing {
    pub transition: u32,
    /// Of the enabled firings, only those with the smallest number occur.
    pub priority: i64,
    /// At most one for each counter.
    pub touches: Vec<Touch>,
    /// Ends the run if this firing ever occurs.
    pub failure: Option<Box<Diagnostic>>,
}

/// All the arcs between one firing and one counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Touch {
    pub counter: u32,
    pub take: u64,
    pub give: u64,
    /// More tokens than this inhibit the firing.
    pub at_most: u64,
    /// Empties the counter, before `give`.
    pub reset: bool,
}

impl Touch {
    /// No arc at all.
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

    /// What is left of `tokens`, which this touch must allow.
    pub fn after(&self, tokens: u64) -> u64 {
        if self.reset {
            self.give
        } else {
            (tokens - self.take).saturating_add(self.give)
        }
    }

    /// Joins the touches of each counter. `None` if a weight passes 64 bits.
    pub fn merged(mut touches: Vec<Touch>) -> Option<Vec<Touch>> {
        touches.sort_unstable_by_key(|touch| touch.counter);
        let join = |same: &[Touch]| {
            same[1..].iter().try_fold(same[0], |sum, touch| {
                Some(Touch {
                    counter: sum.counter,
                    take: sum.take.checked_add(touch.take)?,
                    give: sum.give.checked_add(touch.give)?,
                    at_most: sum.at_most.min(touch.at_most),
                    reset: sum.reset || touch.reset,
                })
            })
        };
        touches
            .chunk_by(|a, b| a.counter == b.counter)
            .map(join)
            .collect()
    }
}

impl Firing {
    pub fn touch(&self, counter: u32) -> Touch {
        self.touches
            .binary_search_by_key(&counter, |touch| touch.counter)
            .map_or(Touch::of(counter), |index| self.touches[index])
    }
}

impl GroundNet {
    /// Counters, firings and touches together: what linear work is measured against.
    pub fn size(&self) -> usize {
        let touches: usize = self.firings.iter().map(|f| f.touches.len()).sum();
        self.counters.len() + self.firings.len() + touches
    }
}
