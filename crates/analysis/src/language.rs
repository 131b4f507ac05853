//! A model's language, and how it compares with that of a service.

use crate::labelled::Labelled;
use crate::{Answers, Archive, Depth, Error, Narrator, Result, Room, Wishes, analyse};
use statefleet_automata::{Automaton, Budget, Chart, Difference, Language, Phase, Stopped};
use statefleet_coordinator::{Halt, Run, Stage, StopReason};
use statefleet_diagnostics::Snippet;
use statefleet_logic::Condition;
use statefleet_model::{LabelRule, Trace};
use statefleet_sys::machine;
use std::cell::Cell;

/// What an observer sees of a model.
pub struct Lens {
    pub labels: Vec<LabelRule>,
    /// The markings in which a sequence may end.
    pub halt: Condition,
    /// What `halt` may use, beside the model's own declarations.
    pub declarations: Vec<Snippet>,
    /// For charts: lifelines, with transitions that must be on them.
    pub lifelines: Vec<(String, Vec<usize>)>,
}

#[derive(Clone, Copy, Default)]
pub struct LanguageWishes<'a> {
    pub service: Option<&'a Language>,
    /// So many kinds of offence get a trace and a chart.
    pub most_traces: usize,
    /// What the charts call the model.
    pub name: &'a str,
    pub keeps_unminimised: bool,
}

pub struct Observation {
    pub language: Language,
    /// With a node for each marking, and silent arcs.
    pub unminimised: Option<Automaton>,
    pub comparison: Option<Comparison>,
}

pub struct Comparison {
    /// What the model does and the service does not.
    pub forbidden: Difference,
    /// The reverse.
    pub missing: Difference,
    /// For the first of the forbidden departures.
    pub evidence: Vec<(Trace, Chart)>,
}

/// Is told of progress, and fails when the work should stop.
pub type Beat<'a> = &'a dyn Fn(Stage, u64, u64) -> std::result::Result<(), StopReason>;

/// Finishes the search, and finds its language. Of the answers, only a trace to a failure is set.
pub async fn observe(
    run: &mut Run<'_>,
    lens: &Lens,
    wishes: LanguageWishes<'_>,
    room: Room,
) -> (Answers, std::result::Result<Observation, Halt>) {
    let search = Wishes {
        depth: Some(Depth::Basic),
        ..Wishes::default()
    };
    let (mut answers, halt) = analyse(run, &search, room).await;
    if let Some(halt) = halt {
        return (answers, Err(halt));
    }
    let observed = Archive::open(run, room).await.and_then(|archive| {
        let observed = of_archive(&archive, lens, wishes, room);
        if let Err(Error::FailingState(failing_state)) = &observed {
            let traces = Narrator::new(&archive).shortest(&[&failing_state.at]);
            answers.trace_to_failure = traces.unwrap_or_default().pop();
        }
        observed
    });
    let observed = observed.map_err(|error| match error {
        Error::Halt(halt) => halt,
        Error::FailingState(failing_state) => failing_state.diagnostic.into(),
    });
    (answers, observed)
}

fn of_archive(
    archive: &Archive,
    lens: &Lens,
    wishes: LanguageWishes,
    room: Room,
) -> Result<Observation> {
    let beat = |stage, done, whole| archive.pulse.beat(stage, done, whole);
    let (labelled, automaton) = Labelled::build(archive, lens, room)?;
    // Only traces need the markings.
    let labelled = wishes.service.and(Some(labelled));
    let mut observation = Observation::of(&automaton, wishes.service, room, &beat)?;
    if let (Some(mut labelled), Some(comparison)) = (labelled, &mut observation.comparison) {
        let departures = comparison.forbidden.departures.iter();
        for departure in departures.take(wishes.most_traces) {
            let path = within(room, &beat, |budget| {
                automaton.path(&departure.sequence, departure.halts, budget)
            })?;
            let path = path.ok_or_else(|| crate::internal("a sequence has no path"))?;
            let evidence = labelled.evidence(&path, departure, lens, wishes.name)?;
            comparison.evidence.push(evidence);
        }
    }
    observation.unminimised = wishes.keeps_unminimised.then_some(automaton);
    Ok(observation)
}

impl Observation {
    /// Without evidence, which needs a model.
    pub fn of(
        automaton: &Automaton,
        service: Option<&Language>,
        room: Room,
        beat: Beat,
    ) -> std::result::Result<Self, StopReason> {
        let language = within(room, beat, |budget| Language::of(automaton, budget))?;
        let compare = |service: &Language| {
            Ok::<_, StopReason>(Comparison {
                forbidden: within(room, beat, |budget| language.outside(service, budget))?,
                missing: within(room, beat, |budget| service.outside(&language, budget))?,
                evidence: Vec::new(),
            })
        };
        Ok(Self {
            comparison: service.map(compare).transpose()?,
            language,
            unminimised: None,
        })
    }
}

/// What the process has left, less a share for what the allocator keeps.
pub(crate) fn free_bytes(room: Room) -> usize {
    let free = (room.memory_bytes).saturating_sub(machine::resident_bytes().0);
    free as usize / 4 * 3
}

fn within<T>(
    room: Room,
    beat: Beat,
    work: impl FnOnce(Budget) -> std::result::Result<T, Stopped>,
) -> std::result::Result<T, StopReason> {
    let stop = Cell::new(None);
    let watch = |phase, done: usize, whole: usize| {
        stop.set(beat(described(phase).0, done as u64, whole as u64).err());
        stop.get().is_none()
    };
    let budget = Budget {
        bytes: free_bytes(room),
        watch: &watch,
    };
    work(budget).map_err(|stopped| {
        if let Stopped::Memory(phase) = stopped {
            log::warn!("{} needs more --memory", described(phase).1);
        }
        stop.get().unwrap_or(StopReason::Memory)
    })
}

fn described(phase: Phase) -> (Stage, &'static str) {
    match phase {
        Phase::Hiding => (Stage::Hiding, "hiding the silent steps"),
        Phase::Determinising => (Stage::Determinising, "determinising the automaton"),
        Phase::Minimising => (Stage::Minimising, "minimising the automaton"),
        Phase::Counting => (Stage::Sequences, "counting the sequences"),
        Phase::Comparing => (Stage::Sequences, "comparing the languages"),
        Phase::Tracing => (Stage::Traces, "finding a trace"),
    }
}
