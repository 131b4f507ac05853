//! A model's states and events under one order of variables.
//!
//! Functions on [`NodeId`]s recurse, and those on [`Set`]s wrap them in [`Space::operation`], which collects
//! garbage if it must. Only saturation also collects while it runs, so each node that it still needs is
//! below a set, the stack, a move, an open frame or a pinned node.

mod backward;
mod breadth_first;
mod cycles;
mod events;
mod frame;
mod learning;
mod projection;
#[cfg(test)]
mod random_nets;
mod retracing;
mod saturation;
mod steps;
mod sums;
mod visited;

pub use breadth_first::BreadthFirstSearch;
pub use retracing::no_path;
pub use steps::Sources;
pub use sums::Sum;
pub use visited::Visited;

use crate::budget::{Abort, Budget, Result};
use crate::forest::{EMPTY, Forest, NodeId, Set, TERMINAL};
use crate::layers::Layers;
use crate::trie::{END, Move, TrieId, Tries};
use crate::variable::{SlotValues, Variable};
use cycles::MoveFilter;
use events::Relations;
use frame::Frame;
use learning::Projections;
use statefleet_diagnostics::StopReason;
use statefleet_model::{Decomposition, Numbering, Outline};
use std::sync::Arc;

/// Even the smallest operation takes about as long as so many steps.
const OPERATION_STEPS: usize = 4;

/// The value of each level. That of level 0 is 0.
pub type State = Vec<u32>;

/// What all orders of a model share.
pub struct Subject {
    pub outline: Outline,
    pub decomposition: Decomposition,
}

pub struct Space {
    pub subject: Arc<Subject>,
    pub forest: Forest,
    pub meaning: SlotValues,
    /// There is one for each level. That of level 0 has no slots.
    pub variables: Vec<Variable>,
    /// Each slot has its level, and its position in that level's variable.
    pub locations: Vec<(u32, u32)>,
    pub tries: Tries,
    pub relations: Relations,
    /// Each level has the trie of the events that saturation fires there.
    saturating: Vec<TrieId>,
    projections: Projections,
    /// Each level has a frame here while that is not among the open ones.
    frames: Vec<Frame>,
    open_frames: Vec<Frame>,
    pinned: Vec<NodeId>,
    /// An operation pushes its moves above those of its callers.
    pub moves: Vec<Move>,
    /// Saturation leaves out the values that would be deeper than this, and notes that it has.
    pub depth_bound: u32,
    pub has_met_bound: bool,
    /// If true, no move leads to a value that no state has had.
    keeps_to_known_values: bool,
    move_filter: Option<MoveFilter>,
    variable_bytes: usize,
}

impl Space {
    /// `variables` lists the slots of each level, from the top down.
    pub fn new(
        subject: &Arc<Subject>,
        variables: &[Vec<usize>],
        numbering: Numbering,
        budget: Budget,
    ) -> Self {
        let decomposition = &subject.decomposition;
        let levels = [Vec::new()]
            .into_iter()
            .chain(variables.iter().rev().cloned());
        let variables = Vec::from_iter(levels.map(Variable::new));
        let mut locations = vec![(0, 0); decomposition.is_count.len()];
        for (variable, level) in variables.iter().zip(0..) {
            for (&slot, position) in variable.slots.iter().zip(0..) {
                locations[slot] = (level, position);
            }
        }
        Self {
            subject: Arc::clone(subject),
            forest: Forest::new(budget),
            meaning: SlotValues {
                numbering,
                learner: decomposition.new_learner.as_ref().map(|new| new()),
                has_halting_values: decomposition.has_halting_values,
            },
            tries: Tries::new(),
            relations: Relations::new(decomposition),
            saturating: vec![END; variables.len()],
            projections: Projections::new(&decomposition.read_sets, &locations, variables.len()),
            frames: variables.iter().map(|_| Frame::default()).collect(),
            open_frames: Vec::new(),
            pinned: Vec::new(),
            moves: Vec::new(),
            depth_bound: u32::MAX,
            has_met_bound: false,
            keeps_to_known_values: false,
            move_filter: None,
            variable_bytes: 0,
            variables,
            locations,
        }
    }

