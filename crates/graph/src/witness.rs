//! The shortest paths in a graph that show why a CTL formula has its value.

use crate::ctl::CheckedFormula;
use crate::path_search::PathSearch;
use crate::{Arc, Graph, UNREACHED};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::Halt;
use statefleet_logic::PathFinder;

#[derive(Clone)]
pub struct Witness<'a> {
    graph: &'a Graph,
    node: u32,
    pub arcs: Vec<Arc>,
    pub loop_start: Option<usize>,
}

impl<'a> PathFinder for &'a Graph {
    type Set = FixedBitSet;
    type Path = Witness<'a>;
    type Error = Halt;

    fn steps(&self, path: &Witness) -> usize {
        path.arcs.len()
    }

    fn ends_in(&self, path: &Witness, set: &FixedBitSet) -> bool {
        set[path.node as usize]
    }

    fn step(&mut self, path: &mut Witness, goal: &FixedBitSet) -> Result<bool, Halt> {
        Ok(path.walk(false, |_| false, |node| goal[node as usize]))
    }

    fn walk(
        &mut self,
        path: &mut Witness,
        passable: &FixedBitSet,
        goal: &FixedBitSet,
    ) -> Result<bool, Halt> {
        Ok(path.walk(
            true,
            |node| passable[node as usize],
            |node| goal[node as usize],
        ))
    }

    fn walk_to_end(
        &mut self,
        path: &mut Witness,
        avoided: &FixedBitSet,
        before: &FixedBitSet,
    ) -> Result<bool, Halt> {
        let is_passable = |node: u32| !avoided[node as usize];
        let ends = |node: u32| is_passable(node) && (!before[node as usize] || self.is_sink(node));
        Ok(path.walk(true, is_passable, ends))
    }

    fn circle(&mut self, path: &mut Witness, avoided: &FixedBitSet) -> Result<bool, Halt> {
        let (graph, mut search) = (*self, PathSearch::new(self)?);
        let is_within = |node: u32| !avoided[node as usize];
        let mut follows = |arc: Arc| is_within(arc.target);
        search.run(graph, [path.node].into_iter(), &mut follows, |_| Ok(()))?;
        let returns =
            |node: u32, to| is_within(to) && search.component(to) == search.component(node);
        let is_on_cycle = |node| is_within(node) && graph.targets(node).any(|to| returns(node, to));
        if !path.walk(true, is_within, is_on_cycle) {
            return Ok(false);
        }
        let entry = path.node;
        path.loop_start = Some(path.arcs.len());
        Ok(path.walk(false, is_within, |node| node == entry))
    }
}

impl<'a> Witness<'a> {
    /// Finds the path from `start`, each part of which is the shortest of its kind. Returns None if
    /// the value rests on all paths.
    pub fn of(
        mut graph: &'a Graph,
        checked: &CheckedFormula,
        start: u32,
    ) -> Result<Option<Self>, Halt> {
        let mut witness = Self {
            graph,
            node: start,
            arcs: Vec::new(),
            loop_start: None,
        };
        Ok(checked
            .explain(&mut graph, &mut witness)?
            .then_some(witness))
    }

    /// Takes a shortest way to a goal, if there is one. Only the nodes after the start need be
    /// passable.
    fn walk(
        &mut self,
        may_stay: bool,
        is_passable: impl Fn(u32) -> bool,
        is_goal: impl Fn(u32) -> bool,
    ) -> bool {
        let (graph, start) = (self.graph, self.node);
        if may_stay && is_goal(start) {
            return true;
        }
        let mut parents = vec![UNREACHED; graph.nodes() as usize];
        let (mut queue, mut next) = (vec![start], 0);
        let (mut source, goal) = 'search: loop {
            let Some(&source) = queue.get(next) else {
                return false;
            };
            next += 1;
            for target in graph.targets(source) {
                if is_goal(target) {
                    break 'search (source, target);
                }
                if target != start && parents[target as usize] == UNREACHED && is_passable(target) {
                    parents[target as usize] = source;
                    queue.push(target);
                }
            }
        };
        let (first, mut target) = (self.arcs.len(), goal);
        while source != UNREACHED {
            self.arcs
                .extend(graph.arcs(source).find(|arc| arc.target == target));
            (source, target) = (parents[source as usize], source);
        }
        self.arcs[first..].reverse();
        self.node = goal;
        true
    }
}
