//! The states that a search has visited, as a few sets.
//!
//! A union copies each node that it changes. With one set, a million layers of one state each would
//! copy a node of a million edges a million times. So a set takes in newer ones only after as much
//! other work has been done as its last union took.

use super::Space;
use crate::budget::Result;
use crate::forest::Set;

#[derive(Default)]
pub struct Visited {
    /// The oldest comes first.
    parts: Vec<Part>,
    union_steps: u64,
}

struct Part {
    set: Set,
    /// Its next union is due when all other work has taken so many steps.
    due_steps: u64,
}

impl Visited {
    pub fn add(&mut self, set: &Set) {
        let (set, due_steps) = (set.clone(), 0);
        self.parts.push(Part { set, due_steps });
    }

    pub fn contains(&self, space: &Space, state: &[u32]) -> bool {
        self.parts.iter().any(|own| space.contains(&own.set, state))
    }

    /// Returns the states of `set` that have not been visited.
    pub fn new_among(&mut self, space: &mut Space, set: &Set) -> Result<Set> {
        self.unite(space, space.forest.budget.steps - self.union_steps)?;
        let mut parts = self.parts.iter();
        parts.try_fold(set.clone(), |new, own| space.difference(&new, &own.set))
    }

    pub fn all(&mut self, space: &mut Space) -> Result<Set> {
        self.unite(space, u64::MAX)?;
        let only = self.parts.first();
        Ok(only.map_or_else(|| space.empty(), |own| own.set.clone()))
    }

    /// Makes the unions that are due by `steps`.
    fn unite(&mut self, space: &mut Space, steps: u64) -> Result<()> {
        while let [.., older, newer] = &mut self.parts[..]
            && older.due_steps <= steps
        {
            let before = space.forest.budget.steps;
            older.set = space.union(&older.set, &newer.set)?;
            older.due_steps = space.forest.budget.steps - self.union_steps;
            self.union_steps += space.forest.budget.steps - before;
            self.parts.pop();
        }
        Ok(())
    }
}