    pub fn top(&self) -> usize {
        self.variables.len() - 1
    }

    /// Runs an operation, and again after a collection if the memory was not enough.
    pub fn operation(&mut self, run: impl Fn(&mut Self) -> Result<NodeId>) -> Result<Set> {
        let attempt = |space: &mut Self| {
            let result = run(space);
            space.drop_scratch();
            result
        };
        self.collect_if_crowded();
        self.forest.budget.spend(OPERATION_STEPS);
        let node = match attempt(self) {
            Err(Abort::Stopped(StopReason::Memory)) => {
                self.collect();
                if self.forest.is_exhausted() {
                    return Err(Abort::Stopped(StopReason::Memory));
                }
                attempt(self)?
            }
            other => other?,
        };
        Ok(self.forest.hold(node))
    }

    /// Forgets what an operation has left behind, as one does that is given up.
    fn drop_scratch(&mut self) {
        self.forest.stack.clear();
        self.moves.clear();
        self.open_frames.clear();
        self.pinned.clear();
        self.forest.caches.local = Default::default();
    }

    /// No operation may be under way.
    pub fn collect_if_crowded(&mut self) {
        self.drop_scratch();
        if self.forest.is_crowded() {
            self.collect();
        }
    }

    #[cold]
    fn collect(&mut self) {
        self.account(true);
        let (moves, frames) = (
            self.moves.iter().map(|own| own.child),
            self.open_frames.iter(),
        );
        let pinned = self.pinned.iter().copied();
        self.forest
            .collect(moves.chain(frames.flat_map(Frame::children)).chain(pinned));
        self.forest.budget.is_pausing |=
            self.forest.budget.pause_at.is_some() && self.forest.is_full();
    }

    /// Opens a frame with the edges that are on the stack from `start`.
    fn open_frame(&mut self, level: usize, start: usize) {
        let mut frame = std::mem::take(&mut self.frames[level]);
        frame.open(&mut self.forest, start);
        self.open_frames.push(frame);
    }

    /// Returns the frame that was opened last, and the forest to use with it.
    #[inline]
    fn frame(&mut self) -> (&mut Frame, &mut Forest) {
        (
            self.open_frames.last_mut().expect("a frame is open"),
            &mut self.forest,
        )
    }

    /// Puts the edges of the last open frame back on the stack.
    fn close_frame(&mut self, level: usize) {
        self.frames[level] = self.open_frames.pop().expect("a frame is open");
        self.frames[level].close(&mut self.forest);
    }

    pub fn empty(&mut self) -> Set {
        self.forest.hold(EMPTY)
    }

    pub fn union(&mut self, a: &Set, b: &Set) -> Result<Set> {
        self.operation(|space| space.forest.union(a.id(), b.id()))
    }

    pub fn intersection(&mut self, a: &Set, b: &Set) -> Result<Set> {
        self.operation(|space| space.forest.intersection(a.id(), b.id()))
    }

    pub fn difference(&mut self, a: &Set, b: &Set) -> Result<Set> {
        self.operation(|space| space.forest.difference(a.id(), b.id()))
    }

    pub fn layers(&self, set: &Set) -> Layers {
        Layers::of(&self.forest, set.id(), self.top())
    }

    /// Returns the set of the reachable state whose slots have these values.
    pub fn reach(&mut self, values: &[u64]) -> Result<Set> {
        let mut state = vec![0];
        for level in 1..=self.top() {
            let variable = &mut self.variables[level];
            let own = Vec::from_iter(variable.slots.iter().map(|&slot| values[slot]));
            state.push(variable.number(own.into_iter(), &self.meaning));
            self.confirm(level, state[level], 0)?;
        }
        Ok(self.singleton(&state))
    }

    pub fn singleton(&mut self, state: &[u32]) -> Set {
        let node = (1..state.len()).fold(TERMINAL, |child, level| {
            let start = self.forest.stack.len();
            self.forest.push(state[level], child);
            self.forest.make(level, start)
        });
        self.forest.hold(node)
    }

