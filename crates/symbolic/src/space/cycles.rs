//! The states from which a path goes on for ever.
//!
//! Dropping the states without a successor takes a round for each step of the longest path. But a cycle
//! returns to its value on every level. So it has no move between two strongly connected components of a
//! level's values, such as one that counts a retransmission. Without those moves paths are shorter, and
//! further moves cannot be undone. What is left at last has every cycle, and saturation finds the ways to it.

use super::Space;
use crate::budget::Result;
use crate::forest::Set;
use crate::trie::Move;
use rustc_hash::FxHashSet;
use statefleet_graph::{Arc, Components, Graph, Packing, PathSearch};

/// Many sets are settled in so many rounds, which can share cached results with other formulas.
const FIRST_ATTEMPT_ROUND: u64 = 3;
const ATTEMPT_ROUND_GROWTH: u64 = 16;
/// An attempt ends after so many rounds that forbid no move.
const MOST_IDLE_ROUNDS: u32 = 2;
/// A move takes so many bytes in its table, and later in a graph.
const MOVE_BYTES: usize = 20;
const VALUE_BYTES: usize = 16 + PathSearch::NODE_BYTES;

/// Keeps steps backward to the moves that can lie on a cycle.
pub struct MoveFilter {
    /// The values of all levels are numbered as the nodes of one graph. This has each level's first.
    first_nodes: Vec<u32>,
    nodes: u32,
    /// Without these, every move is allowed.
    components: Option<Components>,
    /// The arcs that this round has found have these moves.
    used: FxHashSet<(u32, u32)>,
}

impl MoveFilter {
    fn new(space: &Space) -> Self {
        let mut nodes = 0;
        let first_nodes = space.variables.iter().map(|variable| {
            let end = nodes + variable.values.len() as u32;
            std::mem::replace(&mut nodes, end)
        });
        Self {
            first_nodes: first_nodes.collect(),
            nodes,
            components: None,
            used: FxHashSet::default(),
        }
    }

    fn ends(&self, level: usize, own: Move) -> (u32, u32) {
        let first = self.first_nodes[level];
        (first + own.from, first + own.to)
    }

    /// Both values of the move must be those of states.
    pub fn allows(&self, level: usize, own: Move) -> bool {
        let (from, to) = self.ends(level, own);
        (self.components.as_ref()).is_none_or(|all| all.of[from as usize] == all.of[to as usize])
    }

    /// Notes that an arc has this move. Returns true if the filter's memory has grown.
    pub fn note(&mut self, level: usize, own: Move) -> bool {
        let capacity = self.used.capacity();
        if own.from != own.to {
            self.used.insert(self.ends(level, own));
        }
        self.used.capacity() > capacity
    }

    /// Forbids each move that this round's moves cannot undo. Returns true if the round has used such a move.
    fn narrow(&mut self) -> Result<bool> {
        let used = std::mem::take(&mut self.used);
        let arcs = (used.iter()).map(|&(from, target)| (from, Arc { label: 0, target }));
        let graph = Graph::collect(Packing::new(self.nodes, 0), self.nodes, arcs);
        let components = Components::of(&graph, false, &|_| Ok(()))?;
        let is_narrower = !components.left.is_clear();
        self.components = Some(components);
        Ok(is_narrower)
    }

    pub fn memory_bytes(&self) -> usize {
        self.used.capacity() * MOVE_BYTES + self.nodes as usize * VALUE_BYTES
    }
}

impl Space {
    /// Returns the states of `set` from which a path stays inside it for ever.
    pub fn staying(&mut self, set: &Set) -> Result<Set> {
        let (mut set, mut round, mut next_attempt) = (set.clone(), 0, FIRST_ATTEMPT_ROUND);
        while self.drop_ends(&mut set)? {
            round += 1;
            if round == next_attempt {
                next_attempt *= ATTEMPT_ROUND_GROWTH;
                if let Some(core) = self.cyclic_core(&set)? {
                    return self.reaching(&set, &core);
                }
            }
        }
        Ok(set)
    }

    /// Drops the states that have no successor in `set`. Returns false if that is none, or all.
    fn drop_ends(&mut self, set: &mut Set) -> Result<bool> {
        let sources = self.sources(set)?;
        *set = self.predecessors(&sources, set)?;
        Ok(*set != sources.all && !set.is_empty())
    }

    /// Returns a part of `set` that has all its cycles, and in which each state has a successor. Gives
    /// up when no more moves can be forbidden, since further rounds then cost more than plain ones.
    fn cyclic_core(&mut self, set: &Set) -> Result<Option<Set>> {
        self.move_filter = Some(MoveFilter::new(self));
        let (mut core, mut idle_rounds) = (set.clone(), 0);
        let mut settle = || {
            while idle_rounds < MOST_IDLE_ROUNDS {
                // A cached result would hide its moves.
                self.forest.caches.preimage = Default::default();
                if !self.drop_ends(&mut core)? {
                    return Ok(true);
                }
                let filter = self.move_filter.as_mut().expect("it has just been set");
                idle_rounds += u32::from(!filter.narrow()?);
            }
            Ok(false)
        };
        let is_settled = settle();
        (self.move_filter, self.forest.caches.preimage) = Default::default();
        self.account(false);
        is_settled.map(|is_settled| is_settled.then_some(core))
    }
}

#[cfg(test)]
mod tests {
    use crate::forest::Set;
    use crate::space::Space;
    use crate::space::random_nets::{PLACES, random_net, space_of};
    use fastrand::Rng;

    fn staying_by_rounds(space: &mut Space, set: &Set) -> Set {
        let sources = space.sources(set).unwrap();
        match space.predecessors(&sources, set).unwrap() {
            fewer if fewer == *set => fewer,
            fewer => staying_by_rounds(space, &fewer),
        }
    }

    #[test]
    fn forbidding_moves_loses_no_endless_path() {
        let mut narrowed_with_cycles = 0;
        for seed in 0..1500 {
            let random = &mut Rng::with_seed(seed);
            let mut space = space_of(random_net(random, seed % 3 == 0, false));
            let start = Vec::from_iter((0..PLACES).map(|_| random.u64(..4)));
            let mut set = space.reach(&start).unwrap();
            assert!(space.advance(&mut set).unwrap());
            let all = set.clone();
            for _ in 0..random.u8(..30) {
                let state = space.pick(&all, |_| random.u32(..)).unwrap();
                let avoided = space.singleton(&state);
                set = space.difference(&set, &avoided).unwrap();
            }
            // Each is worked out with what those before have left in the caches.
            let core = space.cyclic_core(&set).unwrap();
            let staying = space.staying(&set).unwrap();
            assert!(
                staying == staying_by_rounds(&mut space, &set),
                "seed {seed}"
            );
            if let Some(core) = core {
                let leading = space.reaching(&set, &core).unwrap();
                assert!(leading == staying, "seed {seed}");
                narrowed_with_cycles += usize::from(core != staying);
            }
        }
        assert!(narrowed_with_cycles > 100, "{narrowed_with_cycles}");
    }
}
