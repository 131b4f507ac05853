//! Expands a state by the token game. A multiset that lies in the row is most likely met only once,
//! so nothing is remembered about it.

use super::evaluation::TransitionEvaluator;
use crate::flat::{ColouredGame, Marking};
use crate::slots::{SlotValue, Slots};
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Bounds, Expansion, Numbering, Range};
use std::sync::Arc;

pub(super) struct UncachedExpander {
    game: ColouredGame,
    pub bounds: Bounds,
}

impl UncachedExpander {
    /// `order` has the transitions to try, the most urgent first.
    pub fn new(slots: &Slots, order: &[usize]) -> Self {
        let net = slots.net.as_ref().expect("the net is coloured");
        Self {
            game: ColouredGame::new(net, order.to_vec()),
            bounds: Bounds::default(),
        }
    }

    /// Pushes the arcs of `row`. Returns false if the numbering must grow first.
    pub fn fire(
        &mut self,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        row: &[u64],
        out: &mut Expansion,
    ) -> Result<bool, Diagnostic> {
        let bags =
            (0..evaluation.slots.place_count()).map(|place| evaluation.bag(numbering, row, place));
        let bags = bags.collect::<Result<Vec<_>, _>>()?;
        let places = Vec::from_iter(bags.iter().map(|bag| Range::of(bag.size())));
        self.bounds.merge(&Bounds {
            max_tokens_of_one_colour: bags
                .iter()
                .map(|bag| bag.most_of_one_colour())
                .max()
                .unwrap_or(0),
            max_tokens_in_marking: places
                .iter()
                .map(|range| range.upper)
                .fold(0, u64::saturating_add),
            places,
        });

        let (slots, empty) = (&evaluation.slots, Arc::default());
        let source = Marking::new(&bags, slots.clock(numbering, row)?);
        let mut is_whole = true;
        for successor in self.game.successors(&source, None)? {
            let (marking, start) = (successor.outcome?, out.targets.len());
            out.push(successor.transition as u32, row);
            let mut write = |slot, value: SlotValue| {
                is_whole &= value.write(
                    numbering,
                    &mut out.targets[start..],
                    slot,
                    &mut out.requests,
                );
            };
            for place in slots.coloured().transitions[successor.transition].touched_places() {
                let after = marking.bag(place).unwrap_or(&empty);
                if !Arc::ptr_eq(after, &bags[place]) {
                    slots
                        .split(place, after)
                        .for_each(|(slot, part)| write(slot, slots.value_of(slot, &part)));
                }
            }
            if let (Some(slot), Some(time)) = (slots.clock_slot(), marking.clock()) {
                write(slot, SlotValue::clock(time));
            }
        }
        Ok(is_whole)
    }
}
