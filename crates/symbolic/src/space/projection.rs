//! The combinations of values that some slots take in a set, and the states that have chosen ones.

use super::Space;
use crate::budget::Result;
use crate::forest::{EMPTY, NodeId, Set, TERMINAL};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Each level that has any of the slots maps its values to the first that is the same in those.
pub struct Projection(BTreeMap<usize, Vec<u32>>);

impl Space {
    pub fn projection(&self, slots: &[usize]) -> Projection {
        let mut positions = BTreeMap::<usize, Vec<u32>>::new();
        for &(level, position) in slots.iter().map(|&slot| &self.locations[slot]) {
            positions.entry(level as usize).or_default().push(position);
        }
        let levels = positions.into_iter().map(|(level, positions)| {
            let (variable, mut firsts) = (&self.variables[level], FxHashMap::default());
            let first_like = |value| {
                let parts = Vec::from_iter(positions.iter().map(|&own| variable.part(value, own)));
                *firsts.entry(parts).or_insert(value)
            };
            (
                level,
                (0..variable.values.len() as u32).map(first_like).collect(),
            )
        });
        Projection(levels.collect())
    }

    /// Returns a diagram with only the levels of `projection`.
    pub fn project(&mut self, set: &Set, projection: &Projection) -> Result<Set> {
        self.operation(|space| space.project_node(set.id(), projection))
    }

    fn project_node(&mut self, node: NodeId, projection: &Projection) -> Result<NodeId> {
        let level = self.forest.level(node);
        if projection
            .0
            .keys()
            .next()
            .is_none_or(|&lowest| level < lowest)
        {
            return Ok(node.min(TERMINAL));
        }
        self.once((node, 0), |space| {
            let start = space.push_children(node, |space, _, child| {
                space.project_node(child, projection)
            })?;
            let firsts = projection.0.get(&level);
            for edge in &mut space.forest.stack[start..] {
                edge.value = firsts.map_or(0, |firsts| firsts[edge.value as usize]);
            }
            space.forest.make_projected(firsts.map(|_| level), start)
        })
    }

    /// Deals the paths of a projected set out to `N` sets, by the number that `choose` gives for the
    /// path as a state. A path for which it gives `None` is in none.
    pub fn deal<const N: usize>(
        &mut self,
        projected: &Set,
        choose: &mut impl FnMut(&mut Self, &[u32]) -> Result<Option<usize>>,
    ) -> Result<[Set; N]> {
        self.collect_if_crowded();
        let dealt = self.deal_node(projected.id(), &mut vec![0; self.top() + 1], choose)?;
        Ok(dealt.map(|node| self.forest.hold(node)))
    }

    fn deal_node<const N: usize>(
        &mut self,
        node: NodeId,
        path: &mut [u32],
        choose: &mut impl FnMut(&mut Self, &[u32]) -> Result<Option<usize>>,
    ) -> Result<[NodeId; N]> {
        if node == TERMINAL {
            let chosen = choose(self, path)?;
            return Ok(std::array::from_fn(|own| {
                if chosen == Some(own) { TERMINAL } else { EMPTY }
            }));
        }
        let (level, mut children) = (self.forest.level(node), Vec::new());
        for position in self.forest.positions(node) {
            let edge = self.forest.edge(position);
            path[level] = edge.value;
            children.push((edge.value, self.deal_node::<N>(edge.child, path, choose)?));
        }
        Ok(std::array::from_fn(|own| {
            let start = self.forest.stack.len();
            (children.iter()).for_each(|(value, dealt)| self.forest.push(*value, dealt[own]));
            self.forest.make(level, start)
        }))
    }

    /// Returns the states of `set` whose projections are among the `chosen`.
    pub fn restrict(&mut self, set: &Set, projection: &Projection, chosen: &Set) -> Result<Set> {
        self.operation(|space| space.restrict_node(set.id(), projection, chosen.id()))
    }

    /// Returns the states of `set` that have the same projection as `state`.
    pub fn restrict_to(
        &mut self,
        set: &Set,
        projection: &Projection,
        state: &[u32],
    ) -> Result<Set> {
        self.operation(|space| {
            let chosen = projection.0.keys().fold(TERMINAL, |child, &level| {
                let start = space.forest.stack.len();
                space.forest.push(state[level], child);
                space.forest.make(level, start)
            });
            space.restrict_node(set.id(), projection, chosen)
        })
    }

    fn restrict_node(
        &mut self,
        node: NodeId,
        projection: &Projection,
        chosen: NodeId,
    ) -> Result<NodeId> {
        if chosen == EMPTY || chosen == TERMINAL {
            return Ok(if chosen == EMPTY { EMPTY } else { node });
        }
        let firsts = projection.0.get(&self.forest.level(node));
        self.once((node, chosen), |space| {
            space.map_children(node, |space, value, child| {
                let rest = |firsts: &Vec<u32>| space.forest.child(chosen, firsts[value as usize]);
                space.restrict_node(child, projection, firsts.map_or(chosen, rest))
            })
        })
    }
}
