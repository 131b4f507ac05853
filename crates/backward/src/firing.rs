//! A transition with one binding, or with many that differ in values that are not known.

use crate::counters::{Counter, Counters, Need, count, summed, without};
use statefleet_cpnml::{self as ml, Solution, Value};
use statefleet_petri::description::PlainTransition;
use std::rc::Rc;

#[derive(Default)]
pub(crate) struct Firing {
    pub transition: usize,
    pub binding: Solution,
    /// It takes at least these, and gives at most these.
    pub takes: Need,
    pub gives: Need,
    pub blur: Option<Box<Blur>>,
    pub special: Rc<SpecialArcs>,
}

/// What is not known about a firing.
pub(crate) struct Blur {
    /// The inscription that could not be inverted or evaluated.
    pub cause: ml::Error,
    /// The part of [`Firing::gives`] that is certain.
    pub surely_gives: Need,
    /// The places that get tokens of unknown colours.
    pub unknown_on: Vec<usize>,
}

/// A firing's effect on the surveyed counters.
pub(crate) struct Effect {
    pub takes: Need,
    pub gives: Need,
}

#[derive(Default)]
pub(crate) struct SpecialArcs {
    /// Places, with the most tokens that they may hold.
    pub inhibitors: Vec<(usize, u64)>,
    /// Places that hold only what the firing gives, afterwards.
    pub resets: Vec<usize>,
}

impl Firing {
    pub fn plain(number: usize, transition: &PlainTransition, counters: &mut Counters) -> Self {
        let mut need = |arcs: &[(usize, u64)]| {
            let weighted = |&(place, weight)| (counters.of(place, &Value::UNIT), weight);
            summed(arcs.iter().map(weighted).collect())
        };
        let inhibitors = transition.inhibitors.iter();
        Self {
            transition: number,
            takes: need(&transition.inputs),
            gives: need(&transition.outputs),
            special: Rc::new(SpecialArcs {
                inhibitors: inhibitors.map(|&(p, n)| (p, n.saturating_sub(1))).collect(),
                resets: transition.resets.clone(),
            }),
            ..Self::default()
        }
    }

    pub fn surely_gives(&self) -> &Need {
        self.blur.as_ref().map_or(&self.gives, |b| &b.surely_gives)
    }

    /// The counters that it may leave higher than they were.
    pub fn raises(&self) -> impl Iterator<Item = Counter> {
        let raised = (self.gives.iter()).filter(|&&(counter, n)| n > count(&self.takes, counter));
        raised.map(|entry| entry.0)
    }

    /// The least marking from which it leads to one that covers `need`, if there is any. What it
    /// gives need not be in `need`: those tokens are assumed.
    pub fn undo(&self, need: &[(Counter, u64)], counters: &Counters) -> Option<Need> {
        let mut before = without(need, &self.gives);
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
