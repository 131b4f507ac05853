//! Shortest paths to stored states, and their replay on the model.
//!
//! The log has no parents, only levels. A state's parent is found by expanding the level before it.

use crate::stored_states::Result;
use crate::{StateGraph, StoredStates};
use bytes::Bytes;
use rustc_hash::FxHashMap;
use statefleet_diagnostics::{Diagnostic, Stage};
use statefleet_graph::{Arc, BatchExpander};
use statefleet_logic::Finding;
use statefleet_model::{Replayer, Trace};
use statefleet_rundir::{Frames, LogPosition};
use statefleet_store::{block, log};
use std::collections::BTreeMap;

/// Parents are first looked for among the rows that differ from a child in so few bits.
const FIRST_DISTANCE_BITS: u32 = 6;
/// With more children than this, comparing every row with each costs more than expanding it.
const MOST_COMPARED: usize = 32;

/// A trace builder replays paths on the model, which turns them into traces.
pub struct TraceBuilder<'a> {
    stored: &'a StoredStates,
    replayer: Box<dyn Replayer + 'a>,
}

/// This path is being followed backward.
struct PartialPath {
    /// The path has come back to the state with this level and row.
    level: u64,
    row: Vec<u64>,
    /// These are transitions with their targets, last first.
    steps: Vec<(u32, Vec<u64>)>,
}

/// Reads the log's levels from the last to the first.
struct Levels {
    frames: Frames,
    /// Unread frames are listed by their last level, each with whether it has only that level.
    ahead: BTreeMap<u64, Vec<(LogPosition, bool)>>,
    /// These blocks come from frames that span levels. There are few such frames at any level.
    spanning: BTreeMap<u64, Vec<Bytes>>,
}

impl<'a> TraceBuilder<'a> {
    pub fn new(stored: &'a StoredStates) -> Self {
        Self {
            stored,
            replayer: stored.model.replayer(),
        }
    }

    /// Returns the trace that takes these arcs of a graph from one of its initial nodes.
    pub fn of_arcs(&mut self, graph: &StateGraph, start: u32, arcs: &[Arc]) -> Result<Trace> {
        let steps = arcs.iter().map(|arc| (arc.label, graph.row(arc.target)));
        self.replay(graph.row(start), steps)
    }

    /// Returns a shortest trace to each of `goals`.
    pub(crate) fn shortest(&mut self, goals: &[&Finding]) -> Result<Vec<Trace>> {
        let stored = self.stored;
        let mut paths = Vec::from_iter(goals.iter().map(|goal| PartialPath {
            level: goal.level,
            row: padded(&goal.row, stored.words()),
            steps: Vec::new(),
        }));
        let deepest = goals.iter().map(|goal| goal.level).max().unwrap_or(0);
        if deepest > 0 {
            let (mut levels, mut expander) = (Levels::below(stored, deepest)?, stored.expander());
            let mut distance_bits = FIRST_DISTANCE_BITS;
            for level in (0..deepest).rev() {
                let on_progress = || Ok(stored.report(Stage::Traces, deepest - level, deepest)?);
                step_back(
                    level,
                    &mut paths,
                    &mut levels,
                    &mut expander,
                    &mut distance_bits,
                    on_progress,
                )?;
            }
        }
        let traces = paths.iter().map(|path| {
            let steps = path.steps.iter().rev();
            self.replay(&path.row, steps.map(|(label, row)| (*label, &row[..])))
        });
        traces.collect()
    }

    fn replay<'r>(
        &mut self,
        start: &'r [u64],
        steps: impl Iterator<Item = (u32, &'r [u64])>,
    ) -> Result<Trace> {
        let (model, numbering) = (&*self.stored.model, &self.stored.numbering);
        Ok(Trace::replay(
            model,
            &mut *self.replayer,
            numbering,
            start,
            steps,
        )?)
    }
}

pub(crate) fn padded(row: &[u64], words: usize) -> Vec<u64> {
    let mut row = row.to_vec();
    row.resize(words, 0);
    row
}

