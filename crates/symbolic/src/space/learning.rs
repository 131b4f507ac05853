//! Tells the model's learner of new values, and of new projections onto its read sets.
//!
//! A projection is found by walking a node down the levels of a read set. Its start, the views of the
//! levels so far, is a *prefix*, and each node is walked once with each prefix. Below a level with many
//! values there are many prefixes, so the node is first cut down to the levels that are read.

use super::Space;
use crate::budget::Result;
use crate::forest::{EMPTY, Edge, NodeId, Set, TERMINAL, table_bytes};
use crate::trie::anchor;
use crate::variable::MARKED;
use rustc_hash::{FxHashMap, FxHashSet};
use statefleet_diagnostics::{Diagnostic, ErrorKind};
use std::cmp::Reverse;
use std::sync::Arc;

const UNKNOWN: u32 = u32::MAX;
const RULED_OUT: u32 = u32::MAX - 1;
/// Asking the learner takes about as long as so many steps.
const LEARNER_STEPS: usize = 64;
/// Making a large value takes a step more for so many of its bytes.
const NEW_BYTES_PER_STEP: usize = 4;
/// An entry in a table of views takes about so many bytes beside the views.
const VIEW_BYTES: usize = 80;
/// The variables are measured again each time that they have so many more values.
const VALUES_BETWEEN_ACCOUNTS: usize = 4096;

/// The slots of one read set that are on one level.
struct ReadLevel {
    level: usize,
    slots: Vec<usize>,
    /// Each value of the level has the first that has the same views here.
    firsts: Vec<u32>,
    first_with_views: FxHashMap<Vec<u64>, u32>,
}

pub(super) struct Projections {
    /// Each read set has its levels, from the top down.
    levels: Vec<Vec<ReadLevel>>,
    /// Each level has the read sets whose highest level it is.
    starting_at: Vec<Vec<usize>>,
    /// Maps a prefix and the first value with a view to the longer prefix. A read set's number is its empty prefix.
    prefixes: FxHashMap<(u32, u32), u32>,
    /// Each level has the value by which the present walk has passed it.
    path: Vec<u32>,
    /// If there is one, it collects the slots of the events.
    pub supports: Option<FxHashSet<Vec<usize>>>,
    confirmed_values: usize,
    view_bytes: usize,
}

impl Projections {
    pub fn new(read_sets: &[Vec<usize>], locations: &[(u32, u32)], level_count: usize) -> Self {
        let level_of = |slot: &usize| locations[*slot].0 as usize;
        let mut starting_at = vec![Vec::new(); level_count];
        let levels = read_sets.iter().enumerate().map(|(read_set, slots)| {
            let mut slots = slots.clone();
            slots.sort_by_key(|slot| Reverse(level_of(slot)));
            starting_at[slots.first().map_or(0, level_of)].push(read_set);
            let levels = slots.chunk_by(|a, b| level_of(a) == level_of(b));
            Vec::from_iter(levels.map(|slots| ReadLevel {
                level: level_of(&slots[0]),
                slots: slots.to_vec(),
                firsts: Vec::new(),
                first_with_views: FxHashMap::default(),
            }))
        });
        Self {
            levels: levels.collect(),
            starting_at,
            prefixes: FxHashMap::default(),
            path: vec![0; level_count],
            supports: None,
            confirmed_values: 0,
            view_bytes: 0,
        }
    }

    #[inline]
    pub fn start_at(&self, level: usize) -> bool {
        !self.starting_at[level].is_empty()
    }

    pub fn memory_bytes(&self) -> usize {
        table_bytes(&self.prefixes) + self.view_bytes
    }
}

fn most_views(levels: &[ReadLevel]) -> usize {
    let views = levels.iter().map(|own| own.first_with_views.len());
    views.max().unwrap_or(0)
}

impl Space {
    /// Starts to collect the slots of the events that are learnt.
    pub fn collect_supports(&mut self) {
        self.projections.supports = Some(FxHashSet::default());
    }

    pub fn into_supports(self) -> Vec<Vec<usize>> {
        self.projections.supports.into_iter().flatten().collect()
    }

