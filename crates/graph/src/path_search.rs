//! Gabow's path-based search for strongly connected components, with stacks of its own.

use crate::{Arc, Graph};
use statefleet_diagnostics::{Halt, StopReason};
use statefleet_sys::Array;
use std::ops::ControlFlow;

/// Set in the state of a node whose component is known. The other bits are the component's number.
const DONE: u32 = 1 << 31;
/// The state of the nodes that are known to share the pivot's component.
const WITH_PIVOT: u32 = 1;
/// How many nodes are entered between two looks at the clock.
const NODES_BETWEEN_REPORTS: u64 = 1 << 16;

/// A visitor that [ends at a cycle](Visitor::ENDS_AT_CYCLE) looks ahead at nodes with so many arcs.
const MANY_ARCS: usize = 32;

/// A callback that is told how far some work is, and fails when the work should stop.
pub type OnProgress<'a> = &'a (dyn Fn(u64) -> Result<(), StopReason> + Sync);

/// Decides which arcs count, and hears what the search finds.
pub trait Visitor {
    /// True if a cycle may end the search. It then pays to look for arcs that close one, before
    /// going down all the others.
    const ENDS_AT_CYCLE: bool = false;

    fn follows(&self, source: u32, arc: Arc) -> bool;

    /// A node is put at this position of the stack.
    fn enter(&mut self, _node: u32, _position: u32) {}

    /// The stack's nodes from this position on lie on common cycles.
    fn cycle(&mut self, _position: u32) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// The stack's nodes from this position on are a whole component, and leave it.
    fn leave(&mut self, _position: u32) {}
}

/// A function only decides which arcs count.
impl<F: Fn(Arc) -> bool> Visitor for F {
    #[inline]
    fn follows(&self, _: u32, arc: Arc) -> bool {
        self(arc)
    }
}

pub struct PathSearch {
    /// A node's state is 0 until it is entered, and then its position on the stack plus one.
    states: Array<u32>,
    stack: Vec<u32>,
    /// Where the stack's groups of nodes on common cycles begin.
    groups: Vec<u32>,
    /// Each node of the path, with how many of its arcs are done.
    path: Vec<(u32, u32)>,
    has_pivot: bool,
    has_met_cycle: bool,
    components: u32,
    entered: u64,
}

impl PathSearch {
    /// The most that a search needs for each node, with room for its stacks to double.
    pub const NODE_BYTES: usize = 4 + 16 + 8;

    pub fn new(graph: &Graph) -> Result<Self, Halt> {
        Ok(Self {
            states: Array::zeroed(graph.nodes() as usize)?,
            stack: Vec::new(),
            groups: Vec::new(),
            path: Vec::new(),
            has_pivot: false,
            has_met_cycle: false,
            components: 0,
            entered: 0,
        })
    }

    /// Names a node that reaches all others. Whatever reaches it is then in its component, whose
    /// other arcs need not be followed. That component is often most of the graph. The visitor must
    /// follow every arc.
    pub fn set_pivot(&mut self, pivot: u32) {
        self.states[pivot as usize] = WITH_PIVOT;
        (self.stack, self.groups, self.has_pivot) = (vec![pivot], vec![0], true);
    }

    /// Returns each node's component, once all have been searched, and how many there are. Without
    /// a pivot, no arc that counts leads to a later component.
    pub fn into_components(mut self) -> (Array<u32>, u32) {
        let of_pivot = self.components;
        self.states.iter_mut().for_each(|state| {
            *state = if *state < DONE {
                of_pivot
            } else {
                *state & !DONE
            }
        });
        (self.states, of_pivot + u32::from(self.has_pivot))
    }

    /// True if the search has shown that no arc it followed lies on a cycle. A pivot hides cycles.
    pub fn is_acyclic(&self) -> bool {
        !self.has_pivot && !self.has_met_cycle
    }

    pub fn component(&self, node: u32) -> u32 {
        self.states[node as usize] & !DONE
    }

    /// Makes these nodes, which must include all that were entered, new again.
    pub fn forget(&mut self, nodes: impl Iterator<Item = u32>) {
        nodes.for_each(|node| self.states[node as usize] = 0);
        self.stack.clear();
        self.groups.clear();
        self.path.clear();
        self.components = 0;
    }

    /// Searches from each of `roots` that is still new. Returns whether the visitor ended the
    /// search.
    pub fn run<V: Visitor>(
        &mut self,
        graph: &Graph,
        roots: impl Iterator<Item = u32>,
        visitor: &mut V,
        on_progress: impl Fn(u64) -> Result<(), StopReason>,
    ) -> Result<bool, Halt> {
        let states = &mut self.states[..];
        for root in roots {
            let mut next = (states[root as usize] == 0).then_some(root);
            loop {
                if let Some(node) = next.take() {
                    let position = self.stack.len() as u32;
                    states[node as usize] = position + 1;
                    self.stack.push(node);
                    self.groups.push(position);
                    self.path.push((node, 0));
                    visitor.enter(node, position);
                    self.entered += 1;
                    if self.entered.is_multiple_of(NODES_BETWEEN_REPORTS) {
                        on_progress(self.entered)?;
                    }
                    if self.has_pivot {
                        let ahead = graph.targets(node);
                        if ahead.clone().any(|to| states[to as usize] == WITH_PIVOT) {
                            self.stack
                                .drain(1..)
                                .for_each(|member| states[member as usize] = WITH_PIVOT);
                            self.groups.truncate(1);
                            self.path.clear();
                            break;
                        }
                        // Low numbers are near the pivot, so this is likely the shortest way there.
                        next = ahead.filter(|&to| states[to as usize] == 0).min();
                        continue;
                    }
                }
                let Some((node, done)) = self.path.last_mut() else {
                    break;
                };
                let (arcs, mut lowest) = (graph.arc_numbers(*node), DONE);
                if V::ENDS_AT_CYCLE && *done == 0 && arcs.len() >= MANY_ARCS {
                    let entered = graph
                        .arcs_in(arcs.clone())
                        .filter(|arc| states[arc.target as usize] != 0);
                    let followed = entered.filter(|&arc| visitor.follows(*node, arc));
                    lowest = followed.fold(lowest, |lowest, arc| {
                        lowest.min(states[arc.target as usize])
                    });
                }
                for arc in graph.arcs_in(arcs.start + *done as usize..arcs.end) {
                    *done += 1;
                    if visitor.follows(*node, arc) {
                        match states[arc.target as usize] {
                            0 => {
                                next = Some(arc.target);
                                break;
                            }
                            state => lowest = lowest.min(state),
                        }
                    }
                }
                if lowest < DONE {
                    self.has_met_cycle = true;
                    while self.groups.pop_if(|start| *start >= lowest).is_some() {}
                    if self
                        .groups
                        .last()
                        .is_some_and(|&start| visitor.cycle(start).is_break())
                    {
                        return Ok(true);
                    }
                }
                if next.is_none() {
                    let position = states[*node as usize] - 1;
                    self.path.pop();
                    if self.groups.pop_if(|start| *start == position).is_some() {
                        for member in self.stack.drain(position as usize..) {
                            states[member as usize] = DONE | self.components;
                        }
                        self.components += 1;
                        visitor.leave(position);
                    }
                }
            }
        }
        Ok(false)
    }
}
