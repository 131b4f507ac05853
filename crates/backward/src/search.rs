//! The backward search: undoes firings, the most promising markings first, and keeps a predecessor
//! unless it covers one that is known.

use crate::bounds::Bounds;
use crate::counters::{TokenCounts, count, covers};
use crate::inverse_net::InverseNet;
use crate::replay::Replay;
use crate::tree::{Node, PredecessorTree};
use crate::{Answer, DeadEnd, Proof, Target};
use statefleet_diagnostics::StopReason;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Once a sequence has failed to replay, another is looked for: after so many more nodes, among so
/// many markings.
const TRIES: [(usize, usize); 2] = [(300, 2000), (30_000, MOST_REPLAYED)];
const MOST_REPLAYED: usize = 100_000;
/// A search that has kept so many nodes without a sequence looks for one among as many markings.
const NODES_BEFORE_A_TRY: usize = 20_000;
const MOST_FAILURES: usize = 50;
/// The estimated distance ahead counts so many times as much as the distance so far.
const ESTIMATE_WEIGHT: u64 = 2;

/// Orders nodes by their cost and their estimate, with the newest first among equals.
type Queue = BinaryHeap<(Reverse<(u64, u64)>, usize)>;

pub(crate) struct BackwardSearch<'a> {
    pub inverse_net: InverseNet<'a>,
    pub bounds: Bounds,
    pub tree: PredecessorTree,
    replay: Replay<'a>,
    /// A sequence was replayed successfully from this node.
    pub origin: Option<usize>,
    /// The initial marking covers these nodes, but their sequences did not replay.
    failures: Vec<usize>,
    /// There is one queue for each kind of estimate, and they take turns.
    queues: [Queue; 2],
}

impl<'a> BackwardSearch<'a> {
    pub fn new(mut inverse_net: InverseNet<'a>, target: &'a Target) -> Result<Self, StopReason> {
        let constraints = target.constraints.iter();
        let tokens = constraints.flat_map(|d| d.tokens.iter().map(|token| (d.place, token)));
        let tree = PredecessorTree::new(inverse_net.finder.counters.counts_of(tokens));
        Ok(Self {
            bounds: Bounds::new(&inverse_net)?,
            replay: Replay::new(inverse_net.finder.net, target),
            inverse_net,
            tree,
            origin: None,
            failures: Vec::new(),
            queues: Default::default(),
        })
    }

    pub fn run(&mut self) -> Result<Answer, StopReason> {
        let required = self.tree.nodes[0].required.clone();
        let dead_end = self.rule_out(&required)?;
        let dead_end =
            dead_end.or_else(|| self.bounds.refute(&required).then_some(DeadEnd::Invariant));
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

    /// Calls [`Replay::search`] with the predecessors found so far.
    fn search_forward(
        &mut self,
        markings: usize,
        complete: bool,
    ) -> Result<Option<Answer>, StopReason> {
        (self.replay).search(&self.inverse_net.finder, &self.tree, markings, complete)
    }

    fn rule_out(&mut self, required: &TokenCounts) -> Result<Option<DeadEnd>, StopReason> {
        let dead_end = self
            .bounds
            .rule_out(required, &self.inverse_net.finder.counters);
        if dead_end.is_some() {
            return Ok(dead_end);
        }
        // The bounds know nothing of the colours of an open place.
        for &(counter, _) in required {
            let counters = &self.inverse_net.finder.counters;
            if !counters.is_tracked(counter)
                && count(&self.inverse_net.initial, counter) == 0
                && self.inverse_net.sources(&[(counter, 1)])?.is_empty()
            {
                return Ok(Some(DeadEnd::Colour));
            }
        }
        Ok(None)
    }

    fn expand(&mut self, number: usize) -> Result<Option<Answer>, StopReason> {
        let tracker = self.inverse_net.finder.tracker;
        tracker.poll()?;
        let required = self.tree.nodes[number].required.clone();
        if self.tree.known.any(&required, |other| other != number)
            || (self
                .bounds
                .rule_out(&required, &self.inverse_net.finder.counters))
            .is_some()
            || self.bounds.refute(&required)
        {
            return Ok(None);
        }
        for firing in self.inverse_net.sources(&required)? {
            tracker.tick()?;
            let Some(before) = firing.undo(&required, &self.inverse_net.finder.counters) else {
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

    fn admit(&mut self, number: usize) -> Result<Option<Answer>, StopReason> {
        let Node {
            required, depth, ..
        } = &self.tree.nodes[number];
        let counted = self.inverse_net.finder.tracker.count(|progress| {
            progress.markings += 1;
            progress.depth = progress.depth.max(*depth);
        });
        for (queue, estimate) in self.queues.iter_mut().zip(self.bounds.estimates(required)) {
            let cost = depth.saturating_add(estimate.saturating_mul(ESTIMATE_WEIGHT));
            queue.push((Reverse((cost, estimate)), number));
        }
        if self.failures.len() < MOST_FAILURES && covers(&self.inverse_net.initial, required) {
            let finder = &self.inverse_net.finder;
            if let Some(sequence) = self.replay.follow(finder, &self.tree, number)? {
                self.origin = Some(number);
                return Ok(Some(Answer::Reachable(sequence)));
            }
            self.failures.push(number);
        }
        counted.map(|()| None)
    }
}
