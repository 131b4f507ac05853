//! Multiset bounds: the control states that an instance reaches, and the messages in a queue.

use crate::system::System;
use crate::values;
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{MultisetBounds, MultisetCollector, Numbering};
use std::collections::BTreeMap;

/// An upper bound with more terms than this is left out, since nobody could read it.
const MOST_TERMS: usize = 100_000;

pub struct SystemMultisetCollector<'a> {
    system: &'a System,
    /// For each place, its slot and the numbers that the slot was seen to have.
    seen: Vec<(usize, FixedBitSet)>,
    column: Vec<u64>,
}

/// Tokens, as cells so that they sort by value, with how many there are of each.
type Multiset = BTreeMap<Vec<i64>, usize>;

impl<'a> SystemMultisetCollector<'a> {
    pub fn new(system: &'a System, slots: &[usize]) -> Self {
        Self {
            system,
            seen: slots
                .iter()
                .map(|&slot| (slot, FixedBitSet::new()))
                .collect(),
            column: Vec::new(),
        }
    }

    fn tokens(&self, slot: usize, value: &[u8]) -> Multiset {
        if slot < self.system.instances.len() {
            return Multiset::from([(vec![values::control_state(value) as i64], 1)]);
        }
        values::multiplicities(value)
            .into_iter()
            .map(|(message, count)| (values::cells(message).collect(), count))
            .collect()
    }

    fn terms(&self, slot: usize, tokens: Multiset) -> Vec<String> {
        let system = self.system;
        let term = |(token, count): (Vec<i64>, usize)| {
            let token = match slot.checked_sub(system.instances.len()) {
                Some(queue) => &system.show_message(queue, &values::encode(token.into_iter())),
                None => system.state_name(slot, token[0] as usize),
            };
            format!("{count}`{token}")
        };
        tokens.into_iter().map(term).collect()
    }
}

impl MultisetCollector for SystemMultisetCollector<'_> {
    fn note(&mut self, numbering: &Numbering, rows: &[u64]) {
        for (slot, seen) in &mut self.seen {
            numbering.layout().column(rows, *slot, &mut self.column);
            seen.grow(numbering.value_count(*slot));
            self.column
                .iter()
                .for_each(|&number| seen.insert(number as usize));
        }
    }

    fn bounds(&self, numbering: &Numbering) -> Result<Vec<MultisetBounds>, Diagnostic> {
        let of_place = |(slot, seen): &(usize, FixedBitSet)| {
            let (mut lower, mut upper) = (None::<Multiset>, Some(Multiset::new()));
            for number in seen.ones() {
                let tokens = self.tokens(*slot, numbering.value(*slot, number as u64));
                lower
                    .get_or_insert_with(|| tokens.clone())
                    .retain(|token, least| {
                        *least = tokens.get(token).map_or(0, |&count| count.min(*least));
                        *least > 0
                    });
                upper = upper
                    .filter(|upper| upper.len() <= MOST_TERMS)
                    .map(|mut upper| {
                        for (token, count) in tokens {
                            let most = upper.entry(token).or_default();
                            *most = count.max(*most);
                        }
                        upper
                    });
            }
            let upper = upper.filter(|upper| upper.len() <= MOST_TERMS);
            MultisetBounds {
                lower: lower.map(|lower| self.terms(*slot, lower)),
                upper: upper.map(|upper| self.terms(*slot, upper)),
            }
        };
        Ok(self.seen.iter().map(of_place).collect())
    }
}
