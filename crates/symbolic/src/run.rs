//! One run of the engine: decompose the model, race the orders, keep the diagram, and answer.

use crate::answers::{Answers, Questions, answer};
use crate::budget::{Abort, Result, Stopper};
use crate::race::{Finish, Race, Runner};
use crate::space::Subject;
use crate::stored::StoredDiagram;
use num_bigint::BigUint;
use statefleet_diagnostics::{Diagnostic, Halt, Interrupt, Stage, StopReason};
use statefleet_model::Model;
use statefleet_sys::machine;
use statefleet_sys::pool::STACK_BYTES;
use std::sync::Arc;
use std::thread::Builder;
use std::time::Duration;

/// Operations recurse once for each level, and some of them within each other.
const STACK_BYTES_PER_LEVEL: usize = 4096;

/// The diagrams get this share of the free memory. The rest is for tables that double, and for the
/// copies from which a diagram is counted and stored.
const DIAGRAM_SHARE: f64 = 0.6;
const LEAST_DIAGRAM_BYTES: usize = 4 << 20;

pub struct Limits {
    pub threads: usize,
    /// This limits the whole resident size of the process.
    pub memory_bytes: u64,
    /// It is looked at in each pause, so a run can find far more.
    pub max_states: Option<u64>,
    pub checkpoint_every: Duration,
    /// If true, no more states are looked for than the stored diagram has.
    pub is_read_only: bool,
}

/// Its functions may be called on any thread.
pub struct Caller<'a> {
    pub stop_reason: Arc<dyn Fn() -> Option<StopReason> + Send + Sync>,
    pub on_progress: &'a (dyn Fn(Progress) + Sync),
    /// This gets what has been found so far, with its number of markings.
    pub on_checkpoint: &'a OnCheckpoint<'a>,
    /// If true, `on_checkpoint` gets the last diagram even where no work is left to resume.
    pub always_keeps: bool,
}

type OnCheckpoint<'a> =
    dyn Fn(&StoredDiagram, &BigUint) -> std::result::Result<(), Diagnostic> + Sync + 'a;

pub enum Progress<'a> {
    Exploring {
        markings: &'a BigUint,
        nodes: usize,
    },
    /// So many of the stage's tasks are done, of so many.
    Analysing(Stage, usize, usize),
}

#[derive(Default)]
pub struct Outcome {
    pub answers: Answers,
    /// True if every reachable marking has been found.
    pub is_searched: bool,
    /// This says why some answers are missing.
    pub halt: Option<Halt>,
    pub diagram: Option<DiagramSize>,
    pub growing_places: Vec<String>,
}

pub struct DiagramSize {
    /// So many markings have been found, which are all only if the answers say so.
    pub markings: BigUint,
    pub variables: usize,
    pub nodes: usize,
    pub order: String,
    pub orders_tried: usize,
}

pub(crate) fn thread(subject: &Subject) -> Builder {
    Builder::new()
        .stack_size(STACK_BYTES + STACK_BYTES_PER_LEVEL * subject.decomposition.is_count.len())
}

