//! A random counter machine as a model, and its state space by a naive search.
//!
//! Its slots start without bits and some hold numbered values, so every run parks states, numbers
//! values and lengthens its rows.

use serde::{Deserialize, Serialize};
use statefleet_diagnostics::{Diagnostic, Snippet};
use statefleet_model::{
    Bounds, Expander, Expansion, Growth, GrowthRequest, LabelRule, Labeller, Model,
    MultisetCollector, Numbering, Observer, Outline, Range, Replayer, Tally,
};
use statefleet_rundir::Checkpoint;
use std::collections::HashSet;

#[derive(Clone, Serialize, Deserialize)]
struct Counter {
    modulus: u64,
    /// None stores the number of the value's text. Otherwise the value is stored shifted by this.
    shift: Option<u32>,
}

/// Adds `step` to one counter, unless another has the value `veto`.
#[derive(Clone, Serialize, Deserialize)]
struct Transition {
    changed: usize,
    step: u64,
    watched: usize,
    veto: u64,
    wraps: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Machine {
    counters: Vec<Counter>,
    transitions: Vec<Transition>,
    outline: Outline,
}

/// What must not depend on how a search was run.
#[derive(Debug, PartialEq)]
pub struct Answer {
    pub states: u64,
    depth: u64,
    tally: Tally,
}

impl From<&Checkpoint> for Answer {
    fn from(checkpoint: &Checkpoint) -> Self {
        Self {
            states: checkpoint.states,
            depth: checkpoint.depth,
            tally: checkpoint.tally.clone(),
        }
    }
}

fn bounds_of(values: &[u64]) -> Bounds {
    Bounds {
        places: values.iter().copied().map(Range::of).collect(),
        max_tokens_of_one_colour: values.iter().copied().max().unwrap(),
        max_tokens_in_marking: values.iter().sum(),
    }
}

impl Machine {
    /// Returns a machine of at least `least_states` states and at most ten times as many, with its
    /// answer.
    pub fn random(random: &mut fastrand::Rng, least_states: u64) -> (Self, Answer) {
        loop {
            let (mut counters, mut product) = (Vec::new(), 1);
            while product < 2 * least_states {
                let modulus = random.u64(2..=5);
                counters.push(Counter {
                    modulus,
                    shift: random.choice([None, Some(0), Some(0), Some(40)]).unwrap(),
                });
                product *= modulus;
            }
            let transitions = Vec::from_iter((0..counters.len() * 3 / 2).map(|index| Transition {
                changed: index % counters.len(),
                step: if index < counters.len() {
                    1
                } else {
                    random.u64(..3)
                },
                watched: random.usize(..counters.len()),
                veto: random.u64(1..6),
                wraps: random.u8(..3) == 0,
            }));
            let names = |count: usize| Vec::from_iter((0..count).map(|index| index.to_string()));
            let outline = Outline {
                places: names(counters.len()),
                transitions: names(transitions.len()),
                slots: names(counters.len()),
                storage: Vec::new(),
            };
            let machine = Self {
                counters,
                transitions,
                outline,
            };
            let answer = machine.search_naively();
            if answer.states >= least_states {
                return (machine, answer);
            }
        }
    }

    fn successors(&self, values: &[u64]) -> impl Iterator<Item = (usize, Vec<u64>)> {
        self.transitions
            .iter()
            .enumerate()
            .filter_map(move |(index, transition)| {
                let (sum, modulus) = (
                    values[transition.changed] + transition.step,
                    self.counters[transition.changed].modulus,
                );
                let mut next = values.to_vec();
                next[transition.changed] = sum % modulus;
                (values[transition.watched] != transition.veto
                    && (transition.wraps || sum < modulus))
                    .then_some((index, next))
            })
    }

    fn search_naively(&self) -> Answer {
        let mut level = vec![vec![0; self.counters.len()]];
        let mut seen: HashSet<Vec<u64>> = level.iter().cloned().collect();
        let (mut tally, mut levels) = (Tally::new(self.transitions.len()), 0);
        while !level.is_empty() {
            levels += 1;
            for values in std::mem::take(&mut level) {
                tally.expanded += 1;
                tally.bounds.merge(&bounds_of(&values));
                tally.dead_markings += u64::from(self.successors(&values).next().is_none());
                for (transition, next) in self.successors(&values) {
                    tally.arcs[transition] += 1;
                    level.extend(seen.insert(next.clone()).then_some(next));
                }
            }
        }
        Answer {
            states: seen.len() as u64,
            depth: levels - 1,
            tally,
        }
    }

