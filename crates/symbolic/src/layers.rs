//! One diagram by itself, level by level, for counting and for storing.

use crate::forest::{EMPTY, Edge, Forest, NodeId};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::ops::{AddAssign, Index, Mul};

/// A number of states: a `u128` where that is sure to be enough, and otherwise a `BigUint`.
pub trait Number:
    Clone + Default + From<u64> + Into<BigUint> + for<'a> AddAssign<&'a Self> + Mul<Output = Self>
{
}

impl Number for u128 {}
impl Number for BigUint {}

/// There is a layer for each level. Level 0 has the terminal, unless the set is empty.
#[derive(Default)]
pub struct Layers(pub Vec<Layer>);

/// The nodes of one level. An edge's child is a position in the layer below.
#[derive(Default, Serialize, Deserialize)]
pub struct Layer {
    pub ends: Vec<u32>,
    pub edges: Vec<Edge>,
    /// Each node has its number in the forest here.
    #[serde(skip)]
    pub ids: Vec<NodeId>,
}

impl Layer {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn node(&self, position: usize) -> &[Edge] {
        let start = position
            .checked_sub(1)
            .map_or(0, |before| self.ends[before]);
        &self.edges[start as usize..self.ends[position] as usize]
    }

    pub fn nodes(&self) -> impl Iterator<Item = &[Edge]> {
        (0..self.len()).map(|position| self.node(position))
    }

    /// Lists the values that this level takes, each once.
    pub fn values(&self) -> Vec<u32> {
        let end = self.edges.iter().map(|edge| edge.value + 1).max();
        let mut is_taken = vec![false; end.unwrap_or(0) as usize];
        (self.edges.iter()).for_each(|edge| is_taken[edge.value as usize] = true);
        Vec::from_iter((0..is_taken.len() as u32).filter(|&value| is_taken[value as usize]))
    }

    /// Returns the number of paths from each node, given those from the nodes `below`.
    fn paths<N: Number>(&self, below: &[N]) -> Vec<N> {
        let of_node = |edges: &[Edge]| {
            let mut sum = N::default();
            (edges.iter()).for_each(|edge| sum += &below[edge.child as usize]);
            sum
        };
        self.nodes().map(of_node).collect()
    }
}

impl Index<usize> for Layers {
    type Output = Layer;

    fn index(&self, level: usize) -> &Layer {
        &self.0[level]
    }
}

impl Layers {
    pub fn of(forest: &Forest, root: NodeId, top: usize) -> Self {
        let (mut layers, mut ids) = (Vec::new(), Vec::from_iter((root != EMPTY).then_some(root)));
        for _ in 0..=top {
            let (mut layer, mut below, mut positions) =
                (Layer::default(), Vec::new(), FxHashMap::default());
            for &node in &ids {
                for &Edge { value, child } in forest.edges(node) {
                    let child = *positions.entry(child).or_insert_with(|| {
                        below.push(child);
                        below.len() as u32 - 1
                    });
                    layer.edges.push(Edge { value, child });
                }
                layer.ends.push(layer.edges.len() as u32);
            }
            layer.ids = std::mem::replace(&mut ids, below);
            layers.push(layer);
        }
        layers.reverse();
        Self(layers)
    }

    pub fn top(&self) -> usize {
        self.0.len() - 1
    }

    /// Returns the number of nodes, without the terminal.
    pub fn nodes(&self) -> usize {
        self.0[1..].iter().map(Layer::len).sum()
    }

    pub fn edges(&self) -> usize {
        self.0.iter().map(|layer| layer.edges.len()).sum()
    }

    pub fn count(&self) -> BigUint {
        let terminal = vec![BigUint::from(1_u8); self[0].len()];
        let top = (self.0[1..].iter()).fold(terminal, |below, layer| layer.paths(&below));
        top.into_iter().sum()
    }

    /// Returns the values, by level, of a path whose `weight`s have the least sum.
    pub fn lightest(&self, weight: impl Fn(usize, u32) -> u64) -> Option<Vec<u32>> {
        // Each node has the least sum from it down, and the edge that has it.
        let mut best = vec![vec![(0, Edge { value: 0, child: 0 }); self[0].len()]];
        for level in 1..=self.top() {
            let sum = |&edge: &Edge| {
                let (below, _) = best[level - 1][edge.child as usize];
                (weight(level, edge.value) + below, edge)
            };
            let least = |edges: &[Edge]| edges.iter().map(sum).min_by_key(|own| own.0);
            best.push(self[level].nodes().filter_map(least).collect());
        }
        let (mut values, mut position) = (vec![0; best.len()], 0);
        for (value, layer) in values.iter_mut().zip(&best).rev() {
            let (_, edge) = layer.get(position)?;
            (*value, position) = (edge.value, edge.child as usize);
        }
        Some(values)
    }

    /// Returns for each node of each level the number of paths from it to the terminal.
    pub fn paths_below<N: Number>(&self) -> Vec<Vec<N>> {
        let mut paths = vec![vec![N::from(1); self[0].len()]];
        for (below, layer) in self.0[1..].iter().enumerate() {
            paths.push(layer.paths(&paths[below]));
        }
        paths
    }

    /// Returns for each node of each level the number of paths from the root to it.
    pub fn paths_above<N: Number>(&self) -> Vec<Vec<N>> {
        let mut paths = Vec::from_iter(self.0.iter().map(|own| vec![N::default(); own.len()]));
        paths[self.top()].fill(N::from(1));
        for level in (1..=self.top()).rev() {
            let (lower, upper) = paths.split_at_mut(level);
            for (edges, own) in self[level].nodes().zip(&upper[0]) {
                (edges.iter()).for_each(|edge| lower[level - 1][edge.child as usize] += own);
            }
        }
        paths
    }
}