/// Finds the reachable states of `model`, beside those of `stored`, and answers `questions`.
pub fn run(
    model: &dyn Model,
    questions: &Questions,
    stored: Option<&StoredDiagram>,
    limits: &Limits,
    caller: &Caller,
) -> Outcome {
    let stopper = &Arc::new(Stopper {
        reason: Arc::clone(&caller.stop_reason),
        is_race_over: false.into(),
    });
    let (mut whole_readers, interrupt) = (Vec::new(), Interrupt::current());
    loop {
        let mut outcome = Outcome {
            answers: Answers::undecided(questions),
            ..Outcome::default()
        };
        let result = model
            .decompose(&whole_readers)
            .map_err(Abort::from)
            .and_then(|decomposition| {
                let outline = model.outline().clone();
                let subject = &Arc::new(Subject {
                    outline,
                    decomposition,
                });
                let free_bytes = limits
                    .memory_bytes
                    .saturating_sub(machine::resident_bytes().0);
                let race = Race {
                    memory_bytes: ((free_bytes as f64 * DIAGRAM_SHARE) as usize)
                        .max(LEAST_DIAGRAM_BYTES),
                    model,
                    subject,
                    questions,
                    limits,
                    caller,
                    stopper,
                };
                std::thread::scope(|scope| {
                    let work =
                        || interrupt.scope(|| explore_and_answer(&race, stored, &mut outcome));
                    let thread = thread(subject).spawn_scoped(scope, work);
                    let thread = thread.map_err(|error| {
                        Diagnostic::io(format!("cannot start threads: {error}"))
                    })?;
                    thread
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
            });
        outcome.halt = match result {
            Ok(()) => None,
            Err(Abort::NeedsWholePlaces(transition)) if !whole_readers.contains(&transition) => {
                whole_readers.push(transition);
                continue;
            }
            Err(Abort::Stopped(reason)) => Some(reason.into()),
            Err(Abort::Failed(error)) => Some((*error).into()),
            Err(other) => Some(
                Diagnostic::internal(format!("the symbolic engine ended with {other:?}")).into(),
            ),
        };
        return outcome;
    }
}

fn explore_and_answer(
    race: &Race,
    stored: Option<&StoredDiagram>,
    outcome: &mut Outcome,
) -> Result<()> {
    let resumed = stored
        .map(|stored| Runner::resume(race, stored))
        .transpose()?;
    let was_complete = stored.is_some_and(StoredDiagram::is_complete);
    let searches = !was_complete && !race.limits.is_read_only;
    let Finish {
        runner,
        abort,
        orders_tried,
    } = match searches {
        true => race.run(resumed)?,
        false => Finish {
            runner: resumed,
            abort: None,
            orders_tried: 0,
        },
    };
    let stop = match abort {
        Some(Abort::Stopped(reason)) => Some(reason),
        Some(other) => return Err(other),
        None => None,
    };
    let stopped = stop.map_or(Ok(()), |reason| Err(Abort::Stopped(reason)));
    let Some(mut runner) = runner else {
        return stopped;
    };
    let is_complete = was_complete || searches && stop.is_none();
    (race.caller.on_progress)(Progress::Exploring {
        markings: &runner.markings,
        nodes: runner.nodes,
    });
    outcome.is_searched = is_complete;
    if stop.is_some_and(|reason| reason != StopReason::Violation) {
        outcome.growing_places = crate::growing::places(&runner.space);
    }
    outcome.diagram = Some(DiagramSize {
        markings: runner.markings.clone(),
        variables: runner.space.top(),
        nodes: runner.nodes,
        order: runner.order.description.clone(),
        orders_tried,
    });
    runner.space.forest.budget.memory_bytes = race.memory_bytes;
    runner.space.depth_bound = u32::MAX;
    let is_resumable = |reason: StopReason| reason != StopReason::Violation;
    let is_kept = !searches || race.caller.always_keeps || stop.is_some_and(is_resumable);
    if searches && is_kept {
        keep(race, &mut runner, is_complete)?;
    }
    let answered = match stop {
        Some(StopReason::Signal) => Ok(()),
        _ => answer(race, &mut runner, is_complete, &mut outcome.answers),
    };
    if !is_kept && matches!(answered, Err(Abort::Stopped(reason)) if is_resumable(reason)) {
        keep(race, &mut runner, is_complete)?;
    }
    match answered {
        // A limit that has stopped the search is the reason to give, whatever ends the answering.
        Err(Abort::Stopped(_)) if stop.is_some_and(is_resumable) => stopped,
        _ => answered.and(stopped),
    }
}

fn keep(race: &Race, runner: &mut Runner, is_complete: bool) -> Result<()> {
    runner.space.collect_if_crowded();
    // The states with halting values count, though they are not stored.
    let reached = is_complete.then(|| runner.reached().ok()).flatten();
    let markings = reached.map(|all| runner.space.layers(&all).count());
    let diagram = StoredDiagram::of(&runner.space, &runner.set, &runner.order, is_complete);
    Ok((race.caller.on_checkpoint)(
        &diagram,
        markings.as_ref().unwrap_or(&runner.markings),
    )?)
}
