//! The backward search: undoes firings, the most promising markings first, and keeps a predecessor
//! unless it covers one that is known.

use crate::bounds::Bounds;
use crate::counters::{Need, count, covers};
use crate::inversion::Inversion;
use crate::replay::Replay;
use crate::tree::{Node, Tree};
use crate::{Answer, DeadEnd, Proof, Stop, Target};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Once a sequence has failed to replay, another is looked for: after so many more nodes, among so
/// many markings.
const TRIES: [(usize, usize); 2] = [(300, 2000), (30_000, MOST_REPLAYED)];
const MOST_REPLAYED: usize = 100_000;
/// A search that has kept so many nodes without a sequence looks for one among as many markings.
const NODES_BEFORE_A_TRY: usize = 20_000;
const MOST_FAILURES: usize = 50;
/// How much more a guess at the way ahead counts than the way so far.
const GREED: u64 = 2;

/// Nodes by their cost and their guess, with the newest first among equals.
type Queue = BinaryHeap<(Reverse<(u64, u64)>, usize)>;

pub(crate) struct Search<'a> {
    pub inversion: Inversion<'a>,
    pub bounds: Bounds,
    pub tree: Tree,
    replay: Replay<'a>,
    /// The node from which a sequence was replayed.
    pub origin: Option<usize>,
    /// The nodes that the initial marking covers, but whose sequences did not replay.
    failures: Vec<usize>,
    /// One for each guess. They take turns.
    queues: [Queue; 2],
}

impl<'a> Search<'a> {
    pub fn new(mut inversion: Inversion<'a>, target: &'a Target) -> Result<Self, Stop> {
        let demands = target.demands.iter();
        let tokens = demands.flat_map(|d| d.tokens.iter().map(|token| (d.place, token)));
        let tree = Tree::new(inversion.binder.counters.need(tokens));
        Ok(Self {
            bounds: Bounds::new(&inversion)?,
            replay: Replay::new(inversion.binder.net, target),
            inversion,
            tree,
            origin: None,
            failures: Vec::new(),
            queues: Default::default(),
        })
    }

    pub fn run(&mut self) -> Result<Answer, Stop> {
        let need = self.tree.nodes[0].need.clone();
        let dead_end = self.rule_out(&need)?;
        let dead_end = dead_end.or_else(|| self.bounds.refute(&need).then_some(DeadEnd::Invariant));
        if let Some(answer) = self.admit(0)? {
            return Ok(answer);
        }
        if let Some(dead_end) = dead_end {
            return Ok(Answer::Unreachable(Proof::Bound(dead_end)));
        }
        let (mut turn, mut tries) = (0, &TRIES[..]);
        // Every node is in both queues, so all are expanded when one is empty.
        while let Some((_, number)) = self.queues[turn].pop() {
            if std::mem::replace(&mut self.tree.nodes[number].is_expanded, true) {
                continue;
            }
            turn = 1 - turn;
            let was_short = self.tree.nodes.len() < NODES_BEFORE_A_TRY;
            if let Some(answer) = self.expand(number)? {
                return Ok(answer);
            }
            if was_short
                && self.tree.nodes.len() >= NODES_BEFORE_A_TRY
                && self.failures.is_empty()
                && let Some(answer) = self.search_forward(NODES_BEFORE_A_TRY, false)?
            {
                return Ok(answer);
            }
            if let (Some(&failure), [(more_nodes, markings), later @ ..]) =
                (self.failures.first(), tries)
                && self.tree.nodes.len() > failure + more_nodes
            {
                tries = later;
                match self.search_forward(*markings, false)? {
                    Some(answer) => return Ok(answer),
                    None if later.is_empty() => {
                        return Ok(Answer::Unknown(self.replay.obstacle(&self.tree, failure)));
                    }
                    None => {}
                }
            }
        }
        let Some(&failure) = self.failures.first() else {
            return Ok(Answer::Unreachable(Proof::Predecessors));
        };
        let answer = self.search_forward(MOST_REPLAYED, true)?;
        Ok(answer.unwrap_or_else(|| Answer::Unknown(self.replay.obstacle(&self.tree, failure))))
    }

    /// As [`Replay::search`].
    fn search_forward(&mut self, markings: usize, complete: bool) -> Result<Option<Answer>, Stop> {
        (self.replay).search(&self.inversion.binder, &self.tree, markings, complete)
    }

    fn rule_out(&mut self, need: &Need) -> Result<Option<DeadEnd>, Stop> {
        let dead_end = self.bounds.rule_out(need, &self.inversion.binder.counters);
        if dead_end.is_some() {
            return Ok(dead_end);
        }
        // The bounds know nothing of the colours of an open place.
        for &(counter, _) in need {
            let counters = &self.inversion.binder.counters;
            if !counters.is_surveyed(counter)
                && count(&self.inversion.initial, counter) == 0
                && self.inversion.sources(&[(counter, 1)])?.is_empty()
            {
                return Ok(Some(DeadEnd::Colour));
            }
        }
        Ok(None)
    }

    fn expand(&mut self, number: usize) -> Result<Option<Answer>, Stop> {
        let watch = self.inversion.binder.watch;
        watch.poll()?;
        let need = self.tree.nodes[number].need.clone();
        if self.tree.known.any(&need, |other| other != number)
            || (self.bounds.rule_out(&need, &self.inversion.binder.counters)).is_some()
            || self.bounds.refute(&need)
        {
            return Ok(None);
        }
        for firing in self.inversion.sources(&need)? {
            watch.tick()?;
            let Some(before) = firing.undo(&need, &self.inversion.binder.counters) else {
                continue;
            };
            if self.rule_out(&before)?.is_some() || self.tree.known.any(&before, |_| true) {
                continue;
            }
            let added = self.tree.add(before, Some((number, firing)));
            if let Some(answer) = self.admit(added)? {
                return Ok(Some(answer));
            }
        }
        Ok(None)
    }

    fn admit(&mut self, number: usize) -> Result<Option<Answer>, Stop> {
        let Node { need, depth, .. } = &self.tree.nodes[number];
        let counted = self.inversion.binder.watch.count(|progress| {
            progress.markings += 1;
            progress.depth = progress.depth.max(*depth);
        });
        for (queue, guess) in self.queues.iter_mut().zip(self.bounds.guesses(need)) {
            let cost = depth.saturating_add(guess.saturating_mul(GREED));
            queue.push((Reverse((cost, guess)), number));
        }
        if self.failures.len() < MOST_FAILURES && covers(&self.inversion.initial, need) {
            let binder = &self.inversion.binder;
            if let Some(sequence) = self.replay.follow(binder, &self.tree, number)? {
                self.origin = Some(number);
                return Ok(Some(Answer::Reachable(sequence)));
            }
            self.failures.push(number);
        }
        counted.map(|()| None)
    }
}
