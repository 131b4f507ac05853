//! The part of the branching program that has been learnt, and how it learns more.
//!
//! A *bundle* stands for several nodes that read one column, so that they take one look-up. The roots
//! are bundles of the first nodes of all transitions.

use super::columns::Columns;
use super::edges::{EdgeTable, INCOMPLETE, key};
use super::learner::{Learner, Obstacle};
use super::target::{LACKS_NUMBER, MOST_NODES, Target};
use crate::learnt::change::{PendingValue, pending_bytes};
use crate::learnt::evaluation::TransitionEvaluator;
use crate::slots::Slots;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::Diagnostic;
use statefleet_model::{GrowthRequest, Layout, Numbering};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Fewer nodes than this are not worth the entries of a bundle.
const FEWEST_BUNDLED: usize = 3;
const BUNDLE_BYTES: usize = 96;

pub(super) struct Root {
    pub bundle: Target,
    /// True if the column's value 0 may have edges.
    pub reads_zero: bool,
}

/// What is needed to learn.
pub(super) struct Context<'a> {
    pub learner: &'a mut Learner,
    pub evaluation: &'a mut TransitionEvaluator,
    pub numbering: &'a Numbering,
    pub requests: &'a mut GrowthRequest,
}

pub(super) struct LearntGraph {
    pub table: EdgeTable,
    pub columns: Columns,
    pub roots: Vec<Root>,
    bundles: Vec<Arc<[Target]>>,
    bundle_numbers: FxHashMap<Arc<[Target]>, usize>,
    /// The values that an incomplete entry waits for are kept under its key.
    pending: FxHashMap<u64, Vec<PendingValue>>,
    /// This is the memory of the bundles and the pending values.
    bytes: usize,
}

impl LearntGraph {
    pub fn new(slots: &Slots, layout: &Layout) -> Result<Self, Diagnostic> {
        Ok(Self {
            table: EdgeTable::new(layout.words())?,
            columns: Columns::new(slots, layout),
            roots: Vec::new(),
            bundles: Vec::new(),
            bundle_numbers: FxHashMap::default(),
            pending: FxHashMap::default(),
            bytes: 0,
        })
    }

    pub fn memory_bytes(&self) -> usize {
        self.table.memory_bytes() + self.bytes
    }

    /// Makes the paths of the transitions at `positions` start at the roots, and no others.
    #[cold]
    pub fn set_roots(
        &mut self,
        positions: &[usize],
        context: &mut Context,
    ) -> Result<(), Obstacle> {
        let mut first_nodes = Vec::new();
        for &position in positions {
            first_nodes.extend(context.learner.first_targets(position)?);
        }
        self.roots.clear();
        let (evaluation, numbering) = (&mut *context.evaluation, context.numbering);
        for (column, nodes) in self.by_joint_column(first_nodes) {
            let mut reads_zero = false;
            for slot in nodes.iter().map(|node| node.column()) {
                // The value 0 of a direct slot need not stand for anything yet.
                let has_zero = evaluation.slots.is_count(slot) || numbering.value_count(slot) > 0;
                reads_zero |=
                    !has_zero || !evaluation.tokens(numbering, slot, 0)?.tokens.is_empty();
            }
            let bundle = self.bundle(column, &nodes)?;
            self.columns.want(column, numbering.layout());
            self.roots.push(Root { bundle, reads_zero });
        }
        Ok(())
    }

