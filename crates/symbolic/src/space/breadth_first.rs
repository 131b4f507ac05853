//! A breadth-first search on sets, which can go on after it has been given up.

use super::visited::Visited;
use super::{Space, State, no_path};
use crate::budget::Result;
use crate::forest::Set;

pub struct BreadthFirstSearch {
    /// Each has the states at one distance.
    pub layers: Vec<Set>,
    pub visited: Visited,
}

/// A state of a goal, in the first layer that has one.
pub struct Hit {
    state: State,
    distance: usize,
}

impl BreadthFirstSearch {
    pub fn new(start: &Set) -> Self {
        let (layers, mut visited) = (vec![start.clone()], Visited::default());
        visited.add(start);
        Self { layers, visited }
    }

    /// Adds the new successors of the last layer that are in `passable`. Returns false if there are none.
    pub fn deepen(&mut self, space: &mut Space, passable: Option<&Set>) -> Result<bool> {
        let mut next = space.successors(&self.layers[self.layers.len() - 1])?;
        if let Some(passable) = passable {
            next = space.intersection(&next, passable)?;
        }
        next = self.visited.new_among(space, &next)?;
        if !next.is_empty() {
            self.visited.add(&next);
            self.layers.push(next.clone());
        }
        Ok(!next.is_empty())
    }

    /// Goes on until a layer has a state of `goal`, or there is no new state.
    pub fn deepen_to(
        &mut self,
        space: &mut Space,
        passable: Option<&Set>,
        goal: &Set,
    ) -> Result<Option<Hit>> {
        let mut first = 0;
        loop {
            let hit = self.nearest(space, goal, first)?;
            first = self.layers.len();
            if hit.is_some() || !self.deepen(space, passable)? {
                return Ok(hit);
            }
        }
    }

    /// Goes on until there is a way to `goal`, or no new state.
    pub fn find(
        &mut self,
        space: &mut Space,
        passable: Option<&Set>,
        goal: &Set,
    ) -> Result<Option<Vec<State>>> {
        let hit = self.deepen_to(space, passable, goal)?;
        hit.map(|hit| self.way_to_hit(space, hit)).transpose()
    }

    /// Returns a shortest way to `goal` through the present layers, if they have one.
    pub fn way_to(&self, space: &mut Space, goal: &Set) -> Result<Option<Vec<State>>> {
        let hit = self.nearest(space, goal, 0)?;
        hit.map(|hit| self.way_to_hit(space, hit)).transpose()
    }

    /// Looks for `goal` in the layers from `first` on.
    fn nearest(&self, space: &mut Space, goal: &Set, first: usize) -> Result<Option<Hit>> {
        for distance in first..self.layers.len() {
            let ends = space.intersection(&self.layers[distance], goal)?;
            if let Some(state) = space.pick_shallow(&ends) {
                return Ok(Some(Hit { state, distance }));
            }
        }
        Ok(None)
    }

    fn way_to_hit(&self, space: &mut Space, hit: Hit) -> Result<Vec<State>> {
        let mut states = vec![hit.state];
        for layer in self.layers[..hit.distance].iter().rev() {
            let (sources, child) = (
                space.sources(layer)?,
                space.singleton(&states[states.len() - 1]),
            );
            let parents = space.predecessors(&sources, &child)?;
            states.push(space.pick_shallow(&parents).ok_or_else(no_path)?);
        }
        states.reverse();
        Ok(states)
    }
}
