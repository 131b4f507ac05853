//! Follows the learnt edges for a strip of states, one level of the branching program at a time.
//!
//! The look-ups of a level do not wait for each other, and most take no branch that depends on what
//! they find. A *path* is a [`Target`] and then the row so far. `W` is the length of a short row, or 0
//! for any row.

use super::edges::{EdgeTable, INCOMPLETE, LISTED, NO_EDGE, ONE_EDGE, ONLY_LEAVES, key};
use super::graph::{Context, LearntGraph};
use super::learner::Obstacle;
use super::target::{INHERITED, LACKS_NUMBER, Target};
use crate::learnt::STRIP;

use statefleet_sys::vectorised;
use std::ops::Range;

/// A strip may have so many words of paths. The plain search has better means for more.
const MOST_PATH_WORDS: usize = 1 << 19;

#[derive(Default)]
pub(super) struct Paths {
    row_words: usize,
    /// All paths of the strip, level after level, fill this list up to `end`.
    list: Vec<u64>,
    end: usize,
    /// The paths that have reached a leaf are at the first `leaf_count` of these places.
    leaves: Vec<u32>,
    leaf_count: usize,
    /// Each of these paths goes on to leaves alone, by these edges of the table's list.
    last_steps: Vec<(u32, Range<u32>)>,
    last_step_words: usize,
    /// These are the paths of the level that have not reached a leaf.
    probes: Vec<Probe>,
    /// These are the keys of the incomplete entries that have been used, each with a state that did.
    waiting: Vec<(u64, usize)>,
    /// These are the arcs in the order of their sources. Those of a state end at its entry in `ends`.
    pub transitions: Vec<u32>,
    pub targets: Vec<u64>,
    ends: [usize; STRIP],
    /// This has a bit for each state with a target that lacks a number.
    pub incomplete: u32,
}

#[derive(Clone, Copy, Default)]
struct Probe {
    key: u64,
    /// The search for the key starts here in the table.
    home: u32,
    path: u32,
}

/// The states to expand, and what they may enable.
#[derive(Clone, Copy)]
pub(in crate::learnt) struct Strip<'a> {
    pub rows: &'a [u64],
    /// This has a bit for each state that is wanted.
    pub states: u32,
    /// Each state has `blocks` words here, with a bit for each transition.
    pub candidates: &'a [u64],
    pub blocks: usize,
}

impl Paths {
    pub fn arcs(&self, state: usize) -> Range<usize> {
        state.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[state]
    }

    /// Finds the arcs of a strip.
    pub fn follow<const W: usize>(
        &mut self,
        graph: &mut LearntGraph,
        strip: Strip,
        context: &mut Context,
    ) -> Result<(), Obstacle> {
        self.row_words = context.numbering.layout().words();
        loop {
            self.follow_once::<W>(graph, strip, context)?;
            self.waiting
                .retain(|&(_, state)| self.incomplete >> state & 1 == 1);
            self.waiting.sort_unstable();
            self.waiting.dedup_by_key(|(key, _)| *key);
            let mut has_news = false;
            for (key, _) in self.waiting.drain(..) {
                has_news |= graph.retry(key, context)?;
            }
            if !has_news {
                return Ok(());
            }
        }
    }

    fn follow_once<const W: usize>(
        &mut self,
        graph: &mut LearntGraph,
        strip: Strip,
        context: &mut Context,
    ) -> Result<(), Obstacle> {
        (self.end, self.leaf_count, self.last_step_words) = (0, 0, 0);
        self.last_steps.clear();
        self.waiting.clear();
        vectorised(
            #[inline(always)]
            || {
                graph.columns.read(context.numbering.layout(), strip.rows);
                self.start::<W>(graph, strip);
            },
        );
        let mut level = 0..self.end;
        while !level.is_empty() {
            let (mut done, probes) = (
                0,
                vectorised(
                    #[inline(always)]
                    || self.probe::<W>(level.clone(), graph),
                ),
            );
            loop {
                done = match level.start {
                    0 => vectorised(
                        #[inline(always)]
                        || self.extend::<W, true>(done..probes, &graph.table, strip),
                    ),
                    _ => vectorised(
                        #[inline(always)]
                        || self.extend::<W, false>(done..probes, &graph.table, strip),
                    ),
                };
                if done == probes {
                    break;
                }
                self.clear_way::<W>(done..probes, graph, strip, context)?;
            }
            level = level.end..self.end;
        }
        vectorised(
            #[inline(always)]
            || self.sort_arcs::<W>(&graph.table, context),
        );
        Ok(())
    }

    #[inline(always)]
    fn stride<const W: usize>(&self) -> usize {
        1 + if W == 0 { self.row_words } else { W }
    }

