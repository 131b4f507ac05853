//! Finds the steps, silent ones included, that show a sequence of actions.

use crate::automaton::{Automaton, SILENT};
use crate::budget::{Budget, Phase, Stopped};
use rustc_hash::FxHashSet;
use statefleet_diagnostics::Stage;
use statefleet_graph::Arc;

const PHASE: Phase = (Stage::Traces, "finding a trace");
/// This covers a visit, and its entry in a table that may be doubling.
const BYTES_PER_VISIT: usize = 56;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathArc {
    pub source: u32,
    /// This indexes the source's arcs, in the order in which the [`crate::Builder`] got them.
    pub arc: u32,
}

#[derive(Default)]
struct Visit {
    node: u32,
    shown: u32,
    /// This is the index of the visit before, from whose node `arc` leads here.
    parent: usize,
    arc: u32,
}

impl Automaton {
    /// Finds a path with the fewest steps that shows `sequence`, and ends in a halt if `must_halt`.
    pub fn path(
        &self,
        sequence: &[String],
        must_halt: bool,
        budget: Budget,
    ) -> Result<Option<Vec<PathArc>>, Stopped> {
        let wanted = sequence.iter().map(|name| self.action_named(name));
        let Some(wanted) = wanted.collect::<Option<Vec<u32>>>() else {
            return Ok(None);
        };
        let mut seen = FxHashSet::from_iter([(0, 0)]);
        let mut visits = vec![Visit::default()];
        let mut parent = 0;
        while let Some(&Visit { node, shown, .. }) = visits.get(parent) {
            let bytes = BYTES_PER_VISIT * visits.len();
            budget.check(PHASE, (parent, visits.len()), bytes)?;
            if shown as usize == wanted.len() && (!must_halt || self.is_halt(node)) {
                return Ok(Some(path_to(&visits, parent)));
            }
            for (first, arc) in self.graph.arcs(node).zip(0..) {
                if let Some((node, shown)) = self.follow(first, shown, &wanted)
                    && seen.insert((node, shown))
                {
                    visits.push(Visit {
                        node,
                        shown,
                        parent,
                        arc,
                    });
                }
            }
            parent += 1;
        }
        Ok(None)
    }

    /// Takes all the actions of one step, or as many as are wanted. Gives the node reached, and
    /// how many of `wanted` have been shown by then.
    fn follow(&self, mut arc: Arc, mut shown: u32, wanted: &[u32]) -> Option<(u32, u32)> {
        loop {
            if arc.label != SILENT {
                (wanted.get(shown as usize) == Some(&arc.label)).then_some(())?;
                shown += 1;
            }
            let is_inner = arc.target >= self.graph.nodes() - self.inner_nodes;
            if !is_inner || shown as usize == wanted.len() {
                return Some((arc.target, shown));
            }
            arc = self.graph.arcs(arc.target).next()?;
        }
    }
}

fn path_to(visits: &[Visit], mut last: usize) -> Vec<PathArc> {
    let mut path = Vec::new();
    while last != 0 {
        let Visit { parent, arc, .. } = visits[last];
        let source = visits[parent].node;
        path.push(PathArc { source, arc });
        last = parent;
    }
    path.reverse();
    path
}