    pub fn contains(&self, set: &Set, state: &[u32]) -> bool {
        let values = state[1..].iter().rev();
        values.fold(set.id(), |node, &value| self.forest.child(node, value)) != EMPTY
    }

    /// Picks a state, if there is one. At each level it takes the value whose depth ranks lowest.
    pub fn pick<Rank: Ord>(
        &self,
        set: &Set,
        mut rank: impl FnMut(Option<u32>) -> Rank,
    ) -> Option<State> {
        let mut node = set.id();
        let mut state = vec![0; self.forest.level(node) + 1];
        for level in (1..state.len()).rev() {
            let edges = self.forest.edges(node).iter();
            let edge = edges.min_by_key(|edge| rank(self.variables[level].depth(edge.value)))?;
            (state[level], node) = (edge.value, edge.child);
        }
        (node != EMPTY).then_some(state)
    }

    /// Picks a state that is likely to be near an initial one.
    pub fn pick_shallow(&self, set: &Set) -> Option<State> {
        self.pick(set, |depth| depth)
    }

    /// Picks better than [`Self::pick_shallow`], for a pass over the whole set.
    pub fn shallowest(&self, set: &Set) -> Option<State> {
        let depth = |level: usize, value| self.variables[level].depth(value).unwrap_or(0).into();
        self.layers(set).lightest(depth)
    }

    /// Returns what a slot holds in `state`.
    pub fn slot_value(&self, state: &[u32], slot: usize) -> u64 {
        let (level, position) = self.locations[slot];
        self.variables[level as usize].part(state[level as usize], position)
    }

    pub fn slot_values(&self, state: &[u32]) -> Vec<u64> {
        Vec::from_iter((0..self.locations.len()).map(|slot| self.slot_value(state, slot)))
    }

    /// Makes a node like `node`, with each child replaced by what `child_of` returns for its edge.
    #[inline]
    fn map_children(
        &mut self,
        node: NodeId,
        child_of: impl FnMut(&mut Self, u32, NodeId) -> Result<NodeId>,
    ) -> Result<NodeId> {
        let start = self.push_children(node, child_of)?;
        Ok(self.forest.make(self.forest.level(node), start))
    }

    /// Pushes the edges that [`Self::map_children`] would make a node of. Returns where they start.
    #[inline]
    fn push_children(
        &mut self,
        node: NodeId,
        mut child_of: impl FnMut(&mut Self, u32, NodeId) -> Result<NodeId>,
    ) -> Result<usize> {
        let (start, count) = (self.forest.stack.len(), self.forest.edges(node).len());
        self.forest.spend(2 + count)?;
        for index in 0..count {
            let edge = self.forest.edges(node)[index];
            let child = child_of(self, edge.value, edge.child)?;
            self.forest.push(edge.value, child);
        }
        Ok(start)
    }

    /// Returns what `compute` gives, which is remembered for the rest of the present operation.
    #[inline]
    fn once(
        &mut self,
        key: (NodeId, NodeId),
        compute: impl FnOnce(&mut Self) -> Result<NodeId>,
    ) -> Result<NodeId> {
        let key = (key.0.into(), key.1.into());
        if let Some(&known) = self.forest.caches.local.get(&key) {
            return Ok(known);
        }
        let result = compute(self)?;
        self.forest.caches.local.insert(key, result);
        Ok(result)
    }

    /// Tells the forest what all else takes. With `is_thorough`, the variables are measured again.
    pub fn account(&mut self, is_thorough: bool) {
        if is_thorough {
            self.variable_bytes = self.variables.iter().map(Variable::memory_bytes).sum();
        }
        let learner = self.meaning.learner.as_ref();
        self.forest.outside_bytes = self.variable_bytes
            + self.tries.bytes
            + self.projections.memory_bytes()
            + (self.move_filter.as_ref()).map_or(0, MoveFilter::memory_bytes)
            // A checkpoint makes copies of the numbering.
            + 3 * self.meaning.numbering.memory_bytes()
            + learner.map_or(0, |learner| learner.memory_bytes());
    }
}