    /// Starts a path at each root whose column may have tokens.
    #[inline(always)]
    fn start<const W: usize>(&mut self, graph: &LearntGraph, strip: Strip) {
        let (stride, mut end) = (self.stride::<W>(), 0);
        make_room(&mut self.list, graph.roots.len() * STRIP * stride);
        let list = &mut self.list[..];
        for root in &graph.roots {
            let values = graph.columns.values[root.bundle.column()]
                .iter()
                .enumerate();
            let marked = values.fold(0, |bits, (state, &value)| {
                bits | u32::from(value != 0) << state
            });
            let mut states = strip.states & (marked | u32::from(root.reads_zero).wrapping_neg());
            while states != 0 {
                let (state, path) = (
                    states.trailing_zeros() as usize,
                    &mut list[end..end + stride],
                );
                states &= states - 1;
                path[0] = root.bundle.0 | state as u64;
                path[1..].copy_from_slice(&strip.rows[state * (stride - 1)..][..stride - 1]);
                end += stride;
            }
        }
        self.end = end;
    }

    /// Sorts the paths of a level into leaves and probes, and returns the number of probes.
    #[inline(always)]
    fn probe<const W: usize>(&mut self, level: Range<usize>, graph: &LearntGraph) -> usize {
        let stride = self.stride::<W>();
        make_room(&mut self.probes, level.len() / stride);
        make_room(&mut self.leaves, self.leaf_count + level.len() / stride);
        let (leaves, probes, table) = (
            &mut self.leaves[..],
            &mut self.probes[..],
            graph.table.view(stride),
        );
        let (mut leaf_count, mut probe_count) = (self.leaf_count, 0);
        for (path, words) in level
            .clone()
            .step_by(stride)
            .zip(self.list[level].chunks_exact(stride))
        {
            let is_leaf = Target(words[0]).is_leaf();
            (
                leaves[leaf_count],
                probes[probe_count].key,
                probes[probe_count].path,
            ) = (path as u32, words[0], path as u32);
            leaf_count += usize::from(is_leaf);
            probe_count += usize::from(!is_leaf);
        }
        self.leaf_count = leaf_count;
        let (values, mut fetched) = (&graph.columns.values[..], 0);
        for probe in &mut probes[..probe_count] {
            let node = Target(probe.key);
            probe.key = key(node, values[node.column()][node.state()]);
            probe.home = table.home(probe.key) as u32;
            fetched ^= table.entries[probe.home as usize];
        }
        // Those reads bring the entries into the cache, many at a time.
        std::hint::black_box(fetched);
        probe_count
    }

    /// Adds the paths that follow from `probes`. Only those of candidates leave the roots. Returns the
    /// first probe that needs [`Self::clear_way`], or else the end.
    #[inline(always)]
    fn extend<const W: usize, const IS_AT_ROOTS: bool>(
        &mut self,
        probes: Range<usize>,
        table: &EdgeTable,
        strip: Strip,
    ) -> usize {
        let (stride, start) = (self.stride::<W>(), self.end);
        let (earlier, fresh) = self.list.split_at_mut(start);
        let (view, mut end, mut done) = (table.view(stride), 0, probes.start);
        for probe in &self.probes[probes] {
            let at = view.locate(probe.key, probe.home as usize);
            let (entry, path) = (
                &view.entries[at..][..=stride],
                &earlier[probe.path as usize..][..stride],
            );
            let state = Target(path[0]).state();
            if entry[0] & (ONE_EDGE | NO_EDGE) != 0
                && let Some(next) = fresh.get_mut(end..end + stride)
            {
                end += stride
                    * usize::from(
                        write::<IS_AT_ROOTS>(next, path, &entry[1..], strip)
                            & (entry[0] & ONE_EDGE != 0),
                    );
            } else if !IS_AT_ROOTS
                && entry[0] & ONLY_LEAVES != 0
                && self.last_step_words < MOST_PATH_WORDS
            {
                let edges = view.range(at);
                self.last_step_words += edges.len();
                self.last_steps
                    .push((probe.path, edges.start as u32..edges.end as u32));
            } else if entry[0] & LISTED != 0
                && let edges = &table.listed[view.range(at)]
                && end + edges.len() <= fresh.len()
            {
                for edge in edges.chunks_exact(stride) {
                    end += stride
                        * usize::from(write::<IS_AT_ROOTS>(
                            &mut fresh[end..end + stride],
                            path,
                            edge,
                            strip,
                        ));
                }
                if entry[0] & INCOMPLETE != 0 {
                    self.waiting.push((probe.key, state));
                }
            } else {
                break;
            }
            done += 1;
        }
        self.end = start + end;
        done
    }

