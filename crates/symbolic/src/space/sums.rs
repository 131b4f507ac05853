//! Sums to which each level adds a weight by its value: their range, and the states where they fit.

use super::Space;
use crate::budget::Result;
use crate::forest::{EMPTY, NodeId, Set};
use crate::layers::Layers;
use statefleet_model::TokenCounts;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// Each level that counts has the weight of each of its values.
#[derive(Default)]
pub struct Sum(BTreeMap<usize, Vec<i128>>);

/// The least and the greatest sum.
type Extremes = (i128, i128);

struct Filter<'a> {
    layers: &'a Layers,
    sum: &'a Sum,
    /// See [`Sum::extremes`].
    extremes: Vec<Vec<Extremes>>,
    allowed: RangeInclusive<i128>,
}

impl Sum {
    fn weight(&self, level: usize) -> impl Fn(u32) -> i128 {
        let weights = self.0.get(&level);
        move |value| weights.map_or(0, |weights| weights[value as usize])
    }

    /// Returns the level below the lowest that counts, and the highest.
    fn span(&self) -> (usize, usize) {
        let mut levels = self.0.keys().copied();
        let lowest = levels.next();
        (
            lowest.map_or(0, |own| own - 1),
            levels.next_back().or(lowest).unwrap_or(0),
        )
    }

    /// Returns what can be added up below each node, for each level of the span.
    fn extremes(&self, layers: &Layers) -> Vec<Vec<Extremes>> {
        let (base, highest) = self.span();
        let mut all = vec![vec![(0, 0); layers[base].len()]];
        for level in base + 1..=highest {
            let (below, weight) = (&all[level - base - 1], self.weight(level));
            let nodes = layers[level].nodes().map(|edges| {
                hull(edges.iter().map(|edge| {
                    let ((least, most), own) = (below[edge.child as usize], weight(edge.value));
                    (least + own, most + own)
                }))
            });
            all.push(nodes.collect());
        }
        all
    }

    /// Works like [`Self::range`] if just one level counts, from the `values` that each level takes.
    pub fn range_on_one_level(&self, values: &[Vec<u32>]) -> Option<Extremes> {
        let (&level, _) = self.0.first_key_value().filter(|_| self.0.len() == 1)?;
        let weights = values[level].iter().copied().map(self.weight(level));
        Some(hull(weights.map(|weight| (weight, weight))))
    }

    /// Returns the least and the greatest sum in a set, which must not be empty.
    pub fn range(&self, layers: &Layers) -> Extremes {
        hull(self.extremes(layers).pop().into_iter().flatten())
    }
}

fn hull(parts: impl Iterator<Item = Extremes>) -> Extremes {
    parts.fold((i128::MAX, i128::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Space {
    /// Adds to `sum` what `weight` gives for the value of each of `slots`, times `factor`.
    pub fn add_to_sum(
        &mut self,
        sum: &mut Sum,
        slots: &[usize],
        factor: i128,
        mut weight: impl FnMut(&mut Self, usize, u64) -> Result<u64>,
    ) -> Result<()> {
        for &slot in slots {
            let (level, position) = (self.locations[slot].0 as usize, self.locations[slot].1);
            let weights = sum.0.entry(level).or_default();
            weights.resize(self.variables[level].values.len(), 0);
            self.forest.spend(weights.len())?;
            for (own, value) in weights.iter_mut().zip(0..) {
                if self.variables[level].depth(value).is_some() {
                    let part = self.variables[level].part(value, position);
                    *own += factor * i128::from(weight(self, slot, part)?);
                }
            }
        }
        Ok(())
    }

    /// Adds the tokens on `places`, times `factor`. Returns those that no slot holds, times `factor`.
    pub fn add_tokens(&mut self, sum: &mut Sum, places: &[u32], factor: i128) -> Result<i128> {
        let (subject, mut constant) = (std::sync::Arc::clone(&self.subject), 0);
        for place in places
            .iter()
            .map(|&own| &subject.decomposition.places[own as usize])
        {
            self.add_to_sum(sum, &place.slots, factor, Self::all_tokens)?;
            constant += factor * i128::from(place.constant_tokens);
        }
        Ok(constant)
    }

    pub fn all_tokens(&mut self, slot: usize, value: u64) -> Result<u64> {
        Ok(self.tokens(slot, value)?.all)
    }

    pub fn tokens(&mut self, slot: usize, value: u64) -> Result<TokenCounts> {
        if self.subject.decomposition.is_count[slot] {
            return Ok(TokenCounts {
                all: value,
                of_one_colour: value,
            });
        }
        let (learner, numbering) = self.meaning.learner()?;
        Ok(learner.tokens(numbering, slot, value)?)
    }

    /// Returns the states of `set` in which `sum` is one of the `allowed`.
    pub fn with_sum(&mut self, set: &Set, sum: &Sum, allowed: RangeInclusive<i128>) -> Result<Set> {
        if set.is_empty() {
            return Ok(set.clone());
        }
        self.operation(|space| {
            let layers = &space.layers(set);
            let filter = Filter {
                layers,
                sum,
                extremes: sum.extremes(layers),
                allowed: allowed.clone(),
            };
            space.filter(&filter, layers.top(), 0, 0)
        })
    }

    /// Filters the node at `position` of a level, above which the sum is `so_far`.
    fn filter(
        &mut self,
        filter: &Filter,
        level: usize,
        position: u32,
        so_far: i128,
    ) -> Result<NodeId> {
        let (layer, base) = (&filter.layers[level], filter.sum.span().0);
        let node = layer.ids[position as usize];
        if let Some(extremes) = filter.extremes.get(level - base) {
            let (least, most) = extremes[position as usize];
            let (least, most, allowed) = (so_far + least, so_far + most, &filter.allowed);
            if allowed.contains(&least) && allowed.contains(&most) {
                return Ok(node);
            } else if most < *allowed.start() || least > *allowed.end() {
                return Ok(EMPTY);
            }
        }
        // Fewer than 2^31 weights of 64 bits each add up to at most 96 bits.
        let key = (
            u64::from(node) | ((so_far >> 64) as u64) << 32,
            so_far as u64,
        );
        if let Some(&known) = self.forest.caches.local.get(&key) {
            return Ok(known);
        }
        let (edges, start) = (layer.node(position as usize), self.forest.stack.len());
        let weight = filter.sum.weight(level);
        self.forest.spend(2 + edges.len())?;
        for edge in edges {
            let child = self.filter(filter, level - 1, edge.child, so_far + weight(edge.value))?;
            self.forest.push(edge.value, child);
        }
        let kept = self.forest.make(level, start);
        self.forest.caches.local.insert(key, kept);
        Ok(kept)
    }
}