    fn unpack(&self, numbering: &Numbering, row: &[u64]) -> Vec<u64> {
        let value = |(slot, counter): (usize, &Counter)| match (
            counter.shift,
            numbering.layout().get(row, slot),
        ) {
            (Some(shift), stored) => stored >> shift,
            (None, number) => str::from_utf8(numbering.value(slot, number))
                .unwrap()
                .parse()
                .unwrap(),
        };
        self.counters.iter().enumerate().map(value).collect()
    }

    fn pack(
        &self,
        numbering: &Numbering,
        values: &[u64],
        requests: &mut GrowthRequest,
    ) -> Option<Vec<u64>> {
        let (mut row, mut fits) = (vec![0; numbering.layout().words()], true);
        for (slot, (counter, value)) in self.counters.iter().zip(values).enumerate() {
            let text = || value.to_string().into_bytes();
            let stored = counter
                .shift
                .map(|shift| value << shift)
                .or_else(|| numbering.number(slot, &text()));
            match stored {
                Some(stored) if numbering.layout().set(&mut row, slot, stored) => continue,
                Some(stored) => requests.count(slot, stored),
                None => requests.value(slot, text()),
            }
            fits = false;
        }
        fits.then_some(row)
    }
}

impl Model for Machine {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn start(&self) -> Result<(Numbering, Vec<u64>), Diagnostic> {
        let mut numbering = Numbering::blank(self.counters.len());
        loop {
            let mut requests = GrowthRequest::default();
            match self.pack(&numbering, &vec![0; self.counters.len()], &mut requests) {
                Some(row) => return Ok((numbering, row)),
                None => numbering.grow(requests, &mut Growth::default()),
            }
        }
    }

    fn expander(&self, _cache_bytes: usize) -> Box<dyn Expander> {
        Box::new(Stepper {
            machine: self.clone(),
            bounds: Bounds::default(),
        })
    }

    fn marking(&self, numbering: &Numbering, row: &[u64]) -> Vec<String> {
        self.unpack(numbering, row)
            .iter()
            .map(u64::to_string)
            .collect()
    }

    fn observer(
        &self,
        _: &[Snippet],
        _: &[&Snippet],
        _: usize,
    ) -> Result<Box<dyn Observer>, Vec<Diagnostic>> {
        unreachable!("these searches have no queries")
    }

    fn replayer(&self) -> Box<dyn Replayer> {
        unreachable!("these searches have no traces")
    }

    fn labeller(&self, _: &[LabelRule], _: usize) -> Result<Box<dyn Labeller>, Vec<Diagnostic>> {
        unreachable!("these searches have no languages")
    }

    fn multiset_collector(&self) -> Option<Box<dyn MultisetCollector>> {
        None
    }
}

struct Stepper {
    machine: Machine,
    bounds: Bounds,
}

impl Expander for Stepper {
    fn expand(
        &mut self,
        numbering: &Numbering,
        rows: &[u64],
        out: &mut Expansion,
    ) -> Result<(), Diagnostic> {
        let words = numbering.layout().words();
        for row in rows.chunks(words) {
            let values = self.machine.unpack(numbering, row);
            self.bounds.merge(&bounds_of(&values));
            let mut is_parked = false;
            for (transition, next) in self.machine.successors(&values) {
                match self.machine.pack(numbering, &next, &mut out.requests) {
                    Some(row) => out.push(transition as u32, &row),
                    None => is_parked = true,
                }
            }
            if is_parked {
                out.park(words)
            } else {
                out.close()
            }
            if out.is_full() {
                break;
            }
        }
        Ok(())
    }

    fn bounds(&mut self, _: &Numbering) -> Bounds {
        self.bounds.clone()
    }

    fn memory_bytes(&self) -> usize {
        0
    }
}