fn distance(a: &[u64], b: &[u64]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

/// Finds a parent in `level` for each path that has come to the level after it.
fn step_back(
    level: u64,
    paths: &mut [PartialPath],
    levels: &mut Levels,
    expander: &mut BatchExpander,
    distance_bits: &mut u32,
    on_progress: impl Fn() -> Result<()>,
) -> Result<()> {
    let words = paths[0].row.len();
    let mut children: FxHashMap<Vec<u64>, Vec<&mut PartialPath>> = FxHashMap::default();
    for path in paths.iter_mut().filter(|path| path.level == level + 1) {
        children.entry(path.row.clone()).or_default().push(path);
    }
    let alone = levels.begin_level(level)?;
    let (mut rows, mut near) = (Vec::new(), Vec::new());
    // A step changes few bits, so a first pass that expands only similar rows is usually enough.
    for only_similar in [true, false] {
        let reach = *distance_bits;
        levels.visit(level, &alone, |block| {
            on_progress()?;
            rows.clear();
            block::decode(block, words, &mut rows)?;
            if only_similar && children.len() <= MOST_COMPARED {
                let listed = Vec::from_iter(children.keys());
                let is_near =
                    |row: &&[u64]| listed.iter().any(|child| distance(child, row) <= reach);
                near.clear();
                let similar = rows.chunks_exact(words).filter(is_near);
                similar.for_each(|row| near.extend_from_slice(row));
                std::mem::swap(&mut rows, &mut near);
            }
            let level_of = |_| level;
            expander.walk(&rows, level_of, |_, batch| {
                for source in 0..batch.sources() {
                    let parent = || batch.row(source);
                    for (transition, target) in batch.arcs(source) {
                        for path in children.remove(target).into_iter().flatten() {
                            *distance_bits = distance(target, parent()).max(*distance_bits);
                            let child = std::mem::replace(&mut path.row, parent().to_vec());
                            path.steps.push((transition, child));
                            path.level = level;
                        }
                    }
                }
                Ok(())
            })?;
            Ok(!children.is_empty())
        })?;
        if children.is_empty() {
            return Ok(());
        }
    }
    Err(Diagnostic::internal("a marking has no predecessor in the level before it").into())
}

impl Levels {
    fn below(stored: &StoredStates, end: u64) -> Result<Self> {
        let (mut frames, mut ahead) = (stored.states.frames(), BTreeMap::<_, Vec<_>>::new());
        while let (position, Some(frame)) = (frames.position(), frames.next()) {
            stored.report(Stage::Traces, 0, 1)?;
            let (frame, mut first, mut last) = (frame?, u64::MAX, 0);
            let mut entries = &frame[..];
            while let Some((level, _)) = log::take(&mut entries)? {
                (first, last) = (first.min(level), last.max(level));
            }
            if first < end {
                let positions = ahead.entry(last.min(end - 1)).or_default();
                positions.push((position, first == last));
            }
        }
        Ok(Self {
            frames,
            ahead,
            spanning: BTreeMap::new(),
        })
    }

    fn read(&mut self, position: LogPosition) -> Result<Bytes> {
        self.frames.seek(position);
        let frame = self.frames.next();
        Ok(frame.ok_or_else(|| Diagnostic::internal("the log has shrunk"))??)
    }

    /// This must be called for each level in turn. Returns the frames that have only this level.
    fn begin_level(&mut self, level: u64) -> Result<Vec<LogPosition>> {
        self.spanning.remove(&(level + 1));
        let mut alone = Vec::new();
        for (position, is_alone) in self.ahead.remove(&level).unwrap_or_default() {
            if is_alone {
                alone.push(position);
                continue;
            }
            let frame = self.read(position)?;
            let mut entries = &frame[..];
            while let Some((own, block)) = log::take(&mut entries)? {
                if own <= level {
                    let blocks = self.spanning.entry(own).or_default();
                    blocks.push(frame.slice_ref(block));
                }
            }
        }
        Ok(alone)
    }

    /// Visits the blocks of the present level until `visit` returns false.
    fn visit(
        &mut self,
        level: u64,
        alone: &[LogPosition],
        mut visit: impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<()> {
        for block in self.spanning.get(&level).into_iter().flatten() {
            if !visit(block)? {
                return Ok(());
            }
        }
        for &position in alone {
            let frame = self.read(position)?;
            let mut entries = &frame[..];
            while let Some((_, block)) = log::take(&mut entries)? {
                if !visit(block)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
