//! Runs several orders side by side, in growing slices of time, until one has every reachable state.
//!
//! An order that finds states faster gets more of the time, and keeps its memory when that is short.

mod field;
mod pace;
mod runner;

pub use runner::Runner;

use crate::budget::{Abort, Budget, Result, Stopper};
use crate::order::{Recipe, supports};
use crate::run::{Caller, Limits, Progress};
use crate::space::Subject;
use crate::{Questions, StoredDiagram};
use field::{Field, Origin, Turn};
use rustc_hash::{FxBuildHasher, FxHashSet};
use statefleet_diagnostics::{Interrupt, StopReason};
use statefleet_model::Model;
use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Each thread divides the memory further, and one order runs on one thread only.
const MOST_THREADS: usize = 32;
const FIRST_SLICE: Duration = Duration::from_millis(20);
/// A pause costs a little work, but progress and checkpoints wait for one.
const LONGEST_SLICE: Duration = Duration::from_secs(20);

pub struct Race<'a> {
    pub model: &'a dyn Model,
    pub subject: &'a Arc<Subject>,
    pub questions: &'a Questions<'a>,
    pub limits: &'a Limits,
    /// The diagrams, events and caches of all orders stay under this together.
    pub memory_bytes: usize,
    pub caller: &'a Caller<'a>,
    pub stopper: &'a Arc<Stopper>,
}

/// How a race has ended.
pub struct Finish {
    /// This is the winner, or else the order that has found the most, if any has begun.
    pub runner: Option<Box<Runner>>,
    /// This says why the runner does not have every state.
    pub abort: Option<Abort>,
    pub orders_tried: usize,
}

/// What the threads of a race share.
struct Track {
    supports: Vec<Vec<usize>>,
    field: Mutex<Field>,
    has_changed: Condvar,
    /// This has a hash of each order that has begun.
    tried: Mutex<FxHashSet<u64>>,
    last_checkpoint: Mutex<Instant>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the race when a thread leaves it, so that a panic leaves no other waiting.
struct Leaving<'a>(&'a Track, &'a Stopper);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.field).end(Some(Abort::GivenUp), None);
            self.1.is_race_over.store(true, Relaxed);
        }
        self.0.has_changed.notify_all();
    }
}

impl Race<'_> {
    pub fn budget(&self, memory_bytes: usize) -> Budget {
        Budget::new(self.stopper, memory_bytes)
    }

    /// `resumed` goes on beside the orders that start afresh.
    pub fn run(&self, resumed: Option<Box<Runner>>) -> Result<Finish> {
        let recipes = Recipe::all(&self.subject.decomposition);
        let tried = resumed
            .iter()
            .map(|runner| FxBuildHasher.hash_one(&runner.order.variables));
        let threads = self.limits.threads.min(MOST_THREADS);
        let track = Track {
            supports: supports(self.model, self.subject, self.budget(self.memory_bytes))?,
            tried: Mutex::new(tried.collect()),
            field: Mutex::new(Field::new(recipes, resumed, threads, self.memory_bytes)),
            has_changed: Condvar::new(),
            last_checkpoint: Mutex::new(Instant::now()),
        };
        let interrupt = Interrupt::current();
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // The race can do without a thread that cannot be started.
                let thread = crate::run::thread(self.subject);
                drop(thread.spawn_scoped(scope, || interrupt.scope(|| self.take_turns(&track))));
            }
            self.take_turns(&track);
        });
        self.stopper.is_race_over.store(false, Relaxed);
        let (runner, abort) = lock(&track.field).finish();
        let orders_tried = lock(&track.tried).len();
        Ok(Finish {
            runner,
            abort,
            orders_tried,
        })
    }

    fn take_turns(&self, track: &Track) {
        let _leaving = Leaving(track, self.stopper);
        let mut field = lock(&track.field);
        while !field.is_over() {
            let Some(mut turn) = field.next_turn() else {
                field = (track.has_changed.wait(field)).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(field);
            let outcome = self.take_turn(track, &mut turn);
            field = lock(&track.field);
            // Every order sees a signal, the time limit and the memory for itself.
            use StopReason::{MaxStates, Violation};
            let is_stopped =
                matches!(outcome, Err(Abort::Stopped(own)) if own != Violation && own != MaxStates);
            let number = turn.number;
            match outcome {
                Ok(false) => {}
                Ok(true) => field.end(None, Some(number)),
                Err(abort) => field.end(Some(abort), (!is_stopped).then_some(number)),
            }
            // After a stop, the others come back with what they have.
            if field.is_over() && !is_stopped {
                self.stopper.is_race_over.store(true, Relaxed);
            }
            field.give_back(turn);
            track.has_changed.notify_all();
        }
    }

    /// Returns true if the turn's order has won. A turn that is left without a runner is out of the race.
    fn take_turn(&self, track: &Track, turn: &mut Turn) -> Result<bool> {
        if let Some(origin) = turn.origin.take() {
            let order = match origin {
                Origin::Recipe(recipe) => {
                    recipe.order(&self.subject.decomposition, &track.supports)
                }
                Origin::Variation(order) => order,
            };
            if !lock(&track.tried).insert(FxBuildHasher.hash_one(&order.variables)) {
                return Ok(false);
            }
            turn.runner = match Runner::start(self, order, self.budget(turn.memory_bytes)) {
                Err(Abort::Stopped(StopReason::Memory)) => return Ok(false),
                other => Some(other?),
            };
        }
        let runner = turn.runner.as_mut().expect("it has been started");
        let longest = LONGEST_SLICE.min(self.limits.checkpoint_every);
        let slice = (runner.spent / 2).min(longest).max(FIRST_SLICE);
        if runner.run(slice, turn.memory_bytes, self.memory_bytes)? {
            return Ok(true);
        } else if let Some(reason) = (self.stopper.reason)() {
            return Err(Abort::Stopped(reason));
        } else if lock(&track.field).leads(&runner.markings) {
            self.as_leader(track, runner)?;
        }
        Ok(false)
    }

    fn as_leader(&self, track: &Track, runner: &mut Runner) -> Result<()> {
        (self.caller.on_progress)(Progress::Exploring {
            markings: &runner.markings,
            nodes: runner.nodes,
        });
        if runner.shows_violation(self)? {
            return Err(Abort::Stopped(StopReason::Violation));
        } else if self
            .limits
            .max_states
            .is_some_and(|most| runner.markings > most.into())
        {
            return Err(Abort::Stopped(StopReason::MaxStates));
        }
        let mut last = lock(&track.last_checkpoint);
        if last.elapsed() >= self.limits.checkpoint_every {
            let diagram = StoredDiagram::of(&runner.space, &runner.set, &runner.order, false);
            (self.caller.on_checkpoint)(&diagram, &runner.markings)?;
            *last = Instant::now();
        }
        Ok(())
    }
}