    /// Learns the entry of the first of `probes` if it is missing, and makes room for its edges.
    #[cold]
    fn clear_way<const W: usize>(
        &mut self,
        probes: Range<usize>,
        graph: &mut LearntGraph,
        strip: Strip,
        context: &mut Context,
    ) -> Result<(), Obstacle> {
        let (stride, probe) = (self.stride::<W>(), self.probes[probes.start]);
        let (node, table_words) = (
            Target(self.list[probe.path as usize]),
            graph.table.entries.len(),
        );
        let mut at = graph.table.locate(probe.key);
        if graph.table.entries[at] == 0 {
            at = graph.learn(
                node,
                probe.key as u32,
                &strip.rows[node.state() * (stride - 1)..][..stride - 1],
                context,
            )?;
        }
        if graph.table.entries.len() != table_words {
            let table = graph.table.view(stride);
            (self.probes[probes].iter_mut())
                .for_each(|probe| probe.home = table.home(probe.key) as u32);
        }
        let listed = (graph.table.entries[at] & LISTED != 0)
            .then(|| &graph.table.listed[graph.table.range(at)]);
        let needed = self.end + listed.map_or(stride, <[u64]>::len);
        if let Some(edges) = listed.filter(|_| needed > MOST_PATH_WORDS) {
            return Err(Obstacle::Unusual(Target(edges[0]).position()));
        }
        if needed > self.list.len() {
            self.list.resize(needed + needed / 8, 0);
        }
        Ok(())
    }

    #[inline(always)]
    fn sort_arcs<const W: usize>(&mut self, table: &EdgeTable, context: &Context) {
        let (words, leaves) = (self.stride::<W>() - 1, &self.leaves[..self.leaf_count]);
        let all_arcs = leaves.len() + self.last_step_words / (words + 1);
        make_room(&mut self.transitions, all_arcs);
        make_room(&mut self.targets, all_arcs * words);
        let (list, transitions, targets) = (
            &self.list[..],
            &mut self.transitions[..],
            &mut self.targets[..],
        );
        let (mut starts, mut arcs, mut incomplete) = ([0; STRIP], 0, 0);
        (leaves.iter()).for_each(|&path| starts[Target(list[path as usize]).state()] += 1);
        for (path, edges) in &self.last_steps {
            starts[Target(list[*path as usize]).state()] += edges.len() / (words + 1);
        }
        for start in &mut starts {
            arcs += std::mem::replace(start, arcs);
        }
        for &path in leaves {
            let path = &list[path as usize..][..=words];
            let (leaf, arc) = (Target(path[0]), &mut starts[Target(path[0]).state()]);
            transitions[*arc] = context.learner.transition(leaf.position());
            targets[*arc * words..][..words].copy_from_slice(&path[1..]);
            *arc += 1;
            incomplete |= u32::from(leaf.0 & LACKS_NUMBER != 0) << leaf.state();
        }
        for (path, edges) in &self.last_steps {
            let (path, edges) = (
                &list[*path as usize..][..=words],
                &table.listed[edges.start as usize..edges.end as usize],
            );
            let (node, count) = (Target(path[0]), edges.len() / (words + 1));
            let (first, transition) = (
                starts[node.state()],
                context.learner.transition(node.position()),
            );
            let arcs = targets[first * words..]
                .chunks_exact_mut(words)
                .zip(&mut transitions[first..]);
            for (edge, (target, label)) in edges.chunks_exact(words + 1).zip(arcs) {
                (0..words).for_each(|word| target[word] = path[1 + word] ^ edge[1 + word]);
                *label = transition;
            }
            starts[node.state()] += count;
            incomplete |= u32::from(node.0 & LACKS_NUMBER != 0) << node.state();
        }
        (self.ends, self.incomplete) = (starts, incomplete);
    }
}

/// Writes `path` with one more edge. Returns false if it leaves a root for a transition that is no candidate.
#[inline(always)]
fn write<const IS_AT_ROOTS: bool>(
    next: &mut [u64],
    path: &[u64],
    edge: &[u64],
    strip: Strip,
) -> bool {
    next[0] = edge[0] | path[0] & INHERITED;
    for word in 1..next.len() {
        next[word] = path[word] ^ edge[word];
    }
    let (state, position) = (Target(path[0]).state(), Target(edge[0]).position());
    !IS_AT_ROOTS
        || strip.candidates[state * strip.blocks + position / 64] >> (position % 64) & 1 == 1
}

#[inline(always)]
fn make_room<T: Clone + Default>(list: &mut Vec<T>, length: usize) {
    if length > list.len() {
        list.resize(length, T::default());
    }
}
