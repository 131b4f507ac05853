//! Firings that are learnt one slot at a time, as a branching program over the row.
//!
//! A *node* is a binding in the making, which keeps only what later stages need, and names the slot
//! to read next. For each value of that slot it has *edges*: the bits to flip there, and the next
//! node. A path to a leaf is an occurrence. So what is learnt grows with the sum of the slots' values
//! and not with their product, and serves whatever lies around the tokens that a binding takes.
//!
//! Anything unusual, such as an inscription that fails, makes a transition go back to `whole`.

mod columns;
mod edges;
mod graph;
mod learner;
mod partial;
mod paths;
mod program;
mod target;

pub(super) use paths::Strip;

use super::evaluation::TransitionEvaluator;
use crate::slots::Slots;
use graph::{Context, LearntGraph};
use learner::{Learner, Obstacle};
use paths::Paths;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{Expansion, GrowthRequest, Layout, Numbering};

use std::sync::Arc;

pub(super) struct StagedFirings {
    learner: Learner,
    /// These are the staged transitions, as a list of positions and with a bit for each.
    positions: Vec<usize>,
    pub bits: Vec<u64>,

    graph: Option<LearntGraph>,
    are_roots_stale: bool,
    row_words: usize,
    paths: Paths,
}

impl StagedFirings {
    pub fn new(slots: &Arc<Slots>, order: &[usize]) -> Self {
        Self {
            learner: Learner::new(slots, order),
            positions: Vec::new(),
            bits: vec![0; order.len().div_ceil(64)],

            graph: None,
            are_roots_stale: true,
            row_words: 0,
            paths: Paths::default(),
        }
    }

    #[inline]
    pub fn is_used(&self) -> bool {
        !self.positions.is_empty()
    }

    pub fn memory_bytes(&self) -> usize {
        self.graph.as_ref().map_or(0, LearntGraph::memory_bytes) + self.learner.memory_bytes()
    }

    pub fn clear(&mut self) {
        (self.graph, self.are_roots_stale) = (None, true);
        self.learner.clear();
    }

    /// Takes over a transition. Returns false if it cannot be staged, or would gain nothing.
    pub fn adopt(&mut self, position: usize, numbering: &Numbering) -> bool {
        let is_adopted =
            self.fits(position, numbering.layout()) && self.learner.adopt(position, numbering);
        if is_adopted {
            self.set_positions([&self.positions[..], &[position]].concat());
        }
        is_adopted
    }

    pub fn set_layout(&mut self, layout: &Layout) {
        self.row_words = layout.words();
        let mut fitting = self.positions.clone();
        fitting.retain(|&position| self.fits(position, layout));
        let has_lost_some = fitting.len() < self.positions.len();
        if has_lost_some
            || self
                .graph
                .as_mut()
                .is_some_and(|graph| !graph.columns.follow(layout))
        {
            self.set_positions(fitting);
            self.clear();
        }
    }

    fn fits(&self, position: usize, layout: &Layout) -> bool {
        // There are at most half as many joint columns as slots.
        2 * layout.slot_count() < target::MOST_COLUMNS
            && position < target::MOST_POSITIONS
            && self
                .learner
                .slots_of(position)
                .all(|slot| layout.bits(slot) <= edges::VALUE_BITS)
    }

    fn set_positions(&mut self, positions: Vec<usize>) {
        self.bits.fill(0);
        (positions.iter()).for_each(|position| self.bits[position / 64] |= 1 << (position % 64));

        (self.positions, self.are_roots_stale) = (positions, true);
    }

    /// Finds the arcs of the staged candidates in a strip, whatever their priorities.
    pub fn find_arcs<const W: usize>(
        &mut self,
        evaluation: &mut TransitionEvaluator,
        numbering: &Numbering,
        strip: Strip,
        requests: &mut GrowthRequest,
    ) -> Result<(), Diagnostic> {
        loop {
            let graph = match &mut self.graph {
                Some(graph) => graph,
                None => self
                    .graph
                    .insert(LearntGraph::new(&evaluation.slots, numbering.layout())?),
            };
            let mut context = Context {
                learner: &mut self.learner,
                evaluation,
                numbering,
                requests,
            };
            let mut attempt = || {
                if self.are_roots_stale {
                    graph.set_roots(&self.positions, &mut context)?;
                    self.are_roots_stale = false;
                }

                self.paths.follow::<W>(graph, strip, &mut context)
            };
            match attempt() {
                Ok(()) => return Ok(()),
                Err(Obstacle::Error(error)) => return Err(*error),
                Err(Obstacle::Unusual(position)) => {
                    let others = self.positions.iter().filter(|&&other| other != position);
                    self.set_positions(others.copied().collect());
                }
            }
        }
    }

    /// Pushes the arcs that were found for a state. Returns false if some target lacks a number.
    #[inline(always)]
    pub fn push_arcs(&self, state: usize, out: &mut Expansion) -> bool {
        let (paths, words) = (&self.paths, self.row_words);
        let arcs = paths.arcs(state);
        out.targets
            .extend_from_slice(&paths.targets[arcs.start * words..arcs.end * words]);
        out.transitions.extend_from_slice(&paths.transitions[arcs]);
        paths.incomplete >> state & 1 == 0
    }
}
