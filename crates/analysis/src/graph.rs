//! A whole state space in this process's memory.
//!
//! Arcs are not stored by a search. They are found again by expanding every state.

use crate::threads::{
    locked, {self},
};
use crate::{Archive, Error, Result, internal};
use fixedbitset::{Block, FixedBitSet};
use statefleet_coordinator::Stage;
use statefleet_diagnostics::Snippet;
use statefleet_logic::{Condition, FailingState, Finding};
use statefleet_model::EvaluationError;
use statefleet_store::Index;
use statefleet_sys::Array;
use std::ops::Range;
use std::sync::Mutex;

/// The searches keep a flag in the top bit of a node's number.
const MOST_NODES: u64 = 1 << 31;
/// Nodes in one job. Their arcs stay in the cache until they are copied.
const CHUNK_NODES: usize = 1024;
const DEGREE_BITS: u32 = 26;
const BLOCK_BITS: usize = Block::BITS as usize;

/// Nodes are the states under their numbers in the [`Archive`], so the initial ones come first.
pub struct Graph {
    words: usize,
    rows: Array<u64>,
    level_starts: Vec<u64>,
    /// For each node, the position of its first arc above its number of arcs.
    spans: Array<u64>,
    targets: Array<u32>,
    /// Each arc's transition, in `label_bytes` bytes.
    labels: Array<u8>,
    label_bytes: usize,
}

/// The arcs that no chunk has claimed yet.
struct Unclaimed<'a> {
    position: usize,
    targets: &'a mut [u32],
    labels: &'a mut [u8],
}

/// One chunk's arcs, and its nodes that meet each condition.
#[derive(Default)]
struct Draft {
    targets: Vec<u32>,
    transitions: Vec<u32>,
    meeting: Vec<[Block; CHUNK_NODES / BLOCK_BITS]>,
}

fn label_bytes(archive: &Archive) -> usize {
    let last = archive.model.outline().transitions.len().max(2) - 1;
    last.ilog2() as usize / 8 + 1
}

impl Graph {
    /// The memory that the graph needs, with so much more for each node and arc once it is built.
    fn bytes_needed(archive: &Archive, node_bytes: usize, arc_bytes: usize) -> u64 {
        let (nodes, arcs) = (
            archive.checkpoint.states,
            archive.checkpoint.tally.arcs.iter().sum::<u64>(),
        );
        let node_bytes = 8 * archive.words() + 8 + node_bytes.max(Index::BYTES_PER_ROW);
        let arc_bytes = 4 + label_bytes(archive) + arc_bytes;
        nodes * node_bytes as u64 + arcs * arc_bytes as u64 + 16 * archive.checkpoint.depth
    }

    pub fn fits(archive: &Archive, node_bytes: usize, arc_bytes: usize) -> bool {
        archive.checkpoint.states < MOST_NODES
            && Self::bytes_needed(archive, node_bytes, arc_bytes) <= archive.free_bytes as u64
    }

    /// Why it does not fit, to end a sentence with.
    pub fn shortfall(archive: &Archive, node_bytes: usize, arc_bytes: usize) -> String {
        let lacking = Self::bytes_needed(archive, node_bytes, arc_bytes)
            .saturating_sub(archive.free_bytes as u64);
        match archive.checkpoint.states {
            // The threads' caches grow with the memory.
            ..MOST_NODES => format!(
                "needs the graph in one process, and for that about {}M more --memory",
                (lacking * 4 / 3).div_ceil(1 << 20) + 8
            ),
            _ => format!("needs the graph in one process, which can hold {MOST_NODES} markings"),
        }
    }

    /// The graph of a complete search, which must fit, and the nodes that meet each condition.
    pub fn build(
        archive: &Archive,
        declarations: &[Snippet],
        conditions: &[&Condition],
    ) -> Result<(Self, Vec<FixedBitSet>)> {
        let (nodes, words) = (archive.checkpoint.states as usize, archive.words());
        let arcs = archive.checkpoint.tally.arcs.iter().sum::<u64>() as usize;
        let label_bytes = label_bytes(archive);
        let mut graph = Self {
            words,
            rows: Array::zeroed(nodes * words)?,
            level_starts: archive.level_starts()?,
            spans: Array::zeroed(nodes)?,
            targets: Array::zeroed(arcs)?,
            labels: Array::zeroed(arcs * label_bytes)?,
            label_bytes,
        };
        let rows = Mutex::new(&mut graph.rows[..]);
        archive.visit(
            Stage::Markings,
            || Ok(()),
            |(), block| {
                locked(&rows)[block.first as usize * words..][..block.rows.len()]
                    .copy_from_slice(block.rows);
                Ok(())
            },
        )?;
        let meeting = graph.link(archive, declarations, conditions)?;
        Ok((graph, meeting))
    }