    /// Notes that a move has been made in a reachable state.
    #[inline]
    pub(super) fn confirm_move(&mut self, level: usize, from: u32, to: u32) -> Result<()> {
        match self.variables[level].depth(to) {
            Some(_) => Ok(()),
            None => {
                let depth = self.variables[level].depth(from).unwrap_or(0);
                self.confirm(level, to, depth.saturating_add(1))
            }
        }
    }

    /// Notes that a reachable state has this value.
    pub fn confirm(&mut self, level: usize, value: u32, depth: u32) -> Result<()> {
        let variable = &self.variables[level];
        if variable.depth(value).is_some() {
            return Ok(());
        } else if let Some(slot) = variable.overflowing_slot(value) {
            let place = &self.subject.outline.slots[slot];
            let message = format!("place {place} would hold more than {} tokens", u64::MAX);
            return Err(Diagnostic::new(ErrorKind::Limit, message).into());
        }
        let (mut anchors, mut events) = (Vec::new(), Vec::new());
        for (&slot, position) in variable.slots.iter().zip(0..) {
            let part = variable.part(value, position);
            if self.subject.decomposition.is_count[slot] {
                anchors.extend((part > 0).then(|| anchor(position, MARKED)));
            } else {
                let (learner, numbering) = self.meaning.learner()?;
                let keys = learner.meet(numbering, slot, part, &mut events)?;
                anchors.extend(keys.into_iter().map(|key| anchor(position, key)));
            }
        }
        self.variables[level].confirm(value, depth, &anchors);
        self.variables[level].grown_at = self.forest.budget.steps;
        self.add_learnt_events(&events);
        self.projections.confirmed_values += 1;
        self.account(
            self.projections
                .confirmed_values
                .is_multiple_of(VALUES_BETWEEN_ACCOUNTS),
        );
        self.forest.spend(LEARNER_STEPS * (1 + events.len()))
    }

    pub(super) fn learn_without_reads(&mut self) -> Result<()> {
        let read_sets = self.projections.starting_at[0].clone();
        read_sets
            .into_iter()
            .try_for_each(|read_set| self.ask(read_set).map(drop))
    }

    /// Learns every event that applies to a state of `set`. A saturated set needs no such call.
    pub fn learn(&mut self, set: &Set) -> Result<()> {
        if !self.projections.levels.is_empty() {
            self.operation(|space| space.learn_below(set.id()))?;
        }
        Ok(())
    }

    fn learn_below(&mut self, node: NodeId) -> Result<NodeId> {
        if self.forest.is_saturated(node) {
            return Ok(node);
        }
        let level = self.forest.level(node);
        self.once((node, 0), |space| {
            space.map_children(node, |space, value, child| {
                space.learn_from(level, Edge { value, child })?;
                space.learn_below(child)
            })
        })
    }

    /// Learns the projections of an edge onto the read sets whose highest level is `level`.
    #[inline]
    pub(super) fn learn_from(&mut self, level: usize, edge: Edge) -> Result<()> {
        for index in 0..self.projections.starting_at[level].len() {
            let read_set = self.projections.starting_at[level][index];
            self.extend(read_set, 0, read_set as u32, edge)?;
        }
        Ok(())
    }

    /// Follows an edge of the read set's level with the number `stage`.
    fn extend(&mut self, read_set: usize, stage: usize, prefix: u32, edge: Edge) -> Result<()> {
        let view = self.view(read_set, stage, edge.value)?;
        if view == RULED_OUT {
            return Ok(());
        }
        let Projections {
            levels,
            prefixes,
            path,
            ..
        } = &mut self.projections;
        path[levels[read_set][stage].level] = edge.value;
        let (above, below) = levels[read_set].split_at(stage + 1);
        if !below.is_empty() {
            let fresh = (levels.len() + prefixes.len()) as u32;
            let longer = *prefixes.entry((prefix, view)).or_insert(fresh);
            let rest = match most_views(above) > most_views(below) {
                true => self.cut_down(read_set, stage + 1, edge.child)?,
                false => edge.child,
            };
            return self.walk(read_set, stage + 1, longer, rest);
        } else if prefixes.contains_key(&(prefix, view)) {
            return Ok(());
        }
        let events = self.ask(read_set)?;
        self.projections.prefixes.insert((prefix, view), 0);
        self.forest.spend(LEARNER_STEPS * (1 + events))
    }