    fn by_joint_column(&self, nodes: Vec<Target>) -> BTreeMap<usize, Vec<Target>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for node in nodes {
            groups
                .entry(self.columns.joint_of(node.column()))
                .or_default()
                .push(node);
        }
        groups
    }

    fn bundle(&mut self, column: usize, nodes: &[Target]) -> Result<Target, Obstacle> {
        let position = nodes[0].position();
        let number = *self
            .bundle_numbers
            .entry(nodes.into())
            .or_insert_with_key(|nodes| {
                self.bytes += BUNDLE_BYTES + size_of_val(&nodes[..]);
                self.bundles.push(Arc::clone(nodes));
                self.bundles.len() - 1
            });
        (number < MOST_NODES)
            .then(|| Target::new(MOST_NODES + number, position, column))
            .ok_or(Obstacle::Unusual(position))
    }

    /// Makes the entry of a node for the value that it finds in `row`, and returns where that is. It
    /// asks for no numbers, since an edge need not lead to any occurrence.
    pub fn learn(
        &mut self,
        node: Target,
        value: u32,
        row: &[u64],
        context: &mut Context,
    ) -> Result<usize, Obstacle> {
        let members = node
            .bundle()
            .map(|bundle| Arc::clone(&self.bundles[bundle]));
        let (members, mut edges, mut pending) = (
            members.as_deref().unwrap_or(std::slice::from_ref(&node)),
            Vec::new(),
            Vec::new(),
        );
        for &member in members {
            match self.columns.is_joint(node.column()) {
                true => self.copy_edges(member, row, context, &mut edges)?,
                false => self.evaluate(member, value, context, &mut edges, &mut pending)?,
            }
        }
        let (start, stride) = (self.table.listed.len(), row.len() + 1);
        for target in edges
            .iter()
            .step_by(stride)
            .map(|&word| Target(word))
            .filter(|target| !target.is_leaf())
        {
            self.columns
                .want(target.column(), context.numbering.layout());
        }
        self.table.listed.extend_from_slice(&edges);
        pending
            .iter_mut()
            .for_each(|pending| pending.flips += start);
        Ok(self
            .fill(
                key(node, value),
                start..start + edges.len(),
                pending,
                context.numbering,
                None,
            )?
            .0)
    }

    /// Appends the edges that a node has in `row`, or else one that leads to it.
    fn copy_edges(
        &mut self,
        node: Target,
        row: &[u64],
        context: &mut Context,
        edges: &mut Vec<u64>,
    ) -> Result<(), Obstacle> {
        let value = context.numbering.layout().get(row, node.column()) as u32;
        let mut at = self.table.locate(key(node, value));
        if self.table.entries[at] == 0 {
            at = self.learn(node, value, row, context)?;
        }
        if self.table.entries[at] & INCOMPLETE == 0 {
            edges.extend_from_slice(self.table.edges(at));
        } else {
            edges.push(node.0);
            edges.resize(edges.len() + row.len(), 0);
        }
        Ok(())
    }

    /// Appends the edges of a node and a value, without the flips of the values that it adds to `pending`.
    fn evaluate(
        &mut self,
        node: Target,
        value: u32,
        context: &mut Context,
        edges: &mut Vec<u64>,
        pending: &mut Vec<PendingValue>,
    ) -> Result<(), Obstacle> {
        let slot = node.column();
        let bag = context
            .evaluation
            .tokens(context.numbering, slot, value.into())?;
        for (mut targets, after) in context.learner.forks(node, &bag)? {
            if targets.len() >= FEWEST_BUNDLED {
                for (column, nodes) in self.by_joint_column(std::mem::take(&mut targets)) {
                    match nodes.len() >= FEWEST_BUNDLED {
                        true => targets.push(self.bundle(column, &nodes)?),
                        false => targets.extend(nodes),
                    }
                }
            }
            for target in targets {
                edges.push(if after.is_some() {
                    target.0 | LACKS_NUMBER
                } else {
                    target.0
                });
                let flips = edges.len();
                edges.resize(flips + context.numbering.layout().words(), 0);
                pending.extend(
                    after
                        .clone()
                        .map(|value| PendingValue { flips, slot, value }),
                );
            }
        }
        Ok(())
    }

    /// Fills in the values of an entry that have numbers by now, and asks for the others. Returns true
    /// if it has filled in any.
    pub fn retry(&mut self, key: u64, context: &mut Context) -> Result<bool, Diagnostic> {
        let Some(pending) = self.pending.remove(&key) else {
            return Ok(false);
        };
        self.bytes -= pending_bytes(&pending);
        let edges = self.table.range(self.table.locate(key));
        Ok(self
            .fill(
                key,
                edges,
                pending,
                context.numbering,
                Some(context.requests),
            )?
            .1)
    }

    /// Returns where the entry is, and whether any of `pending` has a number.
    fn fill(
        &mut self,
        key: u64,
        edges: Range<usize>,
        mut pending: Vec<PendingValue>,
        numbering: &Numbering,
        mut requests: Option<&mut GrowthRequest>,
    ) -> Result<(usize, bool), Diagnostic> {
        let (listed, before, count) =
            (&mut self.table.listed, u64::from(key as u32), pending.len());
        pending.retain(|pending| {
            let after = match &mut requests {
                Some(requests) => pending.value.number(numbering, pending.slot, requests),
                None => pending.value.known_number(numbering, pending.slot),
            };
            if let Some(after) = after {
                let fits = numbering.layout().set(
                    &mut listed[pending.flips..],
                    pending.slot,
                    before ^ after,
                );
                assert!(fits, "both values fit the slot");
                listed[pending.flips - 1] &= !LACKS_NUMBER;
            }
            after.is_none()
        });
        let (at, has_filled) = (
            self.table.set(key, edges, pending.is_empty())?,
            pending.len() < count,
        );
        if !pending.is_empty() {
            self.bytes += pending_bytes(&pending);
            self.pending.insert(key, pending);
        }
        Ok((at, has_filled))
    }
}
