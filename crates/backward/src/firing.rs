//! A transition with one binding, or with many that differ in values that are not known.

use crate::counters::{Counter, Counters, TokenCounts, count, summed, without};
use statefleet_cpnml::{self as ml, Solution, Value};
use statefleet_petri::description::PlainTransition;
use std::rc::Rc;

#[derive(Default)]
pub(crate) struct Firing {
    pub transition: usize,
    pub binding: Solution,
    /// The firing takes at least the tokens in `takes`, and gives at most those in `gives`.
    pub takes: TokenCounts,
    pub gives: TokenCounts,
    pub uncertainty: Option<Box<Uncertainty>>,
    pub special: Rc<SpecialArcs>,
}

/// What is not known about a firing.
pub(crate) struct Uncertainty {
    /// This points at the inscription that could not be inverted or evaluated.
    pub cause: ml::Error,
    /// This is the part of [`Firing::gives`] that is certain.
    pub surely_gives: TokenCounts,
    /// These places get tokens of unknown colours.
    pub unknown_on: Vec<usize>,
}

/// A firing's effect on the tracked counters.
pub(crate) struct Effect {
    pub takes: TokenCounts,
    pub gives: TokenCounts,
}

#[derive(Default)]
pub(crate) struct SpecialArcs {
    /// Each of these places may hold at most the given number of tokens.
    pub inhibitors: Vec<(usize, u64)>,
    /// Afterwards, these places hold only what the firing gives.
    pub resets: Vec<usize>,
}

impl Firing {
    pub fn plain(number: usize, transition: &PlainTransition, counters: &mut Counters) -> Self {
        let mut required = |arcs: &[(usize, u64)]| {
            let weighted = |&(place, weight)| (counters.of(place, &Value::UNIT), weight);
            summed(arcs.iter().map(weighted).collect())
        };
        let inhibitors = transition.inhibitors.iter();
        Self {
            transition: number,
            takes: required(&transition.inputs),
            gives: required(&transition.outputs),
            special: Rc::new(SpecialArcs {
                inhibitors: inhibitors.map(|&(p, n)| (p, n.saturating_sub(1))).collect(),
                resets: transition.resets.clone(),
            }),
            ..Self::default()
        }
    }

    pub fn surely_gives(&self) -> &TokenCounts {
        self.uncertainty
            .as_ref()
            .map_or(&self.gives, |b| &b.surely_gives)
    }

    /// Returns the counters that it may leave higher than they were.
    pub fn raises(&self) -> impl Iterator<Item = Counter> {
        let raised = (self.gives.iter()).filter(|&&(counter, n)| n > count(&self.takes, counter));
        raised.map(|entry| entry.0)
    }

    /// Returns the least marking from which it leads to one that covers `required`, if there is
    /// any. What it gives need not be in `required`: those tokens are assumed.
    pub fn undo(&self, required: &[(Counter, u64)], counters: &Counters) -> Option<TokenCounts> {
        let mut before = without(required, &self.gives);
        let is_reset = |&(counter, _): &_| self.special.resets.contains(&counters.place(counter));
        if before.iter().any(is_reset) {
            return None;
        }
        before.extend(without(&counters.implied_totals(&before), &before));
        before.extend(&self.takes);
        let before = summed(before);
        let is_inhibited = self.special.inhibitors.iter().any(|&(place, most)| {
            (before.iter()).any(|&(counter, n)| n > most && counters.place(counter) == place)
        });
        (!is_inhibited).then_some(before)
    }
}
