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

    /// Returns a shortest way to `goal` through the layers from `first` on, if they have one.
    pub fn way_to(
        &self,
        space: &mut Space,
        goal: &Set,
        first: usize,
    ) -> Result<Option<Vec<State>>> {
        for distance in first..self.layers.len() {
            let ends = space.intersection(&self.layers[distance], goal)?;
            let Some(end) = space.pick_shallow(&ends) else {
                continue;
            };
            let mut states = vec![end];
            for layer in self.layers[..distance].iter().rev() {
                let (sources, child) = (
                    space.sources(layer)?,
                    space.singleton(&states[states.len() - 1]),
                );
                let parents = space.predecessors(&sources, &child)?;
                states.push(space.pick_shallow(&parents).ok_or_else(no_path)?);
            }
            states.reverse();
            return Ok(Some(states));
        }
        Ok(None)
    }

    /// Goes on until there is a way to `goal`, or no new state.
    pub fn find(
        &mut self,
        space: &mut Space,
        passable: Option<&Set>,
        goal: &Set,
    ) -> Result<Option<Vec<State>>> {
        let mut first = 0;
        loop {
            let way = self.way_to(space, goal, first)?;
            first = self.layers.len();
            if way.is_some() || !self.deepen(space, passable)? {
                return Ok(way);
            }
        }
    }
}
