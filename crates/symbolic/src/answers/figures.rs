//! The numbers of markings and arcs, and the bounds of places.

use super::Answers;
use crate::budget::Result;
use crate::forest::{NodeId, Set};
use crate::layers::{Layers, Number};
use crate::space::{Sources, Space, Sum};
use crate::trie::{END, TrieId};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use statefleet_model::{Bounds, Model, MultisetBounds, Range};
use std::sync::Arc;

/// With no more states than this, a `u128` holds the arcs of more events than memory does.
const MOST_BITS_FOR_U128: u64 = 88;
/// The memo takes at most this share of the memory before it starts afresh.
const MEMO_SHARE: usize = 8;

/// Counts the pairs of a state and an event that applies to it.
struct ArcCounter<'a, N> {
    layers: &'a Layers,
    below: Vec<Vec<N>>,
    memo: FxHashMap<(NodeId, TrieId), N>,
}

pub fn clamped(tokens: i128) -> u64 {
    tokens.try_into().unwrap_or(u64::MAX)
}

pub fn count(space: &mut Space, reached: &Sources, answers: &mut Answers) -> Result<()> {
    let layers = space.layers(&reached.all);
    let states = answers.states.insert(layers.count());
    let count_arcs = if states.bits() <= MOST_BITS_FOR_U128 {
        arcs::<u128>
    } else {
        arcs::<BigUint>
    };
    answers.bounds = Some(bounds(space, &layers)?);
    drop(layers);
    space.complete_guards();
    answers.arcs = Some(count_arcs(space, reached)?);
    let dead = space.dead(reached)?;
    answers.dead_markings = Some(space.layers(&dead).count());
    Ok(())
}

fn arcs<N: Number>(space: &mut Space, reached: &Sources) -> Result<Vec<BigUint>> {
    let subject = Arc::clone(&space.subject);
    let class_of = &subject.decomposition.class_of;
    let mut arcs = vec![BigUint::ZERO; class_of.len()];
    let most_remembered = space.forest.budget.memory_bytes / MEMO_SHARE / 64;
    for (sources, class) in reached
        .of_class
        .iter()
        .zip(0..)
        .filter(|own| !own.0.is_empty())
    {
        let layers = &space.layers(sources);
        let mut counter = ArcCounter::<N> {
            layers,
            below: layers.paths_below(),
            memo: FxHashMap::default(),
        };
        let above = layers.paths_above::<N>();
        for transition in (0..class_of.len()).filter(|&own| class_of[own] == class) {
            let guards = space.relations.guards[transition].clone();
            let mut sum = counter.below[layers.top()][0].clone() * N::from(guards.always);
            for (level, trie) in guards.roots {
                for (paths, position) in above[level as usize].iter().zip(0..) {
                    sum += &(counter.count_anew(space, level as usize, position, trie)?
                        * paths.clone());
                }
            }
            arcs[transition] = sum.into();
            if counter.memo.len() > most_remembered {
                counter.memo.clear();
            }
        }
    }
    Ok(arcs)
}

impl<N: Number> ArcCounter<'_, N> {
    fn count(&mut self, space: &mut Space, level: usize, position: u32, trie: TrieId) -> Result<N> {
        if trie == END {
            return Ok(self.below[level][position as usize].clone());
        }
        let key = (self.layers[level].ids[position as usize], trie);
        if let Some(known) = self.memo.get(&key) {
            return Ok(known.clone());
        }
        let sum = self.count_anew(space, level, position, trie)?;
        self.memo.insert(key, sum.clone());
        Ok(sum)
    }

    fn count_anew(
        &mut self,
        space: &mut Space,
        level: usize,
        position: u32,
        trie: TrieId,
    ) -> Result<N> {
        let (edges, mut sum) = (self.layers[level].node(position as usize), N::default());
        space.forest.spend(2 + edges.len())?;
        for &edge in edges {
            if level > space.tries[trie].level as usize {
                sum += &self.count(space, level - 1, edge.child, trie)?;
                continue;
            }
            let first = space.moves.len();
            space.push_moves(trie, edge)?;
            for index in first..space.moves.len() {
                let own = space.moves[index];
                let below = self.count(space, level - 1, own.child, own.next)?;
                sum += &if own.weight == 1 {
                    below
                } else {
                    below * N::from(own.weight.into())
                };
            }
            space.moves.truncate(first);
        }
        Ok(sum)
    }
}

fn bounds(space: &mut Space, layers: &Layers) -> Result<Bounds> {
    let subject = Arc::clone(&space.subject);
    let (decomposition, mut places) = (&subject.decomposition, Vec::new());
    let values = Vec::from_iter(layers.0.iter().map(|layer| layer.values()));
    for place in 0..decomposition.places.len() as u32 {
        let mut sum = Sum::default();
        let constant = space.add_tokens(&mut sum, &[place], 1)?;
        let (least, most) = sum
            .range_on_one_level(&values)
            .unwrap_or_else(|| sum.range(layers));
        places.push(Range {
            lower: clamped(constant + least),
            upper: clamped(constant + most),
        });
    }
    let (constant, mut all) = (decomposition.constant_tokens, Sum::default());
    let slots = Vec::from_iter(0..space.locations.len());
    space.add_to_sum(&mut all, &slots, 1, Space::all_tokens)?;
    let mut of_one_colour = constant.of_one_colour;
    for slot in slots {
        let (level, position) = space.locations[slot];
        for &value in &values[level as usize] {
            let part = space.variables[level as usize].part(value, position);
            of_one_colour = of_one_colour.max(space.tokens(slot, part)?.of_one_colour);
        }
    }
    Ok(Bounds {
        places,
        max_tokens_of_one_colour: of_one_colour,
        max_tokens_in_marking: clamped(i128::from(constant.all) + all.range(layers).1),
    })
}

pub fn multisets(
    model: &dyn Model,
    space: &mut Space,
    reached: &Set,
    answers: &Answers,
) -> Result<Vec<MultisetBounds>> {
    let Some(mut collector) = model.multiset_collector() else {
        let places = answers.bounds.iter().flat_map(|bounds| &bounds.places);
        return Ok(places
            .copied()
            .map(MultisetBounds::of_black_tokens)
            .collect());
    };
    let values = Vec::from_iter(space.layers(reached).0.iter().map(|layer| layer.values()));
    // These rows are no states, but every value of every level is in one of them.
    for number in 0..values.iter().map(Vec::len).max().unwrap_or(0).max(1) {
        let nth = |own: &Vec<u32>| own.get(number).or(own.last()).copied().unwrap_or(0);
        let slots = space.slot_values(&Vec::from_iter(values.iter().map(nth)));
        space.forest.spend(slots.len())?;
        let row = space.meaning.numbering.pack(slots.into_iter().enumerate());
        collector.note(&space.meaning.numbering, &row);
    }
    Ok(collector.bounds(&space.meaning.numbering)?)
}
