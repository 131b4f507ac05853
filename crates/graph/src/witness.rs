//! The path that shows why a CTL formula has its value, as far as one path can.

use crate::ctl::CheckedFormula;
use crate::path_search::PathSearch;
use crate::{Arc, Graph, UNREACHED};
use fixedbitset::FixedBitSet;
use statefleet_diagnostics::Halt;
use statefleet_logic::{Formula, PathQuantifier};

#[derive(Clone)]
pub struct Witness<'a> {
    graph: &'a Graph,
    node: u32,
    pub arcs: Vec<Arc>,
    pub loop_start: Option<usize>,
}

impl<'a> Witness<'a> {
    /// Finds the path from `start`, each part of which is the shortest of its kind. Returns None if
    /// the value rests on all paths.
    pub fn of(
        graph: &'a Graph,
        checked: &CheckedFormula,
        start: u32,
    ) -> Result<Option<Self>, Halt> {
        let mut witness = Self {
            graph,
            node: start,
            arcs: Vec::new(),
            loop_start: None,
        };
        Ok(witness.explain(checked)?.then_some(witness))
    }

    /// Extends the path. Returns whether it shows anything.
    fn explain(&mut self, checked: &CheckedFormula) -> Result<bool, Halt> {
        let (graph, parts) = (self.graph, &checked.parts);
        let holds = checked.holds[self.node as usize];
        let holds_in = |part: usize| move |node: u32| parts[part].holds[node as usize];
        match (checked.formula, holds) {
            (Formula::State(_), _) => Ok(true),
            (Formula::Not(_), _) => self.explain(&parts[0]),
            (Formula::All(_) | Formula::Any(_), _) => {
                let here = self.node as usize;
                let deciding = || parts.iter().filter(|part| part.holds[here] == holds);
                let is_plain = |part: &&CheckedFormula| matches!(part.formula, Formula::State(_));
                let one_is_enough = holds == matches!(checked.formula, Formula::Any(_));
                if one_is_enough && deciding().any(|part| is_plain(&part)) {
                    return Ok(true);
                }
                let mut attempts = Vec::new();
                for part in deciding().filter(|part| !is_plain(part)) {
                    let mut attempt = self.clone();
                    attempts.extend(attempt.explain(part)?.then_some(attempt));
                }
                Ok(self.adopt_shortest(attempts))
            }
            (Formula::ExistsNext(_), true) => {
                self.walk(false, |_| false, holds_in(0));
                self.explain(&parts[0]).map(|_| true)
            }
            (Formula::Until(PathQuantifier::Some, ..), true) => {
                self.walk(true, holds_in(0), holds_in(1));
                self.explain(&parts[1]).map(|_| true)
            }
            (Formula::Until(PathQuantifier::All, ..), false) => {
                let fails = |node: u32| !checked.holds[node as usize];
                let ends = |node: u32| fails(node) && (!holds_in(0)(node) || graph.is_sink(node));
                let (mut ending, mut circling, mut failing) =
                    (self.clone(), self.clone(), checked.holds.clone());
                failing.toggle_range(..);
                let attempts = [
                    ending.walk(true, fails, ends).then_some(ending),
                    circling.circle(&failing)?.then_some(circling),
                ];
                Ok(self.adopt_shortest(attempts.into_iter().flatten()))
            }
            _ => Ok(false),
        }
    }

    fn adopt_shortest(&mut self, attempts: impl IntoIterator<Item = Self>) -> bool {
        let shortest = attempts.into_iter().min_by_key(|path| path.arcs.len());
        shortest.map(|shortest| *self = shortest).is_some()
    }

    /// Goes to the nearest cycle within `nodes`, if there is one, and once round it.
    fn circle(&mut self, nodes: &FixedBitSet) -> Result<bool, Halt> {
        let (graph, mut search) = (self.graph, PathSearch::new(self.graph)?);
        let mut follows = |arc: Arc| nodes[arc.target as usize];
        search.run(graph, [self.node].into_iter(), &mut follows, |_| Ok(()))?;
        let is_within = |node: u32| nodes[node as usize];
        let returns =
            |node: u32, to| is_within(to) && search.component(to) == search.component(node);
        let is_on_cycle = |node| is_within(node) && graph.targets(node).any(|to| returns(node, to));
        if !self.walk(true, is_within, is_on_cycle) {
            return Ok(false);
        }
        let entry = self.node;
        self.loop_start = Some(self.arcs.len());
        Ok(self.walk(false, is_within, |node| node == entry))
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