    fn link(
        &mut self,
        archive: &Archive,
        declarations: &[Snippet],
        conditions: &[&Condition],
    ) -> Result<Vec<FixedBitSet>> {
        let (nodes, words, label_bytes) = (self.nodes(), self.words, self.label_bytes);
        let (rows, level_starts) = (&self.rows[..], &self.level_starts);
        let index = Index::new(rows, words)?;
        let meeting = Mutex::new(vec![FixedBitSet::with_capacity(nodes); conditions.len()]);
        let unclaimed = Mutex::new(Unclaimed {
            position: 0,
            targets: &mut self.targets,
            labels: &mut self.labels,
        });
        let chunks = self
            .spans
            .chunks_mut(CHUNK_NODES)
            .zip((0..).step_by(CHUNK_NODES));
        let start = || {
            Ok((
                archive.stepper(),
                archive.evaluator(declarations, conditions)?,
                Draft::default(),
            ))
        };
        threads::share(
            archive.threads,
            chunks,
            start,
            |(stepper, evaluator, draft), (spans, first): (_, usize)| {
                archive
                    .pulse
                    .beat(Stage::Arcs, first as u64, nodes as u64)?;
                draft.targets.clear();
                draft.transitions.clear();
                draft.meeting.clear();
                draft.meeting.resize(conditions.len(), Default::default());
                let mut is_sound = true;
                let walked = stepper.walk(
                    &rows[first * words..][..spans.len() * words],
                    |offset, batch| {
                        let (before, expansion) = (draft.targets.len(), batch.expansion);
                        draft.transitions.extend_from_slice(&expansion.transitions);
                        draft.targets.resize(draft.transitions.len(), 0);
                        is_sound &= expansion.parked.is_empty()
                            && index.find_all(&expansion.targets, &mut draft.targets[before..]);
                        for (source, span) in
                            spans[offset..][..batch.sources()].iter_mut().enumerate()
                        {
                            let arcs = expansion.arcs(source);
                            is_sound &= arcs.len() >> DEGREE_BITS == 0;
                            *span =
                                ((before + arcs.start) as u64) << DEGREE_BITS | arcs.len() as u64;
                        }
                        evaluator.turn_to(batch);
                        for (condition, bits) in draft.meeting.iter_mut().enumerate() {
                            for node in evaluator
                                .test(condition, batch)?
                                .iter()
                                .map(|source| offset + source)
                            {
                                bits[node / BLOCK_BITS] |= 1 << (node % BLOCK_BITS);
                            }
                        }
                        Ok(())
                    },
                );
                walked.map_err(|EvaluationError { source, diagnostic }| {
                    let node = first + source;
                    let at = Finding::new(
                        level_of(level_starts, node as u32),
                        &rows[node * words..][..words],
                    );
                    Error::FailingState(Box::new(FailingState { at, diagnostic }))
                })?;

                let claimed = locked(&unclaimed).claim(draft.targets.len(), label_bytes);
                let claimed = claimed
                    .filter(|_| is_sound)
                    .ok_or_else(|| internal("the arcs differ from those of the search"))?;
                claimed.targets.copy_from_slice(&draft.targets);
                write_labels(claimed.labels, &draft.transitions, label_bytes);
                spans
                    .iter_mut()
                    .for_each(|span| *span += (claimed.position as u64) << DEGREE_BITS);
                for (set, bits) in locked(&meeting).iter_mut().zip(&draft.meeting) {
                    let blocks = set.as_mut_slice()[first / BLOCK_BITS..].iter_mut();
                    blocks.zip(bits).for_each(|(block, bits)| *block = *bits);
                }
                Ok(())
            },
        )?;
        if !locked(&unclaimed).targets.is_empty() {
            return Err(internal("the search has counted more arcs than there are").into());
        }
        Ok(std::mem::take(&mut locked(&meeting)))
    }

    pub fn nodes(&self) -> usize {
        self.spans.len()
    }

    pub fn arc_count(&self) -> usize {
        self.targets.len()
    }

    pub fn initial_nodes(&self) -> Range<u32> {
        0..self.level_starts[1] as u32
    }

    /// The distance from the initial nodes.
    pub fn level(&self, node: u32) -> u64 {
        level_of(&self.level_starts, node)
    }

    pub fn row(&self, node: u32) -> &[u64] {
        &self.rows[node as usize * self.words..][..self.words]
    }

    /// The numbers of a node's arcs, which are in the order in which the model's expander gives them.
    #[inline]
    pub fn arcs(&self, node: u32) -> Range<usize> {
        let span = self.spans[node as usize];
        let start = (span >> DEGREE_BITS) as usize;
        start..start + (span & ((1 << DEGREE_BITS) - 1)) as usize
    }

    #[inline]
    pub fn targets(&self, node: u32) -> &[u32] {
        &self.targets[self.arcs(node)]
    }

    /// By arc.
    #[inline]
    pub fn all_targets(&self) -> &[u32] {
        &self.targets
    }

    #[inline]
    pub fn transition(&self, arc: usize) -> u32 {
        let bytes = self.labels[arc * self.label_bytes..][..self.label_bytes]
            .iter()
            .rev();
        bytes.fold(0, |label, &byte| label << 8 | u32::from(byte))
    }
}

fn level_of(level_starts: &[u64], node: u32) -> u64 {
    level_starts.partition_point(|&start| start <= node.into()) as u64 - 1
}

fn write_labels(labels: &mut [u8], transitions: &[u32], label_bytes: usize) {
    if label_bytes == 1 {
        return labels
            .iter_mut()
            .zip(transitions)
            .for_each(|(label, &transition)| *label = transition as u8);
    }
    for (label, transition) in labels.chunks_exact_mut(label_bytes).zip(transitions) {
        label.copy_from_slice(&transition.to_le_bytes()[..label_bytes]);
    }
}

impl<'a> Unclaimed<'a> {
    fn claim(&mut self, arcs: usize, label_bytes: usize) -> Option<Unclaimed<'a>> {
        let claimed = Unclaimed {
            position: self.position,
            targets: self.targets.split_off_mut(..arcs)?,
            labels: self.labels.split_off_mut(..arcs * label_bytes)?,
        };
        self.position += arcs;
        Some(claimed)
    }
}