    fn walk(&mut self, read_set: usize, stage: usize, prefix: u32, node: NodeId) -> Result<()> {
        if node == EMPTY || self.forest.caches.learnt.contains_key(&(node, prefix)) {
            return Ok(());
        }
        let is_read = self.forest.level(node) == self.projections.levels[read_set][stage].level;
        self.forest.spend(2 + self.forest.edges(node).len())?;
        for position in self.forest.positions(node) {
            let edge = self.forest.edge(position);
            match is_read {
                true => self.extend(read_set, stage, prefix, edge)?,
                false => self.walk(read_set, stage, prefix, edge.child)?,
            }
        }
        self.forest.caches.learnt.insert((node, prefix), TERMINAL);
        Ok(())
    }

    /// Projects a node onto the read set's levels from `stage` on, with one value for each view.
    fn cut_down(&mut self, read_set: usize, stage: usize, node: NodeId) -> Result<NodeId> {
        let (level, key) = (self.forest.level(node), (node, read_set as u32));
        let Some(read) = self.projections.levels[read_set].get(stage) else {
            return Ok(TERMINAL);
        };
        if let Some(&known) = self.forest.caches.cut_down.get(&key) {
            return Ok(known);
        }
        let (is_read, start) = (read.level == level, self.forest.stack.len());
        self.forest.spend(2 + self.forest.edges(node).len())?;
        for position in self.forest.positions(node) {
            let edge = self.forest.edge(position);
            let value = match is_read {
                true => self.view(read_set, stage, edge.value)?,
                false => 0,
            };
            if value != RULED_OUT {
                let rest = self.cut_down(read_set, stage + usize::from(is_read), edge.child)?;
                self.forest.push(value, rest);
            }
        }
        let projected = self
            .forest
            .make_projected(is_read.then_some(level), start)?;
        self.forest.caches.cut_down.insert(key, projected);
        Ok(projected)
    }

    /// Asks the learner about the projection of the present walk. Returns how many events it has.
    fn ask(&mut self, read_set: usize) -> Result<usize> {
        let (subject, mut events) = (Arc::clone(&self.subject), Vec::new());
        let slots = subject.decomposition.read_sets[read_set].iter();
        let values =
            Vec::from_iter(slots.map(|&slot| self.slot_value(&self.projections.path, slot)));
        let (learner, numbering) = self.meaning.learner()?;
        let before = numbering.memory_bytes();
        learner.learn(numbering, read_set, &values, &mut events)?;
        let added = numbering.memory_bytes().saturating_sub(before);
        self.forest.budget.spend(added / NEW_BYTES_PER_STEP);
        self.add_learnt_events(&events);
        Ok(events.len())
    }

    /// Returns the first value that has the same views as `value`.
    #[inline]
    fn view(&mut self, read_set: usize, stage: usize, value: u32) -> Result<u32> {
        match self.projections.levels[read_set][stage]
            .firsts
            .get(value as usize)
        {
            Some(&view) if view != UNKNOWN => Ok(view),
            _ => self.new_view(read_set, stage, value),
        }
    }

    fn new_view(&mut self, read_set: usize, stage: usize, value: u32) -> Result<u32> {
        let read = &mut self.projections.levels[read_set][stage];
        let (learner, numbering) = self.meaning.learner()?;
        let views = read.slots.iter().map(|&slot| {
            let part = self.variables[read.level].part(value, self.locations[slot].1);
            learner.view(numbering, read_set, slot, part)
        });
        let views: Option<Vec<u64>> = views.collect::<std::result::Result<_, _>>()?;
        let first = views.map_or(RULED_OUT, |views| {
            *read
                .first_with_views
                .entry(views)
                .or_insert_with_key(|views| {
                    self.projections.view_bytes += VIEW_BYTES + size_of_val(&views[..]);
                    value
                })
        });
        let added = (value as usize + 1).saturating_sub(read.firsts.len());
        self.projections.view_bytes += 6 * added;
        read.firsts.extend(std::iter::repeat_n(UNKNOWN, added));
        read.firsts[value as usize] = first;
        Ok(first)
    }
}
