//! Fires forward, by the net's own rule, what the backward search has found.
//!
//! Its sequence can fail where it knew too little: an unknown value, an inhibitor arc, a priority,
//! the time. Then other sequences are tried, through the markings that cover a predecessor.

use crate::bindings::FiringFinder;
use crate::counters::covers;
use crate::tracker::ProgressTracker;
use crate::tree::PredecessorTree;
use crate::{Answer, Proof, Target};
use rustc_hash::FxHashSet;
use statefleet_diagnostics::{Diagnostic, ErrorKind, StopReason};
use statefleet_model::{Trace, TraceStep};
use statefleet_petri::flat::{FlatNet, Marking, TokenGame};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

/// What the search for another sequence may use on average: colours in memory, and finding
/// bindings.
const COLOURS_PER_MARKING: usize = 300;
const WORK_PER_MARKING: u64 = 3000;

pub(crate) struct Replay<'a> {
    net: &'a FlatNet,
    target: &'a Target,
    token_game: TokenGame<'a>,
    /// This says why some marking's successors could not all be found.
    forward_error: Option<Diagnostic>,
}

struct Visit {
    state: Rc<Marking>,
    /// This is the previous visit, and the transition that leads here from it.
    from: Option<(usize, usize)>,
    depth: u64,
}

impl<'a> Replay<'a> {
    pub fn new(net: &'a FlatNet, target: &'a Target) -> Self {
        Self {
            net,
            target,
            token_game: net.token_game(),
            forward_error: None,
        }
    }

    /// Fires the transitions from a node to the target.
    pub fn follow(
        &mut self,
        finder: &FiringFinder,
        tree: &PredecessorTree,
        first: usize,
    ) -> Result<Option<Trace>, StopReason> {
        let counters = &finder.counters;
        let steps = tree.path(first).map(|(_, firing, next)| {
            let fits = |state: &Marking| covers(&counters.marking(state), &next.required);
            (firing.transition, fits)
        });
        self.fire(finder.tracker, steps)
    }

    /// Fires each transition with a binding whose result fits, until the target holds.
    fn fire(
        &mut self,
        tracker: &ProgressTracker,
        mut steps: impl Iterator<Item = (usize, impl Fn(&Marking) -> bool)>,
    ) -> Result<Option<Trace>, StopReason> {
        let (mut state, mut fired) = (self.net.initial(), Vec::new());
        while !self.target.holds_in(&state) {
            tracker.poll()?;
            let step = steps.next().and_then(|(transition, fits)| {
                let mut successors = self
                    .token_game
                    .successors_by(&state, transition)
                    .ok()?
                    .into_iter();
                successors.find_map(|step| {
                    let next = step.outcome.ok().filter(&fits)?;
                    Some((transition, step.occurrence, next))
                })
            });
            let Some((transition, occurrence, next)) = step else {
                return Ok(None);
            };
            fired.push(TraceStep {
                transition: self.net.transition_name(transition).to_owned(),
                occurrence,
                changes: self.net.changes(&state, &next),
            });
            state = next;
        }
        Ok(Some(Trace {
            steps: fired,
            end: self.net.changes(&Marking::default(), &state),
            ..Trace::default()
        }))
    }

    /// Looks for another sequence, nearest to the predecessors first. If those are `complete`, a
    /// marking that covers none cannot lead to the target. Returns `None` if nothing is decided.
    pub fn search(
        &mut self,
        finder: &FiringFinder,
        tree: &PredecessorTree,
        most_markings: usize,
        complete: bool,
    ) -> Result<Option<Answer>, StopReason> {
        let most_work = self.token_game.work() + most_markings as u64 * WORK_PER_MARKING;
        let mut visits = vec![Visit {
            state: Rc::new(self.net.initial()),
            from: None,
            depth: 0,
        }];
        let mut seen = FxHashSet::from_iter([Rc::clone(&visits[0].state)]);
        let mut queue = BinaryHeap::from([Reverse((0, 0))]);
        let mut colours = 0;
        while let Some(Reverse((_, number))) = queue.pop() {
            finder.tracker.poll()?;
            let successors = match self.token_game.successors(&visits[number].state) {
                Ok(successors) => successors,
                Err(error) => {
                    self.forward_error.get_or_insert(error);
                    continue;
                }
            };
            for step in successors {
                let state = match step.outcome {
                    Ok(state) if !seen.contains(&state) => Rc::new(state),
                    Err(error) if error.kind != ErrorKind::Evaluation => {
                        self.forward_error.get_or_insert(error);
                        continue;
                    }
                    _ => continue,
                };
                finder.tracker.tick()?;
                let marking = finder.counters.marking(&state);
                colours += state.tokens().count();
                let nearest = tree.nearest(&marking);
                if complete && nearest.is_none() {
                    continue;
                }
                seen.insert(Rc::clone(&state));
                let (is_target, depth) = (self.target.holds_in(&state), visits[number].depth + 1);
                let ahead = nearest.unwrap_or(finder.tracker.progress().depth + 1);
                queue.push(Reverse((depth + 2 * ahead, visits.len())));
                let from = Some((number, step.transition));
                visits.push(Visit { state, from, depth });
                if is_target && let Some(sequence) = self.retrace(finder.tracker, &visits)? {
                    return Ok(Some(Answer::Reachable(sequence)));
                }
                finder.tracker.count(|progress| progress.replayed += 1)?;
            }
            if visits.len() > most_markings
                || colours > most_markings * COLOURS_PER_MARKING
                || self.token_game.work() > most_work
            {
                return Ok(None);
            }
        }
        let is_proof = complete && self.forward_error.is_none();
        Ok(is_proof.then_some(Answer::Unreachable(Proof::Replay)))
    }

    /// Returns the sequence to the last visit.
    fn retrace(
        &mut self,
        tracker: &ProgressTracker,
        visits: &[Visit],
    ) -> Result<Option<Trace>, StopReason> {
        let (mut visit, mut steps) = (&visits[visits.len() - 1], Vec::new());
        while let Some((before, transition)) = visit.from {
            let after = &*visit.state;
            steps.push((transition, move |state: &Marking| state == after));
            visit = &visits[before];
        }
        self.fire(tracker, steps.into_iter().rev())
    }

    /// Returns what the backward search did not know about the sequence of the node `failure`.
    pub fn obstacle(&mut self, tree: &PredecessorTree, failure: usize) -> Diagnostic {
        if let Some(forward_error) = self.forward_error.take() {
            return forward_error;
        }
        let firings = || tree.path(failure).map(|(_, firing, _)| firing);
        let help = "the sequences that were found do not replay; `statefleet check --reach` searches forward";
        if let Some(uncertainty) = firings()
            .filter_map(|firing| firing.uncertainty.as_ref())
            .last()
        {
            return self.net.locate(&uncertainty.cause).with_help(help);
        }
        let inhibited = firings().find(|firing| !firing.special.inhibitors.is_empty());
        let message = match inhibited {
            Some(firing) => format!(
                "the inhibitor arc from {} to {} cannot be inverted",
                self.net.place_name(firing.special.inhibitors[0].0),
                self.net.transition_name(firing.transition)
            ),
            None if self.net.is_timed() => "the passing of time cannot be inverted".into(),
            None if self.net.has_priorities() => "priorities cannot be inverted".into(),
            None if self
                .target
                .constraints
                .iter()
                .any(|constraint| constraint.is_exact) =>
            {
                "the absence of other tokens cannot be inverted".into()
            }
            None => "the net does not allow the bindings that its inscriptions suggest".into(),
        };
        Diagnostic::new(ErrorKind::Unsupported, message).with_help(help)
    }
}
